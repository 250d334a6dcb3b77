//! Parallel DEVS: two atomic models, and a coupling that translates its values.

use itinera::{
    Atomic, Context, Coupled, Duration, Input, Inputs, ModelError, Output, Outputs, Ports,
    Registry, Testbed, Translation,
};
use serde::{Deserialize, Serialize};

const LAP: Output<u32> = Output::new("lap");
const DISTANCE: Input<f64> = Input::new("distance");

/// Runs 500 metres every two seconds.
#[derive(Serialize, Deserialize)]
struct Runner {
    laps_left: u32,
}

impl Atomic for Runner {
    const KIND: &str = "runner";

    fn ports(&self, ports: &mut Ports) {
        ports.output(LAP);
    }

    fn time_advance(&self) -> Option<Duration> {
        (self.laps_left > 0).then_some(Duration::from_secs(2))
    }

    fn output(&self, outputs: &mut Outputs) {
        outputs.emit(LAP, &500);
    }

    fn internal(&mut self, _: &mut Context) {
        self.laps_left -= 1;
    }
}

/// Adds up distances, and stays lit for two seconds after each.
#[derive(Default, Serialize, Deserialize)]
struct Display {
    kilometres: f64,
    is_lit: bool,
}

impl Atomic for Display {
    const KIND: &str = "display";

    fn ports(&self, ports: &mut Ports) {
        ports.input(DISTANCE);
    }

    fn time_advance(&self) -> Option<Duration> {
        self.is_lit.then_some(Duration::from_secs(2))
    }

    fn internal(&mut self, _: &mut Context) {
        self.is_lit = false;
    }

    fn external(&mut self, _elapsed: Duration, inputs: &Inputs, _: &mut Context) {
        self.kilometres += inputs.on(DISTANCE).sum::<f64>();
        self.is_lit = true;
    }
}

#[derive(Serialize, Deserialize)]
struct ToKilometres;

impl Translation for ToKilometres {
    const KIND: &str = "to-kilometres";
    type From = u32;
    type To = f64;

    fn translate(&self, metres: u32) -> Option<f64> {
        Some(f64::from(metres) / 1000.0)
    }
}

fn simulate() -> Result<Testbed, ModelError> {
    let mut track = Coupled::new();
    let runner = track.add("runner", Runner { laps_left: 2 });
    let display = track.add("display", Display::default());
    track.couple(runner.output(LAP).through(ToKilometres), display.input(DISTANCE));

    let registry =
        Registry::new().atomic::<Runner>().atomic::<Display>().translation::<ToKilometres>();
    let mut testbed = Testbed::new(&registry, track)?;
    testbed.run_until(Duration::from_secs(10))?;
    Ok(testbed)
}

pub(crate) fn main() -> Result<(), ModelError> {
    println!("{}", simulate()?.trace().join("\n"));
    Ok(())
}

#[test]
fn the_second_lap_comes_just_as_the_display_goes_dark() {
    let testbed = simulate().unwrap();
    let expected = [
        "2s internal runner",
        "2s external display",
        "4s internal runner",
        "4s confluent display",
        "6s internal display",
    ];
    assert_eq!(testbed.trace(), expected);
    assert_eq!(testbed.state::<Display>("display").unwrap().kilometres, 1.0);
}
