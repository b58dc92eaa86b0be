//! One login.

use std::any::Any;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use rustix::rand::{GetRandomFlags, getrandom};
use sundog_linux::Account;

use crate::pam::Conversation;
use crate::{Connection, Origin, Result};

/// How long a login lasts unused, unless it asks otherwise.
pub(crate) const DEFAULT_TIMEOUT: Duration = Duration::from_secs(3600);
/// How long a login lasts however much it is used, so that locking an account takes effect.
pub(crate) const LIFETIME: Duration = Duration::from_secs(24 * 3600);
/// How long a login may take to authenticate.
const TIME_TO_AUTHENTICATE: Duration = Duration::from_secs(60);

/// Locks a mutex. One request's panic must not fail all the later ones.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What a client asks of a new login.
pub(crate) struct LoginOptions {
    pub(crate) username: String,
    pub(crate) timeout: Duration,
    /// The connection with which it ends, if any.
    pub(crate) bound_to: Option<Arc<Connection>>,
}

/// One user's login, from the first step of authentication until it is deleted or expires.
pub struct Login {
    number: u64,
    token: String,
    pub(crate) options: LoginOptions,
    pub(crate) origin: Origin,
    /// Whether the transport vouches for it, so that the client need not present its token.
    pub(crate) implicit: bool,
    pub(crate) conversation: Mutex<Conversation>,
    account: OnceLock<Account>,
    started: Instant,
    used: Mutex<Instant>,
    ended: AtomicBool,
    states: Mutex<Vec<Arc<dyn Any + Send + Sync>>>,
}

/// 128 random bits, in the shape of a UUID.
fn new_token() -> std::io::Result<String> {
    let mut bytes = [0; 16];
    // getrandom(2) makes no short read of up to 256 bytes.
    rustix::io::retry_on_intr(|| getrandom(&mut bytes, GetRandomFlags::empty()))?;
    let hex = format!("{:032x}", u128::from_be_bytes(bytes));
    Ok([0..8, 8..12, 12..16, 16..20, 20..32]
        .map(|part| &hex[part])
        .join("-"))
}

impl Login {
    /// A login that is implicit if it has an `account` from the start.
    pub(crate) fn new(
        number: u64,
        options: LoginOptions,
        origin: Origin,
        account: Option<Account>,
    ) -> Result<Login> {
        Ok(Login {
            number,
            token: new_token()?,
            options,
            origin,
            implicit: account.is_some(),
            conversation: Mutex::default(),
            account: account.map_or_else(OnceLock::new, OnceLock::from),
            started: Instant::now(),
            used: Mutex::new(Instant::now()),
            ended: AtomicBool::new(false),
            states: Mutex::default(),
        })
    }

    /// The number of its session, which is no secret.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// What a client presents to use it.
    pub fn token(&self) -> &str {
        &self.token
    }

    /// Whether a client uses it without presenting the token.
    pub fn is_implicit(&self) -> bool {
        self.implicit
    }

    /// How long it lasts unused.
    pub fn timeout(&self) -> Duration {
        self.options.timeout
    }

    /// Whether it has yet to end.
    pub fn is_live(&self) -> bool {
        self.is_live_at(Instant::now())
    }

    fn is_live_at(&self, now: Instant) -> bool {
        let is_timely = match self.account() {
            Some(_) => now - self.started < LIFETIME && now - *lock(&self.used) < self.timeout(),
            None => now - self.started < TIME_TO_AUTHENTICATE,
        };
        is_timely
            && !self.ended.load(Ordering::Relaxed)
            && (self.options.bound_to.as_ref()).is_none_or(|connection| connection.is_open())
    }

    /// What a module keeps for this login alone, and which is dropped with it.
    pub fn state<T: Any + Default + Send + Sync>(&self) -> Arc<T> {
        let mut states = lock(&self.states);
        let found = states.iter().find_map(|it| Arc::clone(it).downcast().ok());
        found.unwrap_or_else(|| {
            let state = Arc::<T>::default();
            states.push(state.clone());
            state
        })
    }

    pub(crate) fn account(&self) -> Option<&Account> {
        self.account.get()
    }

    pub(crate) fn authenticate(&self, account: Account) {
        self.touch();
        let _ = self.account.set(account);
    }

    pub(crate) fn touch(&self) {
        *lock(&self.used) = Instant::now();
    }

    pub(crate) fn end(&self) {
        self.ended.store(true, Ordering::Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn login(timeout: Duration, account: Option<Account>) -> Login {
        let options = LoginOptions {
            username: "root".into(),
            timeout,
            bound_to: None,
        };
        Login::new(256, options, Origin::User(0), account).unwrap()
    }

    #[test]
    fn a_login_ends_when_idle_when_old_or_when_never_finished() {
        let root = Account::by_id(0).ok();
        let (busy, unfinished) = (login(DEFAULT_TIMEOUT, root), login(DEFAULT_TIMEOUT, None));
        let start = Instant::now();
        assert!(
            busy.is_live_at(start + TIME_TO_AUTHENTICATE)
                && !unfinished.is_live_at(start + TIME_TO_AUTHENTICATE)
        );
        assert!(!busy.is_live_at(start + DEFAULT_TIMEOUT));
        *lock(&busy.used) = start + LIFETIME - 2 * TIME_TO_AUTHENTICATE;
        assert!(
            busy.is_live_at(start + LIFETIME - TIME_TO_AUTHENTICATE)
                && !busy.is_live_at(start + LIFETIME)
        );
        assert_ne!(busy.token(), unfinished.token());
    }
}
