//! Carrying out statements.

use std::path::Path;

use zone_config::{
    Config, ConfigSession, ConfigSource, DEFAULT_TEMPLATE, Dialect, Edit, Editor, GLOBAL, Selector,
    ZoneState,
};
use zone_runtime::ZoneEditor;

use crate::error::refuse;
use crate::{Error, Result, Statement, diff, export, help, info};

/// Whoever gives the statements, answers the questions and reads the output.
pub trait Dialogue {
    /// Where the present statement comes from.
    fn input(&self) -> Input;

    /// The answer to a question of yes or no; `None` if there is nobody to ask.
    fn confirm(&mut self, question: &str) -> Option<bool>;

    /// Takes whole lines of output.
    fn print(&mut self, text: &str);

    /// Takes one line of `diff`, which starts with `-`, `+` or a blank.
    fn print_difference(&mut self, line: &str) {
        self.print(line);
    }

    /// Takes one warning.
    fn warn(&mut self, warning: String);
}

/// Where a statement comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Input {
    /// A program's arguments.
    Arguments,
    /// A command file or a pipe.
    File,
    /// A person at the prompt.
    Prompt,
}

/// One run of `zonecfg` on one zone.
#[derive(Debug)]
pub struct Interpreter {
    editing: ZoneEditor,
    dialect: Dialect,
    /// What was last given a dry run. Leaving does not commit that.
    dry_run: Option<Config>,
}

impl Interpreter {
    /// Works on `editing`, and lays `info` and `export` out in `dialect`.
    pub fn new(editing: ZoneEditor, dialect: Dialect) -> Interpreter {
        Interpreter {
            editing,
            dialect,
            dry_run: None,
        }
    }

    /// The configuration in memory.
    pub fn session(&self) -> &ConfigSession {
        self.editing.session()
    }

    /// Carries out one statement. For `exit` that is [`finish`](Self::finish); leaving is the caller's part.
    pub fn run(&mut self, statement: Statement, user: &mut dyn Dialogue) -> Result<()> {
        match statement {
            Statement::Edit { edit, force } => apply(&mut self.editing, &edit, force, user)?,
            Statement::Commit { dry_run, quiet } => {
                self.require_global_scope("commit")?;
                if (dry_run || quiet) && !self.editing.is_live() {
                    refuse!("commit -n and -q are allowed only in live mode.");
                }
                self.commit(dry_run, quiet, user)?;
            }
            Statement::Create { source, force } => {
                self.require_global_scope("create")?;
                if self.editing.is_live() {
                    refuse!("create is not allowed in live mode.");
                }
                create(&mut self.editing, source, force, user)?;
            }
            Statement::Delete { force } => self.delete(force, user)?,
            Statement::Diff => {
                let saved = self.session().saved().map(|zone| &zone.config);
                for line in diff::lines(saved, self.config()?) {
                    user.print_difference(&line);
                }
            }
            Statement::Exit { .. } => self.finish(user)?,
            Statement::Export { reimport, file } => self.export(reimport, file.as_deref(), user)?,
            Statement::Help(topic) => {
                let scope = self.editor().map_or(&GLOBAL, |it| it.scope().kind());
                let Some(text) = help(topic.as_deref(), scope) else {
                    let topic = topic.unwrap_or_default();
                    refuse!("{topic}: No such subcommand, resource or property");
                };
                user.print(&text);
            }
            Statement::Info(request) => {
                let in_dialogue = user.input() != Input::Arguments;
                let text = info::render(self.editor()?, &request, self.dialect, in_dialogue)?;
                user.print(&text);
            }
            Statement::Reload { name, force } => self.reload(name, force, user)?,
            Statement::Verify { verbose } => {
                let config = self.session().verify()?;
                warn(config.warnings(), user);
                if verbose {
                    warn(config.overlaps(), user);
                }
            }
        }
        Ok(())
    }

    /// Commits what is still to be committed, as at the end of the input.
    pub fn finish(&mut self, user: &mut dyn Dialogue) -> Result<()> {
        let was_dry_run = self.dry_run.is_some() && self.dry_run.as_ref() == self.config().ok();
        if self.in_resource() {
            self.session().verify()?;
        } else if !was_dry_run && self.session().is_changed() && self.session().name().is_some() {
            self.commit(false, false, user)?;
        }
        Ok(())
    }

    fn delete(&mut self, force: bool, user: &mut dyn Dialogue) -> Result<()> {
        self.require_global_scope("delete")?;
        self.editor()?;
        let name = self.session().name().ok_or(zone_config::Error::Nameless)?;
        if !force {
            if (self.session().saved()).is_some_and(|zone| zone.state != ZoneState::Configured) {
                refuse!(
                    "Zone {name} not in configured state; delete not allowed.  Use -F to force delete."
                );
            }
            let question = format!("Are you sure you want to delete zone {name}");
            if !user
                .confirm(&question)
                .ok_or(Error::Unconfirmed("delete"))?
            {
                return Ok(());
            }
        }
        warn(self.editing.delete()?, user);
        Ok(())
    }

