//! Component chains and Petri nets.

use super::{assert_refused, curve, series};
use crate::assert_binomial;
use crate::support::Sandbox;

#[test]
fn the_two_traffic_lights_give_the_same_trace() {
    let results = Sandbox::new(include_str!("../../../scenarios/traffic-light.toml")).run("");
    let cycle = |minute: u32| {
        [(0, "green"), (30, "yellow"), (35, "red")]
            .map(|it| (f64::from(60 * minute + it.0), it.1.to_owned()))
    };
    let expected: Vec<_> = (0..10).flat_map(cycle).collect();
    assert_eq!(
        [series(&results, "chain/switch", "colour"), series(&results, "net", "colour")],
        [expected.clone(), expected]
    );
    assert_eq!(results.metric("net.green.mean_firing"), 0.5);
}

#[test]
fn a_message_goes_to_all_the_others_on_its_net_but_not_back() {
    let results = Sandbox::new(
        r#"
        [hosts.bus]
        kind = "coupled"
        nets.wire = ["a.pin", "b.pin", "c.pin"]
        models.a = { kind = "component", inputs = ["pin"], memory.sum = 0, on = { start.emit.pin = 1, any.then = "sum += pin" } }
        models.b = { kind = "component", inputs = ["pin"], memory.sum = 0, on = { start.emit.pin = 10, any.then = "sum += pin" } }
        models.c = { kind = "component", inputs = ["pin"], memory.sum = 0, on = { any.then = "sum += pin", stop.then = "sum *= 2" } }
        "#,
    )
    .run("");
    assert_eq!(
        ["a", "b", "c"].map(|name| results.metric(&format!("bus.{name}.sum"))),
        [10.0, 1.0, 22.0]
    );
}

#[test]
fn a_component_fires_on_all_with_the_oldest_of_each_input_and_on_any_with_the_latest() {
    let results = Sandbox::new(
        r#"
        [hosts.m]
        kind = "coupled"
        couplings = ["fast.out -> pair.a", "slow.out -> pair.b", "pair.out -> end.in"]
        models.fast = { kind = "source", tokens = 3, interval = "1s", value = "now / 1s" }
        models.slow = { kind = "source", tokens = 2, start = "5s", interval = "5s", value = "now / 1s * 10" }
        models.end.kind = "sink"
        [hosts.m.models.pair]
        kind = "component"
        inputs = ["a", "b"]
        on.any.record.any = "a + b"
        on.all = { record.all = "a + b", emit.out = { if = "a > 0" }, delay = "2s" }
        "#,
    )
    .run("");
    assert_eq!(curve(&results, "m/pair", "all"), [(5.0, 50.0), (10.0, 101.0)]);
    assert_eq!(curve(&results, "m/pair", "any"), [(5.0, 52.0), (10.0, 102.0)]);
    // Only the second pair is emitted, at 12 s, and its older token was made at 1.
    assert_eq!((results.metric("m.end.tokens"), results.metric("m.end.mean_time_s")), (1.0, 11.0));
}

#[test]
fn a_petri_net_of_a_bounded_queue_has_the_measures_of_m_m_1_k() {
    let results = Sandbox::new(
        r#"
        until = "200000s"
        [hosts.n]
        kind = "petri-net"
        places = { door = 0, waiting = 0 }
        transitions.arrive = { to.door = 1, delay = "exp(2s)" }
        transitions.enter = { from.door = 1, to.waiting = 1, when = "waiting + serve < 3", priority = 0 }
        transitions.leave = { from.door = 1 }
        transitions.serve = { from.waiting = 1, delay = "exp(1s)", at_once = 1 }
        "#,
    )
    .run("");
    // With a load of a half, 0 to 3 are there in the proportions 8 : 4 : 2 : 1.
    let measures = [
        ("serve.mean_firing", 7.0 / 15.0),
        ("waiting.mean_tokens", 4.0 / 15.0),
        ("leave.firings", 100_000.0 / 15.0),
    ];
    for (name, theory) in measures {
        assert!((results.metric(&format!("n.{name}")) / theory - 1.0).abs() < 0.04, "{name}");
    }
}

#[test]
fn conflicts_go_by_weight_and_arcs_may_take_several_tokens_and_cross_ports() {
    let results = Sandbox::new(
        r#"
        [hosts.m]
        kind = "coupled"
        couplings = ["parts.out -> net.parts", "net.rare -> end.in"]
        models.parts = { kind = "source", tokens = 20001, interval = "1s" }
        models.end.kind = "sink"
        [hosts.m.models.net]
        kind = "petri-net"
        places.parts = 0
        inputs = ["parts"]
        outputs = ["rare"]
        transitions = { rare.from.parts = 2, usual = { from.parts = 2, weight = 3 } }
        "#,
    )
    .run("");
    assert_eq!(results.metric("m.end.tokens") + results.metric("m.net.usual.firings"), 10_000.0);
    assert_binomial(results.metric("m.end.tokens") as usize, 10_000, 0.25);
}

#[test]
fn a_mistake_names_its_line() {
    let chain = "kind = \"coupled\"\nmodels = { a.kind = \"sink\", b.kind = \"sink\" }\nnets.n = ";
    assert_refused(
        2,
        &[
            (&format!("{chain}[\"a.in\", \"b.inn\"]"), "did you mean `in`?"),
            (&format!("{chain}[\"a.in\", \"b.in\"]"), "nothing can pass here"),
            ("kind = \"component\"\non.any.emit.x = 1", "this never fires"),
            ("kind = \"component\"\ninputs = [\"x\"]\non.any.then = \"x = 1\"", "cannot be set"),
            (
                "kind = \"petri-net\"\nplaces.free = 1\ntransitions.t.from.fre = 1",
                "did you mean `free`?",
            ),
        ],
    );
    assert_refused(
        1,
        &[
            (
                "kind = \"petri-net\"\nplaces.p = 1\ntransitions.t = { from.p = 1, to.p = 1 }",
                "fires for ever",
            ),
            (
                "kind = \"component\"\nmemory.n = 0\non.stop.then = \"n = 1 / n\"",
                "a division by zero",
            ),
        ],
    );
}
