//! Refusing, before it is sent, a request that the daemon would ignore or could not decode.

use smf_model::well_known::{MANIFEST_IMPORT, MASTER_RESTARTER};
use smf_model::{Candidates, Entity, GroupName, InstanceFmri, PropertyName, match_operand};
use smf_repository::{
    Edit, Item, Operation, Query, RepositoryReply, RepositoryRequest, Update, View,
};

use super::{FEATURES, Feature, GROUP, LIST, REQUIRED};
use crate::wire::WireError;
use crate::{AdminAction, Client, DaemonReply, DaemonRequest, Error};

/// The features that a request is seen to need.
struct Needs<'a> {
    table: &'a [Feature],
    /// Each feature's name, and the request or setting that needs it.
    found: Vec<(String, String)>,
}

impl<'a> Needs<'a> {
    fn of(request: &DaemonRequest, table: &'a [Feature]) -> Needs<'a> {
        let name = request.name();
        let features = table.iter().filter(|it| it.requests.contains(&name));
        let found = features
            .map(|it| (it.name.to_owned(), format!("\"{name}\"")))
            .collect();
        let mut needs = Needs { table, found };
        let updates = match request {
            DaemonRequest::Repository(RepositoryRequest::Commit { changes, .. }) => &changes[..],
            DaemonRequest::Repository(RepositoryRequest::Stage(change)) => {
                std::slice::from_ref(change)
            }
            _ => &[],
        };
        updates.iter().for_each(|update| needs.add_update(update));
        needs
    }

    #[warn(clippy::wildcard_enum_match_arm)]
    fn add_update(&mut self, update: &Update) {
        match &update.operation {
            Operation::Edit(edits) => edits.iter().for_each(|(_, edit)| self.add_edit(edit)),
            Operation::Import { bundles, .. } => {
                let declarations = bundles.iter().flat_map(|it| &it.entities);
                for group in declarations
                    .flat_map(|it| &it.groups)
                    .filter(|it| !it.delete)
                {
                    for property in group.properties.iter().filter(|it| !it.delete) {
                        self.add_setting(&group.name, &property.name, &property.values);
                    }
                }
            }
            _ => {}
        }
    }

    fn add_edit(&mut self, edit: &Edit) {
        match edit {
            Edit::Set {
                group,
                name,
                values,
                ..
            } => self.add_setting(group, name, values),
            // It makes one of several values.
            Edit::AddValue {
                group, name, value, ..
            } => self.add_setting(group, name, &[value.clone(), value.clone()]),
            _ => {}
        }
    }

    fn add_setting(&mut self, group: &GroupName, property: &PropertyName, values: &[String]) {
        let (group, property) = (group.as_str(), property.as_str());
        // Several values of a schedule are a list, of which an old daemon would use only the first.
        let list = (group == "scheduled" && values.len() > 1).then(|| values.join(","));
        for value in values.iter().chain(&list) {
            let features = self
                .table
                .iter()
                .filter(|it| it.covers(group, property, value));
            let named = ((group, property) == REQUIRED).then_some(value.as_str());
            let names = features.map(|it| it.name).chain(named);
            self.found
                .extend(names.map(|name| (name.to_owned(), format!("{group}/{property}"))));
        }
    }

    /// The first feature that is not among those `published`, and what needs it.
    fn unmet(&self, published: &[String]) -> Option<&(String, String)> {
        self.found
            .iter()
            .find(|(name, _)| !published.contains(name))
    }
}

/// Whether an update may bring in settings that it does not hold: from files that the daemon reads,
/// from a snapshot, or from a lower layer.
fn is_indirect(update: &Update) -> bool {
    let uncovers = |edit: &Edit| matches!(edit, Edit::Revert(_) | Edit::Uncustomize(_));
    match &update.operation {
        Operation::Edit(edits) => edits.iter().any(|(_, edit)| uncovers(edit)),
        Operation::Import { standard, .. } => !standard.is_empty(),
        _ => true,
    }
}

/// The updates that a request makes, if only a trial shows which settings they bring in.
fn trial_updates(request: &DaemonRequest) -> Option<Vec<Update>> {
    match request {
        DaemonRequest::Repository(RepositoryRequest::Commit { changes, .. }) => {
            changes.iter().any(is_indirect).then(|| changes.clone())
        }
        DaemonRequest::Admin(request) if matches!(request.action, AdminAction::Restart { .. }) => {
            let importer = InstanceFmri::fixed(MANIFEST_IMPORT);
            let known: [Entity; 2] = [importer.service().into(), importer.into()];
            let mut operands = request.operands.iter();
            let import = || Operation::Import {
                bundles: Vec::new(),
                standard: vec!["/".into()],
                strict: false,
            };
            (operands.any(|it| match_operand(it, Candidates::Instances, &known).is_ok()))
                .then(|| vec![Update::new("manifest-import", import())])
        }
        _ => None,
    }
}

impl Client {
    /// Checks a request against the daemon to which this client is connected. One that can need no
    /// feature costs no message.
    pub(crate) fn check_features(&mut self, request: &DaemonRequest) -> Result<(), Error> {
        let (mut needs, trial) = (Needs::of(request, FEATURES), trial_updates(request));
        if needs.found.is_empty() && trial.is_none() {
            return Ok(());
        }
        let published = self.published_features()?;
        let may_ignore =
            |it: &Feature| !it.settings.is_empty() && !published.iter().any(|name| name == it.name);
        if let Some(updates) =
            trial.filter(|_| needs.unmet(&published).is_none() && FEATURES.iter().any(may_ignore))
        {
            self.try_out(updates, &mut needs)?;
        }
        match needs.unmet(&published) {
            Some((feature, user)) => {
                Err(smf_repository::Error::Refused(self.refusal(feature, user)).into())
            }
            None => Ok(()),
        }
    }

