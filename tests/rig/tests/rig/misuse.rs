//! A model that fails or breaks a rule stops the run with its name and the time.

use std::time::Instant;

use crate::script::*;
use crate::support::{EXIT_TIME, is_alive};

fn assert_fails(hosts: impl IntoIterator<Item = Part>, options: &str, cause: &[&str]) {
    let sandbox = stage(hosts);
    for way in ["", "--nodes 2"] {
        let (run, results) = sandbox.start_run(&format!("{options} {way}"));
        run.wait().expect(1, cause);
        results.expect("failed", cause);
    }
}

#[test]
fn each_misuse_names_the_model_the_time_and_the_cause() {
    let wait = |seconds: &str| WaitSeconds(seconds.into());
    let remove_then = |act| vec![Add("z".into(), actor([])), Remove(To::Newest), after(0, [act])];
    for (acts, cause) in [
        (vec![Panic], "it panicked: the script says so (tests/rig/src/actor.rs:"),
        (vec![wait("NaN")], "a delay must be zero or more, but it is NaN"),
        (vec![wait("-1")], "a delay must be zero or more, but it is -1"),
        (vec![wait("1e11")], "overflow"),
        (vec![after(u64::MAX / 1_000_000, [])], "overflow"),
        (
            remove_then(Couple(To::Me, To::Newest)),
            "cannot couple or uncouple a model that has been removed",
        ),
        (remove_then(Remove(To::Newest)), "cannot remove a model that has been removed"),
        (vec![Couple(To::Me, host("b"))], "is on another host"),
        (vec![Uncouple(To::Me, model("y"))], "no coupling from `a/x.out` to `a/y.in`"),
        (vec![Add("y".into(), actor([]))], "`a` already has a child named `y`"),
        (vec![Add("p/q".into(), actor([]))], "cannot name a model"),
        (vec![Spawn(Part::Unregistered)], "the kind `stranger` is not registered"),
        (
            vec![Spoil, go("b", [])],
            "its state cannot be serialised: the enum variant Spoilt::Unserialisable",
        ),
        (
            vec![Replace(Part::Resource(1))],
            "must have the same ports, but differs in the input `in`",
        ),
        (vec![Copy(To::Parent, To::Me, vec![])], "a host cannot be copied"),
        (vec![Transport(To::Me, To::Me)], "`a/x` cannot be moved into `a/x`"),
        (vec![Spawn(Part::Classic(group([], "").into()))], "which only a host as a whole can be"),
        (vec![Remove(To::Parent)], "a host cannot be removed"),
        (vec![SendToUnknownPort(To::Me)], "its inputs are `in`"),
        (vec![SendWrongType(To::Me)], "the message on its port `in` is not a"),
    ] {
        let a = group([("x", actor([after(7, acts)])), ("y", actor([]))], "");
        assert_fails([a, actor([])], "", &["model `a/x` at 7ms: ", cause]);
    }
}

#[test]
fn a_model_cannot_be_moved_into_its_own_child_in_one_move_or_in_two() {
    let x =
        led_by([after(2, [Transport(To::Me, model("inner"))])], group([("inner", actor([]))], ""));
    assert_fails(
        [group([("x", x)], "")],
        "",
        &["model `a/x` at 2ms: `a/x` cannot be moved into `a/x/inner`"],
    );
    let into = |other| actor([after(2, [Transport(To::Me, model(other))])]);
    assert_fails(
        [group([("x", into("y")), ("y", into("x"))], "")],
        "",
        &["model `a/y` at 2ms: `a/y` cannot be moved into `a/y/x`"],
    );
}

#[test]
fn a_host_cannot_migrate() {
    assert_fails(
        [actor([go("b", [])]), actor([])],
        "",
        &["model `a` at 0s: a host cannot migrate"],
    );
}

#[test]
fn hosts_without_a_path_are_both_named() {
    let hosts = [spawning([go("c", [])]), actor([]), actor([])];
    let network = "--set network={links=[{between=['a','b'],latency='1ms'}]}";
    assert_fails(hosts, network, &["model `a/actor#", "no path from `a` to `c`"]);
}

