//! What Tab offers. It is a convenience, so whatever goes wrong merely offers nothing.

use std::fs;

use smf_model::{Entity, GroupName, Groups, InstanceState, ValueType};
use smf_repository::View;
use smf_template::is_template_type;
use sundog_cli::spellings;
use sundog_shell::{Completions, Subcommand};

use super::Interpreter;
use crate::error::{Error, Result};
use crate::render::layout::Field;
use crate::render::own_name;
use crate::syntax::lexer::{Kind, Token, lex, quote_if_needed};
use crate::syntax::{Layers, SUBCOMMANDS, Syntax, Verb};

/// Each as a finished word.
fn words<T: std::fmt::Display>(words: impl IntoIterator<Item = T>) -> Vec<String> {
    words.into_iter().map(|word| format!("{word} ")).collect()
}

fn files(typed: &str) -> Vec<String> {
    let directory = &typed[..typed.rfind('/').map_or(0, |slash| slash + 1)];
    let entries = fs::read_dir(if directory.is_empty() { "." } else { directory });
    let name = |entry: fs::DirEntry| {
        let end = if entry.path().is_dir() { '/' } else { ' ' };
        Some(format!("{directory}{}{end}", entry.file_name().to_str()?))
    };
    entries
        .into_iter()
        .flatten()
        .flatten()
        .filter_map(name)
        .collect()
}

/// The finished words of a command that is being typed, after its name.
struct PartialCommand<'t> {
    verb: Verb,
    /// The option whose argument comes next.
    option: Option<&'t str>,
    /// What `-G` and `-P` have named so far, encoded.
    path: Vec<String>,
    operands: &'t [Token],
}

impl<'t> PartialCommand<'t> {
    fn new(subcommand: &Subcommand<Syntax>, words: &'t [Token]) -> PartialCommand<'t> {
        let (option, (flags, operands)) = match (subcommand.parse(words), words.split_last()) {
            (Err(_), Some((last, before))) => (
                Some(&*last.text),
                subcommand.parse(before).unwrap_or_default(),
            ),
            (parsed, _) => (None, parsed.unwrap_or_default()),
        };
        let names = flags.values("-G").chain(flags.value("-P"));
        let path = names
            .map(|name| smf_model::percent_encode(name).into_owned())
            .collect();
        PartialCommand {
            verb: subcommand.action.verb,
            option,
            path,
            operands,
        }
    }
}

impl Interpreter {
    pub(super) fn completions(&mut self, text: &str) -> Completions {
        let (mut tokens, open_string) = lex(text);
        let partial = tokens.pop_if(|last| {
            last.kind == Kind::Word && text.ends_with(&last.text) && open_string.is_empty()
        });
        let start = partial.map_or(text.len() - open_string.len(), |word| word.start);
        let candidates = match tokens.split_first() {
            None => SUBCOMMANDS.candidates().collect(),
            Some((_, [.., last])) if last.kind == Kind::Redirect => files(&text[start..]),
            Some((name, rest)) => match SUBCOMMANDS.find(&name.text) {
                Some(subcommand) => self
                    .candidates(subcommand, rest, &text[start..])
                    .unwrap_or_default(),
                None => Vec::new(),
            },
        };
        Completions::matching(text, start, candidates)
    }

    fn candidates(
        &mut self,
        subcommand: &Subcommand<Syntax>,
        before: &[Token],
        word: &str,
    ) -> Result<Vec<String>> {
        let typed = PartialCommand::new(subcommand, before);
        // In a comma-separated list, only the last item is being typed.
        let done = &word[..word.rfind(',').map_or(0, |comma| comma + 1)];
        let listed =
            |items: Vec<String>| items.iter().map(|item| format!("{done}{item}")).collect();
        let position = typed.operands.len() + usize::from(!typed.path.is_empty());
        Ok(match (typed.option, typed.verb, position) {
            (Some("-l"), ..) => listed(words(Layers::words())),
            (Some("-o"), ..) => listed(words(Field::ALL)),
            (Some("-T"), ..) => words(ValueType::ALL),
            (Some("-p"), ..) => files(word),
            (Some("-m"), ..) => words(self.visible_groups()?.of_kind("method").map(|it| &it.name)),
            (Some(option), ..) => self.unencoded_names(&typed.path, option == "-P")?,
            _ if word.starts_with('-') && typed.operands.is_empty() => {
                subcommand.flag_candidates().collect()
            }
            (_, Verb::Help, 0) => SUBCOMMANDS.candidates().collect(),
            _ if subcommand.action.takes_files() => files(word),
            (_, Verb::Validate, 0) => [files(word), self.fmris(word, false)?].concat(),
            (_, Verb::Select | Verb::Delete, 0) => match words(self.children()?) {
                children if word.is_empty() && !children.is_empty() => children,
                children => [children, self.fmris(word, false)?].concat(),
            },
            (_, Verb::Export, 0) => self.fmris(word, true)?,
            (_, Verb::Extract | Verb::History, 0) => self.fmris(word, false)?,
            (_, Verb::List, 0) => words(self.children()?),
            (_, Verb::SelectSnapshot | Verb::Revert, 0) => words(self.snapshots()?),
            (_, Verb::Diff, 0 | 1) => words(
                smf_model::Snapshot::ALL
                    .iter()
                    .map(|it| it.as_str())
                    .chain(["current"]),
            ),
            (_, Verb::AddGroup, 1) => words(["application", "framework", "method", "dependency"]),
            (_, Verb::SetNotification | Verb::ListNotifications | Verb::DeleteNotification, 0) => {
                listed(transitions())
            }
            (_, Verb::SetNotification, _) => vec!["mailto:".to_owned(), "exec:".to_owned()],
            (_, Verb::SetProperty | Verb::AddValue | Verb::DeleteValues, 1..) => {
                self.values(&typed)?
            }
            (_, verb, 0) if subcommand.flags.iter().any(|flag| flag.name == "-G") => {
                self.item_names(verb, word)?
            }
            _ => Vec::new(),
        })
    }

