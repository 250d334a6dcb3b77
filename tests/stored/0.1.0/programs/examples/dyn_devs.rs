//! dynDEVS: a model replaces itself by another with the same ports, and hands its state over.

use itinera::{
    Aggregate, Context, Duration, Input, Message, ModelError, NoTimer, Output, Ports, Registry,
    Testbed,
};
use serde::{Deserialize, Serialize};

const ORDER: Input<()> = Input::new("order");
const WORK: Output<String> = Output::new("work");

#[derive(Serialize, Deserialize)]
struct Apprentice {
    pieces: u32,
}

impl Aggregate for Apprentice {
    const KIND: &str = "apprentice";
    type Timer = NoTimer;

    fn ports(&self, ports: &mut Ports) {
        ports.input(ORDER).output(WORK);
    }

    fn on_message(&mut self, _: Message, ctx: &mut Context) {
        self.pieces += 1;
        ctx.emit(WORK, &format!("rough piece {}", self.pieces));
        if self.pieces == 2 {
            ctx.replace(Master { next_piece: self.pieces + 1 });
        }
    }
}

#[derive(Serialize, Deserialize)]
struct Master {
    next_piece: u32,
}

impl Aggregate for Master {
    const KIND: &str = "master";
    type Timer = NoTimer;

    fn ports(&self, ports: &mut Ports) {
        ports.input(ORDER).output(WORK);
    }

    fn on_message(&mut self, _: Message, ctx: &mut Context) {
        ctx.emit(WORK, &format!("fine piece {}", self.next_piece));
        self.next_piece += 1;
    }
}

fn simulate() -> Result<Testbed, ModelError> {
    let registry = Registry::new().aggregate::<Apprentice>().aggregate::<Master>();
    let mut testbed = Testbed::new(&registry, Apprentice { pieces: 0 })?;
    for second in 1..=3 {
        testbed.send(Duration::from_secs(second), ORDER, &());
    }
    testbed.run_until(Duration::from_secs(10))?;
    Ok(testbed)
}

pub(crate) fn main() -> Result<(), ModelError> {
    println!("{}", simulate()?.trace().join("\n"));
    Ok(())
}

#[test]
fn the_master_takes_over_the_count_and_the_couplings() {
    let testbed = simulate().unwrap();
    assert_eq!(
        testbed.trace(),
        ["1s external model", "2s external model", "2s replace model", "3s external model"]
    );
    let work: Vec<_> = testbed.outputs(WORK).into_iter().map(|(_, work)| work).collect();
    assert_eq!(work, ["rough piece 1", "rough piece 2", "fine piece 3"]);
}
