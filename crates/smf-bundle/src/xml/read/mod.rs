//! From a document to a [`Bundle`], in two steps: `tree` gives elements that are known to be valid, and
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

use crate::{Bundle, Diagnostic, Loaded};

type Result<T, E = Diagnostic> = std::result::Result<T, E>;

pub(crate) fn parse(bytes: &[u8], path: &Path, root: &Root) -> Result<Loaded> {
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
