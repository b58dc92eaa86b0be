//! The names that `-s` takes: one table for checking values and for `svcbundle help`.

use smf_model::Constraint;
use smf_model::ValueType::{self, Astring, Boolean, Count, Integer, Time};
use sundog_text::closest;

use crate::Error;

/// Which bundles a name belongs to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Scope {
    /// Every one, including profiles and converted units.
    Any,
    /// Any manifest that is described by `-s` alone.
    Manifest,
    /// A service that is started once and then kept running.
    Supervised,
    /// A periodic service; the name is that of a property of its schedule.
    Periodic,
    /// Likewise for a scheduled service.
    Scheduled,
    /// Likewise for either.
    Timed,
}

/// What a value may be.
#[derive(Debug)]
pub(super) enum Form {
    Typed(ValueType),
    Words(&'static [&'static str]),
    Between(i64, i64),
    /// `group:property:type:value`, which may be given many times.
    Property,
}

/// One of the names that svcbundle's `-s` takes.
#[derive(Debug)]
pub struct Setting {
    pub(super) name: &'static str,
    pub(super) scope: Scope,
    pub(super) form: Form,
    help: &'static str,
}

const fn setting(name: &'static str, scope: Scope, form: Form, help: &'static str) -> Setting {
    Setting {
        name,
        scope,
        form,
        help,
    }
}

const TEXT: Form = Form::Typed(Astring);
const MODELS: Form = Form::Words(&["transient", "contract", "daemon", "child", "wait"]);

/// Every setting, in the order of `svcbundle help`.
#[rustfmt::skip]
pub static SETTINGS: &[Setting] = {
    use Form::{Between, Property, Typed, Words};
    use Scope::*;
    &[
        setting("service-name", Any, TEXT,
            "The name of the service, such as site/web.\n\
             It is required, except that a unit's is site/ and the name of its file."),
        setting("instance-name", Any, TEXT, "The name of its instance.\nThe default is `default`."),
        setting("enabled", Any, Typed(Boolean), "Whether the instance is enabled.\nThe default is true."),
        setting("bundle-type", Supervised, Words(&["manifest", "profile"]),
            "Whether to define a service or to customize one.\n\
             The default is manifest. A profile takes only the names, `enabled` and properties."),
        setting("service-property", Any, Property,
            "A property of the service, as group:property:type:value.\n\
             Repeat it for more properties, or for more values of one. A profile may leave the type empty."),
        setting("instance-property", Any, Property,
            "A property of the instance, as group:property:type:value.\n\
             Repeat it for more properties, or for more values of one. A profile may leave the type empty."),
        setting("start-method", Manifest, TEXT,
            "The command that starts the service.\n\
             A manifest needs it, or rc-script. Tokens such as %i are expanded, so write %% for %.\n\
             Several commands need /bin/sh -c '...' around them."),
        setting("stop-method", Supervised, TEXT,
            "The command that stops it.\nThe default is :kill, or :true for a transient service."),
        setting("refresh-method", Supervised, TEXT,
            "The command that has it reread its configuration.\n\
             The default is :true, which does nothing; `:kill -HUP` sends a signal."),
        setting("model", Supervised, MODELS,
            "How the start command behaves.\n\
             transient, the default: it does its work and exits.\n\
             contract or daemon: it exits, and leaves a daemon in the background.\n\
             child or wait: it stays in the foreground."),
        setting("duration", Supervised, MODELS, "Another name for model."),
        setting("user", Manifest, TEXT,
            "The user that the methods run as, by name or number.\n\
             The default is root. They start in that user's home, if there is one."),
        setting("group", Manifest, TEXT, "Their group, by name or number.\nThe default is the user's own."),
        setting("timeout", Manifest, Typed(Count),
            "The seconds that a method may take.\n\
             The default is 60, or for a periodic or scheduled service 0, which is no limit."),
        setting("rc-script", Supervised, TEXT,
            "An init script and its run level, as /etc/init.d/web:2.\n\
             The script is the start and the stop method. The level (S, 1, 2, 3 or 4) picks the\n\
             milestones between which it starts."),
        setting("period", Periodic, Typed(Time), "The seconds between runs; this makes a periodic service."),
        setting("delay", Periodic, Typed(Time), "The seconds before the first run."),
        setting("jitter", Periodic, Typed(Time), "The most seconds by which a run is put off at random."),
        setting("persistent", Periodic, Typed(Boolean), "Whether the timetable is kept over downtime."),
        setting("recover", Timed, Typed(Boolean), "Whether a missed run is made up."),
        setting("interval", Scheduled, Words(&["year", "month", "week", "day", "day_of_month", "hour", "minute"]),
            "The unit of the calendar between runs; this makes a scheduled service.\n\
             Each finer setting, from month to minute, takes lists, ranges and steps."),
        setting("frequency", Scheduled, Typed(Count), "How many intervals lie between runs."),
        setting("timezone", Scheduled, TEXT, "The time zone of the schedule, such as Europe/Oslo."),
        setting("year", Scheduled, Typed(Count), "The year from which intervals are counted."),
        setting("month", Scheduled, TEXT, "The month of a run, by name or number."),
        setting("week_of_year", Scheduled, Between(-53, 53), "The week of a run."),
        setting("weekday_of_month", Scheduled, Between(-5, 5), "Which of a month's days of that name a run is on."),
        setting("day_of_month", Scheduled, Between(-31, 31), "The day of the month of a run."),
        setting("day", Scheduled, TEXT, "The day of the week of a run, by name or number.\nIt may be several, as Mon-Fri or Sat,Sun."),
        setting("hour", Scheduled, Between(-24, 23), "The hour of a run.\nIt may be several, as 3,15 or 9-17."),
        setting("minute", Scheduled, Between(-60, 59), "The minute of a run.\nIt may be several, as 0,30 or */15."),
    ]
};

