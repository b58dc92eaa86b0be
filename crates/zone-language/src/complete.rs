//! What Tab offers.

use sundog_shell::Completions;
use zone_config::{Editor, GLOBAL, Item, Kind, Property, ResourceType, Shape, template_names};

use crate::lexer::{Class, Token, lex, quote};
use crate::{GRAMMAR, Keyword, Statement, statements};

/// The ways to go on after `text`, in the scope that `editor` would be in by then. `zones` names the
/// zones that `create -t` could copy.
pub fn complete(
    text: &str,
    editor: Option<&Editor>,
    zones: impl FnOnce() -> Vec<String>,
) -> Completions {
    let mut lexed = lex(text);
    let mut tokens = lexed.commands.pop().unwrap_or_default();
    let begins = tokens.first().map_or(text.len(), |first| first.start);
    let partial = tokens.pop_if(|last| match last.class {
        Class::Word => text[last.start..] == last.text,
        class => class == Class::Unclosed,
    });
    let start = partial.map_or(text.len(), |partial| partial.start);
    let candidates = match tokens.split_first() {
        _ if lexed.ends_in_comment => Vec::new(),
        None => GRAMMAR.candidates().collect(),
        Some((name, rest)) => match GRAMMAR.find(&name.text) {
            None => Vec::new(),
            Some(found) if text[start..].starts_with('-') => found.flag_candidates().collect(),
            Some(found) if found.action == Keyword::Help && rest.is_empty() => topics(editor),
            Some(_) if rest.last().is_some_and(|last| last.text == "-t") => {
                [words(template_names()), words(zones())].concat()
            }
            Some(found) => (editor.zip(found.parse(rest).ok()))
                .map(|(editor, (_, rest))| {
                    operands(&after(editor, &text[..begins]), found.action, rest)
                })
                .unwrap_or_default(),
        },
    };
    Completions::matching(text, start, candidates)
}

/// The editor as the earlier commands on the line would leave it.
fn after(editor: &Editor, earlier: &str) -> Editor {
    let mut editor = editor.clone();
    for command in statements(earlier).flatten() {
        if let Statement::Edit { edit, .. } = command {
            let _ = editor.apply(&edit);
        }
    }
    editor
}

fn words(names: impl IntoIterator<Item = impl std::fmt::Display>) -> Vec<String> {
    names.into_iter().map(|name| format!("{name} ")).collect()
}

fn topics(editor: Option<&Editor>) -> Vec<String> {
    let scope = editor.map_or(&GLOBAL, |editor| editor.scope().kind());
    let types = GLOBAL.descendants().into_iter().map(|kind| kind.name);
    let mut topics = words(types.chain(scope.properties.iter().map(|it| it.name)));
    topics.extend(GRAMMAR.candidates());
    topics
}

fn operands(editor: &Editor, action: Keyword, tokens: &[Token]) -> Vec<String> {
    let (config, scope) = (editor.config(), editor.scope());
    let properties = || config.properties(scope.kind());
    let lists = || properties().filter(|it| it.shape != Shape::Single && !scope.kind().is_global());
    let is_set = |property: &&Property| !scope.explicit(property).is_empty();
    let present = || scope.children().iter().map(|child| child.kind().name);
    let name = |property: &Property| property.name;
    let Some((first, rest)) = tokens.split_first() else {
        return match action {
            Keyword::Add => words(
                config
                    .types(scope.kind())
                    .map(|it| it.name)
                    .chain(lists().map(name)),
            ),
            Keyword::Clear => words(properties().filter(is_set).map(name)),
            Keyword::Info => words(properties().map(name).chain(present())),
            Keyword::Remove => words(lists().filter(is_set).map(name).chain(present())),
            Keyword::Select => words(present()),
            Keyword::Set => properties().map(|it| format!("{}=", it.name)).collect(),
            _ => Vec::new(),
        };
    };
    if let (Keyword::Info | Keyword::Remove | Keyword::Select, Ok(kind)) =
        (action, scope.kind().child(&first.text))
    {
        return selector(editor, kind, rest);
    }
    let Ok(property) = editor.property(&first.text) else {
        return Vec::new();
    };
    match (action, rest) {
        (Keyword::Add, []) => suggestions(property, &[]),
        (Keyword::Remove, []) => values(property, scope.explicit(property)),
        (Keyword::Set, [mark]) if mark.class == Class::Mark('=') => {
            suggestions(property, scope.explicit(property))
        }
        _ => Vec::new(),
    }
}

/// The identifiers, properties or values that pick among the resources of a type.
fn selector(editor: &Editor, kind: &'static ResourceType, tokens: &[Token]) -> Vec<String> {
    let resources = || editor.scope().all(kind.name);
    if let [.., name, mark] = tokens
        && mark.class == Class::Mark('=')
    {
        let of =
            |property| resources().flat_map(move |it| values(property, &it.effective(property)));
        return kind.property(&name.text).into_iter().flat_map(of).collect();
    }
    let used = |property: &&Property| resources().any(|it| !it.explicit(property).is_empty());
    let names = kind
        .properties
        .iter()
        .filter(used)
        .map(|it| format!("{}=", it.name));
    let identifiers = resources().filter(|_| tokens.is_empty() && !kind.single);
    names
        .chain(identifiers.map(|it| format!("{} ", it.identifier())))
        .collect()
}

/// The property's keywords; for one that has none, its present value, to edit.
fn suggestions(property: &Property, present: &[Item]) -> Vec<String> {
    match (property.kind, property.kind.keywords()) {
        (Kind::Fields([("priv", _), ..]), _) => vec!["(priv=privileged,limit=".to_owned()],
        (_, keywords) if keywords.is_empty() && present.len() == 1 => values(property, present),
        (_, keywords) => words(keywords),
    }
}

fn values(property: &Property, items: &[Item]) -> Vec<String> {
    let written = |item: &Item| match item {
        Item::Text(text) => format!("{} ", quote(&property.kind.exact(text), false)),
        Item::Fields(_) => format!("{} ", crate::fields(property.kind, item)),
    };
    items
        .iter()
        .filter(|_| !property.secret)
        .map(written)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn offered(text: &str) -> String {
        let editor = after(
            &Editor::blank(),
            "add fs; set dir=\"/a b\"; set special=/x; set type=lofs; add options [ro,nosuid]; end",
        );
        let found = complete(text, Some(&editor), || vec!["SYSOP".into(), "web".into()]);
        found.candidates.join("|")
    }

    #[test]
    fn candidates_fit_the_place_and_the_scope() {
        for (text, expected) in [
            ("se", "select |set "),
            ("add capped", "capped-cpu |capped-memory "),
            ("set auto", "autoboot=|autoshutdown="),
            ("set ip-type=", "exclusive |shared "),
            ("set ip-type = s", "shared "),
            ("select ", "fs "),
            ("remove -F fs ", "0 |dir=|options=|special=|type="),
            ("select fs dir=\"/a", "\"/a b\" "),
            ("select fs 0; remove options ", "nosuid |ro "),
            ("add anet; add v", "vlan "),
            ("add anet; set mac-address=r", "random "),
            ("add rctl; set name=zone.cpu-s", "zone.cpu-shares "),
            ("create -t w", "web "),
            ("info --", "--json "),
            ("help ro", "rootzpool "),
            ("# se", ""),
            ("caf\u{e9} \u{e9}", ""),
        ] {
            assert_eq!(offered(text), expected, "{text}");
        }
    }
}
