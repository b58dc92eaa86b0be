//! Bytes to text. An encoding is used only if the file marks it; a code page is never guessed.

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// Why bytes are not text.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum DecodeError {
    /// The file declares an encoding that is not known.
    #[error("unknown encoding \"{0}\"; save the file as UTF-8")]
    UnknownEncoding(String),
    /// A byte sequence is not valid in the file's encoding.
    #[error("the text is not valid {encoding}; save the file as UTF-8")]
    Malformed {
        /// The name of the encoding that was tried.
        encoding: &'static str,
        /// The line of the fault, from 1.
        line: usize,
        /// Its column, from 1.
        column: usize,
    },
}

impl DecodeError {
    /// The line and column of the fault, each from 1.
    pub fn position(&self) -> (usize, usize) {
        match self {
            DecodeError::UnknownEncoding(_) => (1, 1),
            DecodeError::Malformed { line, column, .. } => (*line, *column),
        }
    }
}

/// Decodes a file and turns its CRLF and CR line ends into LF.
///
/// The encoding is that of a byte-order mark; else UTF-16, if the first character is ASCII in it;
/// else the `declared` one (as from an XML declaration); else UTF-8.
pub fn decode(bytes: &[u8], declared: Option<&str>) -> Result<String, DecodeError> {
    let (encoding, mark) = match (Encoding::for_bom(bytes), bytes, declared) {
        (Some(marked), ..) => marked,
        (None, [1..=127, 0, ..], _) => (UTF_16LE, 0),
        (None, [0, 1..=127, ..], _) => (UTF_16BE, 0),
        (None, _, Some(label)) => {
            let named = Encoding::for_label_no_replacement(label.as_bytes())
                .ok_or_else(|| DecodeError::UnknownEncoding(label.to_owned()))?;
            // A declaration that could be read as ASCII is not in UTF-16, whatever it says.
            (named.output_encoding(), 0)
        }
        (None, _, None) => (UTF_8, 0),
    };
    let bytes = &bytes[mark..];
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
    let mut text = String::with_capacity(room.unwrap_or(0));
    let (result, _) = decoder.decode_to_string_without_replacement(bytes, &mut text, true);
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    if result == DecoderResult::InputEmpty {
        return Ok(text);
    }
    Err(DecodeError::Malformed {
        encoding: encoding.name(),
        line: text.matches('\n').count() + 1,
        column: text.chars().rev().take_while(|&c| c != '\n').count() + 1,
    })
}

/// Like [`decode`], for a file in which a line that starts with one of `marks` is a comment, and so
/// may be in any code page.
pub fn decode_with_comments(bytes: &[u8], marks: &[u8]) -> Result<String, DecodeError> {
    match decode(bytes, None) {
        Err(DecodeError::Malformed { encoding, .. }) if encoding == UTF_8.name() => {}
        outcome => return outcome,
    }
    let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    let mut mended = Vec::new();
    for line in bytes.split_inclusive(|byte| matches!(byte, b'\n' | b'\r')) {
        match line.trim_ascii_start().first() {
            Some(first) if marks.contains(first) => {
                mended.extend(String::from_utf8_lossy(line).bytes())
            }
            _ => mended.extend(line),
        }
    }
    decode(&mended, None)
}

#[cfg(test)]
mod tests {
    use super::*;

    const CLEAN: &str = "set name=caf\u{e9}\nend\n";

    #[test]
    fn marked_encodings_and_line_ends_give_the_clean_text() {
        let marked = format!("\u{feff}{}", CLEAN.replace('\n', "\r\n"));
        let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| -> Vec<u8> {
            text.encode_utf16().flat_map(order).collect()
        };
        for bytes in [
            marked.clone().into_bytes(),
            CLEAN.replace('\n', "\r").into_bytes(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(CLEAN, u16::to_le_bytes),
            utf16(CLEAN, u16::to_be_bytes),
        ] {
            assert_eq!(decode(&bytes, None).unwrap(), CLEAN);
        }
    }

    #[test]
    fn a_code_page_is_used_only_when_declared() {
        let latin = b"one\ncaf\xe9\n";
        assert_eq!(
            decode(latin, Some("ISO-8859-1")).unwrap(),
            "one\ncaf\u{e9}\n"
        );
        assert_eq!(decode(latin, None).unwrap_err().position(), (2, 4));
        assert_eq!(
            decode(latin, Some("martian")),
            Err(DecodeError::UnknownEncoding("martian".into()))
        );
    }

    #[test]
    fn only_a_comment_may_be_in_a_code_page() {
        let text = decode_with_comments(b" ; Ren\xe9\r\na=b\r\n", b"#;");
        assert_eq!(text.unwrap(), " ; Ren\u{fffd}\na=b\n");
        let fault = decode_with_comments(b"# \xe9\na=\xe9\n", b"#").unwrap_err();
        assert_eq!(fault.position(), (2, 3));
    }
}
