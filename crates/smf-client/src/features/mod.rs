//! What a daemon can do, and which requests and settings need what.
//!
//! A daemon may be older than a command: one runs in each zone until that reboots. It would store a
//! new setting and ignore it. So it publishes its features, and a [`Client`](crate::Client) refuses
//! what needs one that is missing. What release 0.1 could do needs none.
//!
//! The list is `tracking/features` of the master restarter, which any daemon gives out through an
//! ordinary read. Every daemon, release 0.1's too, replaces that whole group before it serves a
//! request, so a list never outlasts the daemon that wrote it.

mod check;

use smf_model::{Constraint, Groups, Property, ValueType};

/// The master restarter's non-persistent group that holds the list.
const GROUP: &str = "tracking";
const LIST: &str = "features";
/// The group and property in which a service names the features that it must not run without.
const REQUIRED: (&str, &str) = ("startd", "required_features");
const ANY: &str = "*";
/// In place of a value: any list, range or step of a schedule.
const SEVERAL: &str = "A,B";

/// Something that not every daemon can do.
struct Feature {
    name: &'static str,
    /// The requests that need it, by [`DaemonRequest::name`](crate::DaemonRequest::name).
    requests: &'static [&'static str],
    /// The settings that need it: a group, a property and a value, each as a shell pattern such as [`ANY`].
    settings: &'static [(&'static str, &'static str, &'static str)],
}

/// The features of this build. A name is never changed or used again. docs/containers.md lists them.
const FEATURES: &[Feature] = &[
    Feature {
        name: "required-features",
        requests: &[],
        settings: &[(REQUIRED.0, REQUIRED.1, ANY)],
    },
    Feature {
        name: "start-limits",
        requests: &[],
        settings: &[("startd", "min_uptime", ANY), ("startd", "max_tries", ANY)],
    },
    Feature {
        name: "environment-files",
        requests: &[],
        settings: &[(ANY, "environment_file", ANY)],
    },
    Feature {
        name: "pass-env",
        requests: &[],
        settings: &[(ANY, "pass_env", ANY)],
    },
    Feature {
        name: "quoted-tokens",
        requests: &[],
        settings: &[(ANY, "exec", "*%q{*")],
    },
    Feature {
        name: "schedule-lists",
        requests: &[],
        settings: &[("scheduled", ANY, SEVERAL)],
    },
];

impl Feature {
    fn covers(&self, group: &str, property: &str, value: &str) -> bool {
        let fits = |pattern: &str, text: &str| sundog_text::glob_matches(pattern, text);
        let takes = |pattern: &str| match pattern {
            SEVERAL => Constraint::is_list(property, value),
            _ => fits(pattern, value),
        };
        (self.settings.iter()).any(|it| fits(it.0, group) && fits(it.1, property) && takes(it.2))
    }
}

/// The property that a daemon puts in its `tracking` group.
pub fn feature_list() -> Property {
    Property {
        name: smf_model::PropertyName::fixed(LIST),
        kind: ValueType::Astring,
        values: FEATURES.iter().map(|it| it.name.to_owned()).collect(),
    }
}

/// Why a daemon of this build must not start an instance with these groups, if it must not.
pub fn unsupported_setting(groups: &Groups) -> Option<String> {
    let mut required = groups.property(REQUIRED.0, REQUIRED.1)?.values.iter();
    let missing = required.find(|name| FEATURES.iter().all(|it| it.name != *name))?;
    Some(format!(
        "Requires the feature \"{missing}\", which this svc-startd lacks.\nUpgrade Sundog, and send svc-startd SIGUSR2."
    ))
}
