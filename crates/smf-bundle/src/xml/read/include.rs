//! XInclude: which elements ask for it, and which file they mean.

use std::io;
use std::path::{Path, PathBuf};

use roxmltree::Node;
use smf_model::percent_decode;
use sundog_root::Root;

/// Solaris's own profiles use the second, which is from a draft of the standard.
const NAMESPACES: [&str; 2] = [
    "http://www.w3.org/2001/XInclude",
    "http://www.w3.org/2003/XInclude",
];

/// Whether `node` is the XInclude element called `name`.
pub(super) fn is(node: Node, name: &str) -> bool {
    let tag = node.tag_name();
    match tag.namespace() {
        Some(namespace) => tag.name() == name && NAMESPACES.contains(&namespace),
        // See `Sources::parse`.
        None => tag.name().strip_prefix("xi.") == Some(name),
    }
}

/// The real path and the contents of the file that `href` means in the file `from`.
pub(super) fn fetch(href: &str, from: &Path, root: &Root) -> io::Result<(PathBuf, Vec<u8>)> {
    let path = local_path(href).ok_or_else(|| io::Error::other("only local files are included"))?;
    let path = PathBuf::from(&*percent_decode(path).unwrap_or(path.into()));
    let path = match path.is_absolute() {
        true => Some(root.join(&path))
            .filter(|inside| inside.exists())
            .unwrap_or(path),
        false => from.with_file_name(path),
    };
    let path = path.canonicalize()?;
    // Opening a FIFO would block.
    if !path.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let bytes = crate::load::read_file(&path)?;
    Ok((path, bytes))
}

fn local_path(href: &str) -> Option<&str> {
    let path = match href.split_once(':') {
        Some(("file", path)) => path,
        Some((scheme, _)) if !scheme.contains('/') => return None,
        _ => href,
    };
    match path.strip_prefix("//") {
        Some(rest) => Some(rest.strip_prefix("localhost").unwrap_or(rest))
            .filter(|path| path.starts_with('/')),
        None => Some(path),
    }
}
