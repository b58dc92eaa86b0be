//! Files of variables: a method's `environment_file`, and `etc/default/init`.
//!
//! They are data, and nothing in them is expanded. A value is bytes, so one in another encoding
//! arrives as it was saved. No message quotes a file, which may be secret while the log is not.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use rustix::fs::OFlags;
use sundog_text::{glob_matches, is_glob};

use super::variables::Variables;

const MAX_SIZE: u64 = 1 << 20;

/// What some files set, and what was passed over in them.
#[derive(Debug, Default)]
pub(super) struct Settings {
    pub(super) variables: Variables,
    pub(super) warnings: Vec<String>,
}

impl Settings {
    /// Reads the files that one value of `environment_file` names. After a `-` there need be none.
    pub(super) fn read(&mut self, setting: &str, directory: &Path) -> Result<(), String> {
        let name = setting.strip_prefix('-').unwrap_or(setting);
        let (is_optional, pattern) = (name != setting, directory.join(name));
        let files = expand(directory, name);
        if files.is_empty() && !is_optional {
            return Err(format!("no environment file matches {}", pattern.display()));
        }
        for file in files {
            match contents(&file) {
                Ok(text) => self.parse(&file, &text),
                Err(error) if is_optional && error.kind() == ErrorKind::NotFound => {}
                Err(error) => {
                    let file = file.display();
                    let fault = format!("cannot read the environment file {file}: {error}");
                    match is_optional {
                        true => self.warnings.push(fault),
                        false => return Err(fault),
                    }
                }
            }
        }
        Ok(())
    }

    /// Reads `etc/default/init`. Shells read that too, so it may have `export`, and comments after values.
    pub(super) fn of_init(file: &Path) -> Settings {
        let mut settings = Settings::default();
        let text = contents(file).unwrap_or_else(|error| {
            if error.kind() != ErrorKind::NotFound {
                let fault = format!("cannot read {}: {error}", file.display());
                settings.warnings.push(fault);
            }
            Vec::new()
        });
        for (line, number) in text.split(|byte| *byte == b'\n').zip(1..) {
            let line = line.trim_ascii();
            let exported = (line.strip_prefix(b"export"))
                .filter(|rest| rest.first().is_some_and(u8::is_ascii_whitespace));
            let is_comment = matches!(line, [] | [b'#' | b';', ..]);
            let line = exported.unwrap_or(line);
            match line.iter().position(|byte| *byte == b'=') {
                _ if is_comment => {}
                Some(at) => {
                    let value = init_value(&line[at + 1..]).to_vec();
                    settings.set(file, number, &line[..at], value);
                }
                None if exported.is_some() => {}
                None => settings.warn(file, number, NO_ASSIGNMENT),
            }
        }
        settings
    }

    /// The syntax is that of systemd's `EnvironmentFile`.
    fn parse(&mut self, file: &Path, mut text: &[u8]) {
        let mut number = 1;
        while !text.is_empty() {
            let before = text;
            let line = text.split(|byte| *byte == b'\n').next().unwrap_or(text);
            let is_comment = matches!(line.trim_ascii(), [] | [b'#' | b';', ..]);
            match line.iter().position(|byte| *byte == b'=') {
                Some(at) if !is_comment => {
                    text = &text[at + 1..];
                    let (value, is_closed) = take_value(&mut text);
                    if !is_closed {
                        let fault = "a quote is not closed, so the value is the rest of the file";
                        self.warn(file, number, fault);
                    }
                    self.set(file, number, &line[..at], value);
                }
                _ => {
                    if !is_comment {
                        self.warn(file, number, NO_ASSIGNMENT);
                    }
                    text = text.get(line.len() + 1..).unwrap_or_default();
                }
            }
            let taken = &before[..before.len() - text.len()];
            number += taken.iter().filter(|byte| **byte == b'\n').count();
        }
    }

    fn set(&mut self, file: &Path, line: usize, name: &[u8], value: Vec<u8>) {
        let name = String::from_utf8_lossy(name.trim_ascii());
        let is_name = name.starts_with(|c: char| !c.is_ascii_digit())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        let fault = match () {
            () if name.starts_with("export ") => {
                "ignored, since no shell reads it; remove \"export\""
            }
            () if !is_name => "ignored, since a name may have only ASCII letters, digits and _",
            () if value.contains(&0) => "ignored, since a value cannot hold a NUL byte",
            () => return self.variables.set(&name, OsString::from_vec(value)),
        };
        self.warn(file, line, fault);
    }

