//! What a subcommand and its options ask of one zone.

use anyhow::{Context, Result, bail};
use clap::ArgMatches;
use zone_runtime::{Action, Boot, Profile};

/// What a subcommand asks of one zone.
#[derive(Debug)]
#[non_exhaustive]
pub enum Request {
    /// A change.
    Perform {
        /// Which.
        action: Action,
        /// Whether to say nothing of it.
        quiet: bool,
    },
    /// A check that the zone can boot.
    Verify {
        /// Whether to mention the settings that are enforced too.
        verbose: bool,
    },
    /// The configuration that detaching it would leave.
    Describe,
}

impl Request {
    /// From the subcommand that [`command`](super::command) matched. It reads the profiles that the
    /// options name.
    pub fn new(subcommand: &str, options: &ArgMatches) -> Result<Request> {
        Ok(match subcommand {
            "verify" => Request::Verify {
                verbose: options.get_flag("verbose"),
            },
            "detach" if options.get_flag("dry-run") => Request::Describe,
            _ => Request::Perform {
                action: action(subcommand, options)?,
                quiet: subcommand == "apply" && options.get_flag("quiet"),
            },
        })
    }

    /// From a subcommand and the words after it, for a caller who cannot be asked to confirm.
    pub fn parse(subcommand: &str, words: &[String]) -> Result<Request> {
        let words = ["zoneadm", subcommand]
            .into_iter()
            .chain(words.iter().map(String::as_str));
        let arguments = match super::command().try_get_matches_from(words) {
            Ok(arguments) => arguments,
            Err(error) => {
                let message = error.to_string();
                let message = message.strip_prefix("error: ").unwrap_or(&message);
                bail!("{}", message.trim_end());
            }
        };
        let options = (arguments.subcommand_matches(subcommand)).context("no such subcommand")?;
        if subcommand == "uninstall" && !options.get_flag("force") {
            bail!("there is nobody to ask, so give -F");
        }
        Request::new(subcommand, options)
    }
}

/// A client may give a flag and its value as one argument, with a blank between.
fn text<'a>(options: &'a ArgMatches, id: &str) -> &'a str {
    options
        .get_one::<String>(id)
        .map_or("", |value| value.trim_start())
}

fn action(subcommand: &str, options: &ArgMatches) -> Result<Action> {
    let path = |id| {
        options
            .contains_id(id)
            .then(|| std::path::absolute(text(options, id)))
            .transpose()
    };
    let profiles =
        || -> Result<_> { Ok(path("profile")?.map_or(Ok(Vec::new()), |it| Profile::read(&it))?) };
    let boot = || Boot {
        arguments: options
            .get_many("arguments")
            .into_iter()
            .flatten()
            .cloned()
            .collect(),
        writable: options.get_flag("writable"),
        wait: options.get_flag("wait"),
    };
    Ok(match subcommand {
        "install" => Action::Install {
            source: path("source")?,
            profiles: profiles()?,
        },
        "uninstall" => Action::Uninstall,
        "ready" => Action::Ready,
        "boot" => {
            let mut boot = boot();
            boot.arguments
                .extend(options.get_flag("single-user").then(|| "-s".into()));
            Action::Boot(boot)
        }
        "halt" => Action::Halt,
        "shutdown" => Action::Shutdown {
            reboot: options.get_flag("reboot").then(boot),
        },
        "reboot" => Action::Reboot(boot()),
        "clone" => Action::Clone {
            source: text(options, "source").parse()?,
            profiles: profiles()?,
        },
        "move" => Action::Move(text(options, "zonepath").into()),
        "rename" => Action::Rename(text(options, "name").parse()?),
        "detach" => Action::Detach,
        "attach" => Action::Attach {
            force: options.get_flag("force"),
        },
        "mark" => Action::MarkIncomplete,
        "mount" => Action::Mount,
        "unmount" => Action::Unmount,
        "apply" => Action::Apply {
            dry_run: options.get_flag("dry-run"),
        },
        "sysboot" => Action::SystemBoot,
        "syscheck" => Action::SystemCheck,
        "sysstop" => Action::SystemStop,
        _ => bail!("'{subcommand}' does not act on one zone"),
    })
}
