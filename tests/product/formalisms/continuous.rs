//! Stocks and flows.

use super::{assert_refused, curve};
use crate::support::Sandbox;

const ADOPTION: &str = include_str!("../../../scenarios/adoption.toml");

fn model(keys: &str) -> Sandbox {
    Sandbox::new(&format!("until = \"10s\"\n[hosts.m]\nkind = \"continuous\"\n{keys}"))
}

fn bass(time: f64) -> f64 {
    let decay = (-0.41 * time).exp();
    (1.0 - decay) / (1.0 + 0.38 / 0.03 * decay)
}

/// The greatest error of `x` shrinks with the order of each method, as its step or aperture halves.
#[track_caller]
fn assert_converges(keys: &str, exact: impl Fn(f64) -> f64) {
    let sandbox = model(keys);
    let methods = [
        ("euler", "step", ["20ms", "10ms", "5ms"], 2.0),
        ("rk4", "step", ["200ms", "100ms", "50ms"], 16.0),
        ("aperture", "aperture", ["0.002", "0.001", "0.0005"], 2.0),
    ];
    for (method, key, sizes, factor) in methods {
        let errors = sizes.map(|size| {
            let points = curve(
                &sandbox.run(&format!("--set hosts.m.method={method} --set hosts.m.{key}={size}")),
                "m",
                "x",
            );
            assert_eq!(points.len(), 201);
            points.iter().map(|(time, x)| (x - exact(*time)).abs()).fold(0.0, f64::max)
        });
        println!("{method}: {:?}", errors.map(|error| format!("{error:.2e}")));
        let is_of_its_order = |pair: &[f64]| (0.85..1.2).contains(&(pair[0] / pair[1] / factor));
        assert!(errors.windows(2).all(is_of_its_order) && errors[2] < 0.03, "{method}: {errors:?}");
    }
}

