//! Time that never passed, and means of nothing.

use super::case;
use crate::support::{Results, Sandbox};
use crate::{ONE_TASK, hosts, tasks};

#[track_caller]
fn assert_absent(results: &Results, metrics: &[&str]) {
    let summary = results.summary();
    metrics.iter().for_each(|name| assert_eq!(summary["metrics"].get(name), None, "{name}"));
}

#[test]
fn a_server_that_serves_nobody_adds_nothing_to_the_mean_wait() {
    let sandbox = case("idle-server-counts-as-no-wait");
    // The waits are 0, 10 and 20 s.
    assert_eq!(sandbox.run("").metric("desk.mean_wait_s"), 10.0);
    assert_absent(
        &sandbox.run("--set hosts.door.tokens=0"),
        &["desk.mean_wait_s", "desk.utilisation"],
    );
    // One more token at the other desk does not wait.
    let both = r#"--set hosts.gate={kind="source",tokens=1} --set couplings=["door.out->desk-0.in","gate.out->desk-1.in"]"#;
    assert_eq!(sandbox.run_alike(both, &["--nodes 3"]).metric("desk.mean_wait_s"), 30.0 / 4.0);
}

#[test]
fn a_service_counts_only_until_the_run_stops() {
    assert_eq!(case("utilisation-after-stop").run("").metric("desk.utilisation"), 0.1);
}

#[test]
fn a_service_that_would_begin_after_the_stop_has_not_been_served() {
    let offline = r#"--set hosts.desk.offline={after="8s",lasts="5s",times=1}"#;
    let results = case("utilisation-after-stop").run(offline);
    assert_eq!(["desk.served", "desk.utilisation"].map(|it| results.metric(it)), [0.0, 0.0]);
    assert_absent(&results, &["desk.mean_wait_s"]);
}

#[test]
fn a_stop_within_the_warm_up_leaves_nothing_to_average() {
    let results =
        case("utilisation-after-stop").run("--set warmup=20s --set hosts.office.means.pen.count=1");
    assert_absent(&results, &["desk.utilisation", "desk.mean_queue", "office.pen.utilisation"]);
    assert_eq!(results.rows("means", "means utilisation"), ["pen "]);
}

#[test]
fn a_supplier_is_busy_until_the_stop_and_one_that_nobody_asks_has_no_mean_wait() {
    // The first shop starts at 2 x 20 + 2 = 42 ms, and hears of the stop at 80 + 20 ms.
    let office = r#"office={kind="enterprise",stop="after(80ms)"} shop.service=1s"#;
    let results = Sandbox::new(ONE_TASK).run(&format!("--set until=1h{}", hosts(office)));
    assert_eq!(results.rows("suppliers", "utilisation mean_wait_s"), ["0.58 0.0", "0.0 ", "0.0 "]);
}

#[test]
fn a_mean_over_hosts_leaves_out_those_that_have_no_value() {
    let results = Sandbox::new(
        r#"until = "1s"
        network.latency = "1s"
        hosts.tank = { kind = "continuous", count = 3, formulas.share = "6 / index" }
        [hosts.firm]
        kind = "enterprise"
        count = 3
        means.crew.count = "index"
        operations.work = { when = "index > 0", duration = "1s", means.crew = 1 }
        goals.share = { perspective = "finance", value = "6 / index", plan = 9, critical = 1 }"#,
    )
    .run_alike("", &["--nodes 2"]);
    let means = ["tank.share", "firm.share", "firm.crew.utilisation"].map(|it| results.metric(it));
    assert_eq!(means, [(6.0 + 3.0) / 2.0, (6.0 + 3.0) / 2.0, (1.0 + 0.5) / 2.0]);
}

#[test]
fn a_room_is_measured_until_the_stop_and_has_no_mean_lateness_if_nobody_is_late() {
    let sandbox = Sandbox::new(
        r#"network.latency = "0s"
        hosts.home = { kind = "campus", rooms = "rooms.csv", timetable = "lessons.csv" }
        hosts.hall.kind = "building"
        hosts.office = { kind = "enterprise", stop = "after(9h)" }"#,
    );
    sandbox.write("rooms.csv", "building,room,seats\nhall,one,10\n");
    sandbox.write("lessons.csv", "group,students,room,start,end\na,5,one,8:00,12:00\n");
    assert_eq!(sandbox.run("").rows("rooms", "utilisation mean_late_s"), ["0.5 "]);
}

#[test]
fn an_error_in_the_last_point_of_a_series_is_reported_and_the_metrics_are_kept() {
    let sandbox = Sandbox::new(
        r#"until = "10s"
        network.latency = "1s"
        [hosts.tank]
        kind = "continuous"
        count = 2
        step = "1s"
        stocks.level.rate = "2 / 1s"
        record.pace = "1s / (10s - now)""#,
    );
    for flags in ["", "--nodes 2"] {
        let ended = sandbox.start_run(flags).0.wait();
        let said = &ended.expect(0, &[]).stderr;
        assert!(said.contains("scenario.toml:8") && said.contains("a division by zero"), "{said}");
        assert!((sandbox.run(flags).metric("tank.level") - 20.0).abs() < 1e-9);
    }
}

#[test]
fn a_quote_counts_though_its_supplier_has_closed_when_the_task_comes_to_buy() {
    // The shop quotes at 47 ms, and has closed before it takes any order.
    for strategy in ["tour", "fan-out"] {
        let settings =
            format!("home.buy=true home.strategy={strategy} shop.count=1 shop.closes=50ms");
        let row = &tasks(&settings, "outcome quotes")[0];
        assert!(row.ends_with(" not-offered 1"), "{strategy}: {row}");
    }
}
