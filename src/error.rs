//! Why a call failed.

use smf_client::WaitFailure;
use smf_model::{Entity, InstanceFmri, MatchError};

/// Why a call failed. Its [`source`](std::error::Error::source) may say more.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No root could be chosen.
    #[error(transparent)]
    Root(#[from] sundog_root::RootError),
    /// A pattern means no service or instance, or several where one is needed.
    #[error(transparent)]
    Match(#[from] MatchError),
    /// The service or instance has no such property.
    #[error("{entity} has no property {property}")]
    #[non_exhaustive]
    NoProperty {
        /// The service or instance.
        entity: Entity,
        /// The property, as it was asked for.
        property: String,
    },
    /// The request was understood, and is not allowed or makes no sense as things are.
    #[error("{0}")]
    Refused(String),
    /// An instance cannot do as it was told without an administrator.
    #[error("{fmri} did not do as it was told: {reason}{}", .log.iter().map(|it| format!("\n  | {it}")).collect::<String>())]
    #[non_exhaustive]
    Failed {
        /// The instance.
        fmri: InstanceFmri,
        /// What kind of thing is in the way.
        failure: WaitFailure,
        /// What `svcs -x` says of it.
        reason: String,
        /// The last lines of its log on the try that failed, if there was one.
        log: Vec<String>,
    },
    /// The [timeout](crate::Services::set_timeout) ran out. The request stands.
    #[error("timed out waiting for {0}")]
    TimedOut(InstanceFmri),
    /// The repository or the daemon could not be asked, or refused.
    #[error(transparent)]
    Repository(#[from] smf_client::Error),
    /// A change to the services' configuration failed.
    #[error(transparent)]
    Svccfg(#[from] smf_language::Error),
    /// A line of a zone's configuration is wrong.
    #[error("line {}: {}", .0.line, .0.source)]
    ZonecfgLine(zone_language::batch::LineError),
    /// A zone's configuration is wrong as a whole, or cannot be stored.
    #[error(transparent)]
    Zonecfg(#[from] zone_language::Error),
    /// Something could not be done with a zone.
    #[error(transparent)]
    Zone(#[from] zone_runtime::ZoneError),
}
