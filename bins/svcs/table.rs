//! Laying out a listing, one line an instance.

use anyhow::Context;
use comfy_table::{ColumnConstraint, ContentArrangement, Row, Table, Width, presets};
use smf_client::{InstanceInfo, ProcessRow};
use sundog_cli::Style;
use sundog_text::printable;
use zone_config::ZoneName;

use crate::Svcs;
use crate::columns::{CellContext, Column};
use crate::format::{Clock, style};

/// As many as the widest column needs.
const BLANKS: &str = match str::from_utf8(&[b' '; 100]) {
    Ok(blanks) => blanks,
    Err(_) => unreachable!(),
};
const USUAL: [Column; 3] = [Column::State, Column::Stime, Column::Fmri];
const VERBOSE: [Column; 5] = [
    Column::State,
    Column::Nstate,
    Column::Stime,
    Column::Ctid,
    Column::Fmri,
];

/// The columns to print, and those to sort by, each with whether in reverse.
pub(crate) struct Layout {
    columns: Vec<Column>,
    order: Vec<(Column, bool)>,
}

/// The rows of the zones that have had their turn.
pub(crate) struct Listing(Layout, Vec<InstanceInfo>);

/// Prints what was gathered from all zones, as one table.
pub(crate) fn finish(svcs: &mut Svcs<'_>) -> anyhow::Result<()> {
    match svcs.listing.take() {
        Some(Listing(layout, rows)) => layout.print(svcs, rows.iter().collect()),
        None => Ok(()),
    }
}

fn process_line(clock: &Clock, process: &ProcessRow) -> String {
    format!(
        "{:<8}   {:>6} {}",
        clock.short(Some(process.started)),
        process.pid,
        process.name.replace('\n', " ")
    )
}

/// The trouble that an instance's state does not show.
fn mark(instance: &InstanceInfo) -> Option<&'static str> {
    match instance.is_crash_looping() {
        true => Some("keeps failing"),
        false => instance.fails_check().then_some("fails its check"),
    }
}

impl Layout {
    pub(crate) fn read(svcs: &mut Svcs<'_>) -> anyhow::Result<Layout> {
        let arguments = svcs.arguments;
        if svcs.has("-a")
            && svcs.listing.is_none()
            && (!svcs.operands.is_empty() || arguments.contains_id("-R"))
        {
            svcs.console.warn("-a ignored when used with arguments.");
        }
        let chosen = arguments.get_one::<String>("-o");
        let zone = Vec::from_iter(svcs.has("-Z").then_some(Column::Zone));
        let columns = match chosen {
            Some(list) => {
                let column = |name| {
                    Column::named(name).with_context(|| format!("Unknown column \"{name}\"."))
                };
                list.split(',').map(column).collect::<anyhow::Result<_>>()?
            }
            None if svcs.has("-v") => [&zone[..], &VERBOSE].concat(),
            None => [&zone[..], &USUAL].concat(),
        };
        let mut keys = Vec::new();
        for (flag, reversed) in [("-s", false), ("-S", true)] {
            let names = arguments.get_many::<String>(flag).into_iter().flatten();
            for (position, name) in arguments.indices_of(flag).into_iter().flatten().zip(names) {
                let column = Column::named(name)
                    .with_context(|| format!("Unrecognized sort column \"{name}\"."))?;
                keys.push((position, column, reversed));
            }
        }
        keys.sort();
        let mut order: Vec<_> = keys
            .into_iter()
            .map(|(_, column, reversed)| (column, reversed))
            .collect();
        if order.is_empty() && chosen.is_none() {
            order.extend(zone.into_iter().chain(USUAL).map(|column| (column, false)));
        }
        Ok(Layout { columns, order })
    }

    pub(crate) fn present(
        self,
        svcs: &mut Svcs<'_>,
        rows: Vec<&InstanceInfo>,
    ) -> anyhow::Result<()> {
        if !svcs.has("-Z") {
            return self.print(svcs, rows);
        }
        let listing = svcs.listing.get_or_insert(Listing(self, Vec::new()));
        listing.1.extend(rows.into_iter().cloned());
        Ok(())
    }

