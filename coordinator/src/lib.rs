//! The root coordinator: membership, placement, global time and results.

mod advice;
mod clock;
mod cluster;
mod ledger;
mod members;
mod placement;

use itinera_kernel::engine::TotalsError;
use itinera_protocol::LinkError;
use itinera_results::ResultsError;

pub use self::advice::{Bottleneck, Workload};
pub use self::cluster::{Cluster, coordinate};
pub use self::ledger::{Ledger, Progress};
pub use self::placement::Placement;

/// Why a run did not complete.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs)]
pub enum RunError {
    #[error("it was interrupted")]
    Interrupted,
    /// A node or a model failed, as this says.
    #[error("{0}")]
    Failed(String),
    #[error(transparent)]
    Results(#[from] ResultsError),
    #[error(transparent)]
    Totals(#[from] TotalsError),
    #[error(transparent)]
    Link(#[from] LinkError),
}
