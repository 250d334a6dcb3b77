//! Splits and joins.

use super::{plant, row, rows};
use crate::assert_binomial;

const FORK: &str = r#"
order = { size = 1, painted = false }
sources.need = { interval = "1s", times = 2, with.size = "1 + now / 1s", to = "fork" }
junctions.fork = { split = "and", branches = [{ to = "cut" }, { to = "paint" }] }
operations.cut = { duration = "10s / order.size", cost = 3, to = "meet" }
operations.paint = { duration = "7s", cost = 4, then = "order.painted = true", to = "meet" }
junctions.meet = { join = "and", to = "done" }
receivers.done.revenue = "if order.painted { 10 } else { 0 }"
"#;

#[test]
fn an_and_join_waits_for_the_parts_of_the_same_order_and_merges_them() {
    // The second order is cut from 1 to 6 s and painted until 8, so it overtakes the first.
    let orders = rows(&plant(FORK).run(""), "orders", "order ended_ns cost revenue");
    assert_eq!(orders, ["2 8 7 10", "1 10 7 10"]);
}

#[test]
fn an_or_join_waits_for_the_branches_that_were_taken() {
    let or = "--set hosts.plant.junctions.fork.split=or --set hosts.plant.junctions.meet.join=or";
    let results = plant(FORK)
        .run(&format!("{or} --set hosts.plant.junctions.fork.branches.1.when=order.size==1"));
    assert_eq!(rows(&results, "orders", "order ended_ns cost revenue"), ["2 6 3 0", "1 10 7 10"]);
}

#[test]
fn a_stopped_part_stops_its_order_at_an_and_join_but_not_at_an_or_join() {
    let sandbox = plant(&format!("{FORK}changes = [{{ at = \"500ms\", then.stop = \"cut\" }}]"));
    assert_eq!(
        rows(&sandbox.run(""), "orders", "order ended_ns outcome"),
        ["1 500000000 stopped", "1 7 stopped", "2 8 finished"]
    );
    let results = sandbox.run("--set hosts.plant.junctions.meet.join=or");
    assert_eq!(
        rows(&results, "orders", "order ended_ns outcome"),
        ["1 500000000 stopped", "1 7 finished", "2 8 finished"]
    );
}

#[test]
fn each_part_that_is_under_way_at_the_end_has_a_row_with_its_cost() {
    let results = plant(FORK).run("--set until=7500ms");
    assert_eq!(
        rows(&results, "orders", "order outcome cost"),
        ["1 unfinished 0", "1 unfinished 4", "2 unfinished 0", "2 unfinished 3"]
    );
}

#[test]
fn one_join_may_close_two_splits_and_a_branch_that_never_comes_to_it_is_not_awaited() {
    let results = plant(
        r#"
        sources.need.to = "outer"
        junctions.outer = { split = "and", branches = [{ to = "a" }, { to = "inner" }, { to = "file" }] }
        junctions.inner = { split = "and", branches = [{ to = "b", copies = 3 }] }
        operations.a = { duration = "1s", cost = 1, to = "meet" }
        operations.b = { duration = "2s", cost = 10, at_once = 1, to = "meet" }
        junctions.meet = { join = "and", to = "done" }
        receivers = { done = {}, file.duration = "60s" }
        "#,
    );
    assert_eq!(
        rows(&results.run(""), "orders", "order at ended_ns cost"),
        ["1 done 6 31", "1 file 60 0"]
    );
}

#[test]
fn an_and_join_of_separate_streams_assembles_one_order_of_each() {
    let results = plant(
        r#"
        sources.bodies = { interval = "2s", times = 3, cost = 100, to = "meet" }
        sources.lids = { start = "3s", interval = "10s", times = 2, cost = 1, to = "meet" }
        junctions.meet = { join = "and", to = "done" }
        receivers.done = {}
        "#,
    );
    let expected = [
        "3 3 joined 0",
        "1 3 finished 101",
        "5 13 joined 0",
        "2 13 finished 101",
        "4  unfinished 100",
    ];
    assert_eq!(rows(&results.run(""), "orders", "order ended_ns outcome cost"), expected);
}

#[test]
fn an_xor_split_deals_orders_out_by_their_chances() {
    let results = plant(
        r#"
        sources.need = { times = 10000, to = "dice" }
        junctions.dice = { split = "xor", branches = [{ to = "a", chance = 0.2 }, { to = "b", chance = 0.5 }, { to = "c" }] }
        receivers = { a = {}, b = {}, c = {} }
        "#,
    )
    .run("");
    for (name, chance) in [("a", 0.2), ("b", 0.5), ("c", 0.3)] {
        assert_binomial(
            row(&results, "activities", "activity finished", name).parse().unwrap(),
            10_000,
            chance,
        );
    }
}

/// The rows of a flow in which `a`, `b` and `c` take 1, 2 and 4 s, and cost that much.
fn orders_of(flow: &str) -> Vec<String> {
    let steps = [("a", 1), ("b", 2), ("c", 4)].map(|(name, n)| {
        format!("operations.{name}.duration = \"{n}s\"\noperations.{name}.cost = {n}\n")
    });
    rows(
        &plant(&format!("{}receivers.done = {{}}\n{flow}", steps.concat())).run(""),
        "orders",
        "order at ended_ns outcome cost",
    )
}

