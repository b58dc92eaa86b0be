//! All the logins, and the limits on them.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use sundog_linux::Account;

use crate::login::{DEFAULT_TIMEOUT, LoginOptions};
use crate::pam::{PamStatus, check_account};
use crate::throttle::Throttle;
use crate::{Caller, Connection, Fault, Login, Origin, Peer, Result, lock};

const MAX_LOGINS: usize = 4096;
const MAX_PER_USER: usize = 256;
/// Logins that are not authenticated, each of which may hold a process.
const MAX_UNFINISHED: usize = 128;
const MAX_UNFINISHED_PER_ORIGIN: usize = 16;
/// How long every refusal takes, whatever PAM's own delay.
const REFUSAL_DELAY: Duration = Duration::from_secs(1);
/// How long PAM's check of a certificate's user holds for its connection.
const ACCOUNT_CHECK_LIFETIME: Duration = Duration::from_secs(60);
/// Solaris numbers its sessions in these steps.
const NUMBER_STEP: u64 = 256;

/// Where the daemon's own messages go, a line at a time.
pub type Log = Arc<dyn Fn(&str) + Send + Sync>;

/// The logins of one daemon.
pub(crate) struct Logins {
    table: Mutex<Table>,
    log: Log,
}

#[derive(Default)]
struct Table {
    by_token: HashMap<String, Arc<Login>>,
    last_number: u64,
    throttle: Throttle,
}

impl Table {
    /// Refuses one more login like those that `alike` picks, if there are `most` already.
    fn check_room(&self, most: usize, what: &str, alike: impl Fn(&Login) -> bool) -> Result<()> {
        let logins = self.by_token.values();
        match logins
            .filter(|login| alike(login) && login.is_live())
            .count()
            < most
        {
            true => Ok(()),
            false => Err(Fault::Limit(format!("There are {most} {what} already."))),
        }
    }

    fn check_throttle(&self, origin: Origin) -> Result<()> {
        match self.throttle.wait(origin, Instant::now()) {
            None => Ok(()),
            Some(wait) => Err(Fault::Limit(format!(
                "Too many failed logins; try again in {} s.",
                wait.as_secs() + 1
            ))),
        }
    }

    fn add(
        &mut self,
        options: LoginOptions,
        peer: &Peer,
        account: Option<Account>,
    ) -> Result<Arc<Login>> {
        self.check_room(MAX_LOGINS, "logins", |_| true)?;
        self.last_number += NUMBER_STEP;
        let login = Arc::new(Login::new(
            self.last_number,
            options,
            Origin::of(peer),
            account,
        )?);
        self.by_token
            .insert(login.token().to_owned(), Arc::clone(&login));
        Ok(login)
    }
}

impl Logins {
    pub(crate) fn new(log: Log) -> Logins {
        Logins {
            table: Mutex::default(),
            log,
        }
    }

    pub(crate) fn identify(
        &self,
        connection: &Arc<Connection>,
        token: Option<&str>,
    ) -> Result<Caller> {
        let login = match token {
            Some(token) => self.find(token),
            None => self.implicit(connection)?,
        };
        login.iter().for_each(|login| login.touch());
        Ok(Caller::new(connection, login))
    }

    pub(crate) fn sweep(&self) {
        let mut table = lock(&self.table);
        let ended = Vec::from_iter(table.by_token.extract_if(|_, login| !login.is_live()));
        // Dropping a login can wait for a process.
        drop(table);
        drop(ended);
    }

    pub(crate) fn find(&self, token: &str) -> Option<Arc<Login>> {
        let found = lock(&self.table).by_token.get(token).cloned();
        found.filter(|login| login.is_live())
    }

    /// The login that all the requests of a user share when the transport vouches for them.
    fn implicit(&self, connection: &Connection) -> Result<Option<Arc<Login>>> {
        let peer = &connection.peer;
        let account = match peer {
            Peer::Local(uid) => Some(Account::by_id(*uid)?),
            Peer::Remote { user: None, .. } => None,
            Peer::Remote {
                user: Some(user),
                may_be_root,
                ..
            } => Account::by_name(user)?
                .filter(|account| account.uid != 0 || *may_be_root)
                .filter(|account| self.passes_account_check(connection, &account.name)),
        };
        let Some(account) = account else {
            return Ok(None);
        };
        let mut table = lock(&self.table);
        let is_theirs =
            |it: &&Arc<Login>| it.implicit && it.account() == Some(&account) && it.is_live();
        if let Some(login) = table.by_token.values().find(is_theirs) {
            return Ok(Some(Arc::clone(login)));
        }
        let options = LoginOptions {
            username: account.name.clone(),
            timeout: DEFAULT_TIMEOUT,
            bound_to: None,
        };
        table.add(options, peer, Some(account)).map(Some)
    }

