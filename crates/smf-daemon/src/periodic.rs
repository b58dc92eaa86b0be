//! The agendas of the periodic and scheduled instances that are online.

use std::collections::HashMap;
use std::fs;
use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::PathBuf;
use std::time::Duration;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use rustix::time::{Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, Timespec};
use smf_model::{Group, GroupName, Groups, InstanceFmri, Property, Time, ValueType};
use smf_restarter::{Agenda, Clock, Id, Timetable};
use sundog_root::Root;

use crate::stable_hash;

/// The non-persistent group in which an agenda is published.
pub(crate) const GROUP: &str = "periodic_restarter";
/// The first word of a file that keeps a slot over a reboot. The others are the slot and the last run.
const FORMAT: &str = "sundog-periodic-1";
/// How often the system's time zone is looked at, while a timetable depends on it.
const ZONE_INTERVAL: Duration = Duration::from_secs(3);

struct Entry {
    fmri: InstanceFmri,
    agenda: Agenda,
    last_run: Option<Timestamp>,
}

pub(crate) struct Agendas {
    directory: PathBuf,
    /// The host's name, which seeds the jitter so that it differs between hosts and is stable on each.
    host: Vec<u8>,
    entries: HashMap<Id, Entry>,
    /// The earliest run, on the steady clock.
    alarm: Option<Duration>,
    /// The system's time zone, and when to look at it again.
    zone: TimeZone,
    zone_alarm: Option<Duration>,
    /// Readable when the wall clock has been set, or the machine has slept.
    clock_changes: OwnedFd,
}

fn timestamp(time: Time) -> Option<Timestamp> {
    Timestamp::from_nanosecond(time.as_nanos()).ok()
}

impl Agendas {
    pub(crate) fn new(root: &Root) -> io::Result<Agendas> {
        let clock_changes = rustix::time::timerfd_create(
            TimerfdClockId::Realtime,
            TimerfdFlags::CLOEXEC | TimerfdFlags::NONBLOCK,
        )?;
        let host = rustix::system::uname().nodename().to_bytes().to_vec();
        let agendas = Agendas {
            directory: root.join("var/svc/periodic"),
            host,
            entries: HashMap::new(),
            alarm: None,
            zone: TimeZone::UTC,
            zone_alarm: Some(Duration::ZERO),
            clock_changes,
        };
        agendas.watch_clock()?;
        Ok(agendas)
    }

    /// A timer for the far future, which the kernel cancels when the clock is set.
    fn watch_clock(&self) -> io::Result<()> {
        let never = Itimerspec {
            it_interval: Timespec::default(),
            it_value: Timespec {
                tv_sec: 1 << 33,
                tv_nsec: 0,
            },
        };
        let flags = TimerfdTimerFlags::ABSTIME | TimerfdTimerFlags::CANCEL_ON_SET;
        let _ = rustix::io::read(&self.clock_changes, &mut [0; 8]);
        Ok(rustix::time::timerfd_settime(&self.clock_changes, flags, &never).map(drop)?)
    }

    pub(crate) fn clock_was_set(&mut self) {
        let _ = self.watch_clock();
        self.alarm = self.alarm.map(|_| Duration::ZERO);
    }

    pub(crate) fn alarm(&self) -> Option<Duration> {
        self.alarm.into_iter().chain(self.zone_alarm).min()
    }

    pub(crate) fn is_zone_due(&self, clock: Clock) -> bool {
        self.zone_alarm.is_some_and(|alarm| alarm <= clock.steady)
    }

    /// Takes `zone` for the system's. Gives the instances that are planned afresh because that is a
    /// change, each with any failure to keep its next slot.
    pub(crate) fn move_to(
        &mut self,
        zone: TimeZone,
        clock: Clock,
    ) -> Vec<(Id, Result<(), String>)> {
        let is_local = |entry: &Entry| entry.agenda.timetable().is_local();
        if self.is_zone_due(clock) {
            let is_needed = self.entries.values().any(is_local);
            self.zone_alarm = is_needed.then_some(clock.steady + ZONE_INTERVAL);
        }
        if zone == self.zone {
            return Vec::new();
        }
        self.zone = zone;
        let mut moved = Vec::new();
        for (id, entry) in self.entries.iter_mut().filter(|(_, entry)| is_local(entry)) {
            entry.agenda.move_to(&self.zone, clock);
            self.alarm = Some(Duration::ZERO);
            moved.push(*id);
        }
        let saved = |id| (id, self.save(&self.entries[&id], clock));
        moved.into_iter().map(saved).collect()
    }

    pub(crate) fn contains(&self, id: Id) -> bool {
        self.entries.contains_key(&id)
    }

    fn file(&self, fmri: &InstanceFmri) -> PathBuf {
        self.directory.join(format!(
            "{}:{}",
            fmri.service_name().replace('/', "+"),
            fmri.name()
        ))
    }

