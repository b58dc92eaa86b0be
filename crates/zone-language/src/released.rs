//! The names of release 0.1.0, for the programs that were written against it.

#![allow(deprecated, missing_docs)]

use std::path::PathBuf;

use sundog_shell::{Subcommand, Table};
use zone_config::{ConfigSource, Edit, Source};

use crate::{GRAMMAR, Info, Statement, SyntaxError, statements};

#[deprecated = "use `Statement`"]
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Command {
    Edit {
        edit: Edit,
        force: bool,
    },
    Commit {
        dry_run: bool,
        quiet: bool,
    },
    Create {
        source: Source,
        force: bool,
    },
    Delete {
        force: bool,
    },
    Diff,
    Exit {
        force: bool,
    },
    Export {
        reimport: bool,
        file: Option<PathBuf>,
    },
    Help(Option<String>),
    Info(Info),
    Reload {
        name: &'static str,
        force: bool,
    },
    Verify {
        verbose: bool,
    },
}

#[deprecated = "use `Keyword`"]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Add,
    Cancel,
    Clear,
    Commit,
    Create,
    Delete,
    Diff,
    End,
    Exit,
    Export,
    Help,
    Info,
    Reload,
    Remove,
    Select,
    Set,
    Verify,
}

#[doc(hidden)]
#[deprecated = "use `GRAMMAR`"]
pub const SUBCOMMANDS: Table<Action> = Table(&[
    row("add", Action::Add),
    row("cancel", Action::Cancel),
    row("clear", Action::Clear),
    row("commit", Action::Commit),
    row("create", Action::Create),
    row("delete", Action::Delete),
    row("diff", Action::Diff),
    row("end", Action::End),
    row("exit", Action::Exit),
    row("export", Action::Export),
    row("help", Action::Help),
    row("info", Action::Info),
    row("reload", Action::Reload),
    row("remove", Action::Remove),
    row("revert", Action::Reload),
    row("select", Action::Select),
    row("set", Action::Set),
    row("verify", Action::Verify),
]);

/// The row of [`GRAMMAR`] that is called `name`, with another action.
const fn row(name: &'static str, action: Action) -> Subcommand<Action> {
    let mut index = 0;
    // `==` on text is not `const`.
    while !GRAMMAR.0[index].name.eq_ignore_ascii_case(name) {
        index += 1;
    }
    let current = &GRAMMAR.0[index];
    Subcommand {
        name,
        action,
        synopses: current.synopses,
        flags: current.flags,
        help: current.help,
    }
}

#[doc(hidden)]
#[deprecated = "use `statements`"]
pub fn parse(text: &str) -> impl Iterator<Item = Result<Command, SyntaxError>> + use<> {
    statements(text).map(|statement| command(statement?))
}

/// A statement that [`Command`] cannot hold is a syntax error.
fn command(statement: Statement) -> Result<Command, SyntaxError> {
    Ok(match statement {
        Statement::Edit { edit, force } => Command::Edit { edit, force },
        Statement::Commit { dry_run, quiet } => Command::Commit { dry_run, quiet },
        Statement::Create { source, force } => {
            let source = match source {
                ConfigSource::Default => Source::Default,
                ConfigSource::Blank => Source::Blank,
                ConfigSource::Template(name) => Source::Template(name),
                ConfigSource::Detached(zonepath) => Source::Detached(zonepath),
                _ => return Err(too_new("create")),
            };
            Command::Create { source, force }
        }
        Statement::Delete { force } => Command::Delete { force },
        Statement::Diff => Command::Diff,
        Statement::Exit { force } => Command::Exit { force },
        Statement::Export { reimport, file } => Command::Export { reimport, file },
        Statement::Help(topic) => Command::Help(topic),
        Statement::Info(request) => Command::Info(request),
        Statement::Reload { name, force } => Command::Reload { name, force },
        Statement::Verify { verbose } => Command::Verify { verbose },
    })
}

fn too_new(name: &str) -> SyntaxError {
    SyntaxError {
        problem: format!("{name}: this form is not supported"),
        usage: "Parse it with `zone_language::statements`.".to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_command_has_its_statements_options() {
        let text =
            "cancel; commit -n; create; create -Fb; create -t lx; create -a /z; delete -F; diff
            exit -F; export -r -f out; help set; info -a; revert; verify -v";
        let commands = parse(text).map(|it| format!("{:?}", it.unwrap()));
        let expected = Vec::from_iter(statements(text).map(|it| format!("{:?}", it.unwrap())));
        assert_eq!(Vec::from_iter(commands), expected);
        assert_eq!(expected.len(), 14);
        assert!(parse("frob").next().unwrap().is_err());
    }

    #[test]
    fn each_row_is_the_grammars() {
        assert_eq!(SUBCOMMANDS.0.len(), 18);
        for row in SUBCOMMANDS.0 {
            let current = GRAMMAR.find(row.name).unwrap();
            assert_eq!(format!("{row:?}"), format!("{current:?}"));
        }
    }
}
