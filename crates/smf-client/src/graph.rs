//! The dependency graph of a report, and walks over it.

use std::collections::{HashMap, HashSet};
use std::io;

use smf_model::{Grouping, InstanceState, RestartOn, Target};

use crate::{Diagnosis, InstanceInfo};

/// Says whether a file that is depended on is there, in the zone that a report is about.
pub type FileTest<'a> = &'a dyn Fn(&str) -> io::Result<bool>;

/// How the target of a dependency is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TargetState {
    /// It is one instance in this state. A file that is there is online.
    Is(InstanceState),
    /// There is no such instance or file.
    Absent,
    /// It is a service with several instances.
    Multiple,
    /// It is a file that the caller may not look for.
    Unknown,
}

impl TargetState {
    /// The word that `svcs -l` has for it.
    pub fn as_str(self) -> &'static str {
        match self {
            TargetState::Is(state) => state.as_str(),
            TargetState::Absent => "absent",
            TargetState::Multiple => "multiple",
            TargetState::Unknown => "unknown",
        }
    }
}

impl Diagnosis {
    /// How the target of a dependency is.
    pub fn target_state(&self, target: &Target, has_file: FileTest<'_>) -> TargetState {
        match target {
            Target::File(path) => match has_file(path) {
                Ok(true) => TargetState::Is(InstanceState::Online),
                Ok(false) => TargetState::Absent,
                Err(_) => TargetState::Unknown,
            },
            Target::Entity(entity) => match self.members(entity.as_str()) {
                [] => TargetState::Absent,
                [only] => TargetState::Is(self.report().instances[*only].state),
                _ => TargetState::Multiple,
            },
        }
    }
}

/// An instance, or a target that is none.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Node {
    /// Its FMRI.
    pub name: String,
    /// How it is.
    pub state: TargetState,
    /// The state it is heading for.
    pub next: Option<InstanceState>,
}

/// A dependency on one node, or in a reversed graph of one node.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Edge {
    /// The node at its far end.
    pub to: Node,
    /// The dependency's grouping.
    pub grouping: Grouping,
    /// Its `restart_on`.
    pub restart_on: RestartOn,
}

/// One line of a graph that is drawn as a tree.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TreeRow<'a> {
    /// What it shows.
    pub node: &'a Node,
    /// The edge from its parent, unless it is a root.
    pub edge: Option<&'a Edge>,
    /// Zero for a root.
    pub depth: usize,
    /// Whether it is its parent's last child.
    pub is_last: bool,
    /// Whether it has children that are left out, since an earlier row has them.
    pub is_abridged: bool,
}

/// What the operands of a report lead to. With no operands, it is of every enabled instance.
#[derive(Debug)]
pub struct DependencyGraph {
    roots: Vec<Node>,
    /// Whether the roots are the operands, which are drawn even if another root leads to them.
    has_operands: bool,
    edges: HashMap<String, Vec<Edge>>,
}

fn node(instance: &InstanceInfo) -> Node {
    Node {
        name: instance.fmri.to_string(),
        state: TargetState::Is(instance.state),
        next: instance.next,
    }
}

fn nodes_of(target: &Target, diagnosis: &Diagnosis, has_file: FileTest<'_>) -> Vec<Node> {
    let instances: Vec<Node> = match target {
        Target::Entity(entity) => diagnosis.instances_of(entity.as_str()).map(node).collect(),
        Target::File(_) => Vec::new(),
    };
    if !instances.is_empty() {
        return instances;
    }
    vec![Node {
        name: target.to_string(),
        state: diagnosis.target_state(target, has_file),
        next: None,
    }]
}

impl DependencyGraph {
    /// Its edges lead to dependencies or, if `reversed`, to dependents.
    pub fn new(diagnosis: &Diagnosis, has_file: FileTest<'_>, reversed: bool) -> DependencyGraph {
        let report = diagnosis.report();
        let has_operands = !report.matches.is_empty();
        let is_shown = |it: &&InstanceInfo| {
            has_operands || (it.is_enabled() && it.state != InstanceState::Incomplete)
        };
        let mut edges: HashMap<String, Vec<Edge>> = HashMap::new();
        for instance in report.instances.iter().filter(is_shown) {
            for dependency in instance.dependencies() {
                let (grouping, restart_on) = (dependency.grouping, dependency.restart_on);
                for target in
                    (dependency.targets.iter()).flat_map(|it| nodes_of(it, diagnosis, has_file))
                {
                    let (from, to) = match reversed {
                        true => (target, node(instance)),
                        false => (node(instance), target),
                    };
                    edges.entry(from.name).or_default().push(Edge {
                        to,
                        grouping,
                        restart_on,
                    });
                }
            }
        }
        let mut roots: Vec<Node> = diagnosis.matched().map(node).collect();
        if !has_operands {
            // Those that nothing leads to come first. The rest are drawn only if a cycle hid them.
            let reached: HashSet<&str> = edges
                .values()
                .flatten()
                .map(|edge| edge.to.name.as_str())
                .collect();
            roots = report.instances.iter().filter(is_shown).map(node).collect();
            roots.sort_by_key(|root| reached.contains(root.name.as_str()));
        }
        DependencyGraph {
            roots,
            has_operands,
            edges,
        }
    }

    /// The edges that lead from a node.
    pub fn edges(&self, node: &Node) -> &[Edge] {
        self.edges.get(&node.name).map_or(&[], Vec::as_slice)
    }

    /// Every node that the roots lead to, once, depth first.
    pub fn nodes(&self) -> Vec<&Node> {
        let (mut found, mut seen) = (Vec::new(), HashSet::new());
        let mut stack = Vec::from_iter(self.roots.iter().rev());
        while let Some(node) = stack.pop() {
            if seen.insert(&node.name) {
                found.push(node);
                stack.extend(self.edges(node).iter().map(|edge| &edge.to));
            }
        }
        found
    }

    /// The rows of a tree for each root, in which each node's children appear once.
    pub fn tree(&self) -> Vec<TreeRow<'_>> {
        let (mut rows, mut seen) = (Vec::new(), HashSet::new());
        let mut stack = Vec::from_iter(self.roots.iter().rev().map(|root| (root, None, 0, true)));
        while let Some((node, edge, depth, is_last)) = stack.pop() {
            let (is_new, children) = (seen.insert(&node.name), self.edges(node));
            if is_new {
                let children = children.iter().rev().enumerate();
                stack.extend(children.map(|(n, edge)| (&edge.to, Some(edge), depth + 1, n == 0)));
            }
            if is_new || depth > 0 || self.has_operands {
                let is_abridged = !is_new && !children.is_empty();
                rows.push(TreeRow {
                    node,
                    edge,
                    depth,
                    is_last,
                    is_abridged,
                });
            }
        }
        rows
    }
}
