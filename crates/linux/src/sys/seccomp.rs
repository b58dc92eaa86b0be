//! A filter on the system calls that reach far into the kernel, and that no namespace confines.
//!
//! They fail with `ENOSYS`, as in a kernel built without them, which is what programs are ready for.

use std::io;

use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_JSET, BPF_LD, BPF_RET, BPF_W, c_long, sock_filter};

use crate::context;

const DENIED: &[c_long] = &[
    libc::SYS_add_key,
    libc::SYS_request_key,
    libc::SYS_keyctl,
    libc::SYS_bpf,
    libc::SYS_perf_event_open,
    libc::SYS_userfaultfd,
    libc::SYS_io_uring_setup,
    libc::SYS_io_uring_enter,
    libc::SYS_io_uring_register,
    libc::SYS_open_by_handle_at,
    libc::SYS_kexec_load,
    #[cfg(any(
        target_arch = "x86_64",
        all(target_arch = "aarch64", target_env = "gnu")
    ))]
    libc::SYS_kexec_file_load,
];

/// The 32-bit interfaces that number their calls otherwise than their 64-bit kernels do: i386 and Arm,
/// each by its `AUDIT_ARCH`, with the same calls in the same order.
const FOREIGN: [(u32, &[c_long]); 2] = [
    (
        0x4000_0003,
        &[286, 287, 288, 357, 336, 374, 425, 426, 427, 342, 283],
    ),
    (
        0x4000_0028,
        &[309, 310, 311, 386, 364, 388, 425, 426, 427, 371, 347, 401],
    ),
];
/// What marks a call of x86-64's x32 interface, all of which is denied.
const X32: u32 = 0x4000_0000;

/// Offsets in `seccomp_data`.
const NUMBER: u32 = 0;
const ARCHITECTURE: u32 = 4;

/// Puts the filter on the calling thread and all that it will start, for good. That takes
/// `CAP_SYS_ADMIN`, so that set-id programs can go on working beneath it.
pub fn filter_system_calls() -> io::Result<()> {
    let mut instructions = program();
    let program = libc::sock_fprog {
        len: instructions.len() as u16,
        filter: instructions.as_mut_ptr(),
    };
    let mode = libc::SECCOMP_SET_MODE_FILTER;
    // SAFETY: the kernel copies the instructions, whose number is given, before it returns.
    if unsafe { libc::syscall(libc::SYS_seccomp, mode, 0, &raw const program) } < 0 {
        return Err(context(
            io::Error::last_os_error(),
            "cannot filter system calls",
        ));
    }
    Ok(())
}

fn program() -> Vec<sock_filter> {
    let mut program = vec![load(ARCHITECTURE)];
    for (architecture, denied) in FOREIGN {
        let verdicts = verdicts(denied);
        program.push(instruction(
            BPF_JMP | BPF_JEQ,
            architecture,
            0,
            verdicts.len(),
        ));
        program.extend(verdicts);
    }
    program.extend(verdicts(DENIED));
    program
}

/// Instructions that end in a verdict on every call of one interface.
fn verdicts(denied: &[c_long]) -> Vec<sock_filter> {
    let tests = denied.iter().map(|number| (BPF_JEQ, *number as u32));
    let tests = Vec::from_iter(tests.chain([(BPF_JSET, X32)]));
    let mut program = vec![load(NUMBER)];
    for (at, (test, operand)) in tests.iter().enumerate() {
        program.push(instruction(BPF_JMP | test, *operand, tests.len() - at, 0));
    }
    let denial = libc::SECCOMP_RET_ERRNO | libc::ENOSYS as u32;
    program.extend([libc::SECCOMP_RET_ALLOW, denial].map(|it| instruction(BPF_RET, it, 0, 0)));
    program
}

fn load(offset: u32) -> sock_filter {
    instruction(BPF_LD | BPF_W | BPF_ABS, offset, 0, 0)
}

/// A jump skips `if_true` or `if_false` instructions.
fn instruction(code: u32, operand: u32, if_true: usize, if_false: usize) -> sock_filter {
    sock_filter {
        code: code as u16,
        jt: if_true as u8,
        jf: if_false as u8,
        k: operand,
    }
}
