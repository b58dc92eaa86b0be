//! Solaris privileges as Linux capabilities.
//!
//! This says what one word of a privilege list means, for services and zones alike. What to do with a
//! word that means nothing here is theirs to decide. `docs/confinement.md` gives the table to users.

use sundog_linux::Capabilities;

/// Privileges that a capability stands for.
const GRANTS: &[(&str, &str)] = &[
    ("cpc_cpu", "cap_perfmon"),
    ("dtrace_kernel", "cap_bpf cap_perfmon"),
    ("file_chown", "cap_chown"),
    ("file_dac_read", "cap_dac_read_search"),
    ("file_dac_search", "cap_dac_read_search"),
    ("file_dac_write", "cap_dac_override"),
    ("file_flag_set", "cap_linux_immutable"),
    ("file_owner", "cap_fowner"),
    ("file_setid", "cap_fsetid"),
    ("ipc_dac_read", "cap_ipc_owner"),
    ("ipc_dac_write", "cap_ipc_owner"),
    ("ipc_owner", "cap_ipc_owner"),
    ("net_icmpaccess", "cap_net_raw"),
    ("net_observability", "cap_net_raw"),
    ("net_privaddr", "cap_net_bind_service"),
    ("net_rawaccess", "cap_net_raw"),
    ("proc_audit", "cap_audit_write"),
    ("proc_chroot", "cap_sys_chroot"),
    ("proc_lock_memory", "cap_ipc_lock"),
    ("proc_owner", "cap_kill"),
    ("proc_priocntl", "cap_sys_nice"),
    ("proc_prioup", "cap_sys_nice"),
    ("proc_setid", "cap_setuid cap_setgid"),
    ("sys_acct", "cap_sys_pacct"),
    ("sys_admin", "cap_sys_admin"),
    ("sys_audit", "cap_audit_control"),
    ("sys_config", "cap_sys_admin"),
    ("sys_devices", "cap_mknod"),
    ("sys_dl_config", "cap_net_admin"),
    ("sys_ip_config", "cap_net_admin"),
    ("sys_iptun_config", "cap_net_admin"),
    ("sys_mount", "cap_sys_admin"),
    ("sys_net_config", "cap_net_admin"),
    ("sys_nfs", "cap_net_bind_service"),
    ("sys_ppp_config", "cap_net_admin"),
    ("sys_resource", "cap_sys_resource"),
    ("sys_smb", "cap_net_bind_service"),
    ("sys_time", "cap_sys_time"),
];

const INALIENABLE: &str = "basic file_read file_write net_access proc_exec proc_fork";
const SYSTEM_WIDE: &str =
    "dax_access file_link_any proc_info proc_secflags proc_self proc_session sys_ib_info";
const MEANINGLESS: &str = "cmi_access cmi_owner contract_event contract_identity contract_observer dtrace_proc \
    dtrace_user file_audit file_chown_self file_dac_execute file_downgrade_sl file_upgrade_sl graphics_access \
    graphics_map hyprlofs_control ipc_mrp_access kstat_manage kstat_rd_sensitive net_bindmlp net_mac_aware \
    net_mac_implicit proc_clock_highres proc_meminfo proc_taskid proc_zone sys_flow_config sys_fs_import \
    sys_ib_config sys_ipc_config sys_linkdir sys_res_bind sys_res_config sys_share sys_suser_compat \
    sys_trans_label virt_manage xvm_control";

/// One word of a privilege list.
#[derive(Debug)]
pub struct Term {
    /// The privilege, set or capability, in lower case and without `priv_`.
    pub name: String,
    /// Whether it follows `!` or `-`.
    pub removed: bool,
}

/// What a name stands for on Linux.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    /// These capabilities; for the set `none`, no capability.
    Capabilities(Capabilities),
    /// All that there is to have.
    All,
    /// A basic privilege whose removal is a real barrier, and one that we cannot put up.
    Inalienable,
    /// A basic privilege that is a setting of the whole system, or nothing.
    SystemWide,
    /// A privilege for something that Linux lacks, or lets everyone do.
    Nothing,
}

impl Term {
    /// Reads a word such as `!PRIV_FILE_CHOWN` or `cap_net_raw`.
    pub fn parse(word: &str) -> Term {
        let removed = word.starts_with(['!', '-']);
        let name = word[usize::from(removed)..].to_ascii_lowercase();
        let name = name.strip_prefix("priv_").unwrap_or(&name).to_owned();
        Term { name, removed }
    }

    /// What its name stands for, if either system knows it.
    pub fn meaning(&self) -> Option<Meaning> {
        let name = self.name.as_str();
        let listed = |list: &str| list.split_whitespace().any(|word| word == name);
        Some(match name {
            "all" | "zone" => Meaning::All,
            "none" => Meaning::Capabilities(Capabilities::default()),
            _ if listed(INALIENABLE) => Meaning::Inalienable,
            _ if listed(SYSTEM_WIDE) => Meaning::SystemWide,
            _ if listed(MEANINGLESS) || name.starts_with("win_") => Meaning::Nothing,
            _ => {
                let row = GRANTS.iter().find(|(privilege, _)| *privilege == name);
                let mut names = row.map_or(name, |(_, names)| names).split(' ');
                let add = |all, name| Some(all | Capabilities::named(name)?);
                Meaning::Capabilities(names.try_fold(Capabilities::default(), add)?)
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manual_has_every_row_of_the_table() {
        let manual = include_str!("../../../docs/confinement.md");
        for (privilege, names) in GRANTS {
            let cited = format!("`{privilege}`");
            let mut rows = manual.lines().filter(|line| line.starts_with('|'));
            let row = rows.find(|row| row.contains(&cited)).expect(privilege);
            assert!(
                names.split(' ').all(|name| row.contains(name)),
                "{privilege}"
            );
            let meaning = Term::parse(privilege).meaning();
            assert!(matches!(meaning, Some(Meaning::Capabilities(set)) if !set.is_empty()));
        }
    }
}
