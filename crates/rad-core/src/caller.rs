//! Who is asking.

use std::cell::RefCell;
use std::net::IpAddr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use sundog_linux::Account;

use crate::{Fault, Login, Result};

/// What the transport knows of a client.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Peer {
    /// A process on this host, with this user id.
    Local(u32),
    /// Another host.
    Remote {
        /// Its address.
        address: IpAddr,
        /// The user that its verified certificate names.
        user: Option<String>,
        /// Whether that user may be root.
        may_be_root: bool,
    },
}

/// One client's connection.
#[derive(Debug)]
pub struct Connection {
    pub(crate) peer: Peer,
    pub(crate) pam_service: String,
    /// When PAM was last asked about its certificate's user, and whether it agreed.
    pub(crate) account_check: Mutex<Option<(Instant, bool)>>,
    open: AtomicBool,
}

impl Connection {
    /// A connection on which passwords and accounts are checked by the PAM stack of `pam_service`.
    pub fn new(peer: Peer, pam_service: &str) -> Connection {
        Connection {
            peer,
            pam_service: pam_service.to_owned(),
            account_check: Mutex::default(),
            open: AtomicBool::new(true),
        }
    }

    /// Records that the client has gone.
    pub fn close(&self) {
        self.open.store(false, Ordering::Relaxed);
    }

    pub(crate) fn is_open(&self) -> bool {
        self.open.load(Ordering::Relaxed)
    }
}

/// The sender of one request.
pub struct Caller {
    pub(crate) connection: Arc<Connection>,
    login: RefCell<Option<Arc<Login>>>,
}

pub(crate) fn no_login() -> Fault {
    Fault::Unauthenticated("Log in first; there is no login, or it has ended.".into())
}

impl Caller {
    pub(crate) fn new(connection: &Arc<Connection>, login: Option<Arc<Login>>) -> Caller {
        Caller {
            connection: Arc::clone(connection),
            login: RefCell::new(login),
        }
    }

    /// Its login, which may be unfinished or have ended. A request to the authentication module can
    /// change it, so a protocol asks afterwards which one the client is to present next.
    pub fn presented(&self) -> Option<Arc<Login>> {
        self.login.borrow().clone()
    }

    pub(crate) fn adopt(&self, login: &Arc<Login>) {
        self.login.replace(Some(Arc::clone(login)));
    }

    /// Its login, if that is authenticated and has not ended.
    pub fn login(&self) -> Result<Arc<Login>> {
        let usable = |login: &Arc<Login>| login.account().is_some() && login.is_live();
        self.presented().filter(usable).ok_or_else(no_login)
    }

    /// Its user.
    pub fn account(&self) -> Result<Account> {
        self.login()?.account().cloned().ok_or_else(no_login)
    }

    /// Does `work` with the rights of its user, and no others.
    pub fn act<T: Send>(&self, work: impl FnOnce() -> T + Send) -> Result<T> {
        (self.account()?.act(work)).map_err(|error| Fault::Denied(error.to_string()))
    }

    /// Whether it is still worth waiting on its behalf. Asking counts as a use of the login.
    pub fn is_waiting(&self) -> bool {
        self.connection.is_open() && self.login().inspect(|login| login.touch()).is_ok()
    }
}
