//! The aggregate that follows a course, and breaks it off for events.

use itinera_kernel::{Aggregate, Context, Duration, Message, Ports, Results, Shared, Time};
use serde::{Deserialize, Serialize};

use super::course::Course;
use super::system::{System, Trigger};
use crate::expression::{Fault, Value};
use crate::variables::{Emissions, Values, check};

/// So many thresholds in a row, each hard on the last, are a model that chatters.
const CHATTER_LIMIT: u32 = 10_000;
/// Thresholds are that close if the run could hold more than this many.
const CROWDED: u64 = 100_000_000;

type Done<T = ()> = Result<T, Fault>;

#[derive(Serialize, Deserialize)]
pub(super) struct Continuous {
    system: Shared<System>,
    position: usize,
    path: String,
    course: Course,
    /// For each event, whether it has a threshold that held when it was last looked at.
    holds: Vec<bool>,
    /// All variables at the next stop.
    ahead: Values,
    /// When a threshold was last crossed, and how many in a row came hard on the one before.
    chatter: (Time, u32),
    steps: u64,
    has_failed: bool,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Timer {
    /// The end of a step, or a threshold before that.
    Stop,
    Record,
    Event(usize),
    Emit(Emissions),
}

impl Continuous {
    pub(super) fn new(system: Shared<System>, position: usize) -> Self {
        let (path, course, ahead, chatter) = Default::default();
        let holds = vec![false; system.events.len()];
        Self { system, position, path, course, holds, ahead, chatter, steps: 0, has_failed: false }
    }

    fn attempt(
        &mut self,
        ctx: &mut Context<Timer>,
        act: impl FnOnce(&mut Self, &mut Context<Timer>) -> Done,
    ) {
        if !self.has_failed {
            let result = act(self, ctx);
            self.has_failed = result.is_err();
            check(result, ctx);
        }
    }

    fn begin(&mut self, ctx: &mut Context<Timer>) -> Done {
        let (system, now) = (self.system.clone(), ctx.now());
        let mut values = system.program.blank(self.position);
        system.program.start(&mut values, now, ctx.random())?;
        (0..system.events.len()).try_for_each(|event| self.await_period(event, &values, ctx))?;
        (self.path, self.course) = (ctx.path(), Course::from(&system, values.clone(), now)?);
        self.ahead = values;
        ctx.set_timer(Timer::Stop, Duration::ZERO);
        system.series.first().into_iter().for_each(|_| ctx.schedule(Timer::Record, Duration::ZERO));
        Ok(())
    }

    fn await_period(&self, event: usize, values: &Values, ctx: &mut Context<Timer>) -> Done {
        let Trigger::Every(every) = &self.system.events[event].trigger else { return Ok(()) };
        match every.duration(
            &self.system.program.at(values, ctx.now()).value(every, Some(ctx.random()))?,
        )? {
            Duration::ZERO if !every.draws => Err(Fault::new(
                &every.key,
                "this would come for ever at one instant; make it longer than zero",
            )),
            period => {
                ctx.schedule(Timer::Event(event), period);
                Ok(())
            }
        }
    }

    /// For each event, whether it has a threshold that holds.
    fn thresholds(&self, values: &Values, time: Time) -> Done<Vec<bool>> {
        let frame = self.system.program.at(values, time);
        let holds = |trigger: &Trigger| {
            if let Trigger::Threshold(when) = trigger { frame.holds(when, None) } else { Ok(false) }
        };
        self.system.events.iter().map(|event| holds(&event.trigger)).collect()
    }

    fn react(&mut self, event: usize, values: &mut Values, ctx: &mut Context<Timer>) -> Done {
        let (mut random, now, system) = (ctx.random().clone(), ctx.now(), &self.system);
        let reaction = &system.events[event].reaction;
        let (emissions, delay) = reaction.run(
            (&system.program, values),
            (&self.path, now),
            &mut random,
            &mut ctx.results(),
        )?;
        *ctx.random() = random;
        match delay {
            Duration::ZERO => emissions.iter().for_each(|(port, token)| ctx.emit(*port, token)),
            _ => ctx.schedule(Timer::Emit(emissions), delay),
        }
        Ok(())
    }

