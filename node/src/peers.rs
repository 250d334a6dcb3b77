//! A node's links to all the other nodes.

use std::time::Duration;

use itinera_protocol::{
    Assignment, Caller, Endpoint, Frame, Greeting, Link, LinkError, NodeId, Stream,
};
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use crate::NodeError;

struct Peer {
    link: Link,
    /// Batches wait here until a grant names them.
    batches: mpsc::UnboundedReceiver<Vec<u8>>,
}

/// Indexed by node, with a gap for this one.
pub(crate) struct Peers(Vec<Option<Peer>>);

impl Peers {
    /// Calls the nodes before this one, and answers those after it. `lost` hears of each link
    /// that breaks from then on.
    pub(crate) async fn connect(
        endpoint: &Endpoint,
        mut callers: mpsc::UnboundedReceiver<Caller>,
        assignment: &Assignment,
        wait: Duration,
        lost: impl Fn(NodeError) + Clone + Send + 'static,
    ) -> Result<Self, NodeError> {
        let (me, run) = (assignment.node, assignment.run.id);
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
                        endpoint.call(address, &Greeting::Peer { run, node: me }, wait).await;
                    stream
                        .map(|stream| (peer, stream))
                        .map_err(|error| NodeError::PeerUnreachable(peer, address, error))
                });
            }
            let (peer, stream) = tokio::select! {
                Some(Ok(called)) = call.join_next() => called?,
                Some(caller) = callers.recv() => match caller.greeting {
                    Greeting::Peer { run: theirs, node } if theirs == run && node > me && node.index() < peers.0.len() => {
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
        let (arrived, batches) = mpsc::unbounded_channel();
        let link = stream.into_link(move |frame| match frame {
            Ok(batch) => drop(arrived.send(batch)),
            Err(error) => lost(NodeError::PeerLost(peer, error)),
        });
        self.0[peer.index()] = Some(Peer { link, batches });
    }

    pub(crate) fn send(&self, to: NodeId, batch: Frame) {
        if let Some(peer) = &self.0[to.index()] {
            peer.link.send_frame(batch);
        }
    }

    /// The next batch from each of these nodes, or `None` if a link has broken.
    pub(crate) async fn receive(&mut self, senders: &[NodeId]) -> Option<Vec<Vec<u8>>> {
        let mut batches = Vec::with_capacity(senders.len());
        for sender in senders {
            batches.push(self.0.get_mut(sender.index())?.as_mut()?.batches.recv().await?);
        }
        Some(batches)
    }
}
