//! From text to commands, without looking at any repository.
//!
//! The `lexer` gives tokens, and the `grammar` checks those against the `table` of subcommands.

mod arguments;
mod grammar;
mod layers;
pub(crate) mod lexer;
mod mechanism;
mod names;
mod table;

pub use arguments::join_arguments;
pub use grammar::{Command, parse};
pub(crate) use grammar::{is_unfinished, subcommand};
pub(crate) use layers::Layers;
pub(crate) use mechanism::Mechanism;
pub(crate) use names::Filter;
pub(crate) use table::Verb;
pub use table::{SUBCOMMANDS, Syntax};
