//! Where to listen, from settings that are the same in SMF and on the command line.

use std::net::{IpAddr, Ipv4Addr};
use std::path::{Path, PathBuf};
use std::str::FromStr;

use rad_core::ProtocolInfo;

use crate::Error;

/// Where to listen, and for which protocol.
#[derive(Clone, Debug)]
pub(crate) struct Transport {
    pub(crate) protocol: ProtocolInfo,
    pub(crate) endpoint: Endpoint,
    pub(crate) pam_service: String,
}

#[derive(Clone, Debug)]
pub(crate) enum Endpoint {
    Unix(PathBuf),
    Tls(Box<TlsSettings>),
}

#[derive(Clone, Debug)]
pub(crate) struct TlsSettings {
    /// With none, every address.
    pub(crate) address: Option<IpAddr>,
    pub(crate) port: u16,
    pub(crate) certificate: PathBuf,
    pub(crate) key: PathBuf,
    /// Whether to make them if they are missing.
    pub(crate) generate: bool,
    /// More names for a certificate that is made.
    pub(crate) hostnames: Vec<String>,
    /// The directory of the host's own authority.
    pub(crate) host_ca: PathBuf,
    pub(crate) client_certificates: bool,
    /// Who signs them, if not the host's authority.
    pub(crate) client_ca: Option<PathBuf>,
    pub(crate) certificates_may_be_root: bool,
}

/// A transport's settings. Each is removed when it is read, so those that remain are unknown.
struct Pairs<'a> {
    pairs: Vec<(String, String)>,
    known: Vec<&'static str>,
    root: &'a Path,
}

impl Pairs<'_> {
    /// An empty value is none.
    fn all(&mut self, name: &'static str) -> Vec<String> {
        self.known.push(name);
        let values = self.pairs.extract_if(.., |pair| pair.0 == name);
        values
            .map(|pair| pair.1)
            .filter(|it| !it.is_empty())
            .collect()
    }

    fn one<T: FromStr>(&mut self, name: &'static str, what: &str) -> Result<Option<T>, Error> {
        let refuse = |given: &str| Error::Setting(format!("{name} must be {what}, not '{given}'"));
        match &self.all(name)[..] {
            [] => Ok(None),
            [value] => value.parse().map(Some).map_err(|_| refuse(value)),
            several => Err(refuse(&several.join(" "))),
        }
    }

    fn flag(&mut self, name: &'static str, default: bool) -> Result<bool, Error> {
        Ok(self.one(name, "true or false")?.unwrap_or(default))
    }

    fn path(&mut self, name: &'static str) -> Result<Option<PathBuf>, Error> {
        Ok(self
            .one::<PathBuf>(name, "a path")?
            .map(|path| self.root.join(path)))
    }

    fn tls(&mut self, default_port: u16) -> Result<TlsSettings, Error> {
        let local_only = self.flag("localonly", false)?;
        let address: Option<IpAddr> = self.one("addr", "an IP address")?;
        if local_only && address.is_some_and(|it| !it.is_loopback()) {
            return Err(Error::Setting(
                "localonly is set, but addr is not a loopback address".into(),
            ));
        }
        let host = self.root.join("etc/certs/localhost");
        Ok(TlsSettings {
            address: address.or(local_only.then_some(Ipv4Addr::LOCALHOST.into())),
            port: self
                .one("port", "a number up to 65535")?
                .unwrap_or(default_port),
            certificate: self.path("certificate")?.unwrap_or(host.join("host.crt")),
            key: self.path("privatekey")?.unwrap_or(host.join("host.key")),
            generate: self.flag("generate", true)?,
            hostnames: self.all("hostnames"),
            host_ca: host.join("host-ca"),
            client_certificates: self.flag("client_certificates", true)?,
            client_ca: self.path("client_ca")?,
            certificates_may_be_root: self.flag("map_host_certificate_to_root", false)?,
        })
    }
}

impl Transport {
    /// A transport of the kind `unix` or `tls`. A name comes once for each of its values, and a
    /// relative path is beneath `root`. The first of `protocols` is the default.
    pub(crate) fn new(
        kind: &str,
        pairs: Vec<(String, String)>,
        root: &Path,
        protocols: &[ProtocolInfo],
    ) -> Result<Transport, Error> {
        let is_named = |it: &&ProtocolInfo| pairs.contains(&("proto".into(), it.name.into()));
        let protocol = *protocols.iter().find(is_named).unwrap_or(&protocols[0]);
        let mut settings = Pairs {
            pairs,
            known: Vec::new(),
            root,
        };
        let endpoint = match kind {
            "unix" => Endpoint::Unix(settings.path("path")?.unwrap_or(root.join(protocol.socket))),
            "tls" => Endpoint::Tls(Box::new(settings.tls(protocol.tls_port)?)),
            _ => {
                return Err(Error::Setting(format!(
                    "the transport '{kind}' is not supported; there are unix and tls"
                )));
            }
        };
        if let Some(other) = settings.all("proto").iter().find(|it| *it != protocol.name) {
            let names = Vec::from_iter(protocols.iter().map(|it| it.name));
            return Err(Error::Setting(match &names[..] {
                [only] => format!("the protocol '{other}' is not supported; there is only {only}"),
                _ => format!("proto must be one of {}, not '{other}'", names.join(", ")),
            }));
        }
        let pam_service = settings
            .one("pam_service", "a name")?
            .unwrap_or("rad".to_owned());
        match settings.pairs.first() {
            None => Ok(Transport {
                protocol,
                endpoint,
                pam_service,
            }),
            Some((name, _)) => Err(Error::Setting(format!(
                "{kind} has no setting '{name}'; it has {}",
                settings.known.join(", ")
            ))),
        }
    }

    /// Reads `kind[:name=value,...]`, where a name alone is set to `true`.
    pub(crate) fn parse(
        text: &str,
        root: &Path,
        protocols: &[ProtocolInfo],
    ) -> Result<Transport, Error> {
        let (kind, settings) = text.split_once(':').unwrap_or((text, ""));
        let pair = |setting: &str| {
            let (name, value) = setting.split_once('=').unwrap_or((setting, "true"));
            (name.to_owned(), value.to_owned())
        };
        Transport::new(
            kind,
            settings.split_terminator(',').map(pair).collect(),
            root,
            protocols,
        )
    }
}
