//! `limitpriv` as a bounding set of capabilities.
//!
//! A name means what it does for a service, but for three things. A zone can have only the capabilities
//! in [`POSSIBLE`]; the privileges in [`HOSTS_OWN`] stand for nothing; and no basic privilege may be
//! taken away, since a zone that asks for that is relying on it.

use rustix::thread::CapabilitySet as Set;
use sundog_privileges::{Meaning, Term};

use crate::Result;
use crate::error::cause;

pub(super) const NETWORKING: Set = Set::NET_ADMIN.union(Set::NET_RAW);
/// Without these no service could be run as another user, or stopped.
const REQUIRED: Set = Set::SETUID
    .union(Set::SETGID)
    .union(Set::SETPCAP)
    .union(Set::KILL);

/// A capability in a zone counts only over what its user namespace owns. The rest only ever concern the
/// host, as setting the clock does, and would give nothing.
const POSSIBLE: Set = REQUIRED
    .union(NETWORKING)
    .union(Set::AUDIT_WRITE)
    .union(Set::CHOWN)
    .union(Set::DAC_OVERRIDE)
    .union(Set::DAC_READ_SEARCH)
    .union(Set::FOWNER)
    .union(Set::FSETID)
    .union(Set::IPC_OWNER)
    .union(Set::NET_BIND_SERVICE)
    .union(Set::SETFCAP)
    .union(Set::SYS_ADMIN)
    .union(Set::SYS_BOOT)
    .union(Set::SYS_CHROOT)
    .union(Set::SYS_PTRACE);
const DEFAULT: Set = POSSIBLE.difference(Set::SYS_ADMIN);

/// Privileges over the host's configuration, links and file servers. Their capabilities mean something
/// else in a zone: `!sys_nfs` must not close its low ports, nor `sys_config` let it mount.
const HOSTS_OWN: [&str; 5] = [
    "sys_config",
    "sys_dl_config",
    "sys_net_config",
    "sys_nfs",
    "sys_smb",
];

#[derive(Debug, thiserror::Error)]
enum BadLimitpriv {
    #[error("limitpriv: {name} cannot be taken away on Linux")]
    Inalienable { name: String },
    #[error("limitpriv: there is no privilege {name} to take away")]
    Unknown { name: String },
    #[error("limitpriv: a zone cannot boot without proc_setid and proc_owner")]
    TooFew,
}
cause!(BadLimitpriv, refused);

pub(super) struct Privileges {
    pub(super) granted: Set,
    /// The names that were added and give nothing.
    pub(super) ignored: Vec<String>,
}

pub(super) fn of(words: &[String]) -> Result<Privileges> {
    let (mut granted, mut ignored) = (Set::empty(), Vec::new());
    for term in words.iter().map(|word| Term::parse(word)) {
        let name = term.name.as_str();
        let meant = match term.meaning() {
            _ if name == "default" => DEFAULT,
            _ if HOSTS_OWN.contains(&name) => Set::empty(),
            Some(Meaning::All) => POSSIBLE,
            Some(Meaning::Capabilities(meant)) => Set::from(meant) & POSSIBLE,
            Some(Meaning::Inalienable | Meaning::SystemWide) if term.removed => {
                return Err(BadLimitpriv::Inalienable { name: name.into() }.into());
            }
            Some(Meaning::Inalienable | Meaning::SystemWide) => continue,
            // A misspelt name must not leave the zone with the privilege that it was meant to lose.
            None if term.removed => return Err(BadLimitpriv::Unknown { name: name.into() }.into()),
            Some(Meaning::Nothing) | None => Set::empty(),
        };
        match term.removed {
            // The capability to write any file also reads any.
            true if meant == Set::DAC_READ_SEARCH => granted -= meant | Set::DAC_OVERRIDE,
            true => granted -= meant,
            false if meant.is_empty() => ignored.push(term.name),
            false => granted |= meant,
        }
    }
    if words.is_empty() {
        granted = DEFAULT;
    }
    if !(granted | Set::SETPCAP).contains(REQUIRED) {
        return Err(BadLimitpriv::TooFew.into());
    }
    let granted = granted | REQUIRED;
    Ok(Privileges { granted, ignored })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn granted(list: &str) -> Result<Set> {
        Ok(of(&Vec::from_iter(
            list.split_terminator(',').map(str::to_owned),
        ))?
        .granted)
    }

    #[test]
    fn the_default_is_changed_by_either_kind_of_name() {
        let default = granted("").unwrap();
        assert!(!default.intersects(Set::SYS_ADMIN | Set::MKNOD | Set::SYS_MODULE));
        assert_eq!(granted("default,sys_time,cap_mknod").unwrap(), default);
        assert_eq!(
            granted("default,sys_mount").unwrap(),
            default | Set::SYS_ADMIN
        );
        assert_eq!(
            granted("default,!PRIV_FILE_CHOWN,-cap_net_raw").unwrap(),
            default - Set::CHOWN - Set::NET_RAW
        );
        assert!(granted("default,!proc_fork").is_err() && granted("basic").is_err());
    }

    #[test]
    fn privileges_over_the_host_neither_give_nor_take() {
        assert_eq!(
            granted("default,sys_config,!sys_nfs,!sys_net_config").unwrap(),
            DEFAULT
        );
    }

    #[test]
    fn a_misspelt_removal_is_refused() {
        let refusal = granted("default,!net_rawacess").unwrap_err().to_string();
        assert!(refusal.contains("no privilege net_rawacess"), "{refusal}");
        assert_eq!(granted("default,!contract_event").unwrap(), DEFAULT);
    }
}
