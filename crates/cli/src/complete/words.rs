//! The quoting of shells, as far as completion needs it.

/// A command line up to the cursor, without its quotes.
pub(super) struct PartialLine {
    /// The words after the command's name and before the last.
    pub(super) finished: Vec<String>,
    /// The word at the cursor, which may be empty.
    pub(super) last: String,
    /// Whether a quote is open.
    pub(super) quoted: bool,
}

pub(super) fn split(line: &str) -> PartialLine {
    let (mut finished, mut word, mut quote) = (Vec::new(), None::<String>, None);
    let mut chars = line.chars();
    while let Some(c) = chars.next() {
        if quote.is_none() && c.is_ascii_whitespace() {
            finished.extend(word.take());
            continue;
        }
        let word = word.get_or_insert_default();
        match (c, quote) {
            ('\'' | '"', None) => quote = Some(c),
            _ if quote == Some(c) => quote = None,
            ('\\', None | Some('"')) => word.extend(chars.next().filter(|&next| next != '\n')),
            _ => word.push(c),
        }
    }
    PartialLine {
        finished: finished.into_iter().skip(1).collect(),
        last: word.unwrap_or_default(),
        quoted: quote.is_some(),
    }
}

/// `text` as it must be typed. Within quotes, bash itself ends the word.
pub(super) fn for_bash(text: &str, quoted: bool) -> String {
    let word = text.strip_suffix(' ').unwrap_or(text);
    if quoted {
        return word.to_owned();
    }
    let mut typed = String::new();
    for c in word.chars() {
        if c.is_ascii() && !c.is_ascii_alphanumeric() && !"%+,-./:=@_".contains(c) {
            typed.push('\\');
        }
        typed.push(c);
    }
    typed + &text[word.len()..]
}
