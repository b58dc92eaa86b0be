//! Reading one zone's configuration, changing it in memory, and committing it.

use crate::{Config, ConfigSource, Edit, Editor, Error, Resource, Store, Zone, ZoneName, template};

/// A zone's configuration as one user has it in memory. It holds no lock.
#[derive(Debug)]
pub struct ConfigSession {
    store: Store,
    /// The name under which the zone is, or would be, stored. A rename changes it on commit.
    name: Option<ZoneName>,
    saved: Option<Zone>,
    /// `None` until a zone that is not stored has been created.
    editor: Option<Editor>,
    /// Whether something other than this session will keep its changes.
    drafting: bool,
}

impl ConfigSession {
    /// Reads the zone called `name`, which need not exist. Without a name, a configuration can be
    /// made and exported but not committed.
    pub fn open(store: Store, name: Option<ZoneName>) -> Result<ConfigSession, Error> {
        let mut session = ConfigSession {
            store,
            name,
            saved: None,
            editor: None,
            drafting: false,
        };
        session.reload()?;
        Ok(session)
    }

    /// Starts again from `base`, and allows changes whether or not the store can be written: the
    /// caller will have them kept elsewhere.
    pub fn draft(&mut self, base: Option<Zone>) {
        self.drafting = true;
        if let Some(zone) = base {
            self.editor = Some(Editor::new(zone.config.clone()));
            (self.name, self.saved) = (Some(zone.name.clone()), Some(zone));
        }
    }

    /// Makes `config` the configuration in memory.
    pub fn replace(&mut self, config: Config) {
        self.editor = Some(Editor::new(config));
    }

    /// The name under which the zone is, or would be, stored.
    pub fn name(&self) -> Option<&ZoneName> {
        self.name.as_ref()
    }

    /// The zone as it was last read or committed.
    pub fn saved(&self) -> Option<&Zone> {
        self.saved.as_ref()
    }

    /// The configuration in memory; an error if there is none yet.
    pub fn editor(&self) -> Result<&Editor, Error> {
        self.editor.as_ref().ok_or_else(|| self.absent())
    }

    /// Whether there is something that a commit would store.
    pub fn is_changed(&self) -> bool {
        let Some(editor) = &self.editor else {
            return false;
        };
        match &self.saved {
            Some(saved) => saved.config != *editor.config(),
            None => self.untouched_global().as_ref() != Some(editor.config()),
        }
    }

    /// Forgets every change and reads the zone again.
    pub fn reload(&mut self) -> Result<(), Error> {
        let loaded = self.name.as_ref().map(|name| self.store.load(name));
        self.saved = loaded.transpose()?.flatten();
        let config = self.saved.as_ref().map(|saved| saved.config.clone());
        self.editor = config.or_else(|| self.untouched_global()).map(Editor::new);
        Ok(())
    }

    /// Replaces the configuration in memory, and says what of the source was left out.
    pub fn create_from(&mut self, source: &ConfigSource) -> Result<Vec<String>, Error> {
        self.check_writable()?;
        let (config, left_out) = template::instantiate(source, self.name.as_ref(), &self.store)?;
        self.editor = Some(Editor::new(config));
        Ok(left_out)
    }

    /// Makes a change in memory, or fails and changes nothing.
    pub fn apply(&mut self, edit: &Edit) -> Result<(), Error> {
        let editor = self.editor()?;
        if !matches!(edit, Edit::Select(..) | Edit::End | Edit::Cancel) {
            self.check_writable()?;
        }
        match edit {
            Edit::End => self.check_user(editor.scope())?,
            Edit::Set(name, _) | Edit::Append(name, _) | Edit::Subtract(name, _)
                if Zone::FIXED.contains(&name.as_str()) =>
            {
                let mut trial = editor.clone();
                trial.apply(edit)?;
                self.check_identity(trial.config(), name)?;
            }
            _ => {}
        }
        self.editor.as_mut().map_or(Ok(()), |it| it.apply(edit))
    }

    /// Checks the configuration in memory, and gives it.
    pub fn verify(&self) -> Result<&Config, Error> {
        let editor = self.editor()?;
        if let Some(open) = editor.open().last() {
            let kind = open.kind().name;
            let message = format!("Resource incomplete. The {kind} needs 'end' or 'cancel'.");
            return Err(Error::Invalid(message));
        }
        let config = editor.config();
        config.verify()?;
        (config.global().all("admin")).try_for_each(|admin| self.check_user(admin))?;
        (Zone::FIXED.iter()).try_for_each(|property| self.check_identity(config, property))?;
        Ok(config)
    }

    /// Verifies the configuration and, if it has changed, stores it durably.
    pub fn commit(&mut self) -> Result<(), Error> {
        let config = self.verify()?;
        let name = self.name.as_ref().ok_or(Error::Nameless)?;
        if self.is_changed() {
            let base = self.saved.as_ref().map(|saved| &saved.config);
            let zone = self.store.commit(name, base, config)?;
            self.name = Some(zone.name.clone());
            self.saved = Some(zone);
        }
        Ok(())
    }

    /// Removes the configuration from memory and from the store, at once.
    pub fn delete(&mut self) -> Result<(), Error> {
        self.editor()?;
        self.check_writable()?;
        self.name.as_ref().ok_or(Error::Nameless)?;
        if let Some(saved) = &self.saved {
            self.store.delete(saved)?;
        }
        self.reload()
    }

    /// The global zone needs no `create`: until something is committed, it has this.
    fn untouched_global(&self) -> Option<Config> {
        let name = self.name.as_ref().filter(|name| name.is_global())?;
        Some(template::blank(Some(name)))
    }

    fn absent(&self) -> Error {
        match &self.name {
            Some(name) => Error::NoSuchZone(name.to_string()),
            None => Error::Invalid("No configuration yet; give -z ZONE, or use 'create'.".into()),
        }
    }

    fn check_writable(&self) -> Result<(), Error> {
        match self.name.clone().zip(self.store.unwritable()) {
            Some((name, directory)) if !self.drafting => Err(Error::ReadOnly(name, directory)),
            _ => Ok(()),
        }
    }

    /// The store checks the same under its lock; this only refuses at the line that is at fault.
    fn check_identity(&self, config: &Config, property: &str) -> Result<(), Error> {
        if let Some(saved) = &self.saved {
            saved.check_fixed(config, property)?;
        }
        if let (Some(old), Some(new)) = (&self.name, config.name()) {
            let new = new.parse()?;
            if *old != new && self.store.exists(&new) {
                return Err(Error::NameInUse(new));
            }
        }
        Ok(())
    }

    /// A new administrator must have an account. One whose account has since gone blocks no edit.
    fn check_user(&self, resource: &Resource) -> Result<(), Error> {
        let Some(user) = resource.text("user") else {
            return Ok(());
        };
        let mut admins = (self.saved.iter()).flat_map(|saved| saved.config.global().all("admin"));
        if admins.any(|it| it.items("user") == resource.items("user"))
            || self.store.knows_user(&user)
        {
            return Ok(());
        }
        Err(Error::Invalid(format!(
            "user value must be a local account, not '{user}'."
        )))
    }
}