    fn warn(&mut self, file: &Path, line: usize, fault: &str) {
        // A file of some other kind must not fill the log.
        if self.warnings.len() < 10 {
            self.warnings
                .push(format!("{}:{line}: {fault}", file.display()));
        }
    }
}

const NO_ASSIGNMENT: &str = "ignored, since it is not NAME=value";

/// Takes a value and the end of its line from `text`. Also tells whether its quotes are closed.
fn take_value(text: &mut &[u8]) -> (Vec<u8>, bool) {
    let mut next = || text.split_off_first().copied();
    // Quotes count only before any bare text, and only bare blanks are trimmed from the end.
    let (mut value, mut kept) = (Vec::new(), 0);
    let (mut quote, mut is_bare) = (None, false);
    while let Some(byte) = next() {
        match (byte, quote) {
            (_, Some(open)) if byte == open => quote = None,
            (b'\\', Some(b'"')) => match next() {
                Some(b'\n') | None => {}
                Some(escaped @ (b'"' | b'\\' | b'`' | b'$')) => value.push(escaped),
                Some(other) => value.extend([byte, other]),
            },
            (_, Some(_)) => value.push(byte),
            (b'\n', None) => break,
            (b' ' | b'\t', None) => {
                value.extend(is_bare.then_some(byte));
                continue;
            }
            (b'\'' | b'"', None) if !is_bare => quote = Some(byte),
            (b'\\', None) => {
                is_bare = true;
                value.extend(next().filter(|escaped| *escaped != b'\n'));
            }
            (_, None) => {
                is_bare = true;
                value.push(byte);
            }
        }
        kept = value.len();
    }
    value.truncate(kept);
    (value, quote.is_none())
}

/// What follows the `=` in a line of `etc/default/init`, without its quotes or its comment.
fn init_value(text: &[u8]) -> &[u8] {
    let is_comment = |rest: &[u8]| matches!(rest.trim_ascii(), [] | [b'#' | b';', ..]);
    if let [quote @ (b'"' | b'\''), rest @ ..] = text.trim_ascii() {
        let closes = |at: &usize| rest[*at] == *quote && is_comment(&rest[at + 1..]);
        return &rest[..(0..rest.len()).find(closes).unwrap_or(rest.len())];
    }
    let comment = (text.windows(2)).position(|it| it[0].is_ascii_whitespace() && it[1] == b'#');
    text[..comment.unwrap_or(text.len())].trim_ascii()
}

/// A file with no byte-order mark, and LF line ends.
fn contents(file: &Path) -> io::Result<Vec<u8>> {
    // Opening a FIFO would wait for its writer.
    let flags = (OFlags::NONBLOCK | OFlags::NOCTTY).bits().cast_signed();
    let file = File::options().read(true).custom_flags(flags).open(file)?;
    if file.metadata()?.file_type().is_fifo() {
        return Err(io::Error::other("it is a FIFO"));
    }
    let mut bytes = Vec::new();
    if file.take(MAX_SIZE + 1).read_to_end(&mut bytes)? as u64 > MAX_SIZE {
        return Err(io::Error::other("it is larger than 1 MiB"));
    }
    if let Ok(text) = sundog_text::decode(&bytes, None) {
        return Ok(text.into_bytes());
    }
    let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&bytes);
    let line_end = |(at, byte): (usize, &u8)| match (byte, bytes.get(at + 1)) {
        (b'\r', Some(b'\n')) => None,
        (b'\r', _) => Some(b'\n'),
        _ => Some(*byte),
    };
    Ok(bytes.iter().enumerate().filter_map(line_end).collect())
}

