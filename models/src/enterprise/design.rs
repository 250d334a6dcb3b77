//! An enterprise as it has been checked: every name is resolved, and nothing here changes in a run.
//!
//! Parts refer to each other by their position in the design's lists.

use std::collections::{BTreeMap, BTreeSet};

use compact_str::CompactString;
use itinera_kernel::{HostId, KeyPath, Time};
use serde::{Deserialize, Serialize};

use super::books::{Account, Figure, Kind};
use super::keys::{Logic, Perspective};
use super::letters::Fields;
use crate::expression::{Expression, Type};
use crate::market::link::Purpose;

pub(super) type Expr = Expression<Read>;
/// Expressions, each for a resource, for means or for an attribute.
pub(super) type Amounts = Vec<(usize, Expr)>;
/// Stands for a figure or a term, and is raised when that changes.
pub(super) type Signal = usize;

/// Of whatever states none.
pub(super) const USUAL_PRIORITY: u32 = 10;
/// The attribute that every order has.
pub(super) const PRIORITY: usize = 0;

/// The first terms of every design.
#[derive(Clone, Copy)]
pub(super) enum Fact {
    Home,
    Index,
    Here,
    NextHost,
    StopsLeft,
}

pub(super) const FACTS: [(&str, Type); 5] = [
    ("home", Type::Text),
    ("index", Type::NUMBER),
    ("here", Type::Text),
    ("next_host", Type::Text),
    ("stops_left", Type::NUMBER),
];

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Design {
    /// The name of its hosts' table, and how many they are.
    pub(super) table: (CompactString, usize),
    pub(super) logs: bool,
    pub(super) max_firings: u64,
    /// Whether any expression reads a figure that grows with time.
    pub(super) reads_accruals: bool,
    pub(super) stop: Option<Expr>,

    pub(super) terms: Vec<Term>,
    pub(super) terms_by_name: BTreeMap<CompactString, usize>,
    pub(super) accounts: Vec<Account>,
    pub(super) accounts_by_name: BTreeMap<CompactString, usize>,
    /// Each comes after those that it reads.
    pub(super) openings: Vec<Opening>,
    /// For each signal, what reads it.
    pub(super) watchers: Vec<Vec<Task>>,
    pub(super) changes: Vec<(Time, Vec<Action>)>,
    pub(super) plans: Vec<Vec<Action>>,

    pub(super) resources: Vec<Resource>,
    /// The resource that all revenue goes to, and all costs are paid from.
    pub(super) purse: Option<usize>,
    pub(super) means: Vec<Means>,
    pub(super) steps: Vec<Step>,
    pub(super) junctions: Vec<Junction>,
    /// Those of an order, each with its first value.
    pub(super) attributes: Vec<(CompactString, Expr)>,
    pub(super) offers: Vec<Offer>,

    pub(super) situations: Vec<Situation>,
    pub(super) goals: Vec<Goal>,
    pub(super) frames: Vec<Frame>,
    /// In the order in which they act.
    pub(super) agents: Vec<Agent>,
    pub(super) agents_by_name: BTreeMap<CompactString, usize>,
    /// For each message, the agents that have a rule for it.
    pub(super) listeners: BTreeMap<CompactString, Vec<usize>>,
    pub(super) rules: Vec<Rule>,
    /// What a traveller asks of each host, with the term for the answer.
    pub(super) questions: Vec<(CompactString, usize)>,
    /// The hosts that it is known to write to or to visit.
    pub(super) contacts: BTreeSet<HostId>,
}

impl Design {
    pub(super) fn travels(&self) -> bool {
        self.accounts.is_empty()
    }

    pub(super) fn name_of(&self, place: Place) -> &str {
        match place {
            Place::Step(step) => &self.accounts[self.steps[step].account].name,
            Place::Junction(junction) => &self.junctions[junction].name,
        }
    }

    /// The task of trying a step. With the default rank it comes first, and then finds its own.
    pub(super) fn attempt(&self, step: usize, attempt: Attempt, rank: Rank) -> Task {
        match self.steps[step].kind {
            Kind::Source => Task::Source(rank, step, attempt),
            _ => Task::Operation(rank, step, attempt),
        }
    }

