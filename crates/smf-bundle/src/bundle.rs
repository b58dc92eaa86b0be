//! What a bundle says, with no trace of how its XML said it.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use smf_model::{Entity, Group, GroupName, Groups, Property, PropertyName, ValueType};

smf_model::word_enum! {
    /// What a bundle is for.
    pub enum BundleKind: "bundle type" {
        /// Delivers services.
        Manifest = "manifest",
        /// Customizes services, and may leave types out.
        Profile = "profile",
        /// Holds a whole repository.
        Archive = "archive",
    }
}

/// A manifest, a profile or an archive.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Bundle {
    /// What it is for.
    pub kind: BundleKind,
    /// The name that it gives itself.
    pub name: String,
    /// The file that was read, then each that it included.
    pub files: Vec<PathBuf>,
    /// Its services and instances, each once. A service is followed by its instances.
    pub entities: Vec<Declaration>,
}

/// Where something was written. The default stands for nowhere.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Origin {
    /// An index into [`Bundle::files`].
    pub file: u32,
    /// The line, from 1.
    pub line: u32,
}

/// What a bundle says of one service or instance.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Declaration {
    /// Which one.
    pub entity: Entity,
    /// Whether this defines an instance, where a profile as a rule only customizes one.
    pub complete: bool,
    /// Whether the entity is to be deleted.
    pub delete: bool,
    /// Its own groups, each name once. A nested group comes after its parent.
    pub groups: Vec<GroupSpec>,
    /// The dependencies on it that it gives to others. Each is also a property of its group
    /// `dependents`.
    pub dependents: Vec<Dependent>,
    /// Where it starts.
    pub origin: Origin,
}

/// A dependency that one entity places on another.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Dependent {
    /// The entity that comes to depend on the owner. It need not exist.
    pub target: Entity,
    /// The group that it gets.
    pub group: GroupSpec,
}

/// A property group as a bundle gives it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct GroupSpec {
    /// Its name, with those of the groups it is nested in.
    pub name: GroupName,
    /// Its type. Only a profile may leave it out.
    pub kind: Option<String>,
    /// Whether the group is to be deleted.
    pub delete: bool,
    /// Its properties, each name once.
    pub properties: Vec<PropertySpec>,
    /// Where it starts.
    pub origin: Origin,
}

/// A property as a bundle gives it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PropertySpec {
    /// Its name within its group.
    pub name: PropertyName,
    /// Its type. Only a profile may leave it out.
    pub kind: Option<ValueType>,
    /// Its values: canonical if the type is given, else as written, for
    /// [`ValueType::parse_strict`] to check once the type is known.
    pub values: Vec<String>,
    /// Whether it is to replace an administrator's value.
    pub overrides: bool,
    /// Whether the property is to be deleted.
    pub delete: bool,
    /// Where it starts.
    pub origin: Origin,
}

impl Bundle {
    /// Each service's declaration, followed by those of its instances.
    pub fn families(&self) -> impl Iterator<Item = &[Declaration]> {
        (self.entities).chunk_by(|a, b| a.entity.service_str() == b.entity.service_str())
    }

    /// `file:line` of something in it.
    pub fn position(&self, origin: Origin) -> String {
        let file = self.files.get(origin.file as usize);
        let file = file.map_or("<bundle>".into(), |path| path.to_string_lossy());
        format!("{file}:{}", origin.line)
    }
}

impl Declaration {
    /// Mentions an entity and says nothing of it.
    pub fn new(entity: Entity) -> Declaration {
        Declaration {
            entity,
            complete: false,
            delete: false,
            groups: Vec::new(),
            dependents: Vec::new(),
            origin: Origin::default(),
        }
    }

    /// What an export says of an entity that has these groups of its own.
    ///
    /// It leaves out what does not outlast a reboot, and what an import makes by itself: the list
    /// of manifests, the mark of completeness, and dependencies that others placed on the entity.
    /// `on_target` finds the group that one of the entity's own dependents placed.
    pub fn from_groups(
        entity: Entity,
        groups: Groups,
        mut on_target: impl FnMut(&Entity, &GroupName) -> Option<Group>,
    ) -> Declaration {
        let mut declaration = Declaration::new(entity);
        let placed = |property: &Property| {
            let target = property.get()?;
            let group = on_target(&target, &property.name.as_str().parse().ok()?)?.into();
            Some(Dependent { target, group })
        };
        if let Some(dependents) = groups.group("dependents") {
            declaration.dependents = dependents.properties.iter().filter_map(placed).collect();
        }
        let derived = |group: &Group| {
            !group.persistent || group.name.as_str() == "manifestfiles" || group.is_external()
        };
        for mut group in groups.0.into_iter().filter(|group| !derived(group)) {
            if group.name.as_str() == "general" && declaration.entity.instance().is_some() {
                declaration.complete = group.property("complete").is_some();
                group.properties.retain(|it| it.name.as_str() != "complete");
            }
            declaration.groups.push(group.into());
        }
        declaration
    }

    /// The group with this encoded name.
    pub fn group(&self, name: &str) -> Option<&GroupSpec> {
        self.groups.iter().find(|group| group.name.as_str() == name)
    }
}

impl GroupSpec {
    /// The property with this encoded name.
    pub fn property(&self, name: &str) -> Option<&PropertySpec> {
        self.properties
            .iter()
            .find(|property| property.name.as_str() == name)
    }

    /// The group that this makes, unless it is deleted. What has no type of its own takes `kind`,
    /// or for a property what `kind_of` gives, and failing that is left out.
    pub fn typed(
        &self,
        kind: Option<&str>,
        kind_of: impl Fn(&PropertyName) -> Option<ValueType>,
    ) -> Option<Group> {
        let kind = self.kind.as_deref().or(kind).filter(|_| !self.delete)?;
        let typed = |spec: &PropertySpec| {
            Some(Property {
                name: spec.name.clone(),
                kind: spec.kind.or_else(|| kind_of(&spec.name))?,
                values: spec.values.clone(),
            })
        };
        let kept = self.properties.iter().filter(|it| !it.delete);
        Some(Group {
            properties: kept.filter_map(typed).collect(),
            ..Group::new(self.name.clone(), kind)
        })
    }
}

impl From<Group> for GroupSpec {
    fn from(group: Group) -> GroupSpec {
        GroupSpec {
            name: group.name,
            kind: Some(group.kind),
            delete: false,
            properties: group.properties.into_iter().map(Into::into).collect(),
            origin: Origin::default(),
        }
    }
}

impl From<Property> for PropertySpec {
    fn from(property: Property) -> PropertySpec {
        PropertySpec {
            name: property.name,
            kind: Some(property.kind),
            values: property.values,
            overrides: false,
            delete: false,
            origin: Origin::default(),
        }
    }
}