    /// Whether PAM lets the user of a connection's certificate in. Nothing was guessed, so a refusal
    /// does not count against the origin.
    fn passes_account_check(&self, connection: &Connection, user: &str) -> bool {
        let mut account_check = lock(&connection.account_check);
        account_check.take_if(|(asked, _)| asked.elapsed() >= ACCOUNT_CHECK_LIFETIME);
        let ask = || {
            let verdict = check_account(connection, user);
            if let Err(why) = &verdict {
                let origin = Origin::of(&connection.peer);
                (self.log)(&format!(
                    "certificate refused for {user} from {origin}: {why}"
                ));
            }
            (Instant::now(), verdict.is_ok())
        };
        account_check.get_or_insert_with(ask).1
    }

    /// Starts a login, and takes it as far as PAM's first question.
    pub(crate) fn begin(
        &self,
        connection: &Connection,
        options: LoginOptions,
    ) -> Result<Arc<Login>> {
        self.sweep();
        let origin = Origin::of(&connection.peer);
        let login = {
            let mut table = lock(&self.table);
            table.check_throttle(origin)?;
            let unfinished = |login: &Login| login.account().is_none();
            table.check_room(MAX_UNFINISHED, "unfinished logins", unfinished)?;
            table.check_room(
                MAX_UNFINISHED_PER_ORIGIN,
                "unfinished logins from here",
                |it| unfinished(it) && it.origin == origin,
            )?;
            table.add(options, &connection.peer, None)?
        };
        let verdict = lock(&login.conversation).begin(connection, &login.options.username);
        self.conclude(&login, verdict)?;
        Ok(login)
    }

    /// Answers the messages of one generation: either each prompt, or each message.
    pub(crate) fn answer(
        &self,
        login: &Login,
        generation: i128,
        mut answers: Vec<String>,
    ) -> Result<()> {
        lock(&self.table).check_throttle(login.origin)?;
        let mut conversation = lock(&login.conversation);
        if !conversation.is_open() {
            return Err(Fault::Illegal("The conversation is over.".into()));
        }
        if generation != i128::from(conversation.generation) {
            let wanted = conversation.generation;
            return Err(Fault::Mismatch(format!("'generation' must be {wanted}.")));
        }
        let mut prompts = conversation.messages.iter().map(|it| it.is_prompt());
        let wanted = prompts.clone().filter(|is_prompt| *is_prompt).count();
        if answers.len() == prompts.len() {
            answers.retain(|_| prompts.next() == Some(true));
        }
        if answers.len() != wanted {
            let why = format!("'responses' must hold {wanted}, one for each prompt.");
            return Err(Fault::Mismatch(why));
        }
        let verdict = conversation.answer(&answers);
        self.conclude(login, verdict)
    }

    /// Acts on what PAM has said. A refusal is no error; the login just stays unauthenticated.
    fn conclude(&self, login: &Login, verdict: PamStatus) -> Result<()> {
        let outcome = match verdict {
            PamStatus::Continue => Ok(()),
            PamStatus::Accepted(user) => self.accept(login, &user),
            PamStatus::Refused(why) => {
                self.refuse(login, &why);
                Ok(())
            }
            PamStatus::Broken(why) => {
                self.refuse(login, &why);
                Err(Fault::System(
                    "PAM cannot be used; the daemon's log says why.".into(),
                ))
            }
        };
        outcome.inspect_err(|_| login.end())
    }

    fn accept(&self, login: &Login, user: &str) -> Result<()> {
        let Some(account) = Account::by_name(user)? else {
            self.refuse(login, "the user has no account");
            return Ok(());
        };
        let message = format!("{} logged in from {}", account.name, login.origin);
        let table = lock(&self.table);
        table.check_room(MAX_PER_USER, "logins of this user", |other| {
            other.account().is_some_and(|it| it.uid == account.uid)
        })?;
        login.authenticate(account);
        drop(table);
        (self.log)(&message);
        Ok(())
    }

    pub(crate) fn refuse(&self, login: &Login, why: &str) {
        lock(&self.table)
            .throttle
            .record_failure(login.origin, Instant::now());
        // An unknown name is not logged: it may be a password typed in the wrong field.
        let account = Account::by_name(&login.options.username).ok().flatten();
        let who = account.map_or("an unknown user".into(), |account| account.name);
        (self.log)(&format!(
            "login failed for {who} from {}: {why}",
            login.origin
        ));
        std::thread::sleep(REFUSAL_DELAY);
    }

    pub(crate) fn end(&self, login: &Login) {
        login.end();
        self.sweep();
    }
}
