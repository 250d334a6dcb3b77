//! When the coordinator dies or is interrupted, all other processes exit soon, and say why.

mod passing;

use std::time::Instant;

use rustix::process::Signal;

use crate::endless;
use crate::support::{EXIT_TIME, Sandbox, assert_mentions, is_alive, signal, wait_until_gone};

#[test]
fn the_children_of_a_killed_run_exit_and_mark_it_failed() {
    let sandbox = Sandbox::new(&endless());
    let (run, results) = sandbox.start_run("--nodes 3");
    let nodes = results.wait_until_under_way();
    signal(run.id(), Signal::KILL);
    wait_until_gone(&nodes, Instant::now() + EXIT_TIME);
    assert_mentions(&run.stderr(), &["the coordinator at", "was lost"]);
    results.expect("failed", &["the coordinator at"]);
}

#[test]
fn a_killed_coordinator_is_named_by_every_node() {
    let sandbox = Sandbox::new(&endless());
    let cluster = sandbox.start_by_hand(3, "");
    cluster.results.wait_until_under_way();
    signal(cluster.coordinator.id(), Signal::KILL);
    let (deadline, cause) =
        (Instant::now() + EXIT_TIME, format!("the coordinator at {} was lost", cluster.address));
    for node in cluster.nodes {
        node.wait_until(deadline).expect(1, &[&cause]);
    }
    cluster.results.expect("failed", &[&cause]);
}

#[test]
fn ctrl_c_leaves_no_process_and_only_whole_rows() {
    for options in ["", "--nodes 3"] {
        let sandbox = Sandbox::new(&endless());
        let (run, results) = sandbox.start_run(options);
        let nodes = results.wait_until_under_way();
        run.press_ctrl_c();
        run.wait_until(Instant::now() + EXIT_TIME).expect(130, &["interrupted"]);
        assert!(!nodes.into_iter().any(is_alive));
        results.expect("interrupted", &[]);
        for (task, row) in results.rows("tasks", "task finished_ns").iter().enumerate() {
            assert_eq!(*row, format!("{task} {}", (117 + 10 * task) * 1_000_000));
        }
    }
}

#[test]
fn stopping_a_coordinator_stops_its_nodes() {
    let sandbox = Sandbox::new(&endless());
    let cluster = sandbox.start_by_hand(2, "");
    cluster.results.wait_until_under_way();
    signal(cluster.coordinator.id(), Signal::TERM);
    let deadline = Instant::now() + EXIT_TIME;
    for process in cluster.nodes.into_iter().chain([cluster.coordinator]) {
        process.wait_until(deadline).expect(130, &["interrupted"]);
    }
    cluster.results.expect("interrupted", &[]);
}
