//! The design of what decides: situations, goals, frames, agents, rules and their actions.

use std::collections::BTreeMap;

use compact_str::CompactString;
use itinera_kernel::{HostId, KeyPath, Output};
use serde::{Deserialize, Serialize};

use super::{Amounts, Expr, Place};
use crate::enterprise::keys::Perspective;
use crate::enterprise::letters::Fields;
use crate::market::link::Purpose;
use crate::token::Token;

#[derive(Serialize, Deserialize)]
pub(in crate::enterprise) struct Situation {
    pub(in crate::enterprise) key: KeyPath,
    /// This and the next two are terms.
    pub(in crate::enterprise) holds: usize,
    pub(in crate::enterprise) count: usize,
    pub(in crate::enterprise) since: usize,
}

#[derive(Serialize, Deserialize)]
pub(in crate::enterprise) struct Goal {
    pub(in crate::enterprise) perspective: Perspective,
    pub(in crate::enterprise) priority: u32,
    pub(in crate::enterprise) links: String,
    pub(in crate::enterprise) owners: String,
    /// If it is measured only now and then: how, and how often.
    pub(in crate::enterprise) sampling: Option<(Expr, Expr)>,
    /// The terms of its value, its start, its plan and its critical value.
    pub(in crate::enterprise) values: [usize; 4],
    pub(in crate::enterprise) margin: usize,
    pub(in crate::enterprise) zone: usize,
}

#[derive(Serialize, Deserialize)]
pub(in crate::enterprise) struct Frame {
    pub(in crate::enterprise) name: CompactString,
    pub(in crate::enterprise) is_a: String,
    pub(in crate::enterprise) slots: Vec<usize>,
}

#[derive(Serialize, Deserialize)]
pub(in crate::enterprise) struct Agent {
    pub(in crate::enterprise) name: CompactString,
    pub(in crate::enterprise) account: usize,
    pub(in crate::enterprise) goals: Vec<usize>,
    /// For each message that it has rules for, the fields and those rules.
    pub(in crate::enterprise) handlers: BTreeMap<CompactString, (Fields, Vec<usize>)>,
}

#[derive(Serialize, Deserialize)]
pub(in crate::enterprise) struct Rule {
    pub(in crate::enterprise) name: CompactString,
    pub(in crate::enterprise) agent: usize,
    pub(in crate::enterprise) key: KeyPath,
    pub(in crate::enterprise) trigger: Trigger,
    pub(in crate::enterprise) condition: Expr,
    pub(in crate::enterprise) then: Vec<Action>,
    pub(in crate::enterprise) otherwise: Vec<Action>,
}

#[derive(Serialize, Deserialize)]
pub(in crate::enterprise) enum Trigger {
    Message,
    Every(Expr),
    Change,
}

#[derive(Serialize, Deserialize)]
pub(in crate::enterprise) enum Action {
    Set(usize, Expr),
    SetAttribute(usize, Expr),
    SetLevel(usize, Expr),
    AddToLevel(usize, Expr),
    Pay(Expr),
    Earn(Expr),
    If(Expr, Vec<Action>, Vec<Action>),
    /// What the trial of a command leaves out, since it could not be undone.
    Effect(Box<Effect>),
}

#[derive(Serialize, Deserialize)]
pub(in crate::enterprise) enum Effect {
    Send {
        message: CompactString,
        to: Vec<Addressee>,
        values: Vec<Expr>,
        command: Option<u32>,
    },
    Order(Place, Amounts),
    Stop {
        places: Vec<Place>,
        filter: Option<Expr>,
        cancels: bool,
    },
    Emit(Output<Token>, Expr),
    Record(Vec<(CompactString, Expr)>),
    /// After this time, one of the design's plans.
    Plan(Expr, usize),
    Travel(Travel),
}

#[derive(Serialize, Deserialize)]
pub(in crate::enterprise) enum Travel {
    Go(Expr),
    Route(Vec<HostId>),
    Call { purpose: Purpose, item: Expr, quantity: Expr },
    Retire,
}

#[derive(Clone, Serialize, Deserialize)]
pub(in crate::enterprise) enum Addressee {
    Sender,
    Home(CompactString),
    Here(CompactString),
    /// An agent on each of these hosts. Only the homes in `from` write to it, if there are any.
    On {
        hosts: Vec<HostId>,
        agent: CompactString,
        from: Vec<HostId>,
    },
}
