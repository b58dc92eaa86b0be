//! `lx` zones.

use crate::host::{Host, host};

/// Makes `tree/`: BusyBox, with the libraries that it needs if it is not static.
fn busybox_tree(host: &Host) {
    host.ok("mkdir -p tree/bin tree/sbin tree/etc && cp $(command -v busybox) tree/bin
        for library in $(ldd tree/bin/busybox 2>/dev/null | grep -o '/[^ ]*'); do cp --parents $library tree; done
        for name in sh cat ls sleep echo; do ln -s busybox tree/bin/$name; done
        ln -s /bin/busybox tree/sbin/init
        printf '%s\n' '::sysinit:/bin/sh -c \"echo up >/trace\"' '::shutdown:/bin/sh -c \"echo down >>/trace\"' >tree/etc/inittab");
}

/// Makes `oci/`: an image of these archives and this `config`, beside two for other machines.
fn layout(host: &Host, layers: &[&str], config: &str) {
    host.write("oci/oci-layout", r#"{"imageLayoutVersion": "1.0.0"}"#);
    let blob = |file: &str| {
        host.ok(&format!(
            r#"mkdir -p oci/blobs/sha256; sum=$(sha256sum <{file} | cut -c-64); cp {file} oci/blobs/sha256/$sum; ln -s oci/blobs/sha256/$sum {file}.blob
            echo '"digest": "sha256:'$sum'", "size":' $(wc -c <{file})"#
        ))
    };
    let layers = Vec::from_iter(layers.iter().map(|it| format!("{{{}}}", blob(it)))).join(",");
    host.write("config", format!(r#"{{"config": {config}}}"#));
    host.write(
        "manifest",
        format!(
            r#"{{"config": {{{}}}, "layers": [{layers}]}}"#,
            blob("config")
        ),
    );
    let ours = blob("manifest");
    let other = |os, architecture| {
        format!(r#"{{{ours}, "platform": {{"os": "{os}", "architecture": "{architecture}"}}}}"#)
    };
    let others = [other("linux", "vax"), other("windows", "amd64")].join(",");
    host.write(
        "oci/index.json",
        format!(r#"{{"manifests": [{{{ours}}}, {others}]}}"#),
    );
}

#[test]
fn an_lx_zone_boots_from_a_directory_or_an_archive() {
    let host = host!();
    if !host.has("busybox tar gzip") {
        return;
    }
    busybox_tree(&host);
    host.ok("tar -C tree -czf tree.tgz .");
    for (name, source) in [("a", "tree"), ("b", "tree.tgz")] {
        host.ok(&format!("zonecfg -z {name} create -t lx && zoneadm -z {name} install -s {source} && zoneadm -z {name} boot"));
        host.until(
            &format!("zlogin {name} cat /proc/1/comm /trace"),
            "init\nup",
        );
    }
    host.transcript(
        "
$ svcs -z a
! svcs: zone 'a' is an lx zone that runs no svc-startd; use zlogin and its own commands
? 1
$ zlogin a ls /usr; svcs -ZHo zone goals
global
! ls: /usr: No such file or directory
$ zoneadm -z b shutdown; cat root/system/zones/b/root/trace; zoneadm list
up
down
global
a
",
    );
}

#[test]
fn an_oci_image_is_laid_down_by_its_layers_and_runs_its_command() {
    let host = host!();
    if !host.has("busybox tar gzip sha256sum") {
        return;
    }
    busybox_tree(&host);
    host.ok("mkdir -p tree/old/inner upper/old/inner upper/sbin && touch tree/old/file tree/old/inner/file upper/old/inner/new upper/old/.wh..wh..opq upper/sbin/.wh.init
        tar -C tree -czf lower . && tar -C upper -cf over old/inner old/.wh..wh..opq sbin");
    layout(
        &host,
        &["lower", "over"],
        r#"{"Entrypoint": ["sh", "-c"], "Cmd": ["echo $WORD >trace; exec sleep 600"], "Env": ["WORD=hello"], "WorkingDir": "/old", "User": "root:root"}"#,
    );
    host.ok("zonecfg -z app create -t lx && zoneadm -z app install -s oci && zoneadm -z app boot");
    host.until(
        "zlogin app 'cat /old/trace; ls -A /old /old/inner /sbin' | xargs",
        "hello /old: inner trace /old/inner: new /sbin:",
    );
}

#[test]
fn no_archive_writes_outside_the_zone_or_is_half_installed() {
    let host = host!();
    if !host.has("tar gzip") {
        return;
    }
    host.transcript(
        "
$ mkdir outside one two two/link; ln -s $PWD/outside one/link; echo in >two/link/file; seq 9999 >two/big; zonecfg -z a create -t lx
$ tar -C one -cf links.tar link; tar -C two -rf links.tar link/file; zoneadm -z a install -s links.tar 2>/dev/null; ls outside; zoneadm -z a uninstall -F 2>/dev/null || true
$ tar -C two -Pcf up.tar ../two/link/file; zoneadm -z a install -s up.tar
! zoneadm: zone 'a': cannot unpack [DIR]/up.tar: the entry ../two/link/file has '..' in its path
? 1
$ tar -C two -cf whole.tar .; for size in 512 9000; do head -c $size whole.tar >cut.tar; zoneadm -z a install -s cut.tar; done
! zoneadm: zone 'a': cannot unpack [DIR]/cut.tar: [..]
! zoneadm: zone 'a': cannot unpack [DIR]/cut.tar: [..]
? 1
$ : >empty; tar -cf none.tar -T /dev/null; zoneadm -z a install -s empty; zoneadm -z a install -s none.tar
! zoneadm: zone 'a': cannot unpack [DIR]/empty: it is cut short, or not a tar archive
! zoneadm: zone 'a': the image is empty
? 1
$ gzip <whole.tar | head -c -4 >cut.tgz; zoneadm -z a install -s cut.tgz; zoneadm -z a install -s two/big; zoneadm list -i; ls root/system/zones
global
! zoneadm: zone 'a': cannot unpack [DIR]/cut.tgz: gzip: [..]
! zoneadm: zone 'a': cannot unpack [DIR]/two/big: it is cut short, or not a tar archive
",
    );
}

#[test]
fn an_oci_image_that_is_not_as_described_is_refused_untouched() {
    let host = host!();
    if !host.has("tar sha256sum") {
        return;
    }
    host.ok("mkdir tree; echo good >tree/file; tar -C tree -cf layer .; zonecfg -z a create -t lx");
    layout(&host, &["layer"], r#"{"Cmd": ["good"], "Env": null}"#);
    host.transcript(
        r"
$ try() { $2 <$1 >$1.blob; zoneadm -z a install -s oci; cat $1 >$1.blob; }; try layer 'sed s/good/evil/'; try config 'sed s/good/evil/'; try layer 'head -c 1024'; try manifest 'head -c 0'
! zoneadm: zone 'a': [DIR]/oci/blobs/sha256/[..] is damaged: its digest is sha256:[..]
! zoneadm: zone 'a': [DIR]/oci/blobs/sha256/[..] is damaged: its digest is sha256:[..]
! zoneadm: zone 'a': [DIR]/oci/blobs/sha256/[..] is damaged: it has 1024 bytes, and the image says 10240
! zoneadm: zone 'a': [DIR]/oci/blobs/sha256/[..] is damaged: it has 0 bytes, and the image says [..]
$ cp oci/index.json index; for edit in 's/sha256:/md5:/' 's/manifests/other/' '$d'; do sed $edit index >oci/index.json; zoneadm -z a install -s oci; done
! zoneadm: zone 'a': [DIR]/oci: [..] is not a sha256 or sha512 digest
! zoneadm: zone 'a': [DIR]/oci lists no manifest with a config and layers
! zoneadm: zone 'a': cannot read [DIR]/oci/index.json: EOF while parsing [..]
? 1
$ ls root/system/zones 2>/dev/null; zoneadm list -i
global
$ { printf '\357\273\277'; sed 's/$/\r/' index; } >oci/index.json; tar -C oci -cf packed .; zoneadm -z a install -s packed
! zoneadm: zone 'a': that is a packed OCI image layout; unpack it with tar, and give the directory
? 1
$ zoneadm -z a install -s oci; cat root/system/zones/a/root/file
good
",
    );
}
