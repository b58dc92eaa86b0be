//! svcs: report the status of instances.

mod blame;
mod columns;
mod detail;
mod explain;
mod graph;
mod json;
mod list;
mod logs;
mod notifications;
mod show;
mod table;
mod unsupervised;
mod watch;

use std::process::ExitCode;

use clap::ArgMatches;
use clap::parser::ValueSource;
use smf_client::{Census, Survey};
use smf_model::{Candidates, Entity, Groups, InstanceFmri};
use smf_repository::{Query, View};
use sundog_cli::{Console, FAILURE, UsageError};
use sundog_commands::svcs;
use sundog_root::Root;
use zone_runtime::{Reach, Repository, Unmatched, Zones};

type Action = fn(&mut Report<'_>) -> anyhow::Result<()>;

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
struct Report<'a> {
    arguments: &'a ArgMatches,
    operands: Vec<String>,
    /// The zone whose turn it is.
    zone: Repository,
    unmatched: Unmatched,
    /// Under `-Z`, the listing so far.
    listing: Option<table::Listing>,
    /// Whether a block of `-l` or `-x` has been printed.
    has_block: bool,
    console: &'a mut Console,
    clock: show::Clock,
    failed: bool,
}

fn main() -> ExitCode {
    sundog_cli::run_completing(svcs::command(), svcs::complete, |arguments, console| {
        let action = mode(arguments)?;
        let reach = Reach::of(arguments.get_one("-z"), arguments.get_flag("-Z"));
        let mut others = Zones::new(&Root::from_environment()?).repositories(reach)?;
        let operands = arguments
            .get_many("operand")
            .into_iter()
            .flatten()
            .cloned()
            .collect();
        let mut report = Report {
            arguments,
            operands,
            zone: others.remove(0),
            unmatched: Unmatched::default(),
            listing: None,
            has_block: false,
            console,
            clock: show::Clock::default(),
            failed: false,
        };
        report.take_turn(action)?;
        for zone in others {
            report.zone = zone;
            report.take_turn(action)?;
        }
        report.complain_of_unmatched();
        table::finish(&mut report)?;
        Ok(if report.failed { FAILURE } else { 0 })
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

impl Report<'_> {
    fn has(&self, flag: &str) -> bool {
        self.arguments.get_flag(flag)
    }

    /// The plain survey of the operands, with processes if they are wanted.
    fn request(&self) -> Survey {
        Survey {
            processes: self.has("-p"),
            ..Survey::of(self.operands.clone())
        }
    }

    /// Takes a survey, and complains of the operands that match nothing.
    fn survey(&mut self, survey: Survey) -> anyhow::Result<Census> {
        let mut census = self.zone.client.survey(survey)?;
        if !census.supervised {
            unsupervised::allow_for(self, &mut census)?;
        }
        (census.instances.iter_mut()).for_each(|it| it.zone.clone_from(&self.zone.zone));
        let errors = census.matches.iter().filter_map(|it| it.as_ref().err());
        self.unmatched.narrow(errors.cloned().collect());
        if !self.has("-Z") {
            self.complain_of_unmatched();
        }
        Ok(census)
    }

    fn complain_of_unmatched(&mut self) {
        for error in std::mem::take(&mut self.unmatched).errors() {
            self.fail(error);
            self.console
                .suggest(|| self.zone.client.closest_entity(error));
        }
    }

    fn take_turn(&mut self, action: Action) -> anyhow::Result<()> {
        let outcome = action(self);
        self.failed |= (self.zone)
            .excuse(outcome, |it| self.console.warn(it))?
            .is_none();
        Ok(())
    }

    /// Parts a block of lines from the one before.
    fn begin_block(&mut self) {
        if std::mem::replace(&mut self.has_block, true) {
            self.console.line("");
        }
    }

    /// Takes a survey of every instance, with details.
    fn survey_all(&mut self) -> anyhow::Result<Census> {
        self.survey(Survey {
            everything: true,
            details: true,
            ..self.request()
        })
    }

    /// An entity's groups in a view, as far as the caller may read them.
    fn groups(&mut self, entity: &Entity, view: View) -> anyhow::Result<Groups> {
        let query = Query::new(vec![entity.to_string()], Candidates::InstancesFirst, view);
        let reading = self.zone.client.read(query)?.entities.remove(entity);
        Ok(reading.transpose()?.map(|it| it.groups).unwrap_or_default())
    }

    fn fail(&mut self, message: impl std::fmt::Display) {
        self.console.warn(message);
        self.failed = true;
    }
}

/// What the operands mean, each once, in their order.
fn matched(census: &Census) -> Vec<&Entity> {
    let mut seen = std::collections::HashSet::new();
    census
        .matches
        .iter()
        .flatten()
        .flatten()
        .filter(|entity| seen.insert(*entity))
        .collect()
}

fn matched_instances(census: &Census) -> impl Iterator<Item = &InstanceFmri> {
    matched(census).into_iter().filter_map(Entity::instance)
}
