//! Requests and replies, and the way to whoever answers them.
//!
//! A [`Client`] sends each request to the daemon if one is listening. Otherwise it takes the
//! repository's lock for just that request and runs the daemon's own handler in this process. While
//! another process has the lock it keeps trying both, so a daemon may start or stop at any moment
//! without a request failing or being carried out twice.
//!
//! Besides the repository's own requests there are three: a [`StatusQuery`], an [`AdminRequest`] and
//! a [`Watch`] for changes. Their handlers are here, in [`server`], so that the daemon and a command
//! with no daemon run the same code.
//!
//! The daemon may be older than the client. A request or a setting that needs a feature which it
//! lacks is refused here, before it is sent.

mod admin;
mod client;
mod explain;
mod failure;
mod features;
mod graph;
mod local_zone;
mod log;
mod message;
mod notifications;
mod patience;
mod released;
mod repository;
mod selection;
mod socket;
mod starts;
mod status;
mod status_query;
mod wait;
mod watch;
pub mod wire;

pub use admin::{AdminAction, AdminRequest, Receipt};
pub use client::{Client, Error};
pub use explain::{Diagnosis, Finding, Reason};
pub use failure::FailureReport;
pub use graph::{DependencyGraph, Edge, FileTest, Node, TargetState, TreeRow};
pub use local_zone::local_zone;
pub use log::{LogEnd, Tail, log_path, rotated_log};
pub use message::{DaemonReply, DaemonRequest, StateChange, Watch};
pub use patience::on_delay;
pub use smf_restarter::WaitFailure;
pub use starts::Start;
pub use status::{Faults, InstanceDetails, InstanceInfo, ProcessRow, Reference, StatusReport};
pub use status_query::StatusQuery;
pub use wait::{Completion, Progress};
pub use watch::StateWatcher;

#[doc(hidden)]
#[allow(deprecated)]
pub use released::{
    Census, Details, Explainer, Explanation, InstanceStatus, Order, Reply, Request, Setback,
    Settled, Survey, Transition, Verb,
};

/// The answering side, for the daemon.
pub mod server {
    pub use crate::admin::{RestarterTask, administer, apply_milestone, is_enabled, is_marked};
    pub use crate::features::{feature_list, unsupported_setting};
    #[doc(hidden)]
    #[allow(deprecated)]
    pub use crate::released::{Task, carry_out, take_census};
    pub use crate::socket::{handover_path, socket_path, with_socket_address};
    pub use crate::status_query::report_status;
}
