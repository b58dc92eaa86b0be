//! Reading the selection and other entities, as the open transaction would leave them.

use smf_model::{Entity, Groups, InstanceFmri, Snapshot};
use smf_repository::{Error, Reading, Setting, View};
use smf_template::Templates;

use super::Interpreter;
use crate::error::Result;
use crate::query::{self, Readings};

impl Interpreter {
    /// Like [`query::read_all`], and notes whether protected values were read.
    pub(crate) fn read_all(
        &mut self,
        entities: &[Entity],
        view: View,
        layers: bool,
    ) -> Result<Readings> {
        let readings = query::read_all(&mut self.client, entities, view, layers)?;
        self.has_read_protected |= query::has_protected_values(&readings);
        Ok(readings)
    }

    pub(crate) fn read(&mut self, entity: &Entity, view: View) -> Result<Reading> {
        let reading = self
            .read_all(std::slice::from_ref(entity), view, true)?
            .remove(entity);
        Ok(reading.unwrap_or_else(|| Err(Error::NoSuchEntity(entity.clone())))?)
    }

    /// Reads the selection in `view`, or else in the selected snapshot.
    pub(crate) fn read_selection(&mut self, view: View) -> Result<Reading> {
        match self.selection.snapshot.clone() {
            Some((name, instance)) => self.read(&instance.into(), View::Snapshot(name)),
            None => self.read(&self.selection.selected()?, view),
        }
    }

    /// The selection's children.
    pub(crate) fn child_entities(&mut self) -> Result<Vec<Entity>> {
        Ok(
            match (self.selection.entity.clone(), &self.selection.snapshot) {
                (None, _) => {
                    let mut entities = self.client.entities(false)?;
                    entities.retain(|entity| entity.instance().is_none());
                    entities
                }
                (Some(Entity::Instance(_)), _) => Vec::new(),
                (Some(_), Some((_, instance))) => vec![instance.clone().into()],
                (Some(service), None) => query::instances(&mut self.client, &service)?,
            },
        )
    }

    /// The snapshots of the selected instance.
    pub(crate) fn snapshots(&mut self) -> Result<Vec<Snapshot>> {
        Ok(self
            .read(&self.selection.instance()?.into(), View::Own)?
            .snapshots)
    }

    pub(crate) fn current_groups(&mut self, instance: &InstanceFmri) -> Option<Groups> {
        Some(
            self.read(&instance.clone().into(), View::Current)
                .ok()?
                .groups,
        )
    }

    /// The patterns that apply to an entity with these composed groups.
    pub(crate) fn templates(&mut self, groups: &Groups) -> Templates {
        Templates::new(groups, |other| self.current_groups(other))
    }

    /// The rows of the selection itself.
    pub(crate) fn own_rows(&mut self) -> Result<Vec<Setting>> {
        let entity = self.selection.selected()?;
        let mut rows = self.read_selection(View::Own)?.settings;
        rows.retain(|row| row.entity == entity);
        Ok(rows)
    }
}
