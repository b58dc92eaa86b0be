//! The command line of `svcprop`.

use anyhow::Result;
use clap::{Arg, ArgAction, ArgGroup, Command};
use smf_model::{Candidates, Group, GroupName, Layer, Snapshot};
use smf_repository::{Query, View};
use sundog_cli::{CompletionContext, Offer};

/// The options and operands.
pub fn command() -> Command {
    let flag = |id, letter| Arg::new(id).short(letter).action(ArgAction::SetTrue);
    let repeated = |id, letter, value| {
        Arg::new(id)
            .short(letter)
            .value_name(value)
            .action(ArgAction::Append)
    };
    sundog_cli::command("svcprop")
        .about("Print the properties of services and instances")
        .override_usage(
            "svcprop [-afqtv] [-C | -c | -s snapshot] [-g type]... [-l layer,...] [--raw | --json]\n               \
             [-p [group/]name... | -G group... [-P name]] {FMRI | pattern}...\n       \
             svcprop -w [-fqtv] [-z zone] [--raw | --json] [-p [group/]name | -G group... [-P name]] {FMRI | pattern}",
        )
        .args([
            flag("all", 'a').help("Include templates, and with a glob the services as well as their instances"),
            Arg::new("zone").short('z').value_name("zone").help("Read the properties of this running zone"),
            flag("own", 'C').help("Print what is now set on the entity itself, with nothing inherited"),
            flag("current", 'c').help("Print what is set now, not what the last refresh put to use"),
            Arg::new("snapshot").short('s').value_name("snapshot").help("Print what this snapshot holds"),
            repeated("path", 'p', "[group/]name").help("Print this group or property"),
            repeated("group", 'G', "group")
                .conflicts_with("path")
                .help("Print the group with this unencoded name; repeat it for a nested group"),
            Arg::new("property")
                .short('P')
                .value_name("name")
                .requires("group")
                .help("Print the property of that group with this unencoded name"),
            repeated("kind", 'g', "type").help("Print only groups of this type"),
            repeated("layer", 'l', "layer")
                .value_delimiter(',')
                .help("Print the values in these layers, or in `all`, or the `current` ones, each with its layer"),
            flag("fmris", 'f').help("Print each property's FMRI and type before its values"),
            flag("types", 't').help("Print each property's name and type before its values"),
            flag("quiet", 'q').help("Print nothing; the exit status tells whether all was found"),
            flag("verbose", 'v').help("Report what is missing, even with -q"),
            flag("wait", 'w').help("Wait until the group next changes, then print its current values"),
            Arg::new("raw")
                .long("raw")
                .action(ArgAction::SetTrue)
                .help("Print values exactly as they are; those of a single property get a line each"),
            Arg::new("json")
                .long("json")
                .action(ArgAction::SetTrue)
                .conflicts_with_all(["raw", "quiet"])
                .help("Print JSON, in which each property has its FMRI, name, type and typed values"),
            Arg::new("operand")
                .value_name("FMRI | pattern")
                .required(true)
                .action(ArgAction::Append)
                .help("A service or an instance, which /:properties/group[/name] may follow"),
        ])
        .group(ArgGroup::new("view").args(["own", "current", "snapshot", "wait"]))
}

const PROPERTIES: &str = "/:properties/";

/// What Tab offers beyond what [`command`] says.
pub fn complete(context: &CompletionContext) -> Result<Vec<Offer>> {
    // The options usually come first, and then the groups of every instance are offered.
    let known = || groups(context, context.value("operand").unwrap_or("*"));
    let parent = context
        .values("group")
        .try_fold(None::<GroupName>, |parent, name| {
            parent
                .map_or_else(|| GroupName::from_raw(name), |it| it.child(name))
                .map(Some)
        })?;
    Ok(
        match (&*context.argument, context.word.split_once(PROPERTIES)) {
            ("zone", _) => sundog_complete::running_zones()?,
            ("snapshot", _) => Offer::words(Snapshot::ALL),
            ("layer", _) => Offer::words(
                Layer::ALL
                    .iter()
                    .map(|it| it.as_str())
                    .chain(["all", "current"]),
            ),
            ("kind", _) => Offer::words(known()?.iter().map(|it| &it.kind)),
            ("path", _) => paths(&known()?, "", &context.word),
            ("group", _) => {
                let groups = known()?;
                let children = groups.iter().filter(|it| it.name.parent() == parent);
                Offer::words(children.map(|it| it.name.raw_leaf()))
            }
            ("property", _) => {
                let named = known()?
                    .into_iter()
                    .filter(|it| Some(&it.name) == parent.as_ref());
                let names = named.flat_map(|it| it.properties).map(|it| it.name);
                Offer::words(names.filter_map(|it| {
                    Some(smf_model::percent_decode(it.as_str()).ok()?.to_string())
                }))
            }
            ("operand", Some((entity, path))) => paths(
                &groups(context, entity)?,
                &format!("{entity}{PROPERTIES}"),
                path,
            ),
            ("operand", None) => sundog_complete::instances_where(context, |_| true)?,
            _ => Vec::new(),
        },
    )
}

/// The groups of all that an operand matches, but for templates.
fn groups(context: &CompletionContext, operand: &str) -> Result<Vec<Group>> {
    let query = Query::new(
        vec![operand.to_owned()],
        Candidates::InstancesFirst,
        View::Current,
    );
    let readings = sundog_complete::client(context)?.read(query)?.entities;
    let groups = readings.into_values().flatten().flat_map(|it| it.groups.0);
    Ok(groups
        .filter(|it| !smf_template::is_template_type(&it.kind))
        .collect())
}

/// The groups, which are left open, and after a slash their properties.
fn paths(groups: &[Group], prefix: &str, typed: &str) -> Vec<Offer> {
    let mut offers = Vec::new();
    for Group {
        name, properties, ..
    } in groups
    {
        offers.push(Offer::start(format!("{prefix}{name}")));
        if typed.starts_with(&format!("{name}/")) {
            offers.extend(
                properties
                    .iter()
                    .map(|it| Offer::word(format!("{prefix}{name}/{}", it.name))),
            );
        }
    }
    offers
}