#[test]
fn decay_converges_on_the_exponential() {
    assert_converges(r#"stocks.x = { initial = 1, rate = "-x / 2s" }"#, |time| (-time / 2.0).exp());
}

#[test]
fn an_oscillator_converges_on_the_cosine() {
    let keys = r#"stocks.x = { initial = 1, rate = "v" }
        stocks.v = { initial = "0 / 1s", rate = "-x / (1s * 1s)" }"#;
    assert_converges(keys, f64::cos);
}

#[test]
fn bass_diffusion_converges_on_its_closed_form() {
    let keys = r#"stocks = { rest.initial = 1, x = {} }
        flows.won = { from = "rest", to = "x", rate = "(0.03 + 0.38 * x) * rest / 1s" }"#;
    assert_converges(keys, bass);
}

#[test]
fn a_rate_that_reads_the_time_is_followed_and_a_frequency_gives_the_step() {
    let sandbox = model(r#"stocks.x.rate = "2 * now / 1s / 1s""#);
    let results = sandbox.run("--set hosts.m.frequency=5");
    assert!((results.metric("m.x") - 100.0).abs() < 1e-9 && results.metric("m.steps") == 100.0);
    // Each tenth of a second keeps the rate of its start, which falls short by 0.1 on average.
    let by_aperture =
        sandbox.run("--set hosts.m.step=100ms --set hosts.m.aperture=1000").metric("m.x");
    assert!((by_aperture - 99.0).abs() < 1e-9, "{by_aperture}");
}

#[test]
fn a_threshold_is_found_within_its_step_and_its_event_changes_the_course() {
    let sandbox = model(
        r#"
        stocks.height = { initial = 20, rate = "speed" }
        stocks.speed = { initial = "0 / 1s", rate = "-10 / 1s / 1s" }
        events.bounce = { when = "height < 0", then = "speed *= -0.75", record.bounce = "speed" }
        "#,
    );
    // It falls for 2 s, and leaves at 15 and then 11.25 a second, so it flies for 3 and 2.25 s.
    for (pace, tolerance) in [("step=700ms", 1e-7), ("aperture=0.001", 0.01)] {
        let bounces =
            curve(&sandbox.run(&format!("--set until=8s --set hosts.m.{pace}")), "m", "bounce");
        let expected = [(2.0, 15.0), (5.0, 11.25), (7.25, 8.4375)];
        let is_near = |(a, b): (&(f64, f64), (f64, f64))| {
            (a.0 - b.0).abs() < tolerance && (a.1 - b.1).abs() < 10.0 * tolerance
        };
        assert!(bounces.len() == 3 && bounces.iter().zip(expected).all(is_near), "{bounces:?}");
    }
}

#[test]
fn a_rate_that_jumps_after_a_time_does_so_exactly_then() {
    let sandbox = model(
        r#"parameters.t = "5s"
        stocks.x.rate = "if after(t) { 1 / 1s } else { 0 / 1s }"
        step = "1s""#,
    );
    for (options, x) in
        [("t=5s", 5.0), ("t=5.5s", 4.5), ("t=5.5s --set hosts.m.aperture=0.01", 4.5)]
    {
        assert!(
            (sandbox.run(&format!("--set hosts.m.parameters.{options}")).metric("m.x") - x).abs()
                < 1e-7,
            "{options}"
        );
    }
}

#[test]
fn an_event_that_no_rate_depends_on_leaves_a_difference_equation_alone() {
    let results = model(
        r#"method = "euler"
        step = "1s"
        parameters.n = 0
        formulas.events = "n"
        stocks.x = { initial = 1, rate = "x / 1s" }
        events.count = { every = "500ms", then = "n += 1" }"#,
    )
    .run("");
    assert!((results.metric("m.x") - 1024.0).abs() < 1e-9);
    assert_eq!((results.metric("m.steps"), results.metric("m.events")), (10.0, 19.0));
}

#[test]
fn how_often_it_is_recorded_has_no_effect_on_the_solution() {
    let sandbox = model("step = \"1s\"\nstocks.x = { initial = 1, rate = \"sin(x) / 1s\" }");
    assert_eq!(
        sandbox.run("").metric("m.x"),
        sandbox.run("--set hosts.m.record_every=7ms").metric("m.x")
    );
}

#[test]
fn a_tank_is_coupled_to_an_automaton_and_to_a_rule_agent_on_other_hosts() {
    let sandbox = Sandbox::new(
        r#"
        until = "30s"
        couplings = ["tank.low -> plant.low", "plant.pour -> tank.pour", "tank.low -> lamp.flash"]
        network.latency = "1s"
        hosts.lamp = { kind = "automaton", initial = "off", states = { off.on.flash = "on", on = {} } }
        [hosts.tank]
        kind = "continuous"
        aperture = 4
        stocks.level = { initial = 10, rate = "-1 / 1s" }
        events.warn = { when = "level <= 3", emit.low = "level" }
        events.fill = { on = "pour", then = "level += value" }
        [hosts.plant]
        kind = "enterprise"
        inputs = ["low"]
        agents.keeper.rules.refill = { on = "low", then = [{ pay = 1 }, { emit = "pour", value = "13 - message.value" }] }
        "#,
    );
    // It is low at 7 s and gets 10 more at 9, and so again every 10 s.
    let results = sandbox
        .run_alike("", &["--nodes 3", "--nodes 2 --shuffle-placement 1 --checkpoint-every 0s"]);
    assert!(
        (results.metric("tank.level") - 10.0).abs() < 1e-6
            && results.metric("plant.total.cost") == 3.0
    );
    assert!((results.numbers("states", "time_ns")[0] - 8e9).abs() < 2.0);
}

#[test]
fn the_agents_of_adoption_agree_with_the_stocks_and_flows_and_those_with_the_formula() {
    let results = Sandbox::new(ADOPTION).run("--set hosts.town.people=10000");
    let (flows, year) = (curve(&results, "flows", "adopted"), 365.0 * 86_400.0);
    assert!(flows.iter().all(|(time, share)| (share - bass(time / year)).abs() < 1e-7));
    assert!(
        (results.metric("flows.years_to_half") - (2.0 + 0.38 / 0.03_f64).ln() / 0.41).abs() < 1e-6
    );
    let towns = [0, 1, 2].map(|town| curve(&results, &format!("town-{town}"), "adopted"));
    let gap = |point: usize| {
        (towns.iter().map(|town| town[point].1).sum::<f64>() / 3.0 - flows[point].1).abs()
    };
    let widest = (0..flows.len()).map(gap).fold(0.0, f64::max);
    println!("the widest gap is {widest}");
    // Chance in the early years shifts the whole curve, by about 1 / sqrt(30,000) at its steepest.
    assert!(widest < 0.02, "{widest}");
}

#[test]
fn a_mistake_names_its_line() {
    let with = |keys: &str| format!("kind = \"continuous\"\n{keys}");
    assert_refused(
        2,
        &[
            (&with("stocks.x = {}"), "give a `step`, a `frequency` or an `aperture`"),
            (&with("step = \"1s\"\nstocks.x.rate = \"-x\""), "must be a rate, but it is a number"),
            (&with("step = \"1s\"\nstocks.x.rate = \"exp(x) / 1s\""), "`pow(E, x)`"),
            (
                &with("step = \"1s\"\nstocks.tank = {}\nflows.f = { to = \"tnak\", rate = 0 }"),
                "did you mean `tank`?",
            ),
            (&with("aperture = 1\nstocks.x.rate = \"now / 1s / 1s\""), "also give a `step`"),
            (&with("formulas = { a = \"b\", b = \"a\" }"), "`a` -> `b` -> `a`"),
        ],
    );
    // Its bounces take 2 + 2 + 1 + ... = 6 s in all.
    let ball = r#"step = "10ms"
        stocks = { h = { initial = 20, rate = "v" }, v = { initial = "0 / 1s", rate = "-10 / 1s / 1s" } }
        events.bounce = { when = "h < 0", then = "v *= -0.5" }"#;
    let flips = "step = \"1s\"\nparameters.up = 1\nstocks.x.rate = \"up / 1s\"\n\
                 events = { a = { when = \"x > 1\", then = \"up = -1\" }, b = { when = \"x <= 1\", then = \"up = 1\" } }";
    assert_refused(
        1,
        &[
            (&with(flips), "fires for ever"),
            (&with(ball), "fires for ever"),
            (
                &with("aperture = 1e-3\nstocks.x = { initial = 1e14, rate = \"1 / 1s\" }"),
                "too large for its aperture",
            ),
            (
                &with("step = \"100ms\"\nstocks.x = { initial = 1, rate = \"x * x / 1s\" }"),
                "too large",
            ),
            (
                &with("aperture = 1\nstocks.x = { initial = 1, rate = \"x * x / 1s\" }"),
                "less than a nanosecond",
            ),
        ],
    );
}
