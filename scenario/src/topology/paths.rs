//! The paths of least latency, and the traffic that they put on each link.

use std::cmp::Ordering;
use std::ops::Add;

use itinera_kernel::Duration;
use itinera_kernel::engine::{Bandwidth, Route};
use petgraph::algo::dijkstra;
use petgraph::graph::NodeIndex;
use petgraph::visit::EdgeRef;

use super::Topology;

impl Topology {
    /// The best path to each site.
    fn paths_from(&self, site: usize) -> Vec<Option<Path>> {
        let found = dijkstra(&self.graph, NodeIndex::new(site), None, |edge| Path(*edge.weight()));
        self.graph.node_indices().map(|site| found.get(&site).copied()).collect()
    }

    /// The square table of routes between hosts at these sites.
    pub(crate) fn routes(&self, sites: &[usize]) -> Vec<Option<Route>> {
        let (mut routes, defaults) = (Vec::new(), self.defaults);
        for &from in sites {
            let (mut paths, site) = (self.paths_from(from), &self.graph[NodeIndex::new(from)]);
            let latency =
                defaults.site_latency.or(site.latency).unwrap_or(defaults.least_latency());
            paths[from] = Some(Path(Route { latency, bandwidth: defaults.bandwidth }));
            routes.extend(sites.iter().map(|&to| {
                let (Path(route), down) = (paths[to]?, self.graph[NodeIndex::new(to)].down);
                Some(Route { bandwidth: route.bandwidth.min(site.up).min(down), ..route })
            }));
        }
        routes
    }

    /// The bytes on each edge of the graph. `flows` go from site to site, and are in order.
    pub(crate) fn loads(&self, flows: &[(usize, usize, u64)]) -> Vec<u64> {
        let mut loads = vec![0u64; self.graph.edge_count()];
        for flows in flows.chunk_by(|a, b| a.0 == b.0) {
            let (root, paths) = (flows[0].0, self.paths_from(flows[0].0));
            // A tree of best paths: each site with the edge that leads to it, and that edge's start.
            let (mut tree, mut is_in_tree) = (vec![(root, None)], vec![false; paths.len()]);
            is_in_tree[root] = true;
            let mut grown = 0;
            while let Some(&(from, _)) = tree.get(grown) {
                grown += 1;
                for edge in self.graph.edges(NodeIndex::new(from)) {
                    let to = edge.target().index();
                    if !is_in_tree[to]
                        && paths[from].map(|it| it + Path(*edge.weight())) == paths[to]
                    {
                        is_in_tree[to] = true;
                        tree.push((to, Some((edge.id().index(), from))));
                    }
                }
            }
            let mut through = vec![0u64; paths.len()];
            flows.iter().for_each(|&(_, to, bytes)| through[to] = bytes);
            for (to, (edge, from)) in
                tree.into_iter().rev().filter_map(|(to, way)| Some((to, way?)))
            {
                loads[edge] = loads[edge].saturating_add(through[to]);
                through[from] = through[from].saturating_add(through[to]);
            }
        }
        loads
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
