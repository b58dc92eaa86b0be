//! The restarter's decisions, with no I/O.
//!
//! An [`Engine`] is told what happened, as [`InstanceEvent`]s with the time, and answers with [`InstanceEffect`]s
//! for its caller to perform. It never reads a clock, a file or a process.
//!
//! Each instance has a *state*, which users see, and belongs to a *restarter*. From
//! the start method to the end of its last process it is in one *run*. Every method and every sweep is
//! a numbered [`Job`], and a run has the number of its start job. An event carries the number of what
//! it is about, so one that comes late is ignored.
//!
//! The engine decides when a run begins and ends, by the dependencies and an administrator's requests.
//! The instance's restarter, one of those in `restarters`, decides what happens in between.
//!
//! The invariants:
//!
//! - A run ends only when its processes are known to be gone, so no instance runs twice.
//! - An instance starts only while its dependencies are met.
//! - Among the instances that run or are waiting to, dependencies form no cycle: one member of each
//!   is put in maintenance before anything else is decided. So neither starts nor stops deadlock.
//! - Changes spread through queues, never by recursion, so a deep graph costs no stack.
//!
//! When periodic and scheduled methods are due is worked out by [`Timetable`], which is as pure.

mod definition;
mod engine;
mod event;
mod graph;
mod instance;
mod released;
mod restarters;
mod retry;
mod timetable;

pub use definition::{Definition, ServiceModel};
pub use engine::Engine;
pub use event::{
    AdminCommand, Adoption, Id, InstanceEffect, InstanceEvent, Job, MethodKind, Outcome,
    StateRecord, Ticket, WaitFailure, WaitFor,
};
#[doc(hidden)]
#[allow(deprecated)]
pub use released::{
    Command, Effect, Event, Goal, Method, Model, Restarter, Saved, Setback, Status,
};
pub use timetable::{Agenda, Clock, Timetable, named_zone};
