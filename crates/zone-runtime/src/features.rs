//! What a daemon can do, so that a command never asks of it what it would ignore or not understand.
//!
//! A zone keeps its `zoneadmd` until it halts, through reboots and upgrades alike, and the delegation
//! service runs until it is restarted. Each lists its features on request: the operations that it knows, and
//! for each brand the settings that it enforces. A command works out which it needs. If release 0.1.0 had
//! them all, it asks nothing. Otherwise it asks, and takes a daemon that gives no list for that release's.

use std::collections::BTreeSet;

use serde::Serialize;
use zone_config::{Config, GLOBAL, Resource};

use crate::brand::{self, BRANDS, Brand};
use crate::channel::{Answer, Channel};
use crate::delegation::{Delegated, SERVICE};
use crate::editing::ConfigChange;
use crate::error::cause;
use crate::request::Request;
use crate::{Operation, Result};

/// The operations of release 0.1.0.
#[rustfmt::skip]
const RELEASED_OPERATIONS: &[&str] = &[
    "apply", "attach", "boot", "check", "clone", "connect", "console", "detach", "edit", "halt", "install", "login",
    "mark", "mount", "move", "ready", "reboot", "rename", "shutdown", "uninstall", "unmount",
];
/// The operations and options that have been added since, and any new values of old settings.
const ADDED_OPERATIONS: &[&str] = &[];

const RELEASED_BRANDS: [&str; 2] = ["solaris", "lx"];
/// The scopes and properties that release 0.1.0 enforces for each of those.
#[rustfmt::skip]
const RELEASED_SETTINGS: &[(&str, &str)] = &[
    ("global", "autoboot autoshutdown boot-priority bootargs brand cpu-shares file-mac-profile hostid ip-type limitpriv"),
    ("global", "max-lwps max-msg-ids max-processes max-sem-ids max-shm-ids max-shm-memory zonename zonepath"),
    ("admin", "auths user"),
    ("anet", "allowed-address auto-mac-address configure-allowed-address defrouter link-protection linkname"),
    ("anet", "lower-link mac-address mac-prefix maxbw mtu"),
    ("capped-cpu", "ncpus"),
    ("capped-memory", "locked physical swap"),
    ("dedicated-cpu", "cores cpus ncpus sockets"),
    ("device", "match"),
    ("fs", "dir options special type"),
    ("net", "address allowed-address configure-allowed-address defrouter global-nic mac-addr physical"),
    ("rctl", "name value"),
    ("smf-dependency", "fmri grouping name"),
];

/// A daemon that can outlast an upgrade.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Daemon {
    Zoneadmd,
    Delegation,
}

#[derive(Debug, thiserror::Error)]
enum Outdated {
    #[error(
        "its zoneadmd is of an earlier Sundog, which lacks {0}; halt the zone, leave its console, and boot it again"
    )]
    Zoneadmd(String),
    #[error("{SERVICE} is of an earlier Sundog, which lacks {0}; run 'svcadm restart {SERVICE}'")]
    Delegation(String),
}
cause!(Outdated, refused);

/// What a daemon has, or a request needs. Each is named as a message shows it.
#[derive(Default)]
pub(crate) struct Features(BTreeSet<String>);

impl Features {
    /// Those of this build's daemons.
    pub(crate) fn own() -> Features {
        let operations = RELEASED_OPERATIONS.iter().chain(ADDED_OPERATIONS);
        let mut features = Features::named(operations);
        for brand in BRANDS {
            for kind in GLOBAL.descendants() {
                (kind.properties.iter())
                    .for_each(|it| features.add_setting(*brand, kind.name, it.name));
            }
        }
        features
    }

    /// Those that `zoneadmd` needs for a request. `stored` gives the zone's stored configuration.
    pub(crate) fn for_request(
        request: &Request,
        stored: impl FnOnce() -> Result<Config>,
    ) -> Result<Features> {
        let only = |operation| Features::named([operation]);
        Ok(match request {
            Request::Ready => only("ready").with_settings(&stored()?),
            Request::Boot(_) => only("boot").with_settings(&stored()?),
            Request::Reboot(_)
            | Request::Shutdown {
                reboot: Some(_), ..
            } => only("reboot").with_settings(&stored()?),
            Request::Mount => only("mount").with_settings(&stored()?),
            Request::Apply { config, .. } => only("apply").with_settings(config),
            Request::Shutdown { reboot: None, .. } => only("shutdown"),
            Request::Halt | Request::CleanUp => only("halt"),
            Request::Login(_) => only("login"),
            Request::Console => only("console"),
            Request::OpenRepository => only("connect"),
            Request::Features => Features::default(),
        })
    }

    /// Those that the delegation service needs for a request.
    pub(crate) fn for_delegated(
        request: &Delegated,
        stored: impl FnOnce() -> Result<Config>,
    ) -> Result<Features> {
        let only = |operation| Features::named([operation]);
        Ok(match request {
            // A zone can be stopped whatever its settings.
            Delegated::Perform(
                operation @ (Operation::Halt
                | Operation::Unmount
                | Operation::Shutdown { reboot: None }
                | Operation::SystemStop),
            ) => only(operation.verb()),
            Delegated::Perform(operation) => only(operation.verb()).with_settings(&stored()?),
            Delegated::ChangeConfig(change) => match &**change {
                ConfigChange::Store { config, .. } | ConfigChange::Apply { config, .. } => {
                    only("edit").with_settings(config)
                }
                ConfigChange::Delete(_) => only("edit"),
            },
            Delegated::Login(_) => only("login"),
            Delegated::Console => only("console"),
            Delegated::Connect(_) => only("connect"),
            Delegated::Daemon | Delegated::Quit | Delegated::Features => Features::default(),
        })
    }