    /// Fires each threshold that has turned true, also by the reaction to another.
    fn cross(&mut self, values: &mut Values, ctx: &mut Context<Timer>) -> Done {
        loop {
            let holds = self.thresholds(values, ctx.now())?;
            self.holds.iter_mut().zip(&holds).for_each(|(held, holds)| *held &= holds);
            let Some(event) = holds.iter().zip(&self.holds).position(|(holds, held)| holds > held)
            else {
                return Ok(());
            };
            self.holds[event] = true;
            let is_crowded = (ctx.now() - self.chatter.0).as_nanos()
                <= (self.system.until.as_nanos() / CROWDED).max(1);
            self.chatter = (ctx.now(), if is_crowded { self.chatter.1 + 1 } else { 0 });
            if self.chatter.1 > CHATTER_LIMIT {
                let message = "this fires for ever, in next to no time; leave a gap between thresholds, or let the motion come to rest";
                return Err(Fault::new(&self.system.events[event].key, message));
            }
            self.react(event, values, ctx)?;
        }
    }

    /// Lets `act` change the variables as they are now, and then plans the next stop.
    fn stop(
        &mut self,
        before: Values,
        ctx: &mut Context<Timer>,
        act: impl FnOnce(&mut Self, &mut Values, &mut Context<Timer>) -> Done,
    ) -> Done {
        let (system, now, mut values) = (self.system.clone(), ctx.now(), before.clone());
        act(self, &mut values, ctx)?;
        self.cross(&mut values, ctx)?;
        if values != before {
            self.course = Course::from(&system, values, now)?;
        } else if self.course.end(&system) <= now {
            self.steps += 1;
            self.course.step(&system, values, now)?;
        }
        // The first nanosecond at which any threshold is otherwise than now, found by halving.
        let (mut same, mut next) = (now, self.course.end(&system).min(system.until));
        self.ahead = self.course.at(&system, next)?;
        if self.thresholds(&self.ahead, next)? != self.holds {
            while (next - same).as_nanos() > 1 {
                let middle = same + Duration::from_nanos((next - same).as_nanos() / 2);
                let values = self.course.at(&system, middle)?;
                match self.thresholds(&values, middle)? == self.holds {
                    true => same = middle,
                    false => (next, self.ahead) = (middle, values),
                }
            }
        }
        ctx.set_timer(Timer::Stop, next - now);
        Ok(())
    }

    fn record(&self, results: &mut Results) -> Done<Values> {
        let values = self.course.at(&self.system, results.now())?;
        let frame = self.system.program.at(&values, results.now());
        self.system
            .series
            .iter()
            .try_for_each(|series| frame.record(&self.path, series, results))?;
        Ok(values)
    }
}

impl Aggregate for Continuous {
    const KIND: &str = "continuous";
    type Timer = Timer;

    fn ports(&self, ports: &mut Ports) {
        for event in &self.system.events {
            if let Trigger::Input(port) = event.trigger {
                ports.input(port);
            }
            event.reaction.outputs().for_each(|port| _ = ports.output(port));
        }
    }

    fn start(&mut self, ctx: &mut Context<Timer>) {
        self.attempt(ctx, Self::begin);
    }

    fn on_timer(&mut self, timer: Timer, ctx: &mut Context<Timer>) {
        self.attempt(ctx, |model, ctx| match timer {
            Timer::Stop => {
                let values = std::mem::take(&mut model.ahead);
                model.stop(values, ctx, |_, _, _| Ok(()))
            }
            Timer::Record => {
                ctx.schedule(Timer::Record, model.system.record_every);
                model.record(&mut ctx.results()).map(drop)
            }
            Timer::Event(event) => {
                model.stop(model.course.at(&model.system, ctx.now())?, ctx, |model, values, ctx| {
                    model.react(event, values, ctx)?;
                    model.await_period(event, values, ctx)
                })
            }
            Timer::Emit(emissions) => {
                emissions.iter().for_each(|(port, token)| ctx.emit(*port, token));
                Ok(())
            }
        });
    }

    fn on_message(&mut self, message: Message, ctx: &mut Context<Timer>) {
        let system = self.system.clone();
        for (index, event) in system.events.iter().enumerate() {
            let Trigger::Input(port) = event.trigger else { continue };
            let Some(token) = message.read(port) else { continue };
            self.attempt(ctx, |model, ctx| {
                model.stop(model.course.at(&system, ctx.now())?, ctx, |model, values, ctx| {
                    values[system.input] = Some(Value::Number(token.value));
                    model.react(index, values, ctx)
                })
            });
        }
    }

    fn finish(&self, results: &mut Results) {
        self.system.label.count("steps", self.steps, results);
        if let Ok(values) = self.record(results) {
            self.system.program.finish(&values, &self.system.shown, &self.system.label, results);
        }
    }
}
