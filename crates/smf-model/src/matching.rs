//! From an operand on a command line to the entities it means.
//!
//! An operand is an exact FMRI, else a glob, else an abbreviation; the first reading that applies
//! is the only one tried.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};
use sundog_text::{Glob, is_glob};

use crate::Entity;

/// What a command is looking for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Candidates {
    /// Instances; a service stands for all of its own (`svcs`, `svcadm`).
    Instances,
    /// Services (`svccfg export`).
    Services,
    /// Either; a matched service hides its instances (`svccfg select`, `svcs -D`).
    ServicesFirst,
    /// Either; in a search, matched instances displace their service (`svcprop`).
    InstancesFirst,
}

impl Candidates {
    fn noun(self) -> &'static str {
        match self {
            Candidates::Instances => "instances",
            Candidates::Services => "services",
            Candidates::ServicesFirst => "instances or services",
            Candidates::InstancesFirst => "entities",
        }
    }
}

/// Why an operand does not name what is needed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
pub enum MatchError {
    /// Nothing matches.
    #[error("Pattern '{pattern}' doesn't match any {}", .wanted.noun())]
    NoMatch {
        /// The operand; a glob has its implied `svc:/`.
        pattern: String,
        /// What was looked for.
        wanted: Candidates,
    },
    /// Several match where one is needed.
    #[error("Pattern '{pattern}' matches multiple instances:{}", indented(.matches))]
    Ambiguous {
        /// The operand; a glob has its implied `svc:/`.
        pattern: String,
        /// What it matches.
        matches: Vec<Entity>,
    },
    /// The operand is an `lrc:` FMRI; Sundog runs no legacy scripts.
    #[error("Operation not supported for legacy service '{0}'")]
    Legacy(String),
}

fn indented(entities: &[Entity]) -> String {
    entities
        .iter()
        .map(|entity| format!("\n\t{entity}"))
        .collect()
}

fn full_pattern(operand: &str) -> String {
    let anchored = operand.starts_with('*') || operand.as_bytes().get(3) == Some(&b':');
    match is_glob(operand) && !anchored {
        true => format!("svc:/{operand}"),
        false => operand.to_owned(),
    }
}

/// Whether `operand` is a whole trailing part of the service name, the instance name, or both.
fn abbreviates(operand: &str, fmri: &str) -> bool {
    let ends_at = |end: usize| {
        fmri[..end].strip_suffix(operand).is_some_and(|before| {
            before.is_empty() || operand.starts_with(':') || before.ends_with(['/', ':'])
        })
    };
    let colons = fmri.match_indices(':').map(|(at, _)| at);
    let mut ends = colons.flat_map(|at| [at, at + 1]).chain([fmri.len()]);
    !operand.is_empty() && ends.any(|end| end > "svc:".len() && ends_at(end))
}

/// The entities that `operand` means, in the order of `known`, which holds every service and
/// instance. The list is never empty.
pub fn match_operand(
    operand: &str,
    wanted: Candidates,
    known: &[Entity],
) -> Result<Vec<Entity>, MatchError> {
    if operand.starts_with("lrc:/") {
        return Err(MatchError::Legacy(operand.to_owned()));
    }
    let pattern = full_pattern(operand);
    let exact = operand
        .parse::<Entity>()
        .ok()
        .filter(|entity| known.contains(entity));
    let found = match (exact, wanted) {
        (Some(service @ Entity::Service(_)), Candidates::Instances) => {
            let own = |entity: &&Entity| entity.instance().is_some_and(|it| service.covers(it));
            known.iter().filter(own).cloned().collect()
        }
        (Some(Entity::Instance(_)), Candidates::Services) => Vec::new(),
        (Some(entity), _) => vec![entity],
        (None, _) => search(&pattern, wanted, known),
    };
    match found.is_empty() {
        true => Err(MatchError::NoMatch { pattern, wanted }),
        false => Ok(found),
    }
}

