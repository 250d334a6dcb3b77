//! dynNDEVS: a coupled model's network transition looks at its children's states after each step.

use itinera::{
    Address, Aggregate, Atomic, Context, Coupled, Duration, ModelError, NoTimer, Registry, Testbed,
};
use serde::{Deserialize, Serialize};

/// Cuts once a second, and knows nothing of being replaced.
#[derive(Serialize, Deserialize)]
struct Blade {
    cuts: u32,
}

impl Atomic for Blade {
    const KIND: &str = "blade";

    fn time_advance(&self) -> Option<Duration> {
        Some(Duration::from_secs(1))
    }

    fn internal(&mut self, _: &mut Context) {
        self.cuts += 1;
    }
}

#[derive(Serialize, Deserialize)]
struct Saw;

impl Aggregate for Saw {
    const KIND: &str = "saw";
    type Timer = NoTimer;

    fn supervise(&mut self, changed: &[Address], ctx: &mut Context) {
        for &child in changed {
            if ctx.state::<Blade>(child).is_some_and(|blade| blade.cuts == 2) {
                ctx.remove(child);
                ctx.add_to(ctx.address(), "blade", Blade { cuts: 0 });
            }
        }
    }
}

fn simulate() -> Result<Testbed, ModelError> {
    let mut saw = Coupled::supervised_by(Saw);
    saw.add("blade", Blade { cuts: 0 });

    let mut testbed = Testbed::new(&Registry::new().aggregate::<Saw>().atomic::<Blade>(), saw)?;
    testbed.run_until(Duration::from_secs(4))?;
    Ok(testbed)
}

pub(crate) fn main() -> Result<(), ModelError> {
    println!("{}", simulate()?.trace().join("\n"));
    Ok(())
}

#[test]
fn the_blade_is_changed_in_the_step_that_wears_it_out() {
    let testbed = simulate().unwrap();
    assert_eq!(
        testbed.trace(),
        [
            "1s internal blade",
            "2s internal blade",
            "2s add blade",
            "2s remove blade",
            "3s internal blade"
        ]
    );
    assert_eq!(testbed.state::<Blade>("blade").unwrap().cuts, 1);
}
