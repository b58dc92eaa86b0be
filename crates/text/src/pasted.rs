//! Characters that come with text from a web page or a word processor, and that cannot be told on
//! the screen from ASCII, or from nothing.

use std::borrow::Cow;

/// Whether `c` is beyond ASCII, and looks like a space or like nothing.
pub fn is_pasted_blank(c: char) -> bool {
    let has_no_width = matches!(
        c,
        '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2060}' | '\u{feff}'
    );
    has_no_width || (!c.is_ascii() && c.is_whitespace())
}

/// Whether `c` stands where a word processor found `'` or `"`.
pub fn is_curly_quote(c: char) -> bool {
    matches!(c, '\u{2018}'..='\u{201f}')
}

fn is_dash(c: char) -> bool {
    matches!(
        c,
        '\u{2010}'..='\u{2015}' | '\u{2212}' | '\u{fe58}' | '\u{fe63}' | '\u{ff0d}'
    )
}

/// What to call a character that could be overlooked or taken for another, as `U+00A0 no-break space`.
pub fn pasted_name(c: char) -> Option<String> {
    let name = match c {
        '\u{a0}' | '\u{2007}' | '\u{202f}' => "no-break space",
        '\u{ad}' => "soft hyphen",
        '\u{200b}' | '\u{2060}' => "zero-width space",
        '\u{feff}' => "byte-order mark",
        '\u{200c}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2061}'..='\u{2069}' => {
            "invisible mark"
        }
        '\u{2013}' => "en dash",
        '\u{2014}' => "em dash",
        '\u{2212}' => "minus sign",
        _ if is_dash(c) => "dash",
        _ if is_curly_quote(c) => "curly quote",
        _ if is_pasted_blank(c) => "special space",
        _ => return None,
    };
    Some(format!("U+{:04X} {name}", u32::from(c)))
}

/// A message with each such character spelled out, as `<U+00A0 no-break space>`. An indented line
/// is a quotation, which may have a caret under it, and stays as it is.
pub fn revealed(message: &str) -> Cow<'_, str> {
    if message.is_ascii() {
        return Cow::Borrowed(message);
    }
    let mut shown = String::new();
    for line in message.split_inclusive('\n') {
        let is_quotation = line.starts_with([' ', '\t']);
        for c in line.chars() {
            match pasted_name(c).filter(|_| !is_quotation) {
                Some(name) => shown.extend(["<", &name, ">"]),
                None => shown.push(c),
            }
        }
    }
    Cow::Owned(shown)
}

/// The option that `word` would be, had it not been pasted with a dash for its hyphens or with
/// something invisible before them. One dash before a long name stands for two hyphens.
pub fn pasted_option(word: &str) -> Option<String> {
    let visible = word.trim_start_matches(is_pasted_blank);
    let name = visible.trim_start_matches(|c| c == '-' || is_dash(c));
    let dashes = visible[..visible.len() - name.len()].chars().count();
    let is_pasted = dashes > 0 && !word[..word.len() - name.len()].is_ascii();
    let is_long = dashes > 1 || name.len() > 3;
    (is_pasted && name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '?'))
        .then(|| format!("{}{name}", if is_long { "--" } else { "-" }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_could_be_mistaken_is_spelled_out() {
        assert_eq!(
            revealed("\u{201c}caf\u{e9}\u{a0}\n 1 | \u{a0}x"),
            "<U+201C curly quote>caf\u{e9}<U+00A0 no-break space>\n 1 | \u{a0}x"
        );
    }

    #[test]
    fn a_pasted_option_is_known_by_its_start() {
        for (word, meant) in [
            ("\u{2013}t", Some("-t")),
            ("\u{2212}st", Some("-st")),
            ("\u{2014}json", Some("--json")),
            ("\u{2013}-json", Some("--json")),
            ("\u{200b}-t", Some("-t")),
            ("-t", None),
            ("\u{2013} a remark", None),
            ("\u{a0}web", None),
            ("a\u{2013}b", None),
        ] {
            assert_eq!(pasted_option(word).as_deref(), meant, "{word}");
        }
    }
}
