//! Services and instances, with their children in the order of the DTD.

use std::collections::{HashMap, HashSet};

use smf_model::GroupName;
use smf_model::ValueType::{Astring, Boolean, Fmri};
use smf_model::well_known::PERIODIC_RESTARTER;

use super::elements;
use super::remaining::{Remaining, valued};
use super::tag::Tag;
use crate::names::TIMERS;
use crate::xml::dtd::STABILITIES;
use crate::{BundleKind, Declaration, GroupSpec};

/// The element for one service, from the declarations of any of it and its instances.
pub(super) fn service(family: &[&Declaration], kind: BundleKind, version: u32) -> Tag {
    let fmri = family[0].entity.service();
    let unmentioned = Declaration::new(fmri.clone().into());
    let own = family.iter().find(|it| it.entity.instance().is_none());
    let own = own.copied().unwrap_or(&unmentioned);

    let (mut default, mut instances) = (None, Vec::new());
    for declaration in family {
        match declaration
            .entity
            .instance()
            .map(|it| instance(it.name(), declaration, kind))
        {
            Some((tag, true)) => default = Some(tag),
            Some((tag, false)) => instances.push(tag),
            None => {}
        }
    }
    let mut parts = Parts::of(own, kind);
    let general = parts.framework_general();
    let single = general.and_then(|it| it.take_word("single_instance", Boolean, &["true"]));
    let general = parts.framework_general();
    let stability = general.and_then(|it| it.take_word("entity_stability", Astring, STABILITIES));
    let (body, template) = parts.finish();
    Tag::new("service")
        .with("name", fmri.name())
        .with("type", "service")
        .with("version", version.to_string())
        .with_flag("delete", own.delete)
        .holding(default)
        .holding(single.map(|_| Tag::new("single_instance")))
        .holding(body)
        .holding(instances)
        .holding(stability.map(|value| valued("stability", value)))
        .holding(template)
}

/// The element for an instance, and whether that is `create_default_instance`.
fn instance(name: &str, declaration: &Declaration, kind: BundleKind) -> (Tag, bool) {
    let in_profile = kind == BundleKind::Profile;
    let mut parts = Parts::of(declaration, kind);
    let enabled = parts
        .general
        .as_mut()
        .and_then(|(_, rest)| rest.take("enabled", Boolean));
    // A manifest must say, and an instance that is not enabled is disabled.
    let enabled = enabled.or((!in_profile).then_some("false"));
    parts.general_implied = enabled.is_some();
    let complete = (declaration.complete == in_profile).then(|| declaration.complete.to_string());
    let (body, template) = parts.finish();
    let bare = body.is_empty() && template.is_none() && !declaration.delete;
    let short = bare && name == "default" && !in_profile;
    let tag = match short {
        true => Tag::new("create_default_instance"),
        false => Tag::new("instance").with("name", name),
    };
    let tag = tag
        .with_any("enabled", enabled)
        .with_any("complete", complete.as_deref());
    (
        tag.with_flag("delete", declaration.delete)
            .holding(body)
            .holding(template),
        short,
    )
}

