//! Who may do what, as smf_security(7) has it.
//!
//! Root, the root's owner and the user who runs the handler may do anything. Others need
//! authorizations from `etc/user_attr`: the general ones named here, or those that a group names in
//! its own `*_authorization` properties. Only the current configuration grants anything.

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::os::unix::fs::MetadataExt;

use serde::{Deserialize, Serialize};
use smf_model::{Group, GroupName, Property, ValueType};
use sundog_root::Root;
use user_attr::UserAttr;

use crate::config::{Config, Item, is_live};
use crate::error::{Error, Result};
use crate::service::Composed;

const MODIFY: &str = "solaris.smf.modify";
const MANAGE: &str = "solaris.smf.manage";
const ACTION_GRANT: &str = "action_authorization";
const MODIFY_GRANT: &str = "modify_authorization";
pub(crate) const READ_GRANT: &str = "read_authorization";
const VALUE_GRANT: &str = "value_authorization";

/// The non-persistent groups that hold requests to the restarter. Writing one is an action.
pub(crate) const OVERRIDES: [&str; 2] = ["general_ovr", "options_ovr"];

/// Who is asking, by the socket's peer credentials.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Caller {
    /// The effective user id.
    pub uid: u32,
}

impl Caller {
    /// The user who runs this process, and who may do anything with a repository that it opens.
    pub fn this_process() -> Caller {
        let uid = rustix::process::geteuid().as_raw();
        Caller { uid }
    }

    /// The user's name, if there is one.
    pub fn name(self) -> Option<String> {
        Some(nix::unistd::User::from_uid(self.uid.into()).ok()??.name)
    }
}

/// Something that the restarter is asked to do to an instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Right {
    /// Restart, refresh, clear, mark, or enable or disable until the next boot. It takes
    /// `solaris.smf.manage` or the instance's `general/action_authorization`.
    Act,
    /// Enable or disable persistently. It takes `solaris.smf.manage`, or else the right to act
    /// together with the right to change values in `general`.
    Enable,
}

/// The authorizations of one caller, looked up when first needed and kept for one request.
pub(crate) struct Rights {
    caller: Caller,
    root: Root,
    trusted: OnceCell<bool>,
    granted: OnceCell<Option<(String, UserAttr)>>,
}

pub(crate) fn require(allowed: bool) -> Result<()> {
    allowed.then_some(()).ok_or(Error::PermissionDenied)
}

/// The type that the restarter takes a group to have, from its name alone.
fn expected_kind(name: &GroupName) -> Option<&'static str> {
    match name.as_str() {
        "start" | "stop" | "refresh" | "periodic" | "scheduled" => Some("method"),
        "general" | "method_context" | "startd" | "options" | "dependents" | "resources"
        | "logfile_attributes" => Some("framework"),
        _ => None,
    }
}

impl Rights {
    pub(crate) fn of(caller: Caller, root: &Root) -> Rights {
        Rights {
            caller,
            root: root.clone(),
            trusted: OnceCell::new(),
            granted: OnceCell::new(),
        }
    }

    pub(crate) fn uid(&self) -> u32 {
        self.caller.uid
    }

    pub(crate) fn is_trusted(&self) -> bool {
        *self.trusted.get_or_init(|| {
            self.caller.uid == 0
                || self.caller == Caller::this_process()
                || self
                    .root
                    .path()
                    .metadata()
                    .is_ok_and(|it| it.uid() == self.caller.uid)
        })
    }

    fn holds(&self, authorization: &str) -> bool {
        // A file that cannot be read grants nothing.
        let look_up = || {
            self.caller
                .name()
                .zip(UserAttr::read(&self.root.user_attr()).ok())
        };
        self.is_trusted()
            || (self.granted.get_or_init(look_up).as_ref())
                .is_some_and(|(user, attributes)| attributes.holds(user, authorization))
    }

    fn holds_any(&self, grant: Option<&Property>) -> bool {
        let grant = grant.filter(|property| property.kind == ValueType::Astring);
        grant.is_some_and(|grant| grant.values.iter().any(|name| self.holds(name)))
    }

    /// Whether the caller may make, change and delete anything.
    pub(crate) fn may_modify(&self) -> bool {
        self.holds(MODIFY)
    }

