//! The time zone of this process, read afresh each time.

use jiff::tz::TimeZone;
use smf_restarter::named_zone;

const SYSTEM_FILE: &str = "/etc/localtime";

/// The zone that `TZ` gives or else `/etc/localtime`, or UTC where there is neither. The error says
/// that `TZ` cannot be understood, and that UTC is to be used instead.
pub fn local_zone() -> Result<TimeZone, String> {
    // Reading the one file is far quicker than having jiff list the whole database to name it.
    let read = |path: &str| TimeZone::tzif("Local", &std::fs::read(path).ok()?).ok();
    let Some(given) = std::env::var_os("TZ") else {
        return Ok(read(SYSTEM_FILE).unwrap_or(TimeZone::UTC));
    };
    let given = given.to_string_lossy();
    let found = match given.strip_prefix(':').unwrap_or(&given) {
        "" => Ok(TimeZone::UTC),
        path if path.starts_with('/') => read(path).ok_or("is not a time zone file"),
        name => named_zone(name).or_else(|why| TimeZone::posix(name).map_err(|_| why)),
    };
    found.map_err(|why| format!("TZ=\"{given}\" {why}; times are in UTC"))
}
