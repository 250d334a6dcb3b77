//! dynPLA: an aggregate holds others, changes its own ports and channels, and transports a child
//! sideways, up and down.

use itinera::{
    Address, Admission, Aggregate, Arrival, Context, Coupled, Duration, Input, ModelError, NoTimer,
    Output, Ports, Registry, Testbed, Visitor,
};
use serde::{Deserialize, Serialize};

const BEEP: Output<()> = Output::new("beep");
const SCANNER: Input<()> = Input::new("scanner");

/// Beeps wherever it is put down.
#[derive(Serialize, Deserialize)]
struct Parcel;

impl Aggregate for Parcel {
    const KIND: &str = "parcel";
    type Timer = NoTimer;

    fn ports(&self, ports: &mut Ports) {
        ports.output(BEEP);
    }

    fn on_arrival(&mut self, _: Arrival, ctx: &mut Context) {
        ctx.emit(BEEP, &());
    }
}

#[derive(Serialize, Deserialize)]
enum Move {
    Sideways,
    Up,
    Down,
}

#[derive(Default, Serialize, Deserialize)]
struct Depot {
    parcel: Option<Address>,
}

impl Aggregate for Depot {
    const KIND: &str = "depot";
    type Timer = Move;

    fn start(&mut self, ctx: &mut Context<Move>) {
        self.parcel = ctx.child("shelf").and_then(|shelf| ctx.find_in(shelf, "parcel"));
        for (second, event) in (1..).zip([Move::Sideways, Move::Up, Move::Down]) {
            ctx.set_timer(event, Duration::from_secs(second));
        }
    }

    fn on_timer(&mut self, event: Move, ctx: &mut Context<Move>) {
        let place = match event {
            Move::Sideways => ctx.child("van"),
            Move::Up => Some(ctx.address()),
            Move::Down => {
                ctx.remove_input(SCANNER);
                ctx.child("shelf")
            }
        };
        if let Some((parcel, place)) = self.parcel.zip(place) {
            ctx.transport(parcel, place);
        }
    }

    fn dock(&mut self, visitor: &Visitor, ctx: &mut Context<Move>) -> Admission {
        ctx.add_input(SCANNER);
        ctx.couple(visitor.address.output(BEEP), SCANNER);
        Admission::Accept
    }
}

fn simulate() -> Result<Testbed, ModelError> {
    let mut shelf = Coupled::new();
    shelf.add("parcel", Parcel);
    let mut depot = Coupled::led_by(Depot::default());
    depot.add("shelf", shelf);
    depot.add("van", Coupled::new());

    let mut testbed =
        Testbed::new(&Registry::new().aggregate::<Depot>().aggregate::<Parcel>(), depot)?;
    testbed.run_until(Duration::from_secs(10))?;
    Ok(testbed)
}

pub(crate) fn main() -> Result<(), ModelError> {
    println!("{}", simulate()?.trace().join("\n"));
    Ok(())
}

#[test]
fn the_parcel_is_heard_only_while_it_is_in_the_depot_itself() {
    let expected = [
        "1s internal model",
        "1s transport van/parcel shelf",
        "1s external van/parcel",
        "2s internal model",
        "2s transport parcel van",
        "2s add-port model scanner",
        "2s couple parcel.beep model.scanner",
        "2s external parcel",
        "2s external model",
        "3s internal model",
        "3s remove-port model scanner",
        "3s transport shelf/parcel model",
        "3s external shelf/parcel",
    ];
    assert_eq!(simulate().unwrap().trace(), expected);
}
