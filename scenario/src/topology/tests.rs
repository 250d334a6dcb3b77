//! What the tests of the searches share.

use itinera_kernel::Random;
use itinera_kernel::engine::Bandwidth;

use super::{Defaults, Topology};

/// A directed graph with few different latencies and speeds, so that many paths are equal.
pub(super) fn random_topology(seed: u64, sites: usize, links: usize) -> Topology {
    let mut random = Random::from_seed(seed);
    let nodes: String = (0..sites).map(|id| format!("node [ id {id} ] ")).collect();
    let edge = |_| {
        let [from, to, ms, speed] = [sites, sites, 3, 2].map(|limit| random.below(limit));
        format!("edge [ source {from} target {to} latency \"{ms} ms\" LinkSpeedRaw 1{speed} ] ")
    };
    let edges: String = (0..links).map(edge).collect();
    let defaults = Defaults {
        latency: None,
        site_latency: None,
        latency_unit: None,
        bandwidth: Bandwidth::UNLIMITED,
        is_undirected: false,
    };
    let text = format!("graph [ directed 1 {nodes}{edges}]");
    Topology::read("random.gml", text.as_bytes(), defaults, &mut Vec::new()).unwrap()
}
