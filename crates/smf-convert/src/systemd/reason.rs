//! Why a directive, or a part of one, cannot be carried over.

use std::fmt;

/// The end of a remark on a directive. Any error can serve as one.
#[derive(Debug)]
pub(super) struct Reason(String);

pub(super) type Result<T, E = Reason> = std::result::Result<T, E>;

impl Reason {
    pub(super) fn new(text: impl Into<String>) -> Reason {
        Reason(text.into())
    }
}

impl<E: std::error::Error> From<E> for Reason {
    fn from(error: E) -> Reason {
        Reason(error.to_string())
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
