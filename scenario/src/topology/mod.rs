//! Topologies: sites, the links between them, and the paths of least latency.

mod attributes;
mod generated;
mod gml;
mod graphml;
mod links;
mod paths;

use std::cmp::Reverse;

use itinera_kernel::Duration;
use itinera_kernel::engine::{Bandwidth, Route};
use itinera_kernel::spelling::suggest;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

pub(crate) use self::generated::Backbone;
use crate::error::ScenarioError;
use crate::text;

const SITE_LIMIT: usize = 100_000;
const LINK_LIMIT: usize = 5_000_000;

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
        let named = self.attributes.iter().filter(|(name, _)| name.eq_ignore_ascii_case(key));
        named.map(|(_, value)| value.trim()).find(|value| !value.is_empty())
    }
}

/// What the scenario says of links where the topology is silent.
#[derive(Clone, Copy)]
pub(crate) struct Defaults {
    pub(crate) latency: Option<Duration>,
    pub(crate) site_latency: Option<Duration>,
    pub(crate) bandwidth: Bandwidth,
}

impl Defaults {
    fn least_latency(self) -> Duration {
        self.site_latency.unwrap_or(Duration::from_micros(100))
    }
}

pub(crate) enum SiteName<'a> {
    Label(&'a str),
    Id(i128),
}

pub(crate) struct Site {
    pub(crate) id: String,
    pub(crate) label: Option<String>,
    /// Latitude and longitude, in degrees.
    pub(crate) position: Option<(f64, f64)>,
    /// That of its link to itself.
    latency: Option<Duration>,
    /// How fast each of its hosts can send, and receive.
    up: Bandwidth,
    down: Bandwidth,
}

impl Site {
    pub(crate) fn name(&self) -> &str {
        self.label.as_deref().unwrap_or(&self.id)
    }
}

/// Sites are numbered in the order of their ids, so the order of the file does not matter.
pub(crate) struct Topology {
    /// It has an edge for each way that a link runs.
    pub(crate) graph: DiGraph<Site, Route>,
    defaults: Defaults,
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
        let remedy = "give a topology in GML or GraphML, not compressed, and saved as UTF-8";
        let text = text::decode(file, bytes, text::declared_in_xml(bytes).or(latin), remedy)?;
        let parse = if text.trim_start().starts_with('<') { graphml::parse } else { gml::parse };
        Self::of(file, parse(file, &text)?, defaults, warnings)
    }

    /// The error is a key of `backbone`, and its problem with the remedy.
    pub(crate) fn generate(
        backbone: &Backbone,
        defaults: Defaults,
    ) -> Result<Self, (&'static str, String)> {
        Self::of("", backbone.graph()?, defaults, &mut Vec::new())
            .map_err(|error| ("sites", error.to_string()))
    }

    fn of(
        file: &str,
        mut source: Graph,
        defaults: Defaults,
        warnings: &mut Vec<ScenarioError>,
    ) -> Result<Self, ScenarioError> {
        let size = (source.nodes.len(), source.edges.len());
        if size.0 == 0 {
            return Err(ScenarioError::on_line(
                file,
                1,
                "the topology has no sites; add a `node` to it",
            ));
        } else if size.0 > SITE_LIMIT || size.1 > LINK_LIMIT {
            let message = format!(
                "a topology may have {SITE_LIMIT} sites and {LINK_LIMIT} links at most; use a part of it"
            );
            return Err(ScenarioError::on_line(file, 1, message));
        }
        warnings.extend(attributes::unmodelled(file, &source));
        source.nodes.sort_by_cached_key(|node| {
            node.get("id").map(|id| (id.parse::<i128>().ok(), id.to_owned()))
        });

        let mut sites = Vec::<Site>::new();
        for node in &source.nodes {
            let error = |message| ScenarioError::on_line(file, node.line, message);
            let id =
                node.get("id").ok_or_else(|| error("this node has no `id`; give it one".into()))?;
            if sites.last().is_some_and(|last| last.id == id) {
                return Err(error(format!("two nodes have the id {id}; give each its own")));
            }
            let speed = |key| node.quantity(file, key).map(|it| it.unwrap_or(Bandwidth::UNLIMITED));
            sites.push(Site {
                id: id.into(),
                label: node.get("label").map(Into::into),
                position: node.position(file)?,
                latency: None,
                up: speed("host_bandwidth_up")?,
                down: speed("host_bandwidth_down")?,
            });
        }
        let links = links::read(file, &source, &mut sites, defaults, warnings)?;
        let mut graph = DiGraph::new();
        sites.into_iter().for_each(|site| _ = graph.add_node(site));
        for (from, to, route) in links {
            graph.add_edge(NodeIndex::new(from), NodeIndex::new(to), route);
        }
        Ok(Self { graph, defaults, size })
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
                    // GraphML's ids are often text, and then stand in for labels.
                    [] => sites().position(|(_, site)| site.id == label).ok_or_else(|| {
                        let names = sites().map(|(_, site)| site.name());
                        format!("unknown site `{label}`; {}", suggest(label, names))
                    }),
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
}
