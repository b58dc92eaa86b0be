//! The daemon's settings, from its service and its command line.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use rad_core::{Protocol, ProtocolInfo};
use smf_model::{Group, Groups};

use crate::Error;
use crate::transport::Transport;

const IDLE: Duration = Duration::from_secs(180);

/// What to serve, where, and how.
pub struct Settings {
    /// How long a connection may do nothing.
    pub idle: Duration,
    /// Whether to log every request and every refused connection.
    pub debug: bool,
    root: PathBuf,
    pub(crate) protocols: Vec<Arc<dyn Protocol>>,
    pub(crate) transports: Vec<Transport>,
}

impl Settings {
    /// The defaults, and no transport yet. One that names no `proto` will serve `default`, and
    /// relative paths are beneath `root`.
    pub fn new(root: &Path, default: impl Protocol + 'static) -> Settings {
        Settings {
            idle: IDLE,
            debug: false,
            root: root.to_owned(),
            protocols: vec![Arc::new(default)],
            transports: Vec::new(),
        }
    }

    /// Lets the transports that are added after it name `protocol`.
    pub fn add_protocol(&mut self, protocol: impl Protocol + 'static) {
        self.protocols.push(Arc::new(protocol));
    }

    /// Adds the transport `kind[:name=value,...]`, as given to `rad -t`.
    pub fn add_transport(&mut self, text: &str) -> Result<(), Error> {
        let transport = Transport::parse(text, &self.root, &self.infos())?;
        self.transports.push(transport);
        Ok(())
    }

    /// Takes the group `config` of a service instance, and a transport from each group of a type
    /// `xport_KIND`. It tells `warn` of each property of `config` that has no effect.
    pub fn read_service(
        &mut self,
        groups: &Groups,
        mut warn: impl FnMut(String),
    ) -> Result<(), Error> {
        let config = groups.group("config").into_iter().flat_map(pairs);
        for name in BTreeSet::from_iter(config.map(|(name, _)| name)) {
            if !["debug", "timeout"].contains(&name.as_str()) {
                warn(format!("config/{name} has no effect"));
            }
        }
        for group in &groups.0 {
            if let Some(kind) = group.kind.strip_prefix("xport_") {
                let transport = Transport::new(kind, pairs(group), &self.root, &self.infos())
                    .map_err(|error| Error::Setting(format!("{}: {error}", group.name)))?;
                self.transports.push(transport);
            }
        }
        match groups.get("config", "timeout") {
            Some(seconds @ 1..=86400_u64) => self.idle = Duration::from_secs(seconds),
            _ if groups.text("config", "timeout").is_none() => {}
            _ => {
                let why = "config/timeout must be from 1 to 86400 seconds";
                return Err(Error::Setting(why.into()));
            }
        }
        self.debug |= groups.get("config", "debug") == Some(true);
        Ok(())
    }

    /// Whether there is somewhere to listen.
    pub fn has_transport(&self) -> bool {
        !self.transports.is_empty()
    }

    fn infos(&self) -> Vec<ProtocolInfo> {
        self.protocols.iter().map(|it| it.info()).collect()
    }
}

fn pairs(group: &Group) -> Vec<(String, String)> {
    let is_setting = |name: &str| !name.ends_with("_authorization") && name != "stability";
    (group
        .properties
        .iter()
        .filter(|it| is_setting(it.name.as_str())))
    .flat_map(|it| {
        it.values
            .iter()
            .map(|value| (it.name.to_string(), value.clone()))
    })
    .collect()
}
