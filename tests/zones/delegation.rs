//! `admin`.

use sundog_testkit::{Restarter, skip};

use crate::host::host;

#[test]
fn an_admin_has_just_those_rights_over_just_that_zone() {
    let host = host!();
    host.write(
        "as",
        "exec setpriv --reuid=nobody --regid=65534 --clear-groups \"$@\"",
    );
    if host.sh("sh as test -x \"$(command -v zonename)\"").status != 0 {
        return skip("the user nobody cannot run the binaries under test");
    }
    host.install("mine", "add admin; set user=nobody; set auths=manage; end");
    host.boot("other", "");
    host.transcript(
        "
$ sh as zoneadm -z mine boot
! zoneadm: only root may do that while svc:/system/zones/delegation:default is not online.
? 1
",
    );
    let _restarter = Restarter::start(&host);
    host.transcript(
        "
$ svcadm enable -s zones/delegation; sh as zoneadm -z mine boot; sh as zoneadm list | xargs
global mine other
$ sh as zoneadm -z other halt; sh as zlogin mine id; sh as zoneadm -z mine apply; sh as zoneadm -z mine move /x
! zoneadm: zone 'other': only a privileged user may halt a zone. It takes the authorization solaris.zone.manage/other.
! zlogin: only a privileged user may log in to a zone. It takes the authorization solaris.zone.login/mine.
! zoneadm: zone 'mine': only a privileged user may reconfigure a zone. It takes the authorization solaris.zone.liveconfig/mine.
! zoneadm: zone 'mine': only a privileged user may move a zone. It takes the authorization solaris.zone.manage.
? 1
$ sh as zonecfg -z mine set autoboot=true
! mine: cannot change the configuration in read-only mode; [..]
! It takes root, or the authorization solaris.zone.config/mine.
? 1
$ zonecfg -z mine 'select admin user=nobody; set auths=login,config,liveconfig; end'; sh as zoneadm -z mine halt
! zoneadm: zone 'mine': only a privileged user may halt a zone. [..]
? 1
$ echo in | sh as zlogin mine 'id -u; cat'; sh as svcs -ZHo zone goals
0
in
global
mine
$ sh as zonecfg -z mine set max-msg-ids=5; sh as zoneadm -z mine apply; sh as zonecfg -z mine -r clear max-msg-ids
zone 'mine': Setting max-msg-ids=5
...
zone 'mine': Clearing max-msg-ids
$ sh as zonecfg -z mine -r 'add fs; set dir=/host; set special=/etc; set type=lofs; end; commit'
! only a privileged user may change fs. It takes the authorization solaris.zone.liveconfig.
? 1
$ sh as zonecfg -z mine 'select admin user=nobody; set auths=manage; end; commit'
! only a privileged user may change admin. It takes the authorization solaris.zone.config.
? 1
",
    );
}