#[test]
fn a_join_waits_for_a_split_order_though_others_bypass_the_split() {
    for join in ["and", "or"] {
        let flow = format!(
            r#"sources.need = {{ times = 2, to = "sort" }}
            junctions.sort = {{ split = "xor", branches = [{{ to = "c", when = "order.number == 2" }}, {{ to = "fork" }}] }}
            junctions.fork = {{ split = "and", branches = [{{ to = "a" }}, {{ to = "b" }}] }}
            junctions.meet = {{ join = "{join}", to = "done" }}
            operations.a.to = "meet"
            operations.b.to = "meet"
            operations.c.to = "meet""#
        );
        assert_eq!(orders_of(&flow), ["1 done 2 finished 3", "2 done 4 finished 4"]);
    }
}

#[test]
fn parts_may_meet_in_two_stages_and_with_an_order_from_elsewhere() {
    let flow = r#"sources.need = { cost = 100, to = "fork" }
        sources.kit = { start = "9s", cost = 10, to = "last" }
        junctions.fork = { split = "and", branches = [{ to = "last" }, { to = "a" }, { to = "b" }] }
        junctions.first = { join = "and", to = "c" }
        junctions.last = { join = "and", to = "done" }
        operations.a.to = "first"
        operations.b.to = "first"
        operations.c.to = "last""#;
    assert_eq!(orders_of(flow), ["2 last 9 joined 0", "1 done 9 finished 117"]);
    assert_eq!(
        orders_of(&flow.replace("9s", "3s")),
        ["2 last 6 joined 0", "1 done 6 finished 117"]
    );
}

#[test]
fn each_copy_has_its_own_inner_join() {
    let flow = r#"sources.need.to = "lots"
        junctions.lots = { split = "and", branches = [{ to = "fork", copies = 3 }] }
        junctions.fork = { split = "and", branches = [{ to = "a" }, { to = "b" }] }
        junctions.lot = { join = "and", to = "c" }
        junctions.all = { join = "and", to = "done" }
        operations.a.to = "lot"
        operations.b.to = "lot"
        operations.c.to = "all""#;
    assert_eq!(orders_of(flow), ["1 done 6 finished 21"]);
}

#[test]
fn a_part_that_is_scrapped_stops_its_order_and_one_that_goes_round_again_does_not() {
    let flow = r#"order.tries = 0
        sources.need.to = "fork"
        junctions.fork = { split = "and", branches = [{ to = "a" }, { to = "b" }] }
        junctions.test = { split = "xor", branches = [{ to = "c", when = "order.tries < 2" }, { to = "meet" }] }
        junctions.meet = { join = "and", to = "done" }
        operations.a.then = "order.tries += 1"
        operations.a.to = "test"
        operations.b.to = "meet"
        "#;
    assert_eq!(orders_of(flow), ["1 meet 2 stopped 2", "1 c 5 finished 5"]);
    assert_eq!(orders_of(&format!("{flow}operations.c.to = \"a\"")), ["1 done 6 finished 8"]);
}

#[test]
fn a_project_network_ends_with_its_critical_path_however_its_splits_and_joins_overlap() {
    let mut random = itinera::Random::from_seed(1);
    for _ in 0..25 {
        // Each task has a junction before it and one after it, and follows some earlier tasks.
        let (mut keys, mut ends, mut followers) = (
            String::from("sources.go.to = \"t0\"\nreceivers.done = {}\n"),
            vec![0],
            vec![Vec::new(); 8],
        );
        for task in 1..8 {
            let mut earlier: Vec<_> = (0..task)
                .filter(|it| random.chance(0.3) || task == 7 && followers[*it].is_empty())
                .collect();
            earlier.extend(earlier.is_empty().then(|| random.below(task)));
            let seconds = 1 + random.below(9);
            ends.push(earlier.iter().map(|it| ends[*it]).max().unwrap() + seconds);
            earlier
                .iter()
                .for_each(|it| followers[*it].push(format!("{{ to = \"before{task}\" }}")));
            keys += &format!(
                "junctions.before{task} = {{ join = \"and\", to = \"t{task}\" }}\noperations.t{task}.duration = \"{seconds}s\"\n"
            );
        }
        followers[7].push("{ to = \"done\" }".into());
        for (task, branches) in followers.iter().enumerate() {
            keys +=
                &format!("operations.t{task}.cost = 1\noperations.t{task}.to = \"after{task}\"\n");
            keys += &format!(
                "junctions.after{task} = {{ split = \"and\", branches = [{}] }}\n",
                branches.join(", ")
            );
        }
        assert_eq!(
            rows(&plant(&keys).run(""), "orders", "at ended_ns cost"),
            [format!("done {} 8", ends[7])],
            "{keys}"
        );
    }
}

#[test]
fn a_junction_may_join_the_parts_that_it_has_split_itself() {
    let flow = r#"order.rounds = 0
        sources.need.to = "hub"
        junctions.hub.join = "or"
        junctions.hub.split = "or"
        junctions.hub.branches = [{ to = "a", when = "order.rounds < 2" }, { to = "c", when = "order.rounds < 2" }, { to = "done", when = "order.rounds == 2" }]
        operations.a.to = "hub"
        operations.b.times = 0
        operations.c.then = "order.rounds += 1"
        operations.c.to = "hub""#;
    assert_eq!(orders_of(flow), ["1 done 8 finished 10"]);
}
