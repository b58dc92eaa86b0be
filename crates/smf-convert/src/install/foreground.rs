//! Telling from its command line that a program will stay in the foreground.

use crate::Conversion;

/// How well-known daemons are told to.
const OPTIONS: [&str; 9] = [
    "--foreground",
    "--keep-in-foreground",
    "--no-daemon",
    "--nodaemon",
    "--no-fork",
    "--nofork",
    "-DFOREGROUND",
    "--daemonize no",
    "daemon off",
];

impl Conversion {
    /// The option that keeps a program in the foreground, if a start method that has to exit passes one.
    pub fn foreground_option(&self) -> Option<&'static str> {
        let awaited = self.services.iter().filter(|it| self.awaits_exit(&it.fmri));
        let mut commands =
            awaited.filter_map(|it| it.service.group("start")?.property("exec")?.values.first());
        commands.find_map(|command| option_in(command))
    }
}

fn option_in(command: &str) -> Option<&'static str> {
    // The shell puts it in the background all the same, and timeout(1) means something else by the word.
    if command.replace("&&", "").replace(">&", "").contains('&') || command.contains("timeout ") {
        return None;
    }
    let words = format!(" {} ", command.replace(['\'', '"', ';'], " "));
    OPTIONS
        .into_iter()
        .find(|option| words.contains(&format!(" {option} ")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_whole_option_of_a_command_that_is_waited_for_counts() {
        for (command, expected) in [
            ("nginx -g 'daemon off;'", Some("daemon off")),
            ("sh -c 'cd / && exec app --no-fork 2>&1'", Some("--no-fork")),
            ("sh -c 'app --foreground &'", None),
            ("paint --foreground-colour red", None),
            ("timeout --foreground 5 migrate", None),
        ] {
            assert_eq!(option_in(command), expected, "{command}");
        }
    }
}
