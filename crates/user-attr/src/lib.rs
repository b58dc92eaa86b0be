//! Reading and updating the authorizations in `etc/user_attr`.
//!
//! An entry is `user:qualifier:res1:res2:key=value;key=value`. A backslash ends a line that
//! continues, or protects one of `: ; = \`. Only the `auths` key means anything here. An update
//! rewrites just the entries that it changes, and of those just that key; every other byte stays,
//! but that the file is saved with LF line ends and never in UTF-16. A line that is not an entry grants
//! nothing, and is among the file's [faults](UserAttr::faults).

mod bytes;
mod entry;

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use sundog_text::{DecodeError, printable, revealed};

use entry::Line;

/// The contents of a `user_attr` file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct UserAttr {
    lines: Vec<Line>,
}

/// Why the file could not be used.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// It could not be read.
    #[error("cannot read {}", .0.display())]
    Read(PathBuf, #[source] io::Error),
    /// It is not text.
    #[error("{}:{}", .0.display(), .1.position().0)]
    Decode(PathBuf, #[source] DecodeError),
    /// It could not be replaced, and is as it was.
    #[error("cannot update {}", .0.display())]
    Write(PathBuf, #[source] io::Error),
}

impl UserAttr {
    /// Reads the file at `path`. One that does not exist grants nothing.
    pub fn read(path: &Path) -> Result<UserAttr, Error> {
        match fs::read(path) {
            Ok(bytes) => match bytes::to_text(&bytes) {
                Ok(text) => Ok(UserAttr::parse(&text)),
                Err(error) => Err(Error::Decode(path.to_owned(), error)),
            },
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(UserAttr::default()),
            Err(error) => Err(Error::Read(path.to_owned(), error)),
        }
    }

    fn parse(text: &str) -> UserAttr {
        let lines = entry::lines(text);
        UserAttr { lines }
    }

    /// Why the file at `path`, or each of some of its lines, does not grant what it seems to.
    pub fn faults(path: &Path) -> Vec<String> {
        let file = match UserAttr::read(path) {
            Ok(file) => file,
            Err(error) => {
                let cause = std::error::Error::source(&error).map(ToString::to_string);
                let cause = cause.unwrap_or_default();
                return vec![format!("{error}: {cause}; the file grants nothing")];
            }
        };
        let (mut faults, mut number) = (Vec::new(), 1);
        for line in &file.lines {
            faults.extend(line.fault().map(|why| {
                format!(
                    "{}:{number}: {}",
                    path.display(),
                    printable(&revealed(&why))
                )
            }));
            number += 1 + line.text().matches('\n').count();
        }
        faults
    }

    /// Whether `user` holds `authorization`, which is a name or `name/object`.
    ///
    /// A granted name that ends in `*` covers every name that starts alike, except those that end in
    /// `.grant`. A grant without an object covers every object; one with an object covers those that
    /// it matches as a shell pattern, and what lies beneath them.
    pub fn holds(&self, user: &str, authorization: &str) -> bool {
        let entries = self.lines.iter().filter(|line| line.user() == Some(user));
        let mut granted = entries.flat_map(Line::authorizations);
        granted.any(|granted| covers(&granted, authorization))
    }

    /// Adds `authorization` to the user's first entry, making one if need be.
    pub fn grant(&mut self, user: &str, authorization: &str) {
        let at = self.lines.iter().position(|line| line.user() == Some(user));
        let at = at.unwrap_or_else(|| {
            self.lines.push(Line::for_user(user));
            self.lines.len() - 1
        });
        let mut held = self.lines[at].authorizations();
        if !held.iter().any(|name| name == authorization) {
            held.push(authorization.to_owned());
            self.lines[at].set_authorizations(&held);
        }
    }

    /// Takes away each authorization for which `unwanted(user, authorization)` is true. An entry
    /// that is left saying nothing goes too.
    pub fn revoke(&mut self, unwanted: impl Fn(&str, &str) -> bool) {
        self.lines.retain_mut(|line| {
            let Some(user) = line.user() else {
                return true;
            };
            let (lost, kept): (Vec<_>, Vec<_>) = (line.authorizations().into_iter())
                .partition(|authorization| unwanted(user, authorization));
            if lost.is_empty() {
                return true;
            }
            line.set_authorizations(&kept);
            !line.is_bare()
        });
    }

    /// Reads the file at `path`, applies `change` and, if that changed anything, replaces the file
    /// atomically and durably, keeping its mode and owner. Updates exclude one another.
    pub fn update(path: &Path, change: impl FnOnce(&mut UserAttr)) -> Result<(), Error> {
        let failed = |error| Error::Write(path.to_owned(), error);
        let _lock = sundog_file::lock(&path.with_file_name(".user_attr.lock")).map_err(failed)?;
        let before = UserAttr::read(path)?;
        let mut after = before.clone();
        change(&mut after);
        if after == before {
            return Ok(());
        }
        sundog_file::replace(path, &bytes::from_text(&after.text()), None).map_err(failed)
    }

    fn text(&self) -> String {
        let lines = self.lines.iter();
        lines.flat_map(|line| [line.text(), "\n"]).collect()
    }
}

fn covers(granted: &str, wanted: &str) -> bool {
    fn split(authorization: &str) -> (&str, Option<&str>) {
        match authorization.split_once('/') {
            Some((name, object)) => (name, Some(object)),
            None => (authorization, None),
        }
    }
    let ((granted, pattern), (wanted, object)) = (split(granted), split(wanted));
    let named = match granted.strip_suffix('*') {
        Some(prefix) => wanted.starts_with(prefix) && !wanted.ends_with(".grant"),
        None => granted == wanted,
    };
    named
        && pattern.is_none_or(|pattern| {
            object.is_some_and(|object| {
                let ends = object.match_indices('/').map(|(end, _)| end);
                (ends.chain([object.len()]))
                    .any(|end| sundog_text::glob_matches(pattern, &object[..end]))
            })
        })
}

#[cfg(test)]
mod tests {
    use std::fs::Permissions;
    use std::os::unix::fs::{MetadataExt, PermissionsExt};

    use super::*;

    const FILE: &str = "# Keep me.\nroot::::type=role;auths=solaris.*\n\n\
        ann::::profiles=A\\;B,C;\\\nauths=solaris.smf.manage, solaris.zone.login/web*;lock=no\n\
        not an entry\n#bob::::auths=solaris.*\n";

    #[test]
    fn wildcards_and_objects_decide_what_is_held() {
        let file = UserAttr::parse(FILE);
        for (user, authorization, held) in [
            ("root", "solaris.smf.modify", true),
            ("root", "solaris.zone.manage/db", true),
            ("root", "solaris.smf.grant", false),
            ("ann", "solaris.smf.manage", true),
            ("ann", "solaris.smf.manage.ssh", false),
            ("ann", "solaris.zone.login/web2", true),
            ("ann", "solaris.zone.login/db", false),
            ("ann", "solaris.zone.login", false),
            ("an", "solaris.smf.manage", false),
            ("#bob", "solaris.smf.manage", false),
        ] {
            let found = file.holds(user, authorization);
            assert_eq!(found, held, "{user} {authorization}");
        }
    }

    #[test]
    fn a_grant_and_its_revocation_leave_the_rest_alone() {
        let mut file = UserAttr::parse(FILE);
        file.grant("root", "x.y/z");
        file.grant("c:d", "x.y/z");
        let expected = FILE.replacen("solaris.*", "solaris.*,x.y/z", 1) + "c\\:d::::auths=x.y/z\n";
        assert_eq!(file.text(), expected);
        assert!(UserAttr::parse(&expected).holds("c:d", "x.y/z"));
        file.revoke(|_, authorization| authorization == "x.y/z");
        assert_eq!(file.text(), FILE);
        file.revoke(|user, _| user == "ann");
        assert!(file.text().contains("\nann::::profiles=A\\;B,C;lock=no\n"));
    }

    #[test]
    fn concurrent_updates_all_arrive_and_keep_the_mode() {
        let directory = tempfile::tempdir().unwrap();
        let path = &directory.path().join("user_attr");
        fs::write(path, FILE).unwrap();
        fs::set_permissions(path, Permissions::from_mode(0o640)).unwrap();
        let users = ["a", "b", "c", "d"];
        std::thread::scope(|scope| {
            for user in users {
                scope.spawn(move || UserAttr::update(path, |file| file.grant(user, "x")).unwrap());
            }
        });
        let file = UserAttr::read(path).unwrap();
        assert!(users.iter().all(|user| file.holds(user, "x")));
        assert_eq!(fs::metadata(path).unwrap().mode() & 0o777, 0o640);
    }

    #[test]
    fn a_byte_of_a_code_page_spoils_nothing_and_outlasts_an_update() {
        let directory = tempfile::tempdir().unwrap();
        let path = &directory.path().join("user_attr");
        let saved = b"# Ren\xe9\nann::::note=\xe9;auths=x\n";
        fs::write(path, saved).unwrap();
        assert!(UserAttr::read(path).unwrap().holds("ann", "x"));
        assert!(UserAttr::faults(path).is_empty());
        UserAttr::update(path, |file| file.grant("bob", "y")).unwrap();
        let expected = [&saved[..], b"bob::::auths=y\n"].concat();
        assert_eq!(fs::read(path).unwrap(), expected);
    }

    #[test]
    fn a_grant_that_is_lost_is_named_with_its_line() {
        let directory = tempfile::tempdir().unwrap();
        let path = &directory.path().join("user_attr");
        for (line, cause) in [
            (&b"ann:::auths=x"[..], "five fields"),
            (b"ann:::::auths=x", "\":auths\""),
            (b"ann::::Auths=x", "\"Auths\""),
            (b"ann::::auths x", "key=value"),
            (b"ann::::auths=x y", "\"x y\""),
            (b"ann::::auths=x # why", "\"x # why\""),
            (b"ann::::auths=\"x\"", "a quote"),
            (b"ann::::auths=x;y", "key=value"),
            (b"ann::::auths=x\xc2\xa0y", "no-break space"),
            (b"ren\xe9::::auths=x", "not UTF-8"),
        ] {
            fs::write(path, [b"# A remark.\nbob::::\\\nauths=x\n", line].concat()).unwrap();
            let faults = UserAttr::faults(path).join("\n");
            assert!(
                faults.contains("user_attr:4: ") && faults.contains(cause),
                "{faults}"
            );
            assert!(UserAttr::read(path).unwrap().holds("bob", "x"));
        }
    }
}
