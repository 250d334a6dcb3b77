//! The calls of other nodes, sorted by term.

use itinera_protocol::{Caller, Endpoint, Greeting};
use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};

pub(crate) struct Switchboard {
    calls: UnboundedReceiver<(u64, Caller)>,
    /// From nodes that have heard of a term before this one has.
    early: Vec<(u64, Caller)>,
}

impl Switchboard {
    /// Starts to take calls. It must be called within a runtime.
    pub(crate) fn new(endpoint: &Endpoint) -> Self {
        let ((put_through, calls), mut callers) = (unbounded_channel(), endpoint.callers());
        tokio::spawn(async move {
            while let Some(caller) = callers.recv().await {
                match caller.greeting {
                    Greeting::Peer { term, .. } => drop(put_through.send((term, caller))),
                    Greeting::Join(_) => {
                        caller.refuse("this is a node, not the coordinator".into())
                    }
                }
            }
        });
        Self { calls, early: Vec::new() }
    }

    /// The next call for this term. One for an earlier term is hung up on. It is cancel-safe.
    pub(crate) async fn next(&mut self, term: u64) -> Option<Caller> {
        loop {
            self.early.retain(|call| call.0 >= term);
            match self.early.iter().position(|call| call.0 == term) {
                Some(index) => return Some(self.early.swap_remove(index).1),
                None => self.early.push(self.calls.recv().await?),
            }
        }
    }
}
