//! The authentication module, in both its versions. A session is a login, seen from outside; a caller
//! sees no session but its own.

use std::sync::Arc;
use std::time::Duration;

use adr::{Value, record};

use crate::caller::no_login;
use crate::login::{DEFAULT_TIMEOUT, LIFETIME, Terms};
use crate::logins::Logins;
use crate::pam::Message;
use crate::{Caller, Fault, Id, Login, Module, Object, Objects, Result, Singleton, lock};

const MAX_USERNAME: usize = 256;
const REFUSAL: &str = "Authentication failed.";

pub(crate) fn modules(logins: &Arc<Logins>) -> [Module; 2] {
    let door = Door(Arc::clone(logins));
    [
        Module::new(include_str!("../interfaces/authentication.adr"))
            .with("Session", Sessions(door.clone(), Door::log_in)),
        Module::new(include_str!("../interfaces/authentication-2.adr"))
            .with("Session", Sessions(door.clone(), Door::converse_or_redeem))
            .with("Authentication", Singleton(door)),
    ]
    .map(Module::open_to_all)
}

/// The ways in. Each makes the login that it gives the caller's.
#[derive(Clone)]
struct Door(Arc<Logins>);

/// The sessions of one version, and how that version makes one.
struct Sessions(Door, fn(&Door, &Caller, &Value) -> Result<Arc<Login>>);

struct Session {
    door: Door,
    login: Arc<Login>,
}

fn terms(caller: &Caller, arguments: &Value) -> Result<Terms> {
    let username = arguments.field("username").text();
    if username.is_empty() || username.len() > MAX_USERNAME || username.contains(char::is_control) {
        let why = format!("'username' must be 1 to {MAX_USERNAME} printable characters.");
        return Err(Fault::Mismatch(why));
    }
    let scheme = arguments.field("scheme").given();
    if scheme.is_some_and(|scheme| !scheme.text().eq_ignore_ascii_case("pam")) {
        return Err(Fault::Mismatch("'scheme' must be \"pam\".".into()));
    }
    let longest = LIFETIME.as_secs();
    let timeout = match u64::try_from(arguments.field("timeout").integer()) {
        Ok(0) | Err(_) => DEFAULT_TIMEOUT,
        Ok(seconds) if seconds <= longest => Duration::from_secs(seconds),
        Ok(_) => {
            return Err(Fault::Mismatch(format!(
                "'timeout' is at most {longest} seconds."
            )));
        }
    };
    let is_fleeting = *arguments.field("preserve") == Value::Boolean(false);
    Ok(Terms {
        username: username.to_owned(),
        timeout,
        bound_to: is_fleeting.then(|| Arc::clone(&caller.connection)),
    })
}

impl Door {
    /// Version 1: the password answers one prompt, and there must be no other.
    fn log_in(&self, caller: &Caller, arguments: &Value) -> Result<Arc<Login>> {
        let login = self
            .0
            .begin(&caller.connection, terms(caller, arguments)?)?;
        let is_open = || lock(&login.conversation).is_open();
        let mut outcome = Ok(());
        if is_open() {
            outcome = self
                .0
                .answer(&login, 1, vec![arguments.field("password").text().into()]);
        }
        if login.account().is_some() {
            caller.adopt(&login);
            return Ok(login);
        }
        if is_open() && !matches!(outcome, Err(Fault::Limit(_))) {
            // The client is not told, for that could confirm the password.
            self.0.refuse(
                &login,
                "PAM asks for more than a password, which takes version 2.0",
            );
            outcome = Ok(());
        }
        self.0.end(&login);
        outcome.and(Err(Fault::Unauthenticated(REFUSAL.into())))
    }

    fn converse(&self, caller: &Caller, arguments: &Value) -> Result<Arc<Login>> {
        let login = self
            .0
            .begin(&caller.connection, terms(caller, arguments)?)?;
        if login.account().is_none() && !lock(&login.conversation).is_open() {
            self.0.end(&login);
            return Err(Fault::Object(state(&login)));
        }
        caller.adopt(&login);
        Ok(login)
    }

