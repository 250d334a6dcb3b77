//! Which hosts have work in a window.
//!
//! A tree of minima over the hosts' next events. A window visits only the branches that hold due
//! hosts, and meets them in memory order.

use crate::time::Stamp;

const BRANCHES: usize = 8;

pub(crate) struct Agenda {
    /// The hosts' next events, then the least of each eight of those, and so on up to one.
    levels: Vec<Vec<Stamp>>,
}

impl Agenda {
    pub(crate) fn new(mut level: Vec<Stamp>) -> Self {
        let mut levels = Vec::new();
        while level.len() > 1 {
            let above = level.chunks(BRANCHES).map(least).collect();
            levels.push(std::mem::replace(&mut level, above));
        }
        levels.push(vec![least(&level)]);
        Self { levels }
    }

    /// The next event of any host.
    #[inline]
    pub(crate) fn earliest(&self) -> Stamp {
        self.levels[self.levels.len() - 1][0]
    }

    /// Notes that a host has an event at `stamp`, which may be before its next one.
    #[inline]
    pub(crate) fn lower(&mut self, mut index: usize, stamp: Stamp) {
        for level in &mut self.levels {
            if level[index] <= stamp {
                return;
            }
            level[index] = stamp;
            index /= BRANCHES;
        }
    }

    /// Calls `run` with each host whose next event is before `end`, that event, and `end`, which it
    /// may bring forward. It returns the host's new next event.
    #[inline]
    pub(crate) fn sweep(
        &mut self,
        mut end: Stamp,
        mut run: impl FnMut(usize, Stamp, &mut Stamp) -> Stamp,
    ) {
        self.visit(self.levels.len() - 1, 0, &mut end, &mut run);
    }

    fn visit(
        &mut self,
        depth: usize,
        first: usize,
        end: &mut Stamp,
        run: &mut impl FnMut(usize, Stamp, &mut Stamp) -> Stamp,
    ) -> Stamp {
        let range = first..self.levels[depth].len().min(first + BRANCHES);
        // Which branches are due cannot be predicted, so they are found without branching.
        let branches = self.levels[depth][range.clone()].iter().rev();
        let mut due = branches.fold(0u32, |due, next| due << 1 | u32::from(*next < *end));
        while due != 0 {
            let index = first + due.trailing_zeros() as usize;
            due &= due - 1;
            let next = self.levels[depth][index];
            if next < *end {
                self.levels[depth][index] = match depth {
                    0 => run(index, next, end),
                    _ => self.visit(depth - 1, index * BRANCHES, end, run),
                };
            }
        }
        least(&self.levels[depth][range])
    }
}

#[inline]
fn least(stamps: &[Stamp]) -> Stamp {
    Stamp::from_key(stamps.iter().fold(Stamp::NEVER.key(), |least, stamp| least.min(stamp.key())))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Random, Time};

    #[test]
    fn a_sweep_meets_exactly_the_hosts_that_a_scan_would() {
        let mut random = Random::from_seed(1);
        let mut draw = move || Stamp::at(Time::from_nanos(random.below(1000) as u64));
        for hosts in [1, 8, 9, 100] {
            let mut next: Vec<_> = (0..hosts).map(|_| draw()).collect();
            let mut agenda = Agenda::new(next.clone());
            for round in 0..200 {
                let (end, mut met) = (draw(), Vec::new());
                let due: Vec<_> = (0..hosts).filter(|&host| next[host] < end).collect();
                agenda.sweep(end, |host, _, _| {
                    met.push(host);
                    next[host] = draw();
                    next[host]
                });
                assert_eq!(met, due);
                let (host, arrival) = (round % hosts, draw());
                agenda.lower(host, arrival);
                next[host] = next[host].min(arrival);
                assert_eq!(agenda.earliest(), least(&next));
            }
        }
    }
}
