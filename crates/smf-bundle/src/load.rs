//! Reading a bundle from a file. [`parse`] is the one place that chooses a syntax.

use std::fs::File;
use std::io;
use std::path::Path;

use sundog_root::Root;

use crate::{Bundle, Diagnostic, Warning, WarningKind, xml};

/// A bundle, and what was amiss in its document.
#[derive(Clone, Debug)]
pub struct Loaded {
    /// The bundle.
    pub bundle: Bundle,
    /// The faults that were forgiven.
    pub warnings: Vec<Warning>,
}

impl Loaded {
    /// Makes elements in the wrong order an error, as validation does.
    pub fn strict(mut self) -> Result<Loaded, Diagnostic> {
        match self
            .warnings
            .iter()
            .position(|it| it.kind == WarningKind::Order)
        {
            Some(index) => Err(self.warnings.swap_remove(index).diagnostic),
            None => Ok(self),
        }
    }
}

/// Reads the bundle in a file. An absolute path that it includes is sought under `root` first.
pub fn read(path: &Path, root: &Root) -> Result<Loaded, Diagnostic> {
    let bytes = read_file(path)
        .map_err(|error| Diagnostic::of_file(path, format!("cannot read the file: {error}")))?;
    parse(&bytes, path, root)
}

/// Like [`read`], for the contents of a file that are already at hand.
pub fn parse(bytes: &[u8], path: &Path, root: &Root) -> Result<Loaded, Diagnostic> {
    xml::parse(bytes, path, root)
}

/// Reads a file, but no more of it than shows it to be too large.
pub(crate) fn read_file(path: &Path) -> io::Result<Vec<u8>> {
    let file = File::open(path)?;
    sundog_text::xml::read(&file, file.metadata()?.len())
}
