//! Whom a method runs as, where, and with what: its `method_context`, checked against this system.

use std::path::{Path, PathBuf};

use smf_model::{Groups, Property, amount};
use sundog_linux::{Capabilities, Credentials, Limits, PasswdEntry, group_id};

use super::privileges::capabilities;

/// Settings that are kept, and have nothing to act on here.
const IGNORED_ON_LINUX: [&str; 5] = [
    "project",
    "resource_pool",
    "security_flags",
    "clearance",
    "trusted_path",
];

/// One method's context. Each property is sought in the method's group, then in `method_context`.
pub(super) struct Context<'a> {
    groups: &'a Groups,
    method: &'a str,
    user: Option<PasswdEntry>,
    /// The settings that have no effect.
    pub(super) ignored: Vec<String>,
}

pub(crate) fn find_user(name: &str) -> Result<PasswdEntry, String> {
    let failed = |error| format!("cannot look up user \"{name}\": {error}");
    if let Some(user) = PasswdEntry::by_name(name).map_err(failed)? {
        return Ok(user);
    }
    let uid = id(name).ok_or_else(|| format!("user \"{name}\" does not exist"))?;
    // An id with no entry is common in containers. Its group is then the same number, never root's.
    let bare = || PasswdEntry::new(name, uid, uid, "/");
    Ok(PasswdEntry::by_id(uid)
        .map_err(failed)?
        .unwrap_or_else(bare))
}

pub(crate) fn find_group(name: &str) -> Result<u32, String> {
    let named =
        group_id(name).map_err(|error| format!("cannot look up group \"{name}\": {error}"))?;
    named
        .or_else(|| id(name))
        .ok_or_else(|| format!("group \"{name}\" does not exist"))
}

/// To the kernel the greatest id means "leave it as it is", which would be root.
fn id(text: &str) -> Option<u32> {
    text.parse().ok().filter(|id| *id != u32::MAX)
}

impl<'a> Context<'a> {
    pub(super) fn read(groups: &'a Groups, method: &'a str) -> Result<Context<'a>, String> {
        let mut context = Context {
            groups,
            method,
            user: None,
            ignored: Vec::new(),
        };
        if context.setting("use_profile") == Some("true") {
            let profile = context.setting("profile").unwrap_or_default();
            return Err(format!(
                "the rights profile \"{profile}\" cannot be applied on Linux; give a method_credential"
            ));
        }
        context.user = context.setting("user").map(find_user).transpose()?;
        let set = IGNORED_ON_LINUX
            .into_iter()
            .filter_map(|name| Some((name, context.setting(name)?)));
        context.ignored = set.map(|(name, value)| format!("{name} {value}")).collect();
        Ok(context)
    }

    fn property(&self, name: &str) -> Option<&'a Property> {
        self.groups
            .property(self.method, name)
            .or_else(|| self.groups.property("method_context", name))
    }

    /// A setting, unless it is absent or `:default`.
    fn setting(&self, name: &str) -> Option<&'a str> {
        self.property(name)?
            .text()
            .filter(|text| *text != ":default")
    }

    pub(super) fn user_name(&self) -> Option<&str> {
        self.user.as_ref().map(|user| user.name.as_str())
    }

    pub(super) fn environment(&self) -> &'a [String] {
        self.property("environment")
            .map_or(&[], |list| &list.values)
    }

    pub(super) fn directory(&self) -> Result<PathBuf, String> {
        let home = self.user.as_ref().map(|user| user.home.clone());
        let directory = match self.setting("working_directory") {
            // System accounts on Linux often have a home that does not exist.
            None => home
                .filter(|home| home.is_dir())
                .unwrap_or_else(|| "/".into()),
            Some(":home") => home
                .or_else(|| Some(PasswdEntry::by_id(own_ids().0).ok()??.home))
                .unwrap_or_else(|| "/".into()),
            Some(path) => Path::new("/").join(path),
        };
        match directory.is_dir() {
            true => Ok(directory),
            false => Err(format!(
                "working directory {} does not exist",
                directory.display()
            )),
        }
    }

    pub(super) fn credentials(&mut self) -> Result<Credentials, String> {
        let (own_uid, own_gid) = own_ids();
        let stranger = self.user.as_ref().filter(|user| user.uid != own_uid);
        let gid = self
            .setting("group")
            .map(find_group)
            .transpose()?
            .or(stranger.map(|user| user.gid));
        let groups = match (self.setting("supp_groups"), stranger.zip(gid)) {
            (Some(list), _) => Some(
                list.split([',', ' '])
                    .filter(|name| !name.is_empty())
                    .map(find_group)
                    .collect(),
            ),
            (None, Some((user, gid))) => Some(
                user.groups(gid)
                    .map_err(|error| format!("cannot list its groups: {error}")),
            ),
            (None, None) => None,
        };
        let uid = stranger.map(|user| user.uid);
        let mut credentials = Credentials {
            uid,
            gid: gid.filter(|gid| *gid != own_gid),
            groups: groups.transpose()?,
            ..Credentials::default()
        };
        self.confine(&mut credentials, uid.unwrap_or(own_uid) == 0)?;
        Ok(credentials)
    }

    fn confine(&mut self, credentials: &mut Credentials, is_root: bool) -> Result<(), String> {
        let mut read = |name| {
            self.setting(name)
                .map(|list| capabilities(list, &mut self.ignored))
                .transpose()
        };
        let (wanted, limit) = (read("privileges")?, read("limit_privileges")?);
        if wanted.is_none() && limit.is_none() {
            return Ok(());
        }
        let limit = limit.unwrap_or(Capabilities::ALL);
        if is_root {
            // Root gains its whole bounding set at every exec, so that is what has to shrink.
            credentials.forbidden =
                Capabilities::bounding() - (wanted.unwrap_or(Capabilities::ALL) & limit);
            return Ok(());
        }
        let (wanted, held) = (
            wanted.unwrap_or_default() & limit,
            Capabilities::permitted(),
        );
        // "all" means all that there is to have; anything that is named is needed.
        if !wanted.is_open_ended() && !(wanted - held).is_empty() {
            return Err("its privileges need a capability that svc-startd does not have".into());
        }
        credentials.ambient = wanted & held;
        credentials.forbidden = Capabilities::bounding() - limit;
        Ok(())
    }

    /// A property of the `resources` group. Zero is no limit.
    pub(super) fn resource(&self, name: &str) -> Result<Option<u64>, String> {
        let amount = self.groups.text("resources", name).map(|text| {
            amount(text).ok_or_else(|| format!("resources/{name} cannot be \"{text}\""))
        });
        Ok(amount.transpose()?.filter(|amount| *amount != 0))
    }

    pub(super) fn limits(&self) -> Result<Limits, String> {
        Ok(Limits {
            memory: self.resource("memory_max")?,
            cpu_percent: self.resource("cpu_percent")?,
            tasks: self.resource("tasks_max")?,
        })
    }
}

fn own_ids() -> (u32, u32) {
    (
        rustix::process::geteuid().as_raw(),
        rustix::process::getegid().as_raw(),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_spelling_of_a_user_falls_back_to_root() {
        for name in ["no-such-user", "", "-1", "4294967295"] {
            assert!(find_user(name).is_err(), "{name}");
        }
        let bare = find_user("54321").unwrap();
        assert_eq!((bare.uid, bare.gid), (54321, 54321));
    }
}
