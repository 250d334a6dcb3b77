//! Scenarios that can never do their work, or never end.

use super::case;
use crate::enterprises::plant;
use crate::support::Sandbox;
use crate::{ONE_TASK, hosts};

/// `check` warns with this text, and not at all once the `remedy` is set.
#[track_caller]
fn assert_warns(sandbox: &Sandbox, warning: &str, remedy: &str) {
    sandbox.start("check scenario.toml").wait().expect(0, &["warning", warning]);
    let mended =
        sandbox.start(&format!("check scenario.toml --set {remedy}")).wait().expect(0, &[]);
    assert_eq!(mended.stderr, "", "{remedy}");
}

#[test]
fn a_job_that_needs_more_means_than_there_ever_are_is_named() {
    let (sandbox, warning) =
        (case("job-needs-more-than-exists"), "needs 3 of `press`, and there are never more than 2");
    sandbox.start_run("").0.wait().expect(0, &["scenario.toml:5", warning]);
    for change in ["press.count=3", "press.count+=1"] {
        assert_warns(
            &sandbox,
            warning,
            &format!(r#"hosts.plant.changes=[{{at="1h",then="{change}"}}]"#),
        );
    }
}

#[test]
fn so_is_any_other_job_that_can_never_start() {
    for (keys, warning, remedy) in [
        (
            "parameters.n = 2\nmeans.m.count = \"n\"\noperations.o.means.m = \"n + 1\"",
            "needs 3 of `m`",
            "operations.o.means.m=n",
        ),
        (
            "resources.r.level = 2\noperations.o.inputs.r = 3",
            "takes 3 of `r`",
            "sources.s.outputs.r=1",
        ),
        (
            "resources.r.max = 2\nsources.s.outputs.r = 1\noperations.o.inputs.r = 3",
            "takes 3 of `r`",
            "resources.r.max=3",
        ),
        (
            "resources.r.max = 2\noperations.o.outputs.r = 3",
            "never has room for more than 2",
            "resources.r.max=3",
        ),
        (
            r#"resources = { r = {}, q = {} }
            operations.o.inputs.r = 1
            operations.o.outputs.q = 1
            operations.p = { times = 1, inputs.q = 1, outputs.r = 1 }"#,
            "takes 1 of `r`",
            "resources.q.level=1",
        ),
        ("operations.o.cost = 1e-7", "this counts as 0", "operations.o.cost=1e-6"),
        ("operations.o.at_once = 0", "this is always 0", "operations.o.at_once=1"),
    ] {
        let sandbox = plant(&format!("operations.o.times = 1\n{keys}"));
        assert_warns(&sandbox, warning, &format!("hosts.plant.{remedy}"));
    }
}

#[test]
fn what_starts_after_the_end_is_named() {
    let market = ONE_TASK.replace("tasks = 1", "tasks = 1\nstart = \"2h\"");
    for hosts in [
        r#"hosts.a = { kind = "source", tokens = 1, start = "uniform(1h, 2h)" }"#,
        r#"hosts.a = { kind = "enterprise", sources.s.start = "2h" }"#,
        r#"hosts.a = { kind = "enterprise", parameters.p = 1, changes = [{ at = "2h", then = "p = 2" }] }"#,
        r#"network.latency = "1s"
        hosts.d.kind = "directory"
        hosts.a = { kind = "supplier", generate = { items = 1, price = 1 }, opens = "2h" }"#,
        &market,
    ] {
        assert_warns(
            &Sandbox::new(&format!("until = \"1h\"\n{hosts}")),
            "the run ends at 3600s",
            "until=3h",
        );
    }
}

#[test]
fn a_transition_that_never_gets_its_tokens_is_named() {
    let sandbox = Sandbox::new(
        r#"[hosts.net]
        kind = "petri-net"
        places = { raw = 1, done = 0, packed = 0 }
        transitions.make = { from.raw = 2, to.done = 1 }
        transitions.pack = { from.done = 1, to.packed = 1 }"#,
    );
    assert_warns(&sandbox, "it takes 2 from `raw`, which has 1", "hosts.net.places.raw=2");
}

#[test]
fn a_customer_that_gives_up_before_any_answer_can_come_is_named() {
    for settings in ["home.deadline=20ms", "home.strategy=remote home.timeout=40ms"] {
        let check = |more: &str| {
            Sandbox::new(ONE_TASK)
                .start(&format!("check scenario.toml{} {more}", hosts(settings)))
                .wait()
        };
        check("").expect(0, &["warning", "every task would fail"]);
        assert_eq!(check("--set network.latency=1ms").stderr, "");
    }
}

#[test]
fn a_cycle_within_one_model_is_named_if_nothing_ends_the_run() {
    let blinker = r#"kind = "automaton"
        initial = "a"
        states = { a = { after = "1s", next = "b" }, b = { after = "1s", next = "a" } }"#;
    let net = r#"kind = "petri-net"
        places = { a = 1, b = 0 }
        transitions = { x = { from.a = 1, to.b = 1, delay = "1s" }, y = { from.b = 1, to.a = 1 } }"#;
    let rework = r#"kind = "enterprise"
        sources.s.to = "x"
        operations = { x = { duration = "1s", to = "y" }, y.to = "x" }"#;
    let restless = "kind = \"enterprise\"\noperations.x = { when = true, duration = \"1s\" }";
    let unstoppable =
        "kind = \"enterprise\"\nparameters.n = 1\nstop = \"n > 1\"\nsources.s.interval = \"1s\"";
    for (keys, warning) in [
        (blinker, "comes back to this state for ever"),
        (net, "a cycle that tokens never leave"),
        (rework, "orders go round for ever"),
        (restless, "starts again and again"),
        (unstoppable, "nothing can make this true"),
    ] {
        let sandbox = Sandbox::new(&format!("[hosts.a]\n{keys}"));
        sandbox.start_run("").0.wait_until_it_says(warning);
        assert_eq!(
            sandbox.start("check scenario.toml --set until=9s").wait().expect(0, &[]).stderr,
            ""
        );
    }
    let exit = r#"hosts.a.transitions.z={from.b=1}"#;
    let sandbox = Sandbox::new(&format!("[hosts.a]\n{net}"));
    assert_eq!(sandbox.start(&format!("check scenario.toml --set {exit}")).wait().stderr, "");
}

#[test]
fn a_loop_through_several_hosts_shows_in_the_trial_of_check() {
    let sandbox = Sandbox::new(
        r#"couplings = ["door.out -> a.in", "a.out -> b.in", "b.out -> a.in"]
        network.latency = "1s"
        hosts = { door = { kind = "source", tokens = 1 }, a.kind = "server", b.kind = "server" }"#,
    );
    assert_warns(&sandbox, "the run may never end", "until=1h");
    // A long run that is sure to end is no cause for alarm.
    let long = r#"check scenario.toml --set couplings=["door.out->a.in"] --set hosts.door.tokens=100000000 --set hosts.door.interval=1s"#;
    assert_eq!(sandbox.start(long).wait().expect(0, &[]).stderr, "");
}
