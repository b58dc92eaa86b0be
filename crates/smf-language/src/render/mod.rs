//! What several subcommands print alike, as text or as JSON.

pub(crate) mod diff;
pub(crate) mod json;
pub(crate) mod layout;

use smf_model::Entity;

use crate::syntax::Command;

/// A listing of bare names.
pub(crate) fn name_list<'a>(command: &Command, names: impl Iterator<Item = &'a str>) -> String {
    match command.wants_json() {
        true => smf_json::document(names),
        false => names.map(|name| format!("{name}\n")).collect(),
    }
}

/// The name by which an entity's parent knows it.
pub(crate) fn own_name(entity: &Entity) -> String {
    match entity {
        Entity::Service(service) => service.name().to_owned(),
        Entity::Instance(instance) => instance.name().to_owned(),
    }
}
