//! A fault in a file, and how it is shown.

use std::fmt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use sundog_text::{printable, revealed};

/// How many characters of a long line are shown on each side of the fault.
const CONTEXT: usize = 72;
/// How many bytes are kept at each end of a long message.
const MESSAGE_END: usize = 300;

/// An error or a warning about a bundle.
///
/// It prints as `file:line:column: message`, then the offending line with a caret under it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Diagnostic {
    /// The file at fault.
    pub file: PathBuf,
    /// The line and column, each from 1, unless the fault is the whole file's.
    pub position: Option<(usize, usize)>,
    /// What is wrong.
    pub message: String,
    /// The offending text and a caret under it; empty if there is none to show.
    pub excerpt: String,
}

impl Diagnostic {
    /// A fault of a whole file.
    pub(crate) fn of_file(file: &Path, message: impl fmt::Display) -> Diagnostic {
        Diagnostic {
            file: file.to_owned(),
            position: None,
            message: printable(&revealed(&abridged(message.to_string()))).into_owned(),
            excerpt: String::new(),
        }
    }

    /// A fault at a byte offset into the text of a file.
    pub(crate) fn at(
        file: &Path,
        text: &str,
        offset: usize,
        message: impl fmt::Display,
    ) -> Diagnostic {
        let (earlier, later) = text.split_at(text.floor_char_boundary(offset));
        let before = earlier.rsplit('\n').next().unwrap_or_default();
        let after = later.split('\n').next().unwrap_or_default();
        let line = earlier.matches('\n').count() + 1;
        let width = before.chars().count();

        // One character stays one column, so that the caret lands under the fault.
        let visible = |c: char| match c {
            '\t' => ' ',
            c if c.is_control() => char::REPLACEMENT_CHARACTER,
            c => c,
        };
        let before = before.chars().skip(width.saturating_sub(CONTEXT));
        let shown: String = before
            .chain(after.chars().take(CONTEXT))
            .map(visible)
            .collect();
        let gutter = " ".repeat(line.to_string().len());
        let indent = " ".repeat(width.min(CONTEXT));
        Diagnostic {
            position: Some((line, width + 1)),
            excerpt: format!(" {line} | {}\n {gutter} | {indent}^", shown.trim_end()),
            ..Diagnostic::of_file(file, message)
        }
    }
}

/// A message may quote text of any length.
fn abridged(mut message: String) -> String {
    if message.len() > 2 * MESSAGE_END {
        let [start, end] =
            [MESSAGE_END, message.len() - MESSAGE_END].map(|at| message.floor_char_boundary(at));
        message.replace_range(start..end, "...");
    }
    message
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.file.display())?;
        if let Some((line, column)) = self.position {
            write!(f, ":{line}:{column}")?;
        }
        write!(f, ": {}", self.message)?;
        self.excerpt
            .lines()
            .try_for_each(|line| write!(f, "\n{line}"))
    }
}

impl std::error::Error for Diagnostic {}

/// A fault that does not keep a bundle from being used.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Warning {
    /// What kind of fault it is.
    pub kind: WarningKind,
    /// Where it is, and its description.
    pub diagnostic: Diagnostic,
}

/// The kinds of [`Warning`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum WarningKind {
    /// Elements are not in the order that the DTD demands.
    Order,
    /// The document has no DOCTYPE.
    NoDoctype,
    /// Something in the document has no effect.
    Other,
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut labelled = self.diagnostic.clone();
        labelled.message.insert_str(0, "warning: ");
        labelled.fmt(f)
    }
}
