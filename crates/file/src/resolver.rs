//! The real paths of many files in few directories.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use crate::directory_of;

/// [`Path::canonicalize`], looking at each directory once. Keep one only for the length of a command.
#[derive(Default)]
pub struct Resolver(HashMap<PathBuf, Option<PathBuf>>);

impl Resolver {
    /// The path with its directory made real, and its last part as it is, even if that is a link.
    pub fn entry(&mut self, path: &Path) -> Option<PathBuf> {
        let known = self.0.entry(directory_of(path).to_owned());
        let directory = known.or_insert_with_key(|directory| directory.canonicalize().ok());
        Some(directory.as_ref()?.join(path.file_name()?))
    }

    /// The real path of what exists.
    pub fn target(&mut self, path: &Path) -> Option<PathBuf> {
        match path.symlink_metadata().ok()?.is_file() {
            true => self.entry(path),
            false => path.canonicalize().ok(),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::os::unix::fs::symlink;

    use super::*;

    #[test]
    fn it_agrees_with_canonicalize() {
        let scratch = tempfile::tempdir().unwrap();
        let at = |name| scratch.path().join(name);
        fs::create_dir_all(at("a/b")).unwrap();
        fs::write(at("a/file"), "").unwrap();
        symlink("a/b", at("way")).unwrap();
        symlink("../file", at("a/b/link")).unwrap();
        let mut resolver = Resolver::default();
        for name in [
            "a/file",
            "way/../file",
            "way/link",
            "way/",
            "way/.",
            "way/..",
            "a/file/",
            "a/none",
        ] {
            assert_eq!(
                resolver.target(&at(name)),
                at(name).canonicalize().ok(),
                "{name}"
            );
        }
        let link = at("a/b").canonicalize().unwrap().join("link");
        assert_eq!(resolver.entry(&at("way/link")), Some(link));
    }
}
