//! The vocabulary of the service management facility.
//!
//! A *service* has *instances*; both are *entities*, named by FMRIs. An entity has property groups,
//! which may nest and which hold typed properties with any number of values.
//!
//! Names and FMRIs are parsed once into types that hold their canonical spelling, so comparing and
//! printing them is comparing and printing a string. Deserializing checks them again, so bytes from a
//! socket cannot make an invalid one. Nothing here does I/O.

mod constraint;
mod dependency;
mod fmri;
mod group;
mod layer;
mod matching;
mod name;
pub mod notification;
mod path;
mod released;
mod state;
mod token;
mod value;
pub mod well_known;
mod words;

pub use constraint::Constraint;
pub use dependency::{Dependency, Target};
pub use fmri::{Entity, Fmri, FmriError, InstanceFmri, ServiceFmri};
pub use group::{Group, Groups, Property};
pub use layer::{Layer, Snapshot};
pub use matching::{Candidates, MatchError, match_one, match_operand};
pub use name::{GroupName, NameError, PropertyName, base32, percent_decode, percent_encode};
pub use path::{PathTarget, PropertyPath};
#[doc(hidden)]
#[allow(deprecated)]
pub use released::{Cause, State, Token, tokens};
pub use state::{AuxState, Grouping, InstanceState, RestartOn};
pub use token::{ExecToken, PropertyToken, exec_tokens, is_shell_active};
pub use value::{Time, ValueError, ValueType, amount, shell_escape};
pub use words::UnknownWord;
