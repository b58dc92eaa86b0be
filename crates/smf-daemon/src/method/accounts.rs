//! The users and groups that a method names, as the name service knows them.

use std::borrow::Cow;

use smf_model::{Groups, Property, ValueType};
use smf_restarter::Outcome;
use sundog_linux::{PasswdEntry, group_id};

use super::context::setting;
use super::tokens::is_built_in;

const LOG: &str = "logfile_attributes";

/// Why a user or a group was not found.
#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum LookupError {
    #[error("{0} does not exist")]
    Unknown(String),
    /// The name service gave no answer, and may give one later.
    #[error("cannot look up {0}: {1}")]
    Unavailable(String, String),
}

impl From<LookupError> for Outcome {
    fn from(error: LookupError) -> Outcome {
        match error {
            LookupError::Unknown(_) => Outcome::Refused(error.to_string()),
            LookupError::Unavailable(..) => Outcome::Postponed(error.to_string()),
        }
    }
}

/// The names in a method's context, and those of its log's owners.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct AccountNames {
    user: Option<String>,
    group: Option<String>,
    supp_groups: Option<String>,
    log_user: Option<String>,
    log_group: Option<String>,
}

/// What [`AccountNames`] stand for. What is `None` is the daemon's own.
#[derive(Clone, Debug, Default)]
pub(crate) struct Accounts {
    pub(super) user: Option<PasswdEntry>,
    pub(super) gid: Option<u32>,
    pub(super) groups: Option<Vec<u32>>,
    log_uid: Option<u32>,
    log_gid: Option<u32>,
}

impl Accounts {
    /// An instance's groups with its log's owners as numbers, which need no name service.
    pub(crate) fn with_log_ids<'a>(&self, groups: &'a Groups) -> Cow<'a, Groups> {
        let mut groups = Cow::Borrowed(groups);
        for (name, id) in [("user", self.log_uid), ("group", self.log_gid)] {
            if let Some(id) = id
                && let Some(log) = (groups.to_mut().0.iter_mut()).find(|it| it.name.as_str() == LOG)
            {
                log.set(Property::single(name, ValueType::Astring, id));
            }
        }
        groups
    }
}

impl AccountNames {
    /// `None` if the method names nobody.
    pub(crate) fn of(groups: &Groups, method: &str) -> Option<AccountNames> {
        // `:true` and `:kill` run as no user.
        let has_process = (groups.text(method, "exec")).is_some_and(|it| !is_built_in(it));
        let name = |name| {
            setting(groups, method, name)
                .filter(|_| has_process)
                .map(str::to_owned)
        };
        let names = AccountNames {
            user: name("user"),
            group: name("group"),
            supp_groups: name("supp_groups"),
            log_user: groups.text(LOG, "user").map(str::to_owned),
            log_group: groups.text(LOG, "group").map(str::to_owned),
        };
        (names != AccountNames::default()).then_some(names)
    }

    /// Asks the name service, which may take any time.
    pub(crate) fn look_up(&self) -> Result<Accounts, LookupError> {
        let log_user = self.log_user.as_deref().map(user).transpose()?;
        let user = self.user.as_deref().map(user).transpose()?;
        let own_uid = rustix::process::geteuid().as_raw();
        let stranger = user.as_ref().filter(|user| user.uid != own_uid);
        let gid = self.group.as_deref().map(group).transpose()?;
        let gid = gid.or(stranger.map(|user| user.gid));
        let groups = match (&self.supp_groups, stranger.zip(gid)) {
            (Some(list), _) => {
                let names = list.split([',', ' ']).filter(|name| !name.is_empty());
                Some(names.map(group).collect::<Result<_, _>>()?)
            }
            (None, Some((user, gid))) => Some(user.groups(gid).map_err(|error| {
                let subject = format!("the groups of \"{}\"", user.name);
                LookupError::Unavailable(subject, error.to_string())
            })?),
            (None, None) => None,
        };
        Ok(Accounts {
            user,
            gid,
            groups,
            log_uid: log_user.map(|user| user.uid),
            log_gid: self.log_group.as_deref().map(group).transpose()?,
        })
    }

    /// The error for a name service that has not answered.
    pub(crate) fn unavailable(&self, why: impl ToString) -> LookupError {
        let subject = match self.user.as_ref().or(self.log_user.as_ref()) {
            Some(name) => format!("user \"{name}\""),
            None => "its groups".into(),
        };
        LookupError::Unavailable(subject, why.to_string())
    }
}

/// A user at once, for its id. A number stands for itself, and only a name waits for the name service.
pub(crate) fn find_user(name: &str) -> Result<PasswdEntry, String> {
    (id(name).map(bare_user).map_or_else(|| user(name), Ok)).map_err(|error| error.to_string())
}

/// The same for a group.
pub(crate) fn find_group(name: &str) -> Result<u32, String> {
    (id(name).map_or_else(|| group(name), Ok)).map_err(|error| error.to_string())
}

fn user(name: &str) -> Result<PasswdEntry, LookupError> {
    let subject = || format!("user \"{name}\"");
    let failed = |error: std::io::Error| LookupError::Unavailable(subject(), error.to_string());
    if let Some(user) = PasswdEntry::by_name(name).map_err(failed)? {
        return Ok(user);
    }
    let uid = id(name).ok_or_else(|| LookupError::Unknown(subject()))?;
    Ok((PasswdEntry::by_id(uid).map_err(failed)?).unwrap_or_else(|| bare_user(uid)))
}

/// An id with no entry, as is common in containers. Its group is the same number, never root's.
pub(super) fn bare_user(uid: u32) -> PasswdEntry {
    PasswdEntry::new(uid.to_string(), uid, uid, "/")
}

fn group(name: &str) -> Result<u32, LookupError> {
    let subject = || format!("group \"{name}\"");
    let named =
        group_id(name).map_err(|error| LookupError::Unavailable(subject(), error.to_string()))?;
    (named.or_else(|| id(name))).ok_or_else(|| LookupError::Unknown(subject()))
}

/// To the kernel the greatest id means "leave it as it is", which would be root.
fn id(text: &str) -> Option<u32> {
    text.parse().ok().filter(|id| *id != u32::MAX)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_spelling_of_a_user_falls_back_to_root() {
        for name in ["no-such-user", "", "-1", "4294967295"] {
            assert!(user(name).is_err() && find_user(name).is_err(), "{name}");
        }
        let bare = user("54321").unwrap();
        assert_eq!((bare.uid, bare.gid), (54321, 54321));
    }
}
