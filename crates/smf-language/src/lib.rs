//! The command language of svccfg: reading it, running it, and exporting a repository.
//!
//! [`parse`] turns text into [`Command`]s, by the one table [`SUBCOMMANDS`] that is also behind help,
//! completion and the man page. An [`Interpreter`] runs them through a [`Client`](smf_client::Client).
//! Each makes at most one change of the repository, so one that fails changes nothing. An
//! [`Exporter`] gives bundles with no interpreter.
//!
//! Nothing here prints by itself: output and warnings go to the [`Console`](sundog_cli::Console) that
//! the caller supplies, and a failure is an [`Error`]. Only `editprop` starts a program, the editor.
//!
//! ```
//! use smf_client::Client;
//! use smf_language::Interpreter;
//! use sundog_cli::Console;
//!
//! # let scratch = tempfile::tempdir()?;
//! # let root = sundog_root::Root::new(scratch.path())?;
//! let mut svccfg = Interpreter::new(Client::connect(&root));
//! let mut console = Console::capturing("svccfg");
//! svccfg.run("add site/web\nlist site/*", &mut console)?;
//! assert_eq!(console.take_captured().stdout, "site/web\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod error;
mod export;
mod interpreter;
mod layers;
mod query;
mod render;
mod subcommands;
mod syntax;

pub use error::{Error, ErrorKind};
pub use export::{Export, Exporter, Withheld};
pub use interpreter::Interpreter;
pub use syntax::lexer::quote_if_needed;
pub use syntax::{Command, SUBCOMMANDS, Syntax, join_arguments, parse};
