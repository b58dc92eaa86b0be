//! Writing values into a command so that its program gets them unchanged: `%q{...}`.
//!
//! What that takes depends on where they stand: bare, within quotes, or in the script of an `sh -c`,
//! which a second shell reads.

/// The programs that give the argument of `-c` to a shell.
const SHELLS: [&str; 9] = [
    "sh", "ash", "bash", "dash", "ksh", "ksh93", "zsh", "su", "runuser",
];

/// Where a shell is, once it has read the start of a command.
#[derive(Default)]
struct Position {
    /// The finished words of the present command, and the one under way, without their quotes.
    words: Vec<String>,
    word: String,
    quote: Option<char>,
}

impl Position {
    fn after(text: &str) -> Position {
        // A command substitution starts afresh, whatever quotes are around it.
        let (mut at, mut outer) = (Position::default(), Vec::new());
        let mut chars = text.chars().peekable();
        while let Some(c) = chars.next() {
            match (c, at.quote) {
                (_, Some(open)) if c == open => at.quote = None,
                (_, Some('\'')) => at.word.push(c),
                ('\\', None) => at.word.extend(chars.next()),
                ('\\', _) => at
                    .word
                    .push(chars.next_if(|it| "\"$`\\".contains(*it)).unwrap_or(c)),
                ('$', _) if chars.next_if_eq(&'(').is_some() => outer.push(std::mem::take(&mut at)),
                (_, Some(_)) => at.word.push(c),
                ('(', None) => outer.push(std::mem::take(&mut at)),
                (')', None) => at = outer.pop().unwrap_or_default(),
                ('\'' | '"', None) => at.quote = Some(c),
                ('#', None) if at.word.is_empty() => {
                    while chars.next_if(|it| *it != '\n').is_some() {}
                }
                (';' | '&' | '|' | '\n', None) => at = Position::default(),
                (' ' | '\t', None) if at.word.is_empty() => {}
                (' ' | '\t', None) => at.words.push(std::mem::take(&mut at.word)),
                (_, None) => at.word.push(c),
            }
        }
        at
    }

    fn is_in_script(&self) -> bool {
        let is_shell = |word: &String| SHELLS.contains(&word.rsplit('/').next().unwrap_or(word));
        let Some((option, earlier)) = self.words.split_last() else {
            return false;
        };
        let Some(shell) = earlier.iter().rposition(is_shell) else {
            return false;
        };
        // In `sh FILE -c`, the option is the file's. `su` has a user before it.
        let is_shells = !earlier[shell].contains("sh")
            || earlier[shell..]
                .windows(2)
                .all(|it| it[1].starts_with('-') || it[0].ends_with('o'));
        is_shells && option.starts_with('-') && !option.starts_with("--") && option.contains('c')
    }

    fn quote(&self, value: &str) -> String {
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "/._-+:,@".contains(c);
        let inside = value.replace('\'', r"'\''");
        match self.quote {
            Some('\'') => inside,
            Some(_) => format!("\"'{inside}'\""),
            // Left bare, it does not call for a shell.
            None if !value.is_empty()
                && value.chars().all(is_plain)
                && !self.word.contains('$') =>
            {
                inside
            }
            None => format!("'{inside}'"),
        }
    }
}

/// The text that stands for `values` when it follows `before`.
pub(super) fn quoted(before: &str, values: &[String], separator: &str) -> String {
    let at = Position::after(before);
    // A token with which a script begins is the script.
    if at.is_in_script() && !at.word.is_empty() {
        return at.quote(&quoted(&at.word, values, separator));
    }
    Vec::from_iter(values.iter().map(|value| at.quote(value))).join(separator)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shell_gives_back_any_value_from_any_position() {
        let values = [
            "", "a", "a b", "$HOME", "/et*", "#a", "~", "it's", "\"", "\\", "a\nb", "`id`",
            "$(id)", "'; id #", "é",
        ];
        for (before, after) in [
            ("printf [%s] ", ""),
            ("printf [%s] $NONE", ""),
            ("printf [%s] \"", "\""),
            ("printf [%s] '", "'"),
            ("printf [%s] \"$(printf %s ", ")\""),
            ("sh -c 'printf [%s] ", "'"),
            ("/bin/sh -ec 'true # \"\n printf [%s] \"", "\"'"),
            ("env A=b sh -e -c \"printf [%s] ", "\""),
            ("sh -c 'sh -c \"printf [%s] ", "\"'"),
            ("sh -c 'printf [%s] \"$1\"' -c ", ""),
        ] {
            for value in values {
                let command = format!("{before}{}{after}", quoted(before, &[value.into()], " "));
                let mut shell = std::process::Command::new("/bin/sh");
                let output = shell.args(["-c", &command]).output().unwrap().stdout;
                assert_eq!(
                    String::from_utf8_lossy(&output),
                    format!("[{value}]"),
                    "{command}"
                );
            }
        }
    }

    #[test]
    fn each_value_is_a_word() {
        let values = ["a b".to_owned(), "c".to_owned()];
        assert_eq!(quoted("x ", &values, " "), "'a b' c");
        assert_eq!(quoted("x ", &values, ","), "'a b',c");
        assert_eq!(quoted("x ", &[], " "), "");
    }
}
