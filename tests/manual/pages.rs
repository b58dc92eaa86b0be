//! Making the man pages.
//!
//! A page's prose is Markdown, in bins/NAME/manual.md or man/concepts/. It opens with `# name(1)`, or
//! for a concept `# name(7): what it is`. `##` starts a section and `###` a subsection. A table becomes
//! a list, tagged by its first column. A command's name and synopsis come from its definition, and
//! so do its options and subcommands, which follow the first section. Two comments add text:
//!
//! - `<!-- include docs/PAGE.md: Heading -->` gives what stands under that heading.
//! - `<!-- list NAME -->` gives one of the lists of [`list`].

use clap::{Arg, Command};
use sundog_shell::Table;
use sundog_testkit::Sandbox;
use zone_config::{GLOBAL, Property, Shape};

use crate::markdown::{self, Block};
use crate::roff::{Font, Roff, escape, styled};
use crate::{commands, entries, generated, installed, project, read};

/// The day of the release that the pages describe.
const DATE: &str = "2026-12-20";

/// Each page's prose, and the command that it is about.
pub(crate) fn sources() -> Vec<(String, Option<Command>)> {
    let commands = commands::all()
        .into_iter()
        .map(|it| (format!("bins/{it}/manual.md"), Some(it)));
    commands
        .chain(entries("man/concepts").into_iter().map(|path| (path, None)))
        .collect()
}

/// Each page's path and text.
fn pages() -> Vec<(String, String)> {
    sources()
        .into_iter()
        .map(|(prose, command)| page(&prose, command))
        .collect()
}

