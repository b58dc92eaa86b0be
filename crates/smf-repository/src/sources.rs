//! From a bundle to sources, typed and checked.

use std::collections::BTreeMap;
use std::sync::Arc;

use smf_bundle::{Bundle, BundleKind, Declaration, GroupSpec};
use smf_model::{Entity, Group, GroupName, Property, PropertyName, ValueType};

use crate::config::{Item, Origin, Source};
use crate::draft::{Draft, RESTARTER};
use crate::edit::check_group_kind;
use crate::error::{Error, Result};
use crate::lifecycle::completeness;
use crate::security::{OVERRIDES, Protection, READ_GRANT, is_secret};
use crate::service::{Composed, MANIFEST_FILES};

/// What a file says, ready to be stored.
#[derive(Default)]
pub(crate) struct BundleSources {
    pub(crate) sources: BTreeMap<Entity, Source>,
    pub(crate) warnings: Vec<String>,
    /// Whether a service was skipped for want of a type, which a later import may supply.
    pub(crate) partial: bool,
}

/// Why a declaration cannot be stored.
enum Unstorable {
    Untyped(String),
    Error(Error),
}

impl From<Error> for Unstorable {
    fn from(error: Error) -> Unstorable {
        Unstorable::Error(error)
    }
}

/// The property of `manifestfiles` that names a file: `lib_svc_manifest_site_web_xml`.
fn manifest_property(name: &str, path: &str) -> Option<Property> {
    let plain = |c: char| {
        if c.is_ascii_alphanumeric() || c == '-' {
            c
        } else {
            '_'
        }
    };
    let name: String = name.trim_start_matches('/').chars().map(plain).collect();
    Some(Property {
        name: PropertyName::from_raw(&name[name.len().saturating_sub(256)..]).ok()?,
        kind: ValueType::Astring,
        values: vec![ValueType::Astring.parse(path).ok()?],
    })
}

/// Whether the bundle, or a source that it does not replace, has a grant that covers `group`.
fn stays_protected(
    bundle: &Bundle,
    entity: &Entity,
    group: &GroupName,
    composed: &Composed,
    origin: &Origin,
) -> bool {
    let levels = [entity.clone(), entity.service().into()];
    let declarations = (bundle.entities.iter()).filter(|it| levels.contains(&it.entity));
    let specs = declarations.flat_map(|it| &it.groups);
    let declared =
        (specs.filter(|it| group.is_within(&it.name))).find_map(|it| it.property(READ_GRANT));
    declared.map_or_else(
        || {
            let sources = composed.levels().into_iter().flat_map(|it| it.sources());
            let mut others = (sources.filter(|it| it.origin != *origin)).flat_map(|it| &it.groups);
            others.any(|it| group.is_within(&it.name) && it.property(READ_GRANT).is_some())
        },
        |grant| !grant.delete,
    )
}

