//! Bundles coming in: `import`, `apply`, `restore` and `inventory`.
//!
//! A file outside the standard locations is read here, with the user's own rights, and sent as data.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};
use smf_bundle::{Bundle, BundleKind, Loaded, Warning};
use smf_repository::{Action, Error, Report, bundle_files};
use sundog_cli::Console;
use sundog_file::Resolver;

use crate::grammar::Call;
use crate::listing::name_list;
use crate::progress;
use crate::session::Session;
use crate::table::Verb;

/// The files of one import, sorted by where they go.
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
fn conclude(call: &Call, faults: &[String]) -> Result<()> {
    if faults.is_empty() {
        return Ok(());
    }
    let (name, files) = (call.subcommand.name, call.operands.join(" "));
    bail!(
        "{}\n{}{} of {files} failed.",
        faults.join("\n"),
        name[..1].to_uppercase(),
        &name[1..]
    )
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

impl Session {
    pub(crate) fn import(&mut self, call: &Call, console: &mut Console) -> Result<()> {
        let strict = call.flags.has("-V");
        let mut batch = self.gather(call);
        let (mut bundles, total) = (Vec::new(), batch.files.len());
        let mut warnings = Vec::new();
        progress::shown(console, |tell| {
            for (done, file) in batch.files.iter().enumerate() {
                tell(format!(
                    "{} Reading {}",
                    progress::bar(done, total),
                    file.display()
                ));
                match self.load(call, file, strict, &mut warnings) {
                    Ok(bundle) => bundles.push(bundle),
                    Err(fault) => batch.faults.push(fault.to_string()),
                }
            }
        });
        warnings.iter().for_each(|warning| console.warn(warning));
        conclude(call, &batch.faults)?;
        let mut resolver = Resolver::default();
        for file in bundles.iter_mut().flat_map(|bundle| &mut bundle.files) {
            *file = real_path(file, &mut resolver);
        }
        // A profile may need the types that a manifest brings.
        bundles.sort_by_key(|bundle| bundle.kind == BundleKind::Profile);
        let action = Action::Import {
            bundles,
            standard: batch.standard,
            strict,
        };
        let files: Vec<String> = call
            .operands
            .iter()
            .map(|it| real_path(it.as_ref(), &mut resolver).display().to_string())
            .collect();
        let outcome = progress::shown(console, |tell| {
            tell(format!("Importing {}", call.operands.join(" ")));
            match call.flags.has("-n") {
                true => self.rehearse(call, action),
                false => self.change(call, &files.join(" "), action),
            }
        });
        let report = match outcome {
            Err(smf_client::Error::Repository(Error::Refused(fault))) => {
                return conclude(call, &[fault]);
            }
            outcome => outcome?,
        };
        report
            .warnings
            .iter()
            .for_each(|warning| console.warn(warning));
        report
            .conflicts
            .iter()
            .for_each(|conflict| console.warn(conflict));
        conclude(call, &report.errors)?;
        if self.verbose || call.flags.has("-v") {
            let (name, files) = (call.subcommand.name, report.files);
            console.warn(format_args!(
                "Successful {name}. Files read or withdrawn: {files}."
            ));
        }
        Ok(())
    }

    /// Tries a change and drops it. For a user who may not make it, the syntax has been checked.
    fn rehearse(&mut self, call: &Call, action: Action) -> Result<Report, smf_client::Error> {
        let mut trial = self.fork();
        trial.begin();
        match trial.change(call, "", action) {
            Err(smf_client::Error::Repository(Error::PermissionDenied | Error::Private(_))) => {
                Ok(Report::default())
            }
            outcome => outcome,
        }
    }

    fn gather(&self, call: &Call) -> Batch {
        let mut names = self.client.place().standard_names();
        let by_location =
            call.verb() != Verb::Restore && !call.flags.has("-n") && !self.client.is_foreign();
        let mut standard_name = |path: &Path| names(path).filter(|_| by_location && path.exists());
        let mut batch = Batch::default();
        call.operands
            .iter()
            .for_each(|path| batch.add(path.as_ref(), &mut standard_name));
        batch
    }

    pub(crate) fn read_bundle(&self, path: &Path) -> Result<Loaded> {
        let is_unit = || {
            let suffix = path.extension().unwrap_or_default();
            (suffix == "service" || suffix == "timer") && path.is_file()
        };
        smf_bundle::read(path, self.client.place().root()).map_err(|fault| match is_unit() {
            true => anyhow!(
                "{fault}\nA systemd unit must be converted: svcbundle -i --from-unit {}",
                path.display()
            ),
            false => fault.into(),
        })
    }

    fn load(
        &self,
        call: &Call,
        path: &Path,
        strict: bool,
        warnings: &mut Vec<Warning>,
    ) -> Result<Bundle> {
        let loaded = self.read_bundle(path)?;
        let loaded = if strict { loaded.strict()? } else { loaded };
        warnings.extend(loaded.warnings);
        let bundle = loaded.bundle;
        let expected = match (call.verb(), bundle.kind) {
            (Verb::Import, BundleKind::Archive) => "a manifest; restore takes an archive",
            (Verb::Apply, BundleKind::Archive) => "a profile; restore takes an archive",
            (Verb::Restore, BundleKind::Manifest | BundleKind::Profile) => "an archive",
            _ => return Ok(bundle),
        };
        Err(anyhow!("{}: document is not {expected}.", path.display()))
    }

    pub(crate) fn inventory(&self, call: &Call) -> Result<String> {
        let loaded = self.read_bundle(call.operands[0].as_ref())?;
        let mut entities = loaded.bundle.entities;
        entities.sort_by_key(|declaration| declaration.entity.instance().is_none());
        Ok(name_list(
            call,
            entities.iter().map(|it| it.entity.as_str()),
        ))
    }
}
