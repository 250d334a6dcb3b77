//! The aggregate that follows a course, and breaks it off for events.

use itinera_kernel::{Aggregate, Context, Duration, Message, Ports, Results, Shared, Time};
use serde::{Deserialize, Serialize};

use super::course::Course;
use super::system::{System, Trigger};
use crate::expression::{Fault, Value};
use crate::variables::{Emissions, Values, check};

/// Two crossings of a threshold are close if the run could hold more than this many such.
const CROWDED: u64 = 10_000_000;
/// More close crossings in a row never end. Nor do more that are each closer than the last.
const CHATTER_LIMIT: u32 = 10_000;
const SHRINK_LIMIT: u32 = 1;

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
    /// For each event: when its threshold was last crossed, the nanoseconds since the time before,
    /// and how often in a row those were few and fewer.
    crossings: Vec<(Time, u64, u32)>,
    /// How many crossings in a row were close.
    chatter: u32,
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
        let (holds, crossings) =
            (vec![false; system.events.len()], vec![Default::default(); system.events.len()]);
        Self {
            system,
            position,
            path,
            course,
            holds,
            ahead,
            crossings,
            chatter,
            steps: 0,
            has_failed: false,
        }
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
            let (last, gap, shrinks) = &mut self.crossings[event];
            let since = (ctx.now() - std::mem::replace(last, ctx.now())).as_nanos();
            let is_close = since <= (self.system.until.as_nanos() / CROWDED).max(1);
            *shrinks = if is_close && (1..*gap).contains(&since) { *shrinks + 1 } else { 0 };
            (*gap, self.chatter) = (since, if is_close { self.chatter + 1 } else { 0 });
            if self.chatter > CHATTER_LIMIT || *shrinks > SHRINK_LIMIT {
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
        let (is_due, goes_on) =
            (self.course.end(&system) <= now, self.course.adopt(&system, &before, &values));
        self.steps += u64::from(is_due);
        if !goes_on {
            self.course = Course::from(&system, values, now)?;
        } else if is_due {
            self.course.step(&system, values, now)?;
        }
        let (mut same, mut next) = (now, self.course.end(&system).min(system.until));
        // An event may turn a stock back across its threshold for less than a step, as in a low bounce.
        let spans = (0..63)
            .map(|power| Duration::from_nanos(1 << power))
            .take_while(|span| *span < next - now);
        for soon in spans
            .filter(|_| !goes_on && self.holds.contains(&true))
            .map(|span| now + span)
            .collect::<Vec<_>>()
        {
            if self.thresholds(&self.course.at(&system, soon)?, soon)? != self.holds {
                next = soon;
                break;
            }
            same = soon;
        }
        // The first nanosecond at which any threshold is otherwise than now, found by halving.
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
    const KIND: &str = "itinera.continuous";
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
        self.system.label.count(
            "steps",
            self.steps + u64::from(self.course.end(&self.system) <= results.now()),
            results,
        );
        if let Ok(values) = self.record(results) {
            self.system.program.finish(&values, &self.system.shown, &self.system.label, results);
        }
    }
}
