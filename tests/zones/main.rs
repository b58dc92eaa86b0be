//! Real zones, each test's in a network namespace of its own.

mod boundary;
mod daemons;
mod delegation;
mod endings;
mod faults;
mod files;
mod host;
mod images;
mod lifecycle;
mod live;
mod login;
mod network;
mod resources;
mod services;
