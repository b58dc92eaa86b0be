//! The command line of `zonename`.

/// The options and operands.
pub fn command() -> clap::Command {
    sundog_cli::command("zonename")
        .about("Print the name of the current zone; on the host, 'global'")
        .arg(
            clap::Arg::new("ip-type")
                .short('t')
                .action(clap::ArgAction::SetTrue)
                .help("Print its IP type instead: exclusive or shared"),
        )
}
