//! Some layers of the repository, as a profile.

use smf_bundle::{BundleKind, Declaration, GroupSpec, PropertySpec};
use smf_model::{Entity, Group, GroupName, Groups, Layer, Property, ValueType};
use smf_repository::{Item, Setting};

use super::{Export, Exporter};
use crate::error::Result;
use crate::layers::by_item;

impl Exporter<'_> {
    /// What `layers` say of `subject`, or of every service. With `with_masks`, what they mask is
    /// marked for deletion.
    pub(crate) fn profile(
        mut self,
        subject: Option<&Entity>,
        layers: &[Layer],
        with_masks: bool,
    ) -> Result<Export> {
        let mut entities = self.client.entities(true)?;
        entities.retain(|entity| match subject {
            None => true,
            Some(Entity::Service(service)) => entity.service_str() == service.as_str(),
            Some(Entity::Instance(instance)) => entity.covers(instance),
        });
        let (mut kept, mut rest) = (Vec::new(), Vec::new());
        let mut absent = None;
        for (entity, reading) in self.read(&entities, true)? {
            if absent.as_ref() == Some(&entity.service()) {
                continue;
            }
            let excerpt = Excerpt::of(&reading.settings, layers, with_masks);
            let dormant = !reading.settings.iter().any(|row| row.item == Item::Entity);
            if entity.instance().is_none() && (dormant || excerpt.masks.contains(&Item::Entity)) {
                absent = Some(entity.service());
            }
            if excerpt.mentioned && !dormant {
                kept.push((entity, excerpt.groups));
                rest.push((excerpt.masks, reading.settings));
            }
        }
        let mut declarations = self.declare(kept)?;
        for (declaration, (masks, rows)) in declarations.iter_mut().zip(rest) {
            add_masks_and_parents(declaration, &masks, &rows);
        }
        Ok(self.finish(BundleKind::Profile, "extract", declarations))
    }
}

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
fn add_masks_and_parents(declaration: &mut Declaration, masks: &[Item], rows: &[Setting]) {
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
