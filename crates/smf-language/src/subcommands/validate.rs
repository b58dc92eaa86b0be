//! `validate`: checking a file, or an instance as it runs.

use std::collections::HashMap;
use std::path::Path;

use smf_bundle::{Bundle, BundleKind, Declaration, GroupSpec};
use smf_check::{Finding, Severity, Verdict, check, check_bundle};
use smf_model::{Candidates, Entity, Groups, InstanceFmri, Snapshot};
use smf_repository::{Reading, View};
use sundog_cli::Console;

use super::import::read_bundle;
use crate::error::{ErrorKind, Result};
use crate::interpreter::Interpreter;
use crate::query;

/// The groups of a declaration. What a profile leaves untyped takes its type from `present`, and is
/// left out if that does not have it.
fn declared_groups(declaration: &Declaration, present: &Groups) -> Groups {
    let typed = |spec: &GroupSpec| {
        let known = present.group(spec.name.as_str());
        spec.typed(known.map(|group| group.kind.as_str()), |name| {
            Some(known?.property(name.as_str())?.kind)
        })
    };
    Groups(declaration.groups.iter().filter_map(typed).collect())
}

pub(super) fn validate(
    svccfg: &mut Interpreter,
    operand: Option<&str>,
    console: &mut Console,
) -> Result<()> {
    let Verdict { faults, warnings } = match (operand, operand.and_then(file_meant)) {
        (_, Some(path)) => check_file(svccfg, path, console)?,
        (None, _) => check_entity(
            svccfg,
            &svccfg.selection.selected()?,
            svccfg.selection.snapshot.clone(),
        )?,
        (Some(operand), _) => {
            let entity = query::resolve(
                &mut svccfg.client,
                operand,
                Candidates::ServicesFirst,
                false,
            )?;
            check_entity(svccfg, &entity, None)?
        }
    };
    warnings.iter().for_each(|warning| console.warn(warning));
    match faults.is_empty() {
        true => Ok(()),
        false => Err(ErrorKind::Invalid(faults).into()),
    }
}

/// Checks an instance, or each of a service's, or a service that has none.
fn check_entity(
    svccfg: &mut Interpreter,
    entity: &Entity,
    snapshot: Option<(Snapshot, InstanceFmri)>,
) -> Result<Verdict> {
    let (mut members, view) = match snapshot {
        Some((name, instance)) => (vec![instance.into()], View::Snapshot(name)),
        None => (query::instances(&mut svccfg.client, entity)?, View::Running),
    };
    if members.is_empty() {
        members.push(entity.clone());
    }
    let mut verdict = Verdict::default();
    for member in members {
        let reading = svccfg.read(&member, view)?;
        let findings = findings_in(svccfg, &member, &reading);
        for finding in &findings {
            match finding.severity {
                Severity::Invalid => verdict.faults.push(format!("{member}: {finding}")),
                Severity::Doubtful => {
                    (verdict.warnings).push(format!("warning: {member}: {finding}"))
                }
            }
        }
        let current = svccfg.read(&member, View::Current)?;
        if view == View::Running && current.groups != reading.groups {
            let known = Vec::from_iter(findings.iter().map(ToString::to_string));
            let pending = findings_in(svccfg, &member, &current).into_iter();
            let news = pending.filter(|it| !known.contains(&it.to_string()));
            (verdict.warnings)
                .extend(news.map(|it| format!("warning: {member}: after a refresh: {it}")));
        }
        (verdict.faults).extend(current.conflicts.iter().map(ToString::to_string));
    }
    Ok(verdict)
}

/// What is wrong with a reading, but for the values that are withheld from it.
fn findings_in(svccfg: &mut Interpreter, entity: &Entity, reading: &Reading) -> Vec<Finding> {
    let mut findings = check(entity, &reading.groups, |other| {
        svccfg.current_groups(other)
    });
    findings.retain(|Finding { violation, .. }| {
        let holder = violation.property.as_ref().and(violation.group.as_ref());
        !holder.is_some_and(|it| reading.withheld.contains(it))
    });
    findings
}

/// A manifest stands alone and a profile over what it customizes. This takes no rights, and
/// works even where the repository cannot be read.
fn check_file(svccfg: &mut Interpreter, path: &Path, console: &mut Console) -> Result<Verdict> {
    let loaded = read_bundle(svccfg, path)?.strict()?;
    loaded
        .warnings
        .iter()
        .for_each(|warning| console.warn(warning));
    let bundle: &Bundle = &loaded.bundle;
    let declared: HashMap<&Entity, &Declaration> =
        bundle.entities.iter().map(|it| (&it.entity, it)).collect();
    let mut stored = HashMap::new();
    let mut present = |entity: &Entity, view| -> Groups {
        let read = || {
            svccfg
                .read(entity, view)
                .map(|it| it.groups)
                .unwrap_or_default()
        };
        stored
            .entry((entity.clone(), view == View::Own))
            .or_insert_with(read)
            .clone()
    };
    Ok(check_bundle(bundle, true, |entity| {
        let service = Entity::from(entity.service());
        if !declared.contains_key(entity) {
            return Some(present(entity, View::Current));
        }
        let levels = [entity, &service].map(|level| {
            let (own, composed) = match bundle.kind {
                BundleKind::Profile => (present(level, View::Own), present(level, View::Current)),
                _ => Default::default(),
            };
            declared
                .get(level)
                .map(|it| declared_groups(it, &composed))
                .unwrap_or_default()
                .over(own)
        });
        levels.into_iter().reduce(Groups::over)
    }))
}

/// The file that the operand of `validate` names, unless it is an FMRI.
fn file_meant(operand: &str) -> Option<&Path> {
    if let Some(rest) = operand.strip_prefix("file:") {
        let local = rest.strip_prefix("//localhost").or(rest.strip_prefix("//"));
        return Some(Path::new(local.unwrap_or(rest)));
    }
    let looks_like_one =
        operand.ends_with(".xml") || Path::new(operand).metadata().is_ok_and(|it| !it.is_dir());
    (looks_like_one && !operand.starts_with("svc:")).then_some(Path::new(operand))
}
