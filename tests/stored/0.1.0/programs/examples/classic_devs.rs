//! Classic DEVS: of two models that are imminent together, `select` picks the one that fires.

use itinera::{
    Atomic, Context, Coupled, Duration, Input, Inputs, ModelError, Output, Outputs, Ports,
    Registry, Testbed,
};
use serde::{Deserialize, Serialize};

const BUZZ: Output<()> = Output::new("buzz");
const LOCK: Input<()> = Input::new("lock");

/// Presses the buzzer after a second, unless someone else has.
#[derive(Serialize, Deserialize)]
struct Contestant {
    is_ready: bool,
}

impl Atomic for Contestant {
    const KIND: &str = "contestant";

    fn ports(&self, ports: &mut Ports) {
        ports.input(LOCK).output(BUZZ);
    }

    fn time_advance(&self) -> Option<Duration> {
        self.is_ready.then_some(Duration::from_secs(1))
    }

    fn output(&self, outputs: &mut Outputs) {
        outputs.emit(BUZZ, &());
    }

    fn internal(&mut self, _: &mut Context) {
        self.is_ready = false;
    }

    fn external(&mut self, _elapsed: Duration, _: &Inputs, _: &mut Context) {
        self.is_ready = false;
    }
}

fn simulate() -> Result<Testbed, ModelError> {
    let mut quiz = Coupled::new().classic();
    let [left, right] = ["left", "right"].map(|name| quiz.add(name, Contestant { is_ready: true }));
    quiz.couple(left.output(BUZZ), right.input(LOCK));
    quiz.couple(right.output(BUZZ), left.input(LOCK));
    quiz.select([right, left]);

    let mut testbed = Testbed::new(&Registry::new().atomic::<Contestant>(), quiz)?;
    testbed.run_until(Duration::from_secs(10))?;
    Ok(testbed)
}

pub(crate) fn main() -> Result<(), ModelError> {
    println!("{}", simulate()?.trace().join("\n"));
    Ok(())
}

#[test]
fn the_selected_contestant_locks_the_other_out() {
    assert_eq!(simulate().unwrap().trace(), ["1s internal right", "1s external left"]);
}
