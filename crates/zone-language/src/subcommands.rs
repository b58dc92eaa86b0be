//! The table of subcommands.

use sundog_shell::{Flag, Subcommand, Table};

/// Which subcommand a row of [`GRAMMAR`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "each is named for its subcommand")]
#[non_exhaustive]
pub enum Keyword {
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

const FORCE: Flag = Flag::switch("-F", "Do not ask first");

/// Every subcommand of zonecfg.
pub const GRAMMAR: Table<Keyword> = Table(&[
    Subcommand {
        name: "add",
        action: Keyword::Add,
        synopses: &["add RESOURCE", "add PROPERTY VALUE"],
        flags: &[],
        help: "Open a new resource, or add a value to a list\n\
               The resource is the scope until 'end' or 'cancel'.",
    },
    Subcommand {
        name: "cancel",
        action: Keyword::Cancel,
        synopses: &["cancel"],
        flags: &[],
        help: "Close the open resource and forget its changes",
    },
    Subcommand {
        name: "clear",
        action: Keyword::Clear,
        synopses: &["clear PROPERTY"],
        flags: &[],
        help: "Put a property back to its default",
    },
    Subcommand {
        name: "commit",
        action: Keyword::Commit,
        synopses: &["commit [-n] [-q]"],
        flags: &[
            Flag::switch("-n", "In live mode, only say what would be done"),
            Flag::switch("-q", "In live mode, do not say what is done"),
        ],
        help: "Verify the configuration and save it, or in live mode put it into effect\n\
               It is refused if another session has changed the zone since this one read it.",
    },
    Subcommand {
        name: "create",
        action: Keyword::Create,
        synopses: &["create [-F] [-b | -t TEMPLATE | -a DIR]"],
        flags: &[
            Flag::switch("-F", "Replace an existing configuration without asking"),
            Flag::switch("-b", "Start with no resources"),
            Flag::valued(
                "-t",
                "TEMPLATE",
                "Copy a template, another zone or a zone XML file",
            ),
            Flag::valued(
                "-a",
                "DIR",
                "Take the configuration of the detached zone in DIR",
            ),
        ],
        help: "Begin a new configuration\n\
               Without options it copies SYSdefault (exclusive IP and one anet), or the template named by\n\
               zonecfg/default_template of svc:/system/zones:default.",
    },
    Subcommand {
        name: "delete",
        action: Keyword::Delete,
        synopses: &["delete [-F]"],
        flags: &[Flag::switch(
            "-F",
            "Do not ask first, and delete even an installed zone's",
        )],
        help: "Delete the configuration, at once and for good\n\
               The zone's files are not touched.",
    },
    Subcommand {
        name: "diff",
        action: Keyword::Diff,
        synopses: &["diff"],
        flags: &[],
        help: "Show what a commit would change",
    },
    Subcommand {
        name: "end",
        action: Keyword::End,
        synopses: &["end"],
        flags: &[],
        help: "Check the open resource, keep it and close it",
    },
    Subcommand {
        name: "exit",
        action: Keyword::Exit,
        synopses: &["exit [-F]"],
        flags: &[Flag::switch(
            "-F",
            "Leave without asking even if the commit fails",
        )],
        help: "Commit any changes and leave\n\
               The end of the input does the same. To leave without saving, 'reload -F' first.",
    },
    Subcommand {
        name: "export",
        action: Keyword::Export,
        synopses: &["export [-r] [-f FILE]"],
        flags: &[
            Flag::switch("-r", "Let the commands replace a zone that exists"),
            Flag::valued("-f", "FILE", "Write to FILE"),
        ],
        help: "Write the commands that rebuild the configuration",
    },
    Subcommand {
        name: "help",
        action: Keyword::Help,
        synopses: &["help [SUBCOMMAND | RESOURCE | PROPERTY]"],
        flags: &[],
        help: "Explain a subcommand, a resource type or a property",
    },
    Subcommand {
        name: "info",
        action: Keyword::Info,
        synopses: &[
            "info [-a] [-i | -I] [--json] [RESOURCE [ID | PROPERTY=VALUE...]]",
            "info [--json] PROPERTY",
        ],
        flags: &[
            Flag::switch("-a", "Include the properties that are not set"),
            Flag::switch("-i", "Show resource identifiers, as at the prompt"),
            Flag::switch("-I", "Leave them out, as when run by arguments"),
            Flag::switch("--json", "Write JSON, with every value in effect"),
        ],
        help: "Show the current scope, or a part of it",
    },
    Subcommand {
        name: "reload",
        action: Keyword::Reload,
        synopses: &["reload [-F]"],
        flags: &[FORCE],
        help: "Forget the uncommitted changes and read the zone again",
    },
    Subcommand {
        name: "remove",
        action: Keyword::Remove,
        synopses: &[
            "remove [-F] RESOURCE [ID | PROPERTY=VALUE...]",
            "remove PROPERTY VALUE",
        ],
        flags: &[FORCE],
        help: "Remove a resource, or a value from a list\n\
               With no identifier or value, every resource of the type goes.",
    },
    Subcommand {
        name: "revert",
        action: Keyword::Reload,
        synopses: &["revert [-F]"],
        flags: &[FORCE],
        help: "The same as reload",
    },
    Subcommand {
        name: "select",
        action: Keyword::Select,
        synopses: &["select RESOURCE [ID | PROPERTY=VALUE...]"],
        flags: &[],
        help: "Open an existing resource\n\
               The identifier or the values must pick exactly one.",
    },
    Subcommand {
        name: "set",
        action: Keyword::Set,
        synopses: &["set PROPERTY=VALUE"],
        flags: &[],
        help: "Set a property of the current scope\n\
               A value is a word, \"quoted text\", a list [a,b] or fields (key=value,...).",
    },
    Subcommand {
        name: "verify",
        action: Keyword::Verify,
        synopses: &["verify [-v]"],
        flags: &[Flag::switch(
            "-v",
            "Also warn of devices and mounts that may hide one another",
        )],
        help: "Check the configuration without saving it",
    },
]);
