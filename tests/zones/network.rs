//! Links, and what passes over them.

use crate::host::{Host, host};

/// Answers each connection to a port with the zone's name.
const SERVER: &str = r#"use IO::Socket::INET;
$server = IO::Socket::INET->new(LocalPort => $ARGV[0], Listen => 5, ReuseAddr => 1) or die;
while ($client = $server->accept) { 1 while <$client>; print $client `uname -n`; close $client }
"#;
/// Sends so many bytes to an address, and prints the answer.
const CLIENT: &str = r#"use IO::Socket::INET;
$server = IO::Socket::INET->new(PeerAddr => $ARGV[0], Timeout => $ARGV[2] || 30) or print "unreachable\n" and exit;
print $server "x" x $ARGV[1]; shutdown $server, 1; print <$server>;
"#;

/// Boots a zone that has both programs, and serves as `site/name`.
fn serve(host: &Host, zone: &str, settings: &str, port: u16) {
    host.boot(zone, settings);
    for (name, text) in [("server", SERVER), ("client", CLIENT)] {
        host.write(format!("root/system/zones/{zone}/root/{name}"), text);
        host.write(name, text);
    }
    host.ok(&format!("zlogin {zone} \"svcbundle -i -s service-name=site/name -s model=child -s 'start-method=perl /server {port}'\""));
    host.until(
        &format!("zlogin {zone} perl /client 127.0.0.1:{port}"),
        zone,
    );
}

fn address(last: u8) -> String {
    format!(
        "select anet 0; set allowed-address=10.213.200.{last}/16; set defrouter=10.213.0.1; end"
    )
}

#[test]
fn two_zones_serve_each_other_and_the_host() {
    let host = host!();
    if !host.has("perl") {
        return;
    }
    serve(&host, "a", &address(1), 80);
    serve(&host, "b", "", 80);
    host.transcript(
        "
$ svcs -Z name
ZONE             STATE          STIME    FMRI
a                online         [..] svc:/site/name:default
b                online         [..] svc:/site/name:default
$ zlogin b perl /client 10.213.200.1:80; perl client 10.213.200.1:80; zlogin a ip route | head -1 | xargs
a
a
default via 10.213.0.1 dev net0
$ zlogin a perl /client $(zlogin b ip -4 -br address show net0 | grep -o '10[.0-9]*' | head -1):80
b
",
    );
}

#[test]
fn a_zone_can_send_only_as_itself() {
    let host = host!();
    if !host.has("perl") {
        return;
    }
    serve(&host, "a", &address(1), 80);
    serve(&host, "b", &address(2), 80);
    host.transcript(
        "
$ zlogin b 'ip address flush net0; ip address add 10.213.200.3/16 dev net0; perl /client 10.213.200.1:80 0 2'
unreachable
$ zlogin b 'ip address flush net0; ip address add 10.213.200.2/16 dev net0; perl /client 10.213.200.1:80'
a
$ zlogin b 'ip link set net0 address 2:0:0:0:0:9; perl /client 10.213.200.1:80 0 2'
unreachable
",
    );
}

#[test]
fn a_link_has_its_mac_mtu_and_bandwidth() {
    let host = host!();
    if !host.has("perl") {
        return;
    }
    host.ok("ip link add lan up type bridge && ip address add 192.0.2.1/24 dev lan");
    let anet = "select anet 0; set lower-link=lan; set allowed-address=192.0.2.2/24; set mac-address=2:0:0:0:0:7; set mtu=1400; set maxbw=4M; end";
    serve(&host, "web", anet, 80);
    host.transcript(
        "
$ zlogin web 'cat /sys/class/net/net0/address /sys/class/net/net0/mtu; tc qdisc del dev net0 root'
02:00:00:00:00:07
1400
! RTNETLINK answers: Operation not permitted
? 2
$ zlogin web tc qdisc show dev net0
qdisc tbf [..] rate 4Mbit [..]
",
    );
    // Two seconds' worth, less the first burst.
    let start = std::time::Instant::now();
    assert_eq!(host.ok("perl client 192.0.2.2:80 1000000"), "web\n");
    assert!(start.elapsed().as_secs_f64() > 1.5, "{:?}", start.elapsed());
}

#[test]
fn a_hosts_link_is_shared_by_macvlan_or_lent_and_given_back() {
    let host = host!();
    if !host.has("perl") {
        return;
    }
    host.ok("ip link add near up type veth peer name far");
    if host
        .sh("ip link add link near name trial type macvlan && ip link delete trial")
        .status
        != 0
    {
        return sundog_testkit::skip("the kernel has no macvlan");
    }
    serve(
        &host,
        "a",
        "select anet 0; set lower-link=near; set allowed-address=192.0.2.1/24; end",
        80,
    );
    serve(
        &host,
        "b",
        "remove anet 0; add net; set physical=far; set allowed-address=192.0.2.2/24; end",
        80,
    );
    host.transcript(
        "
$ zlogin b perl /client 192.0.2.1:80; ip -br link | grep -c '^far'
a
0
? 1
$ zoneadm -z b halt; ip address add 192.0.2.9/24 dev far; zoneadm -z b boot
! zoneadm: zone 'b': the host is using far, which has the address 192.0.2.9
? 1
",
    );
}

#[test]
fn a_shared_ip_zone_borrows_an_address() {
    let host = host!();
    if !host.has("perl") {
        return;
    }
    host.ok("ip link add lan up type bridge");
    serve(
        &host,
        "web",
        "remove anet 0; set ip-type=shared; add net; set physical=lan; set address=192.0.2.5/24; end",
        8080,
    );
    host.transcript(
        "
$ perl client 192.0.2.5:8080; zlogin web 'zonename -t; ip link delete lan'
web
shared
! RTNETLINK answers: Operation not permitted
? 2
$ zoneadm -z web halt; ip -4 -o address show lan; ip address add 192.0.2.5/24 dev lan; zoneadm -z web boot; ip -4 -o address show lan | wc -l
1
! zoneadm: zone 'web': the address 192.0.2.5 is in use
",
    );
}

#[test]
fn no_address_is_given_twice_on_one_link() {
    let host = host!();
    host.install("a", &address(1));
    host.install("b", &address(1));
    host.transcript(
        "
$ for zone in a b; do zoneadm -z $zone boot 2>/dev/null & done; wait; zoneadm list | wc -l
2
$ zoneadm -z b halt 2>/dev/null; zoneadm -z a boot 2>/dev/null; zoneadm -z b verify; zoneadm -z b boot; zoneadm -z a reboot
! link net0: refused: the address 10.213.200.1 is in use on sundog0 by zone 'a'
! zoneadm: zone b failed to verify
! zoneadm: zone 'b': the address 10.213.200.1 is in use on sundog0 by zone 'a'
$ zonecfg -z a -r 'add anet; set allowed-address=10.213.0.1/16; end; commit'
! zone 'a': the address 10.213.0.1 is the host's own on sundog0; nothing was changed
? 1
$ zonecfg -z b 'select anet 0; set configure-allowed-address=false; clear defrouter; end'; zoneadm -z b boot
",
    );
}
