//! Whom a method runs as, where, and with what: its `method_context`, checked against this system.

use std::path::{Path, PathBuf};

use smf_model::{Groups, Property, amount};
use sundog_linux::{Capabilities, Credentials, Limits, PasswdEntry};

use super::accounts::Accounts;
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
    accounts: &'a Accounts,
    /// The settings that have no effect.
    pub(super) ignored: Vec<String>,
}

fn property<'a>(groups: &'a Groups, method: &str, name: &str) -> Option<&'a Property> {
    groups
        .property(method, name)
        .or_else(|| groups.property("method_context", name))
}

/// A setting of a method, unless it is absent or `:default`.
pub(super) fn setting<'a>(groups: &'a Groups, method: &str, name: &str) -> Option<&'a str> {
    property(groups, method, name)?
        .text()
        .filter(|text| *text != ":default")
}

impl<'a> Context<'a> {
    pub(super) fn read(
        groups: &'a Groups,
        method: &'a str,
        accounts: &'a Accounts,
    ) -> Result<Context<'a>, String> {
        let mut context = Context {
            groups,
            method,
            accounts,
            ignored: Vec::new(),
        };
        if context.setting("use_profile") == Some("true") {
            let profile = context.setting("profile").unwrap_or_default();
            return Err(format!(
                "the rights profile \"{profile}\" cannot be applied on Linux; give a method_credential"
            ));
        }
        let set = IGNORED_ON_LINUX
            .into_iter()
            .filter_map(|name| Some((name, context.setting(name)?)));
        context.ignored = set.map(|(name, value)| format!("{name} {value}")).collect();
        Ok(context)
    }

    fn setting(&self, name: &str) -> Option<&'a str> {
        setting(self.groups, self.method, name)
    }

    /// The values of a setting that is a list.
    pub(super) fn list(&self, name: &str) -> &'a [String] {
        property(self.groups, self.method, name).map_or(&[], |list| &list.values)
    }

    /// Its user, if that is not the daemon's.
    pub(super) fn stranger(&self) -> Option<&'a PasswdEntry> {
        (self.accounts.user.as_ref()).filter(|user| user.uid != own_ids().0)
    }

    /// `own_home` is that of the daemon's user.
    pub(super) fn directory(&self, own_home: &Path) -> Result<PathBuf, String> {
        let home = self.accounts.user.as_ref().map(|user| user.home.clone());
        let directory = match self.setting("working_directory") {
            // System accounts on Linux often have a home that does not exist.
            None => home
                .filter(|home| home.is_dir())
                .unwrap_or_else(|| "/".into()),
            Some(":home") => home.unwrap_or_else(|| own_home.into()),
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
        let uid = self.stranger().map(|user| user.uid);
        let mut credentials = Credentials {
            uid,
            gid: self.accounts.gid.filter(|gid| *gid != own_gid),
            groups: self.accounts.groups.clone(),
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
