//! Names that `svc-startd` passes over, but that are nearly ones that it reads.

use smf_model::{Entity, GroupName, Groups};
use smf_template::Violation;
use sundog_text::closest;

/// The groups that only a restarter reads, and the properties that one may read in each.
#[rustfmt::skip]
const SETTINGS: [(&str, &[&str]); 4] = [
    ("startd", &[
        "duration", "ignore_error", "readiness", "timeout_retry", "essential", "backoff_max",
        "critical_failure_count", "critical_failure_period", "need_session", "utmpx_prefix",
        "required_features", "min_uptime", "max_tries",
    ]),
    ("method_context", &[
        "user", "group", "use_profile", "environment", "working_directory", "supp_groups",
        "privileges", "limit_privileges", "profile", "project", "resource_pool", "security_flags",
        "environment_file", "pass_env",
    ]),
    ("resources", &["memory_max", "cpu_percent", "tasks_max", "open_files"]),
    ("logfile_attributes", &["user", "group", "permissions", "max_size", "generations"]),
];

/// The setting that `group/name` seems to be a slip for, in either part.
pub(crate) fn setting_meant(group: &str, name: &str) -> Option<String> {
    if let Some((_, names)) = SETTINGS.iter().find(|(known, _)| *known == group) {
        let near = (!names.contains(&name)).then(|| closest(name, *names));
        return Some(format!("{group}/{}", near??));
    }
    // An import asks this of every property, so the cheap tests come first.
    let holders = SETTINGS.iter().filter(|(known, names)| {
        known.as_bytes().first() == group.as_bytes().first() && names.contains(&name)
    });
    closest(group, holders.map(|(known, _)| known)).map(|known| format!("{known}/{name}"))
}

/// The complaint about an instance with no start method. One that only gathers dependencies needs
/// none.
pub(crate) fn missing_start(instance: &Entity, groups: &Groups) -> Option<Violation> {
    let is_milestone = instance.as_str().starts_with("svc:/milestone/")
        || groups.get("general", "goal-service") == Some(true);
    if is_milestone || groups.property("start", "exec").is_some() {
        return None;
    }
    let methods = groups.of_kind("method").map(|it| &it.name);
    let near = (methods.filter(|it| it.as_str() != "start"))
        .find(|it| closest("start", [it.as_str()]).is_some());
    let guess = near.map_or("", |_| "; did you mean \"start\"?");
    Some(Violation {
        group: Some(near.cloned().unwrap_or(GroupName::fixed("start"))),
        property: None,
        fault: format!("there is no start method, so the instance would run nothing{guess}"),
    })
}
