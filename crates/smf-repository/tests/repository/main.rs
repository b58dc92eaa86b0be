//! The repository through its Rust interface.

mod crowds;
mod daemon;
mod model;
mod security;
mod series;
mod staging;

use std::fs;

use smf_model::{Entity, InstanceFmri, ValueType};
use smf_repository::{Caller, Edit, Error, Location, Mode, Repository};
use sundog_root::Root;
use tempfile::TempDir;

/// A scratch root with its repository open, as the daemon has it.
struct Fixture {
    repository: Repository,
    root: Root,
    _directory: TempDir,
}

impl Fixture {
    fn new() -> Fixture {
        Fixture::open(tempfile::tempdir().unwrap())
    }

    fn open(directory: TempDir) -> Fixture {
        let root = Root::new(directory.path()).unwrap();
        Fixture {
            repository: Repository::open(&Location::system(&root), Mode::Serve).unwrap(),
            root,
            _directory: directory,
        }
    }

    fn reopen(self) -> Fixture {
        drop(self.repository);
        Fixture::open(self._directory)
    }

    /// Writes a bundle of this type that holds `services`.
    fn write(&self, path: &str, kind: &str, services: &str) {
        let text = format!(
            "<!DOCTYPE service_bundle SYSTEM '/usr/share/lib/xml/dtd/service_bundle.dtd.1'>
            <service_bundle type='{kind}' name='test'>{services}</service_bundle>"
        );
        fs::write(self.root.join(path), text).unwrap();
    }

    /// Delivers `site/web:default`, with `body` in its service.
    fn deliver(&mut self, file: &str, body: &str) -> smf_repository::Report {
        let service = format!(
            "<service name='site/web' type='service' version='1'>
            <create_default_instance enabled='false'/>{body}</service>"
        );
        self.write(
            &format!("lib/svc/manifest/site/{file}"),
            "manifest",
            &service,
        );
        self.repository.import_standard_directories().unwrap()
    }

    fn edit(&mut self, entity: &Entity, edit: Edit) -> Result<(), Error> {
        let edits = vec![(entity.clone(), edit)];
        self.repository.edit(Caller::this_process(), "test", edits)
    }
}

fn web() -> InstanceFmri {
    InstanceFmri::fixed("site/web:default")
}

fn set(path: &str, value: &str) -> Edit {
    let (group, name) = path.rsplit_once('/').unwrap();
    Edit::Set {
        group: group.parse().unwrap(),
        name: name.parse().unwrap(),
        kind: Some(ValueType::Astring),
        values: vec![value.to_owned()],
    }
}

fn enable(temporary: bool) -> Edit {
    Edit::Enable {
        enabled: true,
        temporary,
        comment: None,
    }
}

/// A group of astrings.
fn group(name: &str, kind: &str, properties: &[(&str, &str)]) -> String {
    let propval = |(name, value): &(&str, &str)| {
        format!("<propval name='{name}' type='astring' value='{value}'/>")
    };
    let body: String = properties.iter().map(propval).collect();
    format!("<property_group name='{name}' type='{kind}'>{body}</property_group>")
}
