//! Items of release 0.1 that have successors. Each is an adapter, and nothing in the crate uses it.

#![allow(deprecated, missing_docs)]

use smf_model::InstanceFmri;
use sundog_root::Root;

use crate::supervisor::{Outcome, Supervisor};
use crate::{DaemonOptions, Error, ExitReason};

#[deprecated = "use `DaemonOptions`"]
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub without_cgroups: bool,
    pub echo_logs: bool,
    pub milestone: Option<String>,
}

#[deprecated = "use `ExitReason`"]
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ending {
    Stopped,
    EssentialFailed(InstanceFmri),
    Upgrade,
}

#[deprecated = "use `run`"]
pub struct Daemon<'a>(Supervisor<'a>);

impl<'a> Daemon<'a> {
    pub fn start(
        root: &Root,
        options: &Options,
        report: &'a mut dyn FnMut(&str),
    ) -> Result<Daemon<'a>, Error> {
        Supervisor::start(root, &successor(options), report).map(Daemon)
    }

    pub fn run(self) -> Ending {
        ending(self.0.run())
    }
}

fn successor(options: &Options) -> DaemonOptions {
    DaemonOptions {
        without_cgroups: options.without_cgroups,
        echo_logs: options.echo_logs,
        milestone: options.milestone.clone(),
        ..DaemonOptions::default()
    }
}

fn ending(outcome: Outcome) -> Ending {
    match outcome {
        Outcome::Exit(ExitReason::Stopped) => Ending::Stopped,
        Outcome::Exit(ExitReason::EssentialFailed(fmri)) => Ending::EssentialFailed(fmri),
        Outcome::Upgrade => Ending::Upgrade,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn options_and_endings_keep_their_meanings() {
        let options = successor(&Options {
            without_cgroups: true,
            echo_logs: false,
            milestone: Some("none".into()),
        });
        assert!(options.without_cgroups && !options.echo_logs && !options.detached);
        assert_eq!(options.milestone.as_deref(), Some("none"));
        let web: InstanceFmri = "web:default".parse().unwrap();
        let failed = Outcome::Exit(ExitReason::EssentialFailed(web.clone()));
        assert_eq!(ending(failed), Ending::EssentialFailed(web));
        assert_eq!(ending(Outcome::Exit(ExitReason::Stopped)), Ending::Stopped);
        assert_eq!(ending(Outcome::Upgrade), Ending::Upgrade);
    }
}