/// The files that a shell pattern matches, in order. A plain name stands for itself.
fn expand(directory: &Path, pattern: &str) -> Vec<PathBuf> {
    let literal = directory.join(pattern);
    if !is_glob(pattern) || literal.exists() {
        return vec![literal];
    }
    let mut found = vec![directory.to_owned()];
    for part in Path::new(pattern).iter().filter_map(|part| part.to_str()) {
        let within = |folder: PathBuf| {
            if !is_glob(part) {
                return vec![folder.join(part)];
            }
            let fits = |name: &str| {
                glob_matches(part, name) && (part.starts_with('.') || !name.starts_with('.'))
            };
            let entries = fs::read_dir(folder).into_iter().flatten().flatten();
            let matches = entries.filter(|entry| fits(&entry.file_name().to_string_lossy()));
            matches.map(|entry| entry.path()).collect()
        };
        found = found.into_iter().flat_map(within).collect();
    }
    found.retain(|file| file.is_file());
    found.sort();
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The variables with `|` between them, and the warnings from their line numbers on.
    fn shown(settings: Settings) -> (String, Vec<String>) {
        let strings = settings.variables.into_strings();
        let escaped = strings.iter().map(|it| it.to_bytes().escape_ascii());
        let tail = |it: &String| it.split_once(':').unwrap().1.to_owned();
        (
            Vec::from_iter(escaped.map(|it| it.to_string())).join("|"),
            settings.warnings.iter().map(tail).collect(),
        )
    }

    fn read(text: &[u8]) -> (String, Vec<String>) {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, text).unwrap();
        let mut settings = Settings::default();
        let name = file.path().to_str().unwrap();
        settings.read(name, Path::new("/")).unwrap();
        shown(settings)
    }

    #[test]
    fn values_are_what_systemd_makes_of_them() {
        let cases: [(&[u8], &str); 11] = [
            (b"A=$B `c` *&;#d", "A=$B `c` *&;#d"),
            (b" A = b  c \t\n\n# x\n ; y=z\nB=", "A=b  c|B="),
            (b"A=1\nA=2", "A=2"),
            (b"A=b\\\n  c\\ \\d", "A=b  c d"),
            (b"A='b\\\n c ' ", r"A=b\\\n c "),
            (br#"A="\$\"\\\n""#, r#"A=$\"\\\\n"#),
            (b"A=\"b\" 'c' d 'e'", r"A=bcd \'e\'"),
            (b"# a\\\nA=b", "A=b"),
            (b"\xef\xbb\xbfA=b\r\nB='c'\r\n", "A=b|B=c"),
            (b"\xef\xbb\xbfA=\xe9\r\n#\xe9\rB=c", r"A=\xe9|B=c"),
            (b"\xff\xfeA\0=\0b\0", "A=b"),
        ];
        for (text, expected) in cases {
            assert_eq!(read(text), (expected.into(), vec![]));
        }
    }

    #[test]
    fn a_line_that_is_passed_over_is_named_but_not_quoted() {
        let (set, warnings) = read(b"A='1\n2'\nhunter2\nexport B=1\nC D=1\nE=\0\nF=\"1\nG=2");
        assert_eq!(set, r"A=1\n2|F=1\nG=2");
        let lines = warnings.iter().map(|it| &it[..1]);
        assert_eq!(String::from_iter(lines), "34567");
        assert!(!warnings.concat().contains("hunter2"));
    }

    #[test]
    fn init_is_read_as_people_write_it() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let text = b"# Ren\xe9 = me\r\nexport A=b # c\r\nB = \"d #e\" # f\nC=it's#\nexport C\nD\n";
        fs::write(&file, text).unwrap();
        let (set, warnings) = shown(Settings::of_init(file.path()));
        assert_eq!(set, r"A=b|B=d #e|C=it\'s#");
        assert_eq!(warnings, [format!("6: {NO_ASSIGNMENT}")]);
    }

    #[test]
    fn a_pattern_reads_its_matches_in_order_and_only_a_dash_excuses_none() {
        let folder = tempfile::tempdir().unwrap();
        fs::create_dir(folder.path().join("d")).unwrap();
        for (name, text) in [("b.env", "A=b"), ("a.env", "A=a\nB=a"), (".c.env", "C=c")] {
            fs::write(folder.path().join("d").join(name), text).unwrap();
        }
        let mut settings = Settings::default();
        for setting in ["?/*.env", "-none", "-*.none", "/dev/null"] {
            settings.read(setting, folder.path()).unwrap();
        }
        for setting in ["none", "*.none", "d", "/dev/zero"] {
            assert!(settings.read(setting, folder.path()).is_err(), "{setting}");
        }
        assert_eq!(shown(settings), ("A=b|B=a".into(), vec![]));
    }
}
