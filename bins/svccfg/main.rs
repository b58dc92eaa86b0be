//! `svccfg`: import, export and modify service configurations.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::ArgMatches;
use smf_language::join_arguments;
use sundog_cli::{Console, FAILURE};
use sundog_commands::svccfg;
use sundog_shell::{Language, Script, run_arguments, run_script, run_stdin};

fn main() -> ExitCode {
    smf_client::on_delay(sundog_cli::notice);
    sundog_cli::run_completing(svccfg::command(), svccfg::complete, run)
}

fn run(options: &ArgMatches, console: &mut Console) -> anyhow::Result<u8> {
    let mut interpreter = svccfg::interpreter(options.get_one("zone").map(String::as_str))?;
    interpreter.set_verbose(options.get_flag("verbose"));
    let dry_run = options.get_flag("dry-run");
    if dry_run || options.get_flag("atomic") {
        interpreter.begin();
    }
    let file = options.get_one::<PathBuf>("file");
    let words = options.get_many::<String>("subcommand");
    let has_commands = file.is_some() || words.is_some();
    if let Some(operand) = options.get_one::<String>("select")
        && let Err(error) = interpreter.select(operand, has_commands)
    {
        interpreter.report(&error, None, console);
        return Ok(FAILURE);
    }
    let status = match (file, words) {
        (Some(file), _) => run_script(&mut interpreter, &Script::open(file)?, console),
        (None, Some(words)) => {
            let words: Vec<&str> = words.map(String::as_str).collect();
            run_arguments(&mut interpreter, &join_arguments(&words), console)
        }
        (None, None) => run_stdin(&mut interpreter, "svccfg", console)?,
    };
    match status {
        0 if dry_run => interpreter.show_uncommitted(console)?,
        0 => interpreter.commit()?,
        _ => {}
    }
    Ok(status)
}
