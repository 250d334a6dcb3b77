//! A run that is suspended for longer than its timeouts goes on, and loses nothing.

use std::time::{Duration, Instant};

use rustix::process::Signal;

use crate::long_run::{LongRun, count};
use crate::support::{EXIT_TIME, signal, wait_for, wait_until_gone};

const TIMEOUTS: &str = "--failure-timeout 3s";

/// Stops the processes for longer than the failure timeout.
fn suspend(processes: &[u32], stop: Signal) {
    processes.iter().for_each(|&id| signal(id, stop));
    std::thread::sleep(Duration::from_secs(5));
    processes.iter().for_each(|&id| signal(id, Signal::CONT));
}

#[test]
fn a_run_with_nodes_goes_on_after_ctrl_z_at_its_start_and_in_mid_run() {
    let long = LongRun::new(0);
    let (run, results) = long.sandbox.start_run(&format!("--trace --nodes 3 {TIMEOUTS}"));
    results.wait_for_address();
    suspend(&[run.id()], Signal::TSTP);
    wait_for("tasks to be done", || results.has("tasks.csv").then_some(()));
    suspend(&[run.id()], Signal::STOP);
    assert_eq!(run.wait().expect(0, &[]).stderr, "");
    long.undisturbed.assert_same(&results, "Ctrl-Z");
    assert_eq!((count(&results, "recoveries"), results.nodes().len()), (0, 3));
}

#[test]
fn a_cluster_goes_on_after_all_its_processes_were_suspended() {
    let long = LongRun::new(0);
    let mut cluster = long.sandbox.start_coordinator(2, &format!("--trace {TIMEOUTS}"));
    let node = format!("node --join {} --credentials keys", cluster.address);
    cluster.nodes = vec![long.sandbox.start(&node), long.sandbox.start(&node)];
    wait_for("tasks to be done", || cluster.results.has("tasks.csv").then_some(()));
    suspend(&[cluster.results.nodes(), vec![cluster.coordinator.id()]].concat(), Signal::STOP);
    for process in cluster.nodes.into_iter().chain([cluster.coordinator]) {
        process.wait().expect(0, &[]);
    }
    long.undisturbed.assert_same(&cluster.results, "a suspended cluster");
    assert_eq!(count(&cluster.results, "recoveries"), 0);
}

#[test]
fn the_nodes_of_a_run_that_is_killed_while_suspended_exit() {
    let long = LongRun::new(0);
    let (run, results) = long.sandbox.start_run("--nodes 2");
    let nodes = results.wait_until_under_way();
    signal(run.id(), Signal::STOP);
    std::thread::sleep(Duration::from_secs(1));
    signal(run.id(), Signal::KILL);
    wait_until_gone(&nodes, Instant::now() + EXIT_TIME);
}