    pub(crate) fn may(&self, right: Right, instance: &Composed) -> bool {
        if self.may_modify() || self.holds(MANAGE) {
            return true;
        }
        self.holds_any(instance.property("general", ACTION_GRANT))
            && match right {
                Right::Act => true,
                Right::Enable => {
                    let grants =
                        [VALUE_GRANT, MODIFY_GRANT].map(|it| instance.property("general", it));
                    self.holds_kind("framework") || grants.into_iter().any(|it| self.holds_any(it))
                }
            }
    }

    fn holds_kind(&self, kind: &str) -> bool {
        matches!(kind, "method" | "dependency" | "application" | "framework")
            && self.holds(&format!("{MODIFY}.{kind}"))
    }

    /// Whether the caller may make or delete a group. Giving it another type than the one that it
    /// would hide, or than its name implies, gets round nothing.
    pub(crate) fn may_make(&self, entity: &Composed, name: &GroupName, kind: &str) -> bool {
        if OVERRIDES.contains(&name.as_str()) {
            return self.may(Right::Act, entity);
        }
        let hidden = entity
            .inherited
            .group(name.as_str())
            .map(|group| group.kind.as_str());
        let kinds = [Some(kind), hidden, expected_kind(name)];
        self.may_modify()
            || kinds
                .into_iter()
                .flatten()
                .all(|kind| self.holds_kind(kind))
    }

    /// Whether the caller may write one property of `group`, which is the entity's composed group.
    /// `value_only` means that the property exists and stays, with its type.
    pub(crate) fn may_write(
        &self,
        entity: &Composed,
        group: &Group,
        name: &str,
        value_only: bool,
    ) -> bool {
        if self.may_modify() {
            return true;
        }
        if is_live(group.name.as_str(), name) {
            return self.may(Right::Enable, entity);
        }
        if group.name.as_str() == "general" && name == ACTION_GRANT {
            return self.holds(MANAGE);
        }
        self.may_make(entity, &group.name, &group.kind)
            || self.holds_any(group.property(MODIFY_GRANT))
            || (value_only && name != MODIFY_GRANT && self.holds_any(group.property(VALUE_GRANT)))
    }

    /// Whether the caller may read a protected group, given its composed form if it still exists.
    pub(crate) fn may_read(&self, group: Option<&Group>) -> bool {
        self.may_modify()
            || group.is_some_and(|group| {
                let grants = [READ_GRANT, VALUE_GRANT, MODIFY_GRANT];
                self.holds_kind(&group.kind)
                    || grants
                        .iter()
                        .any(|name| self.holds_any(group.property(name)))
            })
    }
}

/// The groups that have a `read_authorization`. It extends to those nested in them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Protection(BTreeSet<GroupName>);

impl Protection {
    /// Masked groups count, since their values can still be listed by layer.
    pub(crate) fn of(entity: &Composed) -> Protection {
        let find = |config: &Config| {
            let groups = config.sources().iter().flat_map(|source| &source.groups);
            let protected = groups.filter(|group| {
                group.property(READ_GRANT).is_some()
                    && (config.group(group.name.as_str()))
                        .is_none_or(|shown| shown.property(READ_GRANT).is_some())
            });
            let names: BTreeSet<_> = protected.map(|group| group.name.clone()).collect();
            names.into_iter().collect()
        };
        let levels = (entity.levels()).map(|it| it.protected.get_or_init(|| find(it)));
        Protection(levels.into_iter().flatten().cloned().collect())
    }

    /// Adds those of `groups` that are protected.
    pub(crate) fn add<'a>(&mut self, groups: impl Iterator<Item = &'a Group>) {
        let protected = groups.filter(|group| group.property(READ_GRANT).is_some());
        self.0.extend(protected.map(|group| group.name.clone()));
    }

    pub(crate) fn extend(&mut self, groups: impl Iterator<Item = GroupName>) {
        self.0.extend(groups);
    }

    pub(crate) fn groups(&self) -> impl Iterator<Item = &GroupName> {
        self.0.iter()
    }

    pub(crate) fn covers(&self, group: &GroupName) -> bool {
        self.0.iter().any(|protected| group.is_within(protected))
    }
}

/// Whether `item` is a value in a group that is `protected`. The authorizations themselves stay
/// readable, so that a refusal can be understood.
pub(crate) fn is_secret(item: &Item, protected: impl FnOnce(&GroupName) -> bool) -> bool {
    matches!(item, Item::Property(group, name)
        if ![READ_GRANT, VALUE_GRANT, MODIFY_GRANT].contains(&name.as_str()) && protected(group))
}
