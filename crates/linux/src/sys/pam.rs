//! Linux-PAM, loaded when it is first needed so that building takes no headers.
//!
//! PAM's modules are not all safe among threads, and may block for ever. Call this in a process that
//! does nothing else.

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::io;
use std::ptr;

const LIBRARY: &CStr = c"libpam.so.0";
const SUCCESS: c_int = 0;
const BUF_ERR: c_int = 5;
const CONV_ERR: c_int = 19;
const ITEM_USER: c_int = 2;
const ITEM_RHOST: c_int = 4;
const DISALLOW_NULL_AUTHTOK: c_int = 1;

/// What a message from PAM is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PamStyle {
    /// It asks for something that must not be shown.
    Secret,
    /// It asks for something else.
    Question,
    /// It reports a fault.
    Error,
    /// It only informs.
    Information,
}

/// Is given messages, and gives one answer for each, or none to abandon the login.
pub type PamDialogue<'a> = &'a mut dyn FnMut(Vec<(PamStyle, String)>) -> Option<Vec<String>>;

#[repr(C)]
struct Message {
    style: c_int,
    text: *const c_char,
}

#[repr(C)]
struct Response {
    text: *mut c_char,
    code: c_int,
}

#[repr(C)]
struct Conversation {
    call: unsafe extern "C" fn(
        c_int,
        *const *const Message,
        *mut *mut Response,
        *mut c_void,
    ) -> c_int,
    data: *mut c_void,
}

type Handle = *mut c_void;
type Step = unsafe extern "C" fn(Handle, c_int) -> c_int;

struct Library {
    start: unsafe extern "C" fn(
        *const c_char,
        *const c_char,
        *const Conversation,
        *mut Handle,
    ) -> c_int,
    set_item: unsafe extern "C" fn(Handle, c_int, *const c_void) -> c_int,
    get_item: unsafe extern "C" fn(Handle, c_int, *mut *const c_void) -> c_int,
    describe: unsafe extern "C" fn(Handle, c_int) -> *const c_char,
    authenticate: Step,
    check_account: Step,
    end: Step,
}

/// # Safety
/// `text` is null or terminated.
unsafe fn copy(text: *const c_char) -> String {
    if text.is_null() {
        return String::new();
    }
    // SAFETY: the caller's promise.
    unsafe { CStr::from_ptr(text) }
        .to_string_lossy()
        .into_owned()
}

fn loaded(address: *mut c_void) -> io::Result<*mut c_void> {
    if !address.is_null() {
        return Ok(address);
    }
    // SAFETY: `dlerror` gives null or a terminated string.
    let why = unsafe { copy(libc::dlerror()) };
    Err(io::Error::other(format!("cannot load PAM: {why}")))
}

/// # Safety
/// `library` is from `dlopen`, and `F` is the type of a pointer to the function called `name`.
unsafe fn function<F>(library: *mut c_void, name: &CStr) -> io::Result<F> {
    // SAFETY: the caller's promise; a function pointer has the size of an address.
    unsafe {
        Ok(std::mem::transmute_copy(&loaded(libc::dlsym(
            library,
            name.as_ptr(),
        ))?))
    }
}

impl Library {
    fn load() -> io::Result<Library> {
        // SAFETY: the fields have the signatures of Linux-PAM's stable interface, and the library is
        // never unloaded. It is global because some modules do not link to it themselves.
        unsafe {
            let library = loaded(libc::dlopen(
                LIBRARY.as_ptr(),
                libc::RTLD_NOW | libc::RTLD_GLOBAL,
            ))?;
            Ok(Library {
                start: function(library, c"pam_start")?,
                set_item: function(library, c"pam_set_item")?,
                get_item: function(library, c"pam_get_item")?,
                describe: function(library, c"pam_strerror")?,
                authenticate: function(library, c"pam_authenticate")?,
                check_account: function(library, c"pam_acct_mgmt")?,
                end: function(library, c"pam_end")?,
            })
        }
    }
}