impl Draft<'_> {
    /// Types and checks all that a bundle says, which may have come from anywhere. Changes nothing.
    pub(crate) fn sources_of(&mut self, bundle: &Bundle, origin: &Origin) -> Result<BundleSources> {
        let mut supplied = BundleSources::default();
        let mut accepted = Vec::new();
        for family in bundle.families() {
            let mut sources = Vec::new();
            let planned = family.iter().try_for_each(|declaration| {
                let source = self.source(bundle, declaration, origin, &mut supplied.warnings)?;
                sources.push((declaration.entity.clone(), source));
                Ok(())
            });
            match planned {
                Ok(()) => {
                    supplied.sources.extend(sources);
                    accepted.extend(family);
                }
                Err(Unstorable::Untyped(what)) => {
                    let service = family[0].entity.service();
                    supplied
                        .warnings
                        .push(format!("{what}; skipping {service}."));
                    supplied.partial = true;
                }
                Err(Unstorable::Error(error)) => return Err(error),
            }
        }
        for dependent in accepted.iter().flat_map(|it| &it.dependents) {
            let source = supplied.sources.entry(dependent.target.clone());
            let source = source.or_insert_with(|| Source::new(origin.clone(), self.now));
            match self.add_group_spec(bundle, &dependent.target, &dependent.group, source) {
                Ok(()) => {}
                Err(Unstorable::Untyped(what)) => return Err(Error::refused(what)),
                Err(Unstorable::Error(error)) => return Err(error),
            }
        }
        for source in supplied.sources.values_mut() {
            let groups = std::mem::take(&mut source.groups).into_iter();
            source.groups = groups
                .map(|it| self.store.pool.share(Arc::unwrap_or_clone(it)))
                .collect();
        }
        Ok(supplied)
    }

    fn source(
        &mut self,
        bundle: &Bundle,
        declaration: &Declaration,
        origin: &Origin,
        warnings: &mut Vec<String>,
    ) -> Result<Source, Unstorable> {
        let entity = &declaration.entity;
        let mut source = Source::new(origin.clone(), self.now);
        if declaration.delete {
            source.masks.push(Item::Entity);
            return Ok(source);
        }
        source.declares = true;
        source.groups.reserve_exact(declaration.groups.len() + 1);
        for spec in &declaration.groups {
            let name = spec.name.as_str();
            if name == RESTARTER || OVERRIDES.contains(&name) {
                let position = bundle.position(spec.origin);
                warnings.push(format!(
                    "{position}: ignoring the group \"{name}\", which is never persistent."
                ));
            } else {
                self.add_group_spec(bundle, entity, spec, &mut source)?;
                self.keep_secrets(bundle, entity, spec, &mut source, warnings)?;
            }
        }
        let mark = match entity {
            Entity::Instance(_) if source.property("general", "complete").is_some() => None,
            Entity::Instance(_) => declaration.complete.then(|| ("general", completeness())),
            Entity::Service(_) if bundle.kind != BundleKind::Manifest => None,
            Entity::Service(_) => (origin
                .file
                .as_ref()
                .zip(self.store.location.path_of(origin)))
            .and_then(|(name, path)| Some((MANIFEST_FILES, manifest_property(name, &path)?))),
        };
        if let Some((group, property)) = mark {
            source.set(&GroupName::fixed(group), "framework", property, self.now);
        }
        Ok(source)
    }

    /// An export without `-a` has protected properties with no values. Reading it back leaves them
    /// those that they have.
    fn keep_secrets(
        &mut self,
        bundle: &Bundle,
        entity: &Entity,
        spec: &GroupSpec,
        source: &mut Source,
        warnings: &mut Vec<String>,
    ) -> Result<()> {
        let group = spec.name.as_str();
        for blank in spec.properties.iter().filter(|it| it.values.is_empty()) {
            let (composed, name) = (self.composed(entity)?, blank.name.as_str());
            // In the lower layers a file replaces only what it said itself.
            let old = match source.is_admin() {
                true => composed.own.property(group, name),
                false => {
                    (composed.own.source(&source.origin)).and_then(|it| it.property(group, name))
                }
            };
            let Some((old, new)) = old.zip(source.property(group, name)) else {
                continue;
            };
            let item = Item::Property(spec.name.clone(), blank.name.clone());
            if old.kind == new.kind
                && !old.values.is_empty()
                && is_secret(&item, |it| Protection::of(&composed).covers(it))
                && stays_protected(bundle, entity, &spec.name, &composed, &source.origin)
            {
                source.set(&spec.name, "", old.clone(), self.now);
                warnings.push(format!(
                    "{}: warning: {entity}: {item} is protected and has no value here, so it keeps its present one",
                    bundle.position(blank.origin)
                ));
            }
        }
        Ok(())
    }

    fn add_group_spec(
        &mut self,
        bundle: &Bundle,
        entity: &Entity,
        spec: &GroupSpec,
        source: &mut Source,
    ) -> Result<(), Unstorable> {
        let name = &spec.name;
        let fault = |origin, what: String| format!("{}: {what}", bundle.position(origin));
        if spec.delete {
            source.masks.push(Item::Group(name.clone()));
            return Ok(());
        }
        if source.group(name.as_str()).is_some() {
            let what = format!("{entity} gets two property groups named \"{name}\"");
            return Err(Error::refused(fault(spec.origin, what)).into());
        }
        let untyped = |origin, item: Item| {
            Unstorable::Untyped(fault(
                origin,
                format!("cannot determine the type of {item}"),
            ))
        };
        let kind = match &spec.kind {
            Some(kind) => kind.clone(),
            None => (self.group_kind(entity, name)?)
                .ok_or_else(|| untyped(spec.origin, Item::Group(name.clone())))?,
        };
        check_group_kind(&kind)
            .map_err(|error| Error::refused(fault(spec.origin, error.to_string())))?;
        let mut group = Group::new(name.clone(), kind);
        for property in &spec.properties {
            let item = || Item::Property(name.clone(), property.name.clone());
            if property.delete {
                source.masks.push(item());
                continue;
            }
            let kind = match property.kind {
                Some(kind) => kind,
                None => (self.property_kind(entity, &group, &property.name)?)
                    .ok_or_else(|| untyped(property.origin, item()))?,
            };
            let values = property.values.iter().map(|value| kind.parse_strict(value));
            let values = values.collect::<Result<_, _>>();
            let values = values
                .map_err(|error| Error::refused(fault(property.origin, error.to_string())))?;
            group.set(Property {
                name: property.name.clone(),
                kind,
                values,
            });
        }
        source.groups.push(group.into());
        Ok(())
    }
}
