//! What a caller may ask to have changed.

use serde::{Deserialize, Serialize};
use smf_bundle::Bundle;
use smf_model::{Entity, GroupName, PropertyName, Snapshot, ValueType};

use crate::{Conflict, Item};

/// What one command does. It happens whole or not at all.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Update {
    /// The command, for the history, which anyone may read: `svccfg setprop`. It must hold no
    /// property values.
    pub command: String,
    /// What it does.
    pub operation: Operation,
}

impl Update {
    /// What `command` does.
    pub fn new(command: impl Into<String>, operation: Operation) -> Update {
        Update {
            command: command.into(),
            operation,
        }
    }
}

/// The kinds of [`Update`]. The socket knows a variant by its position, so new ones go last.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Operation {
    /// Edits, in order.
    Edit(Vec<(Entity, Edit)>),
    /// Imports bundles, and refreshes the instances that they change.
    Import {
        /// Bundles for the admin layer. Any fault in one fails the change.
        bundles: Vec<Bundle>,
        /// Files or directories in standard locations, as [`crate::Location::standard_names`] names
        /// them. If there are any, all standard locations are brought up to date, and the faults
        /// of these are reported.
        standard: Vec<String>,
        /// Whether wrong element order and invalid values are errors.
        strict: bool,
    },
}

/// A change to one service or instance, in the admin layer or a non-persistent group. The list is
/// closed: another kind of change is another [`Operation`].
#[derive(Clone, Debug, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the fields are described with their variants")]
pub enum Edit {
    /// Makes the entity.
    Create,
    /// Deletes the entity, or masks it if a standard location delivers it. Running instances need
    /// `force`.
    Delete { force: bool },
    /// Makes an empty group.
    AddGroup {
        name: GroupName,
        kind: String,
        persistent: bool,
    },
    /// Deletes or masks a group, with those nested in it.
    DeleteGroup(GroupName),
    /// Sets a property. A missing group or type is taken from the service or a template;
    /// `general_ovr` and `options_ovr` are made non-persistent.
    Set {
        group: GroupName,
        name: PropertyName,
        kind: Option<ValueType>,
        values: Vec<String>,
    },
    /// Appends a value to a property, making it as [`Edit::Set`] would.
    AddValue {
        group: GroupName,
        name: PropertyName,
        kind: Option<ValueType>,
        value: String,
    },
    /// Removes the values that match a glob.
    DeleteValues {
        group: GroupName,
        name: PropertyName,
        pattern: String,
    },
    /// Deletes or masks a property.
    DeleteProperty(GroupName, PropertyName),
    /// Sets a variable in a group's `environment`, or with no value removes it.
    SetVariable {
        group: GroupName,
        variable: String,
        value: Option<String>,
    },
    /// Enables or disables an instance, in `general` or, if `temporary`, in `general_ovr`. The
    /// persistent form ends a temporary setting. The comment is replaced or removed.
    Enable {
        enabled: bool,
        temporary: bool,
        comment: Option<String>,
    },
    /// Drops the admin layer's values and masks for an item and all that is in it.
    Uncustomize(Item),
    /// Takes the running snapshot of the instance, or of each of the service's.
    Refresh,
    /// Restores the admin layer of an instance and its service, except whether it is enabled.
    Revert(Snapshot),
}

/// What a successful change has to say. Only imports say much.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Report {
    /// How many files were imported or withdrawn.
    pub files: usize,
    /// The faults of files in standard locations. Each such file keeps what it supplied before.
    pub errors: Vec<String>,
    /// What was accepted but deserves a look.
    pub warnings: Vec<String>,
    /// The conflicts of the services that were changed.
    pub conflicts: Vec<Conflict>,
}

impl Report {
    pub(crate) fn extend(&mut self, later: Report) {
        self.files += later.files;
        self.errors.extend(later.errors);
        self.warnings.extend(later.warnings);
        self.conflicts.extend(later.conflicts);
    }
}
