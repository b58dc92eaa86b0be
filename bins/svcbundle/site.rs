//! Finding a bundle its file in a site directory, so that nothing which is delivered there is lost.
//!
//! A service has one file. That is named for the last part of the service's name, unless another
//! service has that one. A further instance joins those that the file already has.

use std::path::Path;

use anyhow::{Context, Result};
use smf_bundle::{Bundle, BundleKind, Declaration, GroupSpec, PropertySpec};
use sundog_root::Root;

use crate::plan::{self, Plan};

/// How many numbered names are tried.
const NUMBERS: u32 = 99;

/// A file of the directory, and what it is to hold.
pub(crate) struct Placement {
    pub(crate) file: String,
    pub(crate) text: String,
    /// What the user may not expect.
    pub(crate) remark: Option<String>,
}

pub(crate) fn place(plan: &Plan, directory: &Path, root: &Root) -> Result<Placement> {
    let service = plan.fmri.service_name();
    let usual = format!("{}.xml", service.rsplit('/').next().unwrap_or_default());
    let whole = service.replace('/', "-");
    let numbered = (2..=NUMBERS).map(|number| format!("{whole}-{number}.xml"));
    let names = [usual.clone(), format!("{whole}.xml")].into_iter();
    let (taken, free): (Vec<_>, Vec<_>) =
        (names.chain(numbered)).partition(|name| directory.join(name).exists());
    for file in taken {
        let path = directory.join(&file);
        let loaded = smf_bundle::read(&path, root).with_context(|| {
            format!("cannot tell what {file} delivers; mend or remove it first")
        })?;
        let old = loaded.bundle;
        if old.kind == plan.kind && old.entities.iter().any(|it| is_kin(it, plan)) {
            return revise(file, old, plan.clone());
        }
    }
    let file = (free.into_iter().next()).context("too many files are named like this service")?;
    let remark = (file != usual).then(|| {
        let path = directory.join(&file);
        format!("{usual} is another's, so this is {}", path.display())
    });
    let text = plan.document()?;
    Ok(Placement { file, text, remark })
}

fn is_kin(declaration: &Declaration, plan: &Plan) -> bool {
    declaration.entity.service_str() == plan.fmri.service_str()
}

/// Puts the plan's instance into a bundle that has its service, and keeps every other entity.
fn revise(file: String, old: Bundle, mut plan: Plan) -> Result<Placement> {
    let (kin, strangers): (Vec<_>, Vec<_>) =
        old.entities.into_iter().partition(|it| is_kin(it, &plan));
    let (mut siblings, mut services): (Vec<_>, Vec<_>) =
        (kin.into_iter()).partition(|it| it.entity.instance().is_some());
    siblings.retain(|it| it.entity != plan.instance.entity);
    let mut remark = None;
    if let Some(service) = services.pop().filter(|_| !siblings.is_empty()) {
        let wanted = std::mem::replace(&mut plan.service, service);
        if plan.kind == BundleKind::Profile {
            for (group, property) in properties(&wanted) {
                plan::put(group_like(&mut plan.service, group), property.clone());
            }
        } else if share(&mut plan, &wanted, &mut siblings)? {
            remark = Some(format!(
                "{file} has other instances, which stay as they were; what differs is set on {}",
                plan.fmri
            ));
        }
    }
    let text = plan.document_with([siblings, strangers].concat())?;
    Ok(Placement { file, text, remark })
}

/// Makes the plan's instance run as if its service were `wanted`, and its siblings as they did.
/// Tells whether that gave the instance properties of its own.
fn share(plan: &mut Plan, wanted: &Declaration, siblings: &mut [Declaration]) -> Result<bool> {
    let old = plan.service.clone();
    for (group, property) in properties(&old) {
        if find(wanted, group, property).is_none() {
            (siblings.iter_mut()).for_each(|it| supply(it, group, property));
            let own = group_like(&mut plan.service, group);
            own.properties.retain(|it| it.name != property.name);
            (plan.service.groups).retain(|it| it.name != group.name || !it.properties.is_empty());
        }
    }
    let mut differs = false;
    for (group, property) in properties(wanted) {
        let same = |it: &PropertySpec| (it.kind, &it.values) == (property.kind, &property.values);
        if !find(&old, group, property).is_some_and(same) {
            supply(&mut plan.instance, group, property);
            differs = true;
        }
    }
    for dependent in &wanted.dependents {
        if old
            .dependents
            .iter()
            .all(|it| it.target != dependent.target)
        {
            plan.precede(dependent.target.clone())?;
        }
    }
    Ok(differs)
}

/// Every property with its group, but for the notes of dependents, which belong to the service.
fn properties(declaration: &Declaration) -> impl Iterator<Item = (&GroupSpec, &PropertySpec)> {
    let groups = (declaration.groups.iter()).filter(|it| it.name.as_str() != "dependents");
    groups.flat_map(|group| group.properties.iter().map(move |it| (group, it)))
}

fn find<'a>(
    declaration: &'a Declaration,
    group: &GroupSpec,
    property: &PropertySpec,
) -> Option<&'a PropertySpec> {
    (declaration.group(group.name.as_str()))?.property(property.name.as_str())
}

fn group_like<'a>(declaration: &'a mut Declaration, model: &GroupSpec) -> &'a mut GroupSpec {
    let kind = model.kind.as_deref().unwrap_or("application");
    plan::group(declaration, &model.name, kind)
}

/// Gives an instance a property that it would have inherited, unless it has its own.
fn supply(instance: &mut Declaration, group: &GroupSpec, property: &PropertySpec) {
    if find(instance, group, property).is_none() {
        (group_like(instance, group).properties).push(property.clone());
    }
}