    fn converse_or_redeem(&self, caller: &Caller, arguments: &Value) -> Result<Arc<Login>> {
        match arguments.field("token").given() {
            Some(token) => self.redeem(caller, token, Some(arguments.field("username").text())),
            None => self.converse(caller, arguments),
        }
    }

    fn redeem(&self, caller: &Caller, token: &Value, user: Option<&str>) -> Result<Arc<Login>> {
        let is_good = |login: &Arc<Login>| {
            let account = login.account().filter(|_| !login.implicit);
            account.is_some_and(|account| user.is_none_or(|user| user == account.name))
        };
        let login = (self.0.find(token.text()).filter(is_good))
            .ok_or_else(|| Fault::Unauthenticated("'token' belongs to no such login.".into()))?;
        login.touch();
        caller.adopt(&login);
        Ok(login)
    }
}

fn state(login: &Login) -> Value {
    let conversation = lock(&login.conversation);
    let (state, error) = match login.account() {
        Some(_) => ("SUCCESS", None),
        None if conversation.is_open() => ("CONTINUE", None),
        None => ("ERROR", Some(REFUSAL)),
    };
    let message = |it: &Message| record! { style: &it.style, message: &it.text };
    let messages = Some(&conversation.messages).filter(|messages| !messages.is_empty());
    record! {
        scheme: "PAM",
        pam: record! { state: state, messages: messages.map(|it| Value::from_iter(it.iter().map(message))) },
        error: error,
        generation: conversation.generation,
    }
}

fn describe(login: &Login, property: &str) -> Result<Value> {
    let user = login.account().map(|account| &account.name);
    Ok(match property {
        "user" => user.into(),
        "username" => user.unwrap_or(&login.terms.username).into(),
        "roles" => Value::List(Vec::new()),
        // Such a token would carry a local user's rights to wherever else the daemon listens.
        "token" if login.implicit => "".into(),
        "token" => login.token().into(),
        "timeout" => login.timeout().as_secs().into(),
        "state" => state(login),
        "session" => reference(login),
        _ => return Err(Fault::unimplemented(property)),
    })
}

fn reference(login: &Login) -> Value {
    Value::Reference("Session".into(), login.number())
}

impl Object for Door {
    fn get(&mut self, caller: &Caller, property: &str) -> Result<Value> {
        describe(&*caller.login()?, property)
    }

    fn invoke(&mut self, caller: &Caller, method: &str, arguments: &Value) -> Result<Value> {
        let login = match method {
            "authenticate" => self.converse(caller, arguments)?,
            "redeem" => self.redeem(caller, arguments.field("token"), None)?,
            _ => return Err(Fault::unimplemented(method)),
        };
        Ok(reference(&login))
    }
}

impl Objects for Sessions {
    fn ids(&self, caller: &Caller) -> Result<Vec<Id>> {
        Ok(vec![vec![caller.login()?.number().to_string()]])
    }

    fn open(&self, caller: &Caller, id: &[String]) -> Result<Option<Box<dyn Object>>> {
        let login = caller.presented().ok_or_else(no_login)?;
        let (door, is_own) = (self.0.clone(), id == [login.number().to_string()]);
        Ok(is_own.then(|| Box::new(Session { door, login }) as _))
    }

    fn dereference(&self, _: &Caller, number: u64) -> Option<Id> {
        Some(vec![number.to_string()])
    }

    fn create(&self, caller: &Caller, arguments: &Value) -> Result<u64> {
        Ok(self.1(&self.0, caller, arguments)?.number())
    }
}

impl Object for Session {
    fn get(&mut self, _: &Caller, property: &str) -> Result<Value> {
        describe(&self.login, property)
    }

    fn set(&mut self, caller: &Caller, property: &str, value: &Value) -> Result<()> {
        match property {
            "token" => self.login = self.door.redeem(caller, value, None)?,
            "state" => {
                let answers = value.field("pam").field("responses").texts();
                self.door
                    .0
                    .answer(&self.login, value.field("generation").integer(), answers)?;
            }
            _ => return Err(Fault::unimplemented(property)),
        }
        Ok(())
    }

    fn delete(&mut self, _: &Caller) -> Result<()> {
        self.door.0.end(&self.login);
        Ok(())
    }
}
