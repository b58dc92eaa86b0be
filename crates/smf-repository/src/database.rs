//! The SQLite file.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rusqlite::{Connection, ErrorCode, OpenFlags, Params, Row, params};
use rustix::fs::{Access, access};
use rustix::io::Errno;
use smf_model::{Entity, ServiceFmri};

use crate::codec::{Pool, checked, decode, decode_service, encode, encode_service};
use crate::draft::Changes;
use crate::error::{Error, Result};
use crate::files::FileVersion;
use crate::history::HistoryEntry;
use crate::service::Service;
use crate::standard::FileRecord;

/// "SDOG".
const APPLICATION: u32 = 0x5344_4f47;
const FORMAT: u32 = 1;
const HISTORY_ROWS: u32 = 10_000;
const RECEIPTS: u32 = 256;

const SCHEMA: &str = "
    -- `entities` lists the visible FMRIs, so that an abbreviation is matched without decoding.
    CREATE TABLE service (fmri TEXT PRIMARY KEY, entities BLOB NOT NULL, record BLOB NOT NULL);
    -- The files in standard locations, as they were when last imported.
    CREATE TABLE file (name TEXT PRIMARY KEY, record BLOB NOT NULL) WITHOUT ROWID;
    -- `contents` holds the old and new values, and is null if they are protected.
    CREATE TABLE history (id INTEGER PRIMARY KEY, service TEXT NOT NULL, grp TEXT,
        record BLOB NOT NULL, contents BLOB);
    -- The latest commits, so that one sent again after a lost reply is not made twice.
    CREATE TABLE receipt (id INTEGER PRIMARY KEY, token INTEGER NOT NULL);
    CREATE TABLE note (name TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
";

pub(crate) struct Database {
    connection: Connection,
    path: PathBuf,
    inode: Option<u64>,
    /// The file as this process last left it, if that is known.
    left: Cell<Option<FileVersion>>,
}

fn inode(path: &Path) -> Option<u64> {
    path.metadata().ok().map(|file| file.ino())
}

/// Sorts SQLite's errors into damage and the rest.
fn failure(verb: &str, path: &Path, error: &rusqlite::Error) -> Error {
    match error.sqlite_error_code() {
        None | Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => {
            Error::corrupt(path, error)
        }
        // The statements are fixed, so it is the schema that no longer fits them.
        Some(ErrorCode::Unknown) => Error::corrupt(path, error),
        Some(ErrorCode::DiskFull) => Error::io(verb, path, io::Error::from(Errno::NOSPC)),
        // SQLite does not say why it could not open the file, or the journal beside it.
        Some(ErrorCode::ReadOnly | ErrorCode::CannotOpen) => {
            let writable = |path: &Path| access(path, Access::WRITE_OK);
            match writable(path).and_then(|()| writable(&path.with_file_name(""))) {
                Err(cause) => Error::io(verb, path, io::Error::from(cause)),
                Ok(()) => Error::io(verb, path, error),
            }
        }
        Some(_) => Error::io(verb, path, error),
    }
}

impl Database {
    fn connect(path: &Path) -> Result<Database> {
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let connect = || {
            let connection = Connection::open_with_flags(path, flags)?;
            // Only a foreign reader, or two readers recovering from a crash, can be in the way.
            connection.busy_timeout(Duration::from_secs(5))?;
            Ok(connection)
        };
        Ok(Database {
            connection: connect().map_err(|error| failure("open", path, &error))?,
            path: path.to_owned(),
            inode: inode(path),
            left: Cell::new(None),
        })
    }

    /// Makes a repository of an empty file.
    pub(crate) fn create(path: &Path) -> Result<Database> {
        let database = Database::connect(path)?;
        let script = format!(
            "BEGIN; PRAGMA application_id = {APPLICATION}; PRAGMA user_version = {FORMAT};
            {SCHEMA} COMMIT;"
        );
        let created = database.connection.execute_batch(&script);
        created.map_err(|error| failure("write", path, &error))?;
        Ok(database)
    }

    pub(crate) fn open(path: &Path) -> Result<Database> {
        let database = Database::connect(path)?;
        let number = |pragma| database.rows(pragma, [], |row| row.get::<_, u32>(0).map(Some));
        if number("PRAGMA application_id")? != [APPLICATION] {
            return Err(Error::corrupt(path, "it is not a Sundog repository"));
        }
        match number("PRAGMA user_version")?[..] {
            [FORMAT] => {}
            [found] if found > FORMAT => {
                let (path, known) = (path.display().to_string(), FORMAT);
                return Err(Error::Newer { path, found, known });
            }
            _ => return Err(Error::corrupt(path, "it has no format version")),
        }
        // SQLite notices missing pages, but takes the missing part of one for zeros.
        let page = u64::from(number("PRAGMA page_size")?[0]);
        if path.metadata().is_ok_and(|file| file.len() % page != 0) {
            return Err(Error::corrupt(path, "it has been truncated"));
        }
        // With a rollback journal the file is complete between commits, so `cp` makes a backup.
        // EXTRA also syncs the journal's removal, which is the moment of commit.
        let tuning = "PRAGMA synchronous = EXTRA; PRAGMA cache_size = -256";
        let tuned = database.connection.execute_batch(tuning);
        tuned.map_err(|error| failure("read", path, &error))?;
        database.left.set(FileVersion::of(path));
        Ok(database)
    }

    /// Examines the whole file: SQLite's structures, and the checksum of every record.
    pub(crate) fn check(&self) -> Result<()> {
        let verdict = |row: &Row<'_>| row.get::<_, String>(0).map(Some);
        if self.rows("PRAGMA integrity_check(1)", [], verdict)? != ["ok"] {
            return Err(Error::corrupt(&self.path, "its tables are inconsistent"));
        }
        let records = "SELECT record FROM service UNION ALL SELECT entities FROM service
            UNION ALL SELECT record FROM file UNION ALL SELECT record FROM history
            UNION ALL SELECT contents FROM history WHERE contents NOT NULL";
        let sound = |row: &Row<'_>| Ok(checked(row.get_ref(0)?.as_blob()?).map(drop));
        self.rows(records, [], sound).map(drop)
    }

    /// Fails if something that heeds no lock has damaged or replaced the file. A daemon works from
    /// memory, and would not notice until its next start.
    pub(crate) fn check_untouched(&self) -> Result<()> {
        let replaced = || {
            let cause = "it was removed or replaced while in use; restart svc-startd";
            Err(Error::io("write", &self.path, cause))
        };
        if inode(&self.path) != self.inode {
            return replaced();
        }
        let now = FileVersion::of(&self.path);
        let Some(left) = self.left.get().filter(|left| Some(*left) != now) else {
            return Ok(());
        };
        // This connection's cache would hide the damage.
        Database::open(&self.path)?.check()?;
        match now {
            Some(now) if now.header != left.header => replaced(),
            _ => Ok(()),
        }
    }

    /// The rows of a query. `read` gives `None` for one that is damaged.
    fn rows<T>(
        &self,
        query: &str,
        parameters: impl Params,
        read: impl FnMut(&Row<'_>) -> rusqlite::Result<Option<T>>,
    ) -> Result<Vec<T>> {
        let run = || -> rusqlite::Result<Option<Vec<T>>> {
            let mut statement = self.connection.prepare_cached(query)?;
            statement.query_map(parameters, read)?.collect()
        };
        let rows = run().map_err(|error| failure("read", &self.path, &error))?;
        rows.ok_or_else(|| Error::corrupt(&self.path, "a record fails its checksum"))
    }

    pub(crate) fn service(&self, fmri: &ServiceFmri, pool: &mut Pool) -> Result<Option<Service>> {
        let query = "SELECT record FROM service WHERE fmri = ?";
        let read = |row: &Row<'_>| Ok(decode_service(row.get_ref(0)?.as_blob()?, pool));
        Ok(self.rows(query, [fmri.as_str()], read)?.pop())
    }

    pub(crate) fn services(&self, pool: &mut Pool) -> Result<Vec<Service>> {
        let read = |row: &Row<'_>| Ok(decode_service(row.get_ref(0)?.as_blob()?, pool));
        self.rows("SELECT record FROM service", [], read)
    }

    /// The visible entities, service by service.
    pub(crate) fn entities(&self) -> Result<Vec<Entity>> {
        let read = |row: &Row<'_>| Ok(decode::<Vec<Entity>>(row.get_ref(0)?.as_blob()?));
        let rows = self.rows("SELECT entities FROM service ORDER BY fmri", [], read)?;
        Ok(rows.into_iter().flatten().collect())
    }

    pub(crate) fn files(&self) -> Result<BTreeMap<String, FileRecord>> {
        let read = |row: &Row<'_>| {
            let record = decode(row.get_ref(1)?.as_blob()?);
            Ok(Some(row.get(0)?).zip(record))
        };
        let rows = self.rows("SELECT name, record FROM file", [], read)?;
        Ok(rows.into_iter().collect())
    }

    /// Oldest first.
    pub(crate) fn history(&self, service: Option<&str>) -> Result<Vec<HistoryEntry>> {
        let query =
            "SELECT record, contents FROM history WHERE service = ?1 OR ?1 IS NULL ORDER BY id";
        self.rows(query, [service], |row| {
            let record: Option<HistoryEntry> = decode(row.get_ref(0)?.as_blob()?);
            Ok(match row.get_ref(1)?.as_blob_or_null()? {
                Some(bytes) => {
                    (record.zip(decode(bytes))).map(|(it, values)| it.with_values(values))
                }
                None => record,
            })
        })
    }

    pub(crate) fn has_receipt(&self, token: u64) -> Result<bool> {
        let query = "SELECT 1 FROM receipt WHERE token = ?";
        Ok(!self
            .rows(query, [token.cast_signed()], |_| Ok(Some(())))?
            .is_empty())
    }

    pub(crate) fn note(&self, name: &str) -> Result<Option<String>> {
        let query = "SELECT value FROM note WHERE name = ?";
        Ok(self.rows(query, [name], |row| row.get(0).map(Some))?.pop())
    }

    /// Stores the persistent part of `changes`, durably and as one transaction.
    pub(crate) fn write(&self, changes: &Changes) -> Result<()> {
        let write = || {
            let transaction = self.connection.unchecked_transaction()?;
            self.write_services(changes)?;
            self.write_bookkeeping(changes)?;
            self.write_history(changes)?;
            transaction.commit()
        };
        self.check_untouched()?;
        // After a failure, SQLite may yet roll the file back.
        self.left.set(None);
        write().map_err(|error| failure("write", &self.path, &error))?;
        self.left.set(FileVersion::of(&self.path));
        Ok(())
    }

    fn run(&self, statement: &str, parameters: impl Params) -> rusqlite::Result<()> {
        self.connection
            .prepare_cached(statement)?
            .execute(parameters)
            .map(drop)
    }

    fn write_services(&self, changes: &Changes) -> rusqlite::Result<()> {
        for (fmri, service) in &changes.services {
            if service.is_void() {
                self.run("DELETE FROM service WHERE fmri = ?", [fmri.as_str()])?;
                continue;
            }
            let entities = encode(&service.entities(false));
            self.run(
                "INSERT INTO service VALUES (?1, ?2, ?3)
                 ON CONFLICT DO UPDATE SET entities = ?2, record = ?3",
                params![fmri.as_str(), entities, encode_service(service)],
            )?;
        }
        Ok(())
    }

    fn write_bookkeeping(&self, changes: &Changes) -> rusqlite::Result<()> {
        for (name, record) in &changes.files {
            match record {
                Some(it) => {
                    self.run("REPLACE INTO file VALUES (?, ?)", params![name, encode(it)])?
                }
                None => self.run("DELETE FROM file WHERE name = ?", [name])?,
            }
        }
        for (name, value) in &changes.notes {
            self.run("REPLACE INTO note VALUES (?, ?)", params![name, value])?;
        }
        if let Some(token) = changes.receipt {
            self.run(
                "INSERT INTO receipt (token) VALUES (?)",
                [token.cast_signed()],
            )?;
            self.run(
                "DELETE FROM receipt WHERE id <= last_insert_rowid() - ?",
                [RECEIPTS],
            )?;
        }
        Ok(())
    }

    fn write_history(&self, changes: &Changes) -> rusqlite::Result<()> {
        let surplus = changes.history.len().saturating_sub(HISTORY_ROWS as usize);
        for record in &changes.history[surplus..] {
            let (bare, values) = record.split_values();
            self.run(
                "INSERT INTO history (service, grp, record, contents) VALUES (?, ?, ?, ?)",
                params![
                    record.entity.service_str(),
                    record.item.group().map(|group| group.as_str()),
                    encode(&bare),
                    encode(&values),
                ],
            )?;
        }
        for (service, group) in &changes.protected {
            self.run(
                "UPDATE history SET contents = NULL
                 WHERE service = ?1 AND (grp = ?2 OR grp GLOB ?2 || '/*')",
                [service.as_str(), group.as_str()],
            )?;
        }
        let trim = "DELETE FROM history WHERE id <= (SELECT max(id) FROM history) - ?";
        self.run(trim, [HISTORY_ROWS])
    }
}
