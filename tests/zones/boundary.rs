//! What a zone's root can and cannot do.

use crate::host::host;

#[test]
fn a_zone_sees_nothing_of_the_host_or_of_another() {
    let host = host!();
    host.boot("a", "");
    host.boot("b", "");
    host.ok("zlogin a 'sleep 600 </dev/null >/dev/null 2>&1 & ipcmk -Q >/dev/null'");
    host.until("zlogin a 'cat /proc/*/comm' | grep -x sleep", "sleep");
    host.transcript(
        "
$ zlogin b 'exec cat /proc/[0-9]*/comm'; zlogin b 'tail -n +2 /proc/sysvipc/msg'
svc-startd
cat
$ for zone in a b; do zlogin $zone cat /proc/self/uid_map; done | awk '$2 >= 805306368 { print $1, $3, seen[$2]++ }'
0 65536 0
0 65536 0
$ zlogin a ls /dev | grep -vx kcore | xargs
console fd full mqueue null ptmx pts random shm stderr stdin stdout tty urandom zero
$ zlogin a 'cut -d: -f2 /etc/shadow | uniq; find /etc/ssh /root /etc/ssl/private /etc/machine-id -type f 2>/dev/null'
*
? 1
$ for attempt in 'touch /usr/file' 'mount -o remount,rw /usr' 'mount -t tmpfs none /mnt' 'mknod /tmp/disk b 8 0' 'unshare -U true' 'head -c1 /dev/kcore' \\
>     'echo 9 >/proc/sys/kernel/msgmni' 'echo 1 >/sys/fs/cgroup/cgroup.max.depth' 'echo >>/system/sundog/bin/svcs'
> do zlogin a \"$attempt\" 2>/dev/null && echo \"$attempt\"; done; true
$ zlogin a 'grep -h CapBnd /proc/1/status /proc/self/status | uniq | wc -l; svcs -Z; svcadm -z b restart x; zonecfg -z b info 2>/dev/null; zoneadm -z b halt'
1
! svcs: -z and -Z may only be used from the global zone
! svcadm: -z and -Z may only be used from the global zone
! zoneadm: must be in the global zone to halt a zone.
? 1
",
    );
}

#[test]
fn a_zones_links_lead_no_command_to_the_hosts_files() {
    let host = host!();
    host.boot("web", "");
    host.transcript(
        "
$ mkdir host; echo secret >host/file; zlogin web \"rm -f /var/svc/log/system-utmp*; ln -s $PWD/host/file /var/svc/log/system-utmp:default.log\"
$ svcs -z web -Lv utmp
$ zlogin web \"ln -s $PWD/host /data; ln -sf $PWD/host/file /etc/hostid; ln -sf $PWD/host/file /etc/hostname\"; zoneadm -z web halt
$ zonecfg -z web 'set hostid=1; add fs; set dir=/data/inner; set special=swap; set type=tmpfs; end'
$ zoneadm -z web boot 2>/dev/null; zoneadm -z web halt 2>/dev/null; zoneadm -z web rename other; ls host; cat host/file
file
secret
",
    );
}

#[test]
fn even_a_zone_that_may_mount_cannot_write_to_what_is_read_only() {
    let host = host!();
    host.ok("mkdir data");
    host.boot("web", "set limitpriv=default,sys_mount,!file_chown; add fs; set dir=/ro; set special=$PWD/data; set type=lofs; set options=ro; end");
    host.transcript(
        "
$ zlogin web 'mount -t tmpfs none /mnt && echo mounted; for attempt in \"mount -o remount,bind,rw /ro\" \"touch /ro/file\" \"chown bin /mnt\"
> do $attempt 2>/dev/null && echo $attempt; done; true'
mounted
",
    );
}

#[test]
fn the_filter_on_system_calls_binds_init_and_logins_alike() {
    let host = host!();
    if !host.has("perl") {
        return;
    }
    let calls = [
        libc::SYS_add_key,
        libc::SYS_request_key,
        libc::SYS_keyctl,
        libc::SYS_bpf,
        libc::SYS_perf_event_open,
        libc::SYS_userfaultfd,
        libc::SYS_io_uring_setup,
        libc::SYS_io_uring_enter,
        libc::SYS_io_uring_register,
        libc::SYS_open_by_handle_at,
        libc::SYS_kexec_load,
        libc::SYS_getpid,
    ];
    host.install("web", "set limitpriv=all");
    // No call is given arguments that it could act on.
    let probe = format!(
        r#"open STDOUT, ">", shift or die; print join(" ", grep {{ syscall($_, (-1) x 6) >= 0 or not $!{{ENOSYS}} }} {calls}), "\n"; close STDOUT; sleep shift"#,
        calls = calls.map(|number| number.to_string()).join(", ")
    );
    host.write("root/system/zones/web/root/probe", probe);
    host.ok("zoneadm -z web boot -- -i $(command -v perl) /probe /by-init 600");
    let allowed = libc::SYS_getpid.to_string();
    host.until("zlogin web cat /by-init", &allowed);
    assert_eq!(
        host.ok("zlogin -l bin web perl /probe /dev/stdout 0")
            .trim(),
        allowed
    );
    // Set-id programs must still work.
    assert_eq!(
        host.ok("zlogin web grep -h NoNewPrivs /proc/1/status /proc/self/status | cut -f2"),
        "0\n0\n"
    );
}

#[test]
fn booting_does_not_publish_a_zones_key() {
    let host = host!();
    host.write("commands", "create; add keysource; set raw=sesame; end");
    host.transcript(
        "
$ zonecfg -z web -f commands; zoneadm -z web install; zoneadm -z web boot
$ grep -rl sesame root | sort | xargs stat -c '%a %n'
600 root/etc/zones/web.json
600 root/system/volatile/zones/web/state.json
",
    );
}
