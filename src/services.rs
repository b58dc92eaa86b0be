//! The services of one root or zone.

use std::path::Path;
use std::time::Duration;

use smf_client::{AdminAction, AdminRequest, FailureReport, StateWatcher, StatusQuery, log_path};
use smf_language::{Interpreter, quote_if_needed};
use smf_model::{Candidates, InstanceFmri};
use smf_repository::{Query, View};
use sundog_cli::Console;
use zone_runtime::{Repository, ZoneManager, ZoneSelector};

use crate::{Error, InstanceInfo, Result, Root, StateChange, Warnings};

/// The services of one root or zone.
///
/// A *pattern* is what the commands take: an FMRI, an abbreviation such as `web`, or a glob. Reading and
/// configuring work with no daemon. What waits or watches needs `svc-startd` to be running.
pub struct Services {
    repository: Repository,
    timeout: Option<Duration>,
}

impl Services {
    /// Those that the commands would use: beneath `SUNDOG_ROOT`, or else the system's or the user's.
    pub fn open() -> Result<Services> {
        Services::at(&Root::from_environment()?)
    }

    /// Those beneath `root`.
    pub fn at(root: &Root) -> Result<Services> {
        Services::of(&ZoneManager::new(root), ZoneSelector::Own)
    }

    pub(crate) fn of(zones: &ZoneManager, which: ZoneSelector<'_>) -> Result<Services> {
        Ok(Services {
            repository: zones.repository(which)?,
            timeout: None,
        })
    }

    /// The instances that `patterns` mean, or with none, all. Each pattern must match.
    ///
    /// ```
    /// # let Some(()) = sundog_testkit::example::with_a_restarter() else { return Ok(()) };
    /// let mut services = sundog::Services::open()?;
    /// let milestones = services.list(&["milestone/*"])?;
    /// assert!(milestones.iter().any(|it| it.fmri.as_str() == "svc:/milestone/multi-user:default"));
    /// assert!(matches!(services.list(&["nothing"]), Err(sundog::Error::Match(_))));
    /// # Ok::<(), sundog::Error>(())
    /// ```
    pub fn list(&mut self, patterns: &[&str]) -> Result<Vec<InstanceInfo>> {
        let report = (self.repository.client).status(StatusQuery::of(owned(patterns)))?;
        match report.matches.into_iter().find_map(Result::err) {
            Some(unmatched) => Err(unmatched.into()),
            None => Ok(report.instances),
        }
    }

    /// The values of `property`, written `group/name`, as `svcprop` gives them: for an instance, those
    /// of its last refresh. `pattern` must mean one service or instance.
    pub fn get(&mut self, pattern: &str, property: &str) -> Result<Vec<String>> {
        let query = Query::new(owned(&[pattern]), Candidates::InstancesFirst, View::Running);
        let mut readings = self.repository.client.read(query)?;
        let matched = readings.matches.pop().transpose()?.unwrap_or_default();
        let [entity] = &matched[..] else {
            let count = matched.len();
            return Err(Error::Refused(format!(
                "\"{pattern}\" means {count} services or instances, not one"
            )));
        };
        let reading = readings.entities.remove(entity).transpose();
        let reading = reading
            .map_err(smf_client::Error::from)?
            .unwrap_or_default();
        let (group, name) = property.rsplit_once('/').unwrap_or_default();
        let Some(found) = reading.groups.property(group, name) else {
            let (entity, property) = (entity.clone(), property.to_owned());
            return Err(Error::NoProperty { entity, property });
        };
        // A value that is withheld must not pass for one that is empty.
        if found.values.is_empty() && reading.withheld.iter().any(|it| it.as_str() == group) {
            return Err(Error::Refused(format!(
                "permission denied: {property} of {entity} is protected"
            )));
        }
        Ok(found.values.clone())
    }

