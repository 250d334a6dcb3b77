//! An interrupted run of each family of models is finished, with the release's answer.

use std::fs;

use crate::stored::Resumption::{self, *};
use crate::stored::{assert_as_released, assert_resumes_alike, release, resume, sandbox_with};
use crate::support::Sandbox;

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
                let sandbox = sandbox_with(concat!("runs/", stringify!($name)));
                assert_resumes_alike(&sandbox, flags(&sandbox));
            }
        })*
    };
}

// How each stored run is finished, and which of its released results were wrong and have been
// corrected, named as `assert_as_released` describes.
stored_runs! {
    adoption: Replays, corrected [];
    automata: Replays, corrected [];
    benchmarks: Replays, corrected [];
    blocks: Replays, corrected [];
    // A room in which nobody was late had a mean of 0.
    campus: Replays, corrected ["rooms.csv:mean_late_s"];
    channel: Replays, corrected [];
    components: Replays, corrected [];
    continuous: Replays, corrected [];
    // The bytes of a traveller that states no size hold only within one release.
    enterprise: Replays, corrected [
        "network.bytes", "network-hosts.csv:bytes_received", "network-hosts.csv:bytes_sent",
        "network-links.csv:bytes", "network-sites.csv:bytes_within"
    ];
    market: Replays, corrected [];
    petri_nets: Replays, corrected [];
}

/// The flags that the release was given, beside the scenario.
fn flags(sandbox: &Sandbox) -> &'static str {
    if sandbox.results("complete").has("trace.jsonl") { "--trace" } else { "" }
}

fn finish_stored_run(family: &str, expected: Resumption, corrected: &[&str]) {
    // The stored period of 1 ms would make nodes slow.
    for options in ["", "--nodes 3 --checkpoint-every never"] {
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

#[test]
fn no_stored_run_is_left_out() {
    let entries = fs::read_dir(release().join("runs")).unwrap();
    let mut folders: Vec<_> = entries.map(|entry| entry.unwrap().file_name()).collect();
    folders.sort();
    assert_eq!(folders, FAMILIES);
}