/// The groups of an entity that are still to be written.
///
/// `general` and `dependents` are shared out among several elements. What remains of them comes
/// first among the plain groups, since their place in the order does not survive a reading.
struct Parts<'a> {
    declaration: &'a Declaration,
    kind: BundleKind,
    general: Option<(&'a GroupSpec, Remaining<'a>)>,
    /// Whether the reader will make `general` even if it is not spelled out.
    general_implied: bool,
    /// The other top-level groups, or for one that is not declared, a group nested in it.
    others: Vec<(GroupName, &'a GroupSpec)>,
    /// Likewise for the groups in each group.
    nested: HashMap<GroupName, Vec<(GroupName, &'a GroupSpec)>>,
}

impl<'a> Parts<'a> {
    fn of(declaration: &'a Declaration, kind: BundleKind) -> Parts<'a> {
        let general = declaration.group("general").filter(|it| !it.delete);
        let mut parts = Parts {
            declaration,
            kind,
            general: general.map(|group| (group, Remaining::of(group))),
            general_implied: false,
            others: Vec::new(),
            nested: HashMap::new(),
        };
        let mut known: HashSet<_> = declaration
            .groups
            .iter()
            .map(|it| it.name.clone())
            .collect();
        for group in &declaration.groups {
            let mut name = group.name.clone();
            let mut is_new = general.is_none_or(|general| general.name != name);
            while is_new {
                let Some(parent) = name.parent() else {
                    parts.others.push((name, group));
                    break;
                };
                is_new = known.insert(parent.clone());
                parts
                    .nested
                    .entry(parent.clone())
                    .or_default()
                    .push((name, group));
                name = parent;
            }
        }
        parts
    }

    /// What is left of `general`, if elements can stand for its properties.
    fn framework_general(&mut self) -> Option<&mut Remaining<'a>> {
        let (group, rest) = self.general.as_mut()?;
        (group.kind.as_deref() == Some("framework")).then_some(rest)
    }

    /// A top-level group that could be an element of its own.
    fn find(&self, name: &str) -> Option<&'a GroupSpec> {
        self.declaration
            .group(name)
            .filter(|_| !self.nested.contains_key(name))
    }

    /// Takes out the groups that `element` can write.
    fn take(&mut self, mut element: impl FnMut(&'a GroupSpec) -> Option<Tag>) -> Vec<Tag> {
        let mut tags = Vec::new();
        self.others.retain(|(name, group)| {
            let tag = (!self.nested.contains_key(name))
                .then(|| element(group))
                .flatten();
            tag.map(|tag| tags.push(tag)).is_none()
        });
        tags
    }

    /// The children from `restarter` to the last `property_group`, and the template.
    fn finish(mut self) -> (Vec<Tag>, Option<Tag>) {
        let restarter = self
            .framework_general()
            .and_then(|it| it.take("restarter", Fmri));
        let timer = restarter
            .filter(|it| *it == PERIODIC_RESTARTER)
            .and_then(|_| self.timer());
        let (dependents, other_dependents) = self.dependents();
        let template = self.template();

        let restarter = restarter.filter(|_| timer.is_none());
        let mut body = Vec::from_iter(
            restarter.map(|it| Tag::new("restarter").holding([valued("service_fmri", it)])),
        );
        body.extend(self.take(elements::dependency));
        body.extend(dependents);
        body.extend(self.take(elements::method_context));
        body.extend(self.take(elements::logfile_attributes));
        body.extend(self.take(elements::exec_method));
        body.extend(timer);
        body.extend(self.take(elements::notification_parameters));
        if let Some((general, rest)) = self.general.take() {
            body.extend(self.remainder(general, rest, self.general_implied));
        }
        body.extend(other_dependents);
        body.extend(
            self.others
                .iter()
                .map(|(name, group)| self.plain(name, group)),
        );
        (body, template)
    }

    fn timer(&mut self) -> Option<Tag> {
        let start = self.find("start")?;
        let fitting = |timer: (_, &'static str, _)| {
            Some((timer.1, elements::timer(timer, self.find(timer.1)?, start)?))
        };
        let (schedule, tag) = TIMERS.into_iter().find_map(fitting)?;
        self.others
            .retain(|(name, _)| ![schedule, "start"].contains(&name.as_str()));
        Some(tag)
    }

    /// The `dependent` elements, and what remains of the group `dependents`.
    fn dependents(&mut self) -> (Vec<Tag>, Option<Tag>) {
        let Declaration {
            entity, dependents, ..
        } = self.declaration;
        let group = self.declaration.group("dependents");
        let Some(group) = group.filter(|it| it.kind.as_deref() == Some("framework") && !it.delete)
        else {
            return (Vec::new(), None);
        };
        self.others.retain(|(name, _)| *name != group.name);
        let placed: HashMap<_, _> = dependents
            .iter()
            .map(|it| (it.group.name.as_str(), it))
            .collect();
        let (mut tags, mut rest) = (Vec::new(), Remaining::default());
        for property in &group.properties {
            let tag = placed.get(property.name.as_str()).and_then(|dependent| {
                elements::dependent(&dependent.group, entity, property.plain_single(Fmri)?)
            });
            match tag {
                Some(tag) => tags.push(tag),
                None => rest.0.push(property),
            }
        }
        (tags, self.remainder(group, rest, false))
    }

    fn template(&mut self) -> Option<Tag> {
        if self.kind == BundleKind::Profile {
            return None;
        }
        let common_name = self
            .take(|it| elements::translations(it, "common_name"))
            .pop()?;
        let description = self.take(|it| elements::translations(it, "description"));
        let mut earlier = Vec::new();
        let documents = self.take(|it| {
            elements::document(it, &earlier).inspect(|_| earlier.push(it.name.as_str()))
        });
        let documentation =
            Some(Tag::new("documentation").holding(documents)).filter(|it| !it.is_bare());
        Some(
            Tag::new("template")
                .holding([common_name])
                .holding(description)
                .holding(documentation),
        )
    }

    /// What other elements left of a group, unless they say all there is to say of it.
    fn remainder(&self, group: &GroupSpec, rest: Remaining, implied: bool) -> Option<Tag> {
        let said = (implied || rest.0.len() < group.properties.len())
            && rest.0.is_empty()
            && group.kind.as_deref() == Some("framework")
            && !self.nested.contains_key(&group.name);
        (!said).then(|| self.property_group(&group.name, group, rest))
    }

    /// The group `name`, which is `group` itself or an undeclared one around it.
    fn plain(&self, name: &GroupName, group: &GroupSpec) -> Tag {
        match group.name == *name {
            true => self
                .property_group(name, group, Remaining::of(group))
                .with_flag("delete", group.delete),
            false => self.property_group(name, group, Remaining::default()),
        }
    }

    fn property_group(&self, name: &GroupName, group: &GroupSpec, rest: Remaining) -> Tag {
        let nested = self.nested.get(name).into_iter().flatten();
        Tag::new("property_group")
            .with("name", name.raw_leaf())
            .with_any("type", group.kind.as_deref())
            .holding(rest.into_tags())
            .holding(nested.map(|(name, group)| self.plain(name, group)))
    }
}
