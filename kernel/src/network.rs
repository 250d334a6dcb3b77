//! The simulated network: what lies between any two hosts.
//!
//! Routes are kept between sites, never between hosts, so a host costs four bytes here.

use foldhash::HashMap;

use crate::address::HostId;
use crate::bandwidth::Bandwidth;
use crate::time::Duration;

/// The way from one host to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Route {
    /// The time from leaving the uplink to arriving.
    pub latency: Duration,
    /// The speed of the slowest link.
    pub bandwidth: Bandwidth,
}

/// The routes between all hosts.
#[derive(Debug)]
pub struct Network {
    site_of: Vec<u32>,
    sites: usize,
    /// Row by row, from each site to each site, itself included.
    routes: Vec<Option<Route>>,
    links: HashMap<(HostId, HostId), Route>,
    /// Whether a stop of the run reaches every host in no time, since some have no path to hear it by.
    pub stops_at_once: bool,
}

impl Network {
    /// Hosts that all have the same route to each other, or none.
    pub fn uniform(hosts: usize, route: Option<Route>) -> Self {
        Self::of_sites(vec![0; hosts], vec![route])
    }

    /// Hosts at sites numbered from zero, with the square table of routes between the sites.
    pub fn of_sites(site_of: Vec<u32>, routes: Vec<Option<Route>>) -> Self {
        Self {
            site_of,
            sites: routes.len().isqrt(),
            routes,
            links: HashMap::default(),
            stops_at_once: false,
        }
    }

    /// Sets the route between two hosts, both ways, and returns that of an earlier link.
    pub fn link(&mut self, a: HostId, b: HostId, route: Route) -> Option<Route> {
        self.links.insert((a.min(b), a.max(b)), route)
    }

    /// The route between two different hosts, if there is one.
    #[inline]
    pub fn route(&self, from: HostId, to: HostId) -> Option<Route> {
        if let Some(route) = self.own_link(from, to) {
            return Some(route);
        }
        if self.sites == 1 {
            return self.routes[0];
        }
        self.site_route(self.site(from), self.site(to))
    }

    #[inline]
    pub(crate) fn own_link(&self, a: HostId, b: HostId) -> Option<Route> {
        if self.links.is_empty() { None } else { self.links.get(&(a.min(b), a.max(b))).copied() }
    }

    /// The latency from one host to another, or to itself, if there is a route.
    pub fn latency(&self, from: HostId, to: HostId) -> Option<Duration> {
        if from == to { Some(Duration::ZERO) } else { Some(self.route(from, to)?.latency) }
    }

    /// The site that a host is at.
    #[inline]
    pub fn site(&self, host: HostId) -> usize {
        self.site_of[host.index()] as usize
    }

    /// How many sites have hosts.
    pub fn sites(&self) -> usize {
        self.sites
    }

    /// The route between hosts at two sites, where no link says otherwise.
    #[inline]
    pub fn site_route(&self, from: usize, to: usize) -> Option<Route> {
        self.routes[from * self.sites + to]
    }

    /// Each pair of linked hosts, in order.
    pub fn links(&self) -> Vec<(HostId, HostId, Route)> {
        let mut links: Vec<_> = self.links.iter().map(|(&(a, b), &route)| (a, b, route)).collect();
        links.sort_by_key(|&(a, b, _)| (a, b));
        links
    }

    /// Whether every site has a route to every site.
    pub fn is_connected(&self) -> bool {
        self.routes.iter().all(Option::is_some)
    }

    /// For hosts divided into `groups`, a lower bound on the latency from any host of each group
    /// to any other host of each group. `None` means that there is no route.
    pub fn least_latencies(
        &self,
        groups: usize,
        group_of: impl Fn(HostId) -> usize,
    ) -> Vec<Vec<Option<Duration>>> {
        if self.stops_at_once {
            return vec![vec![Some(Duration::ZERO); groups]; groups];
        }
        let mut hosts_at = vec![vec![0u32; self.sites]; groups];
        for (host, &site) in (0..).map(HostId).zip(&self.site_of) {
            hosts_at[group_of(host)][site as usize] += 1;
        }
        let occupied = |group: usize| {
            let hosts_at = &hosts_at[group];
            (0..self.sites).filter(move |&site| hosts_at[site] > 0)
        };
        let latency = |a, b| self.site_route(a, b).map(|route| route.latency);

        let mut least = vec![vec![None; groups]; groups];
        for (from, least) in least.iter_mut().enumerate() {
            let nearest: Vec<_> = (0..self.sites)
                .map(|b| occupied(from).filter(|&a| a != b).filter_map(|a| latency(a, b)).min())
                .collect();
            for (to, least) in least.iter_mut().enumerate() {
                for site in occupied(to) {
                    let has_neighbour = hosts_at[from][site] > u32::from(from == to);
                    lower(least, latency(site, site).filter(|_| has_neighbour));
                    lower(least, nearest[site]);
                }
            }
        }
        for (&(a, b), route) in &self.links {
            lower(&mut least[group_of(a)][group_of(b)], Some(route.latency));
            lower(&mut least[group_of(b)][group_of(a)], Some(route.latency));
        }
        least
    }
}

fn lower(least: &mut Option<Duration>, other: Option<Duration>) {
    *least = least.iter().copied().chain(other).min();
}

#[cfg(test)]
mod tests {
    use super::*;

    fn route(millis: u64) -> Route {
        Route { latency: Duration::from_millis(millis), bandwidth: Bandwidth::UNLIMITED }
    }

    #[test]
    fn least_latencies_count_sites_neighbours_and_links() {
        let routes = [1, 10, 12, 1].map(|millis| Some(route(millis))).to_vec();
        let mut network = Network::of_sites(vec![0, 0, 1], routes);
        let ms = |millis| Some(Duration::from_millis(millis));
        let by_site = |host: HostId| host.index() / 2;
        assert_eq!(network.least_latencies(2, by_site), [[ms(1), ms(10)], [ms(12), None]]);

        network.link(HostId(2), HostId(0), route(4));
        assert_eq!(network.least_latencies(2, by_site), [[ms(1), ms(4)], [ms(4), None]]);
        assert_eq!(network.route(HostId(0), HostId(2)), Some(route(4)));
        assert_eq!(network.route(HostId(1), HostId(2)), Some(route(10)));
    }
}
