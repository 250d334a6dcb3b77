//! `kind = "building"`: its corridors, and the best way through them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::num::NonZeroU32;

use itinera_kernel::{Duration, Model, Time};
use itinera_scenario::{Blueprint, ScenarioError, Setup};
use serde::{Deserialize, Serialize};

use super::building::Building;
use super::messages::{ENTRANCE, Spot};
use super::tables::Tables;

#[derive(Deserialize)]
pub(super) struct BuildingKeys {
    #[serde(default)]
    corridors: Vec<CorridorKeys>,
}

#[derive(Deserialize)]
struct CorridorKeys {
    between: [String; 2],
    walk: Duration,
    capacity: Option<NonZeroU32>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Layout {
    /// The name of each spot, and its corridors.
    pub(super) spots: Vec<(String, Vec<usize>)>,
    /// Of each room.
    pub(super) seats: Vec<u32>,
    pub(super) corridors: Vec<Corridor>,
    /// From the start of the campus's first lesson to the end of its last, or `until`.
    pub(super) hours: [Time; 2],
}

#[derive(Serialize, Deserialize)]
pub(super) struct Corridor {
    pub(super) ends: [Spot; 2],
    walk: Duration,
    capacity: Option<NonZeroU32>,
}

impl Corridor {
    fn load(&self, people: u32) -> f64 {
        self.capacity.map_or(0.0, |capacity| f64::from(people) / f64::from(capacity.get()))
    }

    /// The seconds that it takes one more to pass so many.
    pub(super) fn seconds(&self, people: u32) -> f64 {
        self.walk.as_secs_f64() * self.load(people + 1).max(1.0)
    }

    /// How long that seems to someone who dislikes crowds so much.
    pub(super) fn felt(&self, people: u32, aversion: f64) -> f64 {
        self.seconds(people) * (1.0 + aversion * self.load(people))
    }

    pub(super) fn beyond(&self, spot: Spot) -> Spot {
        self.ends[usize::from(self.ends[0] == spot)]
    }
}

impl Layout {
    fn spot(&mut self, name: &str) -> Spot {
        self.spots.iter().position(|spot| spot.0 == name).unwrap_or_else(|| {
            self.spots.push((name.into(), Vec::new()));
            self.spots.len() - 1
        })
    }

    fn join(&mut self, corridor: Corridor) {
        corridor.ends.iter().for_each(|end| self.spots[*end].1.push(self.corridors.len()));
        self.corridors.push(corridor);
    }

    /// The first corridor of the cheapest way from the end of a trail that does not cross it.
    pub(super) fn way(
        &self,
        trail: &[Spot],
        to: Spot,
        cost: impl Fn(usize) -> f64,
    ) -> Option<usize> {
        let (&from, behind) = trail.split_last()?;
        let mut is_done = vec![false; self.spots.len()];
        behind.iter().for_each(|spot| is_done[*spot] = true);
        // Costs are never negative, so their bits are ordered as they are.
        let mut ahead = BinaryHeap::from([Reverse((0u64, from, None))]);
        while let Some(Reverse((so_far, spot, first))) = ahead.pop() {
            if spot == to {
                return first;
            } else if !std::mem::replace(&mut is_done[spot], true) {
                ahead.extend(self.spots[spot].1.iter().map(|&it| {
                    Reverse((
                        (f64::from_bits(so_far) + cost(it)).to_bits(),
                        self.corridors[it].beyond(spot),
                        first.or(Some(it)),
                    ))
                }));
            }
        }
        None
    }
}

impl Blueprint for BuildingKeys {
    const KIND: &str = "building";

    fn build(&self, setup: &Setup) -> Result<Model, ScenarioError> {
        setup.require_host()?;
        let tables = Tables::of(setup)?;
        let (rooms, lessons) =
            (tables.rooms.get(&setup.host()).map_or(&[][..], Vec::as_slice), || {
                tables.groups.iter().flatten()
            });
        let hours = [lessons().map(|it| it.0.start).min(), lessons().map(|it| it.0.end).max()]
            .map(Option::unwrap_or_default);
        let hours = hours.map(|time| setup.until().map_or(time, |until| time.min(until)));
        let spots = ["entrance"]
            .into_iter()
            .chain(rooms.iter().map(|room| room.0.as_str()))
            .map(|name| (name.into(), Vec::new()));
        let mut layout = Layout {
            spots: spots.collect(),
            seats: rooms.iter().map(|room| room.1).collect(),
            corridors: Vec::new(),
            hours,
        };
        for &CorridorKeys { ref between, walk, capacity } in &self.corridors {
            let ends = between.each_ref().map(|name| layout.spot(name));
            layout.join(Corridor { ends, walk, capacity });
        }
        for room in 1..=rooms.len() {
            if self.corridors.is_empty() {
                layout.join(Corridor {
                    ends: [ENTRANCE, room],
                    walk: Duration::ZERO,
                    capacity: None,
                });
            } else if layout.way(&[ENTRANCE], room, |_| 1.0).is_none() {
                let message = format!(
                    "no way leads from `entrance` to the room `{}`; add a corridor",
                    layout.spots[room].0
                );
                return Err(setup.error(&["corridors"], message));
            }
        }
        Ok(Model::new(Building::new(layout)))
    }
}
