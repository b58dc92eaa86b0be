//! Documents in, groups out, and back.

mod entities;
mod faults;
mod includes;
mod limits;
mod mapping;
mod round_trip;

use smf_bundle::{Bundle, Diagnostic, GroupSpec, Loaded};
use sundog_root::Root;

const DOCTYPE: &str =
    "<!DOCTYPE service_bundle SYSTEM '/usr/share/lib/xml/dtd/service_bundle.dtd.1'>";

fn parse(text: impl AsRef<[u8]>) -> Result<Loaded, Diagnostic> {
    smf_bundle::parse(
        text.as_ref(),
        "t.xml".as_ref(),
        &Root::new("/nonexistent").unwrap(),
    )
}

/// A bundle of one service, `s`, whose children start on line 3.
fn document(kind: &str, children: &str) -> String {
    format!(
        "{DOCTYPE}\n<service_bundle type='{kind}' name='t'><service name='s' type='service' version='1'>
{children}\n</service></service_bundle>\n"
    )
}

fn manifest(children: &str) -> String {
    document("manifest", children)
}

/// A line for each group, with its properties.
fn listing(bundle: &Bundle) -> String {
    let mut lines = Vec::new();
    for declaration in &bundle.entities {
        let entity = &declaration.entity.as_str()[5..];
        lines.extend(
            declaration
                .groups
                .iter()
                .map(|group| format!("{entity} {}", row(group))),
        );
        let placed = declaration.dependents.iter();
        lines.extend(placed.map(|it| format!("on {} {}", it.target, row(&it.group))));
    }
    lines.join("\n")
}

fn row(group: &GroupSpec) -> String {
    let mut row = format!("{} ({})", group.name, group.kind.as_deref().unwrap_or("?"));
    for property in &group.properties {
        let kind = match property.kind.map_or("?", |kind| kind.as_str()) {
            "astring" => String::new(),
            other => format!(":{other}"),
        };
        row += &format!(" {}{kind}={}", property.name, property.values.join("|"));
    }
    row
}
