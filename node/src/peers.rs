//! A node's links to all the other nodes.

use std::time::Duration;

use itinera_kernel::codec;
use itinera_protocol::{
    Assignment, Beat, Endpoint, Frame, Greeting, Link, LinkError, NodeId, Stream, ToPeer,
};
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use crate::NodeError;
use crate::switchboard::Switchboard;

/// More than this in one window may not leave at once, so its sender waits for a receipt.
const LARGE: usize = 16 << 10;

struct Peer {
    id: NodeId,
    link: Link,
    messages: u64,
    /// Frames wait here until their turn.
    frames: mpsc::UnboundedReceiver<Vec<u8>>,
    /// The bytes of batches since the last beat.
    sent: usize,
    received: usize,
}

/// A frame of packets.
pub(crate) struct Batch {
    frame: Vec<u8>,
    start: usize,
}

impl Batch {
    pub(crate) fn packets(&self) -> &[u8] {
        &self.frame[self.start..]
    }
}

impl Peer {
    fn send(&mut self, frame: Frame) {
        self.messages += 1;
        self.link.send_frame(frame);
    }

    async fn next(&mut self) -> Result<(ToPeer, Batch), NodeError> {
        let frame =
            self.frames.recv().await.ok_or(NodeError::PeerLost(self.id, LinkError::Closed))?;
        let mut rest = frame.as_slice();
        let head = codec::decode_front(&mut rest).map_err(LinkError::from)?;
        if matches!(head, ToPeer::Batch) {
            self.received += frame.len();
        }
        Ok((head, Batch { start: frame.len() - rest.len(), frame }))
    }
}

/// Indexed by node, with a gap for this one.
pub(crate) struct Peers(Vec<Option<Peer>>);

impl Drop for Peers {
    /// So nothing that was in flight when a term broke off can be heard in another.
    fn drop(&mut self) {
        self.0.iter().flatten().for_each(|peer| peer.link.close());
    }
}

impl Peers {
    /// Calls the nodes before this one, and answers those after it. `lost` hears of each link
    /// that breaks from then on.
    pub(crate) async fn connect(
        endpoint: &Endpoint,
        switchboard: &mut Switchboard,
        assignment: &Assignment,
        wait: Duration,
        lost: impl Fn(NodeError) + Clone + Send + 'static,
    ) -> Result<Self, NodeError> {
        let (me, run, term) = (assignment.node, assignment.run.id, assignment.term);
        // One call at a time, to the nearest number first. All at once, the handshakes of a large
        // cluster take so long that they are sent again, and again, and never end.
        let mut to_call = assignment.addresses[..me.index()].iter().copied().enumerate().rev();
        let mut call = JoinSet::new();

        let mut peers = Self(assignment.addresses.iter().map(|_| None).collect());
        while peers.0.iter().flatten().count() + 1 < peers.0.len() {
            if call.is_empty()
                && let Some((index, address)) = to_call.next()
            {
                let (endpoint, peer) = (endpoint.clone(), NodeId::new(index));
                call.spawn(async move {
                    let stream =
                        endpoint.call(address, &Greeting::Peer { run, term, node: me }, wait).await;
                    stream
                        .map(|stream| (peer, stream))
                        .map_err(|error| NodeError::PeerUnreachable(peer, address, error))
                });
            }
            let (peer, stream) = tokio::select! {
                Some(Ok(called)) = call.join_next() => called?,
                Some(caller) = switchboard.next(term) => match caller.greeting {
                    Greeting::Peer { run: theirs, node, .. } if theirs == run && node > me && node.index() < peers.0.len() => {
                        (node, caller.accept().await.map_err(|error| NodeError::PeerLost(node, error))?)
                    }
                    _ => {
                        caller.refuse("this is a node of another run, not the process that was meant".into());
                        continue;
                    }
                },
                else => return Err(LinkError::Closed.into()),
            };
            peers.add(peer, stream, lost.clone());
        }
        Ok(peers)
    }

    fn add(&mut self, peer: NodeId, stream: Stream, lost: impl Fn(NodeError) + Send + 'static) {
        let (arrived, frames) = mpsc::unbounded_channel();
        let link = stream.into_link(move |frame| match frame {
            Ok(frame) => drop(arrived.send(frame)),
            Err(error) => lost(NodeError::PeerLost(peer, error)),
        });
        self.0[peer.index()] =
            Some(Peer { id: peer, link, messages: 0, frames, sent: 0, received: 0 });
    }

    pub(crate) fn send(&mut self, to: NodeId, batch: Frame) {
        if let Some(peer) = &mut self.0[to.index()] {
            peer.sent += batch.size();
            peer.send(batch);
        }
    }

    /// The next batch from each of these nodes.
    pub(crate) async fn receive(&mut self, senders: &[NodeId]) -> Result<Vec<Batch>, NodeError> {
        let mut batches = Vec::with_capacity(senders.len());
        for sender in senders {
            let peer = self.0.get_mut(sender.index()).and_then(Option::as_mut);
            match peer.ok_or_else(out_of_turn)?.next().await? {
                (ToPeer::Batch, batch) => batches.push(batch),
                _ => return Err(out_of_turn()),
            }
        }
        Ok(batches)
    }

    /// Ends a window towards every other node.
    pub(crate) fn beat(&mut self, beat: Beat) -> Result<(), LinkError> {
        self.0
            .iter_mut()
            .flatten()
            .try_for_each(|peer| Frame::of(&ToPeer::Beat(beat)).map(|beat| peer.send(beat)))
    }

    /// Waits for the window of every other node. Returns what all beats say together, and the batches.
    pub(crate) async fn hear_beats(
        &mut self,
        mut all: Beat,
    ) -> Result<(Beat, Vec<Batch>), NodeError> {
        let (mut batches, mut has_receipts) = (Vec::new(), false);
        for peer in self.0.iter_mut().flatten() {
            let beat = loop {
                match peer.next().await? {
                    (ToPeer::Batch, batch) => batches.push(batch),
                    (ToPeer::Beat(beat), _) => break beat,
                    (ToPeer::Receipt, _) => return Err(out_of_turn()),
                }
            };
            all.next = std::array::from_fn(|node| all.next[node].min(beat.next[node]));
            all.is_last |= beat.is_last;
            if std::mem::take(&mut peer.received) > LARGE {
                peer.send(Frame::of(&ToPeer::Receipt)?);
                has_receipts = true;
            }
        }
        if has_receipts {
            tokio::task::yield_now().await;
        }
        for peer in self.0.iter_mut().flatten() {
            if std::mem::take(&mut peer.sent) > LARGE
                && !matches!(peer.next().await?.0, ToPeer::Receipt)
            {
                return Err(out_of_turn());
            }
        }
        Ok((all, batches))
    }

    /// The frames sent since this was last asked.
    pub(crate) fn take_messages_sent(&mut self) -> u64 {
        self.0.iter_mut().flatten().map(|peer| std::mem::take(&mut peer.messages)).sum()
    }
}

fn out_of_turn() -> NodeError {
    LinkError::Other("a node spoke out of turn".into()).into()
}
