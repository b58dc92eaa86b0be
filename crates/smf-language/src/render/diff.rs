//! Differences, as `diff` and `--dry-run` show them.

use smf_model::Entity;
use smf_repository::{Content, Difference, Item};
use sundog_cli::{Console, Style};

use super::layout::{columns, layer_text};
use crate::syntax::lexer::{quote_if_needed, value_or_list};

/// Values on one line, as `setprop` would take them.
pub(crate) fn values(content: &Content) -> String {
    let shown = |values| value_or_list(values, |it| quote_if_needed(it).into_owned());
    content
        .values
        .as_deref()
        .map_or("<protected>".to_owned(), shown)
}

/// An entity's FMRI, marked if it comes or goes, and under it a line for each side of each change.
pub(crate) fn difference_text(entity: &Entity, differences: &[Difference]) -> String {
    let mut heading = format!("{entity}\n");
    let mut rows = Vec::new();
    for Difference { item, old, new, .. } in differences {
        for (sign, content) in [('-', old), ('+', new)] {
            let shown = match (item, content) {
                (_, None) => continue,
                (Item::Entity, Some(_)) => {
                    heading = format!("{sign} {entity}\n");
                    continue;
                }
                (Item::Group(_), Some(content)) => (content, String::new()),
                (Item::Property(..), Some(content)) => (content, values(content)),
            };
            let (content, values) = shown;
            rows.push(vec![
                format!("{sign} {item}"),
                content.kind.clone(),
                layer_text(content).to_owned(),
                values,
            ]);
        }
    }
    let table = columns(&rows, " ");
    table.lines().fold(heading, |text, line| {
        text + line.trim_end_matches(' ') + "\n"
    })
}

pub(crate) fn print_coloured(diff: &str, console: &mut Console) {
    for line in diff.lines() {
        let style = match line.as_bytes().first() {
            Some(b'-') => Style::Red,
            Some(b'+') => Style::Green,
            _ => Style::Bold,
        };
        console.styled(style, line);
        console.text("\n");
    }
}
