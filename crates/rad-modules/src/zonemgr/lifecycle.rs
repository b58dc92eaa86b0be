//! The life-cycle methods of a zone.

use adr::Value;
use sundog_commands::zoneadm::Request;
use zone_config::ZoneName;
use zone_runtime::{Authorization, Operation, Support, ZoneManager};

use super::Host;
use super::outcome::{Outcome, fail, success};

/// Solaris's methods for kernel zones and live migration.
const UNSUPPORTED: [&str; 3] = ["migrate", "savecore", "suspend"];

pub(super) fn invoke(
    host: &Host,
    zones: &ZoneManager,
    name: &ZoneName,
    method: &str,
    options: &[String],
) -> Outcome<Value> {
    // The operation checks rights too; this puts a refusal ahead of any complaint about the options.
    match method {
        "verify" => {}
        "apply" => zones.authorize(name, Authorization::LiveConfig)?,
        _ => zones.authorize(name, Authorization::Manage)?,
    }
    let unsupported = || {
        fail(
            "COMMAND_ERROR",
            format!("{method} is not supported on Linux."),
        )
    };
    if UNSUPPORTED.contains(&method) {
        return unsupported();
    }
    let request = (host.parse)(method, options)
        .or_else(|why| fail("INVALID_ARGUMENT", format!("Argument 'options': {why:#}")))?;
    match request {
        Request::Perform { operation, quiet } => {
            let mut output = Vec::new();
            let mut notices =
                zones.perform(name, &operation, &mut |line| output.push(line.to_owned()))?;
            if matches!(operation, Operation::Apply { .. }) {
                output.append(&mut notices);
            }
            output.retain(|line| !quiet && !line.is_empty());
            Ok(success(&output, &notices))
        }
        Request::Verify { verbose } => verify(zones, name, verbose),
        Request::Describe => Ok(success(
            &[zones.status(name)?.zone.config.to_xml().trim_end().into()],
            &[],
        )),
        _ => unsupported(),
    }
}

fn verify(zones: &ZoneManager, name: &ZoneName, verbose: bool) -> Outcome<Value> {
    let mut findings = zones.verify(name)?;
    findings.retain(|it| verbose || it.support != Support::Enforced);
    let lines = Vec::from_iter(findings.iter().map(ToString::to_string));
    match findings.iter().any(|it| it.support == Support::Refused) {
        true => fail(
            "COMMAND_ERROR",
            format!("{}\nzone {name} failed to verify", lines.join("\n")),
        ),
        false if verbose => Ok(success(&lines, &[])),
        false => Ok(success(&[], &lines)),
    }
}
