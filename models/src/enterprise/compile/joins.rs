//! What each join waits for: the places that parts may come from, the copies that it keeps apart,
//! and the separate streams that it assembles.

use std::collections::{BTreeMap, BTreeSet};

use super::reach;
use crate::enterprise::design::{Design, Junction, Place};
use crate::enterprise::keys::Logic;

type Ways = BTreeMap<Place, BTreeSet<Place>>;

struct Flow<'a> {
    junctions: &'a [Junction],
    next: Ways,
    feeders: Ways,
    /// The ways that lead back to the start of a loop.
    returns: BTreeSet<(Place, Place)>,
}

fn neighbours(ways: &Ways, place: Place) -> impl Iterator<Item = Place> {
    ways.get(&place).into_iter().flatten().copied()
}

pub(super) fn survey(design: &mut Design) {
    let flow = Flow::of(design);
    let joins = (0..design.junctions.len()).filter(|it| design.junctions[*it].join != Logic::Xor);
    let found: Vec<_> = joins
        .map(|join| (join, flow.before(join, None), flow.keeps_apart(join), flow.streams(join)))
        .collect();
    for (index, before, keeps_apart, streams) in found {
        before.iter().for_each(|place| design.joins_ahead.entry(*place).or_default().push(index));
        let join = &mut design.junctions[index];
        (join.before, join.keeps_apart, join.streams) = (before, keeps_apart, streams);
    }
}

impl<'a> Flow<'a> {
    fn of(design: &'a Design) -> Self {
        let mut flow = Self {
            junctions: &design.junctions,
            next: Ways::new(),
            feeders: Ways::new(),
            returns: BTreeSet::new(),
        };
        let of_steps = design
            .steps
            .iter()
            .enumerate()
            .filter_map(|(index, it)| Some((Place::Step(index), it.to?)));
        let of_junctions = (design.junctions.iter().enumerate()).flat_map(|(index, it)| {
            it.branches.iter().map(move |branch| (Place::Junction(index), branch.to))
        });
        for (from, to) in of_steps.chain(of_junctions) {
            flow.next.entry(from).or_default().insert(to);
            flow.feeders.entry(to).or_default().insert(from);
        }
        // In a search in depth from where orders enter, a return leads to a place on the present path.
        let sources = flow.next.keys().copied().filter(|place| !flow.feeders.contains_key(place));
        let entries =
            sources.chain(design.entries.iter().copied()).chain(flow.next.keys().copied());
        let mut is_on_path = BTreeMap::new();
        for entry in entries {
            let mut path = Vec::from_iter(
                (!is_on_path.contains_key(&entry)).then(|| (entry, neighbours(&flow.next, entry))),
            );
            while let Some((place, ahead)) = path.last_mut() {
                let (place, next) = (*place, ahead.next());
                is_on_path.insert(place, next.is_some());
                match next.map(|next| (next, is_on_path.get(&next))) {
                    Some((next, None)) => path.push((next, neighbours(&flow.next, next))),
                    Some((next, Some(true))) => _ = flow.returns.insert((place, next)),
                    Some(_) => {}
                    None => _ = path.pop(),
                }
            }
        }
        flow
    }

    fn forks(&self, junction: usize) -> bool {
        self.junctions[junction].split != Logic::Xor
    }

    /// A junction and what follows it, without going round a loop.
    fn after(&self, junction: usize) -> BTreeSet<Place> {
        let onwards = |from| {
            neighbours(&self.next, from).filter(move |to| !self.returns.contains(&(from, *to)))
        };
        reach::from(Place::Junction(junction), onwards).nodes.into_iter().collect()
    }

    /// A join, and the places from which a part can come to it without passing the `avoided`
    /// junction. One that would have to go round a loop and be split again belongs to a later round.
    fn before(&self, join: usize, avoided: Option<usize>) -> BTreeSet<Place> {
        let (here, after) = (Place::Junction(join), self.after(join));
        let backwards = |(place, is_split): (Place, bool)| {
            let is_later = |from: &Place| {
                is_split && after.contains(from) && self.returns.contains(&(*from, place))
            };
            let feeders = neighbours(&self.feeders, place).filter(|it| {
                *it != here && Some(*it) != avoided.map(Place::Junction) && !is_later(it)
            });
            feeders
                .map(|it| (it, is_split || matches!(it, Place::Junction(it) if self.forks(it))))
                .collect::<Vec<_>>()
        };
        reach::from((here, false), backwards).nodes.into_iter().map(|node| node.0).collect()
    }

