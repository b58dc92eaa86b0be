//! The `zonesbridge` module: byte streams to a zone's console and to its own daemon.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use adr::{Value, record};
use rad_core::{Caller, Fault, LOCAL_SOCKET, Module, Object, Result, Singleton, lock};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use sundog_root::Root;
use zone_config::ZoneName;
use zone_runtime::{Authorization, ErrorKind, ZoneError, ZoneManager};

use crate::{all_zones, with_causes};

const MAX_STREAMS: usize = 16;
const MAX_READ: usize = 1 << 20;
/// How soon a reader notices that its client has gone.
const READ_POLL_INTERVAL: Timespec = Timespec {
    tv_sec: 0,
    tv_nsec: 500_000_000,
};
/// How long a zone may take no bytes before a write fails.
const WRITE_TIMEOUT: Duration = Duration::from_secs(30);

pub(crate) fn module(root: &Root) -> Module {
    let bridge = Bridge(root.clone());
    Module::new(include_str!("../interfaces/zonesbridge.adr"))
        .with("IO", Singleton(bridge.clone()))
        .with("Util", Singleton(bridge))
}

#[derive(Clone)]
struct Bridge(Root);

/// One login's open streams, by token.
#[derive(Default)]
struct Streams {
    open: BTreeMap<i128, Arc<UnixStream>>,
    last_token: i128,
}

fn failure(code: &str, message: impl ToString) -> Fault {
    Fault::Object(record! { errorCode: code, message: message.to_string() })
}

fn broken(error: impl Into<io::Error>) -> Fault {
    failure("COMMAND_FAILED", error.into())
}

impl Object for Bridge {
    fn invoke(&mut self, caller: &Caller, method: &str, arguments: &Value) -> Result<Value> {
        let streams = caller.login()?.state::<Mutex<Streams>>();
        let token = arguments.field("token").integer();
        let stream = || {
            let found = lock(&streams).open.get(&token).cloned();
            found.ok_or_else(|| {
                failure(
                    "INVALID_TOKEN",
                    format!("Argument 'token': {token} is not open."),
                )
            })
        };
        match method {
            "getZones" => self.zones_in(caller, arguments.field("state").text()),
            "openConsole" => self.open(caller, &streams, arguments, ZoneManager::console),
            "openRad" => match arguments.field("user").given().map(Value::text) {
                None | Some("root") => self.open(caller, &streams, arguments, |zones, name| {
                    zones.connect(name, LOCAL_SOCKET)
                }),
                Some(_) => Err(failure(
                    "COMMAND_FAILED",
                    "Argument 'user': only root is supported; connect, and then log in.",
                )),
            },
            "available" => {
                let count = rustix::io::ioctl_fionread(stream()?).map_err(broken)?;
                Ok(i32::try_from(count).unwrap_or(i32::MAX).into())
            }
            "read" => read(caller, &*stream()?, arguments.field("nbyte").integer()),
            "write" => match (&*stream()?).write_all(arguments.field("buf").bytes()) {
                Err(error) if !has_ended(&error) => Err(broken(error)),
                _ => Ok(Value::Null),
            },
            "close" => {
                // This also ends a read that is waiting.
                let _ = stream()?.shutdown(Shutdown::Both);
                lock(&streams).open.remove(&token);
                Ok(Value::Null)
            }
            _ => Err(Fault::unimplemented(method)),
        }
    }
}

impl Bridge {
    fn zones_in(&self, caller: &Caller, state: &str) -> Result<Value> {
        let zones = caller.act(|| all_zones(&self.0))??;
        let wanted = zones.filter(|it| it.state.as_str().eq_ignore_ascii_case(state));
        Ok(wanted.map(|it| it.zone.name.to_string()).collect())
    }

    fn open(
        &self,
        caller: &Caller,
        streams: &Mutex<Streams>,
        arguments: &Value,
        connect: fn(&ZoneManager, &ZoneName) -> Result<UnixStream, ZoneError>,
    ) -> Result<Value> {
        let mut streams = lock(streams);
        if streams.open.len() >= MAX_STREAMS {
            return Err(Fault::Limit(format!(
                "This login has {MAX_STREAMS} streams open already."
            )));
        }
        let connected = caller.act(|| {
            let (zones, name) = (
                ZoneManager::new(&self.0),
                arguments.field("zone").text().parse()?,
            );
            zones.status(&name)?;
            zones.authorize(&name, Authorization::Login)?;
            connect(&zones, &name)
        })?;
        let stream = connected.map_err(|error| match error.kind() {
            ErrorKind::Denied => Fault::Denied(error.to_string()),
            ErrorKind::NoSuchZone | ErrorKind::Config => failure(
                "INVALID_ZONE",
                format!("Argument 'zone': {}", with_causes(&error)),
            ),
            ErrorKind::Refused => failure("INVALID_ZONE_STATE", error),
            _ => failure("COMMAND_FAILED", error),
        })?;
        stream.set_nonblocking(false)?;
        stream.set_write_timeout(Some(WRITE_TIMEOUT))?;
        streams.last_token += 1;
        let token = streams.last_token;
        streams.open.insert(token, Arc::new(stream));
        Ok(Value::Integer(token))
    }
}

fn has_ended(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        io::ErrorKind::BrokenPipe | io::ErrorKind::ConnectionReset
    )
}

/// It takes nothing from the stream once there is nobody to give it to.
fn read(caller: &Caller, stream: &UnixStream, most: i128) -> Result<Value> {
    let mut bytes = vec![0; usize::try_from(most).unwrap_or(0).min(MAX_READ)];
    while !bytes.is_empty() {
        let _ = poll(
            &mut [PollFd::new(stream, PollFlags::IN)],
            Some(&READ_POLL_INTERVAL),
        );
        if !caller.is_waiting() {
            return Err(Fault::Unauthenticated("The login has ended.".into()));
        }
        match rustix::net::recv(stream, &mut bytes[..], rustix::net::RecvFlags::DONTWAIT)
            .map_err(io::Error::from)
        {
            Ok((0, _)) => return Ok(Value::Null),
            Ok((count, _)) => return Ok(Value::Bytes(bytes[..count].to_vec())),
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
            Err(error) if has_ended(&error) => return Ok(Value::Null),
            Err(error) => return Err(broken(error)),
        }
    }
    Ok(Value::Bytes(bytes))
}
