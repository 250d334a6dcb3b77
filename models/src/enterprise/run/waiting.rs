//! Steps that wait for means or for a resource.
//!
//! Those with the same need stand in one queue, by rank. When the need can be met the first is
//! tried, and the next only if it still can. So a unit that comes free costs a try or two, however many wait.

use super::{Done, Run};
use crate::enterprise::books::Figure;
use crate::enterprise::design::{Attempt, Need, Rank, Signal, Task};
use crate::enterprise::reading::Reading;

impl Need {
    pub(super) fn is_met(self, reading: &Reading) -> Done<bool> {
        Ok(match self {
            Self::Input(resource, amount) => amount <= reading.available(resource)?,
            Self::Room(resource, amount) => {
                reading.room(resource)?.is_none_or(|room| amount <= room)
            }
            Self::Means(means, units) => units <= reading.free(means),
        })
    }
}

/// What keeps a job from starting or resuming.
pub(super) enum Lack {
    One(Need, Rank),
    /// An urgent job lacks these means. Whether it can take them depends on who holds them.
    Means(Vec<usize>),
}

impl Run<'_, '_> {
    fn signals_of(&self, need: Need) -> Vec<Signal> {
        match need {
            Need::Input(resource, _) | Need::Room(resource, _) => {
                self.design.resources[resource].signals.clone()
            }
            Need::Means(means, _) => self.signals_of_means(means).into(),
        }
    }

    fn signals_of_means(&self, means: usize) -> [Signal; 3] {
        let account = self.design.means[means].account;
        [Figure::Free, Figure::Busy, Figure::Broken].map(|figure| figure.of(account))
    }

    /// Has a step tried again when what it lacks may be there.
    pub(super) fn wait(&mut self, step: usize, attempt: Attempt, lack: Lack) {
        let task = self.design.attempt(step, attempt, Rank::default());
        match lack {
            Lack::One(need, rank) if self.design.steps[step].has_steady_needs => {
                let queue = self.state.floor.waiting.entry(need).or_default();
                queue.insert(self.design.attempt(step, attempt, rank));
                self.state.block(Task::Serve(need), &self.signals_of(need));
            }
            Lack::One(need, _) => self.state.block(task, &self.signals_of(need)),
            Lack::Means(lacking) => {
                lacking
                    .into_iter()
                    .for_each(|it| self.state.block(task, &self.signals_of_means(it)));
            }
        }
    }

    /// Puts the first that waits with a need on the agenda, if the need can be met.
    pub(super) fn serve(&mut self, need: Need) -> Done {
        if !self.state.floor.waiting.contains_key(&need) {
            return Ok(());
        } else if !need.is_met(&self.reading())? {
            self.state.block(Task::Serve(need), &self.signals_of(need));
            return Ok(());
        }
        let mut queue = self.state.floor.waiting.remove(&need).unwrap_or_default();
        if let Some(first) = queue.pop_first() {
            self.state.desk.agenda.insert(first);
            self.state.desk.served.entry(first).or_default().push(need);
        }
        self.state.floor.waiting.extend((!queue.is_empty()).then_some((need, queue)));
        Ok(())
    }

    /// Before a task from the head of a queue is tried, the next of that queue goes on the agenda. So
    /// the agenda always has the best rank that waits, which a try must not overtake.
    pub(super) fn serve_behind(&mut self, task: Task) -> Done {
        let needs = self.state.desk.served.remove(&task);
        needs.into_iter().flatten().try_for_each(|need| self.serve(need))
    }
}