fn search(pattern: &str, wanted: Candidates, known: &[Entity]) -> Vec<Entity> {
    let glob = is_glob(pattern).then(|| Glob::new(pattern));
    let matches = |fmri: &str| match &glob {
        Some(glob) => glob.matches(fmri),
        None => abbreviates(pattern, fmri),
    };
    let hits: Vec<&Entity> = known
        .iter()
        .filter(|entity| matches(entity.as_str()))
        .collect();
    let preferred = |entity: &Entity| match wanted {
        Candidates::Instances | Candidates::InstancesFirst => entity.instance().is_some(),
        Candidates::Services | Candidates::ServicesFirst => entity.instance().is_none(),
    };
    let either = matches!(
        wanted,
        Candidates::InstancesFirst | Candidates::ServicesFirst
    );
    let taken: HashSet<&str> = hits
        .iter()
        .filter(|hit| preferred(hit))
        .map(|hit| hit.service_str())
        .collect();
    hits.into_iter()
        .filter(|hit| preferred(hit) || (either && !taken.contains(hit.service_str())))
        .cloned()
        .collect()
}

/// The one entity that `operand` means.
pub fn match_one(
    operand: &str,
    wanted: Candidates,
    known: &[Entity],
) -> Result<Entity, MatchError> {
    match <[Entity; 1]>::try_from(match_operand(operand, wanted, known)?) {
        Ok([entity]) => Ok(entity),
        Err(matches) => Err(MatchError::Ambiguous {
            pattern: full_pattern(operand),
            matches,
        }),
    }
}

#[cfg(test)]
mod tests {
    use super::Candidates::*;
    use super::*;

    fn known() -> Vec<Entity> {
        let names = "network/smtp network/smtp:sendmail network/smtp:postfix network/ssh \
                     network/ssh:default web web:default site/web site/web:default \
                     application/app application/app:default";
        names.split(' ').map(|name| name.parse().unwrap()).collect()
    }

    fn found(operand: &str, wanted: Candidates) -> String {
        match match_operand(operand, wanted, &known()) {
            Ok(all) => all
                .iter()
                .map(|it| &it.as_str()[5..])
                .collect::<Vec<_>>()
                .join(" "),
            Err(error) => error.to_string(),
        }
    }

    #[test]
    fn abbreviations_are_whole_parts() {
        for operand in ["sendmail", ":sendmail", "smtp:sendmail"] {
            assert_eq!(found(operand, Instances), "network/smtp:sendmail");
        }
        for operand in ["mail", "network", "network/smt", "svc", ""] {
            let refusal = format!("Pattern '{operand}' doesn't match any instances");
            assert_eq!(found(operand, Instances), refusal);
        }
    }

    #[test]
    fn an_abbreviation_may_also_occur_earlier_in_the_fmri() {
        assert_eq!(found("app", Instances), "application/app:default");
    }

    #[test]
    fn an_exact_name_ends_the_search() {
        assert_eq!(found("web", Instances), "web:default");
        assert_eq!(found("network/ssh", InstancesFirst), "network/ssh");
    }

    #[test]
    fn commands_differ_on_services_and_instances() {
        assert_eq!(found("ssh", ServicesFirst), "network/ssh");
        assert_eq!(found("ssh", InstancesFirst), "network/ssh:default");
        assert_eq!(found("postfix", ServicesFirst), "network/smtp:postfix");
        assert_eq!(
            found("postfix", Services),
            "Pattern 'postfix' doesn't match any services"
        );
    }

    #[test]
    fn globs_match_whole_fmris() {
        assert_eq!(found("*ssh*", Instances), "network/ssh:default");
        assert_eq!(
            found("ssh*", Instances),
            "Pattern 'svc:/ssh*' doesn't match any instances"
        );
    }

    #[test]
    fn ambiguity_lists_the_matches() {
        assert_eq!(
            match_one("smtp", Instances, &known())
                .unwrap_err()
                .to_string(),
            "Pattern 'smtp' matches multiple instances:\n\tsvc:/network/smtp:sendmail\n\tsvc:/network/smtp:postfix"
        );
    }
}
