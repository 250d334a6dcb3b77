//! The nodes of a run: letting them in, hearing from them, and saying goodbye.

use std::fmt;
use std::net::SocketAddr;
use std::time::Duration;

use itinera_kernel::codec;
use itinera_protocol::{
    Caller, Ending, Endpoint, Finished, FromNode, Greeting, Link, LinkError, NodeId, Report,
    ToNode, Version,
};
use tokio::sync::mpsc;
use tokio::time::{Instant, timeout_at};

use crate::RunError;

/// How long the nodes have to acknowledge the goodbye.
const GOODBYE: Duration = Duration::from_secs(2);

pub(crate) struct Member {
    pub(crate) id: NodeId,
    pub(crate) pid: u32,
    /// Where other nodes reach it.
    pub(crate) address: SocketAddr,
    pub(crate) link: Link,
}

impl fmt::Display for Member {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} (pid {} at {})", self.id, self.pid, self.address)
    }
}

/// What a node that is still well has to say.
pub(crate) enum News {
    Report(Report),
    Finished(Box<Finished>),
}

type Heard = (NodeId, Result<Vec<u8>, LinkError>);

pub(crate) struct Members {
    pub(crate) all: Vec<Member>,
    heard: mpsc::UnboundedReceiver<Heard>,
    hear: mpsc::UnboundedSender<Heard>,
}

impl Members {
    pub(crate) fn new() -> Self {
        let (hear, heard) = mpsc::unbounded_channel();
        Self { all: Vec::new(), heard, hear }
    }

    /// Lets nodes in until there are `wanted`. Later ones are refused.
    pub(crate) async fn gather(
        &mut self,
        endpoint: &Endpoint,
        version: &Version,
        wanted: usize,
        wait: Duration,
    ) -> Result<(), RunError> {
        let mut callers = endpoint.callers();
        let mut patience = std::pin::pin!(tokio::time::sleep(wait));
        while self.all.len() < wanted {
            tokio::select! {
                Some(caller) = callers.recv() => self.admit(caller, version, wanted).await,
                heard = self.next() => return Err(self.out_of_turn(heard?.0)),
                () = &mut patience => {
                    let came: String = self.all.iter().map(|member| format!(", {member}")).collect();
                    let problem = format!("only {} of {wanted} nodes joined within {wait:?}{came}", self.all.len());
                    return Err(RunError::Failed(format!("{problem}; start the others, or raise --join-timeout")));
                }
            }
        }
        callers.close();
        while let Ok(caller) = callers.try_recv() {
            caller.refuse("the run already has all its nodes".into());
        }
        Ok(())
    }

    async fn admit(&mut self, caller: Caller, version: &Version, wanted: usize) {
        let Greeting::Join(hello) = &caller.greeting else {
            return caller.refuse("this is the coordinator, not a node".into());
        };
        let (pid, advertise, differences) =
            (hello.pid, hello.advertise, version.differences(&hello.version));
        if !differences.is_empty() {
            return caller.refuse(format!(
                "the binaries differ: {}; run the same binary everywhere",
                differences.join(", ")
            ));
        }
        match caller.accept().await {
            Ok(stream) => {
                let (id, hear) = (NodeId::new(self.all.len()), self.hear.clone());
                let address = advertise.unwrap_or(stream.remote_address());
                let member = Member {
                    id,
                    pid,
                    address,
                    link: stream.into_link(move |frame| drop(hear.send((id, frame)))),
                };
                tracing::info!("{member} joined, {} of {wanted}", id.index() + 1);
                self.all.push(member);
            }
            Err(error) => tracing::warn!("a node left while joining: {error}"),
        }
    }

    /// The next thing that any node says. A node's failure or loss is an error.
    pub(crate) async fn next(&mut self) -> Result<(NodeId, News), RunError> {
        let (id, frame) = self.heard.recv().await.ok_or(LinkError::Closed)?;
        let member = &self.all[id.index()];
        match frame.and_then(|frame| Ok(codec::decode(&frame)?)) {
            Ok(FromNode::Report(report)) => Ok((id, News::Report(report))),
            Ok(FromNode::Finished(finished)) => Ok((id, News::Finished(finished))),
            Ok(FromNode::Failed(cause)) => Err(RunError::Failed(format!("{member}: {cause}"))),
            Ok(FromNode::PeerLost(peer, cause)) => {
                let peer = self.all.get(peer.index()).unwrap_or(member);
                Err(RunError::Failed(format!("{peer} was lost to {id}: {cause}")))
            }
            Err(error) => Err(RunError::Failed(format!("{member} was lost: {error}"))),
        }
    }

    pub(crate) fn out_of_turn(&self, id: NodeId) -> RunError {
        RunError::Failed(format!("{} spoke out of turn", self.all[id.index()]))
    }

    /// Tells every node how the run ended, and waits a little for each to hang up.
    pub(crate) async fn dismiss(&self, ending: &Ending) {
        for member in &self.all {
            drop(member.link.send(&ToNode::End(ending.clone())));
        }
        let deadline = Instant::now() + GOODBYE;
        for member in &self.all {
            drop(timeout_at(deadline, member.link.closed()).await);
        }
    }
}
