use itinera::{Aggregate, Arrival, Context, Duration, HostId, Time};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
struct Tourist {
    /// The towns still to see, the next one last.
    route: Vec<HostId>,
    stay: Duration,
}

impl Aggregate for Tourist {
    const KIND: &str = "tourist";
    type Timer = ();

    fn start(&mut self, ctx: &mut Context<()>) {
        ctx.schedule((), self.stay);
    }

    fn on_timer(&mut self, _: (), ctx: &mut Context<()>) {
        match self.route.pop() {
            Some(town) => ctx.migrate(town),
            None => ctx.retire(),
        }
    }

    fn on_arrival(&mut self, _: Arrival, ctx: &mut Context<()>) {
        let postcard = Postcard { time_ns: ctx.now(), town: ctx.hosts().name(ctx.host()) };
        ctx.results().row("postcards", &postcard);
        ctx.results().count("tourists.visits", 1);
        ctx.schedule((), self.stay);
    }
}
#[derive(Serialize)]
struct Postcard<'a> {
    time_ns: Time,
    town: &'a str,
}
use itinera::{Blueprint, Coupled, Model, ScenarioError, Setup};

#[derive(Deserialize)]
struct Town {
    /// If there is one, a tourist sets out from here.
    route: Option<Vec<String>>,
    #[serde(default)]
    stay: Duration,
}

impl Blueprint for Town {
    const KIND: &str = "town";

    fn build(&self, setup: &Setup) -> Result<Model, ScenarioError> {
        let mut town = Coupled::new();
        if let Some(names) = &self.route {
            let route = names.iter().rev().map(|name| setup.find_host(&["route"], name));
            town.add("tourist", Tourist { route: route.collect::<Result<_, _>>()?, stay: self.stay });
        }
        Ok(Model::new(town))
    }
}
fn registry() -> itinera::Registry {
    itinera::library().aggregate::<Tourist>().blueprint::<Town>()
}

pub(crate) fn main() -> std::process::ExitCode {
    itinera::main(registry())
}
#[test]
fn a_tourist_leaves_after_its_stay() {
    let tourist = |hosts: &itinera::Hosts| Tourist {
        route: vec![hosts.find("rome").unwrap()],
        stay: Duration::from_secs(5),
    };
    let mut testbed = itinera::Testbed::with_hosts(&registry(), &["rome"], tourist).unwrap();
    testbed.run_until(Duration::from_secs(60)).unwrap();
    assert_eq!(testbed.rows("postcards"), ["5000000000,rome"]);
}