    /// Asked on the connection that the request will use, which an upgrade of the daemon closes.
    fn published_features(&mut self) -> Result<Vec<String>, Error> {
        let mut query = Query::new(
            vec![MASTER_RESTARTER.into()],
            Candidates::Instances,
            View::Running,
        );
        query.groups.push(GroupName::fixed(GROUP));
        let read = DaemonRequest::Repository(RepositoryRequest::Read(query));
        let DaemonReply::Repository(RepositoryReply::Read(readings)) = self.exchange(&read)? else {
            return Err(WireError::Malformed.into());
        };
        let mut master = readings.entities.values().flatten();
        let list = master.find_map(|it| it.groups.property(GROUP, LIST));
        Ok(list.map(|it| it.values.clone()).unwrap_or_default())
    }

    /// Stages the updates in a transaction that is then abandoned, and adds what they would set.
    fn try_out(&self, updates: Vec<Update>, needs: &mut Needs<'_>) -> Result<(), Error> {
        let mut trial = self.sibling();
        trial.begin();
        for update in updates {
            match trial.update(update) {
                // The request itself will fail so, or is a repeat that changes nothing.
                Err(Error::Repository(_)) => return Ok(()),
                staged => drop(staged?),
            }
        }
        for difference in trial.pending()? {
            if let (Item::Property(group, name), Some(new)) = (difference.item, difference.new) {
                let known = needs.found.len();
                needs.add_setting(&group, &name, &new.values.unwrap_or_default());
                // It may be in a file or a service that the command did not mention.
                for (_, setting) in &mut needs.found[known..] {
                    *setting = format!("{}: {setting}", difference.entity);
                }
            }
        }
        Ok(())
    }

