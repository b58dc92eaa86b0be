//! The names of release 0.1.0, for the programs that were written against it.

#![allow(deprecated)]

use crate::CompletionContext;

#[doc(hidden)]
#[deprecated = "use `CompletionContext`"]
pub type Slot = CompletionContext;

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Completer, Offer};

    #[test]
    fn a_completer_may_take_a_slot() {
        let completer: Completer = |slot: &Slot| Ok(Offer::words([&slot.word]));
        let mut slot = Slot::default();
        slot.word.push_str("web");
        assert_eq!(completer(&slot).unwrap(), [Offer::word("web")]);
    }
}
