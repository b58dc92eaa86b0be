//! Bundles coming in: `import`, `apply`, `restore` and `inventory`.
//!
//! A file outside the standard locations is read here, with the user's own rights, and sent as data.

use std::path::{Path, PathBuf};

use smf_bundle::{Bundle, BundleKind, Loaded, Warning};
use smf_repository::Error::{PermissionDenied, Private, Refused};
use smf_repository::{Operation, Report, bundle_files};
use sundog_cli::Console;
use sundog_file::Resolver;

use crate::error::{Error, ErrorKind, Result};
use crate::interpreter::Interpreter;
use crate::render::name_list;
use crate::syntax::{Command, Verb};

/// The files of one import, divided into those that are read here and those in standard directories.
#[derive(Default)]
struct Batch {
    files: Vec<PathBuf>,
    standard: Vec<String>,
    faults: Vec<String>,
}

/// The path under which a file is remembered. A pipe has no real one.
fn real_path(path: &Path, resolver: &mut Resolver) -> PathBuf {
    let real = resolver
        .target(path)
        .or_else(|| std::path::absolute(path).ok());
    real.as_deref()
        .unwrap_or(path)
        .to_string_lossy()
        .into_owned()
        .into()
}

/// Fails with `faults`, if there are any.
fn fail_on(command: &Command, faults: &[String]) -> Result<()> {
    if faults.is_empty() {
        return Ok(());
    }
    let (name, files) = (command.name(), command.operands.join(" "));
    let summary = format!(
        "{}{} of {files} failed.",
        name[..1].to_uppercase(),
        &name[1..]
    );
    Err(ErrorKind::Invalid([faults, &[summary]].concat()).into())
}

/// `done` of `total`, as a bar and in figures.
fn progress_bar(done: usize, total: usize) -> String {
    const WIDTH: usize = 20;
    let bar = "#".repeat(WIDTH * done / total.max(1));
    format!("[{bar:WIDTH$}] {done}/{total}")
}

impl Batch {
    /// Adds a file, or the files of a directory.
    fn add(&mut self, path: &Path, standard_name: &mut dyn FnMut(&Path) -> Option<String>) {
        if let Some(name) = standard_name(path) {
            return self.standard.push(name);
        }
        let files = match path.is_dir() {
            true => bundle_files(path)
                .into_iter()
                .map(|(path, _)| path)
                .collect(),
            false => vec![path.to_owned()],
        };
        if files.is_empty() {
            self.faults.push(format!(
                "{}: the directory holds no .xml file",
                path.display()
            ));
        }
        for file in files {
            match standard_name(&file) {
                Some(name) => self.standard.push(name),
                None => self.files.push(file),
            }
        }
    }
}

pub(super) fn import(
    svccfg: &mut Interpreter,
    command: &Command,
    console: &mut Console,
) -> Result<()> {
    let strict = command.flags.has("-V");
    let mut batch = gather(svccfg, command);
    let (mut bundles, total) = (Vec::new(), batch.files.len());
    let mut warnings = Vec::new();
    console.with_progress(|tell| {
        for (done, file) in batch.files.iter().enumerate() {
            tell(format!(
                "{} Reading {}",
                progress_bar(done, total),
                file.display()
            ));
            match load(svccfg, command, file, strict, &mut warnings) {
                Ok(bundle) => bundles.push(bundle),
                Err(fault) => batch.faults.push(fault.to_string()),
            }
        }
    });
    warnings.iter().for_each(|warning| console.warn(warning));
    fail_on(command, &batch.faults)?;
    let mut resolver = Resolver::default();
    for file in bundles.iter_mut().flat_map(|bundle| &mut bundle.files) {
        *file = real_path(file, &mut resolver);
    }
    // A profile may need the types that a manifest brings.
    bundles.sort_by_key(|bundle| bundle.kind == BundleKind::Profile);
    let operation = Operation::Import {
        bundles,
        standard: batch.standard,
        strict,
    };
    let files: Vec<String> = command
        .operands
        .iter()
        .map(|it| real_path(it.as_ref(), &mut resolver).display().to_string())
        .collect();
    let outcome = console.with_progress(|tell| {
        tell(format!("Importing {}", command.operands.join(" ")));
        match command.flags.has("-n") {
            true => dry_run(svccfg, command, operation),
            false => svccfg.change(command, &files.join(" "), operation),
        }
    });
    let report = match outcome {
        Ok(report) => report,
        Err(error) => match error.kind() {
            ErrorKind::Repository(Refused(fault)) => {
                return fail_on(command, std::slice::from_ref(fault));
            }
            _ => return Err(error),
        },
    };
    report
        .warnings
        .iter()
        .for_each(|warning| console.warn(warning));
    report
        .conflicts
        .iter()
        .for_each(|conflict| console.warn(conflict));
    fail_on(command, &report.errors)?;
    if svccfg.verbose || command.flags.has("-v") {
        let (name, files) = (command.name(), report.files);
        console.warn(format_args!(
            "Successful {name}. Files read or withdrawn: {files}."
        ));
    }
    Ok(())
}

