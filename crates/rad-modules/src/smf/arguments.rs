//! The arguments of methods, as the repository's names and edits.

use adr::Value;
use rad_core::Result;
use smf_model::{GroupName, PropertyName};
use smf_repository::{Edit, Item};

use super::failure::invalid;

/// The value of `flags` for a group that is not persistent.
pub(super) const NON_PERSISTENT: u32 = 1;

pub(super) fn group_name(name: &Value, argument: &str) -> Result<GroupName> {
    name.text().parse().map_err(|why| invalid(argument, why))
}

pub(super) fn property_name(name: &Value, argument: &str) -> Result<(GroupName, PropertyName)> {
    let path = group_name(name, argument)?;
    path.as_property()
        .ok_or_else(|| invalid(argument, format!("'{path}' is not group/property")))
}

/// The group or the property that a method's arguments name.
pub(super) fn item(arguments: &Value) -> Result<Item> {
    match (
        arguments.field("pg_name").given(),
        arguments.field("prop_name").given(),
    ) {
        (Some(name), _) => group_name(name, "pg_name").map(Item::Group),
        (_, Some(name)) => {
            property_name(name, "prop_name").map(|(group, name)| Item::Property(group, name))
        }
        _ => Ok(Item::Entity),
    }
}

fn assignment((group, name): (GroupName, PropertyName), kind: &Value, values: &Value) -> Edit {
    // `UNKNOWN` is the one value that names no type.
    let kind = kind.text().to_lowercase().parse().ok();
    Edit::Set {
        group,
        name,
        kind,
        values: values.texts(),
    }
}

/// The edits that a method stands for; `None` if it is not one that edits.
pub(super) fn edits(method: &str, arguments: &Value) -> Result<Option<Vec<Edit>>> {
    let edit = match method {
        "delete" | "deletePG" | "deleteProperty" => match item(arguments)? {
            Item::Entity => Edit::Delete { force: false },
            Item::Group(group) => Edit::DeleteGroup(group),
            Item::Property(group, name) => Edit::DeleteProperty(group, name),
        },
        "deleteCust" | "deletePGCust" | "deletePropertyCust" => Edit::Uncustomize(item(arguments)?),
        "createPG" => Edit::AddGroup {
            name: group_name(arguments.field("pg_name"), "pg_name")?,
            kind: arguments.field("pg_type").text().to_owned(),
            persistent: match u32::try_from(arguments.field("pg_flags").integer()) {
                Ok(0) => true,
                Ok(NON_PERSISTENT) => false,
                _ => return Err(invalid("pg_flags", "it must be 0 or 1")),
            },
        },
        "writeProperty" => assignment(
            property_name(arguments.field("prop_name"), "prop_name")?,
            arguments.field("prop_type"),
            arguments.field("values"),
        ),
        "writeProperties" => {
            let edit = |(index, change): (usize, &Value)| {
                let name = property_name(change.field("name"), &format!("props[{index}].name"))?;
                Ok(assignment(
                    name,
                    change.field("type"),
                    change.field("values"),
                ))
            };
            let changes = arguments.field("props").items().iter().enumerate();
            return changes.map(edit).collect::<Result<_>>().map(Some);
        }
        _ => return Ok(None),
    };
    Ok(Some(vec![edit]))
}
