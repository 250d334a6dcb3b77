//! Which join waits for the parts of which split, and which assembles separate streams.

use std::collections::{BTreeMap, BTreeSet};

use super::reach;
use crate::enterprise::design::{Design, Junction, Place};
use crate::enterprise::keys::Logic;

struct Flow<'a> {
    junctions: &'a [Junction],
    feeders: BTreeMap<Place, BTreeSet<Place>>,
}

pub(super) fn pair(design: &mut Design) {
    let mut flow = Flow { junctions: &design.junctions, feeders: BTreeMap::new() };
    let of_steps = design
        .steps
        .iter()
        .enumerate()
        .filter_map(|(index, it)| Some((it.to?, Place::Step(index))));
    let of_junctions = (design.junctions.iter().enumerate()).flat_map(|(index, it)| {
        it.branches.iter().map(move |branch| (branch.to, Place::Junction(index)))
    });
    of_steps
        .chain(of_junctions)
        .for_each(|(to, from)| _ = flow.feeders.entry(to).or_default().insert(from));

    let all = 0..design.junctions.len();
    let joins: Vec<_> = all.clone().map(|split| flow.joins_of(split)).collect();
    let streams: Vec<_> = all.map(|join| flow.streams_of(join, &joins)).collect();
    for ((junction, joins), streams) in design.junctions.iter_mut().zip(joins).zip(streams) {
        (junction.joins, junction.streams) = (joins, streams);
    }
}

impl Flow<'_> {
    /// A place, and those from which there is a way to it that passes none of these junctions.
    fn before(&self, place: Place, avoided: &[usize]) -> BTreeSet<Place> {
        let is_open =
            |it: &Place| !matches!(it, Place::Junction(junction) if avoided.contains(junction));
        reach::from(place, |it| {
            self.feeders.get(&it).into_iter().flatten().copied().filter(is_open)
        })
        .nodes
        .into_iter()
        .collect()
    }

    /// How many parts of a split can come to a join, if copies count as two, without passing `by`.
    fn parts(&self, split: usize, join: usize, by: usize) -> usize {
        let before = self.before(Place::Junction(join), &[split, by]);
        let branches =
            self.junctions[split].branches.iter().filter(|branch| before.contains(&branch.to));
        branches.map(|branch| 1 + usize::from(branch.copies.is_some())).sum()
    }

    /// The joins that close a split, each with the places from which its parts can come to it.
    fn joins_of(&self, split: usize) -> BTreeMap<usize, BTreeSet<Place>> {
        let (all, forks) =
            (0..self.junctions.len(), |it: usize| self.junctions[it].split != Logic::Xor);
        let gathers = |split, join: usize| {
            join != split
                && forks(split)
                && self.junctions[join].join != Logic::Xor
                && self.parts(split, join, split) > 1
        };
        let gathering: Vec<_> = all.clone().filter(|join| gathers(split, *join)).collect();
        // One that all parts reach by way of another split is that split's, if a later one is left.
        let is_taken = |&join: &usize| {
            all.clone().any(|inner| {
                inner != split
                    && forks(inner)
                    && self.parts(split, join, inner) == 0
                    && gathers(inner, join)
            }) && gathering.iter().any(|&later| {
                later != join
                    && self
                        .before(Place::Junction(later), &[split])
                        .contains(&Place::Junction(join))
            })
        };
        let own: Vec<_> = gathering.iter().copied().filter(|join| !is_taken(join)).collect();
        let is_first = |join: &usize| {
            own.iter().all(|other| other == join || self.parts(split, *join, *other) > 0)
        };
        own.iter()
            .copied()
            .filter(is_first)
            .map(|join| (join, self.before(Place::Junction(join), &[split])))
            .collect()
    }

    /// For each feeder of an `and` join, a place that stands for its stream. All feeders whose orders have an
    /// origin in common with a split that the join closes are one stream.
    fn streams_of(
        &self,
        join: usize,
        joins: &[BTreeMap<usize, BTreeSet<Place>>],
    ) -> BTreeMap<Place, Place> {
        let feeders = self
            .feeders
            .get(&Place::Junction(join))
            .filter(|_| self.junctions[join].join == Logic::And);
        let closed = (0..joins.len()).filter(|split| joins[*split].contains_key(&join));
        let origins: Vec<_> =
            closed.map(|split| self.before(Place::Junction(split), &[join])).collect();
        let stream = |feeder: &Place| {
            let before = self.before(*feeder, &[join]);
            let shared = origins.iter().filter(|origins| !origins.is_disjoint(&before));
            (
                *feeder,
                shared.filter_map(|origins| origins.first().copied()).min().unwrap_or(*feeder),
            )
        };
        feeders.into_iter().flatten().map(stream).collect()
    }
}