/// Tries a change and drops it. For a user who may not make it, the syntax has been checked.
fn dry_run(svccfg: &mut Interpreter, command: &Command, operation: Operation) -> Result<Report> {
    let mut trial = svccfg.fork();
    trial.begin();
    match trial.change(command, "", operation) {
        Err(error)
            if matches!(
                error.kind(),
                ErrorKind::Repository(PermissionDenied | Private(_))
            ) =>
        {
            Ok(Report::default())
        }
        outcome => outcome,
    }
}

fn gather(svccfg: &Interpreter, command: &Command) -> Batch {
    let mut names = svccfg.client.location().standard_names();
    let by_location =
        command.verb() != Verb::Restore && !command.flags.has("-n") && !svccfg.client.is_remote();
    let mut standard_name = |path: &Path| names(path).filter(|_| by_location && path.exists());
    let mut batch = Batch::default();
    command
        .operands
        .iter()
        .for_each(|path| batch.add(path.as_ref(), &mut standard_name));
    batch
}

pub(super) fn read_bundle(svccfg: &Interpreter, path: &Path) -> Result<Loaded> {
    let is_unit = || {
        let suffix = path.extension().unwrap_or_default();
        (suffix == "service" || suffix == "timer") && path.is_file()
    };
    smf_bundle::read(path, svccfg.client.location().root()).map_err(|fault| match is_unit() {
        true => Error::from(ErrorKind::Invalid(vec![
            fault.to_string(),
            format!(
                "A systemd unit must be converted: svcbundle -i --from-unit {}",
                path.display()
            ),
        ])),
        false => fault.into(),
    })
}

fn load(
    svccfg: &Interpreter,
    command: &Command,
    path: &Path,
    strict: bool,
    warnings: &mut Vec<Warning>,
) -> Result<Bundle> {
    let loaded = read_bundle(svccfg, path)?;
    let loaded = if strict { loaded.strict()? } else { loaded };
    warnings.extend(loaded.warnings);
    let bundle = loaded.bundle;
    let expected = match (command.verb(), bundle.kind) {
        (Verb::Import, BundleKind::Archive) => "a manifest; restore takes an archive",
        (Verb::Apply, BundleKind::Archive) => "a profile; restore takes an archive",
        (Verb::Restore, BundleKind::Manifest | BundleKind::Profile) => "an archive",
        _ => return Ok(bundle),
    };
    Err(Error::refused(format!(
        "{}: document is not {expected}.",
        path.display()
    )))
}

pub(super) fn inventory(svccfg: &Interpreter, command: &Command) -> Result<String> {
    let loaded = read_bundle(svccfg, command.operands[0].as_ref())?;
    let mut entities = loaded.bundle.entities;
    entities.sort_by_key(|declaration| declaration.entity.instance().is_none());
    Ok(name_list(
        command,
        entities.iter().map(|it| it.entity.as_str()),
    ))
}
