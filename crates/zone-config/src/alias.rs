//! Properties that are views of resource controls.
//!
//! The rctl is what counts. While it has the one value that the property can express, the property
//! holds that value too; otherwise the property is unset. [`follow`] restores this after any change
//! to either side.

use crate::kind::{hundredths, scaled};
use crate::{Error, GLOBAL, Item, Kind, Property, Resource, ResourceType};

/// The controls that have no alias.
const OTHER_RCTLS: [&str; 4] = [
    "zone.cpu-baseline",
    "zone.cpu-burst-time",
    "zone.max-lofi",
    "zone.max-mrp-ids",
];

#[derive(Clone, Copy, Debug)]
pub(crate) struct Alias {
    pub(crate) rctl: &'static str,
    /// The actions that the property can stand for; setting it writes the first.
    actions: &'static [&'static str],
    /// The property stands alone unless the rctl is there: on OmniOS and SmartOS, but nowhere else,
    /// the cap on physical memory is an rctl.
    pub(crate) optional: bool,
}

impl Alias {
    pub(crate) const fn deny(rctl: &'static str) -> Alias {
        Alias {
            rctl,
            actions: &["deny"],
            optional: false,
        }
    }

    pub(crate) const fn weight(rctl: &'static str) -> Alias {
        Alias {
            actions: &["none"],
            ..Alias::deny(rctl)
        }
    }

    pub(crate) const fn or_no_action(self) -> Alias {
        let actions = &["deny", "none"];
        Alias { actions, ..self }
    }

    pub(crate) const fn optional(self) -> Alias {
        let optional = true;
        Alias { optional, ..self }
    }

    /// The limit of `rctl`, if it has just one and that with a fitting action.
    fn limit(self, rctl: &Resource) -> Option<&str> {
        match rctl.items("value") {
            [value] if self.actions.contains(&value.field("action")?) => value.field("limit"),
            _ => None,
        }
    }
}

fn aliases() -> impl Iterator<Item = (&'static ResourceType, &'static Property, Alias)> {
    std::iter::once(&GLOBAL)
        .chain(GLOBAL.children)
        .flat_map(|holder| {
            let properties = holder.properties.iter();
            properties.filter_map(move |property| Some((holder, property, property.alias?)))
        })
}

pub(crate) fn rctl_names() -> Vec<&'static str> {
    let aliased = aliases().map(|(.., alias)| alias.rctl);
    aliased.chain(OTHER_RCTLS).collect()
}

pub(crate) fn find_rctl<'a>(global: &'a Resource, name: &str) -> Option<&'a Resource> {
    let mut rctls = global.all("rctl");
    rctls.find(|rctl| rctl.items("name") == [Item::from(name)])
}

/// The property that shows `rctl`, where it is, and its value.
fn view(rctl: &Resource) -> Option<(&'static ResourceType, &'static Property, Item)> {
    let name = rctl.text("name")?;
    let (holder, property, alias) = aliases().find(|(.., alias)| alias.rctl == name)?;
    let limit = alias.limit(rctl)?;
    let text = match property.kind {
        Kind::Cpus => hundredths(limit.parse().ok()?),
        _ => limit.to_owned(),
    };
    let value = property.kind.parse(property.name, &text).ok()?;
    Some((holder, property, Item::Text(value)))
}

impl Resource {
    /// Whether this is exactly the rctl that setting an alias makes, so that a description of the
    /// zone needs only one of the two.
    pub fn repeats_an_alias(&self) -> bool {
        let view = Some(self).filter(|it| it.is("rctl")).and_then(view);
        view.is_some_and(|(_, property, value)| {
            property.rctl().is_some()
                && self.items("value") == rctl_value(property, &value).as_slice()
        })
    }
}

fn rctl_value(property: &Property, value: &Item) -> Option<Item> {
    let limit = match property.kind {
        Kind::Cpus => scaled(value.as_text()?, 100)?.to_string(),
        _ => value.as_text()?.to_owned(),
    };
    let action = property.alias?.actions[0];
    let fields = [
        ("priv", "privileged"),
        ("limit", &limit),
        ("action", action),
    ];
    let fields = fields.map(|(key, value)| (key.to_owned(), value.to_owned()));
    Some(Item::Fields(fields.into()))
}

/// Refuses to set `property` while its rctl has a shape that it would destroy.
pub(crate) fn check(global: &Resource, property: &Property) -> Result<(), Error> {
    let shadowed = |alias: Alias| {
        find_rctl(global, alias.rctl).is_some_and(|rctl| alias.limit(rctl).is_none())
    };
    if property.alias.is_some_and(shadowed) {
        return Err(Error::Invalid(format!(
            "{}: An incompatible rctl already exists for this property",
            property.name
        )));
    }
    Ok(())
}

/// Brings the other side into line after a resource, or the global properties, went from `before`
/// to `after`. A resource that is not there is given as an empty one.
pub(crate) fn follow(global: &mut Resource, before: &Resource, after: &Resource) {
    if after.is("rctl") {
        if let Some((holder, property, _)) = view(before) {
            show(global, holder, property, Vec::new());
        }
        if let Some((holder, property, value)) = view(after) {
            show(global, holder, property, vec![value]);
        }
    }
    for property in after.kind().properties {
        if before.explicit(property) != after.explicit(property) {
            write_rctl(global, property, after.explicit(property).first());
        }
    }
}

fn show(global: &mut Resource, kind: &'static ResourceType, property: &Property, value: Vec<Item>) {
    if kind.is_global() {
        return global.keep(property.name, value);
    }
    let holder = global.all(kind.name).next().cloned();
    let mut holder = holder.unwrap_or_else(|| global.new_child(kind));
    holder.keep(property.name, value);
    if holder.is_empty() {
        global.take(&holder);
    } else {
        global.put(holder);
    }
}

fn write_rctl(global: &mut Resource, property: &Property, value: Option<&Item>) {
    let Some(alias) = property.alias else {
        return;
    };
    let existing = find_rctl(global, alias.rctl).cloned();
    let mut rctl = match existing {
        Some(rctl) if alias.limit(&rctl).is_some() => rctl,
        None if !alias.optional => {
            global.new_child(GLOBAL.child("rctl").expect("the schema has rctls"))
        }
        _ => return,
    };
    let Some(value) = value.and_then(|value| rctl_value(property, value)) else {
        return global.take(&rctl);
    };
    rctl.keep("name", vec![alias.rctl.into()]);
    rctl.keep("value", vec![value]);
    global.put(rctl);
}
