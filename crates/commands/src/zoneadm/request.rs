//! What a subcommand and its options ask of one zone.

use anyhow::{Context, Result, bail};
use clap::ArgMatches;
use zone_runtime::{AttachOptions, BootOptions, CloneOptions, InstallOptions, Operation, Profile};

/// What a subcommand asks of one zone.
#[derive(Debug)]
#[non_exhaustive]
pub enum Request {
    /// A change.
    Perform {
        /// Which.
        operation: Operation,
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
                operation: operation(subcommand, options)?,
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

fn operation(subcommand: &str, options: &ArgMatches) -> Result<Operation> {
    let path = |id| {
        options
            .contains_id(id)
            .then(|| std::path::absolute(text(options, id)))
            .transpose()
    };
    let profiles = || -> Result<_> {
        Ok(path("profile")?.map_or(Ok(Vec::new()), |it| Profile::read_all(&it))?)
    };
    let boot = || {
        let mut boot = BootOptions::default();
        let arguments = options
            .get_many::<String>("arguments")
            .into_iter()
            .flatten();
        boot.arguments = arguments.cloned().collect();
        (boot.writable, boot.wait) = (options.get_flag("writable"), options.get_flag("wait"));
        boot
    };
    Ok(match subcommand {
        "install" => {
            let mut install = InstallOptions::default();
            (install.source, install.profiles) = (path("source")?, profiles()?);
            Operation::Install(install)
        }
        "uninstall" => Operation::Uninstall,
        "ready" => Operation::Ready,
        "boot" => {
            let mut boot = boot();
            boot.arguments
                .extend(options.get_flag("single-user").then(|| "-s".into()));
            Operation::Boot(boot)
        }
        "halt" => Operation::Halt,
        "shutdown" => Operation::Shutdown {
            reboot: options.get_flag("reboot").then(boot),
        },
        "reboot" => Operation::Reboot(boot()),
        "clone" => {
            let mut clone = CloneOptions::new(text(options, "source").parse()?);
            clone.profiles = profiles()?;
            Operation::Clone(clone)
        }
        "move" => Operation::Move(text(options, "zonepath").into()),
        "rename" => Operation::Rename(text(options, "name").parse()?),
        "detach" => Operation::Detach,
        "attach" => {
            let mut attach = AttachOptions::default();
            attach.force = options.get_flag("force");
            Operation::Attach(attach)
        }
        "mark" => Operation::MarkIncomplete,
        "mount" => Operation::Mount,
        "unmount" => Operation::Unmount,
        "apply" => Operation::Apply {
            dry_run: options.get_flag("dry-run"),
        },
        "sysboot" => Operation::SystemBoot,
        "syscheck" => Operation::SystemCheck,
        "sysstop" => Operation::SystemStop,
        _ => bail!("'{subcommand}' does not act on one zone"),
    })
}
