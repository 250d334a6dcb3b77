//! When a process dies or is interrupted, all others exit soon, and say why.

use std::time::Instant;

use rustix::process::Signal;

use crate::endless;
use crate::support::{EXIT_TIME, Sandbox, assert_mentions, is_alive, signal, wait_until_gone};

#[test]
fn a_killed_child_fails_the_run() {
    let sandbox = Sandbox::new(&endless());
    let (run, results) = sandbox.start_run("--nodes 3");
    let nodes = results.wait_until_under_way();
    signal(nodes[1], Signal::KILL);
    let cause = [&format!("pid {} died", nodes[1]), "SIGKILL"];
    run.wait_until(Instant::now() + EXIT_TIME).expect(1, &cause);
    results.expect("failed", &cause);
    assert!(!nodes.into_iter().any(is_alive));
}

#[test]
fn a_frozen_child_fails_the_run_and_is_not_left_behind() {
    let sandbox = Sandbox::new(&endless());
    let (run, results) = sandbox.start_run("--nodes 2 --failure-timeout 3s");
    let nodes = results.wait_until_under_way();
    signal(nodes[0], Signal::STOP);
    run.wait_until(Instant::now() + EXIT_TIME)
        .expect(1, &[&format!("pid {}", nodes[0]), "does not answer"]);
    assert!(!nodes.into_iter().any(is_alive));
}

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
fn a_killed_node_is_named_by_every_other_process() {
    let sandbox = Sandbox::new(&endless());
    let mut cluster = sandbox.start_by_hand(3, "");
    cluster.results.wait_until_under_way();
    let victim = cluster.nodes.remove(1);
    signal(victim.id(), Signal::KILL);
    let (deadline, cause) =
        (Instant::now() + EXIT_TIME, [&format!("pid {}", victim.id()), "was lost"]);
    for process in cluster.nodes.into_iter().chain([cluster.coordinator]) {
        process.wait_until(deadline).expect(1, &[&["error: the run failed"], &cause[..]].concat());
    }
    cluster.results.expect("failed", &cause);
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

#[test]
fn interrupting_a_node_fails_the_run() {
    let sandbox = Sandbox::new(&endless());
    let mut cluster = sandbox.start_by_hand(2, "");
    cluster.results.wait_until_under_way();
    let (interrupted, deadline) = (cluster.nodes.remove(0), Instant::now() + EXIT_TIME);
    interrupted.press_ctrl_c();
    interrupted.wait_until(deadline).expect(130, &[]);
    for process in cluster.nodes.into_iter().chain([cluster.coordinator]) {
        process.wait_until(deadline).expect(1, &["it was interrupted"]);
    }
}
