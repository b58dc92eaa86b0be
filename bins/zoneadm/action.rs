//! A subcommand and its options as an [`Action`].

use anyhow::Result;
use clap::ArgMatches;
use zone_runtime::{Action, Boot, Profile};

/// A client may give a flag and its value as one argument, with a blank between.
pub(crate) fn text<'a>(options: &'a ArgMatches, id: &str) -> &'a str {
    options
        .get_one::<String>(id)
        .map_or("", |value| value.trim_start())
}

pub(crate) fn action(subcommand: &str, options: &ArgMatches) -> Result<Action> {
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
        _ => unreachable!("clap requires a subcommand that it knows"),
    })
}
