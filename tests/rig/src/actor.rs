//! An aggregate that carries out acts: at its start, from its timers, and from its messages.

use itinera::{
    Address, Admission, Aggregate, Arrival, Context, Duration, HostId, Input, Message, Output,
    Ports, Results, Undelivered, Visitor,
};
use serde::{Deserialize, Serialize};

use crate::luggage::{Luggage, dawdle};
use crate::part::Part;

pub(crate) const IN: Input<Vec<Act>> = Input::new("in");
pub(crate) const OUT: Output<Vec<Act>> = Output::new("out");

/// Times are in milliseconds.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Act {
    /// Writes a line to the table `log`.
    Say(String),
    /// Says a random number.
    Draw,
    /// Says the model's hops and bytes.
    SayJourney,
    After(u64, Vec<Act>),
    /// Carries out the acts after each of so many waits.
    Every(u64, u32, Vec<Act>),
    /// Sets a timer that says its name.
    Set(String, u64),
    /// Cancels that timer, and says what it had left.
    Cancel(String),
    Emit(Vec<Act>),
    Send(To, Vec<Act>),
    SendDelayed(To, u64, Vec<Act>),
    /// Keeps the address of the sender of the current message.
    Remember,
    /// Migrates, and goes on with the acts on arrival.
    Go(String, Vec<Act>),
    /// Migrates to each of these hosts in turn.
    Tour(Vec<String>),
    Spawn(Part),
    Add(String, Part),
    Remove(To),
    Transport(To, To),
    /// Copies the first into the second. The copy goes on with the acts on arrival.
    Copy(To, To, Vec<Act>),
    Replace(Part),
    SetActive(To, bool),
    /// Makes the state impossible to serialise.
    Spoil,
    /// Says of each arrival.
    Chatty,
    Couple(To, To),
    Uncouple(To, To),
    /// Makes the state so many bytes larger.
    Grow(usize),
    /// From now on, refuses agents.
    Close,
    /// From now on, couples agents to itself, both ways.
    Welcome,
    /// Carries out these acts when the next agent docks, with that agent as the newest.
    OnDocking(Vec<Act>),
    /// Sends itself to the sender again, for ever.
    Bounce,
    WaitSeconds(String),
    SendToUnknownPort(To),
    SendWrongType(To),
    Panic,
    /// Computes for so long, in wall time.
    Compute(u64),
    /// Makes the state take so long to save and to restore, in wall time.
    Pack(u64),
    /// Carries out the acts so many times, within this transition.
    Repeat(u32, Vec<Act>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum To {
    Me,
    Parent,
    Sender,
    Remembered,
    Host(String),
    /// A sibling, or else a child.
    Model(String),
    /// The model that was added or spawned last.
    Newest,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Timer {
    Named(String),
    Acts(Vec<Act>),
}

#[derive(Serialize, Deserialize)]
enum Spoilt {
    #[serde(skip_serializing)]
    Unserialisable,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Actor {
    /// For the start, and later for the next arrival.
    pending: Vec<Act>,
    sender: Option<Address>,
    remembered: Option<Address>,
    newest: Option<Address>,
    ballast: String,
    luggage: Luggage,
    spoilt: Option<Spoilt>,
    is_chatty: bool,
    is_closed: bool,
    is_welcoming: bool,
    at_docking: Vec<Act>,
}

#[derive(Serialize)]
struct LogRow<'a> {
    time: String,
    host: &'a str,
    text: &'a str,
}

pub(crate) fn say<T>(text: &str, ctx: &mut Context<T>) {
    let row = LogRow { time: ctx.now().to_string(), host: ctx.hosts().name(ctx.host()), text };
    ctx.results().row("log", &row);
}

fn host(name: &str, ctx: &Context<Timer>) -> HostId {
    ctx.hosts().find(name).expect("the host exists")
}

impl Actor {
    pub(crate) fn new(acts: Vec<Act>) -> Self {
        Self { pending: acts, ..Self::default() }
    }

    fn find(&self, to: &To, ctx: &Context<Timer>) -> Address {
        let found = match to {
            To::Me => Some(ctx.address()),
            To::Parent => ctx.parent(),
            To::Sender => self.sender,
            To::Remembered => self.remembered,
            To::Host(name) => Some(host(name, ctx).into()),
            To::Model(name) => ctx.sibling(name).or(ctx.child(name)),
            To::Newest => self.newest,
        };
        found.unwrap_or_else(|| panic!("there is no {to:?}"))
    }

    fn perform(&mut self, acts: Vec<Act>, ctx: &mut Context<Timer>) {
        acts.into_iter().for_each(|act| self.act(act, ctx));
    }

    fn act(&mut self, act: Act, ctx: &mut Context<Timer>) {
        match act {
            Act::Say(text) => say(&text, ctx),
            Act::Draw => say(&ctx.random().bits().to_string(), ctx),
            Act::SayJourney => {
                say(&format!("{} hops {} bytes", ctx.journey().hops, ctx.journey().bytes), ctx)
            }
            Act::After(millis, acts) => {
                ctx.schedule(Timer::Acts(acts), Duration::from_millis(millis))
            }
            Act::Every(_, 0, _) => {}
            Act::Every(millis, times, acts) => {
                let again = Act::Every(millis, times - 1, acts.clone());
                self.act(Act::After(millis, [acts, vec![again]].concat()), ctx);
            }
            Act::Set(name, millis) => {
                ctx.set_timer(Timer::Named(name), Duration::from_millis(millis))
            }
            Act::Cancel(name) => {
                let timer = Timer::Named(name);
                let (read, cancelled) = (ctx.time_left(&timer), ctx.cancel_timer(&timer));
                assert_eq!(read, cancelled);
                say(&format!("left {cancelled:?}"), ctx);
            }
            Act::Emit(acts) => ctx.emit(OUT, &acts),
            Act::Send(to, acts) => ctx.send(self.find(&to, ctx), IN, &acts),
            Act::SendDelayed(to, millis, acts) => {
                ctx.send_delayed(self.find(&to, ctx), IN, &acts, Duration::from_millis(millis))
            }
            Act::Remember => self.remembered = self.sender,
            Act::Go(name, acts) => {
                self.pending = acts;
                ctx.migrate(host(&name, ctx));
            }
            Act::Tour(names) => {
                if let Some((next, rest)) = names.split_first() {
                    self.act(Act::Go(next.clone(), vec![Act::Tour(rest.into())]), ctx);
                }
            }
            Act::Spawn(part) => self.newest = Some(ctx.spawn(part.build())),
            Act::Add(name, part) => self.newest = Some(ctx.add(&name, part.build())),
            Act::Remove(to) => ctx.remove(self.find(&to, ctx)),
            Act::Transport(model, into) => {
                ctx.transport(self.find(&model, ctx), self.find(&into, ctx))
            }
            Act::Copy(model, into, acts) => {
                self.pending = acts;
                self.newest = Some(ctx.copy(self.find(&model, ctx), self.find(&into, ctx)));
            }
            Act::Replace(part) => ctx.replace(part.build()),
            Act::SetActive(model, active) => ctx.set_active(self.find(&model, ctx), active),
            Act::Chatty => self.is_chatty = true,
            Act::Spoil => self.spoilt = Some(Spoilt::Unserialisable),
            Act::Couple(from, to) => {
                ctx.couple(self.find(&from, ctx).output(OUT), self.find(&to, ctx).input(IN))
            }
            Act::Uncouple(from, to) => {
                ctx.uncouple(self.find(&from, ctx).output(OUT), self.find(&to, ctx).input(IN))
            }
            Act::Grow(bytes) => self.ballast += &"x".repeat(bytes),
            Act::Close => self.is_closed = true,
            Act::OnDocking(acts) => self.at_docking = acts,
            Act::Welcome => self.is_welcoming = true,
            Act::Bounce => ctx.send(self.find(&To::Sender, ctx), IN, &vec![Act::Bounce]),
            Act::WaitSeconds(seconds) => {
                ctx.schedule(
                    Timer::Acts(Vec::new()),
                    Duration::from_secs_f64(seconds.parse().expect("a number")),
                );
            }
            Act::SendToUnknownPort(to) => ctx.send(self.find(&to, ctx), Input::new("nowhere"), &()),
            Act::SendWrongType(to) => {
                ctx.send(self.find(&to, ctx), Input::new(IN.name()), &(0u8, 1u8))
            }
            Act::Panic => panic!("the script says so"),
            Act::Compute(millis) => dawdle(millis),
            Act::Pack(millis) => self.luggage = Luggage(millis),
            Act::Repeat(times, acts) => (0..times).for_each(|_| self.perform(acts.clone(), ctx)),
        }
    }
}

impl Aggregate for Actor {
    const KIND: &str = "actor";
    type Timer = Timer;

    fn ports(&self, ports: &mut Ports) {
        ports.input(IN).output(OUT);
    }

    fn start(&mut self, ctx: &mut Context<Timer>) {
        let acts = std::mem::take(&mut self.pending);
        self.perform(acts, ctx);
    }

    fn on_timer(&mut self, timer: Timer, ctx: &mut Context<Timer>) {
        match timer {
            Timer::Named(name) => say(&name, ctx),
            Timer::Acts(acts) => self.perform(acts, ctx),
        }
    }

    fn on_message(&mut self, message: Message, ctx: &mut Context<Timer>) {
        self.sender = Some(message.sender());
        self.perform(message.read(IN).unwrap_or_default(), ctx);
    }

    fn on_arrival(&mut self, arrival: Arrival, ctx: &mut Context<Timer>) {
        if self.is_chatty {
            say("arrival", ctx);
        }
        if arrival.cloned {
            say("cloned", ctx);
        }
        if arrival.refused {
            say(&format!("refused by {}", ctx.hosts().name(arrival.from)), ctx);
        }
        self.start(ctx);
    }

    fn on_undelivered(&mut self, mail: Undelivered, ctx: &mut Context<Timer>) {
        for act in mail.read(IN).unwrap_or_default() {
            if let Act::Say(text) = act {
                say(&format!("returned {text}"), ctx);
            }
        }
    }

    fn finish(&self, results: &mut Results) {
        if self.luggage.0 > 0 {
            results.count("packed.finished_ns", results.now().as_nanos());
        }
    }

    fn dock(&mut self, visitor: &Visitor, ctx: &mut Context<Timer>) -> Admission {
        self.newest = Some(visitor.address);
        let acts = std::mem::take(&mut self.at_docking);
        self.perform(acts, ctx);
        if self.is_welcoming {
            ctx.couple(visitor.address.output(OUT), IN);
            ctx.couple(OUT, visitor.address.input(IN));
        }
        if self.is_closed { Admission::Refuse } else { Admission::Accept }
    }
}
