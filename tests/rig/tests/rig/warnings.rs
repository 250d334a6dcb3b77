//! What the user is told while a run goes on.

use std::process::Command;

use crate::long_run::wait_for_checkpoints;
use crate::script::*;
use crate::support::Sandbox;

#[test]
fn a_model_that_computes_for_long_is_named_with_its_host_and_time() {
    let stuck = || actor([after(7, [Compute(600_000)])]);
    let (within, alone) = (stage([actor([]), group([("x", stuck())], "")]), stage([stuck()]));
    let runs = [
        (within.start_run(""), "a model of kind `actor` on host `b` is still computing at 7ms"),
        (within.start_run("--nodes 2"), "kind `actor` on host `b` is still computing at 7ms"),
        (alone.start_run(""), "model `a` is still computing at 7ms"),
    ];
    runs.iter().for_each(|((run, _), warning)| run.wait_until_it_says(warning));
}

/// A copy of the binary that runs alike, but has one more byte. A shell writes it, since a file
/// cannot be run while a process that another test is forking still has it open.
fn write_other_binary(sandbox: &Sandbox) {
    let mut shell = Command::new("sh");
    shell.args(["-c", "cp \"$0\" other && echo >>other", crate::BINARY]);
    assert!(shell.current_dir(sandbox.path("")).status().unwrap().success());
}

#[test]
fn a_node_with_another_build_of_the_same_versions_is_warned_of() {
    let sandbox = stage([actor([]), actor([])]);
    write_other_binary(&sandbox);
    let cluster = sandbox.start_coordinator(2, "");
    let node = format!("node --join {} --credentials keys", cluster.address);
    let (same, other) = (sandbox.start(&node), sandbox.start_program("other", &node));
    let warning = [&format!("warning: the node with pid {} at", other.id()), "has another binary"];
    other.wait().expect(0, &warning);
    assert!(!same.wait().expect(0, &[]).stderr.contains("another binary"));
    let said = cluster.coordinator.wait().expect(0, &warning).stderr;
    assert_eq!(said.matches("another binary").count(), 1);
}

#[test]
fn resuming_with_another_build_of_the_same_versions_is_warned_of() {
    let sandbox = stage([actor([Every(10, 100_000, vec![Compute(10)])])]);
    write_other_binary(&sandbox);
    let run = sandbox.start("run scenario.toml --out out --checkpoint-every 100ms");
    wait_for_checkpoints(&sandbox.results("out"), 1);
    run.press_ctrl_c();
    run.wait().expect(130, &[]);
    let resumed = sandbox.start_program("other", "RIG_HURRY=1 resume out");
    resumed.wait().expect(0, &["the checkpoint was made by another binary"]);
}
