//! The names of groups that a document implies, on which the reader and the writer must agree.

use smf_model::{GroupName, notification};

/// The elements that run a method by the clock, each with its group and that group's type.
pub(crate) const TIMERS: [(&str, &str, &str); 2] = [
    ("periodic_method", "periodic", "periodic"),
    ("scheduled_method", "scheduled", "schedule"),
];

/// The elements of `documentation`, each with its groups' prefix and the attribute that follows it.
pub(crate) const DOCUMENTS: [(&str, &str, &str); 3] = [
    ("manpage", "tm_man_", "title"),
    ("doc_link", "tm_doc_", "name"),
    ("external_logfile", "tm_logfile_", "path"),
];

/// How many groups may want one name.
const MAX_SAME_NAME: usize = 32;
/// How many events one list may name.
const MAX_EVENTS: usize = 256;
/// How much of a title goes into a name.
const MAX_TITLE: usize = 200;

/// Names a group after free text, as the group of a `manpage` is: `prefix`, the title in the
/// characters of a name, and a number if that is `taken`.
pub fn titled_group(prefix: &str, title: &str, taken: impl Fn(&str) -> bool) -> Option<GroupName> {
    let free = alternatives(format!("{prefix}{}", from_title(title))).find(|name| !taken(name));
    GroupName::from_raw(&free?).ok()
}

/// Makes part of a name from free text.
pub(crate) fn from_title(title: &str) -> String {
    let fit = |c: char| {
        if c.is_ascii_alphanumeric() || c == '-' {
            c
        } else {
            '_'
        }
    };
    title.chars().take(MAX_TITLE).map(fit).collect()
}

/// The names that a group which wants `wanted` tries in turn: that, then with `_2`, `_3` and so on.
pub(crate) fn alternatives(wanted: String) -> impl Iterator<Item = String> {
    (1..=MAX_SAME_NAME).map(move |number| match number {
        1 => wanted.clone(),
        _ => format!("{wanted}_{number}"),
    })
}

/// The groups that a comma-separated list of events stands for.
pub(crate) fn event_groups(events: &str) -> Result<Vec<GroupName>, String> {
    if events.split(',').nth(MAX_EVENTS).is_some() {
        return Err(format!("a list holds at most {MAX_EVENTS} events"));
    }
    notification::event_groups(events)
}

/// Checks the name of an environment variable of a method.
pub(crate) fn check_variable(name: &str) -> Result<(), String> {
    let why = match name {
        "" => "it is empty",
        _ if name.contains('=') => "it holds =",
        _ if name.starts_with("SMF_") => "names that start with SMF_ are reserved",
        _ => return Ok(()),
    };
    Err(format!("invalid environment variable \"{name}\": {why}"))
}
