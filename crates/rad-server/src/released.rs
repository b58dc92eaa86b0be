//! The names of release 0.1.0, for the programs that were written against it.

#![allow(deprecated, missing_docs)]

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use rad_core::Log;
use rad_rest::Rest;

use crate::{Error, Server, transport};

#[deprecated = "use `Settings`"]
#[derive(Clone)]
pub struct Options {
    pub idle: Duration,
    pub debug: bool,
    pub log: Log,
}

#[deprecated = "use `Settings::add_transport`"]
#[derive(Clone, Debug)]
pub struct Transport(transport::Transport);

impl Transport {
    pub fn new(kind: &str, pairs: Vec<(String, String)>, root: &Path) -> Result<Transport, Error> {
        transport::Transport::new(kind, pairs, root, &[Rest::INFO]).map(Transport)
    }

    pub fn parse(text: &str, root: &Path) -> Result<Transport, Error> {
        transport::Transport::parse(text, root, &[Rest::INFO]).map(Transport)
    }
}

impl Server {
    #[doc(hidden)]
    #[deprecated = "use `Server::listen`"]
    pub fn open(transports: &[Transport], options: Options) -> Result<Server, Error> {
        let transports = transports.iter().map(|it| it.0.clone()).collect();
        Server::bind(transports, options.idle, options.debug, options.log)
    }

    #[doc(hidden)]
    #[deprecated = "use `Server::listen` in place of `open`, and then `Server::serve`"]
    pub fn run(mut self, rest: Rest) -> ! {
        let namespace = rest.namespace().clone();
        self.protocols.push(Arc::new(rest));
        self.serve(namespace)
    }
}

#[cfg(test)]
mod tests {
    use std::io::{Read, Write};
    use std::os::unix::net::UnixStream;

    use rad_core::{LOCAL_SOCKET, Namespace};

    use super::*;

    #[test]
    fn a_server_that_is_opened_and_run_speaks_rest() {
        let root = tempfile::tempdir().unwrap();
        let log: Log = Arc::new(|_| {});
        let options = Options {
            idle: Duration::from_secs(60),
            debug: false,
            log: Arc::clone(&log),
        };
        let transport = Transport::parse("unix:proto=rad_http", root.path()).unwrap();
        let server = Server::open(&[transport], options).unwrap();
        let mut stream = UnixStream::connect(root.path().join(LOCAL_SOCKET)).unwrap();
        let metrics = Box::new(|_: &_| Ok("up 1".to_owned()));
        let rest = Rest::new(Namespace::new(Vec::new(), log), metrics);
        std::thread::spawn(move || server.run(rest));
        (stream.write_all(b"GET /metrics HTTP/1.0\r\n\r\n")).unwrap();
        let mut reply = String::new();
        stream.read_to_string(&mut reply).unwrap();
        assert!(reply.ends_with("\r\n\r\nup 1"), "{reply}");
    }

    #[test]
    fn a_transport_takes_no_other_protocol() {
        let pairs = vec![("proto".into(), "rad".into())];
        let error = Transport::new("tls", pairs, Path::new("/")).unwrap_err();
        assert_eq!(
            error.to_string(),
            "the protocol 'rad' is not supported; there is only rad_http"
        );
    }
}