fn page(prose: &str, mut command: Option<Command>) -> (String, String) {
    let mut blocks = markdown::blocks(&read(prose)).into_iter();
    let Some(Block::Heading(1, title)) = blocks.next() else {
        panic!("{prose} does not open with its title");
    };
    let (name, rest) = title.split_once('(').expect("a title such as svcs(1)");
    let (section, about) = rest.split_once(')').expect("a title such as svcs(1)");
    let about = match command
        .as_ref()
        .and_then(Command::get_about)
        .map(ToString::to_string)
    {
        Some(about) => about[..1].to_lowercase() + &about[1..],
        None => about.trim_start_matches(": ").to_owned(),
    };

    let mut roff = Roff::default();
    roff.request(&format!(r#"\" Made by man/update from {prose}."#));
    let version = env!("CARGO_PKG_VERSION");
    roff.request(&format!(
        r#"TH {} {section} {DATE} "Sundog {version}""#,
        name.to_uppercase()
    ));
    // Names of options and files must not be hyphenated or spread out.
    roff.request("nh");
    roff.request("ad l");
    roff.section("Name");
    roff.paragraph(&escape(&format!("{name} - {about}")));
    if let Some(command) = &mut command {
        command.build();
        roff.section("Synopsis");
        synopses(&mut roff, command);
    }
    let mut sections = 0;
    for block in blocks {
        if let (Block::Heading(2, _), Some(command)) = (&block, &mut command) {
            sections += 1;
            if sections == 2 {
                reference(&mut roff, command);
            }
        }
        write(&mut roff, block);
    }
    (format!("man/man{section}/{name}.{section}"), roff.source)
}

fn write(roff: &mut Roff, block: Block) {
    match block {
        Block::Heading(2, title) => roff.section(&title),
        Block::Heading(_, title) => roff.subsection(&title),
        Block::Paragraph(text) => roff.paragraph(&text),
        Block::Bullet(text) => roff.bullet(&text),
        Block::Code { text, .. } => roff.example(&text),
        Block::Table(rows) => table(roff, &rows[0], &rows[1..]),
        Block::Comment(text) => match text.split_once(' ') {
            Some(("list", name)) => list(roff, name),
            Some(("include", place)) => {
                let (path, heading) = place.split_once(": ").expect("a path and a heading");
                let blocks = markdown::under(heading, markdown::blocks(&read(path)));
                assert!(
                    !blocks.is_empty(),
                    "a man page includes {place}, which is not there"
                );
                blocks.into_iter().for_each(|block| write(roff, block));
            }
            _ => {}
        },
    }
}

fn table(roff: &mut Roff, header: &[String], rows: &[Vec<String>]) {
    if !header[0].is_empty() {
        roff.paragraph(&format!("{}:", header[0]));
    }
    for row in rows {
        let cells = header
            .iter()
            .zip(row)
            .skip(1)
            .filter(|(_, cell)| !cell.is_empty());
        let line = |(title, cell): (&String, &String)| match header.len() > 2 && !title.is_empty() {
            true => format!("{title}: {cell}"),
            false => cell.clone(),
        };
        roff.item(&row[0], &Vec::from_iter(cells.map(line)));
    }
}

/// Help text, as sentences. In it, `this` is literal.
fn sentences(help: &str) -> String {
    let (summary, rest) = help.split_once('\n').unwrap_or((help, ""));
    let text = format!("{}. {rest}", summary.strip_suffix('.').unwrap_or(summary));
    let part = |(index, text)| {
        if index % 2 == 1 {
            styled(Font::Bold, text)
        } else {
            escape(text)
        }
    };
    text.split('`').enumerate().map(part).collect()
}

fn synopses(roff: &mut Roff, command: &mut Command) {
    let usage = command.render_usage().to_string().replace(['<', '>'], "");
    // Where the definition has no synopsis of its own, clap's does not name the options.
    let options = command
        .get_arguments()
        .filter(is_shown)
        .filter(|it| !it.is_positional() && !is_common(it));
    let option = |it: &Arg| format!("[{}]", it.to_string().replace(['<', '>'], ""));
    let usage = usage.replace("[OPTIONS]", &Vec::from_iter(options.map(option)).join(" "));
    let name = command.get_bin_name().unwrap_or(command.get_name());
    let name = name.split(' ').next().unwrap_or(name);
    // A line that does not start with the name continues the one before.
    let forms = usage.replacen("Usage:", "\n", 1);
    let forms = Vec::from_iter(forms.lines().map(str::trim)).join("\n");
    for form in forms.split(&format!("\n{name}")).skip(1) {
        roff.synopsis(name, form);
    }
}

fn is_shown(argument: &&Arg) -> bool {
    !argument.is_hide_set()
}

fn is_common(argument: &Arg) -> bool {
    matches!(argument.get_long(), Some("help" | "version"))
}

fn argument(roff: &mut Roff, argument: &Arg) {
    let shorts = argument
        .get_short_and_visible_aliases()
        .into_iter()
        .flatten()
        .map(|it| format!("-{it}"));
    let names = shorts.chain(argument.get_long().map(|it| format!("--{it}")));
    let mut tag = vec![Vec::from_iter(names.map(|it| styled(Font::Bold, &it))).join(", ")];
    let help = argument
        .get_help()
        .unwrap_or_else(|| panic!("{argument} has no help"));
    let mut text = sentences(&help.to_string());
    if argument.get_action().takes_values() {
        let value = argument.get_value_names().map(|names| names.join(" "));
        tag.push(styled(
            Font::Italic,
            &value.unwrap_or_else(|| argument.get_id().to_string()),
        ));
        let choices = argument
            .get_possible_values()
            .into_iter()
            .filter(|it| !it.is_hide_set());
        let choices = Vec::from_iter(choices.map(|it| styled(Font::Bold, it.get_name())));
        if !choices.is_empty() {
            text += &format!(" One of: {}.", choices.join(", "));
        }
        if let [default] = argument.get_default_values() {
            text += &format!(
                " The default is {}.",
                styled(Font::Bold, &default.to_string_lossy())
            );
        }
    }
    roff.item(tag.join(" ").trim_start(), &[text]);
}

/// The sections that come from a command's definition.
fn reference(roff: &mut Roff, command: &mut Command) {
    roff.section("Options");
    let mut arguments = Vec::from_iter(command.get_arguments().filter(is_shown));
    arguments.sort_by_key(|it| (is_common(it), it.is_positional()));
    arguments.into_iter().for_each(|it| argument(roff, it));
    match command.get_name() {
        "svccfg" => return language(roff, &smf_language::SUBCOMMANDS),
        "zonecfg" => return language(roff, &zone_language::GRAMMAR),
        _ if command.has_subcommands() => roff.section("Subcommands"),
        _ => {}
    }
    for subcommand in command.get_subcommands_mut().filter(|it| !it.is_hide_set()) {
        roff.subsection(subcommand.get_name());
        synopses(roff, subcommand);
        let about = subcommand.get_about().expect("help on every subcommand");
        roff.paragraph(&sentences(&about.to_string()));
        let own = subcommand
            .get_arguments()
            .filter(is_shown)
            .filter(|it| !is_common(it));
        own.for_each(|it| argument(roff, it));
    }
}

/// The subcommands of a scoped shell.
fn language<A>(roff: &mut Roff, table: &Table<A>) {
    roff.section("Subcommands");
    for subcommand in table.0 {
        roff.subsection(subcommand.name);
        for synopsis in subcommand.synopses {
            let (name, rest) = synopsis.split_once(' ').unwrap_or((synopsis, ""));
            roff.synopsis(name, rest);
        }
        roff.paragraph(&sentences(subcommand.help));
        for flag in subcommand.flags {
            let value = flag
                .value
                .map(|it| format!(" {}", styled(Font::Italic, it)));
            let tag = styled(Font::Bold, flag.name) + &value.unwrap_or_default();
            roff.item(&tag, &[sentences(flag.help)]);
        }
    }
}

fn zone_property(roff: &mut Roff, property: &Property) {
    let amount = if property.shape == Shape::Single {
        "Takes"
    } else {
        "Takes a list, each"
    };
    let mut text = format!("{}\n{amount} {}.", property.help, property.kind.expected());
    text.extend(
        property
            .default
            .map(|it| format!(" The default is `{it}`.")),
    );
    text.extend(property.required.then_some(" Required."));
    roff.item(&styled(Font::Bold, property.name), &[sentences(&text)]);
}

/// The lists that the commands keep for their own help.
fn list(roff: &mut Roff, name: &str) {
    let mut item = |name, help| roff.item(&styled(Font::Bold, name), &[sentences(help)]);
    match name {
        "columns" => {
            let svcs = commands::all()
                .into_iter()
                .find(|it| it.get_name() == "svcs")
                .unwrap();
            let help = svcs.get_after_help().unwrap().to_string();
            let rows = help.lines().filter_map(|line| line.trim().split_once(' '));
            rows.for_each(|(name, help)| item(name, help.trim()));
        }
        "svcbundle names" => smf_convert::SETTINGS
            .iter()
            .for_each(|it| item(it.name(), it.help())),
        "zone resources" => {
            for kind in GLOBAL.descendants() {
                roff.subsection(kind.name);
                let count = if kind.single {
                    "\nThere is at most one."
                } else {
                    ""
                };
                roff.paragraph(&sentences(&format!("{}{count}", kind.help)));
                kind.properties
                    .iter()
                    .for_each(|it| zone_property(roff, it));
            }
        }
        _ => panic!("there is no list of {name}"),
    }
}

#[test]
fn the_pages_are_up_to_date() {
    let pages = pages();
    pages.iter().for_each(|(path, text)| generated(path, text));
    for directory in entries("man").iter().filter(|it| it.starts_with("man/man")) {
        for path in entries(directory) {
            assert!(
                pages.iter().any(|(made, _)| *made == path),
                "nothing makes {path}"
            );
        }
    }
}

#[test]
fn mandoc_finds_no_fault() {
    if installed("mandoc") {
        let lint = format!("mandoc -T lint {}/man*/*", project("man").display());
        assert_eq!(Sandbox::new().ok(&lint), "");
    }
}

#[test]
fn a_command_has_examples_and_exit_statuses() {
    for (prose, _) in sources().iter().filter(|(_, command)| command.is_some()) {
        for heading in ["Description", "Examples", "Exit status", "See also"] {
            assert!(
                read(prose).contains(&format!("\n## {heading}\n")),
                "{prose} lacks {heading}"
            );
        }
    }
}

#[test]
fn every_code_of_svcs_is_explained() {
    let source = String::from_iter(entries("crates/smf-client/src/explain").iter().map(read));
    let is_code = |it: &&str| {
        it.len() == 2
            && it
                .chars()
                .all(|c| c.is_ascii_uppercase() || c.is_ascii_digit())
    };
    let mut printed = Vec::from_iter(source.split('"').filter(is_code));
    printed.sort_unstable();
    printed.dedup();
    let prose = read("bins/svcs/manual.md");
    let explained = prose
        .lines()
        .filter_map(|line| line.strip_prefix("| `SMF-8000-")?.get(..2));
    assert_eq!(Vec::from_iter(explained), printed);
}
