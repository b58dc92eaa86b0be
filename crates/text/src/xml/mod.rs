//! What has to be known of an XML document before it is parsed: its encoding, and that it will not
//! take unbounded time or memory.
//!
//! The XML parser expands entities without limit and is quadratic in an element's attributes and
//! namespaces, so those are measured before it runs. The measures do not tell markup from comments;
//! they can only overestimate.

mod entities;

use std::collections::{HashMap, HashSet};
use std::io::{self, Read};

pub use entities::{prepare_entities, restored};

/// The most bytes in a document, with all that it includes.
pub const MAX_BYTES: usize = 16 << 20;
/// The most elements, comments and runs of text in a document, once its entities are expanded.
pub const MAX_NODES: u32 = 500_000;

/// The parser reserves room for a node at every `<` and for an attribute at every `=`, and a reader
/// remembers where each line ends.
const MARKS: [(u8, usize, &str); 3] = [
    (b'<', 250_000, "tags"),
    (b'=', 400_000, "attributes"),
    (b'\n', 1_000_000, "lines"),
];
const MAX_ATTRIBUTES_PER_ELEMENT: usize = 64;
const MAX_PREFIXES: usize = 16;
const MAX_ENTITIES: usize = 256;
const MAX_EXPANSION: usize = 1 << 20;
/// What one use of an entity counts for beyond its text, so that empty ones are bounded too.
const REFERENCE_COST: usize = 32;
/// How deep the parser follows entities.
const ENTITY_DEPTH: usize = 10;

/// The offset at which a limit is passed, and which limit.
pub type Excess = (usize, String);

