//! The process that enters a container, and is the parent of one login.
//!
//! It joins the zone's cgroups and namespaces and becomes the zone's root; only then does it read anything
//! of the zone's.

use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command};

use rustix::event::{PollFd, PollFlags, poll};
use rustix::process::{self, Gid, Pid, PidfdFlags, Uid};
use rustix::pty;
use rustix::termios::{Winsize, tcsetwinsize};
use rustix::thread::{self, CapabilitySet, ThreadNameSpaceType};
use serde::{Deserialize, Serialize};
use sundog_linux::lead_session;

use super::account::Account;
use super::confinement::{Confinement, INNER_CGROUP};
use crate::channel::{Answer, Channel, ChannelError};
use crate::error::cannot;
use crate::lifecycle::WrongState;
use crate::login::open_terminal;
use crate::record::Record;
use crate::settings::has_own_network;
use crate::{Login, Result, helpers};

/// The agent's orders. With them come init's pidfd and, for a login on the console, that terminal.
#[derive(Serialize, Deserialize)]
struct Orders {
    login: Login,
    confinement: Confinement,
    own_network: bool,
}

/// Starts an agent, and gives the channel on which it answers.
pub(super) fn start(
    record: &Record,
    login: Login,
    console: Option<BorrowedFd<'_>>,
) -> Result<Channel> {
    let Some(init) = record.init.and_then(|init| init.process().watch()) else {
        return Err(WrongState::NotRunning.into());
    };
    let cgroup = record
        .cgroup_set()
        .unified()
        .child(INNER_CGROUP)
        .child("zlogin");
    let (agent, _) = helpers::start_worker(helpers::AGENT, cgroup.create()?)?;
    let orders = Orders {
        login,
        confinement: Confinement::of(record),
        own_network: has_own_network(&record.config),
    };
    let descriptors = Vec::from_iter([init.as_fd()].into_iter().chain(console));
    agent.send(&orders, &descriptors)?;
    Ok(agent)
}

/// The agent's whole life.
pub(crate) fn run_agent(caller: &Channel) -> Result<()> {
    let (orders, descriptors) = caller.receive::<Orders>()?;
    let mut child = match start_shell(&orders, descriptors) {
        Ok((child, streams)) => {
            caller.answer(Ok(streams));
            child
        }
        Err(error) => {
            caller.answer(Err(error));
            return Ok(());
        }
    };
    let pid = Pid::from_child(&child);
    let ended = process::pidfd_open(pid, PidfdFlags::empty())?;
    let mut either = [
        PollFd::new(&ended, PollFlags::IN),
        PollFd::new(&caller.0, PollFlags::RDHUP),
    ];
    rustix::io::retry_on_intr(|| poll(&mut either, None))?;
    if either[0].revents().is_empty() {
        let _ = process::kill_process_group(pid, process::Signal::HUP);
    }
    let status = child.wait()?;
    let status = status.code().or(status.signal().map(|signal| 128 + signal));
    let _ = caller.send(&status.unwrap_or(1), &[]);
    Ok(())
}

fn start_shell(orders: &Orders, descriptors: Vec<OwnedFd>) -> Result<(Child, Answer)> {
    let mut descriptors = descriptors.into_iter();
    let init = descriptors.next().ok_or(ChannelError::NoDescriptor)?;
    enter(orders, &init).map_err(cannot("enter", "the zone"))?;
    let account = Account::of(&orders.login)?;
    let mut command = account.shell(&orders.login);
    // First, so that the user owns the streams and can open them again as /dev/stdout.
    account.assume().map_err(cannot("become", &account.name))?;
    let streams = match (descriptors.next(), orders.login.terminal) {
        (Some(console), _) => on_terminal(&mut command, console).map(|()| Answer::default())?,
        (None, Some(size)) => {
            on_new_terminal(&mut command, size).map_err(cannot("make", "a terminal"))?
        }
        (None, None) => on_pipes(&mut command)?,
    };
    let _ = std::env::set_current_dir(&account.home);
    let child = command.spawn().map_err(cannot("run", &account.shell))?;
    Ok((child, streams))
}

fn enter(orders: &Orders, init: &OwnedFd) -> io::Result<()> {
    orders.confinement.enter()?;
    // Until its exec the child holds descriptors of the host's, so the zone must not be able to trace it.
    process::set_dumpable_behavior(process::DumpableBehavior::NotDumpable)?;
    let mut namespaces = ThreadNameSpaceType::USER
        | ThreadNameSpaceType::MOUNT
        | ThreadNameSpaceType::PROCESS_ID
        | ThreadNameSpaceType::HOST_NAME_AND_NIS_DOMAIN_NAME
        | ThreadNameSpaceType::INTER_PROCESS_COMMUNICATION
        | ThreadNameSpaceType::CONTROL_GROUP;
    namespaces.set(ThreadNameSpaceType::NETWORK, orders.own_network);
    thread::move_into_thread_name_spaces(init.as_fd(), namespaces)?;
    thread::set_thread_groups(&[])?;
    thread::set_thread_res_gid(Gid::ROOT, Gid::ROOT, Gid::ROOT)?;
    thread::set_thread_res_uid(Uid::ROOT, Uid::ROOT, Uid::ROOT)?;
    for bit in (0..64)
        .map(|bit| 1 << bit)
        .filter(|bit| orders.confinement.capabilities & bit == 0)
    {
        let capability = CapabilitySet::from_bits_retain(bit);
        if thread::capability_is_in_bounding_set(capability) == Ok(true) {
            thread::remove_capability_from_bounding_set(capability)?;
        }
    }
    Ok(())
}

fn on_pipes(command: &mut Command) -> io::Result<Answer> {
    let (input, output, error) = (io::pipe()?, io::pipe()?, io::pipe()?);
    command.stdin(input.0).stdout(output.1).stderr(error.1);
    lead_session(command, false);
    Ok(Answer {
        notices: Vec::new(),
        descriptors: vec![input.1.into(), output.0.into(), error.0.into()],
    })
}

fn on_terminal(command: &mut Command, terminal: OwnedFd) -> io::Result<()> {
    command
        .stdin(terminal.try_clone()?)
        .stdout(terminal.try_clone()?)
        .stderr(terminal);
    lead_session(command, true);
    Ok(())
}

fn on_new_terminal(command: &mut Command, (ws_row, ws_col): (u16, u16)) -> io::Result<Answer> {
    let (master, terminal) = open_terminal()?;
    tcsetwinsize(
        &master,
        Winsize {
            ws_row,
            ws_col,
            ws_xpixel: 0,
            ws_ypixel: 0,
        },
    )?;
    on_terminal(command, terminal)?;
    let name = pty::ptsname(&master, Vec::new())?;
    Ok(Answer {
        notices: vec![name.to_string_lossy().replace("/dev/", "")],
        descriptors: vec![master],
    })
}
