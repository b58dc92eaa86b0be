//! Saving a bundle in a site directory, importing it, and waiting for its instance.

mod foreground;
mod fresh_start;
mod site;
mod wait;

use std::fs::{self, File};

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
        // Two commands may be adding instances to one file.
        let lock = File::open(&path).and_then(|it| it.lock().map(|()| it));
        let _lock = lock.map_err(Error::io("lock", &path))?;
        let (mut names, mut remarks) = (Vec::new(), Vec::new());
        for service in &conversion.services {
            let Placement { file, text, remark } = site::choose_file(service, &path, root)?;
            let path = path.join(&file);
            sundog_file::replace(&path, text.as_bytes(), None)
                .map_err(Error::io("write", &path))?;
            names.push(format!("{directory}/{file}"));
            remarks.extend(remark);
        }
        let manifests = (conversion.services.iter()).filter(|it| it.kind != BundleKind::Profile);
        let defined = manifests.map(|it| it.fmri.clone()).collect();
        Ok(SiteFiles {
            names,
            remarks,
            defined,
        })
    }

    /// What the user may not expect: a file with another name, or settings moved to an instance.
    pub fn remarks(&self) -> &[String] {
        &self.remarks
    }

    /// Imports the files, through a client of the same root. The history records `command`.
    pub fn import(&self, client: &mut Client, command: &str) -> Result<Report> {
        let operation = Operation::Import {
            bundles: Vec::new(),
            standard: self.names.clone(),
            strict: false,
        };
        Ok(client.update(Update::new(command, operation))?)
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
