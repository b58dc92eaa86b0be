//! The kinds of zone, and all that differs among them.
//!
//! A [`Brand`] says what a zone is installed from and what it runs. Its [`Virtualization`] says how the zone
//! is verified, entered and kept apart from the host, and gives the [`Platform`] that makes it ready,
//! boots it and halts it. Brands may share a virtualization, as `sparse` and `lx` share `container`.
//!
//! The life cycle gives every active zone a record, an id, user ids, a cgroup with its caps, and a console.
//! It assumes nothing of a brand but that its processes are in that cgroup, and that one of them, init,
//! lives as long as the zone.

pub(crate) mod container;
mod lx;
mod sparse;

use std::io;
use std::os::fd::{BorrowedFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::path::Path;

use sundog_linux::{Exit, Tree};
use sundog_root::Root;
use zone_config::{Config, Zone, ZoneName};

use crate::channel::Channel;
use crate::error::cause;
use crate::progress::CopyProgress;
use crate::record::{ProcessId, Record};
use crate::settings::{BootArguments, Init, Link, Resources, SupportTable};
use crate::zonepath::{EntryPoint, Zonepath};
use crate::{Login, Notices, Profile, Result, VerifyFinding, ZoneStatus};

/// The brands that can be installed.
pub(crate) const BRANDS: &[&dyn Brand] = &[&sparse::Sparse, &lx::Lx];

/// What a zone is installed from, and what it runs.
pub(crate) trait Brand: Virtualization {
    /// The values of `brand` that mean it. The first is its own name.
    fn names(&self) -> &'static [&'static str];

    /// Opens and checks what `install` was given, before anything is changed.
    fn open_source(&self, source: Option<&Path>, zonepath: &Zonepath) -> Result<Box<dyn Source>>;

    /// Refuses a profile that a new zone could not apply.
    fn check_profile(&self, root: &Root, profile: &Profile) -> Result<()>;

    /// What a boot with these arguments starts.
    fn init(&self, arguments: BootArguments) -> Result<Init>;

    /// The init of a zone that is mounted, or up only for its repository, and so runs no service.
    fn idle_init(&self, purpose: Purpose) -> Result<Init>;

    /// Whether every zone of the brand runs `svc-startd`, so that `-Z` includes it.
    fn has_restarter(&self) -> bool;

    /// Refuses `-z` where it is clear that the zone has no services of ours.
    fn check_services(&self, status: &ZoneStatus) -> Result<()>;

    /// Whether the zone puts a login on its console. If not, whoever attaches is given a shell.
    fn has_getty(&self) -> bool;
}

/// How zones are kept apart from the host, and so how the host reaches into them.
pub(crate) trait Virtualization: Sync {
    /// What becomes of each setting.
    fn support(&self) -> SupportTable;

    /// Checks the whole of `config`, which may not be the zone's stored one, and says what the life cycle
    /// is to provide.
    fn resources(&self, zone: &Zone, config: &Config) -> Result<Resources>;

    /// What `verify` should say of a configuration that has passed [`Virtualization::resources`], beyond the
    /// table, the zonepath and the links.
    fn verify(&self, config: &Config) -> Result<Vec<VerifyFinding>>;

    /// Gives a new zone these profiles, in place of any that it has.
    fn set_profiles(&self, root: &Path, profiles: &[Profile]) -> Result<()>;

    /// Removes from a clone what would let it pass for its original.
    fn reset_identity(&self, root: &Path) -> Result<()>;

    /// Changes the zone's name in its files.
    fn rename(&self, root: &Path, old: &ZoneName, new: &ZoneName) -> Result<()>;

    /// A platform of which nothing is made yet. `console` is the zone's side of its console.
    fn platform(&self, root: &Root, zone: &Zone, console: OwnedFd) -> Box<dyn Platform>;

    /// Starts a login, on `console` if that is given. The channel answers as [`Shell`](crate::Shell) expects.
    fn enter(
        &self,
        record: &Record,
        login: Login,
        console: Option<BorrowedFd<'_>>,
    ) -> Result<Channel>;

