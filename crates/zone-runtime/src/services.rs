//! Zones as instances of `svc:/system/zones/zone`.
//!
//! One manifest, generated from the store, defines them all; `autoboot` is each one's `enabled`. The
//! methods only call `zoneadm`, and do nothing if the zone is already as they would have it. So the
//! commands act first, and then have the instance follow by a temporary enable or disable.
//!
//! A zone's processes are not its instance's, so the restarter hears of a crash from a health check.
//! That sleeps until the zone's init ends, and fails only on a fault that `zoneadmd` has recorded. Even
//! so it gets the usual three tries, lest a check that was killed take a sound zone down.

use std::fmt::Write;
use std::fs;

use smf_client::{AdminAction, AdminRequest, Client, StatusQuery};
use smf_model::{Candidates, InstanceFmri, InstanceState};
use smf_repository::{Edit, Operation, Query, Update, View};
use zone_config::{Resource, ZoneName};

use crate::error::{cannot, cause};
use crate::volatile::Lock;
use crate::{LifecycleState, Result, ZoneManager, ZoneStatus, delegation};

const MANIFEST: &str = "/var/svc/manifest/sundog/zones.xml";
const ZONES: &str = "svc:/system/zones:default";

const HEADER: &str = r#"<?xml version="1.0"?>
<!DOCTYPE service_bundle SYSTEM "/usr/share/lib/xml/dtd/service_bundle.dtd.1">
<!-- Sundog writes this file from the zones' configurations. Change those with zonecfg. -->
<service_bundle type="manifest" name="sundog:zones">
  <service name="system/zones/zone" type="service" version="1">
    <dependency name="zones" grouping="require_all" restart_on="none" type="service">
      <service_fmri value="svc:/system/zones:default"/>
    </dependency>
    <exec_method type="method" name="start" exec="zoneadm -z %i sysboot" timeout_seconds="0"/>
    <exec_method type="method" name="stop" exec="zoneadm -z %i sysstop" timeout_seconds="100"/>
    <exec_method type="monitor" name="check" exec="zoneadm -z %i syscheck" timeout_seconds="600">
      <propval name="period" type="count" value="1"/>
    </exec_method>
    <property_group name="startd" type="framework">
      <propval name="duration" type="astring" value="transient"/>
    </property_group>
"#;

const FOOTER: &str = r#"    <template>
      <common_name><loctext xml:lang="C">zone</loctext></common_name>
    </template>
  </service>
</service_bundle>
"#;

#[derive(Debug, thiserror::Error)]
#[error("{}", .0.join("; "))]
struct ImportErrors(Vec<String>);
cause!(ImportErrors, failed);

fn instance(zone: &ZoneName) -> Option<InstanceFmri> {
    format!("svc:/system/zones/zone:{zone}").parse().ok()
}

fn text(zone: &ZoneStatus, property: &str) -> String {
    zone.zone.config.global().text(property).unwrap_or_default()
}

fn boot_priority(zone: &ZoneStatus) -> Option<usize> {
    let priority = text(zone, "boot-priority");
    ["high", "normal", "low"]
        .iter()
        .position(|it| *it == priority)
}

/// A property of `svc:/system/zones:default`, if it has been given a value.
pub(crate) fn setting(zones: &ZoneManager, group: &str, property: &str) -> Result<Option<String>> {
    if !zones.root.repository().exists() {
        return Ok(None);
    }
    let query = Query::new(
        vec![ZONES.into()],
        Candidates::InstancesFirst,
        View::Running,
    );
    let readings = Client::connect(&zones.root).read(query)?;
    let mut instances = readings.entities.values().flatten();
    let value = instances.find_map(|it| it.groups.text(group, property));
    Ok(value.filter(|value| !value.is_empty()).map(str::to_owned))
}

/// Enables, and if need be clears, the instance of a zone that has booted.
/// What went wrong is only a notice.
pub(crate) fn enable_instance(zones: &ZoneManager, zone: &ZoneName) -> Option<String> {
    let (mut client, fmri) = (restarter(zones)?, instance(zone)?.to_string());
    let enable = AdminAction::Enable {
        recursive: false,
        temporary: true,
    };
    let mut follow = || {
        administer(&mut client, enable.clone(), fmri.clone(), false)?;
        let report = client.status(StatusQuery::of(vec![fmri.clone()]))?;
        let mut states = report.instances.iter().map(|it| it.state);
        match states.next() {
            Some(InstanceState::Maintenance) => {
                administer(&mut client, AdminAction::Clear, fmri.clone(), false)
            }
            _ => Ok(()),
        }
    };
    notice(follow())
}

/// Disables the instance of a zone that was meant to halt. What went wrong is only a notice.
pub(crate) fn disable_instance(
    zones: &ZoneManager,
    zone: &ZoneName,
    comment: Option<&str>,
) -> Option<String> {
    let (mut client, fmri) = (restarter(zones)?, instance(zone)?.to_string());
    let disable = AdminAction::Disable {
        temporary: true,
        comment: comment.map(str::to_owned),
    };
    // A stop method that ran late would stop the zone's next boot.
    notice(administer(&mut client, disable, fmri, true))
}

fn administer(
    client: &mut Client,
    action: AdminAction,
    instance: String,
    wait: bool,
) -> Result<()> {
    let request = AdminRequest::new(action, vec![instance]);
    match wait {
        true => drop(client.administer_and_wait(request, None)?),
        false => drop(client.administer(request)?),
    }
    Ok(())
}

/// Makes the instances match the store. What went wrong is only a notice.
pub(crate) fn update_instances(zones: &ZoneManager) -> Option<String> {
    notice(import(zones))
}

