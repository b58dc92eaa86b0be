//! A login's unfinished changes to zones, and the methods that read and make them.

use std::collections::BTreeMap;
use std::sync::Mutex;

use adr::Value;
use rad_core::lock;
use zone_config::{Config, Dialect, ZoneName};
use zone_language::batch;
use zone_runtime::{ZoneEditor, ZoneManager};

use super::outcome::{Outcome, fail};
use super::{Host, resources};

const MAX_DRAFTS: usize = 64;

#[derive(Default)]
pub(super) struct Drafts(Mutex<BTreeMap<ZoneName, ZoneEditor>>);

/// One call on one zone.
pub(super) struct Call<'a> {
    pub(super) host: &'a Host,
    pub(super) zones: &'a ZoneManager,
    pub(super) name: &'a ZoneName,
    pub(super) drafts: &'a Drafts,
}

fn config(editing: &ZoneEditor) -> Outcome<&Config> {
    Ok(editing.session().editor()?.config())
}

impl Call<'_> {
    /// It gives nothing if the method is not about the configuration.
    pub(super) fn invoke(&self, method: &str, arguments: &Value) -> Option<Outcome<Value>> {
        let flag = |name| arguments.field(name).is_true();
        let change = |edit: resources::Change| {
            self.change(false, |editing| edit(editing.session_mut(), arguments))
        };
        let done = match method {
            "configIsLive" => {
                return Some(Ok(self
                    .with_draft(|it| Ok(it.is_live()))
                    .unwrap_or(false)
                    .into()));
            }
            "configIsStale" => return Some(self.is_stale().map(Value::from)),
            "exportConfig" => {
                return Some(self.export(flag("includeEdits"), flag("liveMode"), flag("reimport")));
            }
            "getResources" => return Some(self.read(|config| resources::list(config, arguments))),
            "getResourceProperties" => {
                return Some(self.read(|config| resources::properties(config, arguments)));
            }
            "editConfig" => self.begin(flag("liveMode")),
            "commitConfig" => self.end(true),
            "cancelConfig" => self.end(false),
            "reloadConfig" => self.reload(flag("liveMode")),
            "update" => self.update(flag("noexecute"), &arguments.field("commands").texts()),
            "addResource" => change(resources::add),
            "removeResources" => change(resources::remove),
            "setResourceProperties" => change(resources::set),
            "clearResourceProperties" => change(resources::clear),
            _ => return None,
        };
        Some(done.map(|()| Value::Null))
    }

    fn open(&self, live: bool) -> Outcome<ZoneEditor> {
        Ok(match live {
            true => self.zones.edit_live(self.name)?,
            false => self.zones.edit(Some(self.name.clone()))?,
        })
    }

    fn has_draft(&self) -> bool {
        lock(&self.drafts.0).contains_key(self.name)
    }

    fn with_draft<T>(&self, work: impl FnOnce(&mut ZoneEditor) -> Outcome<T>) -> Outcome<T> {
        match lock(&self.drafts.0).get_mut(self.name) {
            Some(editing) => work(editing),
            None => fail(
                "NOT_EDITING",
                format!("Call editConfig on {} first.", self.name),
            ),
        }
    }

    fn read(&self, look: impl FnOnce(&Config) -> Outcome<Value>) -> Outcome<Value> {
        match self.has_draft() {
            true => self.with_draft(|editing| look(config(editing)?)),
            false => look(config(&self.open(false)?)?),
        }
    }

    fn export(&self, with_edits: bool, live: bool, reimport: bool) -> Outcome<Value> {
        let write = |editing: &mut ZoneEditor| {
            Ok(zone_language::export(config(editing)?, Dialect::Solaris, reimport).into())
        };
        match with_edits && self.has_draft() {
            true => self.with_draft(write),
            false => write(&mut self.open(live)?),
        }
    }

    fn is_stale(&self) -> Outcome<bool> {
        if !self.has_draft() {
            return Ok(false);
        }
        self.with_draft(|editing| {
            let base = editing.session().saved().map(|zone| &zone.config);
            Ok(base != Some(config(&self.open(editing.is_live())?)?))
        })
    }

    fn begin(&self, live: bool) -> Outcome<()> {
        self.host.check_editor(self.zones, self.name)?;
        let mut drafts = lock(&self.drafts.0);
        // A draft of a zone that is gone could never be ended.
        drafts.retain(|name, _| self.zones.status(name).is_ok());
        if drafts.contains_key(self.name) {
            return fail(
                "ALREADY_EDITING",
                format!("This login is editing {} already.", self.name),
            );
        }
        if drafts.len() >= MAX_DRAFTS {
            return fail(
                "FRAMEWORK_ERROR",
                format!("A login can edit {MAX_DRAFTS} zones at once."),
            );
        }
        drafts.insert(self.name.clone(), self.open(live)?);
        Ok(())
    }

    fn end(&self, commit: bool) -> Outcome<()> {
        self.host.check_editor(self.zones, self.name)?;
        self.with_draft(|editing| Ok(commit.then(|| editing.commit(false)).transpose()?))?;
        lock(&self.drafts.0).remove(self.name);
        Ok(())
    }

    fn reload(&self, live: bool) -> Outcome<()> {
        self.host.check_editor(self.zones, self.name)?;
        if let Some(editing) = lock(&self.drafts.0).get_mut(self.name) {
            *editing = self.open(live)?;
        }
        Ok(())
    }

    /// Changes the draft wholly or not at all; with `only_check`, not at all.
    fn change(
        &self,
        only_check: bool,
        edit: impl FnOnce(&mut ZoneEditor) -> Outcome<()>,
    ) -> Outcome<()> {
        self.host.check_editor(self.zones, self.name)?;
        self.with_draft(|editing| {
            let before = config(editing)?.clone();
            let outcome = edit(editing).and_then(|()| match editing.session().editor()?.open() {
                [] => Ok(()),
                [.., open] => fail(
                    "INVALID_ARGUMENT",
                    format!("The {} needs 'end'.", open.kind().name),
                ),
            });
            if outcome.is_err() || only_check {
                editing.session_mut().replace(before);
            }
            outcome
        })
    }

    fn update(&self, only_check: bool, commands: &[String]) -> Outcome<()> {
        let run =
            |editing: &mut ZoneEditor| Ok(batch::run(editing, &commands.join("\n")).map(drop)?);
        if self.has_draft() {
            return self.change(only_check, run);
        }
        self.host.check_editor(self.zones, self.name)?;
        let mut editing = self.open(false)?;
        run(&mut editing)?;
        Ok(batch::commit(&mut editing, only_check).map(drop)?)
    }
}
