//! An agent that does things at random until its fuel is used up, and keeps books on its mail.

use itinera::{
    Address, Admission, Aggregate, Arrival, Context, Coupled, Duration, Input, Message, Output,
    Ports, Undelivered, Visitor,
};
use serde::{Deserialize, Serialize};

/// A letter, with a number that no other has.
const LETTER: Input<u64> = Input::new("letter");
const SHOUT: Output<()> = Output::new("shout");
const EAR: Input<()> = Input::new("ear");

#[derive(Serialize, Deserialize)]
pub(crate) struct Chaos {
    fuel: u32,
    acquaintances: Vec<Address>,
}

#[derive(Serialize)]
struct LetterRow {
    letter: u64,
    event: &'static str,
}

fn note(letter: u64, event: &'static str, ctx: &mut Context<()>) {
    ctx.results().row("letters", &LetterRow { letter, event });
}

impl Chaos {
    pub(crate) fn new(fuel: u32) -> Self {
        Self { fuel, acquaintances: Vec::new() }
    }

    /// Whatever is created gets less fuel than its creator has, so the run ends.
    fn offspring(&self, ctx: &Context<()>) -> Self {
        Self {
            fuel: self.fuel / 3,
            acquaintances: [ctx.address()]
                .into_iter()
                .chain(self.acquaintances.last().copied())
                .collect(),
        }
    }

    fn act(&mut self, ctx: &mut Context<()>) {
        let hosts = ctx.hosts();
        // Where some hosts are named so, it keeps to those.
        let mut own: Vec<_> =
            hosts.iter().filter(|&host| hosts.name(host).starts_with("chaos")).collect();
        if own.is_empty() {
            own.extend(hosts.iter());
        }
        let host = *ctx.random().choose(&own).expect("there is a host");
        let known = ctx.random().choose(&self.acquaintances).copied().unwrap_or(host.into());
        let child = {
            let children = ctx.children();
            ctx.random().choose(&children).copied()
        };
        let (me, can_move) = (ctx.address(), ctx.parent().is_some());
        match (ctx.random().below(28), child) {
            (0, _) => self.acquaintances.push(ctx.spawn(self.offspring(ctx))),
            (1, _) => {
                let mut pair = Coupled::led_by(self.offspring(ctx));
                let inner = pair.add("inner", self.offspring(ctx));
                pair.couple(inner.output(SHOUT), EAR);
                let pair = ctx.spawn_in(me, pair);
                ctx.couple(SHOUT, pair.input(EAR));
                self.acquaintances.push(pair);
            }
            (2..=5, _) if can_move => ctx.migrate(host),
            (6, None) if can_move => {
                self.fuel /= 2;
                self.acquaintances.push(ctx.clone_to(host));
            }
            (7, Some(child)) => ctx.transport(child, host),
            (8, Some(child)) => ctx.remove(child),
            (9 | 15, Some(_)) => {
                let active = ctx.random().chance(0.6);
                ctx.set_active(ctx.children()[0], active);
            }
            (10, Some(child)) => ctx.couple(child.output(SHOUT), EAR),
            (11, _) if can_move && self.fuel < 5 => ctx.retire(),
            (12, _) => ctx.emit(SHOUT, &()),
            (13, None) if can_move => {
                self.fuel /= 2;
                self.acquaintances.push(ctx.copy(me, ctx.host()));
            }
            (16, Some(child)) => {
                let room = ctx.spawn_in(me, self.offspring(ctx));
                ctx.transport(child, room);
            }
            (17, Some(child)) if self.fuel.is_multiple_of(4) => {
                let copy = ctx.copy(child, me);
                ctx.couple(SHOUT, copy.input(EAR));
                self.acquaintances.push(copy);
            }
            (18, _) => {
                ctx.replace(Self { fuel: self.fuel, acquaintances: self.acquaintances.clone() })
            }
            (choice, _) => {
                let letter = ctx.random().bits();
                ctx.send(if choice == 14 { host.into() } else { known }, LETTER, &letter);
                note(letter, "sent", ctx);
            }
        }
    }
}

impl Aggregate for Chaos {
    const KIND: &str = "chaos";
    type Timer = ();

    fn ports(&self, ports: &mut Ports) {
        ports.input(LETTER).input(EAR).output(SHOUT);
    }

    fn start(&mut self, ctx: &mut Context<()>) {
        // Few delays, and zero among them, make for many ties.
        let delay = Duration::from_millis(ctx.random().below(3) as u64);
        if self.fuel > 0 {
            ctx.set_timer((), delay);
        }
    }

    fn on_timer(&mut self, (): (), ctx: &mut Context<()>) {
        self.fuel = self.fuel.saturating_sub(1);
        self.act(ctx);
        self.start(ctx);
    }

    fn on_message(&mut self, message: Message, ctx: &mut Context<()>) {
        self.acquaintances.push(message.sender());
        if let Some(letter) = message.read(LETTER) {
            note(letter, "delivered", ctx);
        }
    }

    fn on_arrival(&mut self, arrival: Arrival, ctx: &mut Context<()>) {
        ctx.results().count("chaos.refused", arrival.refused.into());
        ctx.results().count("chaos.cloned", arrival.cloned.into());
    }

    fn on_undelivered(&mut self, mail: Undelivered, ctx: &mut Context<()>) {
        note(mail.read(LETTER).expect("only letters are mailed"), "returned", ctx);
    }

    fn dock(&mut self, visitor: &Visitor, ctx: &mut Context<()>) -> Admission {
        ctx.couple(visitor.address.output(SHOUT), EAR);
        if ctx.random().chance(0.2) { Admission::Refuse } else { Admission::Accept }
    }
}
