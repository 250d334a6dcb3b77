//! Moving as few hosts as will even out what the nodes were measured to work.

use itinera_kernel::engine::World;
use itinera_protocol::NodeId;
use itinera_scenario::Demand;

use super::Placement;
use super::closeness::{Burden, Sets};

/// Close hosts move together, in sets of up to this part of a node's share.
const SET_SIZE: f64 = 0.25;
/// About what an exchange costs a node, in seconds.
const EXCHANGE: f64 = 100e-6;
/// Hosts move only if the run is expected to take this much of its time, or less.
const WORTHWHILE: f64 = 0.9;

impl Placement {
    /// A placement that would have been faster over so many `windows`, in which each host was `busy`
    /// for so many seconds. Pinned hosts stay.
    pub(crate) fn relieved(
        &self,
        world: &World,
        demands: &[Demand],
        busy: &[f64],
        windows: u64,
    ) -> Option<Self> {
        let burdens = self.node_of.iter().zip(busy).map(|(node, &load)| Burden {
            hosts: 1,
            load,
            pin: Some(node.index()),
        });
        let mut loads = vec![0.0; self.nodes];
        self.node_of.iter().zip(busy).for_each(|(node, busy)| loads[node.index()] += busy);
        let heaviest = |loads: &[f64]| loads.iter().copied().fold(0.0, f64::max);
        let (share, before) = (busy.iter().sum::<f64>() / self.nodes as f64, heaviest(&loads));
        let sets = Sets::gather(world, burdens.collect(), SET_SIZE * share);

        let mut is_fixed = vec![false; busy.len()];
        (0..busy.len())
            .filter(|&host| demands[host].pin.is_some())
            .for_each(|host| is_fixed[sets.head(host)] = true);
        let mut node_of = self.node_of.clone();
        let mut to = 0;
        for head in (0..busy.len()).filter(|&host| sets.head(host) == host && !is_fixed[host]) {
            let (from, load) = (node_of[head].index(), sets.burdens[head].load);
            // One node is filled before the next, so that consecutive hosts stay together.
            if loads[to] + load / 2.0 > share {
                to = (0..self.nodes).min_by(|&a, &b| loads[a].total_cmp(&loads[b]))?;
            }
            if load > 0.0 && loads[from] - load / 2.0 > share && loads[to] + load < loads[from] {
                (loads[from], loads[to], node_of[head]) =
                    (loads[from] - load, loads[to] + load, NodeId::new(to));
            }
        }
        let relieved = Self {
            nodes: self.nodes,
            node_of: (0..busy.len()).map(|host| node_of[sets.head(host)]).collect(),
        };

        // Parting close hosts makes windows shorter, and so more.
        let [old, new] = [self, &relieved].map(|it| {
            it.lookahead(&world.network).map_or(f64::MAX, |it| it.as_secs_f64().max(1e-9))
        });
        let exchanges = windows as f64 * EXCHANGE;
        (heaviest(&loads) + exchanges * (old / new) < WORTHWHILE * (before + exchanges))
            .then_some(relieved)
    }
}
