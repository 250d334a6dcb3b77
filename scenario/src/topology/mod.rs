//! Topologies: sites, the links between them, and the paths of least latency.

mod gml;
mod links;

use std::cmp::{Ordering, Reverse};
use std::collections::HashMap;
use std::ops::Add;

use itinera_kernel::Duration;
use itinera_kernel::engine::{Bandwidth, Route};
use itinera_kernel::spelling::suggest;
use petgraph::algo::{dijkstra, kosaraju_scc};
use petgraph::graph::{DiGraph, NodeIndex};

use crate::error::ScenarioError;
use crate::text;

/// A graph as its file has it, whatever the format.
#[derive(Default)]
struct Graph {
    directed: bool,
    nodes: Vec<Element>,
    edges: Vec<Element>,
}

struct Element {
    line: usize,
    attributes: Vec<(String, String)>,
}

impl Element {
    fn new(line: usize) -> Self {
        Self { line, attributes: Vec::new() }
    }

    fn get(&self, key: &str) -> Option<&str> {
        let attribute = self.attributes.iter().find(|(name, _)| name.eq_ignore_ascii_case(key));
        attribute.map(|(_, value)| value.trim()).filter(|value| !value.is_empty())
    }
}

/// What the scenario says of links where the topology is silent.
#[derive(Clone, Copy)]
pub(crate) struct Defaults {
    pub(crate) latency: Option<Duration>,
    pub(crate) site_latency: Duration,
    pub(crate) bandwidth: Bandwidth,
}

pub(crate) enum SiteName<'a> {
    Label(&'a str),
    Id(i128),
}

struct Site {
    id: String,
    label: Option<String>,
}

/// Sites are numbered in the order of their ids, so the order of the file does not matter.
pub(crate) struct Topology {
    graph: DiGraph<Site, Route>,
    within_site: Route,
    /// How many sites and links the file has.
    pub(crate) size: (usize, usize),
}

impl Topology {
    pub(crate) fn read(
        file: &str,
        bytes: &[u8],
        defaults: Defaults,
        warnings: &mut Vec<ScenarioError>,
    ) -> Result<Self, ScenarioError> {
        // GML is Latin-1 by its definition, and often UTF-8 in practice. A mixture is a damaged file.
        let has_utf8 = bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii());
        let latin = (!has_utf8).then_some(encoding_rs::WINDOWS_1252);
        let text = text::decode(file, bytes, latin, "give a topology in GML, saved as UTF-8")?;
        if text.trim_start().starts_with('<') {
            return Err(ScenarioError::on_line(file, 1, "this is XML; give the topology in GML"));
        }
        let mut source = gml::parse(file, &text)?;
        if source.nodes.is_empty() {
            return Err(ScenarioError::on_line(
                file,
                1,
                "the topology has no sites; add a `node` to it",
            ));
        }
        source.nodes.sort_by_cached_key(|node| {
            node.get("id").map(|id| (id.parse::<i128>().ok(), id.to_owned()))
        });

        let (mut graph, mut by_id) = (DiGraph::new(), HashMap::new());
        for node in &source.nodes {
            let error = |message| ScenarioError::on_line(file, node.line, message);
            let id =
                node.get("id").ok_or_else(|| error("this node has no `id`; give it one".into()))?;
            let site =
                graph.add_node(Site { id: id.into(), label: node.get("label").map(Into::into) });
            if by_id.insert(id, site.index()).is_some() {
                return Err(error(format!("two nodes have the id {id}; give each its own")));
            }
        }
        for (from, to, route) in links::read(file, &source, &by_id, defaults, warnings)? {
            let (from, to) = (NodeIndex::new(from), NodeIndex::new(to));
            graph.add_edge(from, to, route);
            if !source.directed {
                graph.add_edge(to, from, route);
            }
        }
        Ok(Self {
            graph,
            size: (source.nodes.len(), source.edges.len()),
            within_site: Route { latency: defaults.site_latency, bandwidth: defaults.bandwidth },
        })
    }

    /// The site of this name. The error is the problem and its remedy.
    pub(crate) fn find(&self, name: SiteName) -> Result<usize, String> {
        let sites = || self.graph.node_weights().enumerate();
        match name {
            SiteName::Id(id) => {
                let found = sites().find(|(_, site)| site.id.parse() == Ok(id));
                found.map(|(index, _)| index).ok_or_else(|| {
                    let id = id.to_string();
                    format!(
                        "no site has the id {id}; {}",
                        suggest(&id, sites().map(|(_, site)| site.id.as_str()))
                    )
                })
            }
            SiteName::Label(label) => {
                let found: Vec<_> =
                    sites().filter(|(_, site)| site.label.as_deref() == Some(label)).collect();
                match found[..] {
                    [(index, _)] => Ok(index),
                    [] => Err(format!(
                        "unknown site `{label}`; {}",
                        suggest(label, sites().filter_map(|(_, site)| site.label.as_deref()))
                    )),
                    _ => {
                        let ids: Vec<_> = found.iter().map(|(_, site)| site.id.as_str()).collect();
                        Err(format!(
                            "several sites have the label `{label}`; write one of their ids instead: {}",
                            ids.join(", ")
                        ))
                    }
                }
            }
        }
    }

    /// The largest set of sites that can all reach each other, in order. Of equals, the first.
    pub(crate) fn largest_part(&self) -> Vec<usize> {
        let parts = kosaraju_scc(&self.graph).into_iter().map(|part| {
            let mut part: Vec<_> = part.into_iter().map(NodeIndex::index).collect();
            part.sort_unstable();
            part
        });
        parts.min_by_key(|part| (Reverse(part.len()), part[0])).unwrap_or_default()
    }

    /// The square table of routes between these sites.
    pub(crate) fn routes(&self, sites: &[usize]) -> Vec<Option<Route>> {
        let from_site = |&from: &usize| {
            let paths =
                dijkstra(&self.graph, NodeIndex::new(from), None, |edge| Path(*edge.weight()));
            let to_site = move |&to: &usize| match to == from {
                true => Some(self.within_site),
                false => paths.get(&NodeIndex::new(to)).map(|path| path.0),
            };
            sites.iter().map(to_site)
        };
        sites.iter().flat_map(from_site).collect()
    }
}

/// The cost of a path: its latency, and among equals the widest is the cheapest.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Path(Route);

impl Default for Path {
    fn default() -> Self {
        Self(Route { latency: Duration::ZERO, bandwidth: Bandwidth::UNLIMITED })
    }
}

impl Add for Path {
    type Output = Self;
    fn add(self, Self(next): Self) -> Self {
        Self(Route {
            latency: self.0.latency.saturating_add(next.latency),
            bandwidth: self.0.bandwidth.min(next.bandwidth),
        })
    }
}

impl PartialOrd for Path {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.0.latency.cmp(&other.0.latency).then(other.0.bandwidth.cmp(&self.0.bandwidth)))
    }
}
