//! The command line of `svcs`.

use clap::{Arg, ArgAction, Command};
use sundog_cli::{CompletionContext, Offer};

const USAGE: &str =
    "svcs [-aHpv] [-Z | -z zone] [-o col[,col]...] [-R restarter]... [-sS col]... [--json] [FMRI | pattern]...
       svcs {-d | -D} [-Hpv] [-Z | -z zone] [-o col[,col]...] [-sS col]... [--json] {FMRI | pattern}...
       svcs -l [-pv] [-Z | -z zone] [--json] {FMRI | pattern}...
       svcs -x [-Lv] [-Z | -z zone] [--json] [FMRI | pattern]...
       svcs -L [--follow | [-v] [-Z | -z zone]] [FMRI | pattern]...
       svcs -n [-z zone] [--json] [FMRI | pattern]...
       svcs {--tree | --dot} [-D] [-z zone] [FMRI | pattern]...
       svcs {--watch [--json] | --blame} [-z zone] [FMRI | pattern]...";

const COLUMNS: &str = "Columns:
  ASTATE  Auxiliary state: the cause of the last transition
  CTID    Contract id
  DESC    Common name
  FMRI    Full name
  INST    Instance name
  LRUN    Last run of a periodic or scheduled method
  N       Next state, as one character
  NRUN    Next run of a periodic or scheduled method
  NSTA    Next state, abbreviated
  NSTATE  Next state
  S       State, as one character
  SCOPE   Scope: localhost
  SN      State and next state, as two characters
  STA     State, abbreviated
  STATE   State; * marks a transition
  STIME   When the state was entered
  SVC     Service name
  ZONE    Zone name";

/// The options and operands.
pub fn command() -> Command {
    let flag = |letter: char, id| Arg::new(id).short(letter).action(ArgAction::SetTrue);
    let long = |name| Arg::new(name).long(name).action(ArgAction::SetTrue);
    let repeated = |letter: char, id, value| {
        Arg::new(id)
            .short(letter)
            .value_name(value)
            .action(ArgAction::Append)
    };
    sundog_cli::command("svcs")
        .about("Report the status of services")
        .override_usage(USAGE)
        .after_help(COLUMNS)
        .args([
            flag('a', "-a").help("List disabled and incomplete instances too"),
            flag('d', "-d").help("List the instances that the operands depend on"),
            flag('D', "-D").help("List the instances that depend on the operands"),
            flag('H', "-H").help("Print no header"),
            flag('l', "-l").help("Print all that is known of each instance"),
            flag('L', "-L").help("Print the path of each log; with -v, its contents; with -x, its last lines"),
            flag('n', "-n").help("Print notification parameters"),
            Arg::new("-o").short('o').value_name("col[,col]...").help("Print these columns, unsorted unless -s or -S is given"),
            flag('p', "-p").help("List each instance's processes"),
            repeated('R', "-R", "restarter").help("Add the instances that have this restarter"),
            repeated('s', "-s", "col").help("Sort by this column"),
            repeated('S', "-S", "col").help("Sort by this column, in reverse"),
            flag('v', "-v").help("Print more: further columns; with -l, application properties; with -x, paths and impact"),
            flag('x', "-x").help("Explain states; with no operands, the root causes of whatever is wrong"),
            Arg::new("-z").short('z').value_name("zone").help("Report on this running zone"),
            flag('Z', "-Z").conflicts_with_all(["-z", "watch", "blame", "tree", "dot", "-n"]).help("Report on every running zone, with a ZONE column"),
            long("blame").help("Print what each start took, and the chain of starts that ended last"),
            long("dot").help("Print the dependency graph for Graphviz"),
            long("follow").conflicts_with_all(["-z", "-Z"]).help("With -L, go on printing what is added to the logs"),
            long("json").help("Print JSON"),
            long("tree").help("Draw dependencies, or with -D dependents, with their states"),
            long("watch").help("Print each change of state as it happens"),
            Arg::new("usage").short('?').action(ArgAction::Help).help("Print this help"),
            Arg::new("operand")
                .value_name("FMRI | pattern")
                .action(ArgAction::Append)
                .help("An instance or a service, an abbreviation, or a glob"),
        ])
}

/// What Tab offers beyond what [`command`] says.
pub fn complete(context: &CompletionContext) -> anyhow::Result<Vec<Offer>> {
    let columns = COLUMNS.lines().skip(1);
    let columns = columns.filter_map(|line| line.split_whitespace().next());
    match &*context.argument {
        // Either case will do, so the one that has been begun is kept.
        "-o" | "-s" | "-S" if context.word.starts_with(char::is_uppercase) => {
            Ok(Offer::words(columns))
        }
        "-o" | "-s" | "-S" => Ok(Offer::words(columns.map(str::to_lowercase))),
        "-z" => sundog_complete::running_zones(),
        "-R" | "operand" => sundog_complete::instances_where(context, |_| true),
        _ => Ok(Vec::new()),
    }
}