    fn print(&self, svcs: &mut Svcs<'_>, mut rows: Vec<&InstanceInfo>) -> anyhow::Result<()> {
        rows.sort_by(|a, b| {
            let mut verdicts = self.order.iter().map(|&(column, reversed)| {
                if reversed {
                    column.compare(b, a)
                } else {
                    column.compare(a, b)
                }
            });
            verdicts
                .find(|verdict| verdict.is_ne())
                .unwrap_or(std::cmp::Ordering::Equal)
        });
        if svcs.has("json") {
            let with_processes = svcs.has("-p");
            let objects = rows.iter().map(|it| smf_json::instance(it, with_processes));
            svcs.console.text(&smf_json::document(objects));
            return Ok(());
        }
        let zone = (self.columns.contains(&Column::Zone) && svcs.zone.zone.is_none())
            .then(|| ZoneName::current(svcs.zone.files.root()))
            .transpose()?;
        let zone = zone.map(|zone| zone.to_string()).unwrap_or_default();
        let stars = !self.columns.iter().any(|column| column.shows_next_state());
        let context = CellContext {
            clock: &svcs.clock,
            zone: &zone,
            stars,
        };
        let header = !svcs.has("-H");
        if svcs.console.is_terminal() {
            for (style, text) in self.fitted(&rows, &context, header, svcs.console.width()) {
                svcs.console.styled(style, &text);
            }
        } else {
            svcs.console.text(&self.plain(&rows, &context, header));
        }
        Ok(())
    }

    /// The original's fixed widths.
    fn plain(&self, rows: &[&InstanceInfo], context: &CellContext<'_>, header: bool) -> String {
        let mut text = String::with_capacity(80 * (rows.len() + 1));
        let end_line = |text: &mut String| {
            text.truncate(text.trim_end_matches(' ').len());
            text.push('\n');
        };
        if header {
            text.extend(
                self.columns
                    .iter()
                    .map(|column| format!("{column:<0$} ", column.width())),
            );
            end_line(&mut text);
        }
        for instance in rows {
            for &column in &self.columns {
                let (cell, width) = (column.cell(instance, context), column.width());
                // Padding by `format!` goes a character at a time, which tells in a long listing.
                let padding = &BLANKS[..width.saturating_sub(cell.chars().count())];
                text.extend(match column {
                    Column::Ctid => [padding, &cell, " "],
                    _ => [&cell, padding, " "],
                });
            }
            end_line(&mut text);
            text.extend(
                instance
                    .processes
                    .iter()
                    .map(|process| format!("{:15}{}\n", "", process_line(context.clock, process))),
            );
        }
        text
    }

    /// Columns as wide as their contents. Only descriptions are cut to fit, so an FMRI can be copied.
    fn fitted(
        &self,
        rows: &[&InstanceInfo],
        context: &CellContext<'_>,
        header: bool,
        width: Option<u16>,
    ) -> Vec<(Style, String)> {
        let mut table = Table::new();
        table
            .load_preset(presets::NOTHING)
            .set_content_arrangement(ContentArrangement::Dynamic)
            .set_width(width.unwrap_or(u16::MAX));
        let cells = |instance| {
            self.columns
                .iter()
                .map(move |column| printable(&column.cell(instance, context)).into_owned())
        };
        let titles = header.then(|| Row::from(&self.columns));
        for mut row in titles
            .into_iter()
            .chain(rows.iter().map(|instance| Row::from(cells(instance))))
        {
            row.max_height(1);
            table.add_row(row);
        }
        for (laid_out, column) in table.column_iter_mut().zip(&self.columns) {
            laid_out.set_padding((0, 2)).set_constraint(match column {
                Column::Desc => ColumnConstraint::LowerBoundary(Width::Fixed(12)),
                _ => ColumnConstraint::ContentWidth,
            });
        }
        let mut lines = table.lines().map(|line| line.trim_end().to_owned());
        let mut pieces: Vec<_> = lines
            .by_ref()
            .take(header.into())
            .map(|titles| (Style::Bold, titles + "\n"))
            .collect();
        pieces.extend(
            rows.iter()
                .zip(lines)
                .flat_map(|(instance, line)| self.coloured(instance, context, &line)),
        );
        pieces
    }

    fn coloured(
        &self,
        instance: &InstanceInfo,
        context: &CellContext<'_>,
        line: &str,
    ) -> Vec<(Style, String)> {
        let state = self
            .columns
            .iter()
            .find(|column| matches!(column, Column::State | Column::Sta));
        let word = state
            .map(|column| column.cell(instance, context))
            .unwrap_or_default();
        let (before, after) = line.split_once(&*word).unwrap_or((line, ""));
        let processes = instance.processes.iter().map(|process| {
            (
                Style::Dim,
                format!("  {}\n", process_line(context.clock, process)),
            )
        });
        let mark = state.and(mark(instance));
        let colour = mark.map_or(style(instance.state), |_| Style::Yellow);
        let mut row = vec![
            (Style::Plain, before.to_owned()),
            (colour, word.to_string()),
            (Style::Plain, after.to_owned()),
        ];
        row.extend(mark.map(|mark| (Style::Red, format!("  ({mark})"))));
        row.push((Style::Plain, "\n".to_owned()));
        row.into_iter().chain(processes).collect()
    }
}
