//! RAD's objects as REST resources, in the shapes that Solaris gives them.
//!
//! [`Rest::answer`] turns one request into one response, by the interface documents alone: it knows
//! no module. It does no I/O of its own, and reads a body only once it knows who sent it. A caller
//! with no login is told the same of every path outside the authentication module, whether or not
//! it exists. [`openapi`] describes the same routes.
//!
//! As a [`Protocol`](rad_core::Protocol), [`Rest`] speaks HTTP/1.1 on the streams that listeners accept.

mod answer;
mod connection;
mod events;
mod failure;
mod http;
mod json;
mod openapi;
mod path;
mod resource;

pub use answer::{Metrics, Rest};
pub use http::{Body, BodyError, Request, Response};
pub use openapi::openapi;
