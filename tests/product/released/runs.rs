//! An interrupted run of each family of models is finished, with the release's answer.

use std::fs;

use crate::stored::Resumption::{self, *};
use crate::stored::{assert_as_released, release, resume, sandbox_with};
use crate::support::{Results, Sandbox, wait_for};

/// Makes the tests of each folder of `runs`.
macro_rules! stored_runs {
    ($($name:ident: $resumption:expr, corrected $corrected:expr;)*) => {
        pub(super) const FAMILIES: &[&str] = &[$(stringify!($name)),*];

        $(mod $name {
            use super::*;

            #[test]
            fn the_stored_run_ends_with_the_released_answer() {
                finish_stored_run(stringify!($name), $resumption, &$corrected);
            }

            #[test]
            fn a_run_of_this_binary_goes_on_from_its_checkpoint() {
                interrupt_and_resume(stringify!($name));
            }
        })*
    };
}

// How each stored run is finished, and which of its released results were wrong and have been
// corrected, named as `assert_as_released` describes.
stored_runs! {
    adoption: Continues, corrected [];
    automata: Continues, corrected [];
    benchmarks: Continues, corrected [];
    blocks: Continues, corrected [];
    campus: Continues, corrected [];
    channel: Continues, corrected [];
    components: Continues, corrected [];
    continuous: Continues, corrected [];
    enterprise: Continues, corrected [];
    market: Continues, corrected [];
    petri_nets: Continues, corrected [];
}

/// The flags that the release was given, beside the scenario.
fn flags(sandbox: &Sandbox) -> &'static str {
    if sandbox.results("complete").has("trace.jsonl") { "--trace" } else { "" }
}

fn finish_stored_run(family: &str, expected: Resumption, corrected: &[&str]) {
    for options in ["", "--nodes 3"] {
        let sandbox = sandbox_with(&format!("runs/{family}"));
        let (resumed, anew) = (sandbox.results("interrupted"), sandbox.run(flags(&sandbox)));
        // The checkpoint holds the scenario and its data.
        for file in fs::read_dir(sandbox.path("")).unwrap().map(|entry| entry.unwrap().path()) {
            if file.is_file() {
                fs::remove_file(file).unwrap();
            }
        }
        assert_eq!(resume(&sandbox, "interrupted", options), expected);
        assert_as_released(&sandbox.results("complete"), &resumed, corrected);
        // A model that behaves differently now, and has kept its `VERSION`, fails here.
        anew.assert_same(&resumed, "a stored run");
    }
}

/// A run that is stopped after a tenth of its time, unless it ends before the signal comes. Five
/// nodes that make a checkpoint after each grant are slow enough to make that rare.
fn interrupted(sandbox: &Sandbox, end_ns: u64) -> Option<Results> {
    let (run, results) =
        sandbox.start_run(&format!("--nodes 5 --checkpoint-every 1ms {}", flags(sandbox)));
    wait_for("a checkpoint", || {
        results.status()?["checkpoint_ns"].as_u64().filter(|&time| time > end_ns / 10)
    });
    run.press_ctrl_c();
    let exit = run.wait();
    (!results.has("summary.json")).then(|| {
        exit.expect(130, &["from its checkpoint at"]);
        results
    })
}

fn interrupt_and_resume(family: &str) {
    let sandbox = sandbox_with(&format!("runs/{family}"));
    let undisturbed = sandbox.run(flags(&sandbox));
    let end_ns = undisturbed.summary()["end_ns"].as_u64().unwrap();
    let results = wait_for("a run to be interrupted", || interrupted(&sandbox, end_ns));
    let folder = results.path.file_name().unwrap().to_str().unwrap();
    assert_eq!(resume(&sandbox, folder, "--checkpoint-every never"), Continues);
    undisturbed.assert_same(&results, "resume");
}

#[test]
fn no_stored_run_is_left_out() {
    let entries = fs::read_dir(release().join("runs")).unwrap();
    let mut folders: Vec<_> = entries.map(|entry| entry.unwrap().file_name()).collect();
    folders.sort();
    assert_eq!(folders, FAMILIES);
}
