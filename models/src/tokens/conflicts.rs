//! The enabled transitions of a Petri net, and the draw among those of the highest priority.

use std::collections::{BTreeMap, BTreeSet};

use itinera_kernel::Random;
use serde::{Deserialize, Serialize};

use super::petri_keys::Net;

#[derive(Serialize, Deserialize)]
pub(super) struct Enabled {
    /// For each priority, the weights of its transitions. One that is not enabled weighs nothing.
    weights: BTreeMap<u32, SumTree>,
    /// The priorities that have an enabled transition.
    priorities: BTreeSet<u32>,
}

impl Enabled {
    pub(super) fn none(net: &Net) -> Self {
        let trees =
            net.by_priority.iter().map(|(priority, all)| (*priority, SumTree::new(all.len())));
        Self { weights: trees.collect(), priorities: BTreeSet::new() }
    }

    pub(super) fn set(&mut self, net: &Net, index: usize, is_enabled: bool) {
        let (priority, weight) = (net.transitions[index].priority, net.transitions[index].weight);
        let tree = self.weights.get_mut(&priority).expect("each priority has a tree");
        let leaf = net.by_priority[&priority].partition_point(|other| *other < index);
        tree.set(leaf, if is_enabled { weight } else { 0.0 });
        _ = match tree.total() > 0.0 {
            true => self.priorities.insert(priority),
            false => self.priorities.remove(&priority),
        };
    }

    /// One of those of the highest priority, in proportion to their weights.
    pub(super) fn draw(&self, net: &Net, random: &mut Random) -> Option<usize> {
        let priority = self.priorities.first()?;
        let tree = &self.weights[priority];
        Some(net.by_priority[priority][tree.find(random.uniform() * tree.total())])
    }
}

/// A complete binary tree from index 1 on, in which each parent is the sum of its children. Sums
/// are worked out afresh, so rounding does not build up.
#[derive(Serialize, Deserialize)]
struct SumTree(Vec<f64>);

impl SumTree {
    fn new(leaves: usize) -> Self {
        Self(vec![0.0; 2 * leaves.next_power_of_two()])
    }

    fn total(&self) -> f64 {
        self.0[1]
    }

    fn set(&mut self, leaf: usize, weight: f64) {
        let mut index = self.0.len() / 2 + leaf;
        self.0[index] = weight;
        while index > 1 {
            index /= 2;
            self.0[index] = self.0[2 * index] + self.0[2 * index + 1];
        }
    }

    /// The leaf at this point of the weights laid end to end. It is never one of no weight.
    fn find(&self, mut point: f64) -> usize {
        let (mut index, leaves) = (1, self.0.len() / 2);
        while index < leaves {
            index *= 2;
            if point >= self.0[index] && self.0[index + 1] > 0.0 {
                point -= self.0[index];
                index += 1;
            }
        }
        index - leaves
    }
}
