//! What an earlier release left in `tests/stored`, and how today's results are compared with it.
//!
//! The including crate also has `crate::support`.

#![allow(dead_code, reason = "each test crate uses a part")]

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::support::{Results, Sandbox, wait_for};

/// The folder `tests/stored`.
pub(crate) fn root() -> PathBuf {
    let folders = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors();
    folders.map(|folder| folder.join("tests/stored")).find(|it| it.is_dir()).unwrap()
}

/// What the first release left.
pub(crate) fn release() -> PathBuf {
    root().join("0.1.0")
}

pub(crate) fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        match entry.path().is_dir() {
            true => copy_folder(&entry.path(), &to.join(entry.file_name())),
            false => drop(fs::copy(entry.path(), to.join(entry.file_name())).unwrap()),
        }
    }
}

/// A sandbox with a copy of one of the first release's folders.
pub(crate) fn sandbox_with(folder: &str) -> Sandbox {
    let sandbox = Sandbox::new("");
    copy_folder(&release().join(folder), &sandbox.path(""));
    sandbox
}

/// How work that was interrupted is finished.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Resumption {
    /// From what was stored.
    Continues,
    /// From the start, because a kind has another `VERSION` now.
    Replays,
}

/// Resumes a run. What it says must agree with how many transitions it makes.
pub(crate) fn resume(sandbox: &Sandbox, folder: &str, options: &str) -> Resumption {
    let said = sandbox.start(&format!("resume {folder} {options}")).wait().expect(0, &[]).stderr;
    // Stored state may be of older kinds, but nothing in it may count as damage.
    assert!(said.lines().all(|line| line.contains("this binary has version")), "{said}");

    let results = sandbox.results(folder);
    let (summary, status) = (results.summary(), results.status().unwrap());
    let count = |number: &Value| number.as_u64().unwrap();
    let all: u64 = summary["transitions"].as_object().unwrap().values().map(count).sum();
    let nodes = status["nodes"].as_array().unwrap();
    let made: u64 = nodes.iter().map(|node| count(&node["transitions"])).sum();
    assert_eq!(made == all, said.contains("replaying"), "{made} of {all} transitions: {said}");
    if made < all { Resumption::Continues } else { Resumption::Replays }
}

/// A run that is stopped after a tenth of its time, unless it ends before the signal comes. Five
/// nodes that make a checkpoint after each grant are slow enough to make that rare.
fn interrupted(sandbox: &Sandbox, flags: &str, end_ns: u64) -> Option<Results> {
    let (run, results) = sandbox.start_run(&format!("--nodes 5 --checkpoint-every 1ms {flags}"));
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

/// Interrupts a run of the sandbox's scenario. It must go on from its checkpoint, to the files of
/// an undisturbed run.
pub(crate) fn assert_resumes_alike(sandbox: &Sandbox, flags: &str) -> Results {
    let undisturbed = sandbox.run(flags);
    let end_ns = undisturbed.summary()["end_ns"].as_u64().unwrap();
    let results = wait_for("a run to be interrupted", || interrupted(sandbox, flags, end_ns));
    let folder = results.path.file_name().unwrap().to_str().unwrap();
    assert_eq!(resume(sandbox, folder, "--checkpoint-every never"), Resumption::Continues);
    undisturbed.assert_same(&results, "resume");
    results
}

/// Today's results have all that the released ones have, but for exactly what has been `corrected`.
///
/// They may also have more files, columns, fields and metrics, and another digest. A correction is
/// the name of a metric, of a field of the summary such as `transitions.internal`, of a column such
/// as `tasks.csv:bytes`, or of a file that is no table or is gone.
#[track_caller]
pub(crate) fn assert_as_released(released: &Results, today: &Results, corrected: &[&str]) {
    let mut changed = BTreeSet::new();
    for entry in fs::read_dir(&released.path).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        if !(name.ends_with(".csv") || ["summary.json", "trace.jsonl"].contains(&name.as_str())) {
            continue;
        } else if !today.has(&name) {
            changed.insert(name);
        } else if name == "summary.json" {
            changed.extend(changed_fields("", &released.summary(), &today.summary()));
        } else if name == "trace.jsonl" {
            changed.extend((!has_same_trace(released, today)).then_some(name));
        } else {
            let columns = changed_columns(&released.text(&name), &today.text(&name));
            changed.extend(columns.into_iter().map(|column| format!("{name}:{column}")));
        }
    }
    let corrected = corrected.iter().map(|name| name.to_string()).collect();
    assert_eq!(changed, corrected, "what differs from the release, and what is said to");
}

fn changed_fields(name: &str, released: &Value, today: &Value) -> Vec<String> {
    let Some(fields) = released.as_object() else {
        return if released == today { Vec::new() } else { vec![name.into()] };
    };
    let changes = fields.iter().filter(|(key, _)| *key != "digest").flat_map(|(key, field)| {
        let is_at_top = ["", "metrics"].contains(&name);
        let name = if is_at_top { key.clone() } else { format!("{name}.{key}") };
        changed_fields(&name, field, &today[key])
    });
    changes.collect()
}

fn has_same_trace(released: &Results, today: &Results) -> bool {
    let [released, today] = [released, today].map(|results| {
        let text = results.text("trace.jsonl");
        text.lines().map(|line| serde_json::from_str(line).unwrap()).collect::<Vec<Value>>()
    });
    released.len() == today.len()
        && released.iter().zip(&today).all(|(old, new)| changed_fields("", old, new).is_empty())
}

fn changed_columns(released: &str, today: &str) -> BTreeSet<String> {
    let [released, mut today] = [released, today].map(|text| {
        let rows = csv::Reader::from_reader(text.as_bytes()).into_deserialize();
        rows.map(Result::unwrap).collect::<Vec<BTreeMap<String, String>>>()
    });
    // A sweep's statistics have further rows for metrics that were added.
    let metrics: BTreeSet<_> = released.iter().filter_map(|row| row.get("metric")).collect();
    today.retain(|row| row.get("metric").is_none_or(|metric| metrics.contains(metric)));
    let has_changed = |column: &&String| {
        let [old, new] = [&released, &today].map(|rows| rows.iter().map(|row| row.get(*column)));
        *column != "digest" && !old.eq(new)
    };
    released[0].keys().filter(has_changed).cloned().collect()
}
