//! How each supervisor is given the job, started and asked for a listing.

use std::os::unix::fs::symlink;
use std::process::{Command, Stdio};

use crate::arena::{Arena, time};

pub(crate) struct Contestant {
    pub(crate) name: &'static str,
    /// The program that has to be installed.
    pub(crate) needs: &'static str,
    pub(crate) prepare: fn(&Arena, usize) -> anyhow::Result<()>,
    pub(crate) start: fn(&Arena) -> Command,
    pub(crate) list: Option<fn(&Arena) -> Command>,
}

pub(crate) const CONTESTANTS: &[Contestant] = &[
    Contestant {
        name: "Sundog",
        needs: "sh",
        prepare: |arena, count| {
            write_manifests(arena, "manifests", count, false)?;
            time(&mut arena.command("root", &["svccfg", "import", "manifests"])).map(drop)
        },
        start: |arena| {
            // The last round ended in a kill, and this one is to be a boot.
            let _ = std::fs::remove_dir_all(arena.path("root/system/volatile"));
            arena.command("root", &["svc-startd"])
        },
        list: Some(|arena| arena.command("root", &["svcs", "-a"])),
    },
    Contestant {
        name: "s6",
        needs: "s6-svscan",
        prepare: |arena, count| {
            service_directories(arena, "s6", "beacon-s6", count)?;
            // s6 rests for a second before it restarts a service that never said that it was ready.
            (0..count).try_for_each(|it| arena.write(format!("s6/s{it}/notification-fd"), "3\n"))
        },
        start: |arena| arena.command("", &["s6-svscan", "-c", "2000", "s6"]),
        list: None,
    },
    Contestant {
        name: "runit",
        needs: "runsvdir",
        prepare: |arena, count| service_directories(arena, "runit", "beacon", count),
        start: |arena| arena.command("", &["runsvdir", "runit"]),
        list: Some(|arena| {
            let mut command = arena.command("", &["sv", "status"]);
            command.args(
                std::fs::read_dir(arena.path("runit"))
                    .into_iter()
                    .flatten()
                    .flatten()
                    .map(|entry| entry.path()),
            );
            command
        }),
    },
    Contestant {
        name: "systemd",
        needs: "systemd",
        prepare: units,
        start: |arena| {
            let mut command = with_systemd(arena, &["sh", "-c", USER_MANAGER]);
            command.env(
                "CGROUP",
                sundog_linux::Cgroup::own()
                    .map(|own| own.child("systemd").path().to_owned())
                    .unwrap_or_default(),
            );
            command.stderr(Stdio::null());
            command
        },
        list: Some(|arena| {
            with_systemd(
                arena,
                &[
                    "systemctl",
                    "--user",
                    "list-units",
                    "--all",
                    "--type=service",
                    "--no-pager",
                ],
            )
        }),
    },
    Contestant {
        name: "supervisord",
        needs: "supervisord",
        prepare: programs,
        start: |arena| {
            let _ = std::fs::remove_file(arena.path("supervisor.sock"));
            // Raising `minfds` instead would have each child close that many descriptors, in Python.
            let mut command = arena.command("", &["prlimit", "--nofile=8192", "supervisord"]);
            command.args(["-n", "-c", "supervisord.conf"]);
            command
        },
        list: Some(|arena| {
            arena.command("", &["supervisorctl", "-c", "supervisord.conf", "status"])
        }),
    },
];

/// A user manager that sees only its own cgroup and its own `/run`.
const USER_MANAGER: &str = r#"
    rm -rf xdg; mkdir xdg "$CGROUP" && echo 0 >"$CGROUP/cgroup.procs" &&
    exec unshare --mount --cgroup sh -c '
        mount -t tmpfs run /run && mkdir -p /run/systemd/system && mount -t cgroup2 cgroup2 /sys/fs/cgroup &&
        exec /usr/lib/systemd/systemd --user --unit=all.target --log-target=null'"#;

fn with_systemd(arena: &Arena, words: &[&str]) -> Command {
    let mut command = arena.command("", words);
    command
        .env("XDG_RUNTIME_DIR", arena.path("xdg"))
        .env("HOME", arena.path("units"))
        .env("SYSTEMD_UNIT_PATH", arena.path("units"));
    command
}

/// Manifests of enabled `child` services; if `chained`, each requires the one before.
pub(crate) fn write_manifests(
    arena: &Arena,
    directory: &str,
    count: usize,
    chained: bool,
) -> anyhow::Result<()> {
    for number in 0..count {
        let needed = match number.checked_sub(1).filter(|_| chained) {
            Some(before) => format!("bench/s{before}"),
            None => "system/filesystem/local".to_owned(),
        };
        let beacon = arena.path("beacon");
        let manifest = format!(
            r#"<?xml version="1.0"?>
<!DOCTYPE service_bundle SYSTEM "/usr/share/lib/xml/dtd/service_bundle.dtd.1">
<service_bundle type="manifest" name="s{number}">
  <service name="bench/s{number}" type="service" version="1">
    <create_default_instance enabled="true"/>
    <dependency name="before" grouping="require_all" restart_on="none" type="service">
      <service_fmri value="svc:/{needed}"/>
    </dependency>
    <exec_method type="method" name="start" exec="{} {number}" timeout_seconds="60"/>
    <exec_method type="method" name="stop" exec=":kill" timeout_seconds="60"/>
    <property_group name="startd" type="framework">
      <propval name="duration" type="astring" value="child"/>
    </property_group>
    <template>
      <common_name><loctext xml:lang="C">service {number}</loctext></common_name>
    </template>
  </service>
</service_bundle>
"#,
            beacon.display()
        );
        arena.write(format!("{directory}/s{number}.xml"), &manifest)?;
    }
    Ok(())
}

/// `run` is the service itself, with no script in between.
fn service_directories(
    arena: &Arena,
    name: &str,
    program: &str,
    count: usize,
) -> anyhow::Result<()> {
    for directory in (0..count).map(|number| arena.path(format!("{name}/s{number}"))) {
        std::fs::create_dir_all(&directory)?;
        symlink(arena.path(program), directory.join("run"))?;
    }
    Ok(())
}

fn units(arena: &Arena, count: usize) -> anyhow::Result<()> {
    let unit = format!(
        "[Unit]\nDefaultDependencies=no\nStartLimitIntervalSec=0\n[Service]\nExecStart={}\nRestart=always\nRestartSec=0\nStandardOutput=null\nStandardError=null\n",
        arena.path("beacon").display()
    );
    (0..count).try_for_each(|number| arena.write(format!("units/s{number}.service"), &unit))?;
    let wants: String = (0..count)
        .map(|number| format!("Wants=s{number}.service\n"))
        .collect();
    arena.write("units/all.target", &format!("[Unit]\n{wants}"))
}

fn programs(arena: &Arena, count: usize) -> anyhow::Result<()> {
    let head = "[supervisord]\nloglevel=warn\nuser=root\n[unix_http_server]\nfile=%(here)s/supervisor.sock\n\
        [supervisorctl]\nserverurl=unix://%(here)s/supervisor.sock\n\
        [rpcinterface:supervisor]\nsupervisor.rpcinterface_factory=supervisor.rpcinterface:make_main_rpcinterface\n";
    let program = |number| {
        format!(
            "[program:s{number}]\ncommand=%(here)s/beacon\nautorestart=true\nstartsecs=0\nstdout_logfile=NONE\nredirect_stderr=true\n"
        )
    };
    arena.write(
        "supervisord.conf",
        &(head.to_owned() + &(0..count).map(program).collect::<String>()),
    )
}
