//! Saving a bundle in a site directory, importing it, and waiting for its instance.

mod foreground;
mod fresh_start;
mod site;
mod wait;

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use smf_bundle::BundleKind;
use smf_client::Client;
use smf_model::InstanceFmri;
use smf_repository::{Operation, Report, Update};
use sundog_root::Root;

use self::site::Placement;
pub use self::wait::wait_for_instance;
use crate::Conversion;
use crate::error::{Error, Result};

/// The files that hold a bundle in a root's site directory, one for each service.
#[derive(Debug)]
pub struct SiteFiles {
    /// Their paths from the root.
    names: Vec<String>,
    remarks: Vec<String>,
    /// The instances that the bundle defines. A profile defines none.
    defined: Vec<InstanceFmri>,
    directory: PathBuf,
    writes: Vec<Write>,
}

/// What it takes to undo the saving of one file.
#[derive(Debug)]
struct Write {
    path: PathBuf,
    /// `None` if there was no such file.
    old: Option<Vec<u8>>,
    new: Vec<u8>,
}

/// Locks a site directory, since two commands may be adding instances to one file.
fn lock(directory: &Path) -> Result<File> {
    let lock = File::open(directory).and_then(|it| it.lock().map(|()| it));
    lock.map_err(Error::io("lock", directory))
}

impl SiteFiles {
    /// Saves a bundle among the site's manifests or profiles. If a file there has a service already,
    /// the instance joins that file, and whatever else it delivers stays as it was.
    pub fn save(conversion: &Conversion, root: &Root) -> Result<SiteFiles> {
        let directory = match conversion.services[0].kind {
            BundleKind::Profile => "/etc/svc/profile/site",
            _ => "/lib/svc/manifest/site",
        };
        let path = root.join(directory);
        fs::create_dir_all(&path).map_err(Error::io("make", &path))?;
        let _lock = lock(&path)?;
        let (mut names, mut remarks, mut writes) = (Vec::new(), Vec::new(), Vec::new());
        for service in &conversion.services {
            let Placement { file, text, remark } = site::choose_file(service, &path, root)?;
            let path = path.join(&file);
            let old = path.exists().then(|| fs::read(&path)).transpose();
            let (old, new) = (old.map_err(Error::io("read", &path))?, text.into_bytes());
            sundog_file::replace(&path, &new, None).map_err(Error::io("write", &path))?;
            writes.push(Write { path, old, new });
            names.push(format!("{directory}/{file}"));
            remarks.extend(remark);
        }
        let manifests = (conversion.services.iter()).filter(|it| it.kind != BundleKind::Profile);
        let defined = manifests.map(|it| it.fmri.clone()).collect();
        Ok(SiteFiles {
            names,
            remarks,
            defined,
            directory: path,
            writes,
        })
    }

    /// What the user may not expect: a file with another name, or settings moved to an instance.
    pub fn remarks(&self) -> &[String] {
        &self.remarks
    }

    /// Imports the files, through a client of the same root. The history records `command`.
    ///
    /// If the import is refused, as it is when the daemon lacks a feature, the saving is undone. The
    /// files would otherwise have every later import of the standard directories refused too.
    pub fn import(&self, client: &mut Client, command: &str) -> Result<Report> {
        let operation = Operation::Import {
            bundles: Vec::new(),
            standard: self.names.clone(),
            strict: false,
        };
        let outcome = client.update(Update::new(command, operation));
        if let Err(smf_client::Error::Repository(smf_repository::Error::Refused(_))) = outcome {
            self.undo()?;
        }
        Ok(outcome?)
    }

    /// Puts each file back as it was, unless another command has written it since.
    fn undo(&self) -> Result<()> {
        let _lock = lock(&self.directory)?;
        for Write { path, old, new } in self.writes.iter().rev() {
            if fs::read(path).is_ok_and(|now| now == *new) {
                let undone = match old {
                    Some(old) => sundog_file::replace(path, old, None),
                    None => fs::remove_file(path),
                };
                undone.map_err(Error::io("restore", path))?;
            }
        }
        Ok(())
    }

    /// Like [`SiteFiles::import`], and gives each instance that the bundle defines a fresh start: one that
    /// was deleted is brought back as new, and one that had failed is tried again.
    pub fn install(&self, client: &mut Client, command: &str) -> Result<Report> {
        let retries = fresh_start::retries(client, &self.defined)?;
        let mut report = self.import(client, command)?;
        if report.errors.is_empty() && report.conflicts.is_empty() {
            for instance in &self.defined {
                fresh_start::undelete(client, instance, command, &mut report)?;
            }
            for request in retries {
                client.administer(request)?;
            }
        }
        Ok(report)
    }
}

#[cfg(test)]
mod tests {
    use smf_client::StatusQuery;

    use super::*;
    use crate::{Settings, from_settings};

    #[test]
    fn each_service_of_a_conversion_gets_a_file_and_is_imported() {
        let convert = |name| {
            from_settings(&Settings::parse([name, "start-method=/bin/true"]).unwrap()).unwrap()
        };
        let mut conversion = convert("service-name=site/web");
        conversion
            .services
            .extend(convert("service-name=site/worker").services);
        assert_eq!(conversion.to_xml().unwrap().matches("<service ").count(), 2);

        let scratch = tempfile::tempdir().unwrap();
        let root = Root::new(scratch.path()).unwrap();
        let files = SiteFiles::save(&conversion, &root).unwrap();
        assert_eq!(
            files.names,
            ["web", "worker"].map(|it| format!("/lib/svc/manifest/site/{it}.xml"))
        );
        let mut client = Client::connect(&root);
        assert_eq!(files.import(&mut client, "test").unwrap().errors, [""; 0]);
        let report = client
            .status(StatusQuery::of(vec!["site/*".to_owned()]))
            .unwrap();
        assert!(
            report
                .instances
                .iter()
                .map(|it| &it.fmri)
                .eq(conversion.instances())
        );
    }
}
