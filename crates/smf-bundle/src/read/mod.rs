//! From a file to a [`Bundle`], in two steps: `tree` gives elements that are known to be valid, and
//! `entities` maps them to groups.

mod element;
mod entities;
mod groups;
mod include;
mod limits;
mod source;
mod template;
mod tree;

use std::path::Path;

use sundog_root::Root;

use crate::{Bundle, Diagnostic, Warning, WarningKind};

type Result<T, E = Diagnostic> = std::result::Result<T, E>;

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
    pub fn strict(mut self) -> Result<Loaded> {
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
pub fn read(path: &Path, root: &Root) -> Result<Loaded> {
    let bytes = limits::read_file(path)
        .map_err(|error| Diagnostic::of_file(path, format!("cannot read the file: {error}")))?;
    parse(&bytes, path, root)
}

/// Like [`read`], for the contents of a file that are already at hand.
pub fn parse(bytes: &[u8], path: &Path, root: &Root) -> Result<Loaded> {
    let (top, kind, mut sources) = tree::load(bytes, path, root)?;
    let entities = entities::map(&top, kind, &mut sources)?;
    let (files, warnings) = sources.finish();
    let name = top.get("name").unwrap_or_default().to_owned();
    let bundle = Bundle {
        kind,
        name,
        files,
        entities,
    };
    Ok(Loaded { bundle, warnings })
}
