//! `Zone` objects.

use adr::Value;
use rad_core::{Caller, Fault, Id, Object, Objects, Result};
use zone_config::ZoneName;
use zone_runtime::{ErrorKind, ZoneStatus};

use super::drafts::{Call, Drafts};
use super::{Host, lifecycle};
use crate::all_zones;

pub(super) struct AllZones(pub(super) Host);

struct Zone {
    host: Host,
    status: ZoneStatus,
}

impl Objects for AllZones {
    fn ids(&self, caller: &Caller) -> Result<Vec<Id>> {
        let zones = caller.act(|| all_zones(&self.0.root))??;
        Ok(zones.map(|it| vec![it.zone.name.to_string()]).collect())
    }

    fn open(&self, caller: &Caller, id: &[String]) -> Result<Option<Box<dyn Object>>> {
        let Ok(name) = id[0].parse::<ZoneName>() else {
            return Ok(None);
        };
        let found = self.0.act(caller, |zones| match zones.status(&name) {
            Err(error) if error.kind() == ErrorKind::NoSuchZone => Ok(None),
            status => Ok(Some(status?)),
        });
        // Looking an object up has no declared error, so a failure is the system's.
        let found = found.map_err(|fault| match fault {
            Fault::Object(result) => Fault::System(result.field("str").text().to_owned()),
            other => other,
        })?;
        Ok(found.map(|status| {
            Box::new(Zone {
                host: self.0.clone(),
                status,
            }) as _
        }))
    }
}

impl Object for Zone {
    fn get(&mut self, _: &Caller, property: &str) -> Result<Value> {
        let ZoneStatus {
            zone, state, id, ..
        } = &self.status;
        Ok(match property {
            "auxstate" => Value::List(Vec::new()),
            "brand" => zone
                .config
                .global()
                .text("brand")
                .unwrap_or_default()
                .into(),
            "id" => id.map_or(-1, i64::from).into(),
            "uuid" => zone.uuid.as_ref().into(),
            "name" => zone.name.as_str().into(),
            "state" => state.to_string().into(),
            _ => return Err(Fault::unimplemented(property)),
        })
    }

    fn invoke(&mut self, caller: &Caller, method: &str, arguments: &Value) -> Result<Value> {
        let (host, name) = (&self.host, &self.status.zone.name);
        let drafts = caller.login()?.state::<Drafts>();
        host.act(caller, |zones| {
            let call = Call {
                host,
                zones,
                name,
                drafts: &drafts,
            };
            call.invoke(method, arguments).unwrap_or_else(|| {
                let options = arguments.field("options").texts();
                lifecycle::invoke(host, zones, name, method, &options)
            })
        })
    }
}
