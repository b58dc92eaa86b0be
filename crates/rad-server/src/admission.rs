//! The limits on connections.

use std::sync::{Arc, Mutex};

use rad_core::{Origin, lock};

const MAX_CONNECTIONS: usize = 256;
const MAX_PER_ORIGIN: usize = 64;

/// The origin of each connection that is held.
#[derive(Clone, Default)]
pub(crate) struct Admission(Arc<Mutex<Vec<Origin>>>);

/// Counts one connection against the limits, until it is dropped.
pub(crate) struct Permit(Admission, Origin);

impl Admission {
    pub(crate) fn admit(&self, origin: Origin) -> Option<Permit> {
        let mut held = lock(&self.0);
        let theirs = held.iter().filter(|it| **it == origin).count();
        // Others cannot lock out the local root by filling the limit.
        let has_room = held.len() < MAX_CONNECTIONS || origin == Origin::User(0);
        (has_room && theirs < MAX_PER_ORIGIN).then(|| {
            held.push(origin);
            Permit(self.clone(), origin)
        })
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        let mut held = lock(&self.0.0);
        if let Some(index) = held.iter().position(|it| *it == self.1) {
            held.swap_remove(index);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn root_is_admitted_beyond_the_limit() {
        let admission = Admission::default();
        let users = (1..10).flat_map(|uid| [Origin::User(uid); 100]);
        let mut permits = Vec::from_iter(users.filter_map(|it| admission.admit(it)));
        assert_eq!(permits.len(), MAX_CONNECTIONS);
        assert!(admission.admit(Origin::User(0)).is_some());
        permits.pop();
        assert!(admission.admit(Origin::User(1)).is_none());
        assert!(admission.admit(Origin::User(9)).is_some());
    }
}