    fn reload(&mut self, name: &'static str, force: bool, user: &mut dyn Dialogue) -> Result<()> {
        self.require_global_scope(name)?;
        let question = format!("Are you sure you want to {name} and lose your changes");
        if force
            || !self.session().is_changed()
            || user.confirm(&question).ok_or(Error::Unconfirmed(name))?
        {
            let had_one = self.editor().is_ok();
            self.editing.reload()?;
            if !had_one {
                self.editor()?;
            }
        }
        Ok(())
    }

    fn commit(&mut self, dry_run: bool, quiet: bool, user: &mut dyn Dialogue) -> Result<()> {
        let changed = self.session().is_changed();
        let notices = self.editing.commit(dry_run)?;
        self.dry_run = dry_run.then(|| self.config().cloned()).transpose()?;
        if !self.editing.is_live() && changed {
            warn([notices, self.config()?.warnings()].concat(), user);
        } else if !quiet {
            let zone = self.config()?.name().unwrap_or_default();
            for line in notices {
                user.print(&format!("zone '{zone}': {line}\n"));
            }
        }
        Ok(())
    }

    fn export(&self, reimport: bool, file: Option<&Path>, user: &mut dyn Dialogue) -> Result<()> {
        let config = self.config()?;
        let text = export(config, self.dialect, reimport);
        let Some(file) = file.filter(|file| !["-", "/dev/stdout"].map(Path::new).contains(file))
        else {
            user.print(&text);
            return Ok(());
        };
        sundog_file::replace(file, text.as_bytes(), config.has_secret().then_some(0o600))
            .map_err(|error| Error::Write(file.into(), error))
    }

    fn editor(&self) -> Result<&Editor> {
        Ok(self.session().editor()?)
    }

    fn config(&self) -> Result<&Config> {
        Ok(self.editor()?.config())
    }

    fn in_resource(&self) -> bool {
        self.editor().is_ok_and(|it| !it.open().is_empty())
    }

    fn require_global_scope(&self, command: &'static str) -> Result<()> {
        let scope = "global";
        match self.in_resource() {
            true => Err(zone_config::Error::WrongScope { command, scope }.into()),
            false => Ok(()),
        }
    }
}

/// Makes one change in memory.
pub(crate) fn apply(
    editing: &mut ZoneEditor,
    edit: &Edit,
    force: bool,
    user: &mut dyn Dialogue,
) -> Result<()> {
    let editor = editing.session().editor()?;
    match edit {
        Edit::Remove(kind, selector)
            if *selector == Selector::ALL && !force && editor.scope().all(kind).count() > 1 =>
        {
            let question = format!("Are you sure you want to remove ALL '{kind}' resources");
            let answer = user.confirm(&question);
            if !answer.ok_or_else(|| Error::RemovesSeveral(kind.clone()))? {
                return Ok(());
            }
        }
        // Others can read a process's arguments, and the prompt's history file.
        Edit::Set(name, values) | Edit::Append(name, values)
            if !values.is_empty()
                && user.input() != Input::File
                && editor.property(name).is_ok_and(|it| it.secret) =>
        {
            refuse!("{name} can only be set in a command file.");
        }
        _ => {}
    }
    Ok(editing.session_mut().apply(edit)?)
}

/// Starts the configuration in memory afresh.
pub(crate) fn create(
    editing: &mut ZoneEditor,
    mut source: ConfigSource,
    force: bool,
    user: &mut dyn Dialogue,
) -> Result<()> {
    let existing = editing.session().saved().map(|zone| zone.name.clone());
    let agreed = match &existing {
        _ if force => true,
        Some(name) => user
            .confirm(&format!("Zone {name} already exists; create anyway"))
            .ok_or_else(|| Error::Exists(name.clone()))?,
        None if editing.session().is_changed() => {
            user.confirm("Changes not saved; create anyway") != Some(false)
        }
        None => true,
    };
    if !agreed {
        return Ok(());
    }
    if source == ConfigSource::Default {
        let template = default_template(editing)?;
        if user.input() == Input::Prompt {
            user.print(&format!(
                "create: Using system default template '{template}'\n"
            ));
        }
        source = ConfigSource::Template(template);
    }
    warn(editing.session_mut().create_from(&source)?, user);
    if let Some(name) = existing.filter(|_| force) {
        user.print(&format!("Zone {name} already exists; overwriting.\n"));
    }
    Ok(())
}

fn default_template(editing: &ZoneEditor) -> Result<String> {
    let chosen = match editing.default_template() {
        // Anyone may draft a configuration, even if the repository is closed to them.
        Err(_) if editing.session().name().is_none() => None,
        chosen => chosen.map_err(Error::DefaultTemplate)?,
    };
    Ok(chosen.unwrap_or_else(|| DEFAULT_TEMPLATE.to_owned()))
}

fn warn(warnings: Vec<String>, user: &mut dyn Dialogue) {
    warnings.into_iter().for_each(|warning| user.warn(warning));
}
