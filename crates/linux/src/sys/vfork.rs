//! A child that borrows its parent's memory until it execs.
//!
//! No page tables are copied, so a start costs the same however large the parent is. The calling
//! thread is suspended meanwhile, which is what makes it sound for the child to use its data.
//!
//! An emulator, such as QEMU's user mode, makes a plain fork instead. The caller then waits for a pipe
//! to close, and hears from the child only through a [`Shared`] value.

use std::ffi::{c_int, c_void};
use std::io;
use std::mem::MaybeUninit;
use std::ops::Deref;
use std::os::fd::BorrowedFd;
use std::sync::OnceLock;

use rustix::pipe::{PipeFlags, pipe_with};

const STACK_SIZE: usize = 64 * 1024;

#[repr(align(16))]
struct Stack {
    _bytes: [u8; STACK_SIZE],
}

/// The child's work. Its argument says whether it was born in the cgroup. It execs or returns.
type Body<'a> = &'a mut dyn FnMut(bool);

struct Call<'a> {
    body: Body<'a>,
    in_cgroup: bool,
}

extern "C" fn enter(call: *mut c_void) -> c_int {
    // SAFETY: this is the `Call` of `vfork`, whose thread is suspended until we exec or exit.
    let call = unsafe { &mut *call.cast::<Call<'_>>() };
    (call.body)(call.in_cgroup);
    // SAFETY: `_exit` runs no handlers and flushes nothing of the parent's.
    unsafe { libc::_exit(127) }
}

/// Whether a child shares our memory. [`Shared::new`] finds that out.
static SHARES_MEMORY: OnceLock<bool> = OnceLock::new();

fn shares_memory() -> io::Result<bool> {
    if let Some(known) = SHARES_MEMORY.get() {
        return Ok(*known);
    }
    let mut is_seen = false;
    // SAFETY: signals are blocked, and the child only sets a flag.
    let child =
        super::signals::with_all_blocked(|| unsafe { clone(None, &mut |_| is_seen = true) });
    crate::reap(child?);
    Ok(*SHARES_MEMORY.get_or_init(|| is_seen))
}

/// A value whose changes by a child of [`vfork`] its parent sees. It must own nothing.
pub(super) enum Shared<T> {
    Plain(T),
    Mapped(*mut T),
}

impl<T> Shared<T> {
    pub(super) fn new(value: T) -> io::Result<Shared<T>> {
        if shares_memory()? {
            return Ok(Shared::Plain(value));
        }
        let access = libc::PROT_READ | libc::PROT_WRITE;
        let flags = libc::MAP_SHARED | libc::MAP_ANONYMOUS;
        // SAFETY: the mapping is new, aligned to a page, and large enough for the value.
        unsafe {
            let page = libc::mmap(std::ptr::null_mut(), size_of::<T>(), access, flags, -1, 0);
            if page == libc::MAP_FAILED {
                return Err(io::Error::last_os_error());
            }
            page.cast::<T>().write(value);
            Ok(Shared::Mapped(page.cast()))
        }
    }
}

impl<T> Deref for Shared<T> {
    type Target = T;

    fn deref(&self) -> &T {
        match self {
            Shared::Plain(value) => value,
            // SAFETY: `new` initialized it, and it is mapped until the drop.
            Shared::Mapped(value) => unsafe { &**value },
        }
    }
}

impl<T> Drop for Shared<T> {
    fn drop(&mut self) {
        if let Shared::Mapped(value) = self {
            // SAFETY: this is the mapping of `new`, and nothing borrows it any more.
            unsafe { libc::munmap(value.cast(), size_of::<T>()) };
        }
    }
}

/// Runs `body` in a new process, and returns its id once it has exec'd or ended.
///
/// Where it can, the kernel makes the child in `cgroup`. That is far quicker than a move, which
/// waits for an RCU grace period.
///
/// # Safety
///
/// `body` must not allocate, lock or panic, and all signals must be blocked.
pub(super) unsafe fn vfork(cgroup: Option<BorrowedFd<'_>>, body: Body<'_>) -> io::Result<i32> {
    let is_fork = SHARES_MEMORY.get() == Some(&false);
    let pipe = is_fork.then(|| pipe_with(PipeFlags::CLOEXEC)).transpose()?;
    // SAFETY: the caller's promises are the same.
    let pid = unsafe { clone(cgroup, body) }?;
    if let Some((end, childs_end)) = pipe {
        drop(childs_end);
        // Nothing is written, so this returns at the child's exec or end.
        let _ = rustix::io::retry_on_intr(|| rustix::io::read(&end, &mut [0]));
    }
    Ok(pid)
}

/// # Safety
///
/// As for [`vfork`].
#[inline(never)]
unsafe fn clone(cgroup: Option<BorrowedFd<'_>>, body: Body<'_>) -> io::Result<i32> {
    let mut stack = MaybeUninit::<Stack>::uninit();
    let bottom = stack.as_mut_ptr().cast::<u8>();
    let mut call = Call {
        body,
        in_cgroup: true,
    };
    if let Some(cgroup) = cgroup {
        // SAFETY: the stack and the call outlive the child's use of them.
        if let Some(pid) = unsafe { clone_into(cgroup, bottom, (&raw mut call).cast()) } {
            return Ok(pid);
        }
    }
    call.in_cgroup = false;
    let flags = libc::CLONE_VM | libc::CLONE_VFORK | libc::SIGCHLD;
    // SAFETY: as above; `clone` takes the top of the stack.
    match unsafe {
        libc::clone(
            enter,
            bottom.add(size_of::<Stack>()).cast(),
            flags,
            (&raw mut call).cast(),
        )
    } {
        -1 => Err(io::Error::last_os_error()),
        pid => Ok(pid),
    }
}

/// `clone3` with `CLONE_INTO_CGROUP`. The C library has no wrapper that switches stacks, and the child
/// cannot return from `syscall` on a stack that is not the caller's.
#[cfg(target_arch = "x86_64")]
unsafe fn clone_into(cgroup: BorrowedFd<'_>, stack: *mut u8, call: *mut c_void) -> Option<i32> {
    use std::os::fd::AsRawFd;

    const CLONE_INTO_CGROUP: u64 = 1 << 33;
    // SAFETY: the structure holds only integers.
    let mut arguments: libc::clone_args = unsafe { std::mem::zeroed() };
    arguments.flags = (libc::CLONE_VM | libc::CLONE_VFORK) as u64 | CLONE_INTO_CGROUP;
    arguments.exit_signal = libc::SIGCHLD as u64;
    arguments.stack = stack as u64;
    arguments.stack_size = size_of::<Stack>() as u64;
    arguments.cgroup = cgroup.as_raw_fd() as u64;
    let result: i64;
    // SAFETY: the parent sees an ordinary system call. The child wakes on the aligned top of the new
    // stack with the same registers, and calls `enter`, which never returns.
    unsafe {
        std::arch::asm!(
            "syscall",
            "test rax, rax",
            "jnz 2f",
            "xor ebp, ebp",
            "mov rdi, r12",
            "call r13",
            "ud2",
            "2:",
            inlateout("rax") libc::SYS_clone3 => result,
            in("rdi") &raw const arguments,
            in("rsi") size_of::<libc::clone_args>(),
            in("r12") call,
            in("r13") enter as extern "C" fn(*mut c_void) -> c_int,
            lateout("rcx") _,
            lateout("r11") _,
        );
    }
    // Container runtimes often forbid `clone3`; whatever else went wrong, `clone` will report.
    i32::try_from(result).ok().filter(|pid| *pid > 0)
}

#[cfg(not(target_arch = "x86_64"))]
unsafe fn clone_into(_: BorrowedFd<'_>, _: *mut u8, _: *mut c_void) -> Option<i32> {
    None
}
