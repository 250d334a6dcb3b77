//! A first-come, first-served queue in front of identical servers.

use std::collections::VecDeque;
use std::num::NonZeroU32;

use itinera_kernel::{Context, Distribution, Value};
use serde::{Deserialize, Serialize};

/// Part of an aggregate's state. A job that is being served is one of that aggregate's timers,
/// which fires when the service ends.
#[derive(Serialize, Deserialize)]
pub(crate) struct Queue<Job> {
    service: Distribution,
    idle_servers: u32,
    waiting: VecDeque<Job>,
}

impl<Job: Value> Queue<Job> {
    pub(crate) fn new(service: Distribution, servers: Option<NonZeroU32>) -> Self {
        Self { service, idle_servers: servers.map_or(1, NonZeroU32::get), waiting: VecDeque::new() }
    }

    pub(crate) fn join(&mut self, job: Job, ctx: &mut Context<Job>) {
        if self.idle_servers == 0 {
            self.waiting.push_back(job);
        } else {
            self.idle_servers -= 1;
            self.serve(job, ctx);
        }
    }

    /// Frees the server whose timer has fired.
    pub(crate) fn release(&mut self, ctx: &mut Context<Job>) {
        match self.waiting.pop_front() {
            Some(job) => self.serve(job, ctx),
            None => self.idle_servers += 1,
        }
    }

    fn serve(&self, job: Job, ctx: &mut Context<Job>) {
        let service = self.service.draw(ctx.random());
        ctx.schedule(job, service);
    }
}
