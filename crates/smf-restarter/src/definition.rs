//! The part of an instance's configuration that decisions depend on.

use std::str::FromStr;
use std::time::Duration;

use smf_model::{AuxState, Dependency, Entity, Group, Groups, Time};

use crate::restarters::{self, Owner};

/// How long processes get to exit where no stop method says.
pub(crate) const DEFAULT_GRACE: Duration = Duration::from_secs(10);
/// No wait is longer, so sums of times cannot overflow.
pub(crate) const CENTURY: Duration = Duration::from_secs(100 * 365 * 86_400);

smf_model::word_enum! {
    /// What it means for an instance to be running.
    #[non_exhaustive]
    pub enum ServiceModel: "duration" {
        /// The start method exits, and the processes that it leaves are the service.
        Contract = "contract",
        /// The start method exits, and that is all.
        Transient = "transient",
        /// The start method is the service.
        Child = "child",
        /// The start method runs by a timetable.
        Periodic = "periodic",
    }
}

impl ServiceModel {
    /// Whether the service is its processes, so that a run ends when they do.
    pub fn is_daemon(self) -> bool {
        matches!(self, ServiceModel::Contract | ServiceModel::Child)
    }
}

/// An instance's configuration, as the state machine needs it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Definition {
    pub(crate) dependencies: Vec<Dependency>,
    pub(crate) owner: Owner,
    pub(crate) start_timeout: Option<Duration>,
    pub(crate) stop_timeout: Option<Duration>,
    pub(crate) refresh_timeout: Option<Duration>,
    /// There is no stop method, or it is `:true`.
    pub(crate) stop_is_null: bool,
    /// It is a goal service.
    pub(crate) goal: bool,
    /// Why it must not start.
    pub(crate) defect: Option<(AuxState, String)>,
}

/// A property's value, which must be a `T` if it is there at all.
pub(crate) fn setting<T: FromStr>(group: Option<&Group>, name: &str) -> Result<Option<T>, String> {
    let Some((group, text)) = group.and_then(|group| Some((group, group.text(name)?))) else {
        return Ok(None);
    };
    text.parse()
        .map(Some)
        .map_err(|_| format!("{}/{name} cannot be \"{text}\"", group.name))
}

/// A length of time in seconds. Zero, and anything negative or beyond a century, is none.
pub(crate) fn seconds(group: Option<&Group>, name: &str) -> Result<Option<Duration>, String> {
    if group.and_then(|group| group.get(name)) == Some(u64::MAX) {
        return Ok(None);
    }
    let nanos = setting::<Time>(group, name)?.and_then(|time| u64::try_from(time.as_nanos()).ok());
    Ok(nanos
        .map(Duration::from_nanos)
        .filter(|length| !length.is_zero() && *length <= CENTURY))
}

impl Definition {
    /// Reads an instance's running configuration. What is invalid in it keeps the instance from
    /// starting, and is the reason given.
    pub fn from_groups(groups: &Groups) -> Definition {
        let mut definition = Definition {
            dependencies: Vec::new(),
            owner: Owner::default(),
            start_timeout: None,
            stop_timeout: None,
            refresh_timeout: None,
            stop_is_null: groups
                .text("stop", "exec")
                .is_none_or(|exec| exec.trim() == ":true"),
            goal: groups.get("general", "goal-service") == Some(true),
            defect: None,
        };
        let restarter = definition
            .read_restarter(groups)
            .map_err(|why| (AuxState::InvalidRestarter, why));
        let dependencies = definition.read_dependencies(groups).map_err(|why| {
            (
                AuxState::InvalidDependency,
                format!("Has invalid dependency {why}."),
            )
        });
        let settings = definition.read_settings(groups).map_err(|why| {
            (
                AuxState::PerConfiguration,
                format!("Has invalid configuration: {why}."),
            )
        });
        definition.defect = restarter.and(dependencies).and(settings).err();
        definition
    }

    /// The same, kept from starting by a conflict between files.
    pub fn with_conflict(mut self, reason: String) -> Definition {
        self.defect = Some((AuxState::Conflict, reason));
        self
    }

    /// The same, kept from starting by a setting that the caller cannot honour.
    pub fn with_unsupported_setting(mut self, reason: String) -> Definition {
        self.defect = Some((AuxState::PerConfiguration, reason));
        self
    }

    /// The group of an instance's health check.
    pub fn monitor_group(groups: &Groups) -> Option<&Group> {
        restarters::monitor_group(groups)
    }

    fn read_restarter(&mut self, groups: &Groups) -> Result<(), String> {
        let Some(name) = groups
            .text("general", "restarter")
            .filter(|name| !name.is_empty())
        else {
            return Ok(());
        };
        let restarter: Entity = name
            .parse()
            .map_err(|_| format!("Restarter \"{name}\" is invalid."))?;
        self.owner = Owner::named(&restarter);
        Ok(())
    }

    fn read_dependencies(&mut self, groups: &Groups) -> Result<(), String> {
        let read = groups
            .of_kind(Dependency::GROUP_TYPE)
            .map(Dependency::from_group);
        self.dependencies = read.collect::<Result<_, _>>()?;
        self.dependencies.shrink_to_fit();
        Ok(())
    }

    fn read_settings(&mut self, groups: &Groups) -> Result<(), String> {
        let timeout = |method| seconds(groups.group(method), "timeout_seconds");
        self.start_timeout = timeout("start")?;
        self.stop_timeout = timeout("stop")?;
        self.refresh_timeout = timeout("refresh")?;
        self.owner.configure(groups)
    }
}
