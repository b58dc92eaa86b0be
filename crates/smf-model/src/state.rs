//! The states of an instance, and the terms of a dependency.

crate::word_enum! {
    /// The state of an instance, in the order in which `svcs` lists them. The socket knows a state by
    /// its position, so new ones go last.
    #[non_exhaustive]
    pub enum InstanceState: "state" {
        /// Not wanted.
        Disabled = "disabled",
        /// Running.
        Online = "online",
        /// Running, but not well.
        Degraded = "degraded",
        /// Wanted, and waiting for its dependencies or its start method.
        Offline = "offline",
        /// Waiting for an administrator.
        Maintenance = "maintenance",
        /// Not yet looked at by a restarter.
        Uninitialized = "uninitialized",
        /// Mentioned by a profile, but defined by no manifest.
        Incomplete = "incomplete",
    }
}

impl InstanceState {
    /// Whether an instance in this state satisfies those that require it.
    pub fn is_running(self) -> bool {
        matches!(self, InstanceState::Online | InstanceState::Degraded)
    }

    /// The short form of the `STA` column.
    pub fn abbreviation(self) -> &'static str {
        match self {
            InstanceState::Disabled => "DIS",
            InstanceState::Online => "ON",
            InstanceState::Degraded => "DGD",
            InstanceState::Offline => "OFF",
            InstanceState::Maintenance => "MNT",
            InstanceState::Uninitialized => "UN",
            InstanceState::Incomplete => "INC",
        }
    }
}

crate::word_enum! {
    /// How the entities of a dependency combine.
    pub enum Grouping: "grouping" {
        /// Every one runs.
        RequireAll = "require_all",
        /// At least one runs.
        RequireAny = "require_any",
        /// Each runs, or cannot without an administrator.
        OptionalAll = "optional_all",
        /// None runs or is about to.
        ExcludeAll = "exclude_all",
    }
}

crate::word_enum! {
    /// Which events of a dependency stop its dependent. Each includes those before it.
    pub enum RestartOn: "restart_on value" {
        /// Nothing does.
        None = "none",
        /// It fails.
        Error = "error",
        /// It stops for any reason.
        Restart = "restart",
        /// It is refreshed.
        Refresh = "refresh",
    }
}

crate::word_enum! {
    /// An instance's auxiliary state: the cause of its latest transition.
    #[non_exhaustive]
    pub enum AuxState: "auxiliary state" {
        None = "none",
        PerConfiguration = "per_configuration",
        EnableRequest = "enable_request",
        DisableRequest = "disable_request",
        RestartRequest = "restart_request",
        ClearRequest = "clear_request",
        DependenciesSatisfied = "dependencies_satisfied",
        DependencyActivity = "dependency_activity",
        ProcessesExited = "ct_ev_exit",
        CoreDump = "ct_ev_core",
        FatalSignal = "ct_ev_signal",
        AdministrativeRequest = "administrative_request",
        ServiceRequest = "service_request",
        MethodFailed = "method_failed",
        FaultThresholdReached = "fault_threshold_reached",
        RestartingTooQuickly = "restarting_too_quickly",
        DependencyCycle = "dependency_cycle",
        InvalidDependency = "invalid_dependency",
        InvalidRestarter = "invalid_restarter",
        /// Two files of one layer disagree.
        Conflict = "conflict",
        /// A goal service cannot come online without an administrator.
        GoalUnmet = "goal_unmet",
        /// The health check failed, or reported degradation.
        HealthCheck = "health_check",
        /// A periodic instance is between runs.
        Scheduled = "scheduled",
        /// A periodic instance is in a run.
        Running = "running",
        Shutdown = "shutdown",
    }
}
