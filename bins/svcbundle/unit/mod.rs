//! Converting a systemd service unit.
//!
//! The converter asks the unit for the directives that it understands. Whatever it never asked for,
//! or could not use, is listed at the end, so nothing can be left out in silence.

mod command;
mod context;
mod file;
mod methods;
mod quantity;
mod relations;

use anyhow::{Result, anyhow, bail};
use smf_bundle::BundleKind;
use smf_model::ValueType::Astring;
use smf_model::{Group, Property};

use self::command::Specifiers;
use self::file::Directive;
pub(crate) use self::file::Unit;
use crate::plan::Plan;
use crate::settings::Settings;

/// Where services that were units are put.
const CATEGORY: &str = "site";

/// The manifest that comes nearest to a unit.
pub(crate) fn convert(unit: &Unit, settings: &Settings) -> Result<Plan> {
    refuse_other_kinds(unit)?;
    let (prefix, instance) = split_name(&unit.name);
    let plan = settings.begin(
        BundleKind::Manifest,
        Some(&format!("{CATEGORY}/{prefix}")),
        instance.unwrap_or("default"),
    );
    let mut plan =
        plan.map_err(|why| anyhow!("{why}; choose one with -s service-name or -s instance-name"))?;
    let specifiers = Specifiers {
        unit: &unit.name,
        prefix,
        instance: plan.fmri.name().to_owned(),
    };
    let converter = Converter { unit, specifiers };
    plan.after_milestone("multi-user")?;
    converter.relations(&mut plan);
    let is_root = converter.context(&mut plan)?;
    converter.methods(&mut plan, is_root)?;
    converter.documentation(&mut plan);
    settings
        .add_properties(&mut plan)
        .map_err(sundog_cli::UsageError)?;
    Ok(plan)
}

fn refuse_other_kinds(unit: &Unit) -> Result<()> {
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
    let file = unit.path.display();
    bail!("{file}: only a service can be converted, and this is a {kind} unit; {advice}")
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

    fn documentation(&self, plan: &mut Plan) {
        let description = self
            .unit
            .last("Unit.Description")
            .and_then(|it| it.attempt(self.text(it)));
        plan.common_name(
            description
                .as_deref()
                .unwrap_or(plan.fmri.service().name())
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
            plan.titled(prefix, title, |name| Group {
                properties,
                ..Group::new(name, "template")
            })
        });
    }
}
