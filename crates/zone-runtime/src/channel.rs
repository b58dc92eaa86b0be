//! Messages between our own processes: a length, JSON, and perhaps descriptors.

use std::fs::{self, Permissions};
use std::io::{self, IoSlice, IoSliceMut, Read, Write};
use std::mem::MaybeUninit;
use std::net::Shutdown;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;

use rustix::event::{PollFd, PollFlags, poll};
use rustix::net::{
    RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, SendAncillaryBuffer,
    SendAncillaryMessage, SendFlags, recvmsg, sendmsg,
};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sundog_linux::{ProcessInfo, Tree, descriptor_path};

use crate::Result;
use crate::error::{RemoteError, cannot, cause};

const LONGEST: usize = 4 << 20;
const CONTROL: usize = rustix::cmsg_space!(ScmRights(8));

#[derive(Debug, thiserror::Error)]
pub(crate) enum ChannelError {
    #[error("no descriptor came with the answer")]
    NoDescriptor,
    #[error("{peer} ended without an answer")]
    NoAnswer { peer: &'static str },
    #[error("a request may have at most {LONGEST} bytes")]
    TooLong,
}
cause!(ChannelError, failed);

/// What a request gave.
#[derive(Default)]
pub(crate) struct Answer {
    pub(crate) notices: Vec<String>,
    pub(crate) descriptors: Vec<OwnedFd>,
}

impl Answer {
    pub(crate) fn notice(notice: impl Into<String>) -> Answer {
        vec![notice.into()].into()
    }

    pub(crate) fn carrying(socket: impl Into<OwnedFd>) -> Answer {
        Answer {
            notices: Vec::new(),
            descriptors: vec![socket.into()],
        }
    }

    pub(crate) fn socket(mut self) -> Result<UnixStream> {
        let socket = self.descriptors.pop().map(UnixStream::from);
        Ok(socket.ok_or(ChannelError::NoDescriptor)?)
    }
}

impl From<Vec<String>> for Answer {
    fn from(notices: Vec<String>) -> Answer {
        let descriptors = Vec::new();
        Answer {
            notices,
            descriptors,
        }
    }
}

#[derive(Serialize, Deserialize)]
enum Reply {
    Progress(String),
    Done(Vec<String>),
    Failed(RemoteError),
}

/// One end of a conversation.
#[derive(Debug)]
pub(crate) struct Channel(pub(crate) UnixStream);

impl Channel {
    /// Connects to the socket `name` in `directory`, however long that path is.
    pub(crate) fn connect(directory: &Path, name: &str) -> io::Result<Channel> {
        let directory = Tree::open(directory)?;
        UnixStream::connect(descriptor_path(&directory).join(name)).map(Channel)
    }

    /// The channel that a helper is given as its standard input.
    pub(crate) fn inherited() -> io::Result<Channel> {
        Ok(Channel(io::stdin().as_fd().try_clone_to_owned()?.into()))
    }