/// # Safety
/// As PAM calls a conversation function; `data` points to a live [`PamDialogue`].
unsafe extern "C" fn converse(
    count: c_int,
    messages: *const *const Message,
    responses: *mut *mut Response,
    data: *mut c_void,
) -> c_int {
    let count = usize::try_from(count).unwrap_or(0);
    let read = |index| {
        // SAFETY: `messages` is an array of `count` pointers to messages with terminated texts.
        let (style, text) = unsafe {
            let message: &Message = &**messages.add(index);
            (message.style, copy(message.text))
        };
        let style = match style {
            1 => PamStyle::Secret,
            2 => PamStyle::Question,
            3 => PamStyle::Error,
            4 => PamStyle::Information,
            _ => return None,
        };
        Some((style, text))
    };
    // SAFETY: the caller's promise; nothing else uses the dialogue while PAM runs.
    let dialogue = unsafe { &mut *data.cast::<PamDialogue<'_>>() };
    let answers = (0..count)
        .map(read)
        .collect::<Option<_>>()
        .and_then(dialogue);
    let answers: Option<Vec<_>> =
        answers.and_then(|all| all.into_iter().map(|it| CString::new(it).ok()).collect());
    let Some(answers) = answers.filter(|answers| answers.len() == count && count > 0) else {
        return CONV_ERR;
    };
    // SAFETY: PAM frees the array and each text with `free`, and takes a null text for no answer. The
    // array has room for every answer.
    unsafe {
        let array = libc::calloc(count, size_of::<Response>()).cast::<Response>();
        if array.is_null() {
            return BUF_ERR;
        }
        for (index, answer) in answers.iter().enumerate() {
            (*array.add(index)).text = libc::strdup(answer.as_ptr());
        }
        *responses = array;
    }
    SUCCESS
}

/// Authenticates `user` by the PAM stack of `service`, unless that `is_proven` by other means, and
/// checks that the account may be used now. An empty password never passes. It gives the user's name
/// as PAM leaves it, or PAM's reason for refusing; the outer error means that PAM could not be asked.
pub fn pam_login(
    service: &str,
    user: &str,
    is_proven: bool,
    remote_host: Option<&str>,
    mut dialogue: PamDialogue<'_>,
) -> io::Result<Result<String, String>> {
    let pam = Library::load()?;
    let (service, user) = (CString::new(service)?, CString::new(user)?);
    let remote_host = remote_host.map(CString::new).transpose()?;
    let conversation = Conversation {
        call: converse,
        data: (&raw mut dialogue).cast(),
    };
    let (mut handle, mut name) = (ptr::null_mut(), ptr::null());
    // SAFETY: every string is terminated; they, `conversation` and `dialogue` outlive `pam_end`. The
    // handle is used only after a successful start, and its strings are copied before it ends.
    unsafe {
        let mut status = (pam.start)(service.as_ptr(), user.as_ptr(), &conversation, &mut handle);
        if status != SUCCESS {
            let why = copy((pam.describe)(ptr::null_mut(), status));
            return Err(io::Error::other(format!("cannot start PAM: {why}")));
        }
        if let Some(host) = &remote_host {
            status = (pam.set_item)(handle, ITEM_RHOST, host.as_ptr().cast());
        }
        let flags = if is_proven { 0 } else { DISALLOW_NULL_AUTHTOK };
        if status == SUCCESS && !is_proven {
            status = (pam.authenticate)(handle, flags);
        }
        if status == SUCCESS {
            status = (pam.check_account)(handle, flags);
        }
        if status == SUCCESS {
            status = (pam.get_item)(handle, ITEM_USER, &mut name);
        }
        let verdict = match status {
            SUCCESS => Ok(copy(name.cast())),
            _ => Err(copy((pam.describe)(handle, status))),
        };
        (pam.end)(handle, status);
        Ok(verdict)
    }
}
