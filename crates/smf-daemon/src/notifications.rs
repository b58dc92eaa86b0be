//! What to send when an instance changes state, by its `notify_params` groups or the global ones.

use std::collections::BTreeSet;
use std::ffi::CString;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

use smf_client::StateChange;
use smf_model::notification::GROUP_TYPE;
use smf_model::well_known::GLOBAL;
use smf_model::{Group, InstanceFmri, Property};
use smf_repository::{InstanceView, Repository, View};
use sundog_linux::Program;
use sundog_root::Root;

/// Parameters of `smtp` that are not mail headers.
const NOT_HEADERS: [&str; 3] = ["active", "to", "msg_template"];

/// A program to run, to tell of one transition.
pub(crate) struct Message {
    pub(crate) fmri: InstanceFmri,
    pub(crate) mechanism: &'static str,
    /// The error is why it cannot be sent.
    pub(crate) program: Result<Program, String>,
    pub(crate) variables: Vec<String>,
    pub(crate) input: String,
}

/// The messages that a transition calls for. For each event and mechanism, the instance's own
/// parameters replace the global ones, so it can also opt out.
pub(crate) fn messages(
    repository: &Repository,
    root: &Root,
    transition: &StateChange,
    reason: Option<&str>,
) -> Vec<Message> {
    let holders = [
        repository.instance(&transition.fmri),
        repository.instance(&InstanceFmri::fixed(GLOBAL)),
    ];
    let events = [
        format!("from-{}", transition.previous),
        format!("to-{}", transition.state),
    ];
    let active = |flag: &str| -> Vec<Group> {
        let chosen = |event: &String| {
            let setting =
                |view: &InstanceView<'_>| view.current(event, flag).and_then(Property::get::<bool>);
            let view = holders
                .iter()
                .flatten()
                .find(|view| setting(view).is_some())
                .filter(|view| setting(view) == Some(true))?;
            // A group of another type could be made with a lesser authorization than running commands takes.
            view.groups(View::Current)
                .group(event)
                .filter(|group| group.kind == GROUP_TYPE)
                .cloned()
        };
        events.iter().filter_map(chosen).collect()
    };
    let (mails, commands) = (active("smtp,active"), active("exec,active"));
    if mails.is_empty() && commands.is_empty() {
        return Vec::new();
    }
    let facts = Variables::of(transition, reason);
    let message = |mechanism, program, input| Message {
        fmri: transition.fmri.clone(),
        mechanism,
        program,
        variables: facts.variables(),
        input,
    };
    let commands: BTreeSet<&String> = commands
        .iter()
        .flat_map(|group| group.values("exec,command"))
        .collect();
    let run = |command: &String| {
        message(
            "exec",
            program("/bin/sh".into(), &["-c", command]),
            facts.body(),
        )
    };
    let mut messages: Vec<Message> = commands.into_iter().map(run).collect();
    if !mails.is_empty() {
        let sendmail = find_sendmail(root).and_then(|path| program(path, &["-i", "-t"]));
        messages.push(message("mail", sendmail, mail(&mails, &facts)));
    }
    messages
}

/// Names and values, as a command gets them in its environment.
struct Variables([(&'static str, String); 6]);

impl Variables {
    fn of(transition: &StateChange, reason: Option<&str>) -> Variables {
        Variables([
            ("SMF_FMRI", transition.fmri.to_string()),
            ("SMF_FROM_STATE", transition.previous.to_string()),
            ("SMF_TO_STATE", transition.state.to_string()),
            ("SMF_AUXILIARY_STATE", transition.cause.to_string()),
            ("SMF_REASON", reason.unwrap_or_default().to_owned()),
            (
                "SMF_HOSTNAME",
                rustix::system::uname()
                    .nodename()
                    .to_string_lossy()
                    .into_owned(),
            ),
        ])
    }

    fn variables(&self) -> Vec<String> {
        self.0
            .iter()
            .map(|(name, value)| format!("{name}={value}"))
            .collect()
    }

    /// Replaces each `%<SMF_...>`.
    fn fill(&self, template: &str) -> String {
        self.0
            .iter()
            .fold(template.to_owned(), |text, (name, value)| {
                text.replace(&format!("%<{name}>"), value)
            })
    }

    fn body(&self) -> String {
        self.fill("%<SMF_FMRI> on %<SMF_HOSTNAME> went from %<SMF_FROM_STATE> to %<SMF_TO_STATE> (%<SMF_AUXILIARY_STATE>).\n%<SMF_REASON>\n")
    }
}

fn mail(groups: &[Group], facts: &Variables) -> String {
    let recipients: BTreeSet<&str> = groups
        .iter()
        .flat_map(|group| group.values("smtp,to"))
        .map(String::as_str)
        .collect();
    let mut headers = vec![("To".to_owned(), Vec::from_iter(recipients).join(", "))];
    let given = groups
        .iter()
        .flat_map(|group| &group.properties)
        .filter_map(|property| {
            let name = property
                .name
                .as_str()
                .strip_prefix("smtp,")
                .filter(|name| !NOT_HEADERS.contains(name))?;
            Some((name.replace('_', "-"), property.values.join(", ")))
        });
    let subject = facts.fill("%<SMF_HOSTNAME>: %<SMF_FMRI> %<SMF_FROM_STATE>->%<SMF_TO_STATE>");
    for header in given.chain([
        ("Subject".into(), subject),
        ("Auto-Submitted".into(), "auto-generated".into()),
    ]) {
        if !headers
            .iter()
            .any(|(name, _)| name.eq_ignore_ascii_case(&header.0))
        {
            headers.push(header);
        }
    }
    let body = match groups
        .iter()
        .find_map(|group| group.text("smtp,msg_template"))
    {
        None => facts.body(),
        Some(path) => match read_template(path) {
            Ok(template) => facts.fill(&template),
            Err(why) => format!("{}\n(The template {path} {why}.)\n", facts.body()),
        },
    };
    crate::mail::compose(headers, &body)
}

fn read_template(path: &str) -> Result<String, String> {
    // Opening a FIFO would hold up the daemon.
    let is_file = std::fs::metadata(path).is_ok_and(|file| file.is_file());
    let bytes = is_file.then(|| std::fs::read(path).ok()).flatten();
    sundog_text::decode(&bytes.ok_or("cannot be read")?, None)
        .map_err(|why| format!("cannot be read at line {}: {why}", why.position().0))
}

fn find_sendmail(root: &Root) -> Result<PathBuf, String> {
    let searched = std::env::var_os("PATH").unwrap_or_default();
    let directories = [root.join("usr/sbin")]
        .into_iter()
        .chain(std::env::split_paths(&searched))
        .chain(["/usr/sbin".into(), "/usr/lib".into()]);
    let found = directories
        .map(|directory| directory.join("sendmail"))
        .find(|path| path.is_absolute() && path.is_file());
    found.ok_or_else(|| "this host has no sendmail".to_owned())
}

fn program(path: PathBuf, arguments: &[&str]) -> Result<Program, String> {
    let words = [path.into_os_string().into_vec()]
        .into_iter()
        .chain(arguments.iter().map(|word| word.as_bytes().to_vec()));
    let arguments: Vec<CString> = words
        .map(CString::new)
        .collect::<Result<_, _>>()
        .map_err(|error| error.to_string())?;
    Ok(Program {
        path: arguments[0].clone(),
        arguments,
    })
}
