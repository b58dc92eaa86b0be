//! Which groups a `template` stands for.

use smf_model::ValueType::{Astring, Count, Ustring};
use smf_model::{GroupName, base32};

use super::Result;
use super::element::{Element, value_of};
use super::groups::{Builder, GroupId};
use crate::BundleKind;
use crate::names::{self, DOCUMENTS};

const PATTERN_PREFIX: &str = "tm_pgpat";

impl Builder<'_> {
    pub(super) fn template(&mut self, template: &Element) -> Result<()> {
        if self.kind == BundleKind::Profile {
            return Err(self
                .sources
                .error(template.position, "a profile may not hold a <template>"));
        }
        for child in &template.children {
            match child.name {
                "documentation" => child.children.iter().try_for_each(|it| self.document(it))?,
                "pg_pattern" => self.group_pattern(child, None)?,
                name => {
                    let name =
                        self.check(child.position, GroupName::from_raw(&format!("tm_{name}")))?;
                    let group = self.group(name, Some("template"), child)?;
                    self.translations(group, "", child)?;
                }
            }
        }
        Ok(())
    }

    /// Makes a group called `wanted`, or as near to that as is free.
    fn fresh_group(&mut self, wanted: String, kind: &str, element: &Element) -> Result<GroupId> {
        for name in names::alternatives(wanted) {
            let name = self.check(element.position, GroupName::from_raw(&name))?;
            if !self.has_group(&name) {
                return self.group(name, Some(kind), element);
            }
        }
        let fault = format!("too many <{}> elements have this name", element.name);
        Err(self.sources.error(element.position, fault))
    }

    fn document(&mut self, element: &Element) -> Result<()> {
        for (_, prefix, title) in DOCUMENTS.iter().filter(|(name, ..)| *name == element.name) {
            let wanted = format!(
                "{prefix}{}",
                names::from_title(&element.required(title).value)
            );
            let group = self.fresh_group(wanted, "template", element)?;
            self.store_attributes(group, element)?;
        }
        Ok(())
    }

    /// Sets `<prefix><locale>` for each `loctext` in `element`.
    fn translations(&mut self, group: GroupId, prefix: &str, element: &Element) -> Result<()> {
        element.children.iter().try_for_each(|text| {
            let name = format!("{prefix}{}", text.required("xml:lang").value);
            self.set(
                group,
                &name,
                Ustring,
                (text.text.trim_ascii(), text.position),
            )
        })
    }

    /// Stores the common name, description and units of a pattern or a value.
    fn prose(&mut self, group: GroupId, prefix: &str, element: &Element) -> Result<()> {
        let is_prose =
            |child: &&Element| matches!(child.name, "common_name" | "description" | "units");
        let mut prose = element.children.iter().filter(is_prose);
        prose.try_for_each(|child| {
            self.translations(group, &format!("{prefix}{}_", child.name), child)
        })
    }

    fn group_pattern(&mut self, element: &Element, parent: Option<&str>) -> Result<()> {
        let given = |name| element.attribute(name).filter(|it| !it.value.is_empty());
        let wanted = match (given("name"), given("type")) {
            (Some(name), Some(_)) => format!("{PATTERN_PREFIX}nt_{}", name.value),
            (Some(name), None) => format!("{PATTERN_PREFIX}n_{}", name.value),
            (None, Some(kind)) => format!("{PATTERN_PREFIX}t_{}", kind.value),
            (None, None) => format!("{PATTERN_PREFIX}_"),
        };
        let group = self.fresh_group(wanted, "template_pg_pattern", element)?;
        for attribute in ["name", "type"].into_iter().filter_map(given) {
            self.set(group, attribute.rule.name, Astring, attribute.located())?;
        }
        self.store_attributes(group, element)?;
        if let Some(parent) = parent {
            self.set(group, "pg_pattern", Astring, (parent, element.position))?;
        }
        self.prose(group, "", element)?;
        let name = self.spec(group).name.raw_leaf().into_owned();
        element
            .children
            .iter()
            .try_for_each(|child| match child.name {
                "prop_pattern" => self.property_pattern(child, &name),
                "pg_pattern" => self.group_pattern(child, Some(&name)),
                _ => Ok(()),
            })
    }

    fn property_pattern(&mut self, element: &Element, parent: &str) -> Result<()> {
        let stem = parent.strip_prefix(PATTERN_PREFIX).unwrap_or(parent);
        let wanted = format!("tm_proppat_{stem}_{}", element.required("name").value);
        let group = self.fresh_group(wanted, "template_prop_pattern", element)?;
        self.store_attributes(group, element)?;
        self.set(group, "pg_pattern", Astring, (parent, element.position))?;
        self.prose(group, "", element)?;
        element
            .children
            .iter()
            .try_for_each(|child| match child.name {
                "visibility" => self.set(group, "visibility", Astring, value_of(child)),
                "cardinality" => {
                    self.set(
                        group,
                        "cardinality_min",
                        Count,
                        child.required("min").located(),
                    )?;
                    self.set(
                        group,
                        "cardinality_max",
                        Count,
                        child.required("max").located(),
                    )
                }
                "internal_separators" => self.set(
                    group,
                    "internal_separators",
                    Astring,
                    (&child.text, child.position),
                ),
                "values" => self.value_set(group, "values", child),
                "constraints" => self.value_set(group, "constraint", child),
                "choices" => self.value_set(group, "choices", child),
                _ => Ok(()),
            })
    }

    /// Stores the named values, ranges and inclusions of `values`, `constraints` or `choices`.
    fn value_set(&mut self, group: GroupId, prefix: &str, element: &Element) -> Result<()> {
        for (child, suffix) in [
            ("value", "name"),
            ("range", "range"),
            ("include_values", "include_values"),
        ] {
            let entries = element
                .all(child)
                .map(|it| Ok((self.set_entry(it)?, it.position)));
            let entries = entries.collect::<Result<Vec<_>>>()?;
            if !entries.is_empty() {
                let values = entries
                    .iter()
                    .map(|(text, position)| (text.as_str(), *position));
                self.set_all(
                    group,
                    (&format!("{prefix}_{suffix}"), element.position),
                    Astring,
                    values,
                )?;
            }
        }
        element.all("value").try_for_each(|value| {
            self.prose(
                group,
                &format!("value_{}_", base32(&value.required("name").value)),
                value,
            )
        })
    }

    fn set_entry(&self, entry: &Element) -> Result<String> {
        let bound = |name| {
            let (text, position) = entry.required(name).located();
            let bound = text.trim_ascii().parse::<i128>();
            self.check(
                position,
                bound.map_err(|_| {
                    format!("the {name} of a range is a whole number, not \"{text}\"")
                }),
            )
        };
        match entry.name {
            "range" => Ok(format!("{},{}", bound("min")?, bound("max")?)),
            "value" => Ok(entry.required("name").value.clone()),
            _ => Ok(entry.required("type").value.clone()),
        }
    }
}
