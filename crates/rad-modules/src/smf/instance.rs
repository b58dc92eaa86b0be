//! What only instances have: a state, snapshots, a log, and the actions of `svcadm`.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use adr::{Value, record};
use rad_core::{Caller, Fault, Result};
use smf_client::{AdminAction, AdminRequest, InstanceInfo, StatusQuery, log_path};
use smf_model::InstanceFmri;
use smf_repository::View;

use super::entity::EntityObject;
use super::failure::{of_refusal, smf_error};
use super::{ask, state, time};

/// The most of a log that one reply carries.
const MAX_LOG: u64 = 16 << 20;

impl EntityObject {
    fn instance(&self, feature: &str) -> Result<&InstanceFmri> {
        self.entity
            .instance()
            .ok_or_else(|| Fault::unimplemented(feature))
    }

    fn status(&mut self, caller: &Caller) -> Result<&InstanceInfo> {
        if self.status.is_none() {
            let query = StatusQuery::of(vec![self.entity.to_string()]);
            self.status = ask(&self.root, caller, |client| client.status(query))?
                .instances
                .pop();
        }
        self.status.as_ref().ok_or_else(|| self.gone())
    }

    pub(super) fn get_of_instance(&mut self, caller: &Caller, property: &str) -> Result<Value> {
        Ok(match property {
            "instance" => self.instance(property)?.name().into(),
            "snapshots" => self
                .read(caller, View::Own)?
                .snapshots
                .iter()
                .map(|it| it.as_str())
                .collect(),
            "restarter" => self.status(caller)?.restarter().into(),
            "enabled" => self.status(caller)?.is_enabled().into(),
            "state" => state(self.status(caller)?.state).into(),
            "ex_state" => extended_state(self.status(caller)?),
            _ => return Err(Fault::unimplemented(property)),
        })
    }

    pub(super) fn invoke_on_instance(
        &mut self,
        caller: &Caller,
        method: &str,
        arguments: &Value,
    ) -> Result<Value> {
        let flag = |name| arguments.field(name).is_true();
        let temporary = flag("temporary");
        let action = match method {
            "readSnapshotPGs" => return self.groups(caller, view(arguments)?),
            "readSnapshotProperties" => {
                return self.properties(caller, view(arguments)?, arguments);
            }
            "readSnapshotProperty" => return self.property(caller, view(arguments)?, arguments),
            "getLogInfo" => return self.log(caller, arguments.field("max_size").integer()),
            "enable" => AdminAction::Enable {
                recursive: false,
                temporary,
            },
            "disable" => AdminAction::Disable {
                temporary,
                comment: None,
            },
            "maintain" => AdminAction::MarkMaintenance {
                immediate: flag("immediate"),
                requester: None,
                temporary,
            },
            "clear" => AdminAction::Clear,
            "restart" => AdminAction::Restart { dump: false },
            "refresh" => AdminAction::Refresh,
            _ => return Err(Fault::unimplemented(method)),
        };
        let request = AdminRequest::new(action, vec![self.entity.to_string()]);
        let mut receipt = ask(&self.root, caller, |client| client.administer(request))?;
        match receipt.refusals.pop() {
            Some(refusal) => Err(of_refusal(refusal)),
            None if receipt.unmatched.is_empty() => Ok(Value::Null),
            None => Err(self.gone()),
        }
    }

    fn log(&self, caller: &Caller, most: i128) -> Result<Value> {
        let path = log_path(&self.root, self.instance("getLogInfo")?);
        let most = u64::try_from(most).map_or(MAX_LOG, |most| most.min(MAX_LOG));
        caller.act(|| tail(&path, most))?.map_err(|error| {
            let message = format!("cannot read {}: {error}", path.display());
            match error.kind() {
                io::ErrorKind::NotFound => smf_error("NOTFOUND", "NONE", None, message),
                io::ErrorKind::PermissionDenied => Fault::Denied(message),
                _ => Fault::System(message),
            }
        })
    }
}

fn view(arguments: &Value) -> Result<View> {
    let Some(name) = arguments.field("snap_name").given().map(Value::text) else {
        return Ok(View::Current);
    };
    let unknown = |why| smf_error("NOTFOUND", "SNAPSHOT", Some(name.to_owned()), why);
    name.parse().map(View::Snapshot).map_err(unknown)
}

fn extended_state(status: &InstanceInfo) -> Value {
    let contract = status.contract.and_then(|id| i32::try_from(id).ok());
    record! {
        state: state(status.state),
        nextState: state(status.next),
        auxstate: status.cause.as_str(),
        stime: time(status.since),
        contractid: contract.unwrap_or(-1),
        enabled_state: status.is_enabled(),
        enabled_temp: status.is_overridden(),
    }
}

fn tail(path: &Path, most: u64) -> io::Result<Value> {
    let mut file = File::open(path)?;
    let metadata = file.metadata()?;
    let wanted = most.min(metadata.len());
    let mut contents = Vec::new();
    file.seek(SeekFrom::Start(metadata.len() - wanted))?;
    file.take(wanted).read_to_end(&mut contents)?;
    Ok(record! {
        name: path.display().to_string(),
        size: i32::try_from(metadata.len()).unwrap_or(i32::MAX),
        MTime: Value::Time(i128::from(metadata.mtime()) * 1_000_000_000 + i128::from(metadata.mtime_nsec())),
        contents: Value::Bytes(contents),
    })
}
