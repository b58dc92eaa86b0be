//! Asking the name service without waiting for it.
//!
//! A directory server can take minutes to answer, so each question has a thread, which ends with it.
//! Methods that name the same accounts share one.

use std::collections::{HashMap, HashSet};
use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use rustix::event::{EventfdFlags, eventfd};

use crate::method::{AccountNames, Accounts, LookupError};

/// The pauses after which a question that drew an error is asked again, in milliseconds.
const PAUSES: [u64; 3] = [50, 250, 700];

pub(crate) type Answer = Result<Accounts, LookupError>;

pub(crate) struct Lookups {
    asked: HashSet<AccountNames>,
    /// The last answers that found everything.
    known: HashMap<AccountNames, Accounts>,
    sender: Sender<(AccountNames, Answer)>,
    answers: Receiver<(AccountNames, Answer)>,
    /// Readable once there is an answer.
    bell: Arc<OwnedFd>,
}

impl Lookups {
    pub(crate) fn new() -> io::Result<Lookups> {
        let (sender, answers) = channel();
        Ok(Lookups {
            asked: HashSet::new(),
            known: HashMap::new(),
            sender,
            answers,
            bell: Arc::new(eventfd(0, EventfdFlags::CLOEXEC | EventfdFlags::NONBLOCK)?),
        })
    }

    pub(crate) fn last_known(&self, names: &AccountNames) -> Option<Accounts> {
        self.known.get(names).cloned()
    }

    /// Has the answer come from [`Lookups::answers`].
    pub(crate) fn ask(&mut self, names: &AccountNames) -> io::Result<()> {
        if self.asked.contains(names) {
            return Ok(());
        }
        let (question, sender, bell) = (names.clone(), self.sender.clone(), self.bell.clone());
        std::thread::Builder::new().spawn(move || {
            let answer = look_up(&question);
            // Neither fails while there is a daemon to hear.
            let _ = sender.send((question, answer));
            let _ = rustix::io::write(bell, &1_u64.to_ne_bytes());
        })?;
        self.asked.insert(names.clone());
        Ok(())
    }

    pub(crate) fn answers(&mut self) -> Vec<(AccountNames, Answer)> {
        let _ = rustix::io::read(&self.bell, &mut [0; 8]);
        let answers = Vec::from_iter(self.answers.try_iter());
        for (names, answer) in &answers {
            self.asked.remove(names);
            if let Ok(accounts) = answer {
                self.known.insert(names.clone(), accounts.clone());
            }
        }
        answers
    }
}

fn look_up(names: &AccountNames) -> Answer {
    for pause in PAUSES {
        match names.look_up() {
            Err(LookupError::Unavailable(..)) => std::thread::sleep(Duration::from_millis(pause)),
            answer => return answer,
        }
    }
    names.look_up()
}

impl AsFd for Lookups {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.bell.as_fd()
    }
}
