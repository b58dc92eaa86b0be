//! The names of release 0.1.0, for the programs that were written against it.

#![allow(deprecated)]

use crate::{Context, Location};

#[doc(hidden)]
#[deprecated = "use `Location`"]
pub type Place<'a> = Location<'a>;

impl<'a> Context<'a> {
    #[doc(hidden)]
    #[deprecated = "use `Context::location`"]
    pub fn place(&self) -> Option<Place<'a>> {
        self.location()
    }
}

#[cfg(test)]
mod tests {
    use sundog_cli::Console;

    use super::*;
    use crate::Input;

    #[test]
    fn a_context_tells_its_place() {
        let place = Place {
            file: Some("web.cfg"),
            line: 3,
        };
        let console = &mut Console::capturing("test");
        let input = Input::Script(place);
        assert_eq!(Context { console, input }.place(), Some(place));
    }
}
