//! Caps, mounts and devices, as they are felt from inside.

use sundog_testkit::machine;

use crate::host::host;

#[test]
fn the_memory_cpu_and_process_caps_hold() {
    let host = host!();
    if !host.has_controllers() || !host.has("perl") {
        return;
    }
    host.boot("web", "set max-processes=100; set cpu-shares=5; add capped-memory; set physical=64m; set swap=64m; set locked=1m; end; add capped-cpu; set ncpus=0.2; end");
    host.transcript(
        r#"
$ zlogin web 'head -c 8000000 /dev/zero | tail | wc -c; (head -c 200000000 /dev/zero | tail >/dev/null) 2>/dev/null'
8000000
? 137
$ zlogin web "perl -e 'while (defined(\$pid = fork)) { sleep 600, exit unless \$pid; push @all, \$pid; last if @all > 200 } kill 9, @all; print @all > 90 && @all < 100 ? qq(capped\n) : scalar @all'"
capped
$ zlogin web 'ulimit -Hl; grep locked /proc/1/limits' | xargs
1024 Max locked memory 1048576 1048576 bytes
$ zonestat -p -r all 1 1
1:processor-set:web:0.[..]:0.20
1:physical-memory:web:[..]:67108864
1:virtual-memory:web:[..]:67108864
1:lwps:web:[..]:100
$ zonestat --json 1 1
{"interval":1,"time":"[..]Z","zones":[{"name":"web","processor-set":{"used":[..],"cap":0.2},"physical-memory":{"used":[..],"cap":67108864},"lwps":{"used":[..],"cap":100}}]}
$ zonestat -z global
! zonestat: there are no figures for the global zone.
? 1
$ zonestat -z web
Collecting data for first interval...
Interval: 1, Duration: 0:00:01
                     -------CPU-------  -----PhysMem-----  ------LWPs-------
               ZONE   USED   CAP  %CAP   USED   CAP  %CAP   USED   CAP  %CAP
                web   0.[..]  0.20 [..]% [..] 64.0M [..]% [..]   100 [..]%
"#,
    );
    // A busy machine only makes it slower. Half a second at a fifth of a CPU is 2.5 s, less one period.
    let start = std::time::Instant::now();
    host.ok("zlogin web \"perl -e '1 until (times)[0] + (times)[1] >= 0.5'\"");
    assert!(start.elapsed().as_secs_f64() > 2.0, "{:?}", start.elapsed());
}

#[test]
fn a_dedicated_cpu_is_one_zones_alone() {
    let host = host!();
    if !host.has_controllers() {
        return;
    }
    host.boot("a", "add dedicated-cpu; set ncpus=1; end");
    let cpu = host.ok("zlogin a grep Cpus_allowed_list /proc/1/status | cut -f2");
    let cpu: u32 = cpu.trim().parse().unwrap();
    host.install("b", &format!("add dedicated-cpu; set cpus={cpu}; end"));
    host.transcript(
        "
$ zoneadm -z b boot; zoneadm -z a halt; zoneadm -z b boot; zlogin b nproc
1
! zoneadm: zone 'b': dedicated-cpu: CPU [..] belongs to another zone
",
    );
}

#[test]
fn the_ipc_limits_hold() {
    let host = host!();
    host.boot(
        "web",
        "set max-shm-memory=1m; set max-shm-ids=2; set max-msg-ids=1; set max-sem-ids=1",
    );
    let made = |what: &str| {
        host.ok(&format!(
            "zlogin web 'for _ in 1 2 3; do ipcmk {what} 2>/dev/null; done | wc -l'"
        ))
    };
    assert_eq!(
        ["-M 2000000", "-M 100", "-Q", "-S 1"].map(made),
        ["0\n", "2\n", "1\n", "1\n"]
    );
}

#[test]
fn file_systems_and_devices_are_as_configured() {
    let host = host!();
    host.ok("mkdir ro rw; echo shown >ro/file");
    host.boot(
        "web",
        "add fs; set dir=/data/ro; set special=$PWD/ro; set type=lofs; set options=[ro,nodevices]; end; \
         add fs; set dir=/data; set special=$PWD/rw; set type=lofs; end; \
         add fs; set dir=/small; set special=swap; set type=tmpfs; set options=[\\\"size=1m\\\",noexec]; end; \
         add device; set match=/dev/kms*; end",
    );
    host.transcript(
        "
$ zlogin web 'cat /data/ro/file; touch /data/new /data/ro/new'; stat -c %u rw/new
shown
0
! touch: [..]Read-only file system
$ zlogin web 'cp /bin/true /small; /small/true; head -c 2000000 /dev/zero >/small/big'
! [..]Permission denied
! head: [..]No space left on device
? 1
$ [ \"$(zlogin web stat -c %F:%t:%T /dev/kmsg 2>&1)\" = \"$(stat -c %F:%t:%T /dev/kmsg 2>&1)\" ]
$ zonecfg -z web 'select fs dir=/data; set special=/nowhere; end'; zoneadm -z web verify; zoneadm -z web halt; zoneadm -z web boot; zoneadm list
global
! fs /data: refused: /nowhere: No such file or directory (os error 2)
! zoneadm: zone web failed to verify
! zoneadm: zone 'web': cannot mount fs /data: /nowhere: No such file or directory (os error 2)
",
    );
}

#[test]
fn a_block_device_is_mounted() {
    struct Loop(String);

    impl Drop for Loop {
        fn drop(&mut self) {
            let _ = std::process::Command::new("losetup")
                .args(["-d", &self.0])
                .status();
        }
    }

    // A loop device belongs to the whole machine.
    if !machine::is_emulated() {
        return;
    }
    let host = host!();
    let made = host.ok("mkdir files; echo on-disk >files/file; mkfs.ext4 -qd files disk 8m >/dev/null && losetup -f --show disk");
    let device = Loop(made.trim().into());
    host.boot(
        "web",
        &format!(
            "add fs; set dir=/disk; set special={}; set type=ext4; end",
            device.0
        ),
    );
    assert_eq!(
        host.ok("zlogin web 'echo more >>/disk/file; cat /disk/file'"),
        "on-disk\nmore\n"
    );
}

#[test]
fn an_immutable_zone_writes_only_where_its_profile_allows() {
    let host = host!();
    host.install("web", "");
    let writable = |profile: &str, flag: &str| {
        host.ok(&format!(
            "zonecfg -z web set file-mac-profile={profile} && zoneadm -z web boot --wait {flag} &&
            zoneadm -z web list -p | cut -d: -f8 &&
            zlogin web 'for d in /etc /lib/svc /opt /tmp /var /var/svc/manifest; do touch $d/x 2>/dev/null && echo $d; done; true' &&
            zoneadm -z web halt"
        ))
        .replace('\n', " ")
    };
    assert_eq!(writable("strict", ""), "R /tmp ");
    assert_eq!(writable("fixed-configuration", ""), "R /tmp /var ");
    assert_eq!(
        writable("flexible-configuration", ""),
        "R /etc /tmp /var /var/svc/manifest "
    );
    assert_eq!(
        writable("strict", "-w"),
        "W /etc /lib/svc /opt /tmp /var /var/svc/manifest "
    );
}