#[test]
fn a_zero_time_loop_names_the_models_in_it() {
    let x = actor([after(3, [send(model("y"), [Bounce])])]);
    let a = group([("bystander", actor([after(3, [])])), ("x", x), ("y", actor([]))], "");
    assert_fails(
        [a, actor([])],
        "",
        &["at 3ms: a zero-time loop", "step 100000 ", "took part: `a/x`, `a/y`;"],
    );
}

#[test]
fn a_zero_time_loop_between_hosts_stops_at_the_scenarios_limit() {
    let hosts = [actor([send(host("b"), [Bounce])]), actor([])];
    assert_fails(
        hosts,
        "--set network.latency=0s --set max_steps=500",
        &["step 500 ", "took part: `a`, `b`;"],
    );
}

#[test]
fn a_panic_on_one_node_ends_every_process_even_one_that_is_computing() {
    let sandbox = stage([actor([Compute(600_000)]), actor([after(1, [Panic])])]);
    let cluster = sandbox.start_by_hand(2, "");
    let (deadline, cause) =
        (Instant::now() + EXIT_TIME, ["model `b` at 1ms: it panicked: the script says so"]);
    for process in cluster.nodes.into_iter().chain([cluster.coordinator]) {
        process.wait_until(deadline).expect(1, &cause);
    }
    cluster.results.expect("failed", &cause);
}

#[test]
fn ctrl_c_stops_a_model_that_never_returns() {
    for options in ["", "--nodes 2"] {
        let sandbox = stage([actor([after(1, [Compute(600_000)])]), actor([])]);
        let (run, results) = sandbox.start_run(&format!("--trace {options}"));
        let nodes = crate::support::wait_for("the nodes", || {
            Some(results.wait_until_under_way()).filter(|nodes| !nodes.is_empty())
        });
        run.press_ctrl_c();
        run.wait_until(Instant::now() + EXIT_TIME).expect(130, &[]);
        assert!(!nodes.into_iter().any(is_alive));
    }
}

#[test]
fn a_model_that_computes_for_longer_than_the_failure_timeout_is_not_taken_for_dead() {
    let sandbox = stage([actor([Compute(7_000), send(host("b"), [say("done")])]), actor([])]);
    assert_eq!(log_of(&sandbox.run("--nodes 2 --failure-timeout 3s")), ["10ms b done"]);
}

#[test]
fn a_node_that_fails_while_loading_does_not_leave_the_others_waiting() {
    let sandbox = stage([actor([]), Part::BrokenOnNodes, actor([])]);
    let (run, results) = sandbox.start_run("--nodes 3");
    let cause = ["cannot load the scenario", "this machine lacks something"];
    run.wait_until(Instant::now() + EXIT_TIME).expect(1, &cause);
    results.expect("failed", &cause);
}

#[test]
fn a_host_that_cannot_be_built_is_bad_input() {
    let sandbox = stage([group([("x", Part::Unregistered)], "")]);
    sandbox
        .start("run scenario.toml --nodes 2")
        .wait()
        .expect(2, &["scenario.toml:3: hosts.a.kind", "`stranger` is not registered"]);
}

#[test]
fn a_node_whose_binary_has_other_kinds_is_refused_with_the_difference() {
    let sandbox = stage([actor([])]);
    let cluster = sandbox.start_coordinator(1, "");
    let node = format!("node --join {} --credentials keys", cluster.address);
    let mut plain = std::process::Command::new(crate::BINARY);
    let output = plain
        .args(node.split(' '))
        .current_dir(sandbox.path(""))
        .env("RIG_PLAIN", "1")
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(1));
    let difference =
        ["the node lacks the blueprint `scripted`", "the node lacks the model `actor`"];
    crate::support::assert_mentions(&String::from_utf8_lossy(&output.stderr), &difference);
    sandbox.start(&node).wait().expect(0, &[]);
    cluster.coordinator.wait().expect(0, &difference);
}
