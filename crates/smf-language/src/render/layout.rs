//! Settings as lines and columns of text.

use jiff::Timestamp;
use jiff::tz::TimeZone;
use smf_model::{Layer, Time, ValueType};
use smf_repository::{Content, Item, Setting};

use crate::error::{Error, Result};
use crate::syntax::lexer::quote;

smf_model::word_enum! {
    /// A column of `listprop -o`.
    pub(crate) enum Field: "field" {
        Property = "propname",
        Group = "pgname",
        Instance = "instname",
        Service = "servicename",
        Layer = "layer",
        Type = "proptype",
        Value = "value",
        File = "file",
        Masked = "masked",
        Time = "time",
    }
}

pub(crate) fn local_time(time: Time) -> String {
    let moment = Timestamp::from_nanosecond(time.as_nanos()).unwrap_or_default();
    moment
        .to_zoned(TimeZone::system())
        .strftime("%Y-%m-%dT%H:%M:%S")
        .to_string()
}

/// Values as listings show them.
fn values_text(content: &Content) -> String {
    let values = content.values.as_deref().unwrap_or_default();
    let is_string = matches!(
        content.kind.parse(),
        Ok(ValueType::Astring | ValueType::Ustring)
    );
    let text = |value: &String| match (is_string && values.len() > 1)
        || value.contains([' ', '\t', '\n', '"', '(', ')'])
    {
        true => quote(value),
        false => value.clone(),
    };
    values.iter().map(text).collect::<Vec<_>>().join(" ")
}

pub(crate) fn layer_text(content: &Content) -> &'static str {
    content.layer.map_or("<none>", Layer::as_str)
}

pub(crate) fn mask_text(row: &Setting) -> &'static str {
    row.masked.map_or("", |_| "MASKED")
}

/// The columns of `listprop` and its like.
#[derive(Clone, Copy, Default)]
pub(crate) struct Layout {
    /// The width of the column of names.
    pub(crate) width: usize,
    pub(crate) layers: bool,
    pub(crate) files: bool,
}

impl Layout {
    pub(crate) fn fitting(rows: &[&Setting]) -> Layout {
        let width = rows.iter().map(|row| row.item.to_string().len()).max();
        Layout {
            width: width.unwrap_or(0),
            ..Layout::default()
        }
    }

    pub(crate) fn line(self, row: &Setting) -> String {
        let Setting { item, content, .. } = row;
        let is_group = matches!(item, Item::Group(_));
        let gap = if is_group { "  " } else { " " };
        let mut line = format!("{item:0$}{gap}{1:11} ", self.width, content.kind);
        if self.layers {
            line += &format!("{:12} {:6} ", layer_text(content), mask_text(row));
        }
        if let Some(file) = row.file.as_ref().filter(|_| self.files) {
            line += &format!("{file} ");
        }
        let values = values_text(content);
        if values.is_empty() {
            line.truncate(line.trim_end().len());
        }
        let flags = if is_group && content.layer.is_none() {
            "\tNONPERSISTENT"
        } else {
            ""
        };
        format!("{line}{values}{flags}\n")
    }
}

fn cell(row: &Setting, field: Field) -> String {
    let text = match (field, &row.item) {
        (Field::Property, Item::Property(_, name)) => Some(name.to_string()),
        (Field::Property, _) => None,
        (Field::Group, item) => item.group().map(ToString::to_string),
        (Field::Instance, _) => row.entity.instance().map(|it| it.name().to_owned()),
        (Field::Service, _) => Some(row.entity.service().name().to_owned()),
        (Field::Layer, _) => Some(layer_text(&row.content).to_owned()),
        (Field::Type, _) => Some(row.content.kind.clone()),
        (Field::Value, _) => Some(values_text(&row.content)),
        (Field::File, _) => row.file.clone(),
        (Field::Masked, _) => row.masked.map(|_| mask_text(row).to_owned()),
        (Field::Time, _) => row.time.map(local_time),
    };
    text.unwrap_or_else(|| "-".to_owned())
}

/// Lines of cells, each column but the last padded to its widest.
pub(crate) fn columns(rows: &[Vec<String>], gap: &str) -> String {
    let count = rows.first().map_or(0, Vec::len);
    let widest = |at: usize| {
        rows.iter()
            .map(|row| row[at].chars().count())
            .max()
            .unwrap_or(0)
    };
    let widths: Vec<usize> = (0..count.saturating_sub(1)).map(widest).collect();
    let line = |row: &Vec<String>| {
        // `format!` refuses a width past 65,535, which a value can have.
        let pad = |(cell, width): (&String, &usize)| {
            format!("{cell}{}{gap}", " ".repeat(width - cell.chars().count()))
        };
        row.iter().zip(&widths).map(pad).collect::<String>() + &row[widths.len()] + "\n"
    };
    rows.iter().map(line).collect()
}

/// The table of `listprop -o`, for a comma-separated list of fields.
pub(crate) fn fields_table(rows: &[&Setting], list: &str) -> Result<String> {
    let fields: Vec<Field> = list
        .split(',')
        .map(str::parse)
        .collect::<Result<_, _>>()
        .map_err(Error::syntax)?;
    let of_properties = fields.contains(&Field::Property) || fields.contains(&Field::Value);
    let rows = rows
        .iter()
        .filter(|row| !of_properties || matches!(row.item, Item::Property(..)));
    let cells = rows.map(|row| fields.iter().map(|&field| cell(row, field)).collect());
    Ok(columns(&cells.collect::<Vec<_>>(), " "))
}
