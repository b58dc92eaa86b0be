//! The authentication module, in both its versions. A session is a login, seen from outside; a caller
//! sees no session but its own.

use std::sync::Arc;
use std::time::Duration;

use adr::{Value, record};

use crate::caller::no_login;
use crate::login::{DEFAULT_TIMEOUT, LIFETIME, LoginOptions};
use crate::logins::Logins;
use crate::pam::Message;
use crate::{Caller, Fault, Id, Login, Module, Object, Objects, Result, Singleton, lock};

const MAX_USERNAME: usize = 256;
const REFUSAL: &str = "Authentication failed.";

pub(crate) fn modules(logins: &Arc<Logins>) -> [Module; 2] {
    let authenticator = Authenticator(Arc::clone(logins));
    [
        Module::new(include_str!("../interfaces/authentication.adr")).with(
            "Session",
            SessionObjects(authenticator.clone(), Authenticator::log_in),
        ),
        Module::new(include_str!("../interfaces/authentication-2.adr"))
            .with(
                "Session",
                SessionObjects(authenticator.clone(), Authenticator::converse_or_redeem),
            )
            .with("Authentication", Singleton(authenticator)),
    ]
    .map(Module::open_to_all)
}

/// The ways to log in. The caller adopts the login that one gives.
#[derive(Clone)]
struct Authenticator(Arc<Logins>);

/// The sessions of one version, and how that version makes one.
struct SessionObjects(
    Authenticator,
    fn(&Authenticator, &Caller, &Value) -> Result<Arc<Login>>,
);

/// A login, as an object of the interface `Session`.
struct SessionObject {
    authenticator: Authenticator,
    login: Arc<Login>,
}

fn options(caller: &Caller, arguments: &Value) -> Result<LoginOptions> {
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
    let ends_with_connection = *arguments.field("preserve") == Value::Boolean(false);
    Ok(LoginOptions {
        username: username.to_owned(),
        timeout,
        bound_to: ends_with_connection.then(|| Arc::clone(&caller.connection)),
    })
}

impl Authenticator {
    /// Version 1: the password answers one prompt, and there must be no other.
    fn log_in(&self, caller: &Caller, arguments: &Value) -> Result<Arc<Login>> {
        let login = self
            .0
            .begin(&caller.connection, options(caller, arguments)?)?;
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
            .begin(&caller.connection, options(caller, arguments)?)?;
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
        "username" => user.unwrap_or(&login.options.username).into(),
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

impl Object for Authenticator {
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

impl Objects for SessionObjects {
    fn ids(&self, caller: &Caller) -> Result<Vec<Id>> {
        Ok(vec![vec![caller.login()?.number().to_string()]])
    }

    fn open(&self, caller: &Caller, id: &[String]) -> Result<Option<Box<dyn Object>>> {
        let login = caller.presented().ok_or_else(no_login)?;
        let (authenticator, is_own) = (self.0.clone(), id == [login.number().to_string()]);
        Ok(is_own.then(|| {
            Box::new(SessionObject {
                authenticator,
                login,
            }) as _
        }))
    }

    fn dereference(&self, _: &Caller, number: u64) -> Option<Id> {
        Some(vec![number.to_string()])
    }

    fn create(&self, caller: &Caller, arguments: &Value) -> Result<u64> {
        Ok(self.1(&self.0, caller, arguments)?.number())
    }
}

impl Object for SessionObject {
    fn get(&mut self, _: &Caller, property: &str) -> Result<Value> {
        describe(&self.login, property)
    }

    fn set(&mut self, caller: &Caller, property: &str, value: &Value) -> Result<()> {
        match property {
            "token" => self.login = self.authenticator.redeem(caller, value, None)?,
            "state" => {
                let answers = value.field("pam").field("responses").texts();
                self.authenticator.0.answer(
                    &self.login,
                    value.field("generation").integer(),
                    answers,
                )?;
            }
            _ => return Err(Fault::unimplemented(property)),
        }
        Ok(())
    }

    fn delete(&mut self, _: &Caller) -> Result<()> {
        self.authenticator.0.end(&self.login);
        Ok(())
    }
}
