//! The interpreter in the shared shell: the prompt, the messages and the exit status.

use anyhow::Result;
use sundog_cli::{Console, FAILURE, Style};
use sundog_root::Root;
use sundog_shell::{Completions, Context, Flow, Language, Location};
use zone_config::{ConfigSession, Dialect, Editor, Store, ZoneName};
use zone_language::{Dialogue, Input, Interpreter, Statement};
use zone_runtime::ZoneManager;

pub(crate) struct Zonecfg {
    root: Root,
    interpreter: Interpreter,
    /// Only at the prompt does a session outlive an error, and it still ends with status 1.
    failed: bool,
}

impl Language for Zonecfg {
    type Error = anyhow::Error;

    fn prompt(&self) -> String {
        let editor = self.session().editor().ok();
        let stored = self.session().name().map(ZoneName::as_str);
        let name = editor.and_then(|it| it.config().name()).or(stored);
        let scopes = editor
            .into_iter()
            .flat_map(Editor::open)
            .map(|it| it.kind().name);
        let mut parts = vec!["zonecfg"];
        parts.extend(name);
        for scope in scopes {
            parts.push(scope);
        }
        format!("{}> ", parts.join(":"))
    }

    fn continues(&self, text: &str) -> bool {
        zone_language::continues(text)
    }

    fn execute(&mut self, text: &str, context: &mut Context<'_>) -> Result<Flow> {
        let mut outcomes = zone_language::statements(text).map(|it| self.run(it?, context));
        let last = outcomes.find(|outcome| !matches!(outcome, Ok(Flow::Continue)));
        self.failed |= matches!(last, Some(Err(_)));
        last.unwrap_or(Ok(Flow::Continue))
    }

    fn finish(&mut self, context: &mut Context<'_>) -> Result<Flow> {
        Ok(self.exit(false, context))
    }

    /// The originals put no program name in front, and clients strip just this first line.
    fn report(&self, error: &anyhow::Error, location: Option<Location<'_>>, console: &mut Console) {
        if let Some(Location { file, line }) = location {
            let file = file.map(|name| format!(" of {name}")).unwrap_or_default();
            console.error_text(&format!("On line {line}{file}:\n"));
        }
        console.error_text(&format!("{error:#}\n"));
    }

    fn complete(&self, text: &str) -> Completions {
        zone_language::complete(text, self.session().editor().ok(), || {
            let zones = Store::new(&self.root)
                .zones()
                .unwrap_or_default()
                .into_iter()
                .flatten();
            zones.map(|zone| zone.name.to_string()).collect()
        })
    }
}

impl Zonecfg {
    pub(crate) fn open(root: Root, name: Option<ZoneName>, live: bool) -> Result<Zonecfg> {
        let (zones, dialect) = (ZoneManager::new(&root), Dialect::from_environment()?);
        let editing = match name {
            Some(name) if live => zones.edit_live(&name)?,
            name => zones.edit(name)?,
        };
        Ok(Zonecfg {
            root,
            interpreter: Interpreter::new(editing, dialect),
            failed: false,
        })
    }

    pub(crate) fn greet(&self, console: &mut Console) {
        if let Err(absent) = self.session().editor() {
            if self.session().name().is_some() {
                console.error_text(&format!("{absent}\n"));
            }
            console.line("Use 'create' to begin configuring a new zone.");
        }
    }

    fn run(&mut self, statement: Statement, context: &mut Context<'_>) -> Result<Flow> {
        if let Statement::Exit { force } = statement {
            return Ok(self.exit(force, context));
        }
        self.interpreter.run(statement, &mut User(context))?;
        Ok(Flow::Continue)
    }

    fn exit(&mut self, force: bool, context: &mut Context<'_>) -> Flow {
        let Err(error) = self.interpreter.finish(&mut User(context)) else {
            return Flow::Exit(if self.failed { FAILURE } else { 0 });
        };
        self.failed = true;
        self.report(&error.into(), context.location(), context.console);
        if !context.is_interactive() || force {
            context.console.error_text("Configuration not saved.\n");
        } else if context.confirm("Configuration not saved; really quit") != Some(true) {
            return Flow::Continue;
        }
        Flow::Exit(FAILURE)
    }

    fn session(&self) -> &ConfigSession {
        self.interpreter.session()
    }
}

struct User<'a, 'b>(&'a mut Context<'b>);

impl Dialogue for User<'_, '_> {
    fn input(&self) -> Input {
        match self.0.location() {
            Some(_) => Input::File,
            None if self.0.is_interactive() => Input::Prompt,
            None => Input::Arguments,
        }
    }

    fn confirm(&mut self, question: &str) -> Option<bool> {
        self.0.confirm(question)
    }

    fn print(&mut self, text: &str) {
        self.0.console.text(text);
    }

    fn print_difference(&mut self, line: &str) {
        let style = match line.chars().next() {
            Some('-') => Style::Red,
            Some('+') => Style::Green,
            _ => Style::Plain,
        };
        self.0.console.styled(style, line);
    }

    fn warn(&mut self, warning: String) {
        self.0.console.error_text(&format!("Warning: {warning}\n"));
    }
}
