//! Bundles going out: `export`, `archive` and `extract`.

use std::collections::BTreeSet;

use anyhow::{Result, bail};
use smf_bundle::{Bundle, BundleKind, Declaration, GroupSpec, PropertySpec};
use smf_model::{
    Candidates, Entity, Group, GroupName, Groups, InstanceFmri, Layer, Property, ValueType,
};
use smf_repository::{Error, Item, Reading, Setting, View};
use sundog_cli::Console;

use crate::grammar::Call;
use crate::listing::{LOCAL_LAYERS, Layers, by_item};
use crate::session::Session;

/// What some layers say of one entity.
#[derive(Default)]
struct Excerpt {
    /// Whether they say anything.
    mentioned: bool,
    groups: Groups,
    /// What they mask, and not what is merely within that.
    masks: Vec<Item>,
}

impl Excerpt {
    fn of(rows: &[Setting], layers: &[Layer], with_masks: bool) -> Excerpt {
        let chosen = |layer: Option<Layer>| layer.is_some_and(|layer| layers.contains(&layer));
        let mut excerpt = Excerpt::default();
        let mut holder = None;
        for versions in by_item(rows) {
            let top = &versions[versions.len() - 1];
            if let Item::Group(name) = &top.item {
                holder = Some(Group::new(name.clone(), &top.content.kind));
            }
            let value = versions
                .iter()
                .rfind(|row| chosen(row.content.layer) && !chosen(row.masked));
            if let Some(row) = value {
                excerpt.take(row, holder.as_ref());
            } else if with_masks
                && chosen(top.masked)
                && !excerpt.masks.iter().any(|it| it.covers(&top.item))
            {
                excerpt.mentioned = true;
                excerpt.masks.push(top.item.clone());
            }
        }
        excerpt
    }

    fn take(&mut self, row: &Setting, holder: Option<&Group>) {
        self.mentioned = true;
        let groups = &mut self.groups.0;
        if row.item != Item::Entity && groups.last().map(|it| &it.name) != row.item.group() {
            groups.extend(holder.cloned());
        }
        if let (Item::Property(_, name), Some(group), Ok(kind)) =
            (&row.item, groups.last_mut(), row.content.kind.parse())
        {
            let values = row.content.values.clone().unwrap_or_default();
            group.set(Property {
                name: name.clone(),
                kind,
                values,
            });
        }
    }
}

/// The declaration's group of this name. One that is missing is added, after its ancestors, with the
/// type that `rows` give it.
fn group_spec<'d>(
    declaration: &'d mut Declaration,
    name: &GroupName,
    rows: &[Setting],
) -> &'d mut GroupSpec {
    if let Some(parent) = name.parent() {
        group_spec(declaration, &parent, rows);
    }
    let groups = &mut declaration.groups;
    let at = groups
        .iter()
        .position(|it| it.name == *name)
        .unwrap_or_else(|| {
            let row = rows
                .iter()
                .rfind(|row| row.item == Item::Group(name.clone()));
            let kind = row
                .map(|row| row.content.kind.as_str())
                .filter(|kind| !kind.is_empty());
            let at = groups
                .iter()
                .position(|it| it.name.is_within(name))
                .unwrap_or(groups.len());
            groups.insert(
                at,
                Group::new(name.clone(), kind.unwrap_or("application")).into(),
            );
            at
        });
    &mut groups[at]
}

/// Makes a declaration whole: it deletes what is masked, and no nested group lacks its parent.
fn round_off(declaration: &mut Declaration, masks: &[Item], rows: &[Setting]) {
    for name in declaration
        .groups
        .iter()
        .filter_map(|it| it.name.parent())
        .collect::<Vec<_>>()
    {
        group_spec(declaration, &name, rows);
    }
    for mask in masks {
        match mask {
            Item::Entity => declaration.delete = true,
            Item::Group(name) => group_spec(declaration, name, rows).delete = true,
            Item::Property(group, name) => {
                let kind = rows
                    .iter()
                    .rfind(|row| row.item == *mask)
                    .and_then(|it| it.content.kind.parse().ok());
                let property = Property {
                    name: name.clone(),
                    kind: kind.unwrap_or(ValueType::Astring),
                    values: Vec::new(),
                };
                let property = PropertySpec {
                    delete: true,
                    ..property.into()
                };
                group_spec(declaration, group, rows)
                    .properties
                    .push(property);
            }
        }
    }
}

/// Takes the protected values out of a reading, and says so.
fn withhold(entity: &Entity, reading: &mut Reading, console: &mut Console) {
    reading.withhold_protected();
    let groups = reading.groups.0.iter().filter(|group| {
        let mut properties = group.properties.iter();
        group.persistent && properties.any(|it| reading.withholds(&Item::of(group, it)))
    });
    let names = Vec::from_iter(groups.map(|it| it.name.as_str())).join(", ");
    if !names.is_empty() {
        console.warn(format_args!(
            "warning: {entity}: the protected values of {names} are withheld; -a includes them"
        ));
    }
}

