//! Keeping what became of an earlier installation from holding back a new one.

use smf_client::{AdminAction, AdminRequest, Client, InstanceInfo, StatusQuery};
use smf_model::{AuxState, Candidates, Entity, InstanceFmri, InstanceState, Layer};
use smf_repository::{Edit, Item, Operation, Query, Report, Update, View};

use crate::error::Result;

/// The requests for another try of those of `instances` that have failed by now.
pub(super) fn retries(
    client: &mut Client,
    instances: &[InstanceFmri],
) -> Result<Vec<AdminRequest>> {
    if instances.is_empty() {
        return Ok(Vec::new());
    }
    let operands = instances.iter().map(ToString::to_string).collect();
    let report = client.status(StatusQuery::of(operands).with_details())?;
    let supervised = report.instances.iter().filter(|_| report.supervised);
    Ok(supervised.filter_map(retry).collect())
}

fn retry(instance: &InstanceInfo) -> Option<AdminRequest> {
    let action = match (instance.state, instance.cause) {
        // Somebody wants it to stay down.
        (
            InstanceState::Maintenance,
            AuxState::AdministrativeRequest | AuxState::ServiceRequest,
        ) => return None,
        (InstanceState::Maintenance, _) => AdminAction::Clear,
        _ if instance.is_crash_looping() => AdminAction::Restart { dump: false },
        _ => return None,
    };
    Some(AdminRequest::new(action, vec![instance.fmri.to_string()]))
}

/// Lifts the mask that `svccfg delete` left on an instance or its service, in one transaction. What had been
/// set on them is forgotten, and the service's other instances stay deleted. `report` is the import's.
pub(super) fn undelete(
    client: &mut Client,
    fmri: &InstanceFmri,
    command: &str,
    report: &mut Report,
) -> Result<()> {
    let (instance, service) = (Entity::from(fmri.clone()), Entity::from(fmri.service()));
    if !is_deleted(client, &instance)? {
        return Ok(());
    }
    let whole_service = is_deleted(client, &service)?;
    let mut transaction = client.sibling();
    transaction.begin();
    let edit = |transaction: &mut Client, entity: &Entity, edit| {
        let operation = Operation::Edit(vec![(entity.clone(), edit)]);
        transaction.update(Update::new(command, operation))
    };
    edit(&mut transaction, &instance, Edit::Uncustomize(Item::Entity))?;
    if whole_service {
        edit(&mut transaction, &service, Edit::Uncustomize(Item::Entity))?;
        for other in transaction.entities(false)? {
            if other != instance && other.instance().is_some_and(|it| service.covers(it)) {
                edit(&mut transaction, &other, Edit::Delete { force: true })?;
            }
        }
    }
    transaction.commit()?;
    // The import warned of masks in this service, which are now lifted or meant to stay.
    let is_outdated =
        |warning: &str| warning.contains(service.as_str()) && warning.contains("was deleted");
    report.warnings.retain(|warning| !is_outdated(warning));
    Ok(())
}

/// Whether an administrator has masked it, or its service.
fn is_deleted(client: &mut Client, entity: &Entity) -> Result<bool> {
    let mut query = Query::new(
        vec![entity.to_string()],
        Candidates::ServicesFirst,
        View::Own,
    );
    (query.layers, query.hidden) = (true, true);
    let reading = client.read(query)?.entities.remove(entity);
    let rows = reading.and_then(|it| it.ok()).unwrap_or_default().settings;
    let whole = rows.iter().rfind(|row| row.item == Item::Entity);
    Ok(whole.is_some_and(|row| row.masked == Some(Layer::Admin)))
}