/// Reads a document, but no more of it than shows it to be over [`MAX_BYTES`]. `size` is a guess.
pub fn read(source: impl Read, size: u64) -> io::Result<Vec<u8>> {
    let limit = MAX_BYTES as u64 + 1;
    let mut bytes = Vec::with_capacity(size.min(limit) as usize + 1);
    source.take(limit).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The encoding that the XML declaration names, if that can be read as ASCII.
pub fn declared_encoding(bytes: &[u8]) -> Option<&str> {
    let declaration = bytes
        .strip_prefix(b"<?xml")?
        .split(|&byte| byte == b'>')
        .next()?;
    let (_, rest) = str::from_utf8(declaration).ok()?.split_once("encoding")?;
    rest.split(['\'', '"']).nth(1)
}

/// The parser's complaint about what is at the start of `rest`, with the right character in it: the
/// parser shows only its first byte.
pub fn with_whole_character(complaint: &str, rest: &str) -> String {
    let found = rest.chars().next().filter(|c| !c.is_ascii());
    if let Some((c, (expected, _))) = found.zip(complaint.rsplit_once(" not '")) {
        return format!("{expected} not '{c}'");
    }
    // The fault may be put at the start of a token, as of `<!` with a dash for its two hyphens.
    match rest.chars().take(3).find_map(crate::pasted_name) {
        Some(name) => format!("{complaint} (it has {name})"),
        None => complaint.to_owned(),
    }
}

/// The offset of a line and column, each from 1.
pub fn offset_of(text: &str, line: usize, column: usize) -> usize {
    let earlier = text.split_inclusive('\n').take(line - 1);
    let start: usize = earlier.map(str::len).sum();
    let within = text[start..].char_indices().nth(column - 1);
    within.map_or(text.len(), |(offset, _)| start + offset)
}

/// What the files of one document have used up so far.
#[derive(Debug, Default)]
pub struct Allowance {
    marks: [usize; MARKS.len()],
    expansion: usize,
}

impl Allowance {
    /// Counts one more file, of markup or plain text, towards the limits on size.
    pub fn count(&mut self, text: &str) -> Result<(), Excess> {
        for (used, (mark, limit, what)) in self.marks.iter_mut().zip(MARKS) {
            let left = limit - *used;
            let count = text.bytes().filter(|byte| *byte == mark).count();
            if count > left {
                let excess = text.match_indices(char::from(mark)).nth(left);
                let why = format!("a document holds at most {limit} {what}");
                return Err((excess.map_or(0, |(offset, _)| offset), why));
            }
            *used += count;
        }
        Ok(())
    }

    /// Checks that the parser can be trusted with a file that has been counted.
    pub fn check(&mut self, text: &str) -> Result<(), Excess> {
        check_attributes(text)?;
        check_prefixes(text)?;
        check_entities(text, &mut self.expansion)
    }
}

fn check_attributes(text: &str) -> Result<(), Excess> {
    let mut offset = 0;
    for piece in text.split('<') {
        let crowded = piece.len() > 4 * MAX_ATTRIBUTES_PER_ELEMENT
            && !piece.starts_with(['!', '?', ' '])
            && count_attributes(piece) > MAX_ATTRIBUTES_PER_ELEMENT;
        if crowded {
            let why = format!("an element has at most {MAX_ATTRIBUTES_PER_ELEMENT} attributes");
            return Err((offset, why));
        }
        offset += piece.len() + 1;
    }
    Ok(())
}

/// Counts the attributes of the tag at the start of `tag`.
fn count_attributes(tag: &str) -> usize {
    let (mut count, mut quote) = (0, None);
    for byte in tag.bytes() {
        match (quote, byte) {
            (None, b'>') => break,
            (None, b'=') => count += 1,
            (None, b'\'' | b'"') => quote = Some(byte),
            (Some(open), _) if open == byte => quote = None,
            _ => {}
        }
    }
    count
}

fn check_prefixes(text: &str) -> Result<(), Excess> {
    let mut prefixes = HashSet::new();
    for (offset, marker) in text.match_indices("xmlns:") {
        let rest = &text[offset + marker.len()..];
        prefixes.insert(rest.split(['=', ':']).next());
        if prefixes.len() > MAX_PREFIXES {
            return Err((
                offset,
                format!("a file declares at most {MAX_PREFIXES} namespaces"),
            ));
        }
    }
    Ok(())
}

fn check_entities(text: &str, total: &mut usize) -> Result<(), Excess> {
    if !text.contains("<!ENTITY") {
        return Ok(());
    }
    let too_large = |offset| {
        (
            offset,
            format!("entities expand to at most {} MiB", MAX_EXPANSION >> 20),
        )
    };
    let (mut entities, mut declared) = (Vec::new(), 0);
    for (count, (offset, marker)) in text.match_indices("<!ENTITY").enumerate() {
        if count == MAX_ENTITIES {
            return Err((
                offset,
                format!("a file declares at most {MAX_ENTITIES} entities"),
            ));
        }
        if let Some((name, value)) = internal_entity(&text[offset + marker.len()..]) {
            declared += name.len() + value.len();
            if declared > MAX_EXPANSION {
                return Err(too_large(offset));
            }
            entities.push((name, value));
        }
    }
    let sizes = expanded_sizes(&entities);
    for (offset, name) in references(text) {
        *total = total.saturating_add(sizes.get(name).copied().unwrap_or(0));
        if *total > MAX_EXPANSION {
            return Err(too_large(offset));
        }
    }
    Ok(())
}

/// The name and the text of an entity, from what follows `<!ENTITY`.
fn internal_entity(declaration: &str) -> Option<(&str, &str)> {
    let (name, rest) = declaration
        .trim_ascii_start()
        .split_once([' ', '\t', '\n'])?;
    let rest = rest.trim_ascii_start();
    let quote = rest.chars().next().filter(|c| matches!(c, '\'' | '"'))?;
    Some((name, rest[1..].split(quote).next()?))
}

/// An upper bound on what each entity expands to.
fn expanded_sizes<'a>(entities: &[(&'a str, &'a str)]) -> HashMap<&'a str, usize> {
    let mut sizes: HashMap<&str, usize> = HashMap::new();
    for _ in 0..ENTITY_DEPTH {
        for (name, value) in entities {
            let nested = references(value).filter_map(|(_, name)| sizes.get(name).copied());
            let size = nested.fold(value.len() + REFERENCE_COST, usize::saturating_add);
            let known = sizes.entry(name).or_default();
            *known = size.max(*known);
        }
    }
    sizes
}

/// The offset and name of each `&name;`.
fn references(text: &str) -> impl Iterator<Item = (usize, &str)> {
    text.match_indices('&').filter_map(|(offset, _)| {
        let rest = &text[offset + 1..];
        let end = rest.bytes().position(|byte| byte == b';' || byte == b'&')?;
        (end > 0).then(|| (offset, &rest[..end]))
    })
}
