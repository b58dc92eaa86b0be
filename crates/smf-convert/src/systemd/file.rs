//! The syntax of a unit file, and the record of what became of each directive.

use std::cell::{Cell, RefCell};
use std::fmt::Display;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use smf_model::ValueType;
use sundog_text::{is_pasted_blank, pasted_name};

use super::reason::{Reason, Result};
use crate::Error;

const MAX_BYTES: u64 = 1 << 20;

/// A unit file and its drop-ins.
pub(super) struct Unit {
    path: PathBuf,
    /// The name of the file.
    pub(super) name: String,
    directives: Vec<Directive>,
}

/// One `Key=value`.
pub(super) struct Directive {
    file: PathBuf,
    line: usize,
    section: String,
    key: String,
    pub(super) value: String,
    /// Whether the converter asked for it.
    read: Cell<bool>,
    remarks: RefCell<Vec<String>>,
}

impl Unit {
    /// Reads a unit, and then the files `<unit>.d/*.conf` beside it.
    pub(super) fn read(path: &Path) -> Result<Unit, Error> {
        let mut drop_ins = Vec::new();
        let directory = path.with_added_extension("d");
        let entries = directory.is_dir().then(|| fs::read_dir(&directory));
        let entries = entries.transpose().map_err(Error::io("read", &directory))?;
        for entry in entries.into_iter().flatten() {
            let entry = entry.map_err(Error::io("read", &directory))?;
            drop_ins
                .extend(Some(entry.path()).filter(|it| it.extension() == Some("conf".as_ref())));
        }
        drop_ins.sort();
        let mut directives = read_file(path)?;
        for drop_in in drop_ins {
            directives.extend(read_file(&drop_in)?);
        }
        let name = path
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        Ok(Unit {
            path: path.to_owned(),
            name,
            directives,
        })
    }

    /// A fault of the unit as a whole.
    pub(super) fn error(&self, problem: impl ToString) -> Error {
        Error::in_source(&self.path, None, problem)
    }

    /// Every directive `Section.Key`, even the empty ones.
    pub(super) fn every(&self, key: &str) -> Vec<&Directive> {
        let named = |it: &&Directive| key.split_once('.') == Some((&it.section, &it.key));
        self.directives
            .iter()
            .filter(named)
            .inspect(|it| it.read.set(true))
            .collect()
    }

    /// The directives that count towards a list; an empty one voids those before it.
    pub(super) fn all(&self, key: &str) -> Vec<&Directive> {
        let mut every = self.every(key);
        let start = every
            .iter()
            .rposition(|it| it.value.is_empty())
            .map_or(0, |reset| reset + 1);
        every.split_off(start)
    }

    /// The directive that counts for a single setting.
    pub(super) fn last(&self, key: &str) -> Option<&Directive> {
        self.all(key).pop()
    }

    /// A line for each thing that was not carried over as it is, in the order of the files.
    pub(super) fn remarks(&self) -> impl Iterator<Item = String> {
        self.directives.iter().flat_map(|directive| {
            if !directive.read.replace(true) {
                directive.remark(&directive.value, "is not carried over");
            } else if directive.key != "Description"
                && let Some(name) = directive.value.chars().find_map(pasted_name)
            {
                let doubt = format_args!("holds {name}, which is kept as an ordinary letter");
                directive.remark(&directive.value, doubt);
            }
            directive.remarks.take()
        })
    }
}

impl Directive {
    /// Notes something about the directive's value, or `part` of it.
    pub(super) fn remark(&self, part: &str, remark: impl Display) {
        self.remarks.borrow_mut().push(format!(
            "{}:{}: {}={part} {remark}",
            self.file.display(),
            self.line,
            self.key
        ));
    }

    /// Notes why `part` of the value is not carried over, if it is not.
    pub(super) fn attempt_part<T>(&self, part: &str, result: Result<T>) -> Option<T> {
        result
            .map_err(|why| self.remark(part, format_args!("is not carried over: {why}")))
            .ok()
    }

    /// Notes why the directive is not carried over, if it is not.
    pub(super) fn attempt<T>(&self, result: Result<T>) -> Option<T> {
        self.attempt_part(&self.value, result)
    }

    /// Notes that the directive is not carried over.
    pub(super) fn refuse(&self, why: &'static str) {
        self.attempt::<()>(Err(Reason::new(why)));
    }

    /// Makes a failure an error, for a directive without which a manifest would be wrong.
    pub(super) fn require<T>(&self, result: Result<T>) -> Result<T, Error> {
        let problem = |why| format!("{}={}: {why}", self.key, self.value);
        result.map_err(|why| Error::in_source(&self.file, Some(self.line), problem(why)))
    }

    pub(super) fn is_yes(&self) -> bool {
        ["1", "yes", "y", "true", "t", "on"].contains(&&*self.value.to_ascii_lowercase())
    }
}

fn read_file(path: &Path) -> Result<Vec<Directive>, Error> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|it| it.take(MAX_BYTES + 1).read_to_end(&mut bytes));
    if read.map_err(Error::io("read", path))? as u64 > MAX_BYTES {
        let problem = format!("a unit holds at most {} MiB", MAX_BYTES >> 20);
        return Err(Error::in_source(path, None, problem));
    }
    let text = sundog_text::decode_with_comments(&bytes, b"#;")
        .map_err(|why| Error::in_source(path, Some(why.position().0), why))?;
    let (mut directives, mut section) = (Vec::new(), None);
    for (number, line) in logical_lines(&text) {
        ValueType::Astring
            .parse(&line)
            .map_err(|error| Error::in_source(path, Some(number), error.why))?;
        if let Some(name) = line
            .strip_prefix('[')
            .and_then(|rest| rest.strip_suffix(']'))
        {
            section = Some(name.to_owned());
            continue;
        }
        let (Some(section), Some((key, value))) = (&section, line.split_once('=')) else {
            let wanted = if section.is_some() {
                "Key=value"
            } else {
                "a section, such as [Unit]"
            };
            let problem = format!("expected {wanted}, not \"{line}\"");
            return Err(Error::in_source(path, Some(number), problem));
        };
        directives.push(Directive {
            file: path.to_owned(),
            line: number,
            section: section.clone(),
            key: key.trim().to_owned(),
            value: value.trim().to_owned(),
            read: Cell::new(false),
            remarks: RefCell::default(),
        });
    }
    Ok(directives)
}

/// Drops comments and blank lines, and joins a line that ends in a backslash to the next.
fn logical_lines(text: &str) -> Vec<(usize, String)> {
    let mut lines: Vec<(usize, String)> = Vec::new();
    let mut continues = false;
    for (index, line) in text.lines().enumerate() {
        let line = line.trim_matches(is_pasted_blank);
        if line.trim_start().starts_with(['#', ';']) {
            continue;
        }
        let line = line.trim_end();
        let escaped = (line.len() - line.trim_end_matches('\\').len()) % 2 == 1;
        let line = &line[..line.len() - usize::from(escaped)];
        match lines.last_mut().filter(|_| continues) {
            Some((_, start)) => start.extend([" ", line]),
            None if line.is_empty() && !escaped => {}
            None => lines.push((index + 1, line.trim_start().to_owned())),
        }
        continues = escaped;
    }
    lines
}