    /// Refuses unless the daemon has all of these. `ask` is called only if it might not.
    pub(crate) fn require(
        &self,
        daemon: Daemon,
        ask: impl FnOnce() -> Result<Features>,
    ) -> Result<()> {
        if self.0.is_subset(&Features::released().0) {
            return Ok(());
        }
        let lacking = Vec::from_iter(self.0.difference(&ask()?.0).cloned());
        match daemon {
            _ if lacking.is_empty() => Ok(()),
            Daemon::Zoneadmd => Err(Outdated::Zoneadmd(lacking.join(", ")).into()),
            Daemon::Delegation => Err(Outdated::Delegation(lacking.join(", ")).into()),
        }
    }

    fn released() -> Features {
        let mut features = Features::named(RELEASED_OPERATIONS);
        for brand in RELEASED_BRANDS {
            for (scope, properties) in RELEASED_SETTINGS {
                (features.0).extend(properties.split(' ').map(|it| setting(brand, scope, it)));
            }
        }
        features
    }

    fn named(names: impl IntoIterator<Item = impl ToString>) -> Features {
        Features(names.into_iter().map(|it| it.to_string()).collect())
    }

    /// These, and the settings of `config` that this build enforces.
    fn with_settings(mut self, config: &Config) -> Features {
        if let Ok(brand) = brand::of(config) {
            self.add_settings_of(brand, config.global());
        }
        self
    }

    fn add_settings_of(&mut self, brand: &dyn Brand, resource: &Resource) {
        let kind = resource.kind();
        let set = (kind.properties.iter()).filter(|it| !resource.explicit(it).is_empty());
        // A zone of the default brand need not name it.
        let brand_property = kind.is_global().then_some("brand");
        for property in set.map(|it| it.name).chain(brand_property) {
            self.add_setting(brand, kind.name, property);
        }
        (resource.children().iter()).for_each(|child| self.add_settings_of(brand, child));
    }

    fn add_setting(&mut self, brand: &dyn Brand, scope: &str, property: &str) {
        if brand.support().enforces(scope, property) {
            self.0.insert(setting(brand.names()[0], scope, property));
        }
    }
}

fn setting(brand: &str, scope: &str, property: &str) -> String {
    format!("{scope} {property} for {brand} zones")
}

impl From<Features> for Answer {
    fn from(features: Features) -> Answer {
        Vec::from_iter(features.0).into()
    }
}

/// The features of the daemon at the other end of `channel`, to which `question` asks for them.
pub(crate) fn ask(channel: &Channel, question: &impl Serialize) -> Features {
    let answer =
        (channel.send(question, &[]).ok()).and_then(|()| channel.outcome("it", &mut |_| {}).ok());
    answer.map_or_else(Features::released, |it| Features::named(it.notices))
}

#[cfg(test)]
mod tests {
    use std::os::unix::net::UnixStream;

    use zone_config::{Edit, Editor};

    use super::*;
    use crate::{BootOptions, ErrorKind};

    /// Requires `needed` of a `zoneadmd` that lists `has`, or that hangs up as release 0.1.0 does.
    fn require(needed: &[&str], has: Option<&[&str]>) -> Result<()> {
        let (ours, theirs) = UnixStream::pair().unwrap();
        let (ours, theirs) = (Channel(ours), Channel(theirs));
        std::thread::scope(|scope| {
            scope.spawn(move || {
                if let (Ok((Request::Features, _)), Some(has)) = (theirs.receive(), has) {
                    theirs.answer(Ok(Features::named(has).into()));
                }
            });
            let question = move || Ok(ask(&ours, &Request::Features));
            Features::named(needed).require(Daemon::Zoneadmd, question)
        })
    }

    #[test]
    fn a_daemon_that_lacks_a_feature_is_refused_with_the_remedy() {
        for has in [None, Some(&["boot", "savecore"][..])] {
            let error = require(&["boot", "suspend"], has).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Refused);
            assert_eq!(
                error.to_string(),
                "its zoneadmd is of an earlier Sundog, which lacks suspend; halt the zone, leave its console, and boot it again"
            );
        }
        require(&["boot", "suspend"], Some(&["boot", "suspend"])).unwrap();
    }

    #[test]
    fn what_the_release_has_is_not_asked_about() {
        let asked = || panic!("the daemon was asked");
        Features::released()
            .require(Daemon::Zoneadmd, asked)
            .unwrap();
    }

    #[test]
    fn a_boot_needs_each_setting_that_would_be_enforced() {
        let mut editor = Editor::blank();
        for (name, value) in [("brand", "lx"), ("hostid", "1234"), ("tenant", "t")] {
            editor
                .apply(&Edit::Set(name.into(), vec![value.into()]))
                .unwrap();
        }
        let boot = Request::Boot(BootOptions::default());
        let needed = Features::for_request(&boot, || Ok(editor.config().clone())).unwrap();
        assert!(needed.0.contains("boot") && needed.0.contains("global hostid for lx zones"));
        assert!(!needed.0.iter().any(|it| it.contains("tenant")));
        assert!(needed.0.is_subset(&Features::own().0));
    }

    #[test]
    fn no_feature_of_the_release_is_lost() {
        assert!(Features::released().0.is_subset(&Features::own().0));
    }
}
