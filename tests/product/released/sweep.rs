//! A half-done sweep is finished, merged, reported and exported.

use std::fs;

use crate::stored::{Resumption, assert_as_released, sandbox_with};
use crate::support::{Sandbox, assert_mentions};

/// How the stored sweep is finished, and which of its released columns have been corrected.
const RESUMPTION: Resumption = Resumption::Replays;
const CORRECTED: &[&str] = &[];

/// The runs that the files of a sweep's `checkpoints` have, one a line.
fn stored_runs(sandbox: &Sandbox) -> usize {
    let files = fs::read_dir(sandbox.path("interrupted/checkpoints")).unwrap();
    files.map(|file| fs::read_to_string(file.unwrap().path()).unwrap().lines().count()).sum()
}

#[test]
fn repeating_the_command_makes_the_missing_runs_and_gives_the_released_tables() {
    let sandbox = sandbox_with("sweep");
    assert_eq!(stored_runs(&sandbox), 8);
    let said = sandbox.start("sweep scenario.toml --out interrupted").wait().expect(0, &[]).stderr;
    let found = match (stored_runs(&sandbox) - 8, said.contains("its runs are made again")) {
        (8, false) => Resumption::Continues,
        (16, true) => Resumption::Replays,
        (made, _) => panic!("{made} runs were made: {said}"),
    };
    assert_eq!(found, RESUMPTION);
    let finished = sandbox.results("interrupted");
    assert_as_released(&sandbox.results("complete"), &finished, CORRECTED);

    // A model that behaves differently now, and has kept its `VERSION`, fails here.
    sandbox.start("sweep scenario.toml --out anew").wait().expect(0, &[]);
    assert_eq!(finished.text("sweep.csv"), sandbox.results("anew").text("sweep.csv"));
}

#[test]
fn the_stored_runs_alone_give_the_released_tables_again() {
    let sandbox = sandbox_with("sweep");
    sandbox.start("merge interrupted complete --out merged").wait().expect(0, &[]);
    assert_as_released(&sandbox.results("complete"), &sandbox.results("merged"), &[]);
}

#[test]
fn a_half_done_sweep_has_a_report_and_exports() {
    let sandbox = sandbox_with("sweep");
    sandbox.start("report interrupted").wait().expect(0, &[]);
    let results = sandbox.results("interrupted");
    assert_mentions(&results.text("report.html"), &["Only 8 of its 16 runs", "tasks.mean_time_s"]);
    sandbox.start("export interrupted").wait().expect(0, &[]);
    super::results::assert_exports_have_every_row(&results);
}
