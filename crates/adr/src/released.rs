//! The names of release 0.1.0, for the programs that were written against it.

#![allow(deprecated)]

use crate::Declaration;

#[doc(hidden)]
#[deprecated = "use `Declaration`"]
pub type Slot = Declaration;

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Base, Doc, Struct, Type};

    #[test]
    fn a_slot_is_a_structs_field() {
        let fields = vec![Slot {
            name: "size".into(),
            doc: Doc::default(),
            kind: Type::Base(Base::ULong),
            nullable: false,
        }];
        let (name, doc) = ("File".into(), Doc::default());
        let Slot { name, .. } = &Struct { name, doc, fields }.fields[0];
        assert_eq!(name, "size");
    }
}
