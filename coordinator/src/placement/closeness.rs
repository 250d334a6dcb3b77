//! Sets of hosts that are close together, and so should share a node.

use itinera_kernel::HostId;
use itinera_kernel::engine::World;
use petgraph::unionfind::UnionFind;

/// With more sites than this, only neighbours are compared, and not every pair.
const FEW_SITES: usize = 256;

/// What a set asks of its node.
#[derive(Clone, Copy)]
pub(super) struct Burden {
    pub(super) hosts: usize,
    pub(super) load: f64,
    pub(super) pin: Option<usize>,
}

/// No set has hosts that are pinned apart, and none of several hosts has more than the `most` load.
pub(super) struct Sets {
    sets: UnionFind<usize>,
    /// Valid for the head of each set.
    pub(super) burdens: Vec<Burden>,
    most: f64,
}

impl Sets {
    /// Joins the hosts of each site, and then sites and linked hosts, the closest first.
    pub(super) fn gather(world: &World, burdens: Vec<Burden>, most: f64) -> Self {
        let (network, mut sets) =
            (&world.network, Self { sets: UnionFind::new(burdens.len()), burdens, most });
        let mut at_site: Vec<Vec<HostId>> = vec![Vec::new(); network.sites()];
        world.hosts.iter().for_each(|host| at_site[network.site(host)].push(host));
        // A site that must be split anyway is left to be dealt host by host.
        let load = |hosts: &[HostId]| {
            hosts.iter().map(|host| sets.burdens[host.index()].load).sum::<f64>()
        };
        at_site.retain(|hosts| !hosts.is_empty() && (hosts.len() == 1 || load(hosts) <= most));

        let mut pairs: Vec<_> =
            network.links().into_iter().map(|(a, b, route)| (route.latency, a, b)).collect();
        for (index, hosts) in at_site.iter().enumerate() {
            hosts.iter().for_each(|&host| sets.join(hosts[0], host));
            let route_to = |other: &Vec<HostId>| {
                Some((network.route(hosts[0], other[0])?.latency, hosts[0], other[0]))
            };
            if at_site.len() <= FEW_SITES {
                pairs.extend(at_site[..index].iter().filter_map(route_to));
            }
        }
        if at_site.len() > FEW_SITES {
            let first_host = |site| {
                let found = at_site.binary_search_by_key(&site, |hosts| network.site(hosts[0]));
                Some(at_site[found.ok()?][0])
            };
            let hosts = |(latency, a, b)| Some((latency, first_host(a)?, first_host(b)?));
            pairs.extend(network.neighbours().into_iter().filter_map(hosts));
        }
        pairs.sort_unstable();
        pairs.into_iter().for_each(|(_, a, b)| sets.join(a, b));
        sets
    }

    /// The host that stands for a host's set.
    pub(super) fn head(&self, host: usize) -> usize {
        self.sets.find(host)
    }

    fn join(&mut self, a: HostId, b: HostId) {
        let (a, b) = (self.sets.find_mut(a.index()), self.sets.find_mut(b.index()));
        let [one, other] = [a, b].map(|head| self.burdens[head]);
        let both = Burden {
            hosts: one.hosts + other.hosts,
            load: one.load + other.load,
            pin: one.pin.or(other.pin),
        };
        if both.load <= self.most
            && other.pin.is_none_or(|pin| both.pin == Some(pin))
            && self.sets.union(a, b)
        {
            self.burdens[self.sets.find_mut(a)] = both;
        }
    }
}
