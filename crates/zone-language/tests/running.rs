//! Statements run by a program, and in a dialogue.

use sundog_root::Root;
use tempfile::TempDir;
use zone_config::Dialect;
use zone_language::{Dialogue, Error, Input, Interpreter, batch, statements};
use zone_runtime::{ZoneEditor, ZoneManager};

const TWO_ATTRS: &str = "create -b
add attr; set name=a; set type=int; set value=1; end
add attr; set name=b; set type=int; set value=2; end
";

fn edit(root: &TempDir) -> ZoneEditor {
    let zones = ZoneManager::new(&Root::new(root).unwrap());
    zones.edit("web".parse().ok()).unwrap()
}

fn stored_attrs(root: &TempDir) -> Option<usize> {
    let editing = edit(root);
    Some(
        editing
            .session()
            .saved()?
            .config
            .global()
            .all("attr")
            .count(),
    )
}

#[test]
fn a_batch_stores_nothing_until_it_is_committed() {
    let root = TempDir::new().unwrap();
    let mut editing = edit(&root);
    let warnings = batch::run(
        &mut editing,
        &format!("{TWO_ATTRS}commit; info; exit\nfrob"),
    )
    .unwrap();
    assert_eq!(warnings, ["Subcommands that only print are passed over."]);
    batch::commit(&mut editing, true).unwrap();
    assert_eq!(stored_attrs(&root), None);
    batch::commit(&mut editing, false).unwrap();
    assert_eq!(stored_attrs(&root), Some(2));
}

#[test]
fn a_batch_stops_at_what_would_ask_or_act_at_once() {
    let root = TempDir::new().unwrap();
    let mut editing = edit(&root);
    batch::run(&mut editing, TWO_ATTRS).unwrap();
    batch::commit(&mut editing, false).unwrap();
    let mut third_line = |text| {
        let error = batch::run(&mut editing, &format!("# a comment\n\n{text}")).unwrap_err();
        assert_eq!(error.line, 3);
        error.source
    };
    assert!(matches!(third_line("create -b"), Error::Exists(_)));
    assert!(matches!(
        third_line("remove attr"),
        Error::RemovesSeveral(_)
    ));
    assert!(matches!(third_line("delete -F"), Error::NotInBatch));
    assert!(matches!(third_line("frob"), Error::Syntax(_)));
    assert_eq!(stored_attrs(&root), Some(2));
}

struct Person {
    answers: Vec<bool>,
    screen: String,
}

impl Dialogue for Person {
    fn input(&self) -> Input {
        Input::Prompt
    }

    fn confirm(&mut self, question: &str) -> Option<bool> {
        self.screen += &format!("{question}?\n");
        Some(self.answers.remove(0))
    }

    fn print(&mut self, text: &str) {
        self.screen += text;
    }

    fn warn(&mut self, warning: String) {
        self.screen += &format!("Warning: {warning}\n");
    }
}

#[test]
fn the_interpreter_asks_and_prints_through_the_dialogue() {
    let root = TempDir::new().unwrap();
    let mut interpreter = Interpreter::new(edit(&root), Dialect::Solaris);
    let mut person = Person {
        answers: vec![false, true],
        screen: String::new(),
    };
    let text = format!("{TWO_ATTRS}remove attr; commit; set autoboot=true; diff; remove attr");
    for statement in statements(&text) {
        interpreter.run(statement.unwrap(), &mut person).unwrap();
    }
    let question = "Are you sure you want to remove ALL 'attr' resources?";
    assert_eq!(
        person.screen,
        format!("{question}\n-autoboot: false\n+autoboot: true\n{question}\n")
    );
    assert_eq!(stored_attrs(&root), Some(2));
    interpreter.finish(&mut person).unwrap();
    assert_eq!(stored_attrs(&root), Some(0));
}
