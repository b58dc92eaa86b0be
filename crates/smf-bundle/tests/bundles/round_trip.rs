//! Whatever an administrator makes of the groups, they can be written and read back.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use smf_bundle::{Bundle, BundleKind, GroupSpec, write};
use smf_model::{Group, Property, ValueType};

use crate::{listing, parse};

/// One change to the groups of an entity, which the indexes pick.
#[derive(Clone, Debug)]
enum Edit {
    RemoveGroup,
    RenameGroup(&'static str),
    Retype(&'static str),
    Nest,
    MoveFirst,
    RemoveProperty,
    RenameProperty(&'static str),
    SetValues(ValueType, Vec<String>),
    AddProperty,
}

fn edit() -> impl Strategy<Value = Edit> {
    let groups = [
        "general",
        "dependents",
        "method_context",
        "start",
        "periodic",
        "tm_common_name",
        "tm_man_web_conf",
        "online",
        "a.b,fmnotify",
    ];
    let kinds = [
        "framework",
        "method",
        "dependency",
        "template",
        "notify_params",
        "<'\">",
    ];
    let properties = [
        "enabled",
        "stability",
        "use_profile",
        "environment",
        "user",
        "restarter",
        "smtp,active",
        ",",
        "x,y,z",
    ];
    let text = prop_oneof![
        "[ \t\r\n&<>'\"=\\]a\u{85}\u{e9}\u{2028}]{0,6}",
        "Stable|method|SMF_A=1|A=1"
    ];
    let strings = (
        select(vec![ValueType::Astring, ValueType::Ustring]),
        prop::collection::vec(text, 0..3),
    );
    prop_oneof![
        Just(Edit::RemoveGroup),
        select(groups.to_vec()).prop_map(Edit::RenameGroup),
        select(kinds.to_vec()).prop_map(Edit::Retype),
        Just(Edit::Nest),
        Just(Edit::MoveFirst),
        Just(Edit::RemoveProperty),
        select(properties.to_vec()).prop_map(Edit::RenameProperty),
        strings.prop_map(|(kind, values)| Edit::SetValues(kind, values)),
        Just(Edit::AddProperty),
    ]
}

fn apply(groups: &mut Vec<GroupSpec>, edit: Edit, group: Index, property: Index) {
    if groups.is_empty() {
        return;
    }
    let at = group.index(groups.len());
    let mut group = groups[at].typed(None, |_| None).unwrap();
    let is_free = |name: &str| groups.iter().all(|it| it.name.as_str() != name);
    let has_nested = groups
        .iter()
        .any(|it| it.name.parent().as_ref() == Some(&group.name));
    let picked = (!group.properties.is_empty()).then(|| property.index(group.properties.len()));
    match (edit, picked) {
        (Edit::RemoveGroup, _) if !has_nested => return drop(groups.remove(at)),
        (Edit::MoveFirst, _) if group.name.parent().is_none() => {
            return groups[..=at].rotate_right(1);
        }
        (Edit::Nest, _) if is_free(&format!("{}/n", group.name)) => {
            return groups.push(Group::new(group.name.child("n").unwrap(), group.kind).into());
        }
        (Edit::RenameGroup(name), _) if is_free(name) && !has_nested => {
            group.name = name.parse().unwrap()
        }
        (Edit::Retype(kind), _) => group.kind = kind.into(),
        (Edit::AddProperty, _) => group.set(Property::single("extra", ValueType::Count, 1)),
        (Edit::RemoveProperty, Some(index)) => drop(group.properties.remove(index)),
        (Edit::RenameProperty(name), Some(index)) => {
            let property = group.properties.remove(index);
            group.set(Property {
                name: name.parse().unwrap(),
                ..property
            });
        }
        (Edit::SetValues(kind, values), Some(index)) => {
            let name = group.properties[index].name.clone();
            group.set(Property { name, kind, values });
        }
        _ => {}
    }
    groups[at] = group.into();
}

/// The groups in a fixed order, less what a manifest cannot help adding: that an instance is disabled.
fn configuration(mut bundle: Bundle) -> String {
    bundle.entities.sort_by_key(|it| it.entity.clone());
    for declaration in &mut bundle.entities {
        declaration.dependents.clear();
        for group in &mut declaration.groups {
            group
                .properties
                .retain(|it| it.name.as_str() != "enabled" || it.values != ["false"]);
            group.properties.sort_by_key(|it| it.name.clone());
        }
        declaration
            .groups
            .retain(|it| crate::row(it) != "general (framework)");
        declaration.groups.sort_by_key(|it| it.name.clone());
    }
    let counts =
        |group: &GroupSpec| Vec::from_iter(group.properties.iter().map(|it| it.values.len()));
    let groups = bundle.entities.iter().flat_map(|it| &it.groups);
    format!(
        "{}\n{:?}",
        listing(&bundle),
        Vec::from_iter(groups.map(counts))
    )
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn edited_groups_read_back_and_are_written_alike(
        kind in select(BundleKind::ALL),
        edits in prop::collection::vec((edit(), any::<[Index; 3]>()), 0..30),
    ) {
        let mut bundle = Bundle { kind, ..parse(include_str!("everything.xml")).unwrap().bundle };
        for (edit, [entity, group, property]) in edits {
            // The service has most of the groups, so it gets most of the edits.
            let entity = entity.index(8).saturating_sub(4);
            apply(&mut bundle.entities[entity].groups, edit, group, property);
        }
        let text = write(&bundle);
        let loaded = parse(&text).unwrap_or_else(|error| panic!("{error}\n{text}"));
        prop_assert_eq!(loaded.warnings, []);
        prop_assert_eq!(write(&loaded.bundle), text);
        prop_assert_eq!(configuration(loaded.bundle), configuration(bundle));
    }
}
