//! Running the `console` blocks of the README, of docs/ and of the man pages.
//!
//! A page's blocks are one session of root's shell, on a throwaway system where Sundog is installed,
//! in a directory that holds `examples`. A command follows `$ ` or `# `, and goes on behind `> `. It
//! must succeed, unless `echo $?` is next. If output is shown, the command must print that, but for
//! blanks and times; `...` stands for any text, or alone for any lines. Comments say more:
//!
//! - `<!-- not run: REASON -->` passes over the next block.
//! - `<!-- numbers vary -->` lets any number stand for another in the next block.
//! - `<!-- setup: COMMANDS -->` runs what the reader is taken to have done.

use sundog_testkit::{Sandbox, lines_match, machine, skip};

use crate::markdown::{self, Block};
use crate::{entries, pages, project, read};

/// Follows each command's output, and is followed by its status.
const MARK: char = '\x1e';
/// The status with which tests/throwaway says that it cannot work here.
const UNAVAILABLE: i32 = 77;
/// Words of a command, each with the program that it needs and a minimal system lacks.
const NEEDS: [(&str, &str); 6] = [
    ("curl", "curl"),
    ("examples/web.xml", "python3"),
    ("openssl", "openssl"),
    ("ps", "ps"),
    ("python3", "python3"),
    ("/usr/bin/python3", "python3"),
];

#[derive(Debug, Default, PartialEq)]
struct Step {
    command: String,
    shown: Vec<String>,
    numbers_vary: bool,
}

fn steps(markdown: &str) -> Vec<Step> {
    let mut steps = Vec::new();
    let mut note = String::new();
    for block in markdown::blocks(markdown) {
        let before = std::mem::take(&mut note);
        match block {
            Block::Comment(text) => match text.strip_prefix("setup:") {
                Some(commands) => steps.extend(commands.trim().lines().map(|line| Step {
                    command: line.to_owned(),
                    ..Step::default()
                })),
                None => note = text,
            },
            Block::Code { language, text }
                if language == "console" && !before.starts_with("not run: ") =>
            {
                steps.extend(session(&text, before == "numbers vary"));
            }
            _ => {}
        }
    }
    steps
}

fn session(text: &str, numbers_vary: bool) -> Vec<Step> {
    let mut steps: Vec<Step> = Vec::new();
    for line in text.lines() {
        match (line.split_at_checked(2), steps.last_mut()) {
            (Some(("$ " | "# ", command)), _) => steps.push(Step {
                command: command.to_owned(),
                shown: Vec::new(),
                numbers_vary,
            }),
            (Some(("> ", more)), Some(step)) if step.shown.is_empty() => {
                step.command += &format!("\n{more}")
            }
            (_, Some(step)) => step.shown.push(line.to_owned()),
            (_, None) => panic!("a console block opens with no prompt: {line}"),
        }
    }
    steps
}

impl Step {
    /// A line without what may differ from run to run.
    fn steady(&self, line: &str) -> String {
        let is_time = |word: &str| {
            let digit = |byte: u8| byte.is_ascii_digit();
            word.as_bytes()
                .windows(6)
                .any(|it| digit(it[0]) && it[1] == b':' && digit(it[2]) && it[4] == b':')
        };
        let words = line
            .split_whitespace()
            .map(|word| if is_time(word) { "<time>" } else { word });
        let mut line = Vec::from_iter(Vec::from_iter(words).join(" ").chars());
        if self.numbers_vary {
            line.dedup_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit());
            line.iter_mut()
                .filter(|c| c.is_ascii_digit())
                .for_each(|c| *c = '0');
        }
        line.into_iter().collect()
    }

    fn agrees_with(&self, output: &str) -> bool {
        let pattern = |line: &String| match self.steady(line) {
            line if line == "..." => line,
            line => line.replace("...", "[..]"),
        };
        let mut shown = Vec::from_iter(self.shown.iter().map(pattern));
        let mut printed = Vec::from_iter(output.lines().map(|line| self.steady(line)));
        shown.retain(|line| !line.is_empty());
        printed.retain(|line| !line.is_empty());
        let [shown, printed] =
            [&shown, &printed].map(|it| Vec::from_iter(it.iter().map(String::as_str)));
        shown.is_empty() || lines_match(&shown, &printed)
    }
}

/// Plays the steps, and tells of the first that goes otherwise.
fn fault(steps: &[Step]) -> Option<String> {
    let mut script = format!(
        "exec 2>&1 </dev/null; ln -s '{}' .\n",
        project("examples").display()
    );
    for Step { command, .. } in steps {
        script +=
            &format!("{command}\nstatus=$?; printf '{MARK}%d{MARK}' $status; (exit $status)\n");
    }
    let sandbox = Sandbox::new();
    let output = (sandbox.command(&project("tests/throwaway").to_string_lossy()))
        .args(["-k".into(), project(""), "-b".into(), Sandbox::binaries()])
        .args(["timeout", "300", "bash", "-c", &script])
        .output()
        .unwrap();
    if output.status.code() == Some(UNAVAILABLE) {
        skip(String::from_utf8_lossy(&output.stderr).trim());
        return None;
    }
    let stdout = String::from_utf8_lossy(&output.stdout);
    let mut parts = stdout.split(MARK);
    steps.iter().enumerate().find_map(|(index, step)| {
        let (printed, status) = (
            parts.next().unwrap_or_default(),
            parts.next().unwrap_or("none"),
        );
        let may_fail = steps
            .get(index + 1)
            .is_some_and(|next| next.command == "echo $?");
        let is_right = (status == "0" || may_fail) && step.agrees_with(printed);
        let (shown, stderr) = (
            step.shown.join("\n"),
            String::from_utf8_lossy(&output.stderr),
        );
        (!is_right).then(|| {
            format!(
                "$ {}\n--- shown\n{shown}\n--- printed, with status {status}\n{printed}{stderr}",
                step.command
            )
        })
    })
}

fn play(paths: impl IntoIterator<Item = String>) {
    let mut faults = String::new();
    for path in paths.into_iter().filter(|it| it.ends_with(".md")) {
        let steps = steps(&read(&path));
        let words = steps
            .iter()
            .flat_map(|it| it.command.split([' ', '=', '(', '\'']));
        let mut needed = words.filter_map(|word| NEEDS.iter().find(|it| it.0 == word));
        if !steps.is_empty() && needed.all(|it| machine::has(it.1)) {
            faults.extend(fault(&steps).map(|fault| format!("\n=== {path}\n{fault}")));
        }
    }
    assert!(faults.is_empty(), "{faults}");
}

#[test]
fn the_manual_tells_the_truth() {
    play([entries("."), entries("docs")].concat());
}

#[test]
fn the_man_pages_tell_the_truth() {
    play(pages::sources().into_iter().map(|(prose, _)| prose));
}

#[test]
fn wrong_output_is_noticed() {
    let agrees = |note: &str, shown: &str, printed: &str| {
        steps(&format!("<!-- {note} -->\n```console\n$ x\n{shown}\n```"))[0].agrees_with(printed)
    };
    assert!(agrees(
        "",
        "online  9:14:07 svc:...\n...",
        "online 23:00:01 svc:/a\nb\nc"
    ));
    assert!(!agrees("", "port 80", "port 8080"));
    assert!(agrees("numbers vary", "pid 80", "pid 8080"));
    assert!(!agrees("numbers vary", "pid 80", "pid 80\nmore"));
    assert_eq!(
        steps("<!-- not run: it is slow -->\n```console\n$ x\n```"),
        []
    );
}
