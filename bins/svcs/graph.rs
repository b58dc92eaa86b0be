//! `--tree` and `--dot`: the dependency graph.

use smf_client::{DependencyGraph, Edge, Node};
use smf_model::Grouping;
use sundog_cli::Style;

use crate::Svcs;
use crate::format::{starred, target_style};

/// Past this depth a tree is indented no further, or a deep one would take quadratic space.
const DEEPEST_INDENT: usize = 40;

fn graph(svcs: &mut Svcs<'_>) -> anyhow::Result<DependencyGraph> {
    let diagnosis = svcs.diagnose()?;
    let has_file = |path: &str| svcs.zone.files.has(path);
    Ok(DependencyGraph::new(&diagnosis, &has_file, svcs.has("-D")))
}

fn terms(edge: &Edge) -> String {
    format!("{}/{}", edge.grouping, edge.restart_on)
}

pub(crate) fn tree(svcs: &mut Svcs<'_>) -> anyhow::Result<()> {
    let (graph, console) = (graph(svcs)?, &mut *svcs.console);
    // What each ancestor but the root puts to the left of its descendants.
    let mut margin = Vec::new();
    for row in graph.tree() {
        if row.depth > 0 {
            let (branch, below) = match row.is_last {
                true => ("└─ ", "   "),
                false => ("├─ ", "│  "),
            };
            margin.truncate(row.depth - 1);
            console.styled(Style::Dim, &format!("{}{branch}", margin.concat()));
            margin.extend((margin.len() < DEEPEST_INDENT).then_some(below));
        }
        let node = row.node;
        console.text(&format!("{} ", node.name));
        console.styled(
            target_style(node.state),
            &starred(node.state.as_str(), node.next),
        );
        if let Some(edge) = row.edge {
            console.styled(Style::Dim, &format!(" ({})", terms(edge)));
        }
        if row.is_abridged {
            console.styled(Style::Dim, " ...");
        }
        console.line("");
    }
    Ok(())
}

pub(crate) fn dot(svcs: &mut Svcs<'_>) -> anyhow::Result<()> {
    let (graph, reversed, console) = (graph(svcs)?, svcs.has("-D"), &mut *svcs.console);
    let escaped = |node: &Node| node.name.replace('\\', "\\\\").replace('"', "\\\"");
    console.line("digraph services {\n  rankdir=LR;\n  node [shape=box, style=filled];");
    for node in graph.nodes() {
        let colour = match target_style(node.state) {
            Style::Green => "palegreen",
            Style::Yellow => "khaki",
            Style::Red => "salmon",
            Style::Plain | Style::Bold | Style::Dim => "lightgray",
        };
        let (name, state) = (escaped(node), starred(node.state.as_str(), node.next));
        console.line(format_args!(
            "  \"{name}\" [label=\"{name}\\n{state}\", fillcolor={colour}];"
        ));
        for edge in graph.edges(node) {
            let (from, to) = match reversed {
                true => (escaped(&edge.to), name.clone()),
                false => (name.clone(), escaped(&edge.to)),
            };
            let line = match edge.grouping {
                Grouping::RequireAll => "solid",
                Grouping::RequireAny | Grouping::OptionalAll => "dashed",
                Grouping::ExcludeAll => "dotted",
            };
            let label = terms(edge);
            console.line(format_args!(
                "  \"{from}\" -> \"{to}\" [label=\"{label}\", style={line}];"
            ));
        }
    }
    console.line("}");
    Ok(())
}
