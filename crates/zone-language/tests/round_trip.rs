//! Whatever is exported reads back to the same configuration, in both dialects; so does what is stored.
//!
//! Configurations are grown from random edits of every property in the schema. The edits that the
//! editor refuses, and those that would leave a configuration that does not verify, are dropped.

use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::strategy::ValueTree;
use proptest::test_runner::{Config as Runner, RngSeed};
use sundog_root::Root;
use zone_config::{
    Config, ConfigSession, ConfigSource, Dialect, Edit, Editor, GLOBAL, Item, Kind, Property,
    ResourceType, Selector, Shape, Store,
};
use zone_language::{Statement, export, statements};

/// Between them these fit every kind of value.
const SAMPLES: &str = "0 1 7 100 1000 1-4 0.29 1.5 64m 1100M 1073741825 3G /a /a/%{zonename} /x%%y \
    net0 net%{id} solaris-kz tank/a tank/b 10.0.0.1 10.0.0.2/24 fe80::1/10 2:8:20:A:b:c fa:16 c9 \
    ffff 2100000000000001 dev:/dev/sda file:///a,b svc:/a:b svc:/c FSS -proc_info";

fn awkward() -> impl Strategy<Value = String> {
    let pieces = [
        "a", "/", "=", ";", "#", " ", "\t", "[", "]", "(", ")", ",", "\\", "'", "-F", "%",
        "\u{e9}", "end",
    ];
    prop::collection::vec(prop::sample::select(pieces.to_vec()), 0..5).prop_map(|it| it.concat())
}

/// The random choices behind one value.
type Dice = (Index, String);

fn candidates(kind: Kind, (index, awkward): &Dice) -> Vec<Item> {
    if let Kind::Fields(fields) = kind {
        let field = |&(key, kind): &(&str, Kind)| {
            let words = match kind {
                Kind::Number(..) => vec!["0", "50", "300", "2147483648"],
                _ => kind.keywords(),
            };
            let value = words.get(index.index(12) % words.len().max(1)).copied();
            (key.to_owned(), value.unwrap_or(awkward).to_owned())
        };
        return vec![Item::Fields(fields.iter().map(field).collect())];
    }
    let path = format!("/{awkward}");
    let mut words = Vec::from_iter(SAMPLES.split(' ').chain(kind.keywords()));
    let turn = index.index(words.len());
    words.rotate_left(turn);
    let first = if index.index(1000) % 3 == 0 {
        vec![]
    } else {
        vec![&**awkward, &path]
    };
    let keyword = Some(kind.keywords())
        .filter(|all| !all.is_empty())
        .map(|all| *index.get(&all));
    keyword
        .filter(|_| awkward.len() < 3)
        .into_iter()
        .chain(first)
        .chain(words)
        .map(Item::from)
        .collect()
}

/// Gives the property the first candidate that it takes.
fn assign(editor: &mut Editor, property: &Property, dice: &Dice) {
    let name = || property.name.to_owned();
    candidates(property.kind, dice).into_iter().any(|item| {
        let edit = match (property.shape, dice.0.index(1000) % 4) {
            (Shape::Single, _) | (_, 0) => Edit::Set(name(), vec![item]),
            (_, 1) => Edit::Set(name(), vec![item.clone(), item]),
            _ => Edit::Append(name(), vec![item]),
        };
        editor.apply(&edit).is_ok()
    });
}

/// Adds or changes a resource of a type, with what it requires and a few other properties.
fn visit(editor: &mut Editor, kind: &ResourceType, add: bool, dice: &[Dice]) {
    let name = || kind.name.to_owned();
    let open = if add {
        Edit::Add(name())
    } else {
        Edit::Select(name(), Selector::Identifier(0))
    };
    if editor.apply(&open).is_err() {
        return;
    }
    let required = kind.properties.iter().filter(|it| add && it.required);
    for (property, dice) in required.zip(dice.iter().cycle()) {
        assign(editor, property, dice);
    }
    for pair in dice.windows(2) {
        assign(editor, pair[0].0.get(kind.properties), &pair[1]);
    }
    if !kind.children.is_empty() && dice.len() > 2 {
        visit(editor, dice[2].0.get(kind.children), true, &dice[1..]);
    }
    if editor.apply(&Edit::End).is_err() {
        editor.apply(&Edit::Cancel).unwrap();
    }
}

