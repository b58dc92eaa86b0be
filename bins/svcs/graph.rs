//! `--tree` and `--dot`: the dependency graph.

use std::collections::{HashMap, HashSet};

use smf_client::{Census, Explainer, InstanceStatus};
use smf_model::{Dependency, Grouping, RestartOn, State, Target};
use sundog_cli::Style;
use zone_runtime::Files;

use crate::detail::target_state;
use crate::show::{starred, style};
use crate::{Report, matched_instances};

/// Past this depth a tree is indented no further, or a deep one would take quadratic space.
const DEEPEST_INDENT: usize = 40;

#[derive(Clone)]
struct Node {
    name: String,
    state: String,
    style: Style,
}

#[derive(Clone)]
struct Edge {
    to: Node,
    grouping: Grouping,
    restart_on: RestartOn,
}

/// Edges lead to dependencies or, reversed, to dependents.
struct Graph {
    roots: Vec<Node>,
    edges: HashMap<String, Vec<Edge>>,
}

fn node(instance: &InstanceStatus) -> Node {
    Node {
        name: instance.fmri.to_string(),
        state: starred(instance.state, instance.next),
        style: style(instance.state),
    }
}

fn nodes(target: &Target, all: &Explainer<'_>, files: &Files) -> Vec<Node> {
    let instances: Vec<Node> = match target {
        Target::Entity(entity) => all.instances_of(entity.as_str()).map(node).collect(),
        Target::File(_) => Vec::new(),
    };
    if !instances.is_empty() {
        return instances;
    }
    let (state, style) = target_state(target, all, files);
    vec![Node {
        name: target.to_string(),
        state: state.into(),
        style,
    }]
}

impl Graph {
    fn new(census: &Census, files: &Files, reversed: bool) -> Graph {
        let all = Explainer::new(census, &|_| true);
        let mut edges: HashMap<String, Vec<Edge>> = HashMap::new();
        // With no operands, only what is wanted, and what that names, is of interest.
        let shown = |instance: &&InstanceStatus| {
            !census.matches.is_empty()
                || (instance.is_enabled() && instance.state != State::Incomplete)
        };
        for instance in census.instances.iter().filter(shown) {
            for Dependency {
                grouping,
                restart_on,
                targets,
                ..
            } in instance.dependencies()
            {
                for target in targets.iter().flat_map(|target| nodes(target, &all, files)) {
                    let (from, to) = if reversed {
                        (target, node(instance))
                    } else {
                        (node(instance), target)
                    };
                    edges.entry(from.name).or_default().push(Edge {
                        to,
                        grouping: *grouping,
                        restart_on: *restart_on,
                    });
                }
            }
        }
        let mut roots: Vec<Node> = matched_instances(census)
            .flat_map(|fmri| all.instances_of(fmri.as_str()))
            .map(node)
            .collect();
        if census.matches.is_empty() {
            // Those that nothing leads to come first. The rest are drawn only if a cycle hid them.
            let reached: HashSet<&str> = edges
                .values()
                .flatten()
                .map(|edge| edge.to.name.as_str())
                .collect();
            roots = census.instances.iter().filter(shown).map(node).collect();
            roots.sort_by_key(|root| reached.contains(root.name.as_str()));
        }
        Graph { roots, edges }
    }

    fn edges(&self, node: &Node) -> &[Edge] {
        self.edges.get(&node.name).map_or(&[], Vec::as_slice)
    }
}

pub(crate) fn tree(report: &mut Report<'_>) -> anyhow::Result<()> {
    let graph = Graph::new(&report.survey_all()?, &report.zone.files, report.has("-D"));
    let mut drawn = HashSet::new();
    for root in &graph.roots {
        if report.operands.is_empty() && drawn.contains(&root.name) {
            continue;
        }
        // Each entry is a node, the edge to it, the lines down its left, and whether it is the last child.
        let mut stack = vec![(root, None::<&Edge>, String::new(), true)];
        while let Some((node, edge, mut margin, last)) = stack.pop() {
            let console = &mut *report.console;
            if edge.is_some() {
                console.styled(
                    Style::Dim,
                    &format!("{margin}{}", if last { "└─ " } else { "├─ " }),
                );
                margin.extend(
                    (margin.chars().count() < 3 * DEEPEST_INDENT).then_some(if last {
                        "   "
                    } else {
                        "│  "
                    }),
                );
            }
            console.text(&format!("{} ", node.name));
            console.styled(node.style, &node.state);
            edge.into_iter().for_each(|edge| {
                console.styled(
                    Style::Dim,
                    &format!(" ({}/{})", edge.grouping, edge.restart_on),
                )
            });
            let children = graph.edges(node);
            if drawn.insert(&node.name) {
                stack.extend(
                    children
                        .iter()
                        .rev()
                        .enumerate()
                        .map(|(n, edge)| (&edge.to, Some(edge), margin.clone(), n == 0)),
                );
            } else if !children.is_empty() {
                console.styled(Style::Dim, " ...");
            }
            console.line("");
        }
    }
    Ok(())
}

pub(crate) fn dot(report: &mut Report<'_>) -> anyhow::Result<()> {
    let reversed = report.has("-D");
    let graph = Graph::new(&report.survey_all()?, &report.zone.files, reversed);
    let escaped = |node: &Node| node.name.replace('\\', "\\\\").replace('"', "\\\"");
    let console = &mut *report.console;
    console.line("digraph services {\n  rankdir=LR;\n  node [shape=box, style=filled];");
    let (mut stack, mut drawn): (Vec<&Node>, _) =
        (graph.roots.iter().rev().collect(), HashSet::new());
    while let Some(node) = stack.pop() {
        if !drawn.insert(&node.name) {
            continue;
        }
        let colour = match node.style {
            Style::Green => "palegreen",
            Style::Yellow => "khaki",
            Style::Red => "salmon",
            Style::Plain | Style::Bold | Style::Dim => "lightgray",
        };
        console.line(format_args!(
            "  \"{0}\" [label=\"{0}\\n{1}\", fillcolor={colour}];",
            escaped(node),
            node.state
        ));
        for edge in graph.edges(node) {
            let (dependent, dependency) = if reversed {
                (&edge.to, node)
            } else {
                (node, &edge.to)
            };
            let line = match edge.grouping {
                Grouping::RequireAll => "solid",
                Grouping::RequireAny | Grouping::OptionalAll => "dashed",
                Grouping::ExcludeAll => "dotted",
            };
            let (from, to) = (escaped(dependent), escaped(dependency));
            console.line(format_args!(
                "  \"{from}\" -> \"{to}\" [label=\"{}/{}\", style={line}];",
                edge.grouping, edge.restart_on
            ));
            stack.push(&edge.to);
        }
    }
    console.line("}");
    Ok(())
}
