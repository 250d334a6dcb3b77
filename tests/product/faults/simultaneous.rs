//! Events of one instant, and events that come before a trial step goes wrong.

use super::case;
use crate::enterprises::plant;
use crate::support::Sandbox;

#[test]
fn thresholds_that_are_crossed_together_all_fire() {
    let sandbox = case("simultaneous-thresholds");
    for method in ["method=rk4", "method=euler", "aperture=3"] {
        let results = sandbox.run(&format!("--set hosts.tank.{method}"));
        assert_eq!(
            ["tank.drained", "tank.logged"].map(|it| results.metric(it)),
            [3.0, 3.0],
            "{method}"
        );
    }
}

#[test]
fn a_periodic_event_does_not_hide_a_threshold_of_the_same_instant() {
    let results = Sandbox::new(
        r#"until = "35s"
        [hosts.tank]
        kind = "continuous"
        step = "1s"
        stocks = { age = { initial = "0s", rate = 1 }, logged = {} }
        events.drain = { every = "10s", then = "age = 0s" }
        events.log = { when = "age >= 10s", then = "logged += 1" }"#,
    )
    .run("");
    assert_eq!(results.metric("tank.logged"), 3.0);
}

#[test]
fn a_threshold_that_one_reaction_crosses_fires_though_the_next_takes_that_back() {
    let results = Sandbox::new(
        r#"until = "10s"
        [hosts.m]
        kind = "continuous"
        parameters = { flag = false, seen = 0 }
        formulas.count = "seen"
        events.a = { when = "after(5s)", then = "flag = true" }
        events.b = { when = "after(5s)", then = "flag = false" }
        events.c = { when = "flag", then = "seen += 1" }"#,
    )
    .run("");
    assert_eq!(results.metric("m.count"), 1.0);
}

#[test]
fn a_trial_step_beyond_a_threshold_does_not_fail() {
    let sandbox = case("trial-step-past-threshold");
    for pace in ["step=3s", "step=7s", "step=60s", "method=euler", "aperture=0.3"] {
        let level = sandbox.run(&format!("--set hosts.tank.{pace}")).metric("tank.level");
        assert!((level - 0.01).abs() < 1e-6, "{pace}: {level}");
    }
}

#[test]
fn nor_does_one_beyond_another_event_but_a_rate_that_really_has_no_value_does() {
    // The root of the level is 2 - t / 10s, so the tank is empty at 20 s.
    let sandbox = Sandbox::new(
        r#"until = "60s"
        [hosts.tank]
        kind = "continuous"
        step = "900ms"
        parameters.open = true
        stocks.level = { initial = 4, rate = "if open { -sqrt(level) / 5s } else { 0 / 1s }" }
        events.close = { every = "19.5s", then = "open = false" }"#,
    );
    let level = sandbox.run("").metric("tank.level");
    assert!((level - 0.0025).abs() < 2e-4, "{level}");
    let (too_late, _) = sandbox.start_run("--set hosts.tank.events.close.every=30s");
    too_late.wait().expect(1, &["at 20.", "scenario.toml:6", "has no result"]);
}

#[test]
fn a_step_is_also_shortened_to_reach_the_end_of_the_run_or_of_the_rates() {
    // The root of the level is 2 - t / 10s: the level is 0.0004 at 19.8 s, and 0 at 20 s.
    let tank = |keys: &str| {
        let sandbox = Sandbox::new(&format!(
            r#"until = "60s"
            [hosts.tank]
            kind = "continuous"
            step = "1.5s"
            parameters = {{ open = true, closed_at = "0s" }}
            stocks.level = {{ initial = 4, rate = "if open {{ -sqrt(level) / 5s }} else {{ 0 / 1s }}" }}
            {keys}"#
        ));
        sandbox.run(if keys.is_empty() { "--set until=19.8s --set hosts.tank.step=3s" } else { "" })
    };
    assert!((tank("").metric("tank.level") - 0.0004).abs() < 1e-3);
    let emptied = tank(
        r#"events.close = { when = "level <= 0", then = ["open = false", "closed_at = now"] }
        formulas.emptied = "closed_at""#,
    );
    assert!(emptied.metric("tank.level").abs() < 1e-12);
    assert!((emptied.metric("tank.emptied") - 20.0).abs() < 0.2);
}

