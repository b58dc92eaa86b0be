//! Requests and replies, and the way to whoever answers them.
//!
//! A [`Client`] sends each request to the daemon if one is listening. Otherwise it takes the
//! repository's lock for just that request and runs the daemon's own handler in this process. While
//! another process has the lock it keeps trying both, so a daemon may start or stop at any moment
//! without a request failing or being carried out twice.
//!
//! Besides the repository's own requests there are three: a [`Survey`] of instances, an administrator's
//! [`Order`], and a [`Watch`] for changes. Their handlers are here, in [`server`], so that the daemon
//! and a command with no daemon run the same code.

mod admin;
mod census;
mod client;
mod explain;
mod log;
mod message;
mod repository;
mod socket;
mod survey;
pub mod wire;

pub use admin::{Order, Receipt, Verb};
pub use census::{Census, Details, Faults, InstanceStatus, ProcessRow, Reference};
pub use client::{Client, Error, Settled};
pub use explain::{Explainer, Explanation, Reason};
pub use log::{Tail, log_path, rotated_log};
pub use message::{Reply, Request, Transition, Watch};
pub use smf_restarter::Setback;
pub use survey::Survey;

/// The answering side, for the daemon.
pub mod server {
    pub use crate::admin::{Task, apply_milestone, carry_out, is_enabled, is_marked};
    pub use crate::socket::{handover_path, socket_path, with_socket_address};
    pub use crate::survey::take_census;
}