    /// The slot and last run that were kept. The error is for a format that is not ours.
    fn kept(&self, fmri: &InstanceFmri) -> Result<[Option<Timestamp>; 2], String> {
        let text = fs::read_to_string(self.file(fmri)).unwrap_or_default();
        let mut words = text.split_whitespace();
        match words.next() {
            Some(FORMAT) | None => Ok([words.next(), words.next()].map(|word| word?.parse().ok())),
            Some(other) => Err(format!(
                "{} has format {other}, from a newer Sundog",
                self.file(fmri).display()
            )),
        }
    }

    /// Starts following an instance's timetable, unless it is being followed already.
    pub(crate) fn follow(
        &mut self,
        id: Id,
        fmri: &InstanceFmri,
        groups: &Groups,
        clock: Clock,
    ) -> Result<(), String> {
        let mut timetable = Timetable::from_groups(
            groups,
            stable_hash(&[&self.host, fmri.as_str().as_bytes()].concat()),
        )?;
        timetable.move_to(&self.zone);
        if timetable.is_local() {
            self.zone_alarm.get_or_insert(clock.steady + ZONE_INTERVAL);
        }
        let published = |name| groups.get(GROUP, name).and_then(timestamp);
        let [slot, last_run] = match self.entries.get(&id) {
            Some(entry) if *entry.agenda.timetable() == timetable => return Ok(()),
            Some(entry) => [None, entry.last_run],
            // An earlier daemon was following it until it died.
            None if published("slot").is_some() => [published("slot"), published("last_run")],
            None if timetable.outlasts_downtime() => self.kept(fmri)?,
            None => [None, published("last_run")],
        };
        let entry = Entry {
            fmri: fmri.clone(),
            agenda: timetable.begin(clock, slot),
            last_run,
        };
        let due = clock.steady + entry.agenda.wait(clock);
        self.alarm = Some(self.alarm.map_or(due, |alarm| alarm.min(due)));
        let saved = self.save(&entry, clock);
        self.entries.insert(id, entry);
        saved
    }

    /// Stops following it, and gives what remains to be published.
    pub(crate) fn forget(&mut self, id: Id) -> Option<Group> {
        let entry = self.entries.remove(&id)?;
        self.alarm = self.alarm.filter(|_| !self.entries.is_empty());
        Some(publication([("last_run", entry.last_run)]))
    }

    /// The instances whose runs are due, each with any failure to keep its next slot.
    pub(crate) fn due(&mut self, clock: Clock) -> Vec<(Id, Result<(), String>)> {
        if self.alarm.is_none_or(|alarm| alarm > clock.steady) {
            return Vec::new();
        }
        let mut due = Vec::new();
        for (id, entry) in &mut self.entries {
            if entry.agenda.poll(clock) {
                entry.last_run = Some(clock.wall);
                due.push(*id);
            }
        }
        self.alarm = self
            .entries
            .values()
            .map(|entry| clock.steady + entry.agenda.wait(clock))
            .min();
        due.into_iter()
            .map(|id| (id, self.save(&self.entries[&id], clock)))
            .collect()
    }

    fn save(&self, entry: &Entry, clock: Clock) -> Result<(), String> {
        if !entry.agenda.timetable().outlasts_downtime() {
            return Ok(());
        }
        let last_run = entry
            .last_run
            .map(|time| time.to_string())
            .unwrap_or_default();
        let (draft, file) = (self.directory.join(".new"), self.file(&entry.fmri));
        fs::create_dir_all(&self.directory)
            .and_then(|()| {
                fs::write(
                    &draft,
                    format!("{FORMAT} {} {last_run}\n", entry.agenda.slot(clock)),
                )
            })
            .and_then(|()| fs::rename(&draft, &file))
            .map_err(|error| format!("cannot write {}: {error}", file.display()))
    }

    pub(crate) fn publication(&self, id: Id, clock: Clock) -> Option<Group> {
        let Entry {
            agenda, last_run, ..
        } = self.entries.get(&id)?;
        Some(publication([
            ("last_run", *last_run),
            ("next_run", Some(agenda.next_run(clock))),
            ("slot", Some(agenda.slot(clock))),
        ]))
    }

    pub(crate) fn ids(&self) -> Vec<Id> {
        self.entries.keys().copied().collect()
    }
}

fn publication<const N: usize>(times: [(&'static str, Option<Timestamp>); N]) -> Group {
    let property = |(name, time): (_, Option<Timestamp>)| {
        Some(Property::single(
            name,
            ValueType::Time,
            Time::from_nanos(time?.as_nanosecond()),
        ))
    };
    Group {
        properties: times.into_iter().filter_map(property).collect(),
        ..Group::new(GroupName::fixed(GROUP), "framework")
    }
}

impl AsFd for Agendas {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.clock_changes.as_fd()
    }
}
