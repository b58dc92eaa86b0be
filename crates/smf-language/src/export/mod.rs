//! The repository as bundles, apart from any interpreter and from the syntax that they are written in.

mod extract;

use std::collections::BTreeSet;
use std::fmt;

use smf_bundle::{Bundle, BundleKind, Declaration};
use smf_client::Client;
use smf_model::{Entity, GroupName, Groups, Property, ServiceFmri};
use smf_repository::{Item, Reading, View};

use crate::error::Result;
use crate::query::{self, Readings};

/// Makes one bundle of what a repository holds.
pub struct Exporter<'c> {
    client: &'c mut Client,
    include_protected: bool,
    has_read_protected: bool,
    withheld: Vec<Withheld>,
}

/// A bundle that an [`Exporter`] made. [`smf_bundle::write()`] gives its XML.
#[derive(Debug)]
#[non_exhaustive]
pub struct Export {
    /// The bundle.
    pub bundle: Bundle,
    /// Whether it may hold protected values, so that only its owner should be able to read its file.
    pub is_confidential: bool,
    /// The protected values that it leaves out.
    pub withheld: Vec<Withheld>,
}

/// Groups whose values an [`Export`] leaves out, since a `read_authorization` protects them.
#[derive(Debug)]
#[non_exhaustive]
pub struct Withheld {
    /// The service or instance.
    pub entity: Entity,
    /// Its groups.
    pub groups: Vec<GroupName>,
}

impl fmt::Display for Withheld {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = Vec::from_iter(self.groups.iter().map(GroupName::as_str)).join(", ");
        write!(
            f,
            "{}: the protected values of {names} are withheld",
            self.entity
        )
    }
}

impl<'c> Exporter<'c> {
    /// An exporter that withholds protected values.
    pub fn new(client: &'c mut Client) -> Self {
        Exporter {
            client,
            include_protected: false,
            has_read_protected: false,
            withheld: Vec::new(),
        }
    }

    /// Whether to include protected values. The export then fails for a user who may not read them.
    pub fn include_protected(self, include_protected: bool) -> Self {
        Exporter {
            include_protected,
            ..self
        }
    }

    /// A service and its instances, as a manifest.
    pub fn manifest(self, service: &ServiceFmri) -> Result<Export> {
        let service = Entity::from(service.clone());
        let instances = query::instances(self.client, &service)?;
        if instances.is_empty() && !query::exists(self.client, &service)? {
            return Err(smf_repository::Error::NoSuchEntity(service).into());
        }
        self.all_layers(
            BundleKind::Manifest,
            "export",
            &[vec![service], instances].concat(),
        )
    }

    /// Every service, as an archive.
    pub fn archive(self) -> Result<Export> {
        let entities = self.client.entities(false)?;
        self.all_layers(BundleKind::Archive, "archive", &entities)
    }

    fn all_layers(mut self, kind: BundleKind, name: &str, entities: &[Entity]) -> Result<Export> {
        let readings = self.read(entities, false)?.into_iter();
        let declarations =
            self.declare(readings.map(|(entity, it)| (entity, it.groups)).collect())?;
        Ok(self.finish(kind, name, declarations))
    }

    fn read_all(&mut self, entities: &[Entity], layers: bool) -> Result<Readings> {
        let readings = query::read_all(self.client, entities, View::Own, layers)?;
        self.has_read_protected |= query::has_protected_values(&readings);
        Ok(readings)
    }

    /// Reads entities in order, with only the values that the bundle may hold.
    fn read(&mut self, entities: &[Entity], layers: bool) -> Result<Vec<(Entity, Reading)>> {
        let mut readings = self.read_all(entities, layers)?;
        let mut ordered = Vec::new();
        for (entity, reading) in entities.iter().filter_map(|it| readings.remove_entry(it)) {
            let mut reading = reading?;
            if !self.include_protected {
                self.withhold(&entity, &mut reading);
            } else if !reading.withheld.is_empty() {
                return Err(smf_repository::Error::PermissionDenied.into());
            }
            ordered.push((entity, reading));
        }
        Ok(ordered)
    }

    /// Takes the protected values out of a reading, and notes their groups.
    fn withhold(&mut self, entity: &Entity, reading: &mut Reading) {
        reading.withhold_protected();
        let groups = reading.groups.0.iter().filter(|group| {
            let mut properties = group.properties.iter();
            group.persistent && properties.any(|it| reading.withholds(&Item::of(group, it)))
        });
        let groups = Vec::from_iter(groups.map(|it| it.name.clone()));
        if !groups.is_empty() {
            let entity = entity.clone();
            self.withheld.push(Withheld { entity, groups });
        }
    }

    /// Declares each entity with its groups, fetching the dependencies that it has placed on others.
    fn declare(&mut self, entities: Vec<(Entity, Groups)>) -> Result<Vec<Declaration>> {
        let dependents = entities
            .iter()
            .filter_map(|(_, groups)| groups.group("dependents"));
        let targets: BTreeSet<Entity> = dependents
            .flat_map(|it| &it.properties)
            .filter_map(Property::get)
            .collect();
        let targets = self.read_all(&Vec::from_iter(targets), false)?;
        let declare = |(entity, groups)| {
            Declaration::from_groups(entity, groups, |target, name| {
                let target = targets.get(target)?.as_ref().ok()?;
                target
                    .groups
                    .group(name.as_str())
                    .filter(|_| !target.protected.contains(name))
                    .cloned()
            })
        };
        Ok(entities.into_iter().map(declare).collect())
    }

    fn finish(self, kind: BundleKind, name: &str, entities: Vec<Declaration>) -> Export {
        let (name, files) = (name.to_owned(), Vec::new());
        Export {
            bundle: Bundle {
                kind,
                name,
                files,
                entities,
            },
            is_confidential: self.include_protected && self.has_read_protected,
            withheld: self.withheld,
        }
    }
}
