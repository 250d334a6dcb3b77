//! MDEVS: a change input moves the structural state, which decides what is active.

use itinera::{
    Active, Aggregate, Context, Coupled, Duration, Input, Message, Modal, ModelError, Output,
    Ports, Registry, Testbed,
};
use serde::{Deserialize, Serialize};

const BELL: Input<()> = Input::new("bell");
const MADE: Output<u32> = Output::new("made");

#[derive(Serialize, Deserialize)]
struct Crew {
    pace: Duration,
    made: u32,
}

impl Aggregate for Crew {
    const KIND: &str = "crew";
    type Timer = ();

    fn ports(&self, ports: &mut Ports) {
        ports.output(MADE);
    }

    fn start(&mut self, ctx: &mut Context<()>) {
        ctx.schedule((), self.pace);
    }

    fn on_timer(&mut self, (): (), ctx: &mut Context<()>) {
        self.made += 1;
        ctx.emit(MADE, &self.made);
        ctx.schedule((), self.pace);
    }
}

#[derive(Serialize, Deserialize)]
struct Shift {
    is_night: bool,
}

impl Modal for Shift {
    const KIND: &str = "shift";

    fn ports(&self, ports: &mut Ports) {
        ports.input(BELL).output(MADE);
    }

    fn on_change(&mut self, _: Message, _: &mut Context) {
        self.is_night = !self.is_night;
    }

    fn structure(&self, active: &mut Active) {
        let crew = active.child(if self.is_night { "night" } else { "day" });
        active.couple(crew.output(MADE), MADE);
    }
}

fn simulate() -> Result<Testbed, ModelError> {
    let mut factory = Coupled::led_by(Shift { is_night: false });
    factory.add("day", Crew { pace: Duration::from_secs(3), made: 0 });
    factory.add("night", Crew { pace: Duration::from_secs(2), made: 0 });

    let mut testbed = Testbed::new(&Registry::new().modal::<Shift>().aggregate::<Crew>(), factory)?;
    testbed.send(Duration::from_secs(4), BELL, &()).send(Duration::from_secs(7), BELL, &());
    testbed.run_until(Duration::from_secs(10))?;
    Ok(testbed)
}

pub(crate) fn main() -> Result<(), ModelError> {
    println!("{}", simulate()?.trace().join("\n"));
    Ok(())
}

#[test]
fn the_day_crew_goes_on_where_it_stopped() {
    let testbed = simulate().unwrap();
    let expected = [
        "0s deactivate night",
        "0s couple day.made model.made",
        "3s internal day",
        "4s external model",
        "4s deactivate day",
        "4s activate night",
        "4s couple night.made model.made",
        "4s uncouple day.made model.made",
        "6s internal night",
        "7s external model",
        "7s activate day",
        "7s deactivate night",
        "7s couple day.made model.made",
        "7s uncouple night.made model.made",
        "9s internal day",
    ];
    assert_eq!(testbed.trace(), expected);
    assert_eq!(
        testbed.outputs(MADE),
        [(3, 1), (6, 1), (9, 2)].map(|(second, count)| (Duration::from_secs(second), count))
    );
}
