//! A protocol of a few lines, served beside another over both kinds of listener.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::os::unix::net::UnixStream;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use rad_core::{Client, Log, Namespace, Protocol, ProtocolInfo, Serving, Stream, lock};
use rad_server::{Server, Settings};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use sundog_linux::Account;
use tempfile::TempDir;
use tokio::io::{AsyncReadExt, AsyncWriteExt};

const DEADLINE: Duration = Duration::from_secs(30);
const PER_ORIGIN: usize = 64;

/// Answers each byte with a line: its own name, the caller's user, and whether the stream is encrypted.
struct WhoAmI(&'static str, Namespace);

impl Protocol for WhoAmI {
    fn info(&self) -> ProtocolInfo {
        ProtocolInfo::new(self.0, self.0, "whos", 0)
    }

    fn serve(self: Arc<Self>, mut stream: Box<dyn Stream>, client: Client) -> Serving {
        Box::pin(async move {
            let client = Arc::new(client);
            while let Ok(Ok(_)) = tokio::time::timeout(client.idle, stream.read_u8()).await {
                let (this, client) = (Arc::clone(&self), Arc::clone(&client));
                let line = tokio::task::spawn_blocking(move || {
                    let caller = this.1.identify(&client.connection, None).unwrap();
                    let user = caller.account().map_or("-".into(), |it| it.name);
                    format!("{} {user} {}\n", this.0, client.is_encrypted)
                });
                let _ = stream.write_all(line.await.unwrap().as_bytes()).await;
            }
        })
    }
}

trait Duplex: Read + Write {}
impl<T: Read + Write> Duplex for T {}

struct Daemon {
    root: TempDir,
    port: u16,
}

impl Daemon {
    fn start(idle: Duration) -> Daemon {
        let (root, lines) = (TempDir::new().unwrap(), Arc::new(Mutex::new(Vec::new())));
        let kept = Arc::clone(&lines);
        let log: Log = Arc::new(move |line| lock(&kept).push(line.to_owned()));
        let namespace = Namespace::new(Vec::new(), Arc::clone(&log));
        let mut settings = Settings::new(root.path(), WhoAmI("first", namespace.clone()));
        settings.add_protocol(WhoAmI("second", namespace.clone()));
        settings.idle = idle;
        for text in ["unix", "unix:proto=second", "tls:proto=second,localonly"] {
            settings.add_transport(text).unwrap();
        }
        let error = settings.add_transport("unix:proto=third").unwrap_err();
        assert_eq!(
            error.to_string(),
            "proto must be one of first, second, not 'third'"
        );
        let server = Server::listen(settings, log).unwrap();
        std::thread::spawn(move || server.serve(namespace));
        let last = lock(&lines).pop().unwrap();
        let port = last.strip_prefix("listening on whos://127.0.0.1:").unwrap();
        let port = port.parse().unwrap();
        Daemon { root, port }
    }

    fn unix(&self, socket: &str) -> Box<dyn Duplex> {
        let stream = UnixStream::connect(self.root.path().join(socket)).unwrap();
        stream.set_read_timeout(Some(DEADLINE)).unwrap();
        Box::new(stream)
    }

    fn tls(&self) -> Box<dyn Duplex> {
        let trusted = self.root.path().join("etc/certs/localhost/host.crt");
        let mut roots = rustls::RootCertStore::empty();
        roots.add_parsable_certificates(CertificateDer::pem_file_iter(trusted).unwrap().flatten());
        #[expect(deprecated, reason = "it is what the daemon uses")]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let config = (rustls::ClientConfig::builder_with_provider(provider))
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_root_certificates(roots)
            .with_no_client_auth();
        let tls = rustls::ClientConnection::new(config.into(), "localhost".try_into().unwrap());
        let stream = TcpStream::connect(("127.0.0.1", self.port)).unwrap();
        stream.set_read_timeout(Some(DEADLINE)).unwrap();
        Box::new(rustls::StreamOwned::new(tls.unwrap(), stream))
    }

    /// The ways to connect to the second protocol.
    fn routes(&self) -> [Box<dyn Fn() -> Box<dyn Duplex> + '_>; 2] {
        [Box::new(|| self.unix("second")), Box::new(|| self.tls())]
    }
}

/// The answer, which is empty if the daemon has hung up.
fn ask(stream: &mut dyn Duplex) -> String {
    let mut line = String::new();
    let _ = (stream.write_all(b"?")).and_then(|()| BufReader::new(stream).read_line(&mut line));
    line
}

#[test]
fn each_transport_hands_its_stream_and_peer_to_its_protocol() {
    let daemon = Daemon::start(DEADLINE);
    let user = Account::by_id(rustix::process::geteuid().as_raw())
        .unwrap()
        .name;
    assert_eq!(
        ask(&mut daemon.unix("first")),
        format!("first {user} false\n")
    );
    assert_eq!(
        ask(&mut daemon.unix("second")),
        format!("second {user} false\n")
    );
    assert_eq!(ask(&mut daemon.tls()), "second - true\n");
}

#[test]
fn a_client_gets_only_so_many_connections() {
    let daemon = Daemon::start(10 * DEADLINE);
    for connect in daemon.routes() {
        let mut held = Vec::new();
        for _ in 0..PER_ORIGIN {
            let mut stream = connect();
            assert!(ask(&mut stream).starts_with("second"));
            held.push(stream);
        }
        assert_eq!(ask(&mut connect()), "");
        held.pop();
        let start = Instant::now();
        while ask(&mut connect()).is_empty() {
            assert!(
                start.elapsed() < DEADLINE,
                "a closed connection still counts"
            );
        }
    }
}

#[test]
fn an_idle_connection_is_closed() {
    let daemon = Daemon::start(Duration::from_secs(1));
    for connect in daemon.routes() {
        match connect().read(&mut [0]) {
            Ok(length) => assert_eq!(length, 0),
            // TLS reports an end with no alert before it.
            Err(error) => assert_eq!(error.kind(), std::io::ErrorKind::UnexpectedEof),
        }
    }
}
