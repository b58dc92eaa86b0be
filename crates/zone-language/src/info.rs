//! `info`, in the layouts of Solaris 11.4 and illumos.

use zone_config::{Config, Dialect, Editor, Item, Listed, Property, Resource, Selector, Shape};

use crate::error::refuse;
use crate::{Info, Result, Subject, json};

/// What `request` asks for in the editor's scope. A dialogue, as opposed to one command given as
/// arguments, sees identifiers and the tokens behind the values that it asks for.
pub(crate) fn render(
    editor: &Editor,
    request: &Info,
    dialect: Dialect,
    in_dialogue: bool,
) -> Result<String> {
    let (config, scope) = (editor.config(), editor.scope());
    let in_dialogue = in_dialogue && dialect == Dialect::Solaris;
    let layout = Layout {
        config,
        dialect,
        all: request.all,
        identifiers: request.identifiers.unwrap_or(in_dialogue),
        templates: request.all || (in_dialogue && request.subject != Subject::Scope),
    };
    let objects = json::Objects {
        config,
        all: request.all,
        identifiers: request.identifiers.unwrap_or(false),
    };
    let lines = match &request.subject {
        Subject::Scope if request.json => objects.scope(scope),
        Subject::Scope => layout.resource(scope),
        Subject::Property(name) if request.json => objects.property(scope, editor.property(name)?),
        Subject::Property(name) => layout.property(scope, editor.property(name)?),
        Subject::Resources(kind, selector) => {
            let mut found = config.find(scope, kind, selector)?;
            if found.is_empty() && *selector != Selector::ALL {
                refuse!("No such {kind} resource.");
            }
            if dialect == Dialect::Illumos {
                found.sort_by_key(|resource| resource.identifier());
            }
            if request.json {
                objects.resources(kind, &found)
            } else {
                found.iter().flat_map(|it| layout.resource(it)).collect()
            }
        }
    };
    Ok(lines.iter().flat_map(|line| [line, "\n"]).collect())
}

struct Layout<'a> {
    config: &'a Config,
    dialect: Dialect,
    all: bool,
    identifiers: bool,
    templates: bool,
}

impl Layout<'_> {
    fn resource(&self, resource: &Resource) -> Vec<String> {
        let kind = resource.kind();
        let properties = self.config.properties(kind);
        let properties = properties.filter(|it| self.lists(it) || !resource.is_default(it));
        let mut lines = Vec::from_iter(properties.flat_map(|it| self.property(resource, it)));
        let children = match self.dialect {
            Dialect::Solaris => resource.sorted_children(),
            Dialect::Illumos => resource.children().iter().collect(),
        };
        lines.extend(children.iter().flat_map(|child| self.resource(child)));
        if kind.is_global() {
            return lines;
        }
        let members = lines.into_iter().map(|line| format!("\t{line}"));
        std::iter::once(heading(resource, self.identifiers))
            .chain(members)
            .collect()
    }

    /// Whether the property has a line although it is not set.
    fn lists(&self, property: &Property) -> bool {
        match property.listed {
            Listed::Always => self.all || self.dialect == Dialect::Illumos,
            Listed::Solaris => self.all,
            Listed::Never => false,
        }
    }

    fn property(&self, resource: &Resource, property: &Property) -> Vec<String> {
        let name = property.name;
        let (kept, evaluated) = (
            resource.effective(property),
            self.config.evaluated(resource, property),
        );
        let mut lines = Vec::new();
        if self.templates && kept != evaluated {
            let templates = values(resource, property, &kept).into_iter();
            lines.extend(templates.map(|text| format!("{name}.template: {text}")));
        }
        lines.extend(
            values(resource, property, &evaluated)
                .into_iter()
                .map(|text| match property.rctl() {
                    Some(_) => format!("[{name}: {text}]"),
                    None => format!("{name}: {text}"),
                }),
        );
        if lines.is_empty() {
            lines.extend(self.unset(resource, property));
        }
        lines
    }

    fn unset(&self, resource: &Resource, property: &Property) -> Option<String> {
        let name = property.name;
        match self.dialect {
            Dialect::Solaris => Some(format!("{name}:")),
            Dialect::Illumos if property.rctl().is_some() => None,
            Dialect::Illumos if resource.kind().is_global() => Some(format!("{name}: ")),
            Dialect::Illumos if property.shape == Shape::Bracketed => Some(format!("{name}: []")),
            Dialect::Illumos => Some(format!("{name} not specified")),
        }
    }
}

pub(crate) fn heading(resource: &Resource, identifier: bool) -> String {
    let kind = resource.kind();
    if identifier && !kind.single {
        format!("{} {}:", kind.name, resource.identifier())
    } else {
        format!("{}:", kind.name)
    }
}

/// What follows the property's name, on each of its lines.
pub(crate) fn values(resource: &Resource, property: &Property, items: &[Item]) -> Vec<String> {
    let quoted = |text: String, by: &[char]| {
        if text.contains(by) && !resource.kind().is_global() {
            return format!("\"{text}\"");
        }
        text
    };
    let text = |item: &Item, quoted_by: &[char]| match item {
        _ if property.secret => "redacted".to_owned(),
        Item::Text(text) => quoted(property.kind.rounded(text), quoted_by),
        Item::Fields(_) => crate::fields(property.kind, item),
    };
    let texts = |quoted_by| Vec::from_iter(items.iter().map(|item| text(item, quoted_by)));
    match property.shape {
        _ if items.is_empty() => Vec::new(),
        Shape::Single | Shape::Repeated => texts(&[' ']),
        Shape::Joined(separator) => vec![quoted(texts(&[]).join(separator), &[' '])],
        Shape::Bracketed => vec![format!("[{}]", texts(&[' ', '=']).join(","))],
    }
}
