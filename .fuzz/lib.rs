//! What several targets need.

use std::path::PathBuf;
use std::sync::LazyLock;

use sundog_root::Root;
use tempfile::TempDir;
use zone_config::{Config, Dialect, Editor};
use zone_language::{Statement, export, statements};

static SCRATCH: LazyLock<TempDir> = LazyLock::new(|| TempDir::new().unwrap());

/// A root that has not been set up.
pub fn root() -> Root {
    Root::new(SCRATCH.path().join("root")).unwrap()
}

/// Puts an input in a file, for the parsers that take a path.
pub fn file(name: &str, contents: &[u8]) -> PathBuf {
    let path = SCRATCH.path().join(name);
    std::fs::write(&path, contents).unwrap();
    path
}

/// Checks that a zone which verifies is rebuilt by its export, in both dialects.
pub fn check_export(config: &Config) {
    if config.verify().is_err() {
        return;
    }
    for dialect in [Dialect::Solaris, Dialect::Illumos] {
        let text = export(config, dialect, false);
        let mut editor = Editor::blank();
        for statement in statements(&text).skip(1) {
            match statement {
                Ok(Statement::Edit { edit, .. }) => editor.apply(&edit).expect(&text),
                other => panic!("{other:?} in\n{text}"),
            }
        }
        assert_eq!(export(editor.config(), dialect, false), text);
    }
}
