//! The files of one bundle: decoding and parsing each, and saying where in them a fault lies.

use std::borrow::Cow;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use roxmltree::{Document, Error, ParsingOptions};
use sundog_text::xml::{
    Allowance, declared_encoding, offset_of, prepare_entities, with_whole_character,
};

use super::{Result, limits};
use crate::{Diagnostic, Origin, Warning, WarningKind};

/// How many warnings of one kind are kept.
const MAX_WARNINGS: usize = 20;

/// A byte of one of the files.
#[derive(Clone, Copy)]
pub(super) struct Position {
    pub(super) file: usize,
    pub(super) offset: usize,
}

struct File {
    path: PathBuf,
    text: Rc<String>,
    line_ends: Vec<u32>,
}

/// The files read so far, and the warnings about them.
#[derive(Default)]
pub(super) struct Sources {
    files: Vec<File>,
    bytes: usize,
    allowance: Allowance,
    mapped: usize,
    warnings: Vec<Warning>,
}

impl Sources {
    /// Decodes a file, and gives its index and its text.
    pub(super) fn add(
        &mut self,
        bytes: &[u8],
        path: &Path,
        encoding: Option<&str>,
    ) -> Result<(usize, Rc<String>)> {
        self.bytes += bytes.len();
        if self.bytes > limits::MAX_BYTES {
            let limit = limits::MAX_BYTES >> 20;
            let why = format!("a bundle and its includes hold at most {limit} MiB");
            return Err(Diagnostic::of_file(path, why));
        }
        let text = sundog_text::decode(bytes, encoding.or_else(|| declared_encoding(bytes)))
            .map_err(|error| {
                let lossy = String::from_utf8_lossy(bytes);
                let (line, column) = error.position();
                Diagnostic {
                    position: Some((line, column)),
                    ..Diagnostic::at(path, &lossy, offset_of(&lossy, line, column), error)
                }
            })?;
        (self.allowance.count(&text))
            .map_err(|(offset, why)| Diagnostic::at(path, &text, offset, why))?;
        let text = Rc::new(text);
        self.files.push(File {
            path: path.to_owned(),
            line_ends: text
                .match_indices('\n')
                .map(|(offset, _)| offset as u32)
                .collect(),
            text: Rc::clone(&text),
        });
        Ok((self.files.len() - 1, text))
    }

    /// Parses the text of a file. `spare` is for a copy of the text to live in, if one is needed.
    pub(super) fn parse<'a>(
        &mut self,
        file: usize,
        text: &'a str,
        spare: &'a mut String,
    ) -> Result<Document<'a>> {
        let mut prepared = prepare_entities(text);
        (self.allowance.check(&prepared))
            .map_err(|(offset, why)| self.error(Position { file, offset }, why))?;
        fn options<'a>() -> ParsingOptions<'a> {
            ParsingOptions {
                allow_dtd: true,
                nodes_limit: limits::MAX_NODES,
                ..ParsingOptions::default()
            }
        }
        // The DTD binds the prefix `xi`, so a document need not. The parser reads no DTD, and
        // gets unprefixed names of the same length instead, which keeps every offset.
        if prepared.contains("<xi:")
            && let Err(Error::UnknownNamespace(prefix, _)) =
                Document::parse_with_options(&prepared, options())
            && prefix == "xi"
        {
            prepared = (prepared.replace("<xi:", "<xi.").replace("</xi:", "</xi.")).into();
        }
        let text = match prepared {
            Cow::Borrowed(text) => text,
            Cow::Owned(copy) => {
                *spare = copy;
                spare
            }
        };
        Document::parse_with_options(text, options()).map_err(|error| {
            let (offset, why) = explain(&error, text);
            let rest = text.get(offset..).unwrap_or_default();
            let why = with_whole_character(&why, rest);
            self.error(
                Position { file, offset },
                format!("couldn't parse document: {why}"),
            )
        })
    }

    /// Accounts for the memory of groups, properties or values that hold these texts.
    pub(super) fn charge<'a>(
        &mut self,
        position: Position,
        texts: impl IntoIterator<Item = &'a str>,
    ) -> Result<()> {
        self.mapped += texts
            .into_iter()
            .map(|text| text.len() + limits::ITEM_COST)
            .sum::<usize>();
        if self.mapped > limits::MAX_MAPPED {
            let limit = limits::MAX_MAPPED >> 20;
            return Err(self.error(
                position,
                format!("the groups of a bundle take at most {limit} MiB"),
            ));
        }
        Ok(())
    }

    pub(super) fn path(&self, file: usize) -> &Path {
        &self.files[file].path
    }

    pub(super) fn origin(&self, position: Position) -> Origin {
        let ends = &self.files[position.file].line_ends;
        Origin {
            file: position.file as u32,
            line: ends.partition_point(|&end| (end as usize) < position.offset) as u32 + 1,
        }
    }

    pub(super) fn error(&self, position: Position, message: impl Display) -> Diagnostic {
        let file = &self.files[position.file];
        Diagnostic::at(&file.path, &file.text, position.offset, message)
    }

    pub(super) fn warn(&mut self, kind: WarningKind, position: Position, message: impl Display) {
        if self.warnings.iter().filter(|it| it.kind == kind).count() < MAX_WARNINGS {
            let diagnostic = self.error(position, message);
            self.warnings.push(Warning { kind, diagnostic });
        }
    }

    pub(super) fn finish(self) -> (Vec<PathBuf>, Vec<Warning>) {
        (
            self.files.into_iter().map(|file| file.path).collect(),
            self.warnings,
        )
    }
}

/// Where a fault of syntax lies, and what to tell the author of it.
fn explain(error: &Error, text: &str) -> (usize, String) {
    let position = error.pos();
    let offset = offset_of(text, position.row as usize, position.col as usize);
    let end = text.trim_end().len();
    let (offset, why) = match error {
        Error::NoRootNode => (end, "there is no <service_bundle>".into()),
        Error::UnclosedRootNode | Error::UnexpectedEndOfStream => {
            (end, "the file ends too early".into())
        }
        Error::NodesLimitReached => (0, too_many_nodes()),
        Error::UnexpectedCloseTag(open, closed, _) => {
            (offset, format!("</{closed}> where <{open}> is still open"))
        }
        Error::UnexpectedDeclaration(_) => (
            offset,
            "nothing may come before <?xml, not even a blank line".into(),
        ),
        Error::MalformedEntityReference(_) => (offset, "a literal & is written &amp;".into()),
        Error::InvalidChar(b'\'' | b'"', b'<', _) => (
            offset,
            "< inside a value; close the quotes before it, or write &lt;".into(),
        ),
        Error::UnknownEntityReference(name, _) => (
            offset,
            format!("the entity &{name}; has no text in this file; external ones are not read"),
        ),
        Error::InvalidComment(_) => {
            let dashes = text[offset..]
                .match_indices("--")
                .nth(1)
                .map_or(0, |(at, _)| at);
            (offset + dashes, "a comment may not hold --".into())
        }
        Error::UnknownToken(_) if text[offset..].starts_with('%') => (
            offset,
            "parameter entities are not read; write the declarations here".into(),
        ),
        Error::UnknownToken(_) => (offset, "this is not XML markup".into()),
        _ => (
            offset,
            error.to_string().replace(&format!(" at {position}"), ""),
        ),
    };
    (offset, why)
}

pub(super) fn too_many_nodes() -> String {
    format!("a bundle holds at most {} XML nodes", limits::MAX_NODES)
}