    /// How many parts of a split can come to a join without passing the `avoided` junction. Copies count as two.
    fn parts(&self, split: usize, join: usize, avoided: Option<usize>) -> usize {
        let before = self.before(join, avoided);
        let branches =
            self.junctions[split].branches.iter().filter(|branch| before.contains(&branch.to));
        branches.map(|branch| 1 + usize::from(branch.copies.is_some())).sum()
    }

    /// The other junctions before a join that split, or else those that join.
    fn others(&self, join: usize, that_split: bool) -> impl Iterator<Item = usize> {
        let junctions = self
            .before(join, None)
            .into_iter()
            .filter_map(|it| if let Place::Junction(it) = it { Some(it) } else { None });
        junctions.filter(move |&it| {
            it != join
                && if that_split { self.forks(it) } else { self.junctions[it].join != Logic::Xor }
        })
    }

    /// Whether several parts of a split may come to a join, with no other join that merges them all.
    fn gathers(&self, split: usize, join: usize) -> bool {
        let merges = |other| {
            other != split && self.parts(split, join, Some(other)) == 0 && !self.keeps(split, other)
        };
        self.parts(split, join, None) > 1 && !self.others(join, false).any(merges)
    }

    /// Whether a join is there for a split within each copy, and leaves the copies to a later one.
    fn keeps(&self, split: usize, join: usize) -> bool {
        if !self.has_copies(split) {
            return false;
        }
        let (within, joins) = (
            self.after(split),
            |it: &Place| matches!(*it, Place::Junction(it) if it != join && self.junctions[it].join != Logic::Xor),
        );
        let is_inner = |inner: &usize| {
            *inner != split
                && within.contains(&Place::Junction(*inner))
                && self.parts(split, join, Some(*inner)) == 0
        };
        let is_open = |inner| {
            self.parts(inner, join, None) > 1
                && self.others(join, false).all(|it| {
                    it == inner || self.parts(inner, join, Some(it)) > 0 || self.keeps(inner, it)
                })
        };
        self.after(join).iter().any(joins) && self.others(join, true).filter(is_inner).any(is_open)
    }

    fn has_copies(&self, split: usize) -> bool {
        self.junctions[split].branches.iter().any(|branch| branch.copies.is_some())
    }

    fn keeps_apart(&self, join: usize) -> BTreeSet<usize> {
        self.others(join, true).filter(|split| self.keeps(*split, join)).collect()
    }

    /// For each feeder of an `and` join, a place that stands for its stream. All feeders whose
    /// orders have an origin in common with a split that the join gathers are one stream.
    fn streams(&self, join: usize) -> BTreeMap<Place, Place> {
        let here = Place::Junction(join);
        let origins = |place| {
            BTreeSet::from_iter(
                reach::from(place, |it| neighbours(&self.feeders, it).filter(|it| *it != here))
                    .nodes,
            )
        };
        let feeders =
            neighbours(&self.feeders, here).filter(|_| self.junctions[join].join == Logic::And);
        let feeders: Vec<_> = feeders.map(|feeder| (feeder, origins(feeder))).collect();
        let mut streams: BTreeMap<_, _> = feeders.iter().map(|it| (it.0, it.0)).collect();
        // A split that leads to several feeders is quickly found, and mostly settles the matter.
        let splits = || self.others(join, true).chain(self.forks(join).then_some(join));
        let spans = |split: &usize| {
            feeders.iter().filter(|it| it.1.contains(&Place::Junction(*split))).count() > 1
        };
        let mut gathered =
            splits().filter(spans).chain(splits().filter(|split| self.gathers(*split, join)));
        while streams.values().min() != streams.values().max()
            && let Some(shared) = gathered.next().map(|split| origins(Place::Junction(split)))
        {
            let united: BTreeSet<_> = feeders
                .iter()
                .filter(|it| !it.1.is_disjoint(&shared))
                .map(|it| streams[&it.0])
                .collect();
            let first = united.first().copied().unwrap_or(here);
            streams
                .values_mut()
                .filter(|stream| united.contains(stream))
                .for_each(|stream| *stream = first);
        }
        streams
    }
}
