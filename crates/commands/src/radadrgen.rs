//! The command line of `radadrgen`.

use std::path::PathBuf;

use clap::builder::PossibleValue;
use clap::{Arg, ArgAction, Command, value_parser};

/// The options and operands.
pub fn command() -> Command {
    let flag = |name, short| Arg::new(name).short(short).action(ArgAction::SetTrue);
    // Solaris's bindings are known so that they can be refused by name.
    let bindings = ["c", "java", "python"].map(|it| PossibleValue::new(it).hide(true));
    let languages = ["man", "openapi"]
        .map(PossibleValue::new)
        .into_iter()
        .chain(bindings);
    sundog_cli::command("radadrgen")
        .about("Check RAD interface documents, and write their descriptions")
        .override_usage("radadrgen [-kv] [-d directory] [-l man|openapi]... file...")
        .args([
            Arg::new("directory")
                .short('d')
                .value_name("directory")
                .value_parser(value_parser!(PathBuf))
                .requires("language")
                .help("Write there instead of in the current directory"),
            flag("keep", 'k')
                .requires("language")
                .help("Leave alone any file that exists"),
            Arg::new("language")
                .short('l')
                .value_name("language")
                .action(ArgAction::Append)
                .value_parser(Vec::from_iter(languages))
                .help("Write a reference page for each document, or one openapi.json for them all"),
            Arg::new("side").short('s').hide(true),
            flag("verbose", 'v').help("Print the name of each file that is written"),
            Arg::new("file")
                .required(true)
                .num_args(1..)
                .value_parser(value_parser!(PathBuf))
                .help("An interface document; without -l, it is only checked"),
        ])
}
