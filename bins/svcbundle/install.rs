//! Saving a bundle, and putting it to use.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, bail};
use smf_bundle::BundleKind;
use smf_client::{Client, Survey, Watch};
use smf_model::{InstanceFmri, State};
use smf_repository::{Action, Change};
use sundog_cli::{Console, FAILURE};
use sundog_root::Root;

use crate::plan::Plan;

/// Writes a file whole or not at all.
pub(crate) fn save(path: &Path, text: &str) -> Result<()> {
    sundog_file::replace(path, text.as_bytes(), None)
        .with_context(|| format!("cannot write {}", path.display()))
}

/// Saves a bundle in its site directory and imports it. If a restarter runs, waits for the instance.
pub(crate) fn install(plan: &Plan, text: &str, console: &mut Console) -> Result<u8> {
    let root = Root::from_environment()?;
    let directory = match plan.kind {
        BundleKind::Profile => "/etc/svc/profile/site",
        _ => "/lib/svc/manifest/site",
    };
    let leaf = plan
        .fmri
        .service_name()
        .rsplit('/')
        .next()
        .unwrap_or_default();
    let name = format!("{directory}/{leaf}.xml");
    let directory = root.join(directory);
    fs::create_dir_all(&directory)
        .with_context(|| format!("cannot make {}", directory.display()))?;
    save(&root.join(&name), text)?;

    let mut client = Client::connect(&root);
    let report = client.change(Change {
        command: "svcbundle -i".into(),
        action: Action::Import {
            bundles: Vec::new(),
            standard: vec![name],
            strict: false,
        },
    })?;
    report
        .warnings
        .iter()
        .chain(&report.errors)
        .for_each(|it| console.warn(it));
    report.conflicts.iter().for_each(|it| console.warn(it));
    if !report.errors.is_empty() || !report.conflicts.is_empty() {
        return Ok(FAILURE);
    }
    if client
        .survey(Survey::of(vec![plan.fmri.to_string()]))?
        .supervised
    {
        settle(&plan.fmri, &mut client, &root)?;
    }
    Ok(0)
}

/// Waits until an instance is running or disabled, as it is meant to be, or will not get there.
///
/// It only watches. An order to enable could wait too, but would be recorded as the
/// administrator's wish, over the bundle's.
fn settle(fmri: &InstanceFmri, client: &mut Client, root: &Root) -> Result<()> {
    let mut watcher = Client::connect(root);
    watcher.watch(Watch::States)?;
    loop {
        let census = client.survey(Survey::of(Vec::new()))?;
        let found = census.instances.iter().find(|it| it.fmri == *fmri);
        let instance = found.with_context(|| {
            format!("Instance \"{fmri}\" has been deleted; see svccfg listcust -M")
        })?;
        let is_busy = census.instances.iter().any(|it| it.next.is_some());
        match (instance.state, instance.is_enabled()) {
            _ if instance.next.is_some() => {}
            (State::Online | State::Degraded, true)
            | (State::Disabled, false)
            | (State::Incomplete, _) => return Ok(()),
            (state, _) if state == State::Maintenance || !is_busy => {
                bail!(
                    "Instance \"{fmri}\" is installed, but its state is {state}; see svcs -x {fmri}"
                )
            }
            _ => {}
        }
        watcher.receive(None)?;
    }
}
