//! Choosing a bundle's file in a site directory, so that nothing which is delivered there is lost.
//!
//! A service has one file. That is named for the last part of the service's name, unless another
//! service has that one. A further instance joins those that the file already has.

use std::path::Path;

use smf_bundle::{Bundle, BundleKind, Declaration, GroupSpec, PropertySpec};
use sundog_root::Root;

use crate::builder::{self, ServiceBuilder};
use crate::conversion::checked_xml;
use crate::error::{Error, Result};

/// The highest number that is tried at the end of a file's name.
const MAX_NUMBER: u32 = 99;

/// A file of the directory, and what it is to hold.
pub(super) struct Placement {
    pub(super) file: String,
    pub(super) text: String,
    /// What the user may not expect.
    pub(super) remark: Option<String>,
}

pub(super) fn choose_file(
    builder: &ServiceBuilder,
    directory: &Path,
    root: &Root,
) -> Result<Placement> {
    let service = builder.fmri.service_name();
    let usual = format!("{}.xml", service.rsplit('/').next().unwrap_or_default());
    let whole = service.replace('/', "-");
    let numbered = (2..=MAX_NUMBER).map(|number| format!("{whole}-{number}.xml"));
    let names = [usual.clone(), format!("{whole}.xml")].into_iter();
    let (taken, free): (Vec<_>, Vec<_>) =
        (names.chain(numbered)).partition(|name| directory.join(name).exists());
    for file in taken {
        let path = directory.join(&file);
        let loaded = smf_bundle::read(&path, root).map_err(|source| Error::UnreadableSiteFile {
            file: file.clone(),
            source,
        })?;
        let old = loaded.bundle;
        if old.kind == builder.kind && old.entities.iter().any(|it| is_same_service(it, builder)) {
            return merge_into(file, old, builder.clone());
        }
    }
    let file =
        (free.into_iter().next()).ok_or(Error::TooMany("files are named like this service"))?;
    let remark = (file != usual).then(|| {
        let path = directory.join(&file);
        format!("{usual} is another's, so this is {}", path.display())
    });
    let text = checked_xml(&builder.bundle(Vec::new()))?;
    Ok(Placement { file, text, remark })
}

fn is_same_service(declaration: &Declaration, builder: &ServiceBuilder) -> bool {
    declaration.entity.service_str() == builder.fmri.service_str()
}

/// Puts the new instance into a bundle that has its service, and keeps every other entity.
fn merge_into(file: String, old: Bundle, mut builder: ServiceBuilder) -> Result<Placement> {
    let (related, others): (Vec<_>, Vec<_>) = old
        .entities
        .into_iter()
        .partition(|it| is_same_service(it, &builder));
    let (mut siblings, mut services): (Vec<_>, Vec<_>) =
        (related.into_iter()).partition(|it| it.entity.instance().is_some());
    siblings.retain(|it| it.entity != builder.instance.entity);
    let mut remark = None;
    if let Some(service) = services.pop().filter(|_| !siblings.is_empty()) {
        let wanted = std::mem::replace(&mut builder.service, service);
        if builder.kind == BundleKind::Profile {
            for (group, property) in properties(&wanted) {
                builder::put(group_like(&mut builder.service, group), property.clone());
            }
        } else if split_differences(&mut builder, &wanted, &mut siblings)? {
            remark = Some(format!(
                "{file} has other instances, which stay as they were; what differs is set on {}",
                builder.fmri
            ));
        }
    }
    let text = checked_xml(&builder.bundle([siblings, others].concat()))?;
    Ok(Placement { file, text, remark })
}

/// Makes the new instance run as if its service were `wanted`, and its siblings as they did.
/// Tells whether that gave the instance properties of its own.
fn split_differences(
    builder: &mut ServiceBuilder,
    wanted: &Declaration,
    siblings: &mut [Declaration],
) -> Result<bool> {
    let old = builder.service.clone();
    for (group, property) in properties(&old) {
        if find(wanted, group, property).is_none() {
            (siblings.iter_mut()).for_each(|it| set_if_absent(it, group, property));
            let own = group_like(&mut builder.service, group);
            own.properties.retain(|it| it.name != property.name);
            (builder.service.groups)
                .retain(|it| it.name != group.name || !it.properties.is_empty());
        }
    }
    let mut differs = false;
    for (group, property) in properties(wanted) {
        let same = |it: &PropertySpec| (it.kind, &it.values) == (property.kind, &property.values);
        if !find(&old, group, property).is_some_and(same) {
            set_if_absent(&mut builder.instance, group, property);
            differs = true;
        }
    }
    for dependent in &wanted.dependents {
        if old
            .dependents
            .iter()
            .all(|it| it.target != dependent.target)
        {
            builder.add_dependent(dependent.target.clone())?;
        }
    }
    Ok(differs)
}

/// Every property with its group, but for those of `dependents`, which belong to the service.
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
    builder::group(declaration, &model.name, kind)
}

/// Gives an instance a property that it would have inherited, unless it has its own.
fn set_if_absent(instance: &mut Declaration, group: &GroupSpec, property: &PropertySpec) {
    if find(instance, group, property).is_none() {
        (group_like(instance, group).properties).push(property.clone());
    }
}
