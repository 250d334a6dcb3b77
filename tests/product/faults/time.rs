//! Small rates, fractions of a nanosecond, and the end of time.

use super::case;
use crate::assert_binomial;
use crate::enterprises::plant;
use crate::support::Sandbox;

#[test]
fn a_slow_rate_is_more_than_zero() {
    let staff = case("slow-rate-is-zero").run("").metric("firm.staff");
    assert!((staff - 10.0 * 0.4f64.exp()).abs() < 1e-9, "{staff}");
}

#[test]
fn a_duration_that_a_script_has_computed_is_the_nearest_nanosecond() {
    assert_eq!(case("float-duration").run("").numbers("states", "time_ns").last(), Some(&3e8));
}

#[test]
fn a_flat_sum_may_be_as_long_as_an_expression_may() {
    let sandbox = case("long-flat-sum");
    assert_eq!(sandbox.run("").metric("firm.total.revenue"), 250.0);
    let longest =
        format!("--set hosts.firm.agents.clerk.rules.count.then.earn={}1", "1+".repeat(999));
    assert_eq!(sandbox.run(&longest).metric("firm.total.revenue"), 1000.0);
}

#[test]
fn a_timer_meets_its_own_deadline() {
    assert_eq!(case("timer-misses-own-deadline").run("").metric("firm.total.revenue"), 1000.0);
}

#[test]
fn timers_in_a_row_meet_the_sum_of_their_delays_also_late_in_a_run() {
    // After 104 days a float no longer holds every nanosecond.
    for start in ["0s", "3650d"] {
        let sandbox = plant(&format!(
            r#"count = 300
            parameters = {{ a = "exp(1h)", b = "a / 7", began = "0s", wait = "{start} + exp(1h)" }}
            [hosts.plant.agents.clerk.rules.wait]
            on = "start"
            then.after = "wait"
            then.then = ["began = now", {{ after = "a", then = {{ after = "b", then = [
              {{ if = "now == began + a + b && now - began >= a + b && now - began <= a + b", then.earn = 1 }},
              {{ after = "began + b + a - now", then.earn = 10 }},
            ] }} }}]"#
        ));
        assert_eq!(
            sandbox.run("--set network.latency=1s").metric("plant.total.revenue"),
            300.0 * 11.0,
            "{start}"
        );
    }
}

#[test]
fn a_component_meets_its_own_deadline_too() {
    let results = Sandbox::new(
        r#"
        network.latency = "1s"
        [hosts.lab]
        kind = "coupled"
        count = 200
        couplings = ["clock.ring -> clock.rung"]
        [hosts.lab.models.clock]
        kind = "component"
        inputs = ["rung"]
        memory = { due = "uniform(1, 2) * 1s / 3", met = 0 }
        on.start = { emit.ring = 1, delay = "due" }
        on.any = { if = "now / 1s == due / 1s", then = "met = 1" }
        "#,
    )
    .run("");
    assert_eq!(results.metric("lab.clock.met"), 1.0);
}

#[test]
fn a_failure_that_is_drawn_beyond_the_end_of_time_never_happens() {
    let sandbox = case("draw-beyond-the-end-of-time");
    let failures = sandbox.run("--set until=3650d").metric("part.fail.firings");
    assert_binomial(failures as usize, 3000, 1.0 - (-0.1f64).exp());
    assert!(sandbox.run("").metric("part.fail.firings") <= 2.0);
}

