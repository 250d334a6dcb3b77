//! The part of a node that simulates. It knows nothing of connections.

use std::time::{Duration, Instant};

use itinera_kernel::Time;
use itinera_kernel::codec;
use itinera_kernel::engine::{Engine, Packet, Stamp};
use itinera_protocol::{
    Finished, Frame, FromNode, LinkError, NodeId, Reactor, Report, ToPeer, Usage, peak_rss_bytes,
};

use crate::NodeError;
use crate::peers::Batch;
use crate::stopwatch::Stopwatch;

/// A batch that has grown past this is sent, and another begun.
const BATCH_SIZE: usize = 16 << 20;
/// After so long a worker stops short of what it was granted, to hand over its rows and packets.
const SLICE: Duration = Duration::from_millis(20);

/// So many decoded packets stay in the cache until they are delivered.
const DELIVERED_TOGETHER: usize = 256;

pub(crate) struct Worker {
    engine: Engine,
    /// The node of each host. It is empty if there is no other.
    placement: Vec<NodeId>,
    /// For each node, the batch being filled and the first event that it will cause.
    batches: Vec<Option<(Frame, Stamp)>>,
    arrived: Vec<Packet>,
    pub(crate) usage: Usage,
    watch: Stopwatch,
}

impl Worker {
    pub(crate) fn new(engine: Engine, placement: Vec<NodeId>, nodes: usize) -> Self {
        let batches = std::iter::repeat_with(|| None).take(nodes).collect();
        Self {
            engine,
            placement,
            batches,
            arrived: Vec::new(),
            usage: Usage::default(),
            watch: Stopwatch::start(),
        }
    }

    pub(crate) fn next_event(&self) -> Stamp {
        self.engine.next_event()
    }

    /// Takes in batches from other nodes.
    pub(crate) fn receive(&mut self, batches: &[Batch]) -> Result<(), LinkError> {
        for mut packets in batches.iter().map(Batch::packets) {
            while !packets.is_empty() {
                self.arrived.push(codec::decode_front(&mut packets)?);
                if packets.is_empty() || self.arrived.len() == DELIVERED_TOGETHER {
                    self.engine.deliver_all(&mut self.arrived);
                }
            }
        }
        self.usage.sending_s += self.watch.lap();
        Ok(())
    }

    /// Runs some or all events before `until`. `send` gets each batch, with its receiver and the
    /// first event that it causes.
    pub(crate) fn work(
        &mut self,
        until: Stamp,
        mut send: impl FnMut(NodeId, Frame, Stamp),
    ) -> Result<(), NodeError> {
        let began = Instant::now();
        while self.engine.next_event() < until && began.elapsed() < SLICE {
            self.engine.advance(until)?;
        }
        self.usage.working_s += self.watch.lap();
        self.usage.windows =
            if self.batches.len() > 1 { self.usage.windows + 1 } else { self.engine.windows() };

        let mut close = |node: NodeId, (frame, first): (Frame, Stamp)| {
            self.usage.bytes_sent += frame.size() as u64;
            send(node, frame, first);
        };
        for packet in self.engine.take_outgoing() {
            let node = self.placement[packet.destination().index()];
            let batch = &mut self.batches[node.index()];
            let (frame, first) = match batch {
                Some(open) => open,
                None => batch.insert((Frame::of(&ToPeer::Batch)?, Stamp::NEVER)),
            };
            frame.push(&packet)?;
            *first = packet.wakes_at().min(*first);
            self.usage.agents_sent += packet.agents();
            if let Some(full) = batch.take_if(|(frame, _)| frame.size() > BATCH_SIZE) {
                close(node, full);
            }
        }
        for (index, batch) in self.batches.iter_mut().enumerate() {
            batch.take().into_iter().for_each(|batch| close(NodeId::new(index), batch));
        }
        Ok(())
    }

    /// Sends what is queued and waits for `answer`, and notes how long each took.
    pub(crate) fn talk<T>(&mut self, reactor: &Reactor, answer: impl Future<Output = T>) -> T {
        let answer = reactor.exchange(|| self.usage.sending_s += self.watch.lap(), answer);
        self.usage.waiting_s += self.watch.lap();
        answer
    }

    /// `batches` are those that the coordinator has yet to hear of.
    pub(crate) fn report(&mut self, batches: Vec<(NodeId, Stamp)>) -> Report {
        let counts = *self.engine.counts();
        self.usage.transitions = counts.all_transitions();
        let (next, rows) = (self.engine.next_event(), self.engine.take_rows());
        Report { next, batches, rows, last_event: counts.last_event, usage: self.usage }
    }

    pub(crate) fn finish(&mut self, last_event: Time) -> Result<Finished, NodeError> {
        Ok(Finished {
            totals: self.engine.finish(last_event)?,
            rows: self.engine.take_rows(),
            busiest: self.engine.steps().max_by_key(|host| host.1),
            peak_rss_bytes: peak_rss_bytes(),
        })
    }
}

/// Runs an engine that has all hosts until `end`, and tells what a node would tell its
/// coordinator. It stops early if `tell` returns false.
pub fn run_alone(engine: Engine, end: Stamp, mut tell: impl FnMut(FromNode) -> bool) {
    let mut worker = Worker::new(engine, Vec::new(), 0);
    let last_word = loop {
        if let Err(error) = worker.work(end, |_, _, _| {}) {
            break Err(error);
        }
        let report = worker.report(Vec::new());
        let (next, last_event) = (report.next, report.last_event);
        if !tell(FromNode::Report(report)) {
            return;
        }
        worker.usage.waiting_s += worker.watch.lap();
        if next >= end {
            break worker.finish(last_event);
        }
    };
    tell(last_word.map_or_else(
        |error| FromNode::Failed(error.to_string()),
        |finished| FromNode::Finished(Box::new(finished)),
    ));
}