    fn refusal(&self, feature: &str, user: &str) -> String {
        let remedy = match (
            FEATURES.iter().any(|it| it.name == feature),
            self.is_remote(),
        ) {
            (true, true) => "reboot the zone to upgrade it",
            (true, false) => "send it SIGUSR2 to upgrade it, or restart it",
            (false, true) => "install a Sundog that has it, and reboot the zone",
            (false, false) => "install a Sundog that has it, and send svc-startd SIGUSR2",
        };
        format!(
            "{user} needs the feature \"{feature}\", which the running svc-startd lacks; {remedy}."
        )
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;
    use std::os::unix::net::UnixStream;
    use std::sync::mpsc::{Receiver, channel};

    use smf_repository::{Location, Staging};
    use sundog_root::Root;

    use super::*;
    use crate::features::ANY;
    use crate::{AdminRequest, StatusQuery, wire};

    fn set(group: &str, name: &str, value: &str) -> Update {
        let edit = Edit::Set {
            group: group.parse().unwrap(),
            name: name.parse().unwrap(),
            kind: Some(smf_model::ValueType::Astring),
            values: vec![value.into()],
        };
        let importer = InstanceFmri::fixed(MANIFEST_IMPORT).service();
        Update::new("test", Operation::Edit(vec![(importer.into(), edit)]))
    }

    #[test]
    fn a_row_of_the_table_covers_its_requests_and_settings_and_no_others() {
        let table = [Feature {
            name: "new",
            requests: &["clear"],
            settings: &[(ANY, "jail", ANY), ("startd", "readiness", "tcp")],
        }];
        let unmet = |request| {
            Needs::of(&request, &table)
                .unmet(&["old".into()])
                .map(|it| it.1.clone())
        };
        let admin = |action| DaemonRequest::Admin(AdminRequest::new(action, Vec::new()));
        let stage = |group, name, value| {
            DaemonRequest::Repository(RepositoryRequest::Stage(set(group, name, value)))
        };
        assert_eq!(unmet(admin(AdminAction::Clear)).unwrap(), "\"clear\"");
        assert_eq!(unmet(admin(AdminAction::Refresh)), None);
        assert_eq!(unmet(stage("start", "jail", "true")).unwrap(), "start/jail");
        assert_eq!(
            unmet(stage("startd", "readiness", "tcp")).unwrap(),
            "startd/readiness"
        );
        assert_eq!(unmet(stage("startd", "readiness", "notify")), None);
        assert_eq!(
            Needs::of(&admin(AdminAction::Clear), &table).unmet(&["new".into()]),
            None
        );
    }

    /// A client of a zone's daemon that publishes no features, and the names of the requests that it gets.
    fn client_of_released_daemon(root: &Root) -> (Client, Receiver<&'static str>) {
        let (location, (sender, names)) = (Location::system(root), channel());
        let connect = move || {
            let (near, mut far) = UnixStream::pair()?;
            let (location, sender, mut staging) =
                (location.clone(), sender.clone(), Staging::default());
            std::thread::spawn(move || {
                while let Ok(Ok(request)) = wire::read::<DaemonRequest>(&far) {
                    sender.send(request.name()).unwrap();
                    let reply = request.answer_here(&location, &mut staging);
                    let frame =
                        wire::encode(&reply.unwrap_or_else(DaemonReply::Failed), wire::MAX_REPLY);
                    far.write_all(&frame.unwrap()).unwrap();
                }
            });
            Ok(near)
        };
        (Client::through(root, connect), names)
    }

    #[test]
    fn only_a_request_that_needs_a_feature_asks_and_a_refusal_sends_nothing_more() {
        let directory = tempfile::tempdir().unwrap();
        let (mut client, names) = client_of_released_daemon(&Root::new(directory.path()).unwrap());
        client
            .update(set("startd", "duration", "transient"))
            .unwrap();
        client.status(StatusQuery::of(Vec::new())).unwrap();
        assert_eq!(Vec::from_iter(names.try_iter()), ["commit", "status"]);

        let refusal = client
            .update(set("startd", "required_features", "required-features"))
            .unwrap_err();
        assert_eq!(
            refusal.to_string(),
            "startd/required_features needs the feature \"required-features\", which the running \
             svc-startd lacks; reboot the zone to upgrade it."
        );
        assert_eq!(Vec::from_iter(names.try_iter()), ["read"]);
    }
}
