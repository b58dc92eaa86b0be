//! Which notification parameters apply to an instance.

use smf_model::notification::{GROUP_TYPE, is_fault, not_replaced};
use smf_model::well_known::GLOBAL;
use smf_model::{Entity, Group, InstanceFmri};
use smf_repository::View;

use crate::{Client, Error};

impl Client {
    /// The group of each event that applies to an instance, with the entity on which it is set:
    /// the instance's and its service's, and then the system-wide ones that those do not replace.
    /// With no instance, all the system-wide ones.
    pub fn notification_parameters(
        &mut self,
        fmri: Option<&InstanceFmri>,
    ) -> Result<Vec<(Group, Entity)>, Error> {
        let global = Entity::from(InstanceFmri::fixed(GLOBAL));
        let system_wide = self.groups(&global, View::Current)?;
        let system_wide = system_wide.of_kind(GROUP_TYPE);
        let Some(entity) = fmri.cloned().map(Entity::from) else {
            return Ok(system_wide
                .map(|group| (group.clone(), global.clone()))
                .collect());
        };
        let composed = self.groups(&entity, View::Current)?;
        let own = self.groups(&entity, View::Own)?;
        let set = composed.of_kind(GROUP_TYPE).map(|group| {
            let source = match own.group(group.name.as_str()) {
                Some(_) => entity.clone(),
                None => entity.service().into(),
            };
            (group.clone(), source)
        });
        let inherited = system_wide
            .filter(|group| !is_fault(&group.name))
            .filter_map(|group| Some((not_replaced(group, &composed)?, global.clone())));
        Ok(set.chain(inherited).collect())
    }
}
