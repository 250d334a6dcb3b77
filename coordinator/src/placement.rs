//! Which node runs which host. It affects speed, and never results.

use std::cmp::Reverse;

use itinera_kernel::engine::{Network, World};
use itinera_kernel::{Duration, HostId, Random};
use itinera_protocol::NodeId;
use petgraph::unionfind::UnionFind;

/// The node of each host.
pub struct Placement {
    nodes: usize,
    node_of: Vec<NodeId>,
}

impl Placement {
    /// Keeps close hosts together, since the least latency between nodes sets the length of a
    /// window, and gives each node about the same number of hosts.
    pub fn by_closeness(world: &World, nodes: usize) -> Self {
        let hosts = world.hosts.count();
        let mut clusters = Clusters::new(hosts, (hosts * 5 / 4 / nodes).max(1));
        clusters.gather(world);

        let mut heads: Vec<_> =
            (0..hosts).filter(|&host| clusters.sets.find(host) == host).collect();
        heads.sort_by_key(|&head| Reverse(clusters.sizes[head]));
        let (mut load, mut node_of_head) = (vec![0; nodes], vec![0; hosts]);
        for head in heads {
            let node = (0..nodes).min_by_key(|&node| load[node]).unwrap_or(0);
            load[node] += clusters.sizes[head];
            node_of_head[head] = node;
        }
        Self {
            nodes,
            node_of: (0..hosts)
                .map(|host| NodeId::new(node_of_head[clusters.sets.find(host)]))
                .collect(),
        }
    }

    /// Deals the hosts to the nodes in a random order.
    pub fn shuffled(world: &World, nodes: usize, seed: u64) -> Self {
        let mut node_of: Vec<_> =
            (0..world.hosts.count()).map(|host| NodeId::new(host % nodes)).collect();
        Random::from_seed(seed).shuffle(&mut node_of);
        Self { nodes, node_of }
    }

    /// How many nodes there are. Some may have no hosts.
    pub fn nodes(&self) -> usize {
        self.nodes
    }

    /// The node of each host, in host order.
    pub fn node_of(&self) -> &[NodeId] {
        &self.node_of
    }

    /// The least latency from a host of each node to a host of each node.
    pub(crate) fn latencies(&self, network: &Network) -> Vec<Vec<Option<Duration>>> {
        network.least_latencies(self.nodes, |host| self.node_of[host.index()].index())
    }

    /// The least latency between hosts of different nodes, if any can reach each other.
    pub fn lookahead(&self, network: &Network) -> Option<Duration> {
        let rows = self.latencies(network).into_iter().enumerate();
        rows.flat_map(|(from, row)| row.into_iter().enumerate().filter(move |&(to, _)| to != from))
            .filter_map(|(_, latency)| latency)
            .min()
    }
}

/// Sets of hosts that stay together, none larger than a node's share.
struct Clusters {
    sets: UnionFind<usize>,
    /// Valid for the head of each set.
    sizes: Vec<usize>,
    largest: usize,
}

impl Clusters {
    fn new(hosts: usize, largest: usize) -> Self {
        Self { sets: UnionFind::new(hosts), sizes: vec![1; hosts], largest }
    }

    /// Joins the hosts of each site, and then sites and linked hosts, the closest first.
    fn gather(&mut self, world: &World) {
        let network = &world.network;
        let mut at_site: Vec<Vec<HostId>> = vec![Vec::new(); network.sites()];
        world.hosts.iter().for_each(|host| at_site[network.site(host)].push(host));
        // A site that must be split anyway is dealt host by host, which spreads each kind evenly.
        at_site.retain(|hosts| (1..=self.largest).contains(&hosts.len()));

        let mut pairs: Vec<_> =
            network.links().into_iter().map(|(a, b, route)| (route.latency, a, b)).collect();
        for (index, hosts) in at_site.iter().enumerate() {
            hosts.iter().for_each(|&host| self.join(hosts[0], host));
            let route_to = |other: &Vec<HostId>| {
                Some((network.route(hosts[0], other[0])?.latency, hosts[0], other[0]))
            };
            pairs.extend(at_site[..index].iter().filter_map(route_to));
        }
        pairs.sort_unstable();
        pairs.into_iter().for_each(|(_, a, b)| self.join(a, b));
    }

    fn join(&mut self, a: HostId, b: HostId) {
        let (a, b) = (self.sets.find_mut(a.index()), self.sets.find_mut(b.index()));
        let size = self.sizes[a] + self.sizes[b];
        if size <= self.largest && self.sets.union(a, b) {
            self.sizes[self.sets.find_mut(a)] = size;
        }
    }
}

#[cfg(test)]
mod tests {
    use itinera_kernel::Hosts;
    use itinera_kernel::engine::{Bandwidth, Kinds, Route};

    use super::*;

    fn world(site_of: &[u32], latency: impl Fn(usize, usize) -> u64) -> World {
        let mut hosts = Hosts::default();
        for index in 0..site_of.len() {
            hosts.push(&index.to_string());
        }
        let sites = *site_of.iter().max().unwrap() as usize + 1;
        let route = |at| {
            Some(Route {
                latency: Duration::from_millis(latency(at / sites, at % sites)),
                bandwidth: Bandwidth::UNLIMITED,
            })
        };
        let network = Network::of_sites(site_of.into(), (0..sites * sites).map(route).collect());
        World {
            seed: 1,
            until: None,
            max_steps: 1,
            trace: false,
            hosts,
            network,
            kinds: Kinds::default(),
        }
    }

    #[test]
    fn two_continents_get_a_node_each() {
        let latency = |a, b| {
            if a == b {
                1
            } else if a % 2 == b % 2 {
                5
            } else {
                80
            }
        };
        let world = world(&[0, 1, 2, 3, 0, 1, 2, 3], latency);
        assert_eq!(
            Placement::by_closeness(&world, 2).lookahead(&world.network),
            Some(Duration::from_millis(80))
        );
    }

    #[test]
    fn hosts_that_are_equally_far_apart_are_dealt_evenly() {
        let placement = Placement::by_closeness(&world(&[0; 7], |_, _| 20), 3);
        assert_eq!(
            placement.node_of().iter().map(|node| node.index()).collect::<Vec<_>>(),
            [0, 1, 2, 0, 1, 2, 0]
        );
    }
}
