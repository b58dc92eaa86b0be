//! `diff`: what a commit would change, in the layout of `info` behind `-`, `+` or a blank.
//!
//! Resources are paired by identifier. One that changed is shown whole, so that it can be recognised.

use zone_config::{Config, Item, Resource};

use crate::info::{heading, values};

/// The lines, each with its newline.
pub(crate) fn lines(saved: Option<&Config>, edited: &Config) -> Vec<String> {
    let mut diff = Diff {
        edited,
        lines: Vec::new(),
    };
    diff.members(saved.map(Config::global), Some(edited.global()), 0);
    diff.lines
}

struct Diff<'a> {
    edited: &'a Config,
    lines: Vec<String>,
}

impl Diff<'_> {
    fn resource(&mut self, old: Option<&Resource>, new: Option<&Resource>, depth: usize) {
        let (sign, either) = match (old, new) {
            (Some(old), None) => ('-', old),
            (None, Some(new)) => ('+', new),
            (Some(old), Some(new)) if old != new => (' ', new),
            _ => return,
        };
        self.line(sign, depth, &heading(either, true));
        self.members(old, new, depth + 1);
    }

    fn members(&mut self, old: Option<&Resource>, new: Option<&Resource>, depth: usize) {
        let Some(either) = new.or(old) else {
            return;
        };
        for property in self.edited.properties(either.kind()) {
            let shown = |side: Option<&Resource>, other: Option<&Resource>| {
                // A value that goes back to its default is shown as that default.
                let is_set =
                    |side: Option<&Resource>| side.is_some_and(|it| !it.is_default(property));
                let side = side.filter(|_| is_set(side) || is_set(other));
                side.map(|it| it.effective(property)).unwrap_or_default()
            };
            let (before, after) = (shown(old, new), shown(new, old));
            let sides: &[(char, &[Item])] = match depth {
                _ if before != after => &[('-', &before), ('+', &after)],
                0 => &[],
                _ => &[(' ', &after)],
            };
            for (sign, items) in sides {
                for text in values(either, property, items) {
                    self.line(*sign, depth, &format!("{}: {text}", property.name));
                }
            }
        }
        self.children(old, new, depth);
    }

    fn children(&mut self, old: Option<&Resource>, new: Option<&Resource>, depth: usize) {
        for child in own_children(old).filter(|child| own_version(new, child).is_none()) {
            self.resource(Some(child), None, depth);
        }
        for child in own_children(new) {
            self.resource(own_version(old, child), Some(child), depth);
        }
    }

    fn line(&mut self, sign: char, depth: usize, text: &str) {
        self.lines
            .push(format!("{sign}{}{text}\n", "\t".repeat(depth)));
    }
}

/// The resources inside `parent`, less the rctls that only repeat an alias.
fn own_children(parent: Option<&Resource>) -> impl Iterator<Item = &Resource> {
    let children = parent.into_iter().flat_map(Resource::children);
    children.filter(|child| !child.repeats_an_alias())
}

fn own_version<'a>(parent: Option<&'a Resource>, child: &Resource) -> Option<&'a Resource> {
    parent?
        .version_of(child)
        .filter(|it| !it.repeats_an_alias())
}
