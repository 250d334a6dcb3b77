//! Global time: who may run how far. There is no I/O here.
//!
//! Synchronisation is conservative. A node is granted the earliest time at which anything could
//! still reach it. That holds whether or not other nodes are running, so nobody waits for a round
//! to end: each report is answered with whatever grants it makes possible.

use itinera_kernel::Duration;
use itinera_kernel::engine::Stamp;
use itinera_protocol::{Grant, NodeId};

/// From each node to each node. `None` means that nothing can get there.
type Delays = Vec<Vec<Option<Duration>>>;

/// The least delays over any chain of nodes, given the direct ones. From a node to itself, it is
/// the shortest way out and back.
fn chain(mut delays: Delays) -> Delays {
    let nodes = delays.len();
    (0..nodes).for_each(|node| delays[node][node] = None);
    for via in 0..nodes {
        for from in 0..nodes {
            for to in 0..nodes {
                let chained =
                    delays[from][via].zip(delays[via][to]).map(|(a, b)| a.saturating_add(b));
                delays[from][to] = delays[from][to].into_iter().chain(chained).min();
            }
        }
    }
    delays
}

/// The earliest that anything can reach a node, given each node's next event and the chained delays.
fn horizon(node: usize, next: impl Iterator<Item = Stamp>, delays: &Delays) -> Stamp {
    next.zip(delays).map(|(next, delays)| next.horizon(delays[node])).min().unwrap_or(Stamp::NEVER)
}

struct Node {
    /// Its next event, as last reported. While it runs, that at which it began.
    reported: Stamp,
    /// The first event that the batches on their way to it will cause.
    incoming: Stamp,
    /// The senders of those batches.
    batches: Vec<NodeId>,
    is_running: bool,
}

impl Node {
    fn next(&self) -> Stamp {
        self.reported.min(self.incoming)
    }
}

pub(crate) struct Clock {
    nodes: Vec<Node>,
    delays: Delays,
    end: Stamp,
}

impl Clock {
    /// `latencies` are the least from a host of each node to a host of each other node. Every node
    /// counts as running until its first report.
    pub(crate) fn new(latencies: Delays, end: Stamp) -> Self {
        let node = |_| Node {
            reported: Stamp::START,
            incoming: Stamp::NEVER,
            batches: Vec::new(),
            is_running: true,
        };
        Self { nodes: latencies.iter().map(node).collect(), delays: chain(latencies), end }
    }

    pub(crate) fn report(&mut self, from: NodeId, next: Stamp, batches: &[(NodeId, Stamp)]) {
        let node = &mut self.nodes[from.index()];
        (node.reported, node.is_running) = (next, false);
        for &(to, first) in batches {
            let receiver = &mut self.nodes[to.index()];
            receiver.incoming = receiver.incoming.min(first);
            receiver.batches.push(from);
        }
    }

    /// Global time: everything before it has happened.
    pub(crate) fn now(&self) -> Stamp {
        self.nodes.iter().map(Node::next).min().unwrap_or(Stamp::NEVER)
    }

    pub(crate) fn is_over(&self) -> bool {
        self.nodes.iter().all(|node| !node.is_running && node.next() >= self.end)
    }

    /// Grants time to each waiting node that has an event before its horizon and not after `latest`.
    pub(crate) fn grants(&mut self, latest: Stamp) -> impl Iterator<Item = (NodeId, Grant)> {
        (0..self.nodes.len()).filter_map(move |index| {
            let next = self.nodes[index].next();
            if self.nodes[index].is_running || next > latest || next >= self.end {
                return None;
            }
            let until =
                horizon(index, self.nodes.iter().map(Node::next), &self.delays).min(self.end);
            (next < until).then(|| {
                let id = NodeId::new(index);
                let batches = self.take_batches(id);
                (self.nodes[index].reported, self.nodes[index].is_running) = (next, true);
                (id, Grant { batches, until })
            })
        })
    }

    /// The senders of the batches that a node has not been told to take in yet.
    pub(crate) fn take_batches(&mut self, node: NodeId) -> Vec<NodeId> {
        let node = &mut self.nodes[node.index()];
        node.incoming = Stamp::NEVER;
        std::mem::take(&mut node.batches)
    }
}

#[cfg(test)]
mod tests {
    use itinera_kernel::Time;

    use super::*;

    const NO_PATH: u64 = u64::MAX;

    fn at(nanos: u64) -> Stamp {
        Stamp::at(Time::from_nanos(nanos))
    }

    fn clock<const N: usize>(latencies: [[u64; N]; N], next: [Stamp; N]) -> Clock {
        let delay = |nanos: u64| (nanos != NO_PATH).then(|| Duration::from_nanos(nanos));
        let mut clock = Clock::new(latencies.map(|row| row.map(delay).to_vec()).to_vec(), at(1000));
        next.into_iter()
            .enumerate()
            .for_each(|(node, next)| clock.report(NodeId::new(node), next, &[]));
        clock
    }

    fn granted(clock: &mut Clock) -> Vec<(usize, Stamp)> {
        clock.grants(Stamp::NEVER).map(|(node, grant)| (node.index(), grant.until)).collect()
    }

    #[test]
    fn each_node_runs_until_the_other_could_reach_it() {
        let mut clock = clock([[1, 10], [20, 1]], [at(100), at(105)]);
        assert_eq!(granted(&mut clock), [(0, at(125)), (1, at(110))]);
        assert_eq!(granted(&mut clock), []);
    }

    #[test]
    fn a_node_is_limited_by_the_echo_of_its_own_events() {
        let mut clock = clock([[1, 10], [20, 1]], [at(100), Stamp::NEVER]);
        assert_eq!(granted(&mut clock), [(0, at(130))]);
    }

    #[test]
    fn a_chain_through_an_idle_node_can_be_the_shortest_way() {
        let latencies = [[0, 1, 50], [NO_PATH, 0, 2], [NO_PATH, NO_PATH, 0]];
        let mut clock = clock(latencies, [at(100), Stamp::NEVER, at(101)]);
        assert_eq!(granted(&mut clock), [(0, at(1000)), (2, at(103))]);
    }

    #[test]
    fn what_is_in_flight_counts_as_its_receivers_next_event() {
        let mut clock = clock([[0, 10], [10, 0]], [at(0), Stamp::NEVER]);
        clock.report(NodeId::new(0), at(500), &[(NodeId::new(1), at(40))]);
        assert_eq!(clock.now(), at(40));
        let grant = Grant { batches: vec![NodeId::new(0)], until: at(60) };
        assert_eq!(clock.grants(Stamp::NEVER).collect::<Vec<_>>(), [(NodeId::new(1), grant)]);
        assert_eq!(clock.now(), at(40));
    }

    #[test]
    fn with_zero_latency_a_grant_is_one_step() {
        let step = |step| Stamp { step, ..at(7) };
        let mut clock = clock([[0; 3]; 3], [step(3), step(3), step(4)]);
        assert_eq!(granted(&mut clock), [(0, step(4)), (1, step(4))]);
    }

    #[test]
    fn the_run_is_over_when_nobody_runs_and_nothing_is_left_before_the_end() {
        let mut clock = clock([[0, 10], [10, 0]], [at(999), at(1000)]);
        assert_eq!(granted(&mut clock), [(0, at(1000))]);
        assert!(!clock.is_over());
        clock.report(NodeId::new(0), Stamp::NEVER, &[(NodeId::new(1), at(1009))]);
        assert!(clock.is_over());
    }
}
