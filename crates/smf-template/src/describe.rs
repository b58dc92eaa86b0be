//! The lines that `svccfg describe` adds to a listing.
//!
//! Every line about an entity, a group or a property is indented, since scripts take those at the
//! margin for rows of the listing.

use std::fmt::Display;

use smf_model::{Group, Property};

use crate::pattern::{ValueSet, translation};
use crate::{GroupPattern, PropertyPattern, Templates};

impl Templates {
    /// The lines that come before the first row.
    pub fn describe_entity(&self, verbose: bool) -> Vec<String> {
        let mut lines = Lines::default();
        lines.add(4, "common name: ", self.common_name.as_ref());
        lines.add(
            4,
            "description: ",
            self.description.as_ref().filter(|_| verbose),
        );
        lines.0
    }

    /// The lines under the row of a group.
    pub fn describe_group(&self, group: &Group, verbose: bool) -> Vec<String> {
        let mut lines = Lines::default();
        lines.add(
            4,
            "stability: ",
            group.text("stability").filter(|_| verbose),
        );
        if let Some(pattern) = self.group(&group.name, Some(&group.kind)) {
            if verbose {
                lines.group_heading(4, pattern);
            }
            lines.group(pattern, verbose);
        }
        lines.0
    }

    /// The lines under the row of a property.
    pub fn describe_property(
        &self,
        group: &Group,
        property: &Property,
        verbose: bool,
    ) -> Vec<String> {
        let mut lines = Lines::default();
        if let Some(pattern) = self.property(&group.name, Some(&group.kind), &property.name) {
            lines.add(4, "type: ", pattern.kind().filter(|_| verbose));
            lines.property(pattern, &property.values, verbose);
        }
        lines.0
    }
}

impl GroupPattern {
    /// Its lines in `describe -t`, with those of these patterns for its properties.
    pub fn describe(&self, properties: &[&PropertyPattern], verbose: bool) -> Vec<String> {
        let mut lines = Lines::default();
        lines.group_heading(0, self);
        lines.group(self, verbose);
        for pattern in properties {
            lines.add(2, "name: ", Some(pattern.name()));
            lines.add(2, "type: ", pattern.kind());
            lines.property(pattern, &[], verbose);
        }
        lines.0
    }
}

#[derive(Default)]
struct Lines(Vec<String>);

impl Lines {
    /// Adds `text` behind `label`. Further lines of it lose the indent that they had in the manifest.
    fn add(&mut self, indent: usize, mut label: &str, text: Option<impl Display>) {
        for line in text.map(|it| it.to_string()).unwrap_or_default().lines() {
            let line = format!(
                "{:indent$}{}{}",
                "",
                std::mem::take(&mut label),
                line.trim()
            );
            self.0.push(line.trim_end().to_owned());
        }
    }

    fn group_heading(&mut self, indent: usize, pattern: &GroupPattern) {
        self.add(indent, "name: ", Some(pattern.title()));
        self.add(indent, "type: ", Some(pattern.kind().unwrap_or("*")));
    }

    fn group(&mut self, pattern: &GroupPattern, verbose: bool) {
        let description = translation(&pattern.stored, "description_");
        if !verbose {
            return self.add(4, "", description);
        }
        self.add(4, "required: ", Some(pattern.is_required()));
        self.add(4, "target: ", pattern.stored.text("target"));
        self.add(
            4,
            "common name: ",
            translation(&pattern.stored, "common_name_"),
        );
        self.add(4, "description: ", description);
    }

    fn property(&mut self, pattern: &PropertyPattern, values: &[String], verbose: bool) {
        let prose = |prefix| translation(&pattern.stored, prefix);
        if !verbose {
            return self.add(4, "", prose("description_"));
        }
        self.add(4, "required: ", Some(pattern.is_required()));
        self.add(4, "common name: ", prose("common_name_"));
        self.add(4, "units: ", prose("units_"));
        self.add(4, "", prose("description_"));
        self.add(4, "visibility: ", Some(pattern.visibility()));
        if let Some((min, max)) = pattern.cardinality() {
            let max = if max == u64::MAX {
                "unlimited".to_owned()
            } else {
                max.to_string()
            };
            self.add(4, "minimum number of values: ", Some(min));
            self.add(4, "maximum number of values: ", Some(max));
        }
        let separators = Some(pattern.separators()).filter(|it| !it.is_empty());
        self.add(
            4,
            "internal separators: ",
            separators.map(|it| format!("{it:?}")),
        );
        for value in values {
            self.add(2, "value: ", Some(value));
            self.value_prose(pattern, value);
        }
        self.value_set(
            "value constraints:",
            pattern,
            &pattern.value_set("constraint"),
        );
        self.value_set("value choices:", pattern, &pattern.choice_set());
    }

    fn value_prose(&mut self, pattern: &PropertyPattern, value: &str) {
        self.add(
            4,
            "value common name: ",
            pattern.value_prose(value, "common_name"),
        );
        self.add(
            4,
            "value description: ",
            pattern.value_prose(value, "description"),
        );
    }

    fn value_set(&mut self, heading: &str, pattern: &PropertyPattern, set: &ValueSet) {
        self.add(2, "", Some(heading).filter(|_| !set.is_empty()));
        for name in &set.names {
            self.add(4, "value name: ", Some(name));
            self.value_prose(pattern, name);
        }
        for range in &set.ranges {
            self.add(
                4,
                "range: ",
                Some(format!("{} to {}", range.start(), range.end())),
            );
        }
    }
}
