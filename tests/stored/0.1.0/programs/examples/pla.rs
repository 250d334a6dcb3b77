//! A piece-linear aggregate: one timer for each internal event, and outputs from any event.

use itinera::{
    Aggregate, Context, ControlSequence, Duration, Input, Message, ModelError, Output, Ports,
    Registry, Testbed,
};
use serde::{Deserialize, Serialize};

const CUSTOMER: Input<()> = Input::new("customer");
const SAYS: Output<String> = Output::new("says");

#[derive(Serialize, Deserialize)]
enum Event {
    ServiceEnds,
    /// Nobody has come for two seconds.
    Closing,
}

#[derive(Serialize, Deserialize)]
struct Counter {
    customers: u32,
    services: ControlSequence,
}

impl Counter {
    fn serve_next(&mut self, ctx: &mut Context<Event>) {
        if self.customers == 0 {
            ctx.set_timer(Event::Closing, Duration::from_secs(2));
        } else if let Some(service) = self.services.next() {
            ctx.set_timer(Event::ServiceEnds, service);
        }
    }
}

impl Aggregate for Counter {
    const KIND: &str = "counter";
    type Timer = Event;

    fn ports(&self, ports: &mut Ports) {
        ports.input(CUSTOMER).output(SAYS);
    }

    fn start(&mut self, ctx: &mut Context<Event>) {
        self.serve_next(ctx);
    }

    fn on_message(&mut self, _: Message, ctx: &mut Context<Event>) {
        self.customers += 1;
        ctx.cancel_timer(&Event::Closing);
        match ctx.time_left(&Event::ServiceEnds) {
            Some(left) => ctx.emit(SAYS, &format!("wait {left} more")),
            None => self.serve_next(ctx),
        }
    }

    fn on_timer(&mut self, event: Event, ctx: &mut Context<Event>) {
        match event {
            Event::ServiceEnds => {
                self.customers -= 1;
                ctx.emit(SAYS, &"done".into());
                self.serve_next(ctx);
            }
            Event::Closing => ctx.emit(SAYS, &"closed".into()),
        }
    }
}

fn simulate() -> Result<Testbed, ModelError> {
    let counter =
        Counter { customers: 0, services: [3, 1].into_iter().map(Duration::from_secs).collect() };
    let mut testbed = Testbed::new(&Registry::new().aggregate::<Counter>(), counter)?;
    testbed.send(Duration::from_secs(1), CUSTOMER, &()).send(Duration::from_secs(2), CUSTOMER, &());
    testbed.run_until(Duration::from_secs(10))?;
    Ok(testbed)
}

pub(crate) fn main() -> Result<(), ModelError> {
    println!("{}", simulate()?.trace().join("\n"));
    Ok(())
}

#[test]
fn services_take_the_durations_of_the_control_sequence() {
    let testbed = simulate().unwrap();
    let expected = [
        "1s external model",
        "2s external model",
        "4s internal model",
        "5s internal model",
        "7s internal model",
    ];
    assert_eq!(testbed.trace(), expected);
    let said: Vec<_> =
        testbed.outputs(SAYS).iter().map(|(time, text)| format!("{time} {text}")).collect();
    assert_eq!(said, ["2s wait 2s more", "4s done", "5s done", "7s closed"]);
}
