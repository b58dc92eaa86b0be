//! The names that `-s` takes: one table for checking values and for `svcbundle help`.

use smf_model::ValueType::{self, Astring, Boolean, Count, Integer, Time};
use sundog_cli::{CompletionContext, Offer};
use sundog_text::closest;

/// Which bundles a name belongs to.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scope {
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
pub(crate) enum Form {
    Typed(ValueType),
    Words(&'static [&'static str]),
    Between(i64, i64),
    /// `group:property:type:value`, which may be given many times.
    Property,
}

pub(crate) struct Name {
    pub(crate) name: &'static str,
    pub(crate) scope: Scope,
    pub(crate) form: Form,
    pub(crate) help: &'static str,
}

const fn name(name: &'static str, scope: Scope, form: Form, help: &'static str) -> Name {
    Name {
        name,
        scope,
        form,
        help,
    }
}

const TEXT: Form = Form::Typed(Astring);
const MODELS: Form = Form::Words(&["transient", "contract", "daemon", "child", "wait"]);

#[rustfmt::skip]
pub(crate) static NAMES: &[Name] = {
    use Form::{Between, Property, Typed, Words};
    use Scope::*;
    &[
        name("service-name", Any, TEXT,
            "The name of the service, such as site/web.\n\
             It is required, except that a unit's is site/ and the name of its file."),
        name("instance-name", Any, TEXT, "The name of its instance.\nThe default is `default`."),
        name("enabled", Any, Typed(Boolean), "Whether the instance is enabled.\nThe default is true."),
        name("bundle-type", Supervised, Words(&["manifest", "profile"]),
            "Whether to define a service or to customize one.\n\
             The default is manifest. A profile takes only the names, `enabled` and properties."),
        name("service-property", Any, Property,
            "A property of the service, as group:property:type:value.\n\
             Repeat it for more properties, or for more values of one. A profile may leave the type empty."),
        name("instance-property", Any, Property,
            "A property of the instance, as group:property:type:value.\n\
             Repeat it for more properties, or for more values of one. A profile may leave the type empty."),
        name("start-method", Manifest, TEXT,
            "The command that starts the service.\n\
             A manifest needs it, or rc-script. Tokens such as %i are expanded, so write %% for %.\n\
             Several commands need /bin/sh -c '...' around them."),
        name("stop-method", Supervised, TEXT,
            "The command that stops it.\nThe default is :kill, or :true for a transient service."),
        name("refresh-method", Supervised, TEXT,
            "The command that has it reread its configuration.\n\
             The default is :true, which does nothing; `:kill -HUP` sends a signal."),
        name("model", Supervised, MODELS,
            "How the start command behaves.\n\
             transient, the default: it does its work and exits.\n\
             contract or daemon: it exits, and leaves a daemon in the background.\n\
             child or wait: it stays in the foreground."),
        name("duration", Supervised, MODELS, "Another name for model."),
        name("user", Manifest, TEXT,
            "The user that the methods run as, by name or number.\n\
             The default is root. They start in that user's home, if there is one."),
        name("group", Manifest, TEXT, "Their group, by name or number.\nThe default is the user's own."),
        name("timeout", Manifest, Typed(Count),
            "The seconds that a method may take.\n\
             The default is 60, or for a periodic or scheduled service 0, which is no limit."),
        name("rc-script", Supervised, TEXT,
            "An init script and its run level, as /etc/init.d/web:2.\n\
             The script is the start and the stop method. The level (S, 1, 2, 3 or 4) picks the\n\
             milestones between which it starts."),
        name("period", Periodic, Typed(Time), "The seconds between runs; this makes a periodic service."),
        name("delay", Periodic, Typed(Time), "The seconds before the first run."),
        name("jitter", Periodic, Typed(Time), "The most seconds by which a run is put off at random."),
        name("persistent", Periodic, Typed(Boolean), "Whether the timetable is kept over downtime."),
        name("recover", Timed, Typed(Boolean), "Whether a missed run is made up."),
        name("interval", Scheduled, Words(&["year", "month", "week", "day", "day_of_month", "hour", "minute"]),
            "The unit of the calendar between runs; this makes a scheduled service."),
        name("frequency", Scheduled, Typed(Count), "How many intervals lie between runs."),
        name("timezone", Scheduled, TEXT, "The time zone of the schedule, such as Europe/Oslo."),
        name("year", Scheduled, Typed(Count), "The year from which intervals are counted."),
        name("month", Scheduled, TEXT, "The month of a run, by name or number."),
        name("week_of_year", Scheduled, Between(-53, 53), "The week of a run."),
        name("weekday_of_month", Scheduled, Between(-5, 5), "Which of a month's days of that name a run is on."),
        name("day_of_month", Scheduled, Between(-31, 31), "The day of the month of a run."),
        name("day", Scheduled, TEXT, "The day of the week of a run, by name or number."),
        name("hour", Scheduled, Between(-24, 23), "The hour of a run."),
        name("minute", Scheduled, Between(-60, 59), "The minute of a run."),
    ]
};

pub(crate) fn find(typed: &str) -> Result<&'static Name, String> {
    NAMES.iter().find(|it| it.name == typed).ok_or_else(|| {
        match closest(typed, NAMES.iter().map(|it| it.name)) {
            Some(near) => format!("unknown name \"{typed}\"; did you mean \"{near}\"?"),
            None => format!("unknown name \"{typed}\"; `svcbundle help` lists them"),
        }
    })
}

/// What a shell's Tab key offers.
pub(crate) fn offers(context: &CompletionContext) -> Vec<Offer> {
    match (&*context.argument, context.word.split_once('=')) {
        ("name", _) => Offer::words(NAMES.iter().map(|it| it.name)),
        ("set", None) => {
            Vec::from_iter(NAMES.iter().map(|it| Offer::start(format!("{}=", it.name))))
        }
        ("set", Some((name, _))) => {
            let values = match find(name).map(|it| &it.form) {
                Ok(Form::Words(words)) => words,
                Ok(Form::Typed(Boolean)) => &["true", "false"][..],
                _ => &[],
            };
            Offer::words(values.iter().map(|value| format!("{name}={value}")))
        }
        _ => Vec::new(),
    }
}

/// All there is to say of one name, or a line for each.
pub(crate) fn help(name: Option<&Name>) -> String {
    let Some(Name {
        name, form, help, ..
    }) = name
    else {
        let row = |it: &Name| {
            format!(
                "{:18} {}\n",
                it.name,
                it.help.lines().next().unwrap_or_default()
            )
        };
        return NAMES.iter().map(row).collect();
    };
    let values = match form {
        Form::Typed(Boolean) => "true|false".into(),
        Form::Typed(Astring) => "text".into(),
        Form::Typed(_) => "number".into(),
        Form::Words(words) => words.join("|"),
        Form::Between(min, max) => format!("{min}..{max}"),
        Form::Property => "group:property:type:value".into(),
    };
    format!("{name}={values}\n    {}\n", help.replace('\n', "\n    "))
}

impl Name {
    pub(crate) fn kind(&self) -> ValueType {
        match self.form {
            Form::Typed(kind) => kind,
            Form::Between(..) => Integer,
            Form::Words(_) | Form::Property => Astring,
        }
    }

    /// The canonical text of a value.
    pub(crate) fn check(&self, value: &str) -> Result<String, String> {
        let name = self.name;
        let value = self
            .kind()
            .parse_strict(value)
            .map_err(|why| format!("{name}: {why}"))?;
        let expected = match self.form {
            _ if value.is_empty() => "a value".into(),
            Form::Words(words) if !words.contains(&&*value) => words.join(", "),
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
