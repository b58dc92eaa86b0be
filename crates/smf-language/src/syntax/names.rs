//! How a command names groups and properties: encoded in an operand, or unencoded after `-G` and `-P`.

use smf_model::{GroupName, PropertyName};
use smf_repository::Item;
use sundog_text::glob_matches;

use super::Command;
use crate::error::{Error, Result};

/// Which groups and properties a listing is about.
pub(crate) enum Filter {
    All,
    Pattern(String),
    Exactly(Item),
}

impl Filter {
    /// A group that matches brings all that is in it.
    pub(crate) fn admits(&self, item: &Item) -> bool {
        match self {
            Filter::All => true,
            Filter::Exactly(wanted) => wanted.covers(item),
            Filter::Pattern(pattern) => {
                let path = item.to_string();
                let mut ends = path
                    .match_indices('/')
                    .map(|(end, _)| end)
                    .chain([path.len()]);
                *item != Item::Entity && ends.any(|end| glob_matches(pattern, &path[..end]))
            }
        }
    }

    /// The name that was given, if it can match only one thing.
    pub(crate) fn literal(&self) -> Option<String> {
        match self {
            Filter::Pattern(pattern) if !sundog_text::is_glob(pattern) => Some(pattern.clone()),
            Filter::Exactly(item) => Some(item.to_string()),
            _ => None,
        }
    }
}

impl Command {
    /// What `-G` and `-P` name.
    pub(crate) fn item_by_option(&self) -> Result<Option<Item>> {
        let mut levels = self.flags.values("-G");
        let Some(top) = levels.next() else {
            return Ok(None);
        };
        let group = GroupName::from_raw(top)
            .and_then(|top| levels.try_fold(top, |it, level| it.child(level)));
        let group = group.map_err(Error::invalid_name)?;
        Ok(Some(match self.flags.value("-P") {
            Some(name) => Item::Property(
                group,
                PropertyName::from_raw(name).map_err(Error::invalid_name)?,
            ),
            None => Item::Group(group),
        }))
    }

    /// The group that it names. An operand such as `a/b` may also be read as a property.
    pub(crate) fn group(&self) -> Result<GroupName> {
        match self.item_by_option()?.as_ref().and_then(Item::group) {
            Some(group) => Ok(group.clone()),
            None => self
                .operand()
                .unwrap_or_default()
                .parse()
                .map_err(Error::invalid_name),
        }
    }

    pub(crate) fn property(&self) -> Result<(GroupName, PropertyName)> {
        match self.item_by_option()? {
            Some(Item::Property(group, name)) => Ok((group, name)),
            Some(_) => Err(Error::syntax("Option -G needs -P to name a property.")),
            None => (self.group()?.as_property())
                .ok_or_else(|| Error::syntax("Property names must contain a `/'.")),
        }
    }

    pub(crate) fn filter(&self) -> Result<Filter> {
        Ok(match (self.item_by_option()?, self.operand()) {
            (Some(item), _) => Filter::Exactly(item),
            (None, Some(pattern)) => Filter::Pattern(pattern.to_owned()),
            (None, None) => Filter::All,
        })
    }
}
