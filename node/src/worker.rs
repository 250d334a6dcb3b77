//! The part of a node that simulates. It knows nothing of connections.

use itinera_kernel::Time;
use itinera_kernel::codec;
use itinera_kernel::engine::{Engine, Packet, Stamp};
use itinera_protocol::{Finished, Frame, FromNode, LinkError, NodeId, Report, Usage};

use crate::NodeError;

/// A batch that has grown past this is sent, and another begun.
const BATCH_SIZE: usize = 16 << 20;

pub(crate) struct Worker {
    engine: Engine,
    /// The node of each host.
    placement: Vec<NodeId>,
    /// For each node, the batch being filled and the first event that it will cause.
    batches: Vec<Option<(Frame, Stamp)>>,
    usage: Usage,
}

impl Worker {
    pub(crate) fn new(engine: Engine, placement: Vec<NodeId>, nodes: usize) -> Self {
        let batches = std::iter::repeat_with(|| None).take(nodes).collect();
        Self { engine, placement, batches, usage: Usage::default() }
    }

    /// Takes in a batch from another node.
    pub(crate) fn receive(&mut self, mut batch: &[u8]) -> Result<(), LinkError> {
        while !batch.is_empty() {
            self.engine.deliver(codec::decode_front::<Packet>(&mut batch)?);
        }
        Ok(())
    }

    /// Runs events before `until`, and passes what leaves the process to `send`.
    pub(crate) fn work(
        &mut self,
        until: Stamp,
        mut send: impl FnMut(NodeId, Frame),
    ) -> Result<Report, NodeError> {
        self.engine.advance(until)?;

        let mut batches = Vec::new();
        let mut bytes_sent = 0;
        let mut close = |node: NodeId, (frame, first): (Frame, Stamp)| {
            batches.push((node, first));
            bytes_sent += frame.size() as u64;
            send(node, frame);
        };
        for packet in self.engine.take_outgoing() {
            let node = self.placement[packet.destination().index()];
            let batch = &mut self.batches[node.index()];
            let (frame, first) = batch.get_or_insert_with(|| (Frame::default(), Stamp::NEVER));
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

        let counts = *self.engine.counts();
        self.usage.bytes_sent += bytes_sent;
        self.usage.transitions = counts.all_transitions();
        self.usage.windows = self.engine.windows();
        let (next, rows) = (self.engine.next_event(), self.engine.take_rows());
        Ok(Report { next, batches, rows, last_event: counts.last_event, usage: self.usage })
    }

    pub(crate) fn finish(&mut self, last_event: Time) -> Result<Finished, NodeError> {
        let totals = self.engine.finish(last_event)?;
        Ok(Finished { totals, rows: self.engine.take_rows(), peak_rss_bytes: peak_rss_bytes() })
    }
}

/// Runs an engine that has all hosts until `end`, and tells what a node would tell its
/// coordinator. It stops early if `tell` returns false.
pub fn run_alone(engine: Engine, end: Stamp, mut tell: impl FnMut(FromNode) -> bool) {
    let mut worker = Worker::new(engine, Vec::new(), 0);
    let last_word = loop {
        match worker.work(end, |_, _| {}) {
            Ok(report) => {
                let (next, last_event) = (report.next, report.last_event);
                if !tell(FromNode::Report(report)) {
                    return;
                }
                if next >= end {
                    break worker.finish(last_event);
                }
            }
            Err(error) => break Err(error),
        }
    };
    tell(last_word.map_or_else(
        |error| FromNode::Failed(error.to_string()),
        |finished| FromNode::Finished(Box::new(finished)),
    ));
}

/// Known only on Linux.
fn peak_rss_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.trim().strip_suffix("kB")?.trim().parse::<u64>().ok()? * 1024)
}
