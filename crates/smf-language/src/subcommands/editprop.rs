//! `editprop`: the selection's properties as commented commands, in the user's editor.

use std::io::Write;
use std::path::Path;

use smf_model::{Entity, Group, Property, ValueType};
use smf_repository::{Item, View};
use smf_template::is_template_type;
use sundog_cli::Console;

use crate::error::{Error, ErrorKind, Result};
use crate::interpreter::Interpreter;
use crate::syntax::Command;
use crate::syntax::lexer::{quote, quote_if_needed, quote_on_one_line, value_or_list};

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
        false => quote_if_needed(value).into_owned(),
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
    let status = std::process::Command::new("/bin/sh")
        .args(["-c", &script, "sh"])
        .arg(path)
        .status();
    match status.map_err(Error::io("run the editor"))? {
        status if status.success() => Ok(()),
        status => Err(ErrorKind::Editor { editor, status }.into()),
    }
}

pub(super) fn edit_properties(
    svccfg: &mut Interpreter,
    command: &Command,
    console: &mut Console,
) -> Result<()> {
    let entity = svccfg.selection.writable()?;
    let mut file = tempfile::Builder::new()
        .prefix("svccfg-")
        .tempfile()
        .map_err(Error::io("make a temporary file"))?;
    let commands = commands_for(svccfg, &entity, command.flags.has("-a"))?;
    file.write_all(commands.as_bytes())
        .map_err(Error::io("write a temporary file"))?;
    let path = file.into_temp_path();
    console.flush();
    run_editor(&path)?;
    let Err(cause) = run_file(svccfg, &path, console) else {
        return Ok(());
    };
    let file = path
        .keep()
        .map_err(|refusal| Error::io("keep the edited file")(refusal.error))?;
    Err(ErrorKind::EditedFile { file, cause }.into())
}

/// Runs a file as one transaction, or as part of the one that is open.
fn run_file(svccfg: &mut Interpreter, path: &Path, console: &mut Console) -> Result<()> {
    let bytes = std::fs::read(path).map_err(Error::io("read the edited file"))?;
    let text = sundog_text::decode(&bytes, None)
        .map_err(|why| Error::syntax(&why).at_line(why.position().0))?;
    if svccfg.transaction.is_some() {
        return svccfg.run(&text, console);
    }
    let mut own = svccfg.fork();
    own.begin();
    own.run(&text, console)?;
    own.commit()
}

fn commands_for(svccfg: &mut Interpreter, entity: &Entity, all: bool) -> Result<String> {
    let reading = svccfg.read(entity, View::Current)?;
    let templates = svccfg.templates(&reading.groups);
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
