//! Where templates come in: inferring types, and checking what a bundle leaves behind.

use smf_bundle::{Bundle, Declaration};
use smf_check::{Verdict, check_bundle, is_suspect};
use smf_model::{Entity, Group, GroupName, PropertyName, ValueType};
use smf_template::Templates;

use crate::draft::Draft;
use crate::error::{Error, Result};
use crate::service::has_effect;

impl Draft<'_> {
    fn templates(&mut self, entity: &Entity) -> Result<Templates> {
        let mut groups = |entity: &Entity| self.composed(entity).map(|it| it.groups(has_effect));
        let own = groups(entity)?;
        Ok(Templates::new(&own, |other| {
            groups(&other.clone().into()).ok()
        }))
    }

    /// The type of a group that is given none: as it exists on the entity or its service, or as a
    /// template or the framework has it.
    pub(crate) fn group_kind(
        &mut self,
        entity: &Entity,
        name: &GroupName,
    ) -> Result<Option<String>> {
        if let Some(group) = self.composed(entity)?.nearest(name.as_str()) {
            return Ok(Some(group.kind.clone()));
        }
        let templates = self.templates(entity)?;
        let templated = templates
            .group(name, None)
            .and_then(|pattern| pattern.kind());

        let framework = matches!(name.as_str(), "general" | "method_context" | "startd");
        let kind = templated.or(framework.then_some("framework"));
        Ok(kind.map(str::to_owned))
    }

    /// The type of a property of `group` that is given none, found likewise. One that has been
    /// deleted still has the type with which it was delivered.
    pub(crate) fn property_kind(
        &mut self,
        entity: &Entity,
        group: &Group,
        name: &PropertyName,
    ) -> Result<Option<ValueType>> {
        let composed = self.composed(entity)?;
        let (pg, own) = (group.name.as_str(), group.property(name.as_str()));
        let existing = own.or_else(|| {
            composed.levels().into_iter().find_map(|config| {
                let mut sources = config.sources().iter().rev();
                (config.property(pg, name.as_str()))
                    .or_else(|| sources.find_map(|it| it.property(pg, name.as_str())))
            })
        });
        if let Some(property) = existing {
            return Ok(Some(property.kind));
        }
        let templates = self.templates(entity)?;
        let pattern = templates.property(&group.name, Some(&group.kind), name);
        Ok(pattern.and_then(|pattern| pattern.kind()))
    }

    /// Whether a bundle that has been imported looks wrong, or speaks of a service with patterns of
    /// its own. The many others are spared a check, unless the import is strict.
    pub(crate) fn needs_check(&mut self, bundle: &Bundle) -> bool {
        const PATTERN: &str = "template_pg_pattern";
        let has_patterns = |declaration: &Declaration| {
            // Resolving the groups for each of many files that share a service would be quadratic.
            let stored = self.composed(&declaration.entity).unwrap_or_default().own;
            let mut first = stored.sources().iter().take(1).flat_map(|it| &it.groups);
            first.any(|group| group.kind == PATTERN)
                || (declaration.groups.iter()).any(|it| it.kind.as_deref() == Some(PATTERN))
        };
        is_suspect(bundle) || bundle.entities.iter().any(has_patterns)
    }

    /// Checks a bundle once all the files of its import are in. Its faults too are warnings, unless `strict`.
    pub(crate) fn check(&mut self, bundle: &Bundle, strict: bool) -> Result<Vec<String>> {
        let Verdict { faults, warnings } = check_bundle(bundle, strict, |entity| {
            Some(self.existing(entity).ok()?.groups(has_effect))
        });
        match faults.is_empty() {
            true => Ok(warnings),
            false => Err(Error::refused(faults.join("\n"))),
        }
    }
}