    /// Full FMRIs, and once something is typed their abbreviations too.
    fn fmris(&mut self, word: &str, services_only: bool) -> Result<Vec<String>> {
        let entities = self.client.entities(false)?;
        // A service is left open, since its instance may follow.
        let offer = |entity: &Entity| {
            let end = if services_only || entity.instance().is_some() {
                " "
            } else {
                ""
            };
            spellings(entity.as_str(), word)
                .map(|it| format!("{it}{end}"))
                .collect::<Vec<_>>()
        };
        let wanted = entities
            .iter()
            .filter(|it| it.instance().is_none() || (!services_only && word.contains(':')));
        Ok(wanted.flat_map(offer).collect())
    }

    fn children(&mut self) -> Result<Vec<String>> {
        Ok(self.child_entities()?.iter().map(own_name).collect())
    }

    fn visible_groups(&mut self) -> Result<Groups> {
        Ok(self.read_selection(View::Current)?.groups)
    }

    /// Every group, and every `group/property`, that is set or that a template names.
    fn known_names(&mut self) -> Result<(Vec<GroupName>, Vec<String>)> {
        let groups = self.visible_groups()?;
        let templates = self.templates(&groups);
        let set = groups
            .0
            .iter()
            .filter(|it| !is_template_type(&it.kind))
            .map(|it| &it.name);
        let names: Vec<GroupName> = set.chain(templates.group_names()).cloned().collect();
        let mut properties = Vec::new();
        for name in &names {
            let group = groups.group(name.as_str());
            let set = group
                .iter()
                .flat_map(|it| &it.properties)
                .map(|it| &it.name);
            let templated = templates
                .properties(name, group.map(|it| it.kind.as_str()))
                .map(|it| it.name());
            properties.extend(
                set.chain(templated)
                    .map(|property| format!("{name}/{property}")),
            );
        }
        Ok((names, properties))
    }

    fn item_names(&mut self, verb: Verb, word: &str) -> Result<Vec<String>> {
        let (groups, properties) = self.known_names()?;
        let opened = groups.iter().map(|group| format!("{group}/"));
        Ok(match verb {
            Verb::AddGroup | Verb::DeleteGroup | Verb::ListGroups => words(groups),
            _ if word.contains('/') => words(properties),
            Verb::SetProperty | Verb::AddValue | Verb::DeleteValues => opened.collect(),
            _ => groups.iter().map(ToString::to_string).collect(),
        })
    }

    /// What may follow `-G`, or `-P`, within the group that is named so far.
    fn unencoded_names(&mut self, path: &[String], property: bool) -> Result<Vec<String>> {
        let (groups, properties) = self.known_names()?;
        let names = if property {
            properties
        } else {
            groups.iter().map(ToString::to_string).collect()
        };
        let prefix: String = path.iter().map(|level| format!("{level}/")).collect();
        let leaves = names
            .iter()
            .filter_map(|it| it.strip_prefix(&prefix))
            .filter(|it| !it.contains('/'));
        let decoded = leaves.filter_map(|leaf| smf_model::percent_decode(leaf).ok());
        Ok(words(
            decoded.map(|name| quote_if_needed(&name).into_owned()),
        ))
    }

    /// What may follow the name of a property: `=`, its type, and its template's choices.
    fn values(&mut self, typed: &PartialCommand<'_>) -> Result<Vec<String>> {
        let (path, rest) = match typed.operands {
            [name, rest @ ..] if typed.path.is_empty() => (name.text.clone(), rest),
            rest => (typed.path.join("/"), rest),
        };
        let may_be_typed = match (typed.verb, rest) {
            _ if !typed.path.is_empty() => false,
            (Verb::SetProperty, []) => return Ok(words(["="])),
            (Verb::SetProperty, [_]) | (Verb::AddValue, []) => true,
            _ => false,
        };
        let Some((group, name)) = path
            .parse::<GroupName>()
            .map_err(Error::invalid_name)?
            .as_property()
        else {
            return Ok(Vec::new());
        };
        let groups = self.visible_groups()?;
        let present = groups.property(group.as_str(), name.as_str());
        let quoted = |values: &[String]| words(values.iter().map(|value| quote_if_needed(value)));
        if typed.verb == Verb::DeleteValues {
            return Ok(quoted(present.map_or(&[], |it| &it.values)));
        }
        let templates = self.templates(&groups);
        let pattern = templates.property(
            &group,
            groups.group(group.as_str()).map(|it| it.kind.as_str()),
            &name,
        );
        let kind = present
            .map(|it| it.kind)
            .or(pattern.and_then(|it| it.kind()));
        let mut offers = quoted(&pattern.map(|it| it.choices()).unwrap_or_default());
        if kind == Some(ValueType::Boolean) {
            offers.extend(words([true, false]));
        }
        let kinds = ValueType::ALL
            .iter()
            .filter(|it| may_be_typed && kind.is_none_or(|kind| kind == **it));
        offers.extend(kinds.map(|kind| format!("{kind}: ")));
        Ok(offers)
    }
}

fn transitions() -> Vec<String> {
    let states = InstanceState::ALL
        .iter()
        .map(|state| state.as_str())
        .chain(["all"]);
    let events = states.flat_map(|state| ["", "to-", "from-"].map(|way| format!("{way}{state}")));
    words(events.filter(|event| smf_model::notification::event_groups(event).is_ok()))
}
