//! Functions and methods, and the types that are nothing but methods.

use std::fmt::Display;
use std::os::unix::net::UnixStream;
use std::path::Path;

use sundog_root::Root;
use zone_config::{Session, ZoneName};

use super::{Action, Error, Finding, Right, Status};
use crate::{Login, Profile, Repository, Shell, ZoneEditor, ZoneManager, ZoneSelector};

type Result<T> = std::result::Result<T, Error>;

#[deprecated = "use `ZoneManager`"]
#[derive(Clone, Debug)]
pub struct Zones(ZoneManager);

impl Zones {
    pub fn new(root: &Root) -> Zones {
        Zones(ZoneManager::new(root))
    }

    pub fn list(&self) -> Result<Vec<Result<Status>>> {
        let zones = self.0.list()?.into_iter();
        Ok(zones.map(|status| Ok(status?.into())).collect())
    }

    pub fn status(&self, name: &ZoneName) -> Result<Status> {
        Ok(self.0.status(name)?.into())
    }

    pub fn verify(&self, name: &ZoneName) -> Result<Vec<Finding>> {
        Ok(self.0.verify(name)?.into_iter().map(Into::into).collect())
    }

    pub fn perform(
        &self,
        name: &ZoneName,
        action: &Action,
        progress: &mut dyn FnMut(&str),
    ) -> Result<Vec<String>> {
        Ok(self.0.perform(name, &action.clone().into(), progress)?)
    }

    pub fn login(&self, name: &ZoneName, login: &Login) -> Result<Shell> {
        Ok(self.0.login(name, login)?)
    }

    pub fn console(&self, name: &ZoneName) -> Result<UnixStream> {
        Ok(self.0.console(name)?)
    }

    pub fn connect(&self, name: &ZoneName, path: &str) -> Result<UnixStream> {
        Ok(self.0.connect(name, path)?)
    }

    pub fn authorize(&self, zone: &ZoneName, right: Right) -> Result<()> {
        Ok(self.0.authorize(zone, right.into())?)
    }

    pub fn set_delegation(&self, on: bool) -> Result<()> {
        Ok(self.0.set_delegation(on)?)
    }

    pub fn edit(&self, name: Option<ZoneName>) -> Result<Editing> {
        Ok(Editing(self.0.edit(name)?))
    }

    pub fn edit_live(&self, name: &ZoneName) -> Result<Editing> {
        Ok(Editing(self.0.edit_live(name)?))
    }

    pub fn repository(&self, reach: ZoneSelector<'_>) -> Result<Repository> {
        Ok(self.0.repository(reach)?)
    }

    pub fn repositories(&self, reach: ZoneSelector<'_>) -> Result<Vec<Repository>> {
        Ok(self.0.repositories(reach)?)
    }
}

#[deprecated = "use `ZoneEditor`"]
#[derive(Debug)]
pub struct Editing(ZoneEditor);

impl Editing {
    pub fn session(&self) -> &Session {
        self.0.session()
    }

    pub fn session_mut(&mut self) -> &mut Session {
        self.0.session_mut()
    }

    pub fn is_live(&self) -> bool {
        self.0.is_live()
    }

    pub fn default_template(&self) -> Result<Option<String>> {
        Ok(self.0.default_template()?)
    }

    pub fn commit(&mut self, dry_run: bool) -> Result<Vec<String>> {
        Ok(self.0.commit(dry_run)?)
    }

    pub fn reload(&mut self) -> Result<()> {
        Ok(self.0.reload()?)
    }

    pub fn delete(&mut self) -> Result<Vec<String>> {
        Ok(self.0.delete()?)
    }
}

impl Profile {
    #[doc(hidden)]
    #[deprecated = "use `Profile::read_all`"]
    pub fn read(path: &Path) -> Result<Vec<Profile>> {
        Ok(Profile::read_all(path)?)
    }
}

impl Repository {
    #[doc(hidden)]
    #[deprecated = "use `Repository::continue_on_error`"]
    pub fn excuse<T, E: Display>(
        &self,
        outcome: std::result::Result<T, E>,
        complain: impl FnOnce(String),
    ) -> std::result::Result<Option<T>, E> {
        self.continue_on_error(outcome, complain)
    }
}

impl Shell {
    #[doc(hidden)]
    #[deprecated = "use `Shell::exit_status`"]
    pub fn wait(self) -> Result<u8> {
        Ok(self.exit_status()?)
    }
}

#[doc(hidden)]
#[deprecated = "use `run_as_helper`"]
pub fn run_helper() -> Option<Result<()>> {
    crate::run_as_helper().map(|outcome| Ok(outcome?))
}