    pub(super) fn signal_of(&self, term: usize) -> Signal {
        self.accounts.len() * Figure::COUNT + term
    }

    /// What a name stands for, if a visitor can read it.
    pub(super) fn find(&self, name: &str) -> Option<(Read, Type)> {
        if let Some(&term) = self.terms_by_name.get(name) {
            return Some((Read::Term(term), self.terms[term].of));
        }
        let (head, rest) = name.split_once('.').unwrap_or((name, ""));
        let account = *self.accounts_by_name.get(head)?;
        let (_, figure) = self.accounts[account].kind.figures().iter().find(|it| it.0 == rest)?;
        Some((Read::Figure(account, *figure), figure.value_type()))
    }
}

/// What a name in an expression stands for.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) enum Read {
    Term(usize),
    Figure(usize, Figure),
    Now,
    Attribute(usize),
    Order(OrderFact),
    Field(usize),
    Sender,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) enum OrderFact {
    Number,
    Created,
    Wait,
    Cost,
    Revenue,
}

/// Something with a name and a value. It has the value that it was last set to, or else that of
/// its first fallback that gives one.
#[derive(Serialize, Deserialize)]
pub(super) struct Term {
    pub(super) name: CompactString,
    pub(super) of: Type,
    pub(super) role: Role,
    pub(super) fallbacks: Vec<Fallback>,
    pub(super) if_added: Vec<Action>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Role {
    Parameter,
    Memory,
    Formula,
    Situation,
    Slot,
    /// A key of a resource, of means or of a goal, which an action may override.
    Setting,
    /// It has no value while it is undefined, as a ratio is before anything has happened.
    Measure,
    /// Only the run itself sets it.
    Fact,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Fallback {
    Computed(Expr),
    Default(Expr),
    /// What that slot of an ancestor has been set to.
    Inherited(usize),
}

/// Something that gets its first value.
#[derive(Serialize, Deserialize)]
pub(super) enum Opening {
    Term(usize, Expr),
    /// The term stays without a value if the expression has none.
    Measure(usize, Expr),
    Level(usize, Expr),
    Means(usize),
}

/// What is to be looked at within an instant. The least comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Task {
    Means(usize),
    /// Of one unit of some means.
    Breakdown(usize, u32),
    Situation(usize),
    Sample(usize),
    /// Whether a rule that watches is to fire. All are tested before any does, so none misses a change.
    Test(usize),
    Agent(usize, Cue),
    Junction(Rank),
    Source(Rank, usize, Attempt),
    Operation(Rank, usize, Attempt),
    Miss(usize),
    Goal(usize),
    Offer(usize),
    Stop,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Cue {
    /// Something in the inbox, by its turn.
    Inbox(u64),
    Rule(usize),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Attempt {
    Resume,
    Start,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Rank {
    /// The bits of a number of zero or more, which are ordered as it is.
    pub(super) priority: u64,
    pub(super) turn: u64,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Resource {
    pub(super) account: usize,
    pub(super) kind: CompactString,
    pub(super) min: Expr,
    pub(super) max: Option<Expr>,
    pub(super) unit_cost: Expr,
    /// Those of its level and its limits.
    pub(super) signals: Vec<Signal>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Means {
    pub(super) account: usize,
    pub(super) count: Expr,
    pub(super) start_cost: Expr,
    pub(super) run_cost: Expr,
    pub(super) idle_cost: Expr,
    pub(super) stop_cost: Expr,
    pub(super) breaks: Option<Breaks>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Breaks {
    pub(super) after: Expr,
    pub(super) repair: Expr,
    pub(super) cost: Expr,
}

/// Where an order can be.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Place {
    Step(usize),
    Junction(usize),
}

/// A source, an operation or a receiver.
#[derive(Serialize, Deserialize)]
pub(super) struct Step {
    pub(super) account: usize,
    pub(super) kind: Kind,
    pub(super) key: KeyPath,
    pub(super) drive: Drive,
    pub(super) start: Option<Expr>,
    pub(super) times: Option<Expr>,
    pub(super) when: Option<Expr>,
    /// Whether `when` may differ from order to order.
    pub(super) is_choosy: bool,
    pub(super) at_once: Option<Expr>,
    /// Those of all that decides whether it can start.
    pub(super) signals: Vec<Signal>,
    /// If it makes orders, the attributes that it gives them.
    pub(super) makes: Option<Amounts>,
    pub(super) duration: Expr,
    pub(super) inputs: Amounts,
    pub(super) outputs: Amounts,
    pub(super) means: Amounts,
    pub(super) cost: Expr,
    pub(super) revenue: Expr,
    pub(super) then: Vec<Action>,
    pub(super) to: Option<Place>,
    /// Otherwise it is the order's.
    pub(super) priority: Option<Expr>,
    pub(super) interrupts: Expr,
    pub(super) interruptible: Expr,
    pub(super) interruption: Toll,
    pub(super) resumption: Toll,
    pub(super) returned: Vec<usize>,
}

/// What asks for a step to start.
#[derive(Serialize, Deserialize)]
pub(super) enum Drive {
    Orders,
    /// A clock with this interval.
    Clock(Expr),
    /// It starts whenever it can.
    Itself,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Toll {
    pub(super) time: Expr,
    pub(super) cost: Expr,
    pub(super) inputs: Amounts,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Junction {
    pub(super) name: CompactString,
    pub(super) key: KeyPath,
    pub(super) join: Logic,
    /// The places that lead to it.
    pub(super) feeders: Vec<Place>,
    /// The splits from which there is a way to each of its feeders.
    pub(super) closes: BTreeSet<usize>,
    pub(super) split: Logic,
    pub(super) branches: Vec<Branch>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Branch {
    pub(super) to: Place,
    pub(super) when: Option<Expr>,
    pub(super) chance: Option<Expr>,
    pub(super) copies: Option<Expr>,
    /// Whether it can lead to a join that waits.
    pub(super) rejoins: bool,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Offer {
    pub(super) item: CompactString,
    pub(super) price: Expr,
    pub(super) delay: Expr,
    pub(super) stock: Option<Expr>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Situation {
    pub(super) key: KeyPath,
    /// This and the next two are terms.
    pub(super) holds: usize,
    pub(super) count: usize,
    pub(super) since: usize,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Goal {
    pub(super) perspective: Perspective,
    pub(super) priority: u32,
    pub(super) links: String,
    pub(super) owners: String,
    /// If it is measured only now and then: how, and how often.
    pub(super) sampling: Option<(Expr, Expr)>,
    /// The terms of its value, its start, its plan and its critical value.
    pub(super) values: [usize; 4],
    pub(super) margin: usize,
    pub(super) zone: usize,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Frame {
    pub(super) name: CompactString,
    pub(super) is_a: String,
    pub(super) slots: Vec<usize>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Agent {
    pub(super) name: CompactString,
    pub(super) account: usize,
    pub(super) goals: Vec<usize>,
    /// For each message that it has rules for, the fields and those rules.
    pub(super) handlers: BTreeMap<CompactString, (Fields, Vec<usize>)>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Rule {
    pub(super) name: CompactString,
    pub(super) agent: usize,
    pub(super) key: KeyPath,
    pub(super) trigger: Trigger,
    pub(super) condition: Expr,
    pub(super) then: Vec<Action>,
    pub(super) otherwise: Vec<Action>,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Trigger {
    Message,
    Every(Expr),
    Change,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Action {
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
pub(super) enum Effect {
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
    Record(Vec<(CompactString, Expr)>),
    /// After this time, one of the design's plans.
    Plan(Expr, usize),
    Travel(Travel),
}

#[derive(Serialize, Deserialize)]
pub(super) enum Travel {
    Go(Expr),
    Route(Vec<HostId>),
    Call { purpose: Purpose, item: Expr, quantity: Expr },
    Retire,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Addressee {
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
