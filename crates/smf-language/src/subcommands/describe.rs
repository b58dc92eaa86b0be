//! `describe`: properties with what their templates say of them.

use std::collections::HashMap;

use serde_json::Value;
use smf_model::{Entity, GroupName, Groups};
use smf_repository::{Item, Reading, Setting, View};
use smf_template::{GroupPattern, PropertyPattern, Templates, is_template_type};

use crate::error::{Error, Result, guess};
use crate::interpreter::Interpreter;
use crate::render::json;
use crate::render::layout::Layout;
use crate::syntax::{Command, Filter};

/// A pattern for groups, with those of its patterns for properties that were asked about.
type Chosen<'a> = (&'a GroupPattern, Vec<&'a PropertyPattern>);

/// What one `describe` shows: rows, or else the patterns alone.
struct Description<'a> {
    templates: &'a Templates,
    groups: &'a Groups,
    /// Whether the entity itself is described first.
    headed: bool,
    rows: Vec<&'a Setting>,
    patterns: Vec<Chosen<'a>>,
}

fn text(lines: Vec<String>) -> String {
    lines.into_iter().map(|line| line + "\n").collect()
}

/// Rows of the selection, each followed by what the templates say of it in brief.
pub(super) fn described(svccfg: &mut Interpreter, rows: Vec<&Setting>) -> Result<String> {
    let groups = &svccfg.read_selection(View::Current)?.groups;
    let description = Description {
        templates: &svccfg.templates(groups),
        groups,
        headed: false,
        rows,
        patterns: Vec::new(),
    };
    Ok(description.text(false))
}

pub(super) fn describe(svccfg: &mut Interpreter, command: &Command) -> Result<String> {
    command.exclusive("-v", "--json")?;
    let (filter, reading) = (command.filter()?, svccfg.read_selection(View::Current)?);
    let templates = &svccfg.templates(&reading.groups);
    let (rows, patterns) = match (chosen_rows(&reading, &filter), filter.literal()) {
        _ if command.flags.has("-t") => (Vec::new(), chosen_patterns(templates, &filter)),
        // A property that is not set yet is still worth describing.
        (rows, Some(name)) if rows.is_empty() => {
            let patterns = chosen_patterns(templates, &filter);
            if patterns.is_empty() {
                let message = format!("No such property group or property \"{name}\".");
                return Err(
                    Error::not_found(message).with_guess(guess(&name, reading.groups.paths()))
                );
            }
            (rows, patterns)
        }
        (rows, _) => (rows, Vec::new()),
    };
    let description = Description {
        templates,
        groups: &reading.groups,
        headed: matches!(filter, Filter::All),
        rows,
        patterns,
    };
    Ok(match command.wants_json() {
        true => smf_json::document(description.objects(&svccfg.selection.selected()?)),
        false => description.text(command.flags.has("-v")),
    })
}

/// The effective rows that `filter` admits, in the order of the composed groups.
fn chosen_rows<'a>(reading: &'a Reading, filter: &Filter) -> Vec<&'a Setting> {
    let effective = reading.settings.iter().filter(|it| it.effective);
    let effective: HashMap<&Item, &Setting> = effective.map(|it| (&it.item, it)).collect();
    let mut rows = Vec::new();
    for group in &reading.groups.0 {
        if filter.literal().is_some() || !is_template_type(&group.kind) {
            let properties = group.properties.iter().map(|it| Item::of(group, it));
            let items = [Item::Group(group.name.clone())]
                .into_iter()
                .chain(properties);
            let admitted = items.filter(|it| filter.admits(it));
            rows.extend(admitted.filter_map(|it| effective.get(&it)));
        }
    }
    rows
}

fn chosen_patterns<'a>(templates: &'a Templates, filter: &Filter) -> Vec<Chosen<'a>> {
    let admits = |name: &GroupName| filter.admits(&Item::Group(name.clone()));
    let path = filter.literal().and_then(|it| it.parse::<GroupName>().ok());
    let property = path
        .filter(|_| !templates.group_names().any(admits))
        .and_then(|it| it.as_property());
    let choose = |pattern: &'a GroupPattern| {
        let mut properties = Vec::from_iter(pattern.properties());
        let is_wanted = match &property {
            Some((group, name)) => {
                properties.retain(|it| it.name() == name);
                pattern.name() == Some(group) && !properties.is_empty()
            }
            None => pattern.name().map_or(matches!(filter, Filter::All), admits),
        };
        is_wanted.then_some((pattern, properties))
    };
    templates.patterns().iter().filter_map(choose).collect()
}

impl Description<'_> {
    fn text(&self, verbose: bool) -> String {
        let templates = self.templates;
        let notes = |item: &Item| {
            let group = self.groups.group(item.group()?.as_str())?;
            Some(text(match item {
                Item::Property(_, name) => {
                    templates.describe_property(group, group.property(name.as_str())?, verbose)
                }
                _ => templates.describe_group(group, verbose),
            }))
        };
        let layout = Layout::fitting(&self.rows);
        let heading = self
            .headed
            .then(|| text(templates.describe_entity(verbose)));
        let rows =
            (self.rows.iter()).map(|row| layout.line(row) + &notes(&row.item).unwrap_or_default());
        let patterns =
            (self.patterns.iter()).map(|(it, properties)| text(it.describe(properties, verbose)));
        heading.into_iter().chain(rows).chain(patterns).collect()
    }

    fn objects(&self, entity: &Entity) -> Vec<Value> {
        let templates = self.templates;
        let summary = |item: &Item| {
            let group = self.groups.group(item.group()?.as_str())?;
            let kind = Some(group.kind.as_str());
            Some(match item {
                Item::Property(_, name) => templates.property(&group.name, kind, name)?.summary(),
                _ => templates.group(&group.name, kind)?.summary(),
            })
        };
        let heading = || json::pattern(entity, None, None, templates.summary());
        let mut objects = Vec::from_iter(self.headed.then(heading));
        objects.extend((self.rows.iter()).map(|row| json::described(row, summary(&row.item))));
        for (pattern, properties) in &self.patterns {
            let group = Some(pattern.title());
            objects.push(json::pattern(entity, group, None, pattern.summary()));
            let properties = properties.iter();
            objects.extend(
                properties.map(|it| json::pattern(entity, group, Some(it.name()), it.summary())),
            );
        }
        objects
    }
}
