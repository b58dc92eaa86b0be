//! Plain data, and its conversions.

use std::io;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use sundog_linux::{Caps, Usage};
use zone_config::{Config, Zone, ZoneName};

use crate::{
    AttachOptions, Authorization, BootOptions, CloneOptions, ErrorKind, InstallOptions,
    LifecycleState, Operation, Profile, Support, VerifyFinding, ZoneError, ZoneStatus,
};

#[deprecated = "use `ZoneError`"]
#[derive(Debug, thiserror::Error, Serialize, Deserialize)]
pub enum Error {
    #[error(transparent)]
    #[serde(skip)]
    Config(#[from] zone_config::Error),
    #[error("{0}")]
    Denied(String),
    #[error("{0}")]
    Refused(String),
    #[error("{0}")]
    Failed(String),
}

impl From<ZoneError> for Error {
    fn from(error: ZoneError) -> Error {
        let (kind, message) = (error.kind(), error.to_string());
        match (error.into_config_error(), kind) {
            (Ok(error), _) => Error::Config(error),
            (_, ErrorKind::Denied) => Error::Denied(message),
            (_, ErrorKind::Failed) => Error::Failed(message),
            _ => Error::Refused(message),
        }
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Error {
        ZoneError::from(error).into()
    }
}

impl From<rustix::io::Errno> for Error {
    fn from(error: rustix::io::Errno) -> Error {
        io::Error::from(error).into()
    }
}

impl From<smf_client::Error> for Error {
    fn from(error: smf_client::Error) -> Error {
        ZoneError::failed(error).into()
    }
}

smf_model::word_enum! {
    #[deprecated = "use `LifecycleState`"]
    pub enum State: "zone state" {
        Configured = "configured",
        Incomplete = "incomplete",
        Installed = "installed",
        Ready = "ready",
        Mounted = "mounted",
        Running = "running",
        ShuttingDown = "shutting_down",
        Down = "down",
    }
}

impl From<LifecycleState> for State {
    fn from(state: LifecycleState) -> State {
        match state {
            LifecycleState::Configured => State::Configured,
            LifecycleState::Incomplete => State::Incomplete,
            LifecycleState::Installed => State::Installed,
            LifecycleState::Ready => State::Ready,
            LifecycleState::Mounted => State::Mounted,
            LifecycleState::Running => State::Running,
            LifecycleState::ShuttingDown => State::ShuttingDown,
            LifecycleState::Down => State::Down,
        }
    }
}

#[deprecated = "use `ZoneStatus`"]
#[derive(Clone, Debug)]
pub struct Status {
    pub zone: Zone,
    pub state: State,
    pub id: Option<u32>,
    successor: ZoneStatus,
}

impl From<ZoneStatus> for Status {
    fn from(status: ZoneStatus) -> Status {
        Status {
            zone: status.zone.clone(),
            state: status.state.into(),
            id: status.id,
            successor: status,
        }
    }
}

impl Status {
    pub fn config(&self) -> &Config {
        self.active().map_or(&self.zone.config, ZoneStatus::config)
    }

    pub fn is_writable(&self) -> Option<bool> {
        self.active()?.is_writable()
    }

    pub fn usage(&self) -> Option<(Usage, Caps)> {
        self.active()?.usage()
    }

    fn active(&self) -> Option<&ZoneStatus> {
        self.id.and(self.successor.id).map(|_| &self.successor)
    }
}

#[deprecated = "use `VerifyFinding`"]
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    pub setting: String,
    pub treatment: Support,
    pub note: String,
}

impl From<VerifyFinding> for Finding {
    fn from(finding: VerifyFinding) -> Finding {
        Finding {
            setting: finding.setting,
            treatment: finding.support,
            note: finding.note,
        }
    }
}

#[deprecated = "use `Authorization`"]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Right {
    Login,
    Manage,
    CloneFrom,
    Config,
    LiveConfig,
}

impl From<Right> for Authorization {
    fn from(right: Right) -> Authorization {
        match right {
            Right::Login => Authorization::Login,
            Right::Manage => Authorization::Manage,
            Right::CloneFrom => Authorization::CloneFrom,
            Right::Config => Authorization::Config,
            Right::LiveConfig => Authorization::LiveConfig,
        }
    }
}

#[deprecated = "use `BootOptions`"]
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Boot {
    pub arguments: Vec<String>,
    pub writable: bool,
    pub wait: bool,
}

impl From<Boot> for BootOptions {
    fn from(boot: Boot) -> BootOptions {
        BootOptions {
            arguments: boot.arguments,
            writable: boot.writable,
            wait: boot.wait,
        }
    }
}

#[deprecated = "use `Operation`"]
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Action {
    Install {
        source: Option<PathBuf>,
        profiles: Vec<Profile>,
    },
    Uninstall,
    Clone {
        source: ZoneName,
        profiles: Vec<Profile>,
    },
    Move(String),
    Rename(ZoneName),
    Detach,
    Attach {
        force: bool,
    },
    MarkIncomplete,
    Ready,
    Boot(Boot),
    Reboot(Boot),
    Shutdown {
        reboot: Option<Boot>,
    },
    Halt,
    Mount,
    Unmount,
    Apply {
        dry_run: bool,
    },
    SystemBoot,
    SystemStop,
    SystemCheck,
}

impl From<Action> for Operation {
    fn from(action: Action) -> Operation {
        match action {
            Action::Install { source, profiles } => {
                Operation::Install(InstallOptions { source, profiles })
            }
            Action::Clone { source, profiles } => {
                Operation::Clone(CloneOptions { source, profiles })
            }
            Action::Move(zonepath) => Operation::Move(zonepath),
            Action::Rename(name) => Operation::Rename(name),
            Action::Attach { force } => Operation::Attach(AttachOptions { force }),
            Action::Boot(boot) => Operation::Boot(boot.into()),
            Action::Reboot(boot) => Operation::Reboot(boot.into()),
            Action::Shutdown { reboot } => Operation::Shutdown {
                reboot: reboot.map(Into::into),
            },
            Action::Apply { dry_run } => Operation::Apply { dry_run },
            Action::Uninstall => Operation::Uninstall,
            Action::Detach => Operation::Detach,
            Action::MarkIncomplete => Operation::MarkIncomplete,
            Action::Ready => Operation::Ready,
            Action::Halt => Operation::Halt,
            Action::Mount => Operation::Mount,
            Action::Unmount => Operation::Unmount,
            Action::SystemBoot => Operation::SystemBoot,
            Action::SystemStop => Operation::SystemStop,
            Action::SystemCheck => Operation::SystemCheck,
        }
    }
}
