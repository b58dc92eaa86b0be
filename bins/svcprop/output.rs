//! The lines that are printed.

use std::borrow::Cow;
use std::fmt::Display;

use clap::ArgMatches;
use serde_json::Value;
use smf_model::{
    Entity, Group, Layer, PathTarget, Property, PropertyPath, UnknownWord, shell_escape,
};
use smf_repository::{Item, Reading, Setting};
use sundog_cli::{Console, FAILURE};

/// Which versions of a property `-l` asks for.
enum Versions {
    All,
    Current,
    In(Layer),
}

/// Prints what was asked for, and remembers whether any of it was missing.
pub(crate) struct Printer<'a> {
    console: &'a mut Console,
    /// Whether a property is named by its FMRI.
    pub(crate) fmris: bool,
    types: bool,
    templates: bool,
    raw: bool,
    quiet: bool,
    verbose: bool,
    kinds: Vec<&'a String>,
    versions: Vec<Versions>,
    /// With `--json`, what is to be printed at the end.
    objects: Option<Vec<Value>>,
    status: u8,
}

impl<'a> Printer<'a> {
    pub(crate) fn new(
        arguments: &'a ArgMatches,
        console: &'a mut Console,
    ) -> Result<Printer<'a>, UnknownWord> {
        let strings = |id| arguments.get_many::<String>(id).into_iter().flatten();
        let versions = strings("layer").map(|word| match word.as_str() {
            "all" => Ok(Versions::All),
            "current" => Ok(Versions::Current),
            layer => layer.parse().map(Versions::In),
        });
        Ok(Printer {
            console,
            fmris: arguments.get_flag("fmris"),
            types: arguments.get_flag("types"),
            templates: arguments.get_flag("all"),
            raw: arguments.get_flag("raw"),
            quiet: arguments.get_flag("quiet"),
            verbose: arguments.get_flag("verbose"),
            kinds: strings("kind").collect(),
            versions: versions.collect::<Result<_, _>>()?,
            objects: arguments.get_flag("json").then(Vec::new),
            status: 0,
        })
    }

    /// Gives the exit status.
    pub(crate) fn finish(self) -> u8 {
        if let Some(objects) = self.objects {
            self.console.text(&smf_json::document(objects));
        }
        self.status
    }

    pub(crate) fn missing(&mut self, message: impl Display) {
        self.mistyped(message, || None);
    }

    /// Like [`Printer::missing`], with a guess at what was meant for a reader at a terminal.
    pub(crate) fn mistyped(
        &mut self,
        message: impl Display,
        guess: impl FnOnce() -> Option<String>,
    ) {
        self.status = FAILURE;
        if !self.quiet || self.verbose {
            self.console.warn(message);
            self.console.suggest(guess);
        }
    }

    /// Prints what `paths` lead to, or everything if there are none.
    pub(crate) fn entity(&mut self, entity: &Entity, reading: &Reading, paths: &[PropertyPath]) {
        if paths.is_empty() {
            let with_templates = self.templates || !self.kinds.is_empty();
            let shown =
                |group: &&Group| with_templates || !smf_template::is_template_type(&group.kind);
            self.groups(entity, reading, reading.groups.0.iter().filter(shown));
        }
        for path in paths {
            match path.find(entity, &reading.groups) {
                Err(message) => self.mistyped(message, || path.closest(&reading.groups)),
                Ok(PathTarget::Groups(groups)) => self.groups(entity, reading, groups),
                Ok(PathTarget::Property(group, property))
                    if reading.withholds(&Item::of(group, property)) =>
                {
                    self.missing(format_args!(
                        "{entity}/:properties/{}/{}: Permission denied.",
                        group.name, property.name
                    ));
                }
                Ok(PathTarget::Property(group, property)) => {
                    self.property(entity, reading, group, property, true)
                }
            }
        }
    }

    fn groups<'g>(
        &mut self,
        entity: &Entity,
        reading: &Reading,
        groups: impl IntoIterator<Item = &'g Group>,
    ) {
        for group in groups {
            for property in &group.properties {
                self.property(entity, reading, group, property, false);
            }
        }
    }

    /// A property that was asked for `by_name` is shown by its values alone, unless an option adds to them.
    fn property(
        &mut self,
        entity: &Entity,
        reading: &Reading,
        group: &Group,
        property: &Property,
        by_name: bool,
    ) {
        if self.quiet || !(self.kinds.is_empty() || self.kinds.contains(&&group.kind)) {
            return;
        }
        if let Some(mut objects) = self.objects.take() {
            objects.extend(self.json(entity, reading, &Item::of(group, property), property));
            self.objects = Some(objects);
            return;
        }
        let name = match self.fmris {
            true => format!("{entity}/:properties/{}/{}", group.name, property.name),
            false => format!("{}/{}", group.name, property.name),
        };
        if !self.versions.is_empty() {
            for Setting { content, .. } in
                self.settings(entity, reading, &Item::of(group, property))
            {
                let layer = content.layer.map_or("<none>", Layer::as_str);
                let values = self.joined(content.values.as_deref().unwrap_or_default());
                self.console
                    .line(format_args!("{name} {} {layer} {values}", content.kind));
            }
        } else if !by_name || self.types || self.fmris {
            self.console.line(format_args!(
                "{name} {} {}",
                property.kind,
                self.joined(&property.values)
            ));
        } else if self.raw {
            property
                .values
                .iter()
                .for_each(|value| self.console.line(value));
        } else {
            self.console.line(self.joined(&property.values));
        }
    }

    fn json(
        &self,
        entity: &Entity,
        reading: &Reading,
        item: &Item,
        property: &Property,
    ) -> Vec<Value> {
        if !self.versions.is_empty() {
            let settings = self.settings(entity, reading, item).into_iter();
            return settings.map(smf_json::setting).collect();
        }
        let values = (!reading.withholds(item)).then_some(&property.values[..]);
        vec![smf_json::joined(
            smf_json::name(entity, item),
            smf_json::values(property.kind, values),
        )]
    }

    /// The wanted versions of a property.
    fn settings<'r>(&self, entity: &Entity, reading: &'r Reading, item: &Item) -> Vec<&'r Setting> {
        let mut rows = reading.versions(entity, item);
        rows.retain(|row| {
            self.versions.iter().any(|versions| match versions {
                Versions::All => true,
                Versions::Current => row.effective,
                Versions::In(layer) => row.content.layer == Some(*layer),
            })
        });
        rows
    }

    fn joined(&self, values: &[String]) -> String {
        let shown = values.iter().map(|value| match value.as_str() {
            value if self.raw => Cow::Borrowed(value),
            "" => Cow::Borrowed("\"\""),
            value => shell_escape(value),
        });
        Vec::from_iter(shown).join(" ")
    }
}