impl Setting {
    /// The setting called `typed`.
    pub fn find(typed: &str) -> Result<&'static Setting, Error> {
        SETTINGS.iter().find(|it| it.name == typed).ok_or_else(|| {
            Error::Setting(match closest(typed, SETTINGS.iter().map(|it| it.name)) {
                Some(near) => format!("unknown name \"{typed}\"; did you mean \"{near}\"?"),
                None => format!("unknown name \"{typed}\"; `svcbundle help` lists them"),
            })
        })
    }

    /// What comes before the `=`.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// A one-line summary, then optionally a newline and more lines.
    pub fn help(&self) -> &'static str {
        self.help
    }

    /// Every value that it takes, if those are few; otherwise none.
    pub fn choices(&self) -> &'static [&'static str] {
        match self.form {
            Form::Words(words) => words,
            Form::Typed(Boolean) => &["true", "false"],
            _ => &[],
        }
    }

    /// How it is written, as in `hour=-24..23`.
    pub fn synopsis(&self) -> String {
        let values = match self.form {
            Form::Words(_) | Form::Typed(Boolean) => self.choices().join("|"),
            Form::Typed(Astring) => "text".into(),
            Form::Typed(_) => "number".into(),
            Form::Between(min, max) => format!("{min}..{max}"),
            Form::Property => "group:property:type:value".into(),
        };
        format!("{}={values}", self.name)
    }

    /// The type with which `value` is kept.
    pub(super) fn kind(&self, value: &str) -> ValueType {
        match self.form {
            Form::Between(..) if Constraint::is_list(self.name, value) => Astring,
            Form::Typed(kind) => kind,
            Form::Between(..) => Integer,
            Form::Words(_) | Form::Property => Astring,
        }
    }

    /// The canonical text of a value.
    pub(super) fn check(&self, value: &str) -> Result<String, String> {
        let name = self.name;
        let value = self
            .kind(value)
            .parse_strict(value)
            .map_err(|why| format!("{name}: {why}"))?;
        let expected = match self.form {
            _ if value.is_empty() => "a value".into(),
            Form::Words(words) if !words.contains(&&*value) => words.join(", "),
            Form::Between(..) | Form::Typed(Astring) if Constraint::is_list(name, &value) => {
                // With the interval month, `day` is a day of the month.
                let readings = [name, if name == "day" { "day_of_month" } else { name }];
                let mut readings = readings.into_iter().filter_map(Constraint::named);
                if readings.any(|it| it.values(&value).is_some()) {
                    return Ok(value);
                }
                "values in its range, as A,B or A-B or A-B/STEP or */STEP".into()
            }
            Form::Between(min, max) if !value.parse().is_ok_and(|it| (min..=max).contains(&it)) => {
                format!("{min} to {max}")
            }
            Form::Typed(Time) if value.starts_with('-') => "0 or more".into(),
            _ => return Ok(value),
        };
        Err(format!(
            "{name}: illegal value \"{value}\" (expected {expected})"
        ))
    }
}
