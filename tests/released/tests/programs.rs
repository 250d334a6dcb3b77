//! The programs of release 0.1.0 give the output that they gave with that release.

#![cfg(unix)]

#[path = "../../support/stored.rs"]
mod stored;
#[path = "../../support/mod.rs"]
mod support;

use std::fs;

use stored::{Resumption, assert_as_released, assert_resumes_alike, release, resume, sandbox_with};
use support::Sandbox;

const BINARY: &str = env!("CARGO_BIN_EXE_itinera-released");

#[test]
fn each_example_prints_what_it_printed() {
    let (sandbox, mut examples) = (Sandbox::new(""), 0);
    for entry in fs::read_dir(release().join("programs/examples")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|it| it == "rs") {
            let name = path.file_stem().unwrap().display();
            let exit = sandbox.start(&format!("EXAMPLE={name}")).wait().expect(0, &[]);
            assert_eq!(exit.stdout, fs::read_to_string(path.with_extension("txt")).unwrap());
            examples += 1;
        }
    }
    assert_eq!(examples, 9);
}

#[test]
fn the_tutorial_gives_the_released_results_on_three_nodes_and_in_one_process() {
    let sandbox = sandbox_with("programs/tutorial");
    for (options, out) in [("--nodes 3", "three"), ("", "one")] {
        sandbox.start(&format!("run trip.toml --out {out} {options}")).wait().expect(0, &[]);
        assert_as_released(&sandbox.results("complete"), &sandbox.results(out), &[]);
    }
    assert_eq!(sandbox.results("three").nodes().len(), 3);
}

#[test]
fn a_run_of_a_users_own_models_goes_on_from_its_checkpoint() {
    for options in ["", "--nodes 3"] {
        let sandbox = sandbox_with("programs/tutorial/long-trip");
        assert_eq!(resume(&sandbox, "interrupted", options), Resumption::Replays);
        assert_as_released(&sandbox.results("complete"), &sandbox.results("interrupted"), &[]);
    }
}

#[test]
fn a_users_table_is_exported_with_the_types_of_its_row_also_after_a_resume() {
    // The last postcard is written long before the run is interrupted.
    let sandbox = Sandbox::new(
        "until = '1s'
        network.latency = '1ms'
        hosts.1 = { kind = 'town', route = ['2', '1'] }
        hosts.2 = { kind = 'town' }
        hosts.noise = { kind = 'phold', count = 4, population = 2, remote = 0.5, mean = '5ms' }",
    );
    let results = assert_resumes_alike(&sandbox, "");
    sandbox.start(&format!("export {}", results.path.display())).wait().expect(0, &[]);
    let database = rusqlite::Connection::open(results.path.join("results.sqlite")).unwrap();
    let query = "SELECT group_concat(quote(time_ns) || ' ' || quote(town)) FROM postcards";
    let rows: String = database.query_row(query, [], |row| row.get(0)).unwrap();
    assert_eq!(rows, "1000000 '2',2000000 '1'");
}
