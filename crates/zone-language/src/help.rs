//! What `help` says, drawn from the tables of subcommands and resources.

use std::fmt::Write;

use zone_config::{GLOBAL, Property, ResourceType, Shape};

use crate::GRAMMAR;

/// Help on a subcommand, a resource type or a property, or with no topic on the current `scope`.
/// `None` if nothing has that name.
pub fn help(topic: Option<&str>, scope: &ResourceType) -> Option<String> {
    let topic = match topic {
        None if !scope.is_global() => return Some(resource(scope)),
        None | Some("commands" | "syntax" | "usage") => return Some(overview()),
        Some(topic) => topic,
    };
    if let Some(subcommand) = GRAMMAR.find(topic) {
        return Some(subcommand.manual());
    }
    let types = GLOBAL.descendants();
    if let Some(kind) = types.iter().find(|kind| kind.name == topic) {
        return Some(resource(kind));
    }
    if let Ok(found) = scope.property(topic) {
        return Some(property(found));
    }
    let elsewhere = |kind: &&ResourceType| {
        Some(format!(
            "In {}:\n{}",
            kind.name,
            property(kind.property(topic).ok()?)
        ))
    };
    Some(String::from_iter(types.iter().filter_map(elsewhere))).filter(|text| !text.is_empty())
}

fn overview() -> String {
    format!(
        "Subcommands:\n{}\n{}\nUse 'help NAME' for more on any of these, and 'help global' for the \
         global properties.\n",
        GRAMMAR.overview(),
        children(&GLOBAL)
    )
}

fn resource(kind: &ResourceType) -> String {
    let count = if kind.single { " (at most one)" } else { "" };
    let mut text = format!("{}: {}{count}\n\nProperties:\n", kind.name, kind.help);
    text.extend(kind.properties.iter().map(property));
    if !kind.children.is_empty() {
        text = format!("{text}\n{}", children(kind));
    }
    text
}

fn children(kind: &ResourceType) -> String {
    let line = |child: &ResourceType| format!("  {:15}  {}\n", child.name, child.help);
    format!(
        "Resources:\n{}",
        String::from_iter(kind.children.iter().map(line))
    )
}

fn property(property: &Property) -> String {
    let Property { name, help, .. } = property;
    let amount = match property.shape {
        Shape::Single => "Takes",
        _ => "Takes a list, each",
    };
    let mut text = format!(
        "  {name}\n      {help}. {amount} {}.",
        property.kind.expected()
    );
    if let Some(default) = property.default {
        let _ = write!(text, " Default: {default}.");
    }
    if let Some(rctl) = property.rctl() {
        let _ = write!(text, " Sets the rctl {rctl}.");
    }
    text + if property.required {
        " Required.\n"
    } else {
        "\n"
    }
}
