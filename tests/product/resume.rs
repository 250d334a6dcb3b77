//! `resume` and `--resume`, and checkpoints of earlier releases.

use std::fs;

use itinera_scenario::{Plan, Source};

use crate::stored::{self, copy_folder};
use crate::support::{Sandbox, assert_mentions, wait_for};
use crate::{ONE_TASK, endless};

/// A sandbox with a scenario, an interrupted run and a sweep of the first format.
fn of_format_1() -> Sandbox {
    let sandbox = Sandbox::new("");
    copy_folder(&stored::root().join("format-1"), &sandbox.path(""));
    sandbox
}

#[test]
fn a_run_of_the_first_format_opens_and_ends_like_a_new_run_of_its_scenario() {
    for options in ["", "--nodes 3"] {
        let sandbox = of_format_1();
        stored::resume(&sandbox, "run", options);
        sandbox.run("").assert_same(&sandbox.results("run"), "a stored run");
    }
}

#[test]
fn a_stored_sweep_gives_its_tables_again_from_its_runs_and_has_a_report() {
    let sandbox = of_format_1();
    sandbox.start("merge sweep --out again").wait().expect(0, &[]);
    assert_eq!(
        sandbox.results("again").text("sweep.csv"),
        sandbox.results("sweep").text("sweep.csv")
    );
    sandbox.start("report sweep").wait().expect(0, &[]);
    assert_mentions(&sandbox.results("sweep").text("report.html"), &["<h2>tasks.mean_time_s"]);
}

#[test]
fn a_complete_run_is_left_alone_and_a_folder_without_a_run_is_bad_input() {
    let sandbox = Sandbox::new(ONE_TASK);
    sandbox.start("run scenario.toml --out out").wait().expect(0, &[]);
    let before = sandbox.results("out").text("run.json");
    for again in ["resume out", "run scenario.toml --out out --resume"] {
        assert_mentions(&sandbox.start(again).wait().expect(0, &[]).stdout, &["already complete"]);
    }
    assert_eq!(sandbox.results("out").text("run.json"), before);
    sandbox.start("resume nowhere").wait().expect(2, &["there is no folder `nowhere`"]);
    sandbox.start("resume .").wait().expect(2, &["has no checkpoint"]);
    sandbox.start("run scenario.toml --out . --resume").wait().expect(2, &["not empty"]);
}

#[test]
fn the_resume_flag_starts_a_run_or_continues_it_but_never_another() {
    let (sandbox, command) = (Sandbox::new(&endless()), "run scenario.toml --out out --resume");
    let (results, mut reached) = (sandbox.results("out"), 0);
    for resumes in 0..2 {
        let run = sandbox.start(command);
        wait_for("the run", || {
            results.status().filter(|it| it["resumes"] == resumes && it["nodes"][0].is_object())
        });
        sandbox.start("resume out").wait().expect(2, &["another run is writing"]);
        run.press_ctrl_c();
        run.wait().expect(130, &[]);
        let time = results.status().unwrap()["checkpoint_ns"].as_u64().unwrap();
        assert!(time > std::mem::replace(&mut reached, time));
    }
    sandbox.start(&format!("{command} --seed 2")).wait().expect(2, &["another scenario, seed"]);
    sandbox.start("run scenario.toml --out out --overwrite --set until=1s").wait().expect(0, &[]);
    assert!(!results.has("checkpoints"));
}

#[test]
fn resume_can_be_the_coordinator_of_nodes_that_have_no_files() {
    let sandbox = of_format_1();
    let alone = sandbox.run("");
    sandbox.start("credentials keys").wait().expect(0, &[]);
    fs::remove_file(sandbox.path("run/run.json")).unwrap();
    let coordinator = sandbox.start("resume run --listen 127.0.0.1:0 --nodes 2 --credentials keys");
    let results = sandbox.results("run");
    let address = results.wait_for_address();
    let elsewhere = Sandbox::new("");
    let nodes = [0, 1].map(|_| {
        elsewhere.start(&format!(
            "node --join {address} --credentials {}",
            sandbox.path("keys").display()
        ))
    });
    nodes.into_iter().chain([coordinator]).for_each(|process| drop(process.wait().expect(0, &[])));
    alone.assert_same(&results, "resume --listen");
}

#[test]
fn only_the_versions_of_kinds_that_a_run_may_hold_can_force_a_replay() {
    let counts = |scenario: &str, kinds: [&str; 3]| {
        let library = itinera::library();
        let plan = Plan::load(Source::from_text("", scenario), &library).unwrap();
        let inventory = library.inventory_for(&plan);
        assert!(
            ["engine", "model `itinera.resource`"].iter().all(|it| inventory.contains_key(*it))
        );
        kinds.map(|kind| inventory.contains_key(kind))
    };
    // A shopper is made only while the run goes on.
    let kinds = ["model `itinera.shopper`", "model `itinera.enterprise`", "blueprint `enterprise`"];
    assert_eq!(counts(ONE_TASK, kinds), [true, false, false]);
    let kinds = ["model `itinera.sink`", "blueprint `sink`", "model `itinera.server`"];
    let nested = "hosts.line = { kind = 'coupled', models.end.kind = 'sink' }";
    assert_eq!(counts(nested, kinds), [true, true, true]);
    let channel =
        "hosts.line = { kind = 'channel', switches = 1, interval = '1s', service = '1s' }";
    assert_eq!(counts(channel, kinds), [true, false, false]);
}
