//! The command language of zonecfg: reading it, running it and writing it.
//!
//! [`statements`] parses text without looking at any configuration, and [`export`] writes the
//! statements that rebuild one: whatever it writes reads back to an equal configuration. [`GRAMMAR`]
//! is the one table behind parsing, [`help`] and [`complete`].
//!
//! An [`Interpreter`] runs statements as `zonecfg` does, and leaves asking and printing to a
//! [`Dialogue`]. [`batch`] runs a whole command file for a program, which commits all of it or none.

pub mod batch;
mod complete;
mod diff;
mod error;
mod export;
mod help;
mod info;
mod interpreter;
mod json;
mod lexer;
mod parser;
mod released;
mod subcommands;

pub use complete::complete;
pub use error::Error;
pub use export::{export, fields};
pub use help::help;
pub use interpreter::{Dialogue, Input, Interpreter};
pub use lexer::continues;
pub use parser::{Info, Statement, Subject, SyntaxError, statements};
#[doc(hidden)]
#[allow(deprecated)]
pub use released::{Action, Command, SUBCOMMANDS, parse};
pub use subcommands::{GRAMMAR, Keyword};

type Result<T, E = Error> = std::result::Result<T, E>;