    /// Sets a property that exists, or whose type a template gives; [`configure`](Services::configure)
    /// makes others. The values are taken as they are. Instances use them from their next
    /// [`refresh`](Services::refresh).
    ///
    /// ```
    /// # let Some(()) = sundog_testkit::example::with_a_restarter() else { return Ok(()) };
    /// let mut services = sundog::Services::open()?;
    /// services.import("examples/web.xml")?;
    /// services.set("web", "config/port", &["8080"])?;
    /// assert_eq!(services.get("web:default", "config/port")?, ["80"]);
    /// services.refresh("web")?;
    /// assert_eq!(services.get("web:default", "config/port")?, ["8080"]);
    /// assert!(services.set("web", "config/port", &["eighty"]).is_err());
    /// # Ok::<(), sundog::Error>(())
    /// ```
    pub fn set(&mut self, pattern: &str, property: &str, values: &[&str]) -> Result<Warnings> {
        let values = Vec::from_iter(values.iter().map(|it| quote_if_needed(it))).join(" ");
        let (pattern, property) = (quote_if_needed(pattern), quote_if_needed(property));
        self.configure(&format!(
            "select {pattern}\nsetprop {property} = ({values})"
        ))
    }

    /// Imports a manifest, or a directory of them.
    pub fn import(&mut self, path: impl AsRef<Path>) -> Result<Warnings> {
        // A relative path could be taken for an option.
        let path = match path.as_ref() {
            path if path.as_os_str().as_encoded_bytes().starts_with(b"-") => {
                Path::new(".").join(path)
            }
            path => path.to_owned(),
        };
        let not_text = || Error::Refused(format!("the path {} is not UTF-8", path.display()));
        self.configure(&format!(
            "import {}",
            quote_if_needed(path.to_str().ok_or_else(not_text)?)
        ))
    }

    /// Runs `svccfg` commands, a line each, as one transaction: all take effect or none does. What
    /// they would print on standard output is dropped.
    ///
    /// ```
    /// # let Some(()) = sundog_testkit::example::with_a_restarter() else { return Ok(()) };
    /// let mut services = sundog::Services::open()?;
    /// services.configure("add site/shop\nselect site/shop\naddpg config application\nsetprop config/name = astring: none")?;
    /// services.set("shop", "config/name", &["Bits & \"Pieces\"", ""])?;
    /// assert_eq!(services.get("shop", "config/name")?, ["Bits & \"Pieces\"", ""]);
    /// # Ok::<(), sundog::Error>(())
    /// ```
    pub fn configure(&mut self, commands: &str) -> Result<Warnings> {
        let mut svccfg = Interpreter::new(self.repository.client.sibling());
        let mut console = Console::capturing("svccfg");
        svccfg.begin();
        svccfg.run(commands, &mut console)?;
        svccfg.commit()?;
        let warnings = console.take_captured().stderr;
        let lines = warnings.lines();
        Ok(lines
            .map(|it| it.strip_prefix("svccfg: ").unwrap_or(it).to_owned())
            .collect())
    }

    /// Limits how long each later call waits for instances. At first there is no limit.
    pub fn set_timeout(&mut self, timeout: Option<Duration>) {
        self.timeout = timeout;
    }

    /// Enables instances for good, and waits until they are online. A `child` that dies at once is an
    /// error, which has the cause and the end of the log.
    ///
    /// ```
    /// # let Some(()) = sundog_testkit::example::with_a_restarter() else { return Ok(()) };
    /// use sundog::{Error, WaitFailure};
    ///
    /// let mut services = sundog::Services::open()?;
    /// services.import("examples/fleet/worker.xml")?;
    /// services.disable("worker")?;
    /// services.set("worker", "startd/duration", &["transient"])?;
    /// services.set("worker", "start/exec", &["sh -c 'exit 96'"])?;
    /// services.refresh("worker")?;
    /// match services.enable("worker") {
    ///     Err(Error::Failed { failure, reason, .. }) => {
    ///         assert_eq!(failure, WaitFailure::Maintenance);
    ///         assert!(reason.contains("SMF_EXIT_ERR_CONFIG"));
    ///     }
    ///     other => panic!("{other:?}"),
    /// }
    ///
    /// services.disable("worker")?;
    /// services.set("worker", "startd/duration", &["child"])?;
    /// services.set("worker", "start/exec", &["sh -c 'echo no queue; exit 1'"])?;
    /// services.refresh("worker")?;
    /// let error = services.enable("worker").unwrap_err().to_string();
    /// assert!(error.contains("exited with status 1") && error.contains("| no queue"), "{error}");
    /// # Ok::<(), sundog::Error>(())
    /// ```
    pub fn enable(&mut self, pattern: &str) -> Result<Warnings> {
        let (recursive, temporary) = (false, false);
        self.administer(
            AdminAction::Enable {
                recursive,
                temporary,
            },
            pattern,
        )
    }

