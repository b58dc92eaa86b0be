//! One zone.

use std::path::Path;

use zone_config::ZoneName;
use zone_language::batch;
use zone_runtime::{BootOptions, InstallOptions, Operation, ZoneError, ZoneManager, ZoneSelector};

use crate::{CommandOutput, Error, LifecycleState, Result, Root, Services, Warnings};

/// A zone by its name. It need not be configured yet.
///
/// Installing and booting take root, and Sundog's commands, which must be beside this program, in a
/// system directory or on `PATH`. A zone outlives the program that booted it.
///
/// ```
/// # let Some(()) = sundog_testkit::example::with_zones("zone::Zone") else { return Ok(()) };
/// use sundog::{LifecycleState, Zone};
///
/// let web = Zone::named("web")?;
/// web.configure("create -b; set autoboot=false")?;
/// web.install()?;
/// web.boot()?;
/// assert_eq!(web.run("zonename")?.stdout, b"web\n");
/// assert_eq!(web.run("exit 3")?.status, 3);
///
/// let mut inside = web.services()?;
/// inside.import("examples/fleet/worker.xml")?;
/// inside.enable("worker")?;
///
/// web.shut_down()?;
/// assert_eq!(web.state()?, LifecycleState::Installed);
/// web.uninstall()?;
/// web.delete()?;
/// assert!(web.state().is_err());
/// # Ok::<(), sundog::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Zone {
    manager: ZoneManager,
    name: ZoneName,
}

impl Zone {
    /// The zone that `zoneadm -z name` would mean.
    pub fn named(name: &str) -> Result<Zone> {
        Zone::at(&Root::from_environment()?, name)
    }

    /// The zone called `name` beneath `root`.
    pub fn at(root: &Root, name: &str) -> Result<Zone> {
        Ok(Zone {
            manager: ZoneManager::new(root),
            name: name.parse().map_err(ZoneError::from)?,
        })
    }

    /// How far it is up. One that is not configured is an error.
    pub fn state(&self) -> Result<LifecycleState> {
        Ok(self.manager.status(&self.name)?.state)
    }

    /// Runs `zonecfg` commands, and commits all of them or none.
    ///
    /// ```
    /// # let Some(()) = sundog_testkit::example::with_a_restarter() else { return Ok(()) };
    /// let web = sundog::Zone::named("web")?;
    /// let refusal = web.configure("create\nset autoboot=perhaps").unwrap_err().to_string();
    /// assert!(refusal.starts_with("line 2: ") && refusal.contains("autoboot"), "{refusal}");
    /// assert!(web.state().is_err());
    /// # Ok::<(), sundog::Error>(())
    /// ```
    pub fn configure(&self, commands: &str) -> Result<Warnings> {
        let mut editor = self.manager.edit(Some(self.name.clone()))?;
        let mut warnings = batch::run(&mut editor, commands).map_err(Error::ZonecfgLine)?;
        warnings.extend(batch::commit(&mut editor, false)?);
        Ok(warnings)
    }

    /// Removes the configuration of a zone that is not installed.
    pub fn delete(&self) -> Result<Warnings> {
        Ok(self.manager.edit(Some(self.name.clone()))?.delete()?)
    }

    /// Makes the files of a sparse zone.
    pub fn install(&self) -> Result<Warnings> {
        self.perform(Operation::Install(InstallOptions::default()))
    }

    /// Makes the files of an `lx` zone from a directory, a tar archive or an OCI image layout.
    pub fn install_from(&self, source: impl AsRef<Path>) -> Result<Warnings> {
        let mut options = InstallOptions::default();
        options.source = Some(source.as_ref().to_owned());
        self.perform(Operation::Install(options))
    }

    /// Removes its files.
    pub fn uninstall(&self) -> Result<Warnings> {
        self.perform(Operation::Uninstall)
    }

    /// Boots it, and waits until its milestone is online.
    pub fn boot(&self) -> Result<Warnings> {
        let mut options = BootOptions::default();
        options.wait = true;
        self.perform(Operation::Boot(options))
    }

    /// Stops its services in order, and halts it.
    pub fn shut_down(&self) -> Result<Warnings> {
        self.perform(Operation::Shutdown { reboot: None })
    }

    /// Kills its processes, and takes it down.
    pub fn halt(&self) -> Result<Warnings> {
        self.perform(Operation::Halt)
    }

    /// Runs a shell command in it as root, with no input. A command that fails is not an error: see
    /// [`CommandOutput::status`].
    pub fn run(&self, command: &str) -> Result<CommandOutput> {
        Ok(self.manager.run(&self.name, command)?)
    }

    /// The services inside it, while it runs.
    pub fn services(&self) -> Result<Services> {
        Services::of(&self.manager, ZoneSelector::Running(self.name.as_str()))
    }

    fn perform(&self, operation: Operation) -> Result<Warnings> {
        Ok(self.manager.perform(&self.name, &operation, &mut |_| {})?)
    }
}
