//! The names of release 0.1.0, for the programs that were written against it.

#![allow(deprecated, missing_docs)]

use std::path::PathBuf;

use crate::{ConfigSession, ConfigSource, Error};

#[doc(hidden)]
#[deprecated = "use `ConfigSession`"]
pub type Session = ConfigSession;

#[deprecated = "use `ConfigSource`"]
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Source {
    Default,
    Blank,
    Template(String),
    Detached(PathBuf),
}

impl From<Source> for ConfigSource {
    fn from(source: Source) -> ConfigSource {
        match source {
            Source::Default => ConfigSource::Default,
            Source::Blank => ConfigSource::Blank,
            Source::Template(name) => ConfigSource::Template(name),
            Source::Detached(zonepath) => ConfigSource::Detached(zonepath),
        }
    }
}

impl ConfigSession {
    #[doc(hidden)]
    #[deprecated = "use `create_from`"]
    pub fn create(&mut self, source: &Source) -> Result<Vec<String>, Error> {
        self.create_from(&source.clone().into())
    }
}

#[cfg(test)]
mod tests {
    use sundog_root::Root;

    use super::*;
    use crate::Store;

    #[test]
    fn a_session_creates_from_each_source() {
        let scratch = tempfile::tempdir().unwrap();
        let detached = r#"<zone brand="sparse"/>"#;
        std::fs::write(scratch.path().join("SUNWdetached.xml"), detached).unwrap();
        let store = Store::new(&Root::new(scratch.path()).unwrap());
        let mut session = Session::open(store, None).unwrap();
        for (source, brand, links) in [
            (Source::Default, "solaris", 1),
            (Source::Blank, "solaris", 0),
            (Source::Template("lx".into()), "lx", 0),
            (Source::Detached(scratch.path().into()), "sparse", 0),
        ] {
            session.create(&source).unwrap();
            let global = session.editor().unwrap().config().global();
            assert_eq!(global.text("brand").unwrap(), brand);
            assert_eq!(global.all("anet").count(), links);
        }
    }
}
