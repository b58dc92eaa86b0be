//! Which properties the options and operands ask for.

use clap::ArgMatches;
use smf_model::{GroupName, NameError, PropertyName, PropertyPath};

/// An operand, and what is wanted of the entities that it matches.
pub(crate) struct Operand {
    pub(crate) pattern: String,
    /// Everything is wanted if there are none.
    pub(crate) paths: Vec<PropertyPath>,
}

/// Each operand, with `-p`, `-G` and `-P` applied to it.
pub(crate) fn operands(arguments: &ArgMatches) -> Result<Vec<Operand>, NameError> {
    let strings = |id| arguments.get_many::<String>(id).into_iter().flatten();
    let operand = |text: &String| {
        let (pattern, base) = match text.split_once("/:properties/") {
            Some((pattern, base)) => (pattern, Some(base.parse::<GroupName>()?)),
            None => (text.strip_suffix("/:properties").unwrap_or(text), None),
        };
        let below = |path: &String| match &base {
            Some(base) => format!("{base}/{path}").parse(),
            None => path.parse(),
        };
        let mut paths = strings("path")
            .map(|it| below(it).map(PropertyPath::Either))
            .collect::<Result<Vec<_>, _>>()?;
        let mut group = base.clone();
        for name in strings("group") {
            group = Some(group.map_or_else(|| GroupName::from_raw(name), |it| it.child(name))?);
        }
        paths.extend(match (group, strings("property").next()) {
            (Some(group), Some(name)) => {
                Some(PropertyPath::Property(group, PropertyName::from_raw(name)?))
            }
            (group, _) if arguments.contains_id("group") => group.map(PropertyPath::Group),
            _ => base.filter(|_| paths.is_empty()).map(PropertyPath::Either),
        });
        Ok(Operand {
            pattern: pattern.to_owned(),
            paths,
        })
    };
    strings("operand").map(operand).collect()
}
