//! Sundog's services and zones, from a Rust program.
//!
//! [`Services`] does what `svcs`, `svcprop`, `svccfg` and `svcadm` do, and [`Zone`] what `zonecfg`,
//! `zoneadm` and `zlogin` do. They run the commands' own code, with the caller's rights. Every call
//! blocks until its work is done and durable, and none prints.
//!
//! ```
//! use sundog::{InstanceState, Services};
//!
//! # let Some(()) = sundog_testkit::example::with_a_restarter() else { return Ok(()) };
//! let mut services = Services::open()?;
//! services.import("examples/fleet/worker.xml")?;
//! services.enable("worker")?;
//!
//! let worker = &services.list(&["worker"])?[0];
//! assert_eq!(worker.fmri.as_str(), "svc:/site/worker:default");
//! assert_eq!(worker.state, InstanceState::Online);
//! # Ok::<(), sundog::Error>(())
//! ```
//!
//! For anything else, the crates beneath this one are there too; `docs/architecture.md` lists them.

mod error;
mod services;
mod zone;

pub use error::Error;
pub use services::{Services, StateChanges};
pub use smf_client::{InstanceInfo, StateChange, WaitFailure};
pub use smf_model::{InstanceFmri, InstanceState};
pub use sundog_root::Root;
pub use zone::Zone;
pub use zone_runtime::{CommandOutput, LifecycleState};

/// What a command would have said on standard error although it succeeded, a line each.
pub type Warnings = Vec<String>;

type Result<T, E = Error> = std::result::Result<T, E>;
