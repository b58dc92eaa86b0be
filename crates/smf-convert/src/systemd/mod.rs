//! Converting a systemd service unit.
//!
//! The converter asks the unit for the directives that it understands. Whatever it never asked for,
//! or could not use, is listed at the end, so nothing can be left out in silence.

mod command;
mod context;
mod file;
mod methods;
mod quantity;
mod reason;
mod relations;

use std::path::Path;

use smf_bundle::BundleKind;
use smf_model::ValueType::Astring;
use smf_model::{Group, Property};

use self::command::Specifiers;
use self::file::{Directive, Unit};
use self::reason::Result;
use crate::builder::ServiceBuilder;
use crate::{Conversion, Error, Settings};

/// Where services that were units are put.
const CATEGORY: &str = "site";

/// The manifest that comes nearest to the service unit at `path`, with its drop-ins. `settings` may
/// name the service, disable it and add properties; those that say how it runs are refused.
pub fn from_systemd_unit(path: &Path, settings: &Settings) -> Result<Conversion, Error> {
    settings
        .refuse_details("--from-unit")
        .map_err(Error::Setting)?;
    let unit = &Unit::read(path)?;
    refuse_other_kinds(unit)?;
    let (prefix, instance) = split_name(&unit.name);
    let service = format!("{CATEGORY}/{prefix}");
    let mut builder = settings
        .builder(
            BundleKind::Manifest,
            Some(&service),
            instance.unwrap_or("default"),
        )
        .map_err(Error::UnusableName)?;
    let specifiers = Specifiers {
        unit: &unit.name,
        prefix,
        instance: builder.fmri.name().to_owned(),
    };
    let converter = Converter { unit, specifiers };
    builder.after_milestone("multi-user")?;
    converter.relations(&mut builder);
    let is_root = converter.context(&mut builder)?;
    converter.methods(&mut builder, is_root)?;
    converter.documentation(&mut builder);
    settings
        .add_properties(&mut builder)
        .map_err(Error::Setting)?;
    let remarks = unit.remarks().collect();
    Ok(Conversion {
        services: vec![builder],
        remarks,
    })
}

fn refuse_other_kinds(unit: &Unit) -> Result<(), Error> {
    let (stem, kind) = unit.name.rsplit_once('.').unwrap_or_default();
    let advice = match kind {
        "timer" => format!(
            "give the command of {stem}.service as -s start-method, with -s period=SECONDS, or with a calendar such as -s interval=day -s hour=3"
        ),
        "socket" | "path" => {
            format!("nothing is started on demand, so convert {stem}.service to run all the time")
        }
        "target" | "mount" | "automount" | "swap" | "slice" | "scope" | "device" => {
            "it has no counterpart".to_owned()
        }
        _ => return Ok(()),
    };
    Err(unit.error(format!(
        "only a service can be converted, and this is a {kind} unit; {advice}"
    )))
}

/// `web@blue.service` is the instance `blue` of `web`.
fn split_name(unit: &str) -> (&str, Option<&str>) {
    let stem = unit.strip_suffix(".service").unwrap_or(unit);
    match stem.split_once('@') {
        Some((prefix, instance)) => (prefix, Some(instance).filter(|it| !it.is_empty())),
        None => (stem, None),
    }
}

struct Converter<'a> {
    unit: &'a Unit,
    specifiers: Specifiers<'a>,
}

impl Converter<'_> {
    /// The value of a directive, with its specifiers replaced.
    fn text(&self, directive: &Directive) -> Result<String> {
        self.specifiers.expand(&directive.value)
    }

    /// The words of a directive that holds a list, with their specifiers replaced.
    fn words(&self, directive: &Directive) -> Result<Vec<String>> {
        command::split(&directive.value)?
            .iter()
            .map(|word| self.specifiers.expand(word))
            .collect()
    }

    /// Offers each word of each directive `key` to `carry`, and notes those that it refuses.
    fn each_word(&self, key: &str, mut carry: impl FnMut(&Directive, &str) -> Result<()>) {
        for directive in self.unit.all(key) {
            for word in directive.attempt(self.words(directive)).unwrap_or_default() {
                directive.attempt_part(&word, carry(directive, &word));
            }
        }
    }

    fn documentation(&self, builder: &mut ServiceBuilder) {
        let description = self
            .unit
            .last("Unit.Description")
            .and_then(|it| it.attempt(self.text(it)));
        builder.set_common_name(
            description
                .as_deref()
                .unwrap_or(builder.fmri.service().name())
                .trim(),
        );
        self.each_word("Unit.Documentation", |_, uri| {
            let page = uri
                .strip_prefix("man:")
                .and_then(|page| page.strip_suffix(')')?.split_once('('));
            let (prefix, title, fields) = match page {
                Some((title, section)) => (
                    "tm_man_",
                    title,
                    vec![
                        ("title", title),
                        ("section", section),
                        ("manpath", ":default"),
                    ],
                ),
                None => (
                    "tm_doc_",
                    "documentation",
                    vec![("name", "documentation"), ("uri", uri)],
                ),
            };
            let properties = fields
                .into_iter()
                .map(|(name, value)| Property::single(name, Astring, value))
                .collect();
            Ok(builder.add_titled_group(prefix, title, |name| Group {
                properties,
                ..Group::new(name, "template")
            })?)
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn convert(text: &str) -> Result<Conversion, Error> {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("web@blue.service");
        std::fs::write(&path, text).unwrap();
        from_systemd_unit(&path, &Settings::default())
    }

    #[test]
    fn a_directive_that_is_left_out_is_a_remark() {
        let conversion = convert("[Service]\nExecStart=/bin/true\nNoSuchKey=1").unwrap();
        assert!(
            conversion
                .instances()
                .map(|it| it.as_str())
                .eq(["svc:/site/web:blue"])
        );
        let [remark] = conversion.remarks() else {
            panic!("{:?}", conversion.remarks());
        };
        assert!(remark.ends_with(".service:3: NoSuchKey=1 is not carried over"));
    }

    #[test]
    fn a_directive_that_cannot_be_left_out_is_an_error_with_its_line() {
        let error = convert("[Service]\nExecStart=/bin/true\nUser=%u").unwrap_err();
        assert!(
            matches!(error, Error::Source { line: Some(3), .. }),
            "{error}"
        );
    }
}
