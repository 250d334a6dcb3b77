//! The source of a customer's tasks.

use itinera_kernel::{Atomic, Context, Distribution, Duration, Output, Outputs, Ports, Shared};
use serde::{Deserialize, Serialize};

use super::messages::Item;

/// Tasks with no time between them come out in one step, up to this many.
const BATCH_LIMIT: usize = 1 << 16;

/// Emits the item of each task.
#[derive(Serialize, Deserialize)]
pub(super) struct TaskSource {
    items: Shared<Vec<Item>>,
    interval: Distribution,
    /// Tasks that are still to be drawn. Endless if there is none.
    left: Option<u64>,
    /// The items of the tasks that come after `wait`.
    due: Vec<Item>,
    wait: Duration,
    /// The wait after those.
    next_wait: Duration,
}

impl TaskSource {
    pub(super) const TASK: Output<Item> = Output::new("task");

    pub(super) fn new(
        items: Shared<Vec<Item>>,
        start: Duration,
        interval: Distribution,
        tasks: Option<u64>,
    ) -> Self {
        Self {
            items,
            interval,
            left: tasks,
            due: Vec::new(),
            wait: Duration::ZERO,
            next_wait: start,
        }
    }

    fn draw_next_tasks(&mut self, ctx: &mut Context) {
        self.due.clear();
        self.wait = std::mem::take(&mut self.next_wait);
        while self.left != Some(0)
            && self.next_wait == Duration::ZERO
            && self.due.len() < BATCH_LIMIT
        {
            let Some(item) = ctx.random().choose(&self.items) else { return };
            self.due.push(item.clone());
            self.left = self.left.map(|left| left - 1);
            self.next_wait = self.interval.draw(ctx.random());
        }
    }
}

impl Atomic for TaskSource {
    const KIND: &str = "task-source";

    fn ports(&self, ports: &mut Ports) {
        ports.output(Self::TASK);
    }

    fn start(&mut self, ctx: &mut Context) {
        self.draw_next_tasks(ctx);
    }

    fn time_advance(&self) -> Option<Duration> {
        (!self.due.is_empty()).then_some(self.wait)
    }

    fn output(&self, outputs: &mut Outputs) {
        self.due.iter().for_each(|item| outputs.emit(Self::TASK, item));
    }

    fn internal(&mut self, ctx: &mut Context) {
        self.draw_next_tasks(ctx);
    }
}
