//! Which node gets which hosts, and what a run tells of its speed.

use serde_json::Value;

use crate::ONE_TASK;
use crate::support::{Results, Sandbox, assert_mentions};

fn of_nodes(results: &Results, field: &str) -> Vec<f64> {
    let status = results.status().unwrap();
    status["nodes"].as_array().unwrap().iter().map(|node| node[field].as_f64().unwrap()).collect()
}

#[test]
fn hosts_run_where_they_are_pinned_and_a_host_stands_over_its_table() {
    let pins = "[placement.pin]\nhome = 2\nindex = 2\nshop = 0\nshop-1 = 2\n";
    let sandbox = Sandbox::new(&format!("{ONE_TASK}{pins}"));
    let on_three = sandbox.run("--nodes 3");
    assert_eq!(of_nodes(&on_three, "hosts"), [2.0, 0.0, 3.0]);
    // The shopper goes home, index, shop-0, shop-1, shop-2, home: all but its first hop cross.
    assert_eq!(of_nodes(&on_three, "agents_sent"), [2.0, 0.0, 2.0]);
    assert_eq!(of_nodes(&sandbox.run("--nodes 2"), "hosts"), [5.0, 0.0]);
    Sandbox::new(ONE_TASK).run("").assert_same(&on_three, "pins");
}

#[test]
fn a_pin_or_a_load_for_an_unknown_host_is_an_error() {
    for (key, cause) in [
        ("pin.shp=1", "did you mean `shop`?"),
        ("load.idnex=1", "did you mean `index`?"),
        ("pin.shop=-1", "placement.pin.shop"),
        ("load.shop=nan", "placement.load.shop"),
    ] {
        let check = format!("check scenario.toml --set placement.{key}");
        Sandbox::new(ONE_TASK).start(&check).wait().expect(2, &[cause]);
    }
}

#[test]
fn nodes_get_equal_work_and_not_equal_numbers_of_hosts() {
    // Each task is four transitions at home, at the directory and at one of the suppliers. So the
    // customer and the directory have a third each, and the third node gets all the suppliers.
    let shop = |n| format!("hosts.shop{n} = {{ kind = 'supplier', offers.item{n}.price = 1 }}\n");
    let sandbox = Sandbox::new(&format!(
        "network.latency = '20ms'\nhosts.index.kind = 'directory'\n\
         hosts.home = {{ kind = 'customer', tasks = 600, interval = '1ms' }}\n{}",
        (0..6).map(shop).collect::<String>()
    ));
    let results = sandbox.run("--nodes 3");
    assert_eq!(of_nodes(&results, "hosts"), [1.0, 1.0, 6.0]);
    assert_eq!(of_nodes(&results, "transitions"), [2400.0; 3]);
    let told = sandbox.run("--nodes 2 --set placement.load.shop0=1e9");
    assert_eq!(of_nodes(&told, "hosts"), [1.0, 7.0]);
}

#[test]
fn a_run_tells_where_the_time_went_and_why_nodes_do_not_help() {
    let sandbox = Sandbox::new(ONE_TASK);
    let exit = sandbox.start("run scenario.toml --nodes 2 --out out").wait().expect(0, &[]);
    let advice = ["node 1", "working", "sending", "waiting", "use one process: a window holds"];
    assert_mentions(&exit.stdout, &advice);

    let results = sandbox.results("out");
    let status = results.status().unwrap();
    let number = |value: &Value| value.as_f64().unwrap();
    let each = number(&status["transitions_per_window"]);
    assert!((each * number(&status["windows"]) - 20.0).abs() < 1e-9);
    for node in status["nodes"].as_array().unwrap() {
        let times = ["working_s", "sending_s", "waiting_s"].map(|field| number(&node[field]));
        assert!(times.iter().all(|&time| time > 0.0));
        assert!(times.iter().sum::<f64>() < number(&status["wall_s"]));
    }
}

#[test]
fn advice_names_a_host_that_does_nearly_all_the_work() {
    let sandbox = Sandbox::new(
        "until = '20s'\nnetwork.latency = '1s'\n\
         hosts.hot = { kind = 'phold', population = 9000, remote = 0, mean = '2s' }\n\
         hosts.cold = { kind = 'phold', count = 10, population = 100, remote = 0, mean = '2s' }",
    );
    for command in ["check", "run"] {
        let exit = sandbox.start(&format!("{command} scenario.toml")).wait().expect(0, &[]);
        assert_mentions(&exit.stdout, &["use one process: `hot` does 90% of the work"]);
    }
}

#[test]
fn a_few_nodes_pace_each_other_and_many_get_a_grant_for_each_window() {
    let sandbox = Sandbox::new(
        "until = '30s'\nnetwork.latency = '0.1s'\n\
         hosts.lp = { kind = 'phold', count = 64, population = 8, remote = 0.5, mean = '1s' }",
    );
    let alone = sandbox.run("");
    for (nodes, is_paced) in [(2, true), (16, false)] {
        let results = sandbox.run(&format!("--nodes {nodes}"));
        alone.assert_same(&results, "nodes");
        let status = results.status().unwrap();
        let [grants, windows] = ["grants", "windows"].map(|field| status[field].as_u64().unwrap());
        assert_eq!(grants < nodes * windows / 2, is_paced, "{grants} for {windows} windows");
    }
}