    /// Connects, as the zone's root, to the socket at `path` in it.
    fn connect(&self, record: &Record, path: &str) -> io::Result<UnixStream>;

    /// The zone's files as its processes see them.
    fn files(&self, record: &Record) -> io::Result<Tree>;
}

/// What a zone's files are made from.
pub(crate) trait Source {
    /// Fills the empty directory `root`, and gives the command that the source says to run, if any.
    fn install(
        self: Box<Self>,
        root: &Path,
        name: &ZoneName,
        progress: &mut CopyProgress<'_>,
    ) -> Result<Option<EntryPoint>>;
}

/// The brand's part of one active zone, which its `zoneadmd` holds.
///
/// After any failure on the way up, the life cycle destroys the zone's cgroups, removes each link in the
/// record and calls [`Platform::halt`]. It does the same for a zone that an earlier daemon left.
pub(crate) trait Platform: Send {
    /// Makes all that the zone needs but its links and its processes. Its cgroups exist.
    fn ready(&mut self, record: &Record) -> Result<Notices>;

    /// Takes over a zone that an earlier daemon made ready, and says whether its init is still there.
    fn adopt(&mut self, record: &Record) -> bool;

    /// Makes a link, which is already in the record.
    fn add_link(&mut self, record: &Record, link: &Link) -> Result<()>;

    /// Removes as much of a link as there is, which may be none.
    fn remove_link(&mut self, record: &Record, link: &Link) -> Result<()>;

    /// Starts init, as a child of this process, in the zone's cgroups.
    fn boot(&mut self, record: &Record, init: &Init) -> Result<ProcessId>;

    /// Asks the zone to stop its services, and init to exit. It does not wait.
    fn shut_down(&mut self, record: &Record);

    /// What the end of init means. `exit` is unknown if init was not our child.
    fn ending(&self, exit: Option<Exit>) -> Ending;

    /// Lets go of what [`Platform::ready`] made. The processes and links are gone.
    fn halt(&mut self);

    /// Refuses a configuration that the running zone cannot be changed to, or else names the properties
    /// and resources that would have to wait for a reboot.
    fn check_change(&self, record: &Record, wanted: &Config) -> Result<Vec<&'static str>>;

    /// Changes all but caps and links. If any step of a live change fails, this is called with the
    /// configurations swapped, however far it had got.
    fn change(&mut self, record: &Record, from: &Config, to: &Config) -> Result<Notices>;

    /// Does the part of a change that cannot be undone. The record has the configuration that stands,
    /// which is `old` if the change failed.
    fn finish_change(&mut self, record: &Record, old: &Config);
}

/// What a zone is made ready for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// Booting; if `writable`, in spite of its `file-mac-profile`.
    Run { writable: bool },
    /// Repairs, which need only its file systems.
    Mount,
    /// `svccfg -z` on a halted zone, which needs only its root.
    Repository,
}

/// Why a zone's init ended, when no command asked it to.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    /// The zone chose to reboot.
    Reboot,
    /// The zone chose to stop.
    Halt,
    /// Says what became of init.
    Crash(String),
}

impl Ending {
    /// What is said of an init whose end no daemon saw.
    pub(crate) const UNSEEN: &str = "init ended after the zoneadmd that started it";
}

#[derive(Debug, thiserror::Error)]
#[error("the brand '{0}' is not supported on Linux; {known} are", known = known_names())]
struct UnknownBrand(String);
cause!(UnknownBrand, refused);

fn known_names() -> String {
    let names = Vec::from_iter(BRANDS.iter().map(|brand| brand.names()[0]));
    let (last, others) = names.split_last().expect("there are brands");
    format!("{} and {last}", others.join(", "))
}

/// The brand of a zone with this configuration.
pub(crate) fn of(config: &Config) -> Result<&'static dyn Brand> {
    let name = config.global().text("brand").unwrap_or_default();
    let brand = (BRANDS.iter()).find(|brand| brand.names().contains(&name.as_str()));
    Ok(*brand.ok_or(UnknownBrand(name))?)
}
