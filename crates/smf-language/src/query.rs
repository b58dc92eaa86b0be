//! Finding and reading entities.

use std::collections::BTreeMap;

use smf_client::Client;
use smf_model::{Candidates, Entity, GroupName, MatchError, match_one};
use smf_repository::{Query, Reading, View};

use crate::error::{Error, Result};

/// Each entity's reading, or why it has none.
pub(crate) type Readings = BTreeMap<Entity, Result<Reading, smf_repository::Error>>;

/// What an operand matches. With `hidden`, what is masked or dormant matches if nothing else does.
fn matches(
    client: &mut Client,
    operand: &str,
    wanted: Candidates,
    hidden: bool,
) -> Result<Result<Vec<Entity>, MatchError>> {
    let mut query = Query::new(vec![operand.to_owned()], wanted, View::Own);
    query.hidden = hidden;
    // Only the names are of interest, so as little as possible is read.
    query.groups.push(GroupName::fixed("general"));
    Ok(client.read(query)?.matches.pop().unwrap_or(Ok(Vec::new())))
}

/// The one entity that an operand means. `hidden` is as for [`matches()`].
pub(crate) fn resolve(
    client: &mut Client,
    operand: &str,
    wanted: Candidates,
    hidden: bool,
) -> Result<Entity> {
    match matches(client, operand, wanted, hidden)? {
        Ok(found) => Ok(match_one(operand, wanted, &found)?),
        Err(error) => {
            let meant = client.closest_entity(&error);
            Err(Error::from(error).with_guess(meant))
        }
    }
}

pub(crate) fn exists(client: &mut Client, entity: &Entity) -> Result<bool> {
    let found = matches(client, entity.as_str(), Candidates::ServicesFirst, false)?;
    Ok(found.is_ok_and(|found| found.contains(entity)))
}

/// The instances of a service, or an instance itself.
pub(crate) fn instances(client: &mut Client, entity: &Entity) -> Result<Vec<Entity>> {
    Ok(matches(client, entity.as_str(), Candidates::Instances, false)?.unwrap_or_default())
}

/// Reads each of `entities` that is there, masked or not. With `layers`, each layer's values too.
pub(crate) fn read_all(
    client: &mut Client,
    entities: &[Entity],
    view: View,
    layers: bool,
) -> Result<Readings> {
    let operands = entities.iter().map(Entity::to_string).collect();
    let mut query = Query::new(operands, Candidates::ServicesFirst, view);
    (query.layers, query.hidden) = (layers, true);
    Ok(client.read(query)?.entities)
}

/// Whether any value that a `read_authorization` protects is among the readings.
pub(crate) fn has_protected_values(readings: &Readings) -> bool {
    (readings.values().flatten()).any(|it| it.protected != it.withheld)
}
