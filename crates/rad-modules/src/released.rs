//! The names of release 0.1.0, for the programs that were written against it.

#![allow(deprecated, missing_docs)]

use std::sync::Arc;

use rad_core::Module;
use sundog_commands::zoneadm::Request;
use sundog_root::Root;
use zone_runtime::Action;

#[doc(hidden)]
#[deprecated = "use `sundog_commands::zoneadm::Request::parse`"]
pub type ReadOptions = fn(&str, &[String]) -> Result<Step, String>;

#[deprecated = "use `sundog_commands::zoneadm::Request`"]
pub enum Step {
    Perform { action: Action, quiet: bool },
    Verify { verbose: bool },
    Describe,
}

#[doc(hidden)]
#[deprecated = "use `built_in`"]
pub fn modules(root: &Root, read_options: ReadOptions) -> Vec<Module> {
    let parse = move |subcommand: &str, words: &[String]| {
        Ok(
            match read_options(subcommand, words).map_err(anyhow::Error::msg)? {
                Step::Perform { action, quiet } => Request::Perform {
                    operation: action.into(),
                    quiet,
                },
                Step::Verify { verbose } => Request::Verify { verbose },
                Step::Describe => Request::Describe,
            },
        )
    };
    crate::with_parser(root, Arc::new(parse))
}

#[cfg(test)]
mod tests {
    use adr::{Value, record};
    use rad_core::{Connection, Fault, Namespace, Peer, Target};
    use zone_config::{ConfigSession, ConfigSource, Store};

    use super::*;

    #[test]
    fn a_zones_options_are_read_by_the_function_given() {
        let scratch = tempfile::tempdir().unwrap();
        let root = Root::new(scratch.path()).unwrap();
        let mut session = ConfigSession::open(Store::new(&root), "web".parse().ok()).unwrap();
        session.create_from(&ConfigSource::Blank).unwrap();
        session.commit().unwrap();
        let read: ReadOptions = |_, words| match words {
            [] => Ok(Step::Describe),
            _ => Err("not those".into()),
        };
        let namespace = Namespace::new(modules(&root, read), Arc::new(|_| {}));
        let peer = Peer::Local(rustix::process::geteuid().as_raw());
        let connection = Arc::new(Connection::new(peer, "rad"));
        let caller = namespace.identify(&connection, None).unwrap();
        let zones = namespace.module("zonemgr", None).unwrap();
        let zones = zones.collection(&caller, "Zone").unwrap();
        let mut web = zones.open(Target::Id(vec!["web".into()])).unwrap();
        let mut verify = |words: &[&str]| {
            let options = Value::from_iter(words.iter().copied());
            web.invoke("verify", &record! { options: options })
        };
        assert!(
            verify(&[])
                .unwrap()
                .field("stdout")
                .text()
                .contains("<zone ")
        );
        let Err(Fault::Object(refusal)) = verify(&["-v"]) else {
            panic!("the options were taken");
        };
        assert_eq!(refusal.field("str").text(), "Argument 'options': not those");
    }
}
