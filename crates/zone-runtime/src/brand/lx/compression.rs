//! Expanding a compressed file, whose format is told from its first bytes.
//!
//! Images come in gzip and zstd, which are built in. The rarer xz and bzip2 are left to the host's programs.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::os::unix::fs::FileExt;
use std::process::{Command, ExitStatus, Stdio};

use flate2::bufread::GzDecoder;

use crate::error::cannot;

const BUFFER: usize = 1 << 16;

#[derive(Debug, thiserror::Error)]
enum BadCompression {
    #[error("{format}: unexpected end of file")]
    CutShort { format: &'static str },
    #[error("{format}: {error}")]
    Damaged {
        format: &'static str,
        error: io::Error,
    },
    #[error("trailing garbage")]
    TrailingGarbage,
    #[error("{program}: {complaint} ({status})")]
    Program {
        program: &'static str,
        complaint: String,
        status: ExitStatus,
    },
}

/// Hands the content of `file` to `consume`, which must read to the end for the checksums to be checked.
///
/// A fault in the compression is reported in place of whatever it caused `consume` to say.
pub(super) fn expand(
    file: File,
    consume: impl FnOnce(&mut dyn Read) -> io::Result<()>,
) -> io::Result<()> {
    let mut start = [0; 8];
    file.read_at(&mut start, 0)?;
    let buffered = |file| BufReader::with_capacity(BUFFER, file);
    match start {
        [0x1f, 0x8b, ..] => decode("gzip", Gzip(Some(GzDecoder::new(buffered(file)))), consume),
        // The second is a skippable frame, with which `pzstd` starts.
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            decode("zstd", zstd::Decoder::new(file)?, consume)
        }
        [0xfd, b'7', b'z', b'X', b'Z', ..] => run("xz", file, consume),
        [b'B', b'Z', b'h', ..] => run("bzip2", file, consume),
        _ => consume(&mut buffered(file)),
    }
}

fn decode(
    format: &'static str,
    decoder: impl Read,
    consume: impl FnOnce(&mut dyn Read) -> io::Result<()>,
) -> io::Result<()> {
    let mut watched = Watched {
        decoder,
        failure: None,
    };
    let consumed = consume(&mut BufReader::with_capacity(BUFFER, &mut watched));
    match watched.failure {
        None => consumed,
        Some(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
            Err(io::Error::other(BadCompression::CutShort { format }))
        }
        Some(error) => Err(io::Error::other(BadCompression::Damaged { format, error })),
    }
}

/// Remembers a decoder's first failure, which its reader may reword.
struct Watched<R> {
    decoder: R,
    failure: Option<io::Error>,
}

impl<R: Read> Read for Watched<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.decoder.read(buffer).map_err(|error| {
            let kind = error.kind();
            if kind != io::ErrorKind::Interrupted {
                self.failure.get_or_insert(error);
            }
            kind.into()
        })
    }
}

/// The members of a gzip file, one after another; `None` after the last.
///
/// `MultiGzDecoder` refuses the zeros with which `bsdtar` pads its output, and which gzip(1) allows.
struct Gzip(Option<GzDecoder<BufReader<File>>>);

impl Read for Gzip {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let length = member.read(buffer)?;
            if length > 0 || buffer.is_empty() {
                return Ok(length);
            }
            let mut rest = self.0.take().expect("it was just read").into_inner();
            if rest.fill_buf()?.first() == Some(&0x1f) {
                self.0 = Some(GzDecoder::new(rest));
                continue;
            }
            for byte in rest.bytes() {
                if byte? != 0 {
                    return Err(io::Error::other(BadCompression::TrailingGarbage));
                }
            }
        }
        Ok(0)
    }
}

