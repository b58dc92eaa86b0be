//! Finding out why the program of a command cannot be executed.
//!
//! The kernel says "not found" of a script that is there, and a shell reduces every cause to a status
//! that the program could have chosen itself. So the file is looked at before it is started. Only
//! what is certain to fail is refused.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{ErrorKind, Read};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use rustix::fs::StatVfsMountFlags;

/// Enough for a `#!` line, and for the name of an ELF program's loader.
const HEAD: usize = 1024;
/// The kernel follows no longer chain of interpreters.
const MAX_INTERPRETERS: usize = 4;

/// Where a method looks for programs.
pub(super) struct Search<'a> {
    pub(super) path: &'a OsStr,
    pub(super) directory: &'a Path,
}

/// A program in which no fault was found.
pub(super) struct Executable {
    /// Its file, unless that is for the shell to find on `PATH`.
    pub(super) file: Option<PathBuf>,
    /// Whether it is in a format of the kernel's, and not a script that only a shell would run.
    pub(super) is_native: bool,
}

impl Search<'_> {
    /// Looks at the program that a command starts with. `None` if only a shell can tell which that is.
    pub(super) fn inspect(&self, command: &str) -> Result<Option<Executable>, String> {
        let Some(word) = first_word(command) else {
            return Ok(None);
        };
        let file = self.find(word.as_ref())?;
        let is_native = self.check_format(&file, MAX_INTERPRETERS)?;
        let file = word.contains('/').then_some(file);
        Ok(Some(Executable { file, is_native }))
    }

    fn find(&self, name: &OsStr) -> Result<PathBuf, String> {
        if name.as_bytes().contains(&b'/') {
            let file = self.directory.join(name);
            return check_file(&file).map(|()| file);
        }
        let mut first_fault = None;
        for folder in std::env::split_paths(self.path) {
            let file = self.directory.join(folder).join(name);
            if file.is_file() {
                match check_file(&file) {
                    Ok(()) => return Ok(file),
                    Err(fault) => first_fault = first_fault.or(Some(fault)),
                }
            }
        }
        Err(first_fault.unwrap_or_else(|| {
            let (name, path) = (shown(name), shown(self.path));
            format!("\"{name}\" is not found on PATH ({path})")
        }))
    }

    /// Checks what the file needs in order to run, and tells whether the kernel knows its format.
    fn check_format(&self, file: &Path, depth: usize) -> Result<bool, String> {
        let mut buffer = [0; HEAD];
        // A program need not be readable.
        let length = File::open(file).and_then(|mut file| file.read(&mut buffer));
        let (head, name) = (&buffer[..length.unwrap_or(0)], shown(file));
        if head.starts_with(b"\x7fELF") {
            return match loader(head).filter(|it| matches!(it.try_exists(), Ok(false))) {
                Some(loader) => Err(format!(
                    "{name} needs the loader {}, which does not exist; it was built for another C library",
                    shown(loader)
                )),
                None => Ok(true),
            };
        }
        let Some(rest) = head.strip_prefix(b"#!").filter(|_| depth > 0) else {
            return Ok(false);
        };
        let line = rest.split(|byte| *byte == b'\n').next().unwrap_or(rest);
        let mut words = (line.split(|byte| b" \t".contains(byte))).filter(|it| !it.is_empty());
        let Some(interpreter) = words.next() else {
            return Ok(false);
        };
        let argument = words.next();
        let through_env = argument.filter(|it| {
            interpreter.ends_with(b"/env") && !it.starts_with(b"-") && !it.contains(&b'=')
        });
        // Perl, for one, takes a carriage return after its options.
        let minds_returns =
            argument.is_none() || through_env.is_some() || interpreter.ends_with(b"sh");
        if line.ends_with(b"\r") && minds_returns {
            return Err(format!(
                "{name} has CRLF (DOS) line ends; save it with LF line ends"
            ));
        }
        let blame = |fault| format!("the interpreter of {name} cannot be run: {fault}");
        let interpreter = self.directory.join(OsStr::from_bytes(interpreter));
        check_file(&interpreter).map_err(blame)?;
        if let Some(program) = through_env.filter(|_| words.next().is_none()) {
            self.find(OsStr::from_bytes(program)).map_err(blame)?;
        }
        self.check_format(&interpreter, depth - 1).map_err(blame)
    }
}

fn check_file(file: &Path) -> Result<(), String> {
    let fault = match fs::metadata(file) {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            match fs::read_link(file) {
                Ok(target) => format!("is a link to {}, which does not exist", shown(target)),
                Err(_) => "does not exist".into(),
            }
        }
        // The method's user may see what we cannot.
        Err(_) => return Ok(()),
        Ok(found) if found.is_dir() => "is a directory".into(),
        Ok(found) if !found.is_file() => "is not a regular file".into(),
        Ok(found) if found.permissions().mode() & 0o111 == 0 => {
            "is not executable; give it execute permission with chmod +x".into()
        }
        Ok(_) if is_mounted_noexec(file) => "is on a file system that is mounted noexec".into(),
        Ok(_) => return Ok(()),
    };
    Err(format!("{} {fault}", shown(file)))
}

fn is_mounted_noexec(file: &Path) -> bool {
    rustix::fs::statvfs(file).is_ok_and(|it| it.f_flag.contains(StatVfsMountFlags::NOEXEC))
}

