//! `editprop`: the selection's properties as commented commands, in the user's editor.

use std::io::Write;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, anyhow, bail};
use smf_model::{Entity, Group, Property, ValueType};
use smf_repository::{Item, View};
use smf_template::is_template_type;
use sundog_cli::Console;
use sundog_shell::Flow;

use crate::grammar::{Call, parse};
use crate::lexer::{quote, quote_on_one_line, value_or_list, word_or_string};
use crate::session::Session;

const INSTRUCTIONS: &str = "\
## To change a property, remove the \"# \" before its line and edit the value.
## Any other subcommand may be added. If one fails, nothing is changed.
";

fn is_infrastructure(group: &Group) -> bool {
    is_template_type(&group.kind)
        || matches!(
            group.kind.as_str(),
            "framework"
                | "dependency"
                | "notify_params"
                | "com.sun,fw_definition"
                | "com.sun,fw_configuration"
                | "firewall"
        )
}

/// The command that sets a property. It is one line whatever the values are, so that none of them
/// can step out of the comment.
fn setprop(group: &Group, property: &Property) -> String {
    let text = |value: &String| match property.kind.is_a(ValueType::Astring) {
        true => quote_on_one_line(value),
        false => word_or_string(value).into_owned(),
    };
    let values = value_or_list(&property.values, text);
    let path = format!("{}/{}", group.name, property.name);
    let path = if path.starts_with('-') {
        quote(&path)
    } else {
        path
    };
    format!("setprop {path} = {}: {values}", property.kind)
}

fn run_editor(path: &Path) -> Result<()> {
    let chosen = ["VISUAL", "EDITOR"]
        .into_iter()
        .find_map(|it| std::env::var(it).ok().filter(|it| !it.is_empty()));
    let editor = chosen.unwrap_or_else(|| "vi".to_owned());
    let script = format!("{editor} \"$1\"");
    let status = Command::new("/bin/sh")
        .args(["-c", &script, "sh"])
        .arg(path)
        .status();
    match status.context("cannot run the editor")? {
        status if status.success() => Ok(()),
        status => bail!("The editor \"{editor}\" failed ({status}); nothing was changed."),
    }
}

impl Session {
    pub(crate) fn edit_properties(&mut self, call: &Call, console: &mut Console) -> Result<()> {
        let entity = self.scope.writable()?;
        let mut file = tempfile::Builder::new()
            .prefix("svccfg-")
            .tempfile()
            .context("cannot make a temporary file")?;
        file.write_all(self.commands_for(&entity, call.flags.has("-a"))?.as_bytes())?;
        let path = file.into_temp_path();
        console.flush();
        run_editor(&path)?;
        // Within a transaction its changes are simply more of that one's.
        let outcome = match self.transaction {
            Some(_) => self.run_file(&path, console),
            None => {
                let mut session = self.fork();
                session.begin();
                session
                    .run_file(&path, console)
                    .and_then(|()| session.commit())
            }
        };
        outcome.or_else(|error| {
            bail!(
                "{error:#}\nThe edited file is kept as {}.",
                path.keep()?.display()
            )
        })
    }

    fn commands_for(&mut self, entity: &Entity, all: bool) -> Result<String> {
        let reading = self.read(entity, View::Current)?;
        let templates = self.templates(&reading.groups);
        let mut text = format!("{INSTRUCTIONS}\nselect {entity}\n");
        for group in &reading.groups.0 {
            if group.name.as_str() == "restarter" || (!all && is_infrastructure(group)) {
                continue;
            }
            text += &format!("\n## Property group \"{}\"\n", group.name);
            for property in &group.properties {
                let pattern = templates.property(&group.name, Some(&group.kind), &property.name);
                let hidden = !all && pattern.is_some_and(|pattern| pattern.is_hidden());
                if !hidden && !reading.withholds(&Item::of(group, property)) {
                    text += &format!("# {}\n", setprop(group, property));
                }
            }
        }
        Ok(text + "\n## To put the changes into effect:\n# refresh\n")
    }

    fn run_file(&mut self, path: &Path, console: &mut Console) -> Result<()> {
        let text = sundog_text::decode(&std::fs::read(path)?, None)?;
        let locate = |start: usize, fault: anyhow::Error| {
            anyhow!(
                "{}, line {}: {fault:#}",
                path.display(),
                1 + text[..start].matches('\n').count()
            )
        };
        for call in parse(&text) {
            let call = call.map_err(|(start, fault)| locate(start, fault))?;
            if self
                .run(&call, console)
                .map_err(|fault| locate(call.start, fault))?
                != Flow::Continue
            {
                break;
            }
        }
        Ok(())
    }
}
