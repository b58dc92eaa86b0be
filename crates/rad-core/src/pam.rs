//! Talking to PAM through a helper.
//!
//! Each conversation has a process of its own: this program again, under another name. So PAM's
//! modules never run among the daemon's threads, and one that hangs or crashes costs one login. The
//! two exchange lines of JSON over the helper's standard input, which is a socket.

use std::io::{self, BufRead, BufReader, Write};
use std::mem::take;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sundog_linux::{PamStyle, pam_login};

use crate::{Connection, Peer};

/// A program that uses this crate must call [`help_with_pam`] when it is started under this name.
pub const PAM_HELPER_NAME: &str = "rad-pam";

/// How long PAM may take over one answer.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(60);

#[derive(Serialize, Deserialize)]
struct StartRequest {
    service: String,
    user: String,
    /// Whether only the account is to be checked.
    is_proven: bool,
    remote_host: Option<String>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Message {
    /// A value of the enum `PAMMsgStyle`.
    pub(crate) style: String,
    pub(crate) text: String,
}

/// Where PAM has got to.
#[derive(Serialize, Deserialize)]
pub(crate) enum PamStatus {
    /// It waits for an answer to each prompt.
    Continue,
    /// It accepts the user with this name.
    Accepted(String),
    /// It refuses, for a reason that is for the log alone.
    Refused(String),
    /// It cannot be used.
    Broken(String),
}

/// The daemon's side of one login's exchange with PAM.
#[derive(Default)]
pub(crate) struct Conversation {
    /// There is one while PAM waits for answers.
    helper: Option<Helper>,
    /// What PAM said last.
    pub(crate) messages: Vec<Message>,
    /// How many times it has spoken.
    pub(crate) generation: u32,
}

struct Channel(BufReader<UnixStream>);

struct Helper {
    child: Child,
    channel: Channel,
}

impl StartRequest {
    fn new(connection: &Connection, user: &str, is_proven: bool) -> StartRequest {
        StartRequest {
            service: connection.pam_service.clone(),
            user: user.to_owned(),
            is_proven,
            remote_host: match &connection.peer {
                Peer::Local(_) => None,
                Peer::Remote { address, .. } => Some(address.to_canonical().to_string()),
            },
        }
    }
}

impl Message {
    fn new(style: PamStyle, text: String) -> Message {
        let style = match style {
            PamStyle::Secret => "PROMPT_ECHO_OFF",
            PamStyle::Question => "PROMPT_ECHO_ON",
            PamStyle::Error => "ERROR_MSG",
            PamStyle::Information => "TEXT_INFO",
        };
        Message {
            style: style.to_owned(),
            text,
        }
    }

    pub(crate) fn is_prompt(&self) -> bool {
        self.style.starts_with("PROMPT")
    }
}

impl Channel {
    /// Sends a line and waits for one.
    fn ask<T: DeserializeOwned>(&mut self, message: &impl Serialize) -> io::Result<T> {
        self.send(message)?;
        self.receive()
    }

    fn send(&mut self, message: &impl Serialize) -> io::Result<()> {
        (self.0.get_mut()).write_all((serde_json::to_string(message)? + "\n").as_bytes())
    }

    fn receive<T: DeserializeOwned>(&mut self) -> io::Result<T> {
        let mut line = String::new();
        self.0.read_line(&mut line)?;
        serde_json::from_str(&line).map_err(|_| io::ErrorKind::UnexpectedEof.into())
    }
}

impl Helper {
    fn start() -> io::Result<Helper> {
        let (ours, theirs) = UnixStream::pair()?;
        ours.set_read_timeout(Some(ANSWER_TIMEOUT))?;
        let child = Command::new("/proc/self/exe")
            .arg0(PAM_HELPER_NAME)
            .stdin(OwnedFd::from(theirs))
            .stdout(Stdio::null())
            .spawn()?;
        let channel = Channel(BufReader::new(ours));
        Ok(Helper { child, channel })
    }
}

impl Drop for Helper {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

impl Conversation {
    pub(crate) fn begin(&mut self, connection: &Connection, user: &str) -> PamStatus {
        self.step(Helper::start(), &StartRequest::new(connection, user, false))
    }

    pub(crate) fn is_open(&self) -> bool {
        self.helper.is_some()
    }

    /// Answers the prompts among [`Conversation::messages`].
    pub(crate) fn answer(&mut self, answers: &[String]) -> PamStatus {
        let helper = self.helper.take().ok_or(io::ErrorKind::NotConnected.into());
        self.step(helper, &answers)
    }

    fn step(&mut self, helper: io::Result<Helper>, message: &impl Serialize) -> PamStatus {
        self.generation += 1;
        self.messages.clear();
        let outcome = helper.and_then(|mut helper| {
            let verdict;
            (self.messages, verdict) = helper.channel.ask(message)?;
            self.helper = matches!(verdict, PamStatus::Continue).then_some(helper);
            Ok(verdict)
        });
        outcome.unwrap_or_else(|error| PamStatus::Broken(format!("PAM did not answer: {error}")))
    }
}

/// Asks whether a user who needs no password may use the account now. The error is for the log.
pub(crate) fn check_account(connection: &Connection, user: &str) -> Result<(), String> {
    match Conversation::default().step(Helper::start(), &StartRequest::new(connection, user, true))
    {
        PamStatus::Accepted(_) => Ok(()),
        PamStatus::Continue => Err("PAM has a question, which takes a login".into()),
        PamStatus::Refused(why) | PamStatus::Broken(why) => Err(why),
    }
}

/// The whole life of a helper.
pub fn help_with_pam() -> io::Result<()> {
    let socket = UnixStream::from(io::stdin().as_fd().try_clone_to_owned()?);
    let mut channel = Channel(BufReader::new(socket));
    let request: StartRequest = channel.receive()?;
    // A message that is no prompt is held until the next prompt, so every generation has one.
    let mut unsent = Vec::new();
    let mut dialogue = |messages: Vec<(PamStyle, String)>| {
        let messages = messages
            .into_iter()
            .map(|(style, text)| Message::new(style, text));
        let earlier = unsent.len();
        unsent.extend(messages);
        let prompts = Vec::from_iter(unsent[earlier..].iter().map(Message::is_prompt));
        let answers: Vec<String> = match prompts.contains(&true) {
            true => channel
                .ask(&(take(&mut unsent), PamStatus::Continue))
                .ok()?,
            false => Vec::new(),
        };
        let mut answers = answers.into_iter();
        let answer = |is_prompt| {
            if is_prompt {
                answers.next()
            } else {
                Some(String::new())
            }
        };
        prompts.into_iter().map(answer).collect()
    };
    let host = request.remote_host.as_deref();
    let verdict = match pam_login(
        &request.service,
        &request.user,
        request.is_proven,
        host,
        &mut dialogue,
    ) {
        Ok(Ok(user)) => PamStatus::Accepted(user),
        Ok(Err(why)) => PamStatus::Refused(why),
        Err(error) => PamStatus::Broken(error.to_string()),
    };
    channel.send(&(unsent, verdict))
}
