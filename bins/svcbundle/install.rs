//! Saving a bundle, and putting it to use.

use std::fs::{self, File};
use std::io::{self, IsTerminal};
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use smf_bundle::BundleKind;
use smf_client::{Client, Survey, Watch};
use smf_model::{InstanceFmri, State};
use smf_repository::{Action, Change};
use sundog_cli::{Console, FAILURE};
use sundog_root::Root;

use crate::plan::Plan;
use crate::site::{self, Placement};

/// How long a start method runs before a person is told that it may never exit.
const PATIENCE: Duration = Duration::from_secs(3);

/// Writes a file whole or not at all.
pub(crate) fn save(path: &Path, text: &str) -> Result<()> {
    sundog_file::replace(path, text.as_bytes(), None)
        .with_context(|| format!("cannot write {}", path.display()))
}

/// Saves a bundle in a site directory, and gives the name of its file from the root.
fn deposit(plan: &Plan, directory: &str, root: &Root, console: &mut Console) -> Result<String> {
    let path = root.join(directory);
    fs::create_dir_all(&path).with_context(|| format!("cannot make {}", path.display()))?;
    // Two commands may be adding instances to one file.
    let lock = File::open(&path).and_then(|it| it.lock().map(|()| it));
    let _lock = lock.with_context(|| format!("cannot lock {}", path.display()))?;
    let Placement { file, text, remark } = site::place(plan, &path, root)?;
    save(&path.join(&file), &text)?;
    remark.inspect(|it| console.warn(it));
    Ok(format!("{directory}/{file}"))
}

/// Saves a bundle in its site directory and imports it. If a restarter runs, waits for the instance.
/// With `doubts_model`, a slow start may be that of a program which stays in the foreground.
pub(crate) fn install(plan: &Plan, doubts_model: bool, console: &mut Console) -> Result<u8> {
    let root = Root::from_environment()?;
    let directory = match plan.kind {
        BundleKind::Profile => "/etc/svc/profile/site",
        _ => "/lib/svc/manifest/site",
    };
    let name = deposit(plan, directory, &root, console)?;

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
        let hint = (doubts_model && io::stderr().is_terminal()).then(|| Instant::now() + PATIENCE);
        settle(&plan.fmri, &mut client, hint, console)?;
    }
    Ok(0)
}

/// Waits until an instance is running or disabled, as it is meant to be, or will not get there.
///
/// It only watches. An order to enable could wait too, but would be recorded as the
/// administrator's wish, over the bundle's. `hint` is when to question the model.
fn settle(
    fmri: &InstanceFmri,
    client: &mut Client,
    mut hint: Option<Instant>,
    console: &mut Console,
) -> Result<()> {
    let mut watcher = client.sibling();
    watcher.watch(Watch::States)?;
    loop {
        let census = client.survey(Survey::of(Vec::new()))?;
        let found = census.instances.iter().find(|it| it.fmri == *fmri);
        let instance = found.with_context(|| format!("Instance \"{fmri}\" has been deleted"))?;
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
        let due = hint.filter(|_| instance.next == Some(State::Online));
        let patience = due.map(|it| it.saturating_duration_since(Instant::now()));
        if watcher.receive(patience)?.is_none() {
            hint = None;
            console.warn(
                "waiting for the start method to exit; a program that stays in the foreground needs -s model=child",
            );
        }
    }
}
