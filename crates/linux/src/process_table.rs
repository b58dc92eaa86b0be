//! Who is whose child, from `/proc`.

use std::collections::HashMap;
use std::fs;
use std::time::{Duration, Instant};

use crate::ProcessInfo;

/// How long, and for how many new ids, a [`DescendantCache`] adds to its table in place of reading another.
const MAX_TABLE_AGE: Duration = Duration::from_secs(1);
const MAX_NEW_IDS: i32 = 256;

/// Every live process, read at about one moment.
pub struct ProcessTable {
    children: HashMap<i32, Vec<ProcessInfo>>,
}

impl ProcessTable {
    /// Reads all of `/proc`.
    pub fn read() -> ProcessTable {
        let mut children: HashMap<i32, Vec<ProcessInfo>> = HashMap::new();
        for entry in fs::read_dir("/proc").into_iter().flatten().flatten() {
            let pid = entry
                .file_name()
                .to_str()
                .and_then(|name| name.parse().ok());
            if let Some(info) = pid
                .and_then(ProcessInfo::of)
                .filter(|info| info.exit.is_none())
            {
                children.entry(info.parent).or_default().push(info);
            }
        }
        ProcessTable { children }
    }

    /// All the processes, in no order.
    pub fn all(&self) -> impl Iterator<Item = &ProcessInfo> {
        self.children.values().flatten()
    }

    /// The children of `pid`.
    pub fn children(&self, pid: i32) -> &[ProcessInfo] {
        self.children.get(&pid).map_or(&[], Vec::as_slice)
    }

    /// The descendants of `pid`, parents first.
    pub fn descendants(&self, pid: i32) -> Vec<&ProcessInfo> {
        let mut found: Vec<&ProcessInfo> = self.children(pid).iter().collect();
        let mut next = 0;
        while let Some(parent) = found.get(next) {
            // Ids recycled while the table was read could make a loop, which must pass through `pid`.
            let children = self.children(parent.process.pid);
            found.extend(children.iter().filter(|child| child.process.pid != pid));
            next += 1;
        }
        found
    }
}

/// The id that the kernel last gave to a process or a thread.
fn last_id() -> Option<i32> {
    let text = fs::read_to_string("/proc/sys/kernel/ns_last_pid").ok()?;
    text.trim().parse().ok()
}

/// A [`ProcessTable`], and the ids that have been given out since it was read.
struct CachedTable {
    table: ProcessTable,
    read: Instant,
    /// The last id before the table was read.
    last_old_id: Option<i32>,
    /// It needs no update yet.
    current: bool,
}

impl CachedTable {
    fn read() -> CachedTable {
        let last_old_id = last_id();
        CachedTable {
            table: ProcessTable::read(),
            read: Instant::now(),
            last_old_id,
            current: true,
        }
    }

    /// Adds the newcomers. Returns false if there are too many, or ids have begun to be recycled.
    fn catch_up(&mut self) -> bool {
        let span = self.last_old_id.zip(last_id());
        let Some((last_old_id, last)) =
            span.filter(|(last_old_id, last)| (0..=MAX_NEW_IDS).contains(&(last - last_old_id)))
        else {
            return false;
        };
        // Always from the first new id, since an id is given out a moment before its process appears.
        let newcomers = (last_old_id + 1..=last).filter_map(ProcessInfo::of);
        for info in newcomers.filter(|info| !info.is_thread && info.exit.is_none()) {
            let siblings = self.table.children.entry(info.parent).or_default();
            if !siblings.iter().any(|known| known.process == info.process) {
                siblings.push(info);
            }
        }
        self.current = true;
        true
    }
}

/// Finds the descendants of subreapers again and again, without reading all of `/proc` each time.
///
/// Whatever is beneath a subreaper stays beneath it, so what was learnt of a process holds even once
/// its parent has died, and only new processes have to be looked at.
#[derive(Default)]
pub struct DescendantCache(Option<CachedTable>);

impl DescendantCache {
    /// Has the next call of [`DescendantCache::descendants`] look for new processes.
    pub fn outdate(&mut self) {
        self.0.take_if(|known| known.read.elapsed() > MAX_TABLE_AGE);
        if let Some(known) = &mut self.0 {
            known.current = false;
        }
    }

    /// The live descendants of a subreaper, by id.
    pub fn descendants(&mut self, subreaper: i32) -> Vec<ProcessInfo> {
        self.0.take_if(|known| {
            !known.current && (known.read.elapsed() > MAX_TABLE_AGE || !known.catch_up())
        });
        let table = &self.0.get_or_insert_with(CachedTable::read).table;
        let mut found = Vec::from_iter(table.descendants(subreaper).iter().map(|it| it.process));
        // A process that has changed parents is in the table under both.
        found.sort_unstable();
        found.dedup();
        let now = |process: crate::Process| {
            ProcessInfo::of(process.pid)
                .filter(|info| info.process == process && info.exit.is_none())
        };
        found.into_iter().filter_map(now).collect()
    }
}

#[cfg(test)]
mod tests {
    use std::io::{BufRead, BufReader, Write};
    use std::process::{Command, Stdio};

    use super::*;

    #[test]
    fn a_lineage_follows_births_and_deaths() {
        let script = "while read word; do if [ $word = fork ]; then sleep 60 & else kill $!; wait; fi; echo $!; done";
        let mut shell = Command::new("sh");
        shell
            .args(["-c", script])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        let mut shell = shell.spawn().unwrap();
        let mut answers = BufReader::new(shell.stdout.take().unwrap()).lines();
        let mut cache = DescendantCache::default();
        let mut after = |word: &str| {
            writeln!(shell.stdin.as_ref().unwrap(), "{word}").unwrap();
            let pid: i32 = answers.next().unwrap().unwrap().parse().unwrap();
            cache.outdate();
            let found = cache.descendants(shell.id().cast_signed());
            (
                pid,
                Vec::from_iter(found.iter().map(|info| info.process.pid)),
            )
        };
        for _ in 0..3 {
            let ((pid, born), (_, left)) = (after("fork"), after("kill"));
            assert_eq!((born, left), (vec![pid], vec![]));
        }
        shell.wait().unwrap();
    }

    #[test]
    fn a_new_thread_is_no_descendant() {
        let parent = std::os::unix::process::parent_id().cast_signed();
        let mut cache = DescendantCache::default();
        cache.descendants(parent);
        let look = || {
            cache.outdate();
            let thread = rustix::thread::gettid().as_raw_nonzero().get();
            let found = cache.descendants(parent);
            let has = |pid| found.iter().any(|info| info.process.pid == pid);
            (has(std::process::id().cast_signed()), has(thread))
        };
        let seen = std::thread::scope(|scope| scope.spawn(look).join().unwrap());
        assert_eq!(seen, (true, false));
    }
}
