//! The `[network]` table, and where the hosts are on it.

use itinera_kernel::engine::{Bandwidth, Network, Route};
use itinera_kernel::{Duration, Hosts};
use serde::Deserialize;

use crate::document::{Document, Value};
use crate::error::ScenarioError;
use crate::groups::{Group, hosts_named};
use crate::source::Source;
use crate::topology::{Defaults, SiteName, Topology};

const DEFAULT_SITE_LATENCY: Duration = Duration::from_micros(100);
/// Routes between sites take memory by the square of this.
const OCCUPIED_SITE_LIMIT: usize = 4096;
const LINKED_PAIR_LIMIT: usize = 2_000_000;

#[derive(Default, Deserialize)]
struct Keys {
    latency: Option<Duration>,
    bandwidth: Option<Bandwidth>,
    #[serde(default)]
    links: Vec<Link>,
    topology: Option<String>,
    site_latency: Option<Duration>,
}

#[derive(Deserialize)]
struct Link {
    between: [String; 2],
    latency: Option<Duration>,
    bandwidth: Option<Bandwidth>,
}

pub(crate) struct NetworkReader<'a> {
    pub(crate) document: &'a Document,
    pub(crate) groups: &'a [Group],
    pub(crate) hosts: &'a Hosts,
}

impl NetworkReader<'_> {
    /// The network, and how many sites and links its topology has.
    pub(crate) fn read(
        &self,
        source: &mut Source,
        warnings: &mut Vec<ScenarioError>,
    ) -> Result<(Network, Option<(usize, usize)>), ScenarioError> {
        let mut size = None;
        let keys: Keys = self.document.read_key(&[], "network")?.unwrap_or_default();
        let bandwidth = keys.bandwidth.unwrap_or(Bandwidth::UNLIMITED);
        let mut network = match &keys.topology {
            Some(path) => {
                let at_key = |problem| self.error("topology", problem);
                let (name, bytes) = source.file(path).map_err(at_key)?;
                let site_latency = keys.site_latency.unwrap_or(DEFAULT_SITE_LATENCY);
                let defaults = Defaults { latency: keys.latency, site_latency, bandwidth };
                let topology = Topology::read(&name, bytes, defaults, warnings)?;
                size = Some(topology.size);
                self.place_on(&topology)?
            }
            None => {
                self.check_without_topology(&keys)?;
                Network::uniform(
                    self.hosts.count(),
                    keys.latency.map(|latency| Route { latency, bandwidth }),
                )
            }
        };
        self.add_links(&mut network, &keys.links, bandwidth)?;
        Ok((network, size))
    }

    fn error(&self, key: &str, message: impl std::fmt::Display) -> ScenarioError {
        self.document.error(&["network", key], message)
    }

    fn check_without_topology(&self, keys: &Keys) -> Result<(), ScenarioError> {
        const IDLE: &str =
            "this has no effect without a topology; set `network.topology`, or remove it";
        if keys.site_latency.is_some() {
            return Err(self.error("site_latency", IDLE));
        }
        let mut sites = self.groups.iter().map(|group| ["hosts", &group.name, "site"]);
        if let Some(path) = sites.find(|path| self.document.get(path).is_some()) {
            return Err(self.document.error(&path, IDLE));
        }
        if self.hosts.count() > 1 && keys.latency.is_none() && keys.links.is_empty() {
            let remedy = "add a [network] table with a latency, as in latency = \"20ms\"";
            return Err(self.error(
                "latency",
                format!("there are several hosts and nothing joins them; {remedy}"),
            ));
        }
        Ok(())
    }

    fn place_on(&self, topology: &Topology) -> Result<Network, ScenarioError> {
        let mut dealt = topology.largest_part().into_iter().cycle();
        let mut site_of = Vec::with_capacity(self.hosts.count());
        for group in self.groups {
            let path = ["hosts", &group.name, "site"];
            let name = self.document.get(&path).map(|node| match &node.value {
                Value::Text(label) => Ok(SiteName::Label(label)),
                Value::Integer(id) => Ok(SiteName::Id(*id)),
                _ => {
                    Err("this cannot name a site; write its label in quotes, or its id".to_owned())
                }
            });
            match name
                .map(|name| topology.find(name?))
                .transpose()
                .map_err(|problem| self.document.error(&path, problem))?
            {
                Some(site) => site_of.extend(group.range.clone().map(|_| site)),
                None => site_of.extend(dealt.by_ref().take(group.range.len())),
            }
        }
        let mut occupied = site_of.clone();
        occupied.sort_unstable();
        occupied.dedup();
        if occupied.len() > OCCUPIED_SITE_LIMIT {
            let problem = format!(
                "hosts may be at {OCCUPIED_SITE_LIMIT} sites at most, not {}",
                occupied.len()
            );
            return Err(self.error(
                "topology",
                format!("{problem}; give the hosts a `site`, or use a smaller topology"),
            ));
        }
        let site_of =
            site_of.iter().map(|&site| occupied.partition_point(|&other| other < site) as u32);
        Ok(Network::of_sites(site_of.collect(), topology.routes(&occupied)))
    }

    fn add_links(
        &self,
        network: &mut Network,
        links: &[Link],
        default_bandwidth: Bandwidth,
    ) -> Result<(), ScenarioError> {
        let mut pairs = 0;
        for (index, link) in links.iter().enumerate() {
            let error = |key, message: String| {
                self.document.error(&["network", "links", &index.to_string(), key], message)
            };
            let [ones, others] =
                link.between.each_ref().map(|name| hosts_named(self.groups, self.hosts, name));
            let (ones, others) = (
                ones.map_err(|it| error("between", it))?,
                others.map_err(|it| error("between", it))?,
            );
            if ones.len() == 1 && ones == others {
                return Err(error(
                    "between",
                    "a host needs no link to itself; name two different hosts".into(),
                ));
            }
            if link.latency.is_none() && link.bandwidth.is_none() {
                return Err(error(
                    "latency",
                    "this link sets nothing; give it a latency or a bandwidth".into(),
                ));
            }
            pairs += ones.len() * others.len();
            if pairs > LINKED_PAIR_LIMIT {
                return Err(error(
                    "between",
                    format!(
                        "links may join at most {LINKED_PAIR_LIMIT} pairs of hosts; use a topology instead"
                    ),
                ));
            }
            let within_group = ones == others;
            for (&a, &b) in ones.iter().flat_map(|a| others.iter().map(move |b| (a, b))) {
                if a == b || (within_group && a > b) {
                    continue;
                }
                let latency = link.latency.or_else(|| Some(network.route(a, b)?.latency));
                let latency = latency.ok_or_else(|| {
                    error("latency", "this key is missing; add it, or set `network.latency`".into())
                })?;
                let route =
                    Route { latency, bandwidth: link.bandwidth.unwrap_or(default_bandwidth) };
                if network.link(a, b, route).is_some() {
                    let [a, b] = [a, b].map(|host| self.hosts.name(host));
                    return Err(error(
                        "between",
                        format!("`{a}` and `{b}` are already linked; keep one of the links"),
                    ));
                }
            }
        }
        Ok(())
    }
}
