//! The elements that stand for one kind of group. Each function gives none if the group does not fit.

use smf_model::Entity;
use smf_model::ValueType::{Astring, Boolean, Count, Fmri, Ustring};
use smf_model::notification::{FAULT_SUFFIX, GROUP_TYPE};

use super::remaining::{Remaining, valued};
use super::tag::Tag;
use crate::GroupSpec;
use crate::names::{self, DOCUMENTS};

/// The properties of a group, if it has this type.
fn open<'a>(group: &'a GroupSpec, kind: &str) -> Option<Remaining<'a>> {
    (group.kind.as_deref() == Some(kind) && !group.delete).then(|| Remaining::of(group))
}

/// The properties of a group, if it has this name and type.
fn open_named<'a>(group: &'a GroupSpec, name: &str, kind: &str) -> Option<Remaining<'a>> {
    (group.name.as_str() == name).then(|| open(group, kind))?
}

pub(super) fn dependency(group: &GroupSpec) -> Option<Tag> {
    let mut rest = open(group, "dependency")?;
    let tag = rest.element("dependency", Some(&group.name.raw_leaf()))?;
    let entities = rest.take_with("entities", |it| it.plain(Fmri))?;
    let entities = entities.iter().map(|entity| valued("service_fmri", entity));
    Some(tag.holding(entities).holding(rest.into_tags()))
}

/// `group` is the one that `owner` placed on `target`.
pub(super) fn dependent(group: &GroupSpec, owner: &Entity, target: &str) -> Option<Tag> {
    let mut rest = open(group, "dependency")?;
    let tag = rest.element("dependent", Some(&group.name.raw_leaf()))?;
    rest.take_word("type", Astring, &["service"])?;
    rest.take_word("entities", Fmri, &[owner.as_str()])?;
    rest.take_word("external", Boolean, &["true"])?;
    Some(
        tag.holding([valued("service_fmri", target)])
            .holding(rest.into_tags()),
    )
}

pub(super) fn exec_method(group: &GroupSpec) -> Option<Tag> {
    let mut rest = open(group, "method")?;
    let tag = rest.element("exec_method", Some(&group.name.raw_leaf()))?;
    method_body(tag, rest)
}

/// `timer` is a row of [`names::TIMERS`].
pub(super) fn timer(
    timer: (&str, &str, &str),
    schedule: &GroupSpec,
    start: &GroupSpec,
) -> Option<Tag> {
    let (element, name, kind) = timer;
    let mut times = open_named(schedule, name, kind)?;
    let tag = times.element(element, None)?;
    let mut rest = open(start, "method")?;
    rest.take_word("type", Astring, &["method"])?;
    let tag = times
        .exhausted_by(tag)?
        .with("exec", rest.take("exec", Astring)?)
        .with("timeout_seconds", rest.take("timeout_seconds", Count)?);
    method_body(tag, rest)
}

fn method_body(tag: Tag, mut rest: Remaining) -> Option<Tag> {
    let context = Some(context(&mut rest)?).filter(|context| !context.is_bare());
    Some(tag.holding(context).holding(rest.into_tags()))
}

pub(super) fn method_context(group: &GroupSpec) -> Option<Tag> {
    let mut rest = open_named(group, "method_context", "framework")?;
    let tag = context(&mut rest)?;
    rest.exhausted_by(tag)
}

/// Takes whatever a `method_context` can hold.
fn context(rest: &mut Remaining) -> Option<Tag> {
    let mut tag = rest.element("method_context", None)?;
    let mut profiled = rest.clone();
    if rest.take_word("use_profile", Boolean, &["false"]).is_some() {
        tag = tag.holding(rest.element("method_credential", None));
    } else if profiled
        .take_word("use_profile", Boolean, &["true"])
        .is_some()
        && let Some(profile) = profiled.take("profile", Astring)
    {
        tag = tag.holding([Tag::new("method_profile").with("name", profile)]);
        *rest = profiled;
    }
    Some(tag.holding(rest.take_with("environment", |it| environment(it.plain(Astring)?))))
}

fn environment(settings: &[String]) -> Option<Tag> {
    let variable = |setting: &String| {
        let (name, value) = setting.split_once('=')?;
        names::check_variable(name).ok()?;
        Some(Tag::new("envvar").with("name", name).with("value", value))
    };
    let variables: Vec<Tag> = settings.iter().map(variable).collect::<Option<_>>()?;
    (!variables.is_empty()).then(|| Tag::new("method_environment").holding(variables))
}

pub(super) fn logfile_attributes(group: &GroupSpec) -> Option<Tag> {
    let mut rest = open_named(group, "logfile_attributes", "framework")?;
    let tag = rest.element("logfile_attributes", None)?;
    rest.exhausted_by(tag)
}

pub(super) fn notification_parameters(group: &GroupSpec) -> Option<Tag> {
    let mut rest = open(group, GROUP_TYPE).filter(|rest| !rest.0.is_empty())?;
    let name = group.name.raw_leaf();
    let event = name.strip_suffix(FAULT_SUFFIX).unwrap_or(&name);
    if names::event_groups(event).ok()? != std::slice::from_ref(&group.name) {
        return None;
    }
    let mut tag = Tag::new("notification_parameters").holding([valued("event", event)]);
    while let Some(first) = rest.0.first().copied() {
        let (encoded, _) = first.name.as_str().split_once(',')?;
        let active = rest.take(&format!("{encoded},active"), Boolean)?;
        let prefix = format!("{encoded},");
        let mut mechanism = Tag::new("type")
            .with("name", first.name.raw().split(',').next()?)
            .with("active", active);
        for property in rest
            .0
            .extract_if(.., |it| it.name.as_str().starts_with(&prefix))
        {
            let start = |element| {
                Some(Tag::new(element).with("name", property.name.raw().split_once(',')?.1))
            };
            mechanism = mechanism.holding([match property.plain(Astring)? {
                [value] => start("paramval")?.with("value", value),
                values => {
                    start("parameter")?.holding(values.iter().map(|it| valued("value_node", it)))
                }
            }]);
        }
        tag = tag.holding([mechanism]);
    }
    Some(tag)
}

/// `element` is `common_name` or `description`.
pub(super) fn translations(group: &GroupSpec, element: &str) -> Option<Tag> {
    let rest = open_named(group, &format!("tm_{element}"), "template")
        .filter(|rest| !rest.0.is_empty())?;
    rest.0.iter().try_fold(Tag::new(element), |tag, property| {
        let text = property
            .plain_single(Ustring)
            .filter(|text| *text == text.trim_ascii())?;
        Some(
            tag.holding([Tag::new("loctext")
                .with("xml:lang", property.name.raw())
                .with_text(text)]),
        )
    })
}

/// A child of `documentation`, after those whose groups are called `earlier`.
pub(super) fn document(group: &GroupSpec, earlier: &[&str]) -> Option<Tag> {
    let name = group.name.as_str();
    let (element, prefix, title) = DOCUMENTS
        .iter()
        .find(|(_, prefix, _)| name.starts_with(prefix))?;
    let title = group.property(title)?.values.first()?;
    names::titled_group(prefix, title, |it| earlier.contains(&it))
        .filter(|it| *it == group.name)?;
    let mut rest = open(group, "template")?;
    let tag = rest.element(element, None)?;
    rest.exhausted_by(tag)
}
