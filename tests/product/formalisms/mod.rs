//! Continuous, token-flow and crowd models, against closed forms and hand calculations.

mod blocks;
mod campus;
mod continuous;
mod tokens;

use crate::support::{Results, Sandbox};

/// The points of one model's series, each as its seconds and its value.
fn series(results: &Results, model: &str, name: &str) -> Vec<(f64, String)> {
    let (rows, start) =
        (results.rows("series", "model series time_ns value"), format!("{model} {name} "));
    let points = rows.iter().filter_map(|row| row.strip_prefix(&start)?.split_once(' '));
    points.map(|(nanos, value)| (nanos.parse::<f64>().unwrap() / 1e9, value.into())).collect()
}

fn curve(results: &Results, model: &str, name: &str) -> Vec<(f64, f64)> {
    series(results, model, name)
        .into_iter()
        .map(|(time, value)| (time, value.parse().unwrap()))
        .collect()
}

/// Each scenario ends with this exit code, and an error that has this text.
#[track_caller]
fn assert_refused(code: i32, cases: &[(&str, &str)]) {
    for (host, message) in cases {
        let sandbox = Sandbox::new(&format!("until = \"10s\"\n[hosts.a]\n{host}"));
        sandbox
            .start("run scenario.toml --out out")
            .wait()
            .expect(code, &["scenario.toml:", message]);
    }
}