fn notice(outcome: Result<()>) -> Option<String> {
    (outcome.err()).map(|error| format!("its service instance is out of step: {error}"))
}

/// A client of the global zone's restarter, if that is running.
fn restarter(zones: &ZoneManager) -> Option<Client> {
    let socket = smf_client::server::socket_path(&zones.root);
    let mut client = socket.exists().then(|| Client::connect(&zones.root))?;
    let report = client.status(StatusQuery::of(vec![ZONES.into()])).ok()?;
    report.supervised.then_some(client)
}

fn import(zones: &ZoneManager) -> Result<()> {
    let all = || -> Result<Vec<ZoneStatus>> { Ok(zones.list()?.into_iter().flatten().collect()) };
    let path = zones.root.join(MANIFEST);
    let is_current = |wanted: &Option<String>| *wanted == fs::read_to_string(&path).ok();
    if is_current(&manifest(&all()?)) {
        return Ok(());
    }
    let _lock = Lock::Manifest.take(&zones.root)?;
    let all = all()?;
    let is_first = !path.exists();
    let written = match manifest(&all) {
        Some(text) => fs::create_dir_all(path.with_file_name(""))
            .and_then(|()| sundog_file::replace(&path, text.as_bytes(), Some(0o644))),
        None => sundog_file::remove(&path),
    };
    written.map_err(cannot("write", path.display()))?;

    let running = restarter(zones);
    // A change of `autoboot` is for the next boot of the host, so each instance stays as enabled as it is.
    let installed = all
        .iter()
        .filter(|it| running.is_some() && it.state >= LifecycleState::Installed);
    let edits = Vec::from_iter(installed.filter_map(|zone| keep_enabled_state(zones, zone)));
    let wait = running.is_some();
    let mut client = running.unwrap_or_else(|| Client::connect(&zones.root));

    let import = Operation::Import {
        bundles: Vec::new(),
        standard: vec![MANIFEST.into()],
        strict: false,
    };
    client.begin();
    for operation in [import, Operation::Edit(edits)] {
        client.update(Update::new("zoneadm", operation))?;
    }
    match &client.commit()?.errors[..] {
        // Waited for, so that the delegation service starts the zoneadmd of a boot that follows at once.
        [] if is_first => {
            let action = AdminAction::Enable {
                recursive: false,
                temporary: false,
            };
            administer(&mut client, action, delegation::SERVICE.into(), wait)
        }
        [] => Ok(()),
        errors => Err(ImportErrors(errors.to_vec()).into()),
    }
}

/// The temporary setting that keeps an instance as enabled as it is, or a new one disabled.
fn keep_enabled_state(zones: &ZoneManager, zone: &ZoneStatus) -> Option<(smf_model::Entity, Edit)> {
    let fmri = instance(&zone.zone.name)?;
    let report = Client::connect(&zones.root).status(StatusQuery::of(vec![fmri.to_string()]));
    let enabled = report
        .ok()?
        .instances
        .first()
        .is_some_and(|it| it.is_enabled());
    let edit = Edit::Enable {
        enabled,
        temporary: true,
        comment: None,
    };
    (enabled != (text(zone, "autoboot") == "true")).then_some((fmri.into(), edit))
}

/// The manifest, unless no zone is installed or delegated. Its first writing enables delegation.
fn manifest(all: &[ZoneStatus]) -> Option<String> {
    let delegated = (all.iter()).any(|it| it.zone.config.global().all("admin").next().is_some());
    let installed = all
        .iter()
        .filter(|it| it.state >= LifecycleState::Installed);
    let installed = Vec::from_iter(installed.filter(|it| instance(&it.zone.name).is_some()));
    let mut xml = HEADER.to_owned();
    for zone in &installed {
        let (name, enabled) = (&zone.zone.name, text(zone, "autoboot"));
        let _ = writeln!(xml, r#"    <instance name="{name}" enabled="{enabled}">"#);
        let earlier = installed
            .iter()
            .filter(|other| boot_priority(other) < boot_priority(zone));
        let earlier = earlier.filter_map(|other| Some(instance(&other.zone.name)?.to_string()));
        xml += &dependency("SMF-DEP-priority", "optional_all", earlier.collect());
        xml += &dependencies(zone.zone.config.global());
        xml += "    </instance>\n";
    }
    (delegated || !installed.is_empty()).then(|| xml + FOOTER)
}

/// The zone's `smf-dependency` resources, of which those with one name make one dependency.
fn dependencies(global: &Resource) -> String {
    let mut groups: Vec<(String, String, Vec<String>)> = Vec::new();
    for (number, resource) in global.all("smf-dependency").enumerate() {
        let name = resource.text("name").unwrap_or(format!("SMF-DEP-{number}"));
        match groups.iter_mut().find(|(known, ..)| *known == name) {
            Some((.., fmris)) => fmris.extend(resource.text("fmri")),
            None => groups.push((
                name,
                resource.text("grouping").unwrap_or_default(),
                resource.texts("fmri"),
            )),
        }
    }
    (groups
        .into_iter()
        .map(|(name, grouping, fmris)| dependency(&name, &grouping, fmris)))
    .collect()
}

fn dependency(name: &str, grouping: &str, fmris: Vec<String>) -> String {
    if fmris.is_empty() {
        return String::new();
    }
    let cited = fmris
        .iter()
        .map(|fmri| format!("        <service_fmri value=\"{fmri}\"/>\n"));
    format!(
        "      <dependency name=\"{name}\" grouping=\"{grouping}\" restart_on=\"none\" type=\"service\">\n{}      </dependency>\n",
        String::from_iter(cited)
    )
}