    pub(crate) fn send(
        &self,
        message: &impl Serialize,
        descriptors: &[BorrowedFd<'_>],
    ) -> io::Result<()> {
        let body = serde_json::to_vec(message)?;
        let length = checked(body.len())?.to_ne_bytes();
        let mut space = [MaybeUninit::uninit(); CONTROL];
        let mut control = SendAncillaryBuffer::new(&mut space);
        if !descriptors.is_empty() {
            control.push(SendAncillaryMessage::ScmRights(descriptors));
        }
        sendmsg(
            &self.0,
            &[IoSlice::new(&length)],
            &mut control,
            SendFlags::NOSIGNAL,
        )?;
        (&self.0).write_all(&body)
    }

    pub(crate) fn receive<T: DeserializeOwned>(&self) -> io::Result<(T, Vec<OwnedFd>)> {
        let (mut length, mut space) = ([0; 4], [MaybeUninit::uninit(); CONTROL]);
        let mut control = RecvAncillaryBuffer::new(&mut space);
        let received = rustix::io::retry_on_intr(|| {
            let header = &mut [IoSliceMut::new(&mut length)];
            recvmsg(&self.0, header, &mut control, RecvFlags::CMSG_CLOEXEC)
        })?;
        let mut descriptors = Vec::new();
        for message in control.drain() {
            if let RecvAncillaryMessage::ScmRights(rights) = message {
                descriptors.extend(rights);
            }
        }
        (&self.0).read_exact(&mut length[received.bytes..])?;
        let mut body = vec![0; checked(u32::from_ne_bytes(length) as usize)? as usize];
        (&self.0).read_exact(&mut body)?;
        Ok((serde_json::from_slice(&body)?, descriptors))
    }

    /// Tells how a request is going. The work goes on even if the caller has hung up.
    pub(crate) fn progress(&self, line: &str) {
        let _ = self.send(&Reply::Progress(line.to_owned()), &[]);
    }

    /// Tells how a request ended.
    pub(crate) fn answer(&self, outcome: Result<Answer>) {
        let _ = match outcome {
            Ok(Answer {
                notices,
                descriptors,
            }) => {
                let borrowed = Vec::from_iter(descriptors.iter().map(AsFd::as_fd));
                self.send(&Reply::Done(notices), &borrowed)
            }
            Err(error) => self.send(&Reply::Failed(RemoteError::of(&error)), &[]),
        };
    }

    /// Waits for what `peer` gives to [`Channel::answer`].
    pub(crate) fn outcome(
        &self,
        peer: &'static str,
        progress: &mut dyn FnMut(&str),
    ) -> Result<Answer> {
        loop {
            match self.receive() {
                Ok((Reply::Progress(line), _)) => progress(&line),
                Ok((Reply::Done(notices), descriptors)) => {
                    return Ok(Answer {
                        notices,
                        descriptors,
                    });
                }
                Ok((Reply::Failed(error), _)) => return Err(error.into()),
                Err(_) => return Err(ChannelError::NoAnswer { peer }.into()),
            }
        }
    }

    /// Waits until the peer has exited; its answer must fit the socket's buffer. Reading then gives what it
    /// sent and never blocks, even if it was killed and a process that it forked holds its end open.
    pub(crate) fn await_exit(&self, pid: i32) -> io::Result<()> {
        if let Some(peer) = ProcessInfo::of(pid).and_then(|info| info.process.watch()) {
            let mut ended = [PollFd::new(&peer, PollFlags::IN)];
            rustix::io::retry_on_intr(|| poll(&mut ended, None))?;
        }
        self.0.shutdown(Shutdown::Read)
    }

    /// Waits until the other end is closed.
    pub(crate) fn await_close(&self) {
        let _ = io::copy(&mut &self.0, &mut io::sink());
    }
}

fn checked(length: usize) -> io::Result<u32> {
    match length {
        ..=LONGEST => Ok(length as u32),
        _ => Err(io::Error::other(ChannelError::TooLong)),
    }
}

/// Listens on the socket `name` in `directory`, in place of any that is left there.
pub(crate) fn listen(directory: &Path, name: &str, mode: u32) -> io::Result<UnixListener> {
    let opened = Tree::open(directory)?;
    opened.remove(name)?;
    let path = descriptor_path(&opened).join(name);
    UnixListener::bind(&path)
        .and_then(|listener| {
            fs::set_permissions(path, Permissions::from_mode(mode)).map(|()| listener)
        })
        .map_err(cannot("listen on", directory.join(name).display()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dead_peer_is_not_waited_for_though_its_end_is_held_open() {
        for answers in [true, false] {
            let (ours, theirs) = UnixStream::pair().unwrap();
            let (ours, theirs) = (Channel(ours), Channel(theirs));
            if answers {
                theirs.answer(Ok(Answer::notice("done")));
            }
            let mut peer = std::process::Command::new("true").spawn().unwrap();
            ours.await_exit(peer.id().cast_signed()).unwrap();
            assert_eq!(ours.outcome("it", &mut |_| {}).is_ok(), answers);
            peer.wait().unwrap();
        }
    }
}