fn document(kind: BundleKind, name: &str, entities: Vec<Declaration>) -> String {
    let (name, files) = (name.to_owned(), Vec::new());
    smf_bundle::write(&Bundle {
        kind,
        name,
        files,
        entities,
    })
}

impl Session {
    /// Reads entities for a bundle, in order. Protected values take `-a`, and the right to read them.
    fn publishable(
        &mut self,
        call: &Call,
        entities: &[Entity],
        layers: bool,
        console: &mut Console,
    ) -> Result<Vec<(Entity, Reading)>> {
        let mut readings = self.read_all(entities, View::Own, layers)?;
        let mut ordered = Vec::new();
        for (entity, reading) in entities.iter().filter_map(|it| readings.remove_entry(it)) {
            let mut reading = reading?;
            match call.flags.has("-a") {
                true if !reading.withheld.is_empty() => bail!(Error::PermissionDenied),
                true => {}
                false => withhold(&entity, &mut reading, console),
            }
            ordered.push((entity, reading));
        }
        Ok(ordered)
    }

    /// Declares each entity with its groups, fetching the dependencies that it has placed on others.
    fn declare(
        &mut self,
        call: &Call,
        entities: Vec<(Entity, Groups)>,
    ) -> Result<Vec<Declaration>> {
        let dependents = entities
            .iter()
            .filter_map(|(_, groups)| groups.group("dependents"));
        let targets: BTreeSet<Entity> = dependents
            .flat_map(|it| &it.properties)
            .filter_map(Property::get)
            .collect();
        let targets = self.read_all(&Vec::from_iter(targets), View::Own, false)?;
        self.confidential &= call.flags.has("-a");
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

    fn whole(
        &mut self,
        call: &Call,
        entities: &[Entity],
        console: &mut Console,
    ) -> Result<Vec<Declaration>> {
        let readings = self
            .publishable(call, entities, false, console)?
            .into_iter();
        self.declare(
            call,
            readings
                .map(|(entity, reading)| (entity, reading.groups))
                .collect(),
        )
    }

    pub(crate) fn export(&mut self, call: &Call, console: &mut Console) -> Result<String> {
        let operand = call.operand().unwrap_or_default();
        let service = match operand.parse::<InstanceFmri>() {
            Ok(instance) if self.exists(&instance.clone().into())? => {
                console.warn(format_args!(
                    "{instance} is an instance; exporting all of its service."
                ));
                instance.service().into()
            }
            _ => self.resolve(operand, Candidates::Services, false)?,
        };
        let instances = self.instances(&service)?;
        let declarations = self.whole(call, &[vec![service], instances].concat(), console)?;
        Ok(document(BundleKind::Manifest, "export", declarations))
    }

    pub(crate) fn archive(&mut self, call: &Call, console: &mut Console) -> Result<String> {
        let entities = self.client.entities(false)?;
        Ok(document(
            BundleKind::Archive,
            "archive",
            self.whole(call, &entities, console)?,
        ))
    }

    pub(crate) fn extract(&mut self, call: &Call, console: &mut Console) -> Result<String> {
        let (layers, with_masks) = match Layers::of(call)? {
            None => (LOCAL_LAYERS.to_vec(), true),
            Some(layers) if layers.all || layers.current => (Layer::ALL.to_vec(), false),
            Some(layers) => (layers.named, true),
        };
        let subject = call
            .operand()
            .map(|it| self.resolve(it, Candidates::ServicesFirst, true))
            .transpose()?;
        let mut entities = self.client.entities(true)?;
        entities.retain(|entity| match &subject {
            None => true,
            Some(Entity::Service(service)) => entity.service_str() == service.as_str(),
            Some(Entity::Instance(instance)) => entity.covers(instance),
        });
        let (mut kept, mut rest) = (Vec::new(), Vec::new());
        let mut absent = None;
        for (entity, reading) in self.publishable(call, &entities, true, console)? {
            if absent.as_ref() == Some(&entity.service()) {
                continue;
            }
            let excerpt = Excerpt::of(&reading.settings, &layers, with_masks);
            let dormant = !reading.settings.iter().any(|row| row.item == Item::Entity);
            if entity.instance().is_none() && (dormant || excerpt.masks.contains(&Item::Entity)) {
                absent = Some(entity.service());
            }
            if excerpt.mentioned && !dormant {
                kept.push((entity, excerpt.groups));
                rest.push((excerpt.masks, reading.settings));
            }
        }
        let mut declarations = self.declare(call, kept)?;
        for (declaration, (masks, rows)) in declarations.iter_mut().zip(rest) {
            round_off(declaration, &masks, &rows);
        }
        Ok(document(BundleKind::Profile, "extract", declarations))
    }
}