fn run(
    program: &'static str,
    file: File,
    consume: impl FnOnce(&mut dyn Read) -> io::Result<()>,
) -> io::Result<()> {
    let (output, writer) = io::pipe()?;
    let child = Command::new(program)
        .arg("-dc")
        .stdin(file)
        .stdout(writer)
        .stderr(Stdio::piped())
        .spawn();
    let child = child.map_err(cannot("run", &program))?;
    let consumed = consume(&mut BufReader::new(output));
    let ended = child.wait_with_output()?;
    let complaint = String::from_utf8_lossy(&ended.stderr);
    let complaint = complaint.trim();
    if ended.status.success() || complaint.is_empty() && consumed.is_err() {
        return consumed;
    }
    // The rest is advice on options that are not ours.
    let first = complaint.lines().next().unwrap_or_default();
    let first = (first.trim_end_matches(';')).trim_start_matches(&format!("{program}: "));
    let (complaint, status) = (first.to_owned(), ended.status);
    Err(io::Error::other(BadCompression::Program {
        program,
        complaint,
        status,
    }))
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use flate2::write::GzEncoder;

    use super::*;

    const SKIPPABLE: &[u8] = b"\x50\x2a\x4d\x18\x02\0\0\0hi";

    fn gzip(text: &str) -> Vec<u8> {
        let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::default());
        encoder.write_all(text.as_bytes()).unwrap();
        encoder.finish().unwrap()
    }

    /// A frame with a checksum, and a window of `2^window_log` bytes.
    fn zstd(text: &str, window_log: u32) -> Vec<u8> {
        let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
        encoder.include_checksum(true).unwrap();
        encoder.window_log(window_log).unwrap();
        encoder.write_all(text.as_bytes()).unwrap();
        encoder.finish().unwrap()
    }

    fn expanded(parts: &[&[u8]]) -> Result<String, String> {
        let (file, mut text) = (tempfile::tempfile().unwrap(), String::new());
        file.write_all_at(&parts.concat(), 0).unwrap();
        let consume = |input: &mut dyn Read| match input.read_to_string(&mut text) {
            Ok(_) => Ok(()),
            Err(_) => Err(io::Error::other("the consumer's words")),
        };
        expand(file, consume).map_err(|error| error.to_string())?;
        Ok(text)
    }

    #[test]
    fn gzip_may_have_several_members_and_padding() {
        let (a, b) = (gzip("a"), gzip("b"));
        assert_eq!(expanded(&[&a, &gzip(""), &b]).unwrap(), "ab");
        assert_eq!(expanded(&[&a, &b, &[0; 3 * BUFFER]]).unwrap(), "ab");
        assert_eq!(
            expanded(&[&a, b"\0x"]).unwrap_err(),
            "gzip: trailing garbage"
        );
    }

    #[test]
    fn zstd_may_have_several_frames_and_skippable_ones() {
        let (a, b) = (zstd("a", 20), zstd("b", 20));
        assert_eq!(expanded(&[&a, SKIPPABLE, &b, SKIPPABLE]).unwrap(), "ab");
        assert_eq!(expanded(&[SKIPPABLE, &a]).unwrap(), "a");
        assert_eq!(
            expanded(&[&a, b"garbage"]).unwrap_err(),
            "zstd: Unknown frame descriptor"
        );
    }

    #[test]
    fn a_zstd_window_may_be_128_mib() {
        assert_eq!(expanded(&[&zstd("a", 27)]).unwrap(), "a");
        assert_eq!(
            expanded(&[&zstd("a", 28)]).unwrap_err(),
            "zstd: Frame requires too much memory for decoding"
        );
    }

    #[test]
    fn a_file_that_is_cut_anywhere_fails() {
        for (format, whole) in [("gzip", gzip("some text")), ("zstd", zstd("some text", 20))] {
            for length in 1..whole.len() {
                let error = expanded(&[&whole, &whole[..length]]).unwrap_err();
                assert_eq!(error, format!("{format}: unexpected end of file"));
            }
        }
    }

    #[test]
    fn a_wrong_checksum_fails() {
        for (mut bytes, from_end) in [(gzip("text"), 8), (zstd("text", 20), 4)] {
            let at = bytes.len() - from_end;
            bytes[at] ^= 1;
            let error = expanded(&[&bytes]).unwrap_err();
            assert!(error.contains("checksum"), "{error}");
        }
    }
}
