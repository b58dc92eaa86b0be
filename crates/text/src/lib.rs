//! Users' text on its way in and out.
//!
//! Every file that a person writes is read through [`decode`], so that encodings and line ends are
//! dealt with in one place. Every shell pattern is matched by [`glob_matches`]. Nothing here opens a file.

mod decode;
mod display;
mod glob;
mod pasted;
pub mod xml;

pub use decode::{DecodeError, decode, decode_with_comments};
pub use display::{closest, printable};
pub use glob::{Glob, glob_matches, is_glob};
pub use pasted::{is_curly_quote, is_pasted_blank, pasted_name, pasted_option, revealed};
