//! dynNDEVS: a child changes the structure of its parent. B adds C, couples C to B, and removes A.

use itinera::{
    Atomic, Context, Coupled, Duration, Input, Inputs, ModelError, Output, Outputs, Ports,
    Registry, Testbed,
};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
struct Clock {
    period: Duration,
}

impl Clock {
    const TICK: Output<()> = Output::new("tick");
}

impl Atomic for Clock {
    const KIND: &str = "clock";

    fn ports(&self, ports: &mut Ports) {
        ports.output(Self::TICK);
    }

    fn time_advance(&self) -> Option<Duration> {
        Some(self.period)
    }

    fn output(&self, outputs: &mut Outputs) {
        outputs.emit(Self::TICK, &());
    }
}

/// Finds its first clock too fast, and gets another.
#[derive(Serialize, Deserialize)]
struct Listener;

impl Listener {
    const TICK: Input<()> = Input::new("tick");
}

impl Atomic for Listener {
    const KIND: &str = "listener";

    fn ports(&self, ports: &mut Ports) {
        ports.input(Self::TICK);
    }

    fn time_advance(&self) -> Option<Duration> {
        None
    }

    fn external(&mut self, _elapsed: Duration, _: &Inputs, ctx: &mut Context) {
        if let Some(a) = ctx.sibling("a") {
            let c = ctx.add("c", Clock { period: Duration::from_secs(3) });
            ctx.couple(c.output(Clock::TICK), Self::TICK);
            ctx.remove(a);
        }
    }
}

fn simulate() -> Result<Testbed, ModelError> {
    let mut network = Coupled::new();
    let a = network.add("a", Clock { period: Duration::from_secs(2) });
    let b = network.add("b", Listener);
    network.couple(a.output(Clock::TICK), b.input(Listener::TICK));

    let mut testbed =
        Testbed::new(&Registry::new().atomic::<Clock>().atomic::<Listener>(), network)?;
    testbed.run_until(Duration::from_secs(7))?;
    Ok(testbed)
}

pub(crate) fn main() -> Result<(), ModelError> {
    println!("{}", simulate()?.trace().join("\n"));
    Ok(())
}

#[test]
fn b_adds_c_couples_c_to_b_and_removes_a() {
    // Within a step, models take their turns in the order that they came.
    let expected = [
        "2s internal a",
        "2s external b",
        "2s add c",
        "2s couple c.tick b.tick",
        "2s remove a",
        "5s external b",
        "5s internal c",
    ];
    assert_eq!(simulate().unwrap().trace(), expected);
}