#[test]
fn an_urgent_job_interrupts_only_those_whose_units_it_takes_after_a_count_has_fallen() {
    let results = case("urgent-job-after-count-falls").run("");
    let rows = results.rows("schedule", "operation end_ns outcome");
    let hours = |hours: u64, seconds: u64| (hours * 3600 + seconds) * 1_000_000_000;
    // The last to start gives way at 2 h. It has 3 h and 2 s left, and resumes when both others are done.
    let expected = [
        format!("routine {} interrupted", hours(2, 0)),
        format!("urgent {} finished", hours(3, 0)),
        format!("routine {} finished", hours(5, 0)),
        format!("routine {} finished", hours(5, 1)),
        format!("routine {} finished", hours(8, 3)),
    ];
    assert_eq!(rows, expected);
}

#[test]
fn urgent_jobs_together_keep_within_the_count_that_is_left() {
    let results =
        case("urgent-job-after-count-falls").run("--set hosts.plant.sources.alarm.times=2");
    let mut starts = results.rows("schedule", "operation start_ns");
    starts.retain(|row| row.starts_with("urgent"));
    assert_eq!(starts, ["urgent 7200000000000", "urgent 10800000000000"]);
}

#[test]
fn of_many_that_wait_the_best_rank_that_fits_goes_first() {
    // `long` holds one of the two units. The other goes to a's first, to b and to a's second, by
    // their priorities, and `wide` gets both only at the end.
    let results = plant(
        r#"
        means.crew.count = 2
        operations.long = { times = 1, duration = "10s", means.crew = 1, priority = 0 }
        operations.short = { times = 1, duration = "2s", means.crew = 1, priority = 0 }
        operations.wide = { start = "1s", times = 1, duration = "1s", means.crew = 2, priority = 0 }
        sources.third = { start = "100ms", with.priority = 3, to = "a" }
        sources.first = { start = "200ms", with.priority = 1, to = "a" }
        sources.second = { start = "300ms", with.priority = 2, to = "b" }
        operations.a = { duration = "1s", means.crew = 1 }
        operations.b = { duration = "1s", means.crew = 1 }
        "#,
    )
    .run_alike("", &["--nodes 1 --shuffle-placement 1 --checkpoint-every 0s"]);
    assert_eq!(results.rows("schedule", "operation"), ["short", "a", "b", "a", "long", "wide"]);
}

#[test]
fn an_order_passes_a_long_row_of_splits_and_joins_by_their_slower_branches() {
    let stage = |i: usize| {
        format!(
            r#"junctions.s{i} = {{ split = "and", branches = [{{ to = "a{i}", copies = 2 }}, {{ to = "b{i}" }}] }}
            operations.a{i} = {{ duration = "1s", cost = 1, to = "j{i}" }}
            operations.b{i} = {{ duration = "2s", cost = 1, to = "j{i}" }}
            junctions.j{i} = {{ join = "and", to = "s{}" }}
            "#,
            i + 1
        )
    };
    let stages: String = (0..500).map(stage).collect();
    let results = plant(&format!("sources.one.to = \"s0\"\n{stages}receivers.s500 = {{}}")).run("");
    assert_eq!(results.rows("orders", "ended_ns cost"), ["1000000000000 1500"]);
}

#[test]
fn many_transitions_that_share_a_machine_get_it_by_priority_and_then_by_weight() {
    // Forty share the machine with a first that has priority, and one that has a guard.
    let user = |i: usize| {
        format!(
            "transitions.t{i} = {{ from.machine = 1, to.machine = 1, delay = \"1s\", weight = {} }}\n",
            1 + i % 2
        )
    };
    let results = Sandbox::new(&format!(
        r#"until = "4010.5s"
        [hosts.net]
        kind = "petri-net"
        places = {{ machine = 1, rush = 10 }}
        transitions.first = {{ from = {{ machine = 1, rush = 1 }}, to.machine = 1, delay = "1s", priority = 0 }}
        transitions.guarded = {{ from.machine = 1, to.machine = 1, delay = "1s", weight = 20, when = "1 / machine > 0" }}
        {}"#,
        (0..40).map(user).collect::<String>()
    ))
    .run("");
    let firings = |name: &str| results.metric(&format!("net.{name}.firings")) as usize;
    let [light, heavy] = [0, 1]
        .map(|first| (first..40).step_by(2).map(|i| firings(&format!("t{i}"))).sum::<usize>());
    assert_eq!((firings("first"), light + heavy + firings("guarded")), (10, 4000));
    // The weights are 20 x 1, 20 x 2 and 20.
    crate::assert_binomial(light, 4000, 0.25);
    crate::assert_binomial(heavy, 4000, 0.5);
}
