//! svcs: report the status of instances.

mod blame;
mod columns;
mod detail;
mod explain;
mod format;
mod graph;
mod list;
mod logs;
mod notifications;
mod table;
mod watch;

use std::process::ExitCode;

use clap::ArgMatches;
use clap::parser::ValueSource;
use smf_client::{Diagnosis, StatusQuery, StatusReport};
use sundog_cli::{Console, FAILURE, UsageError};
use sundog_commands::svcs;
use sundog_root::Root;
use zone_runtime::{Repository, Unmatched, ZoneManager, ZoneSelector};

const DAEMON_DIED: &str =
    "svc-startd has died: states are as it left them, and nothing is supervised.";

type Action = fn(&mut Svcs<'_>) -> anyhow::Result<()>;

/// Each mode's flag, the other flags that it takes, and what it does. The first that is given applies.
const MODES: &[(&str, &str, Action)] = &[
    ("tree", "-D", graph::tree),
    ("dot", "-D", graph::dot),
    ("watch", "json", watch::states),
    ("blame", "", blame::starts),
    ("-x", "-v -L json", explain::states),
    ("-l", "-v -p json", detail::instances),
    ("-L", "-v follow", logs::show),
    ("-n", "json", notifications::show),
    ("-d", "-a -H -o -p -s -S -v json", list::dependencies),
    ("-D", "-a -H -o -p -s -S -v json", list::dependents),
];
const LISTING: (&str, &str, Action) =
    ("a listing", "-a -H -o -p -R -s -S -v json", list::instances);

/// One run of the command.
struct Svcs<'a> {
    arguments: &'a ArgMatches,
    operands: Vec<String>,
    /// The zone that is being reported on.
    zone: Repository,
    unmatched: Unmatched,
    /// Under `-Z`, the listing so far.
    listing: Option<table::Listing>,
    /// Whether a block of `-l` or `-x` has been printed.
    has_block: bool,
    console: &'a mut Console,
    clock: format::Clock,
    failed: bool,
}

fn main() -> ExitCode {
    smf_client::on_delay(sundog_cli::notice);
    sundog_cli::run_completing(svcs::command(), svcs::complete, |arguments, console| {
        let action = mode(arguments)?;
        let selector = ZoneSelector::of(arguments.get_one("-z"), arguments.get_flag("-Z"));
        let mut others = ZoneManager::new(&Root::from_environment()?).repositories(selector)?;
        let operands = arguments.get_many("operand").unwrap_or_default();
        let mut svcs = Svcs {
            arguments,
            operands: operands.cloned().collect(),
            zone: others.remove(0),
            unmatched: Unmatched::default(),
            listing: None,
            has_block: false,
            console,
            clock: format::Clock::default(),
            failed: false,
        };
        svcs.run_in_zone(action)?;
        for zone in others {
            svcs.zone = zone;
            svcs.run_in_zone(action)?;
        }
        svcs.complain_of_unmatched();
        table::finish(&mut svcs)?;
        Ok(if svcs.failed { FAILURE } else { 0 })
    })
}

fn mode(arguments: &ArgMatches) -> Result<Action, UsageError> {
    let typed = |id: &str| arguments.value_source(id) == Some(ValueSource::CommandLine);
    let spelled = |id: &str| {
        if id.starts_with('-') || id.contains(' ') {
            id.to_owned()
        } else {
            format!("--{id}")
        }
    };
    let &(mode, takes, action) = MODES
        .iter()
        .find(|(flag, ..)| typed(flag))
        .unwrap_or(&LISTING);
    let fits = |id: &str| {
        id == mode
            || ["operand", "-z", "-Z"].contains(&id)
            || takes.split(' ').any(|taken| taken == id)
    };
    if let Some(stray) = arguments
        .ids()
        .map(clap::Id::as_str)
        .find(|id| typed(id) && !fits(id))
    {
        return Err(UsageError(format!(
            "{} does not go with {}",
            spelled(stray),
            spelled(mode)
        )));
    }
    if matches!(mode, "-l" | "-d" | "-D") && !typed("operand") {
        return Err(UsageError(format!("{mode} needs an FMRI or a pattern")));
    }
    if matches!(mode, "-l" | "-x") && typed("json") && typed("-Z") {
        return Err(UsageError(format!("-Z does not go with {mode} --json")));
    }
    // JSON always has every member, and following always prints contents.
    for (flag, idle) in [
        ("json", "-o"),
        ("json", "-H"),
        ("json", "-v"),
        ("json", "-L"),
        ("follow", "-v"),
    ] {
        if typed(flag) && typed(idle) {
            return Err(UsageError(format!("{idle} does not go with --{flag}")));
        }
    }
    Ok(action)
}

impl Svcs<'_> {
    fn has(&self, flag: &str) -> bool {
        self.arguments.get_flag(flag)
    }

    /// The plain query for the operands, with processes if they are wanted.
    fn query(&self) -> StatusQuery {
        let mut query = StatusQuery::of(self.operands.clone());
        query.processes = self.has("-p");
        query
    }

    /// Asks about every instance, with details.
    fn diagnose(&mut self) -> anyhow::Result<Diagnosis> {
        let report = self.status(self.query().with_everything())?;
        Ok(Diagnosis::new(report, &|path| {
            self.zone.files.has(path).unwrap_or(false)
        }))
    }

    /// Asks, and complains of the operands that match nothing.
    fn status(&mut self, query: StatusQuery) -> anyhow::Result<StatusReport> {
        let mut status = self.zone.client.status(query)?;
        // A daemon that was stopped leaves no record, and nothing running.
        if !status.supervised && status.instances.iter().any(|it| it.since.is_some()) {
            // Some clients read standard error as part of a plain listing.
            if self.has("-p") || self.console.is_terminal() {
                self.console.warn(DAEMON_DIED);
            }
            if self.has("-p") {
                smf_daemon::add_unattended_processes(&mut self.zone.client, &mut status)?;
            }
        }
        (status.instances.iter_mut()).for_each(|it| it.zone.clone_from(&self.zone.zone));
        let errors = status.matches.iter().filter_map(|it| it.as_ref().err());
        self.unmatched.narrow(errors.cloned().collect());
        if !self.has("-Z") {
            self.complain_of_unmatched();
        }
        Ok(status)
    }

    fn complain_of_unmatched(&mut self) {
        for error in std::mem::take(&mut self.unmatched).errors() {
            self.fail(error);
            self.console
                .suggest(|| self.zone.client.closest_entity(error));
        }
    }

    fn run_in_zone(&mut self, action: Action) -> anyhow::Result<()> {
        let outcome = action(self);
        self.failed |= (self.zone)
            .continue_on_error(outcome, |it| self.console.warn(it))?
            .is_none();
        Ok(())
    }

    /// Separates a block of lines from the one before.
    fn begin_block(&mut self) {
        if std::mem::replace(&mut self.has_block, true) {
            self.console.line("");
        }
    }

    fn fail(&mut self, message: impl std::fmt::Display) {
        self.console.warn(message);
        self.failed = true;
    }
}
