//! Helping a reader: text that is safe to show, and guesses at what was meant.

use std::borrow::Cow;

/// `text` with every control character but newline and tab written as an escape, so that it cannot
/// drive a terminal.
pub fn printable(text: &str) -> Cow<'_, str> {
    let unsafe_char = |c: char| c.is_control() && c != '\n' && c != '\t';
    if !text.contains(unsafe_char) {
        return Cow::Borrowed(text);
    }
    let mut safe = String::with_capacity(text.len() + 8);
    for c in text.chars() {
        if unsafe_char(c) {
            safe.push_str(&format!("\\x{:02x}", u32::from(c)));
        } else {
            safe.push(c);
        }
    }
    Cow::Owned(safe)
}

/// The candidate that `typed` most likely misspells, if any is near enough. One of which it is the
/// first two thirds or more comes before all others.
pub fn closest<T: AsRef<str>>(typed: &str, candidates: impl IntoIterator<Item = T>) -> Option<T> {
    let allowed = (typed.chars().count() / 3).clamp(1, 3);
    candidates
        .into_iter()
        .filter_map(|candidate| {
            let word = candidate.as_ref();
            let is_cut_short = word.starts_with(typed) && 3 * typed.len() >= 2 * word.len();
            if !is_cut_short && typed.len().abs_diff(word.len()) > allowed * size_of::<char>() {
                return None;
            }
            let distance = strsim::osa_distance(typed, word);
            (is_cut_short || distance <= allowed).then_some(((!is_cut_short, distance), candidate))
        })
        .min_by_key(|(rank, _)| *rank)
        .map(|(_, candidate)| candidate)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escapes_are_defused() {
        assert_eq!(printable("a\x1b[2J\u{9b}\tb\n"), "a\\x1b[2J\\x9b\tb\n");
    }

    #[test]
    fn a_word_that_was_cut_short_is_completed() {
        for typed in ["capped-me", "capped-mem"] {
            let meant = closest(typed, ["capped-cpu", "capped-memory"]);
            assert_eq!(meant, Some("capped-memory"));
        }
        assert_eq!(closest("cap", ["capped-cpu"]), None);
    }

    #[test]
    fn only_near_misses_are_suggested() {
        assert_eq!(
            closest("lsitprop", ["listpg", "listprop"]),
            Some("listprop")
        );
        assert_eq!(closest("frobnicate", ["listpg", "listprop"]), None);
    }
}