#[test]
fn nor_does_any_other_draw_beyond_it_but_without_an_end_it_is_an_error() {
    let hosts = r#"
        network.latency = "1s"
        couplings = ["door.out -> desk.in"]
        [hosts]
        door = { kind = "source", count = 30, tokens = 2, start = "1s", interval = "RARE" }
        desk = { kind = "server", servers = 30, service = "RARE" }
        lamp = { kind = "automaton", count = 30, initial = "on", states = { on = { after = "RARE", next = "off" }, off = {} } }
        home = { kind = "customer", count = 30, tasks = 2, interval = "RARE" }
        index = { kind = "directory", offline = { after = "RARE", lasts = "RARE" } }
        shop = { kind = "supplier", servers = 30, service = "RARE", offers.pen.price = 1 }
        plant = { kind = "enterprise", operations.work = { times = 30, at_once = 30, duration = "RARE" } }
        "#;
    let endless = r#"
        town = { kind = "adopters", people = 30, advertising = "1s", word_of_mouth = "RARE" }
        phold = { kind = "phold", count = 2, population = 30, remote = 0.5, mean = "200000d" }
        link = { kind = "channel", count = 30, scheme = "process", switches = 1, interval = "5h", service = "RARE" }
        tank = { kind = "continuous", count = 30, events.burst = { every = "RARE" } }
        mill = { kind = "enterprise", means.loom = { count = 30, breaks = { after = "RARE", repair = "1h" } } }
        "#;
    // A third of these draws are over 584 years, and one in 200,000 falls within a day.
    let rare = |text: &str| text.replace("RARE", "exp(200000d)");
    let results = Sandbox::new(&rare(&format!("until = \"1d\"{hosts}{endless}")))
        .run_alike("", &["--nodes 2 --shuffle-placement 1 --checkpoint-every 0s"]);
    let counts = ["door.tokens", "desk.served", "tasks.unfinished", "phold.events"];
    assert_eq!(counts.map(|name| results.metric(name)), [30.0, 30.0, 30.0, 0.0]);
    Sandbox::new(&rare(hosts)).start_run("").0.wait().expect(1, &["584 years; set `until`"]);
}

#[test]
fn a_run_of_no_length_is_a_warning_for_every_shipped_scenario() {
    case("continuous-until-zero").start_run("").0.wait().expect(0, &["a run of no length"]);
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("scenarios");
    let sandbox = Sandbox::new("");
    let files = || {
        std::fs::read_dir(&folder)
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
    };
    files().for_each(|name| _ = sandbox.write(&name, std::fs::read(folder.join(&name)).unwrap()));
    for name in files().filter(|name| name.ends_with(".toml") && name != "continent.toml") {
        let run = format!("run {name} --out out --overwrite --set until=0s --set warmup=0s");
        sandbox.start(&run).wait().expect(0, &["a run of no length"]);
    }
}

#[test]
fn an_interval_that_is_no_draw_is_told_what_is_allowed() {
    for interval in ["weibull(2,1s)", "1h/rate"] {
        let sandbox = Sandbox::new(crate::ONE_TASK);
        let (run, _) = sandbox.start_run(&format!("--set hosts.home.interval={interval}"));
        run.wait().expect(2, &[interval, "takes no expression", "exp(mean), uniform(a, b)"]);
    }
}

#[test]
fn a_traveller_of_a_stated_size_takes_that_long_whatever_its_rules_say() {
    for name in ["n", "a_much_longer_name_for_the_same_count"] {
        let results = plant(&format!(
            r#"[hosts.plant.agents.scout]
            travels = true
            size = "3kB"
            memory.{name} = 0
            rules.leave = {{ on = "start", then = ["{name} += 1", {{ go = "depot" }}] }}
            rules.note = {{ on = "arrival", then.record.arrived = "now" }}
            [hosts.depot]
            kind = "sink"
            [network]
            latency = "1s"
            bandwidth = "1kB/s""#
        ))
        .run("");
        assert_eq!(results.rows("series", "value"), ["4"]);
        assert_eq!(results.metric("network.bytes"), 3000.0);
    }
    let resident = plant("agents.clerk.size = \"1kB\"");
    resident.start_run("").0.wait().expect(2, &["scenario.toml:3", "only an agent that travels"]);
}

#[test]
fn a_countdown_by_tenths_takes_ten_steps() {
    let sandbox = Sandbox::new(
        r#"[hosts.plant]
        kind = "enterprise"
        parameters.left = 1
        sources.s = { when = "left > 0", duration = "1s", then = "left -= 0.1" }"#,
    );
    assert_eq!(sandbox.run("").rows("schedule", "operation").len(), 10);
}

#[test]
fn equations_keep_fractions_of_a_nanosecond() {
    let results = Sandbox::new(
        r#"until = "1us"
        [hosts.cell]
        kind = "continuous"
        step = "10ns"
        parameters.tau = "uniform(1ns, 1ns) / 4"
        formulas.share = "tau / 1ns"
        stocks.charge.rate = "if tau > 0s { 1 / 1us } else { 0 / 1s }""#,
    )
    .run("");
    assert_eq!(results.metric("cell.share"), 0.25);
    assert!((results.metric("cell.charge") - 1.0).abs() < 1e-12);
}
