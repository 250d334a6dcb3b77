//! The design of what works: resources, means, steps, junctions and offers.

use std::collections::{BTreeMap, BTreeSet};

use compact_str::CompactString;
use itinera_kernel::KeyPath;
use serde::{Deserialize, Serialize};

use super::{Action, Amounts, Expr, Signal};
use crate::enterprise::books::Kind;
use crate::enterprise::keys::Logic;

#[derive(Serialize, Deserialize)]
pub(in crate::enterprise) struct Resource {
    pub(in crate::enterprise) account: usize,
    pub(in crate::enterprise) kind: CompactString,
    pub(in crate::enterprise) min: Expr,
    pub(in crate::enterprise) max: Option<Expr>,
    pub(in crate::enterprise) unit_cost: Expr,
    /// Those of its level and its limits.
    pub(in crate::enterprise) signals: Vec<Signal>,
}

#[derive(Serialize, Deserialize)]
pub(in crate::enterprise) struct Means {
    pub(in crate::enterprise) account: usize,
    pub(in crate::enterprise) count: Expr,
    pub(in crate::enterprise) start_cost: Expr,
    pub(in crate::enterprise) run_cost: Expr,
    pub(in crate::enterprise) idle_cost: Expr,
    pub(in crate::enterprise) stop_cost: Expr,
    pub(in crate::enterprise) breaks: Option<Breaks>,
}

#[derive(Serialize, Deserialize)]
pub(in crate::enterprise) struct Breaks {
    pub(in crate::enterprise) after: Expr,
    pub(in crate::enterprise) repair: Expr,
    pub(in crate::enterprise) cost: Expr,
}

/// Where an order can be.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(in crate::enterprise) enum Place {
    Step(usize),
    Junction(usize),
}

/// A source, an operation or a receiver.
#[derive(Serialize, Deserialize)]
pub(in crate::enterprise) struct Step {
    pub(in crate::enterprise) account: usize,
    pub(in crate::enterprise) kind: Kind,
    pub(in crate::enterprise) key: KeyPath,
    pub(in crate::enterprise) drive: Drive,
    pub(in crate::enterprise) start: Option<Expr>,
    pub(in crate::enterprise) times: Option<Expr>,
    pub(in crate::enterprise) when: Option<Expr>,
    /// Whether `when` may differ from order to order.
    pub(in crate::enterprise) is_choosy: bool,
    pub(in crate::enterprise) when_signals: Vec<Signal>,
    pub(in crate::enterprise) at_once: Option<Expr>,
    /// Those of all that decides whether it can start.
    pub(in crate::enterprise) signals: Vec<Signal>,
    /// Whether its rank and its needs change only with those signals, and not with the time.
    pub(in crate::enterprise) has_steady_needs: bool,
    /// If it makes orders, the attributes that it gives them.
    pub(in crate::enterprise) makes: Option<Amounts>,
    pub(in crate::enterprise) duration: Expr,
    pub(in crate::enterprise) inputs: Amounts,
    pub(in crate::enterprise) outputs: Amounts,
    pub(in crate::enterprise) means: Amounts,
    pub(in crate::enterprise) cost: Expr,
    pub(in crate::enterprise) revenue: Expr,
    pub(in crate::enterprise) then: Vec<Action>,
    pub(in crate::enterprise) to: Option<Place>,
    /// Otherwise it is the order's.
    pub(in crate::enterprise) priority: Option<Expr>,
    pub(in crate::enterprise) interrupts: Expr,
    pub(in crate::enterprise) interruptible: Expr,
    pub(in crate::enterprise) interruption: Toll,
    pub(in crate::enterprise) resumption: Toll,
    pub(in crate::enterprise) returned: Vec<usize>,
}

/// What asks for a step to start.
#[derive(Serialize, Deserialize)]
pub(in crate::enterprise) enum Drive {
    Orders,
    /// A clock with this interval.
    Clock(Expr),
    /// It starts whenever it can.
    Itself,
}

#[derive(Serialize, Deserialize)]
pub(in crate::enterprise) struct Toll {
    pub(in crate::enterprise) time: Expr,
    pub(in crate::enterprise) cost: Expr,
    pub(in crate::enterprise) inputs: Amounts,
}

#[derive(Serialize, Deserialize)]
pub(in crate::enterprise) struct Junction {
    pub(in crate::enterprise) name: CompactString,
    pub(in crate::enterprise) key: KeyPath,
    pub(in crate::enterprise) join: Logic,
    /// Of an `and` join: for each place that leads to it, one that stands for its stream.
    pub(in crate::enterprise) streams: BTreeMap<Place, Place>,
    /// Of a join that waits: itself, and the places from which a part can still come to it. They
    /// go back no further than a join that has merged all parts.
    pub(in crate::enterprise) before: BTreeSet<Place>,
    /// The splits whose copies it does not merge.
    pub(in crate::enterprise) keeps_apart: BTreeSet<usize>,
    pub(in crate::enterprise) split: Logic,
    pub(in crate::enterprise) branches: Vec<Branch>,
}

#[derive(Serialize, Deserialize)]
pub(in crate::enterprise) struct Branch {
    pub(in crate::enterprise) to: Place,
    pub(in crate::enterprise) when: Option<Expr>,
    pub(in crate::enterprise) chance: Option<Expr>,
    pub(in crate::enterprise) copies: Option<Expr>,
}

#[derive(Serialize, Deserialize)]
pub(in crate::enterprise) struct Offer {
    pub(in crate::enterprise) item: CompactString,
    pub(in crate::enterprise) price: Expr,
    pub(in crate::enterprise) delay: Expr,
    pub(in crate::enterprise) stock: Option<Expr>,
}