/// A name in which a pasted or invisible character can be seen.
fn shown(name: impl AsRef<OsStr>) -> String {
    let escape = |c: char| match c.is_alphanumeric() || c == ' ' || c.is_ascii_graphic() {
        true => c.to_string(),
        false => c.escape_default().to_string(),
    };
    name.as_ref()
        .to_string_lossy()
        .chars()
        .map(escape)
        .collect()
}

/// The first word of a command with its quotes undone, unless the shell would expand it.
fn first_word(command: &str) -> Option<String> {
    let (mut word, mut quote) = (String::new(), None);
    let mut chars = command.chars();
    while let Some(c) = chars.next() {
        match (c, quote) {
            (_, Some(open)) if c == open => quote = None,
            ('$' | '`' | '\\', Some('"')) => return None,
            (_, Some(_)) => word.push(c),
            ('\'' | '"', None) => quote = Some(c),
            ('\\', None) => word.push(chars.next().filter(|it| *it != '\n')?),
            (' ' | '\t' | '\n' | ';' | '&' | '|', None) => break,
            _ if "$`*?[{~#<>()".contains(c) => return None,
            _ => word.push(c),
        }
    }
    // Some shells' `exec` takes options.
    Some(word).filter(|it| quote.is_none() && !it.is_empty() && !it.starts_with('-'))
}

/// The loader that a 64-bit ELF program of this machine names. An emulator finds another's elsewhere.
fn loader(head: &[u8]) -> Option<&Path> {
    const PT_INTERP: usize = 3;
    let machine = match std::env::consts::ARCH {
        "x86_64" => 62,
        "aarch64" => 183,
        _ => return None,
    };
    let bytes = |at: usize, size| head.get(at..)?.get(..size);
    let number = |at, size| {
        let digits = bytes(at, size)?.iter().rev();
        Some(digits.fold(0, |sum, byte| sum << 8 | usize::from(*byte)))
    };
    if bytes(4, 2)? != [2, 1] || number(18, 2)? != machine {
        return None;
    }
    let (table, size, count) = (number(32, 8)?.min(HEAD), number(54, 2)?, number(56, 2)?);
    let mut entries = (0..count).map(|index| table + index * size);
    let entry = entries.find(|at| number(*at, 4) == Some(PT_INTERP))?;
    let name = bytes(number(entry + 8, 8)?, number(entry + 32, 8)?)?.strip_suffix(b"\0")?;
    Some(Path::new(OsStr::from_bytes(name))).filter(|it| it.is_absolute())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What is found in a command, when `./x` has these contents and this mode.
    fn fault(command: &str, contents: &[u8], mode: u32) -> Option<String> {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("x");
        fs::write(&file, contents).unwrap();
        fs::set_permissions(&file, fs::Permissions::from_mode(mode)).unwrap();
        let search = Search {
            path: "/usr/bin:/bin:.".as_ref(),
            directory: folder.path(),
        };
        search.inspect(command).err()
    }

    #[test]
    fn each_cause_is_named() {
        for (command, contents, mode, cause) in [
            ("/no/such a", "", 0o755, "/no/such does not exist"),
            ("'/no/su ch' $A", "", 0o755, "/no/su ch does not exist"),
            ("nosuch &", "", 0o755, "\"nosuch\" is not found on PATH"),
            ("sleep\u{a0}5", "", 0o755, "\"sleep\\u{a0}5\" is not"),
            ("/usr", "", 0o755, "/usr is a directory"),
            ("x", "#!/bin/sh\n", 0o644, "x is not executable"),
            ("./x", "#!/bin/sh\r\n", 0o755, "x has CRLF"),
            ("./x", "#!/bin/sh -e\r\n", 0o755, "x has CRLF"),
            ("./x", "#!/usr/bin/env perl\r\n", 0o755, "x has CRLF"),
            ("./x", "#! /no/sh -e\n", 0o755, "run: /no/sh does not"),
            ("./x", "#!/usr/bin/env nosuch\n", 0o755, "run: \"nosuch\""),
        ] {
            let found = fault(command, contents.as_bytes(), mode).unwrap_or_default();
            assert!(found.contains(cause), "{command}, {contents:?}: {found}");
        }
    }

    #[test]
    fn what_may_run_is_let_be() {
        for command in ["$A", "\"$A\"/b", "/no/*", "2>&1", "~/a", "true; no", "x"] {
            assert_eq!(fault(command, b"", 0o755), None, "{command}");
        }
        for contents in [
            "echo\r\n",
            "#!\n",
            "#!./x\n",
            "#!/bin/cat -u\r\n",
            "#!/usr/bin/env -S nosuch\n",
            "\x7fELF",
        ] {
            assert_eq!(fault("./x", contents.as_bytes(), 0o755), None);
        }
    }

    #[test]
    #[cfg(all(target_env = "gnu", target_arch = "x86_64"))]
    fn a_missing_loader_is_named() {
        let mut head = vec![0; HEAD];
        let mut own = File::open("/proc/self/exe").unwrap();
        own.read_exact(&mut head).unwrap();
        let at = head.windows(8).position(|it| it == b"ld-linux").unwrap();
        head[at..at + 8].copy_from_slice(b"ld-other");
        let found = fault("./x", &head, 0o755).unwrap();
        assert!(found.contains("ld-other-x86-64.so.2, which does not exist"));
    }
}