    /// Disables instances for good, and waits until they have stopped.
    pub fn disable(&mut self, pattern: &str) -> Result<Warnings> {
        let (temporary, comment) = (false, None);
        self.administer(AdminAction::Disable { temporary, comment }, pattern)
    }

    /// Stops and starts instances, and waits until they are online again.
    pub fn restart(&mut self, pattern: &str) -> Result<Warnings> {
        self.administer(AdminAction::Restart { dump: false }, pattern)
    }

    /// Makes instances' current configuration the one in use, and waits for their refresh methods.
    pub fn refresh(&mut self, pattern: &str) -> Result<Warnings> {
        self.administer(AdminAction::Refresh, pattern)
    }

    /// Takes instances out of maintenance, and waits until they have settled.
    pub fn clear(&mut self, pattern: &str) -> Result<Warnings> {
        self.administer(AdminAction::Clear, pattern)
    }

    fn administer(&mut self, action: AdminAction, pattern: &str) -> Result<Warnings> {
        let request = AdminRequest::new(action, owned(&[pattern]));
        let done = (self.repository.client).administer_and_wait(request, self.timeout)?;
        if let Some(unmatched) = done.receipt.unmatched.into_iter().next() {
            return Err(unmatched.into());
        }
        if !done.receipt.refusals.is_empty() {
            return Err(Error::Refused(done.receipt.refusals.join("\n")));
        }
        if let Some((fmri, failure)) = done.failed.into_iter().next() {
            let (reason, log) = match self.failure_report(&fmri) {
                Some(report) => (report.cause, report.log),
                None => (format!("{failure:?}"), Vec::new()),
            };
            return Err(Error::Failed {
                fmri,
                failure,
                reason,
                log,
            });
        }
        match done.timed_out.into_iter().next() {
            Some(fmri) => Err(Error::TimedOut(fmri)),
            None => Ok(done.receipt.notes),
        }
    }

    fn failure_report(&mut self, fmri: &InstanceFmri) -> Option<FailureReport> {
        let Repository { client, files, .. } = &mut self.repository;
        let log = files.open(&log_path(files.root(), fmri));
        let report = client.failure_report(fmri, &|path| files.has(path).unwrap_or(false), log);
        report.ok()?
    }

    /// From now on, each change in the state of the instances that `patterns` mean, or with none, of all.
    ///
    /// ```
    /// # let Some(()) = sundog_testkit::example::with_a_restarter() else { return Ok(()) };
    /// use sundog::InstanceState::Disabled;
    ///
    /// let mut services = sundog::Services::open()?;
    /// services.import("examples/fleet/worker.xml")?;
    /// services.enable("worker")?;
    /// let changes = services.watch(&["site/*"])?;
    /// services.disable("worker")?;
    /// for change in changes {
    ///     let change = change?;
    ///     if change.state == Disabled {
    ///         assert_eq!(change.fmri.as_str(), "svc:/site/worker:default");
    ///         break;
    ///     }
    /// }
    /// # Ok::<(), sundog::Error>(())
    /// ```
    pub fn watch(&self, patterns: &[&str]) -> Result<StateChanges> {
        let watcher = self.repository.client.watch_states(&owned(patterns))?;
        Ok(StateChanges(Some(watcher)))
    }
}

/// Changes of state, as they happen. When the daemon goes away, the last item is an error.
pub struct StateChanges(Option<StateWatcher>);

impl Iterator for StateChanges {
    type Item = Result<StateChange>;

    fn next(&mut self) -> Option<Result<StateChange>> {
        let next = self.0.as_mut()?.next(None).transpose()?;
        if next.is_err() {
            self.0 = None;
        }
        Some(next.map_err(Error::from))
    }
}

fn owned(patterns: &[&str]) -> Vec<String> {
    patterns.iter().map(ToString::to_string).collect()
}