fn configuration() -> impl Strategy<Value = Config> {
    let dice = prop::collection::vec((any::<Index>(), awkward()), 1..5);
    prop::collection::vec((0..10u8, any::<Index>(), dice), 0..40).prop_map(|steps| {
        let mut editor = Editor::blank();
        for (action, which, dice) in steps {
            let mut trial = editor.clone();
            let kind = which.get(GLOBAL.children);
            match action {
                0..=2 => assign(&mut trial, which.get(&GLOBAL.properties[1..]), &dice[0]),
                3 => drop(trial.apply(&Edit::Remove(kind.name.into(), Selector::Identifier(0)))),
                _ => visit(&mut trial, kind, action > 4, &dice),
            }
            if trial.config().verify().is_ok() {
                editor = trial;
            }
        }
        editor.config().clone()
    })
}

/// The edits of an export.
fn edits(text: &str) -> impl Iterator<Item = Edit> {
    assert!(
        text.lines().all(|line| !zone_language::continues(line)),
        "{text}"
    );
    statements(text).skip(1).map(move |command| match command {
        Ok(Statement::Edit { edit, .. }) => edit,
        other => panic!("{other:?} in\n{text}"),
    })
}

fn seeded(cases: u32) -> Runner {
    Runner {
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        ..Runner::with_cases(cases)
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn an_export_reads_back(config in configuration()) {
        for dialect in [Dialect::Solaris, Dialect::Illumos] {
            let text = export(&config, dialect, false);
            let mut editor = Editor::blank();
            for edit in edits(&text) {
                editor.apply(&edit).unwrap_or_else(|error| panic!("{edit:?}: {error}\n{text}"));
            }
            prop_assert!(*editor.config() == config, "{}\n{}", text, export(editor.config(), dialect, false));
        }
    }

    #[test]
    fn no_text_panics_the_parser_or_completion(words in prop::collection::vec(awkward(), 0..6), pick: Index) {
        let start = pick.get(&["set ", "add fs;add options ", "select fs ", "info ", "create -", "\"", ""]);
        let text = format!("{start}{}", words.join(*pick.get(&[" ", "\n", "\""])));
        statements(&text).for_each(drop);
        let found = zone_language::complete(&text, Some(&Editor::blank()), Vec::new);
        prop_assert!(text.is_char_boundary(found.start));
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn what_is_stored_reads_back(config in configuration()) {
        let directory = tempfile::tempdir().unwrap();
        let root = Root::new(directory.path()).unwrap();
        let users = config.global().all("admin").filter_map(|admin| admin.text("user"));
        std::fs::create_dir(root.join("etc")).unwrap();
        std::fs::write(root.join("etc/passwd"), String::from_iter(users.map(|it| it + ":x\n"))).unwrap();

        let open = || ConfigSession::open(Store::new(&root), "z".parse().ok()).unwrap();
        let mut session = open();
        session.create_from(&ConfigSource::Blank).unwrap();
        edits(&export(&config, Dialect::Solaris, false)).for_each(|edit| session.apply(&edit).unwrap());
        session.commit().unwrap();
        let again = open();
        prop_assert!(again.editor().unwrap().config() == session.editor().unwrap().config());
    }
}

#[test]
fn the_generator_reaches_every_resource_type() {
    let mut runner = proptest::test_runner::TestRunner::new(seeded(1));
    let mut missing = BTreeSet::from_iter(GLOBAL.descendants().iter().skip(1).map(|it| it.name));
    for _ in 0..300 {
        let config = configuration().new_tree(&mut runner).unwrap().current();
        let text = export(&config, Dialect::Solaris, false);
        missing.retain(|kind| !text.contains(&format!("add {kind}\n")));
        if missing.is_empty() {
            return;
        }
    }
    panic!("never generated: {missing:?}");
}
