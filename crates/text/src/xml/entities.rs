//! Making the parser read entities as XML defines them.
//!
//! A character reference in an entity is replaced when that is declared, and the result is parsed
//! where it is used: `&#38;#38;` gives `&#38;`, and then `&`. The parser takes only the second step,
//! so the first is taken here. In that second step it also refuses `&lt;` in an attribute, so that
//! character passes through it as a stand-in.

use std::borrow::Cow;

/// The noncharacter that stands in for `<`.
const STAND_IN: char = '\u{fdd0}';
/// Ends a document that has been given stand-ins.
const MARK: &str = "<!--\u{fdd0}-->";

/// The document to give the parser. All that is outside the entities keeps its offset. Pass the
/// attributes and text that come back through [`restored`].
pub fn prepare_entities(text: &str) -> Cow<'_, str> {
    let values = entity_values(text);
    let mut values = (values.into_iter().filter(|(_, it)| it.contains('&'))).peekable();
    if values.peek().is_none() {
        return Cow::Borrowed(text);
    }
    let (mut prepared, mut has_stand_ins) = (String::with_capacity(text.len()), false);
    for (start, value) in values {
        let quote = char::from(text.as_bytes()[start - 1]);
        // The entity's own quote would end it, and a bare return would be taken for a line end.
        let declared = replace_references(value, |reference| {
            numbered(reference).filter(|c| ![quote, '\r'].contains(c))
        });
        // This is no markup, and as it was written the parser refuses it in an attribute.
        if declared.contains('<') && !declared.contains('>') {
            continue;
        }
        let is_literal = declared.contains("<![CDATA[");
        let guarded = replace_references(&declared, |reference| {
            let is_less = reference == "lt" || numbered(reference) == Some('<');
            (is_less && !is_literal).then_some(STAND_IN)
        });
        has_stand_ins |= guarded != declared;
        prepared.push_str(&text[prepared.len()..start]);
        prepared.push_str(&guarded);
        prepared.push(quote);
        prepared.push_str(&" ".repeat(value.len() - guarded.len()));
    }
    prepared.push_str(&text[prepared.len()..]);
    prepared.extend(has_stand_ins.then_some(MARK));
    Cow::Owned(prepared)
}

/// What an attribute or a text of the prepared `document` means.
pub fn restored<'a>(value: &'a str, document: &str) -> Cow<'a, str> {
    if !document.ends_with(MARK) {
        return Cow::Borrowed(value);
    }
    value.replace(STAND_IN, "<").into()
}

/// The offset and text of each value in the DOCTYPE's declarations of entities.
fn entity_values(text: &str) -> Vec<(usize, &str)> {
    let mut values = Vec::new();
    let (mut rest, mut declaration) = (text, "");
    while let Some(at) = rest.find(['<', '"', '\'']) {
        let (between, found) = rest.split_at(at);
        let (first, after) = found.split_at(1);
        let end = match first {
            "<" if after.starts_with("!--") => "-->",
            "<" if after.starts_with('?') => "?>",
            "<" if after.starts_with('!') => {
                (rest, declaration) = (after, after);
                continue;
            }
            "<" => break,
            quote => quote,
        };
        let Some((inside, beyond)) = after.split_once(end) else {
            break;
        };
        // Just a name comes before a value; an address has SYSTEM or PUBLIC too.
        if end == first
            && std::mem::take(&mut declaration).starts_with("!ENTITY")
            && between.split_ascii_whitespace().count() == 2
        {
            values.push((text.len() - after.len(), inside));
        }
        rest = beyond;
    }
    values
}

/// Replaces each `&reference;` of which `meaning` makes a character. None is shorter than that.
fn replace_references(text: &str, meaning: impl Fn(&str) -> Option<char>) -> String {
    let mut pieces = text.split('&');
    let mut replaced = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let meant = (piece.split_once(';')).and_then(|(name, rest)| Some((meaning(name)?, rest)));
        let (c, rest) = meant.unwrap_or(('&', piece));
        replaced.push(c);
        replaced.push_str(rest);
    }
    replaced
}

/// The character that `#38` or `#x26` means.
fn numbered(reference: &str) -> Option<char> {
    let number = reference.strip_prefix('#').filter(|it| !it.contains('+'))?;
    let code = match number.strip_prefix('x') {
        Some(hex) => u32::from_str_radix(hex, 16),
        None => number.parse(),
    };
    char::from_u32(code.ok()?)
}
