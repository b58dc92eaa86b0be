//! From the file's bytes to text and back.
//!
//! Old files have names in Latin-1 in their comments. A byte that is not UTF-8 must spoil no more
//! than the name that it is in, and must outlast an update. So it is held as a character of the last
//! private plane.

use sundog_text::{DecodeError, decode};

const FIRST: u32 = 0x10_ff00;

/// The byte that `c` holds, if it holds one.
pub(crate) fn stray_byte(c: char) -> Option<u8> {
    let byte = u8::try_from(u32::from(c).checked_sub(FIRST)?).ok()?;
    (!byte.is_ascii()).then_some(byte)
}

pub(crate) fn to_text(bytes: &[u8]) -> Result<String, DecodeError> {
    match decode(bytes, None) {
        Err(DecodeError::Malformed {
            encoding: "UTF-8", ..
        }) => {}
        outcome => return outcome,
    }
    let held = |byte: &u8| char::from_u32(FIRST + u32::from(*byte));
    let chunks = bytes.utf8_chunks();
    let text: String = chunks
        .flat_map(|it| {
            it.valid()
                .chars()
                .chain(it.invalid().iter().filter_map(held))
        })
        .collect();
    decode(text.as_bytes(), None)
}

pub(crate) fn from_text(text: &str) -> Vec<u8> {
    let mut bytes = Vec::new();
    for c in text.chars() {
        match stray_byte(c) {
            Some(byte) => bytes.push(byte),
            None => bytes.extend(c.encode_utf8(&mut [0; 4]).bytes()),
        }
    }
    bytes
}
