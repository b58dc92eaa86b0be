//! Saving a bundle in a site directory, importing it, and waiting for its instance.

mod site;

use std::fs::{self, File};
use std::time::{Duration, Instant};

use smf_bundle::BundleKind;
use smf_client::{Client, StatusQuery};
use smf_model::{InstanceFmri, InstanceState};
use smf_repository::{Operation, Report, Update};
use sundog_root::Root;

use self::site::Placement;
use crate::Conversion;
use crate::error::{Error, Result};

/// How long a start takes before it counts as slow.
const SLOW_START: Duration = Duration::from_secs(3);

/// The files that hold a bundle in a root's site directory, one for each service.
#[derive(Debug)]
pub struct SiteFiles {
    /// Their paths from the root.
    names: Vec<String>,
    remarks: Vec<String>,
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
        Ok(SiteFiles { names, remarks })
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
}

/// Waits until an instance is running or disabled, as it is meant to be, and fails if it will not get
/// there. With no restarter it returns at once. `on_slow_start` is called, once, if the instance is
/// still starting after a few seconds.
///
/// It only watches. An order to enable could wait too, but would be recorded as the
/// administrator's setting, over the bundle's.
pub fn wait_for_instance(
    client: &mut Client,
    fmri: &InstanceFmri,
    mut on_slow_start: impl FnMut(),
) -> Result<()> {
    if !client
        .status(StatusQuery::of(vec![fmri.to_string()]))?
        .supervised
    {
        return Ok(());
    }
    let mut slow_at = Some(Instant::now() + SLOW_START);
    let mut watcher = client.watch_states(&[])?;
    loop {
        let report = client.status(StatusQuery::of(Vec::new()))?;
        let found = report.instances.iter().find(|it| it.fmri == *fmri);
        let instance = found.ok_or_else(|| Error::Deleted(fmri.clone()))?;
        let is_busy = report.instances.iter().any(|it| it.next.is_some());
        match (instance.state, instance.is_enabled()) {
            _ if instance.next.is_some() => {}
            (InstanceState::Online | InstanceState::Degraded, true)
            | (InstanceState::Disabled, false)
            | (InstanceState::Incomplete, _) => return Ok(()),
            (state, _) if state == InstanceState::Maintenance || !is_busy => {
                let instance = fmri.clone();
                return Err(Error::Stuck { instance, state });
            }
            _ => {}
        }
        let due = slow_at.filter(|_| instance.next == Some(InstanceState::Online));
        let timeout = due.map(|it| it.saturating_duration_since(Instant::now()));
        if watcher.next(timeout)?.is_none() {
            slow_at = None;
            on_slow_start();
        }
    }
}

#[cfg(test)]
mod tests {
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
