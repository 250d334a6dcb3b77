//! `export`, read back by other programs' libraries, and the report of an enterprise.

mod limits;
mod project;
mod types;

use std::fs;

use calamine::{Data, Range, Reader, Xlsx, open_workbook};

use crate::ONE_TASK;
use crate::enterprises::plant;
use crate::support::{Results, Sandbox, assert_mentions};

const WORKSHOP: &str = r#"
means.hand = { count = 2, run_cost = "10 / 1h" }
sources.need = { interval = "1h", times = 2, to = "cut" }
operations.cut = { duration = "90min", means.hand = 2, revenue = 100 }
goals.gain = { perspective = "finance", value = "total.profit", plan = 100, critical = 0 }
frames.plot.slots = { shape.default = "'<four> & sides'", area = 600, code = "'007'" }
"#;

fn exported(options: &str) -> (Sandbox, Results) {
    let sandbox = plant(WORKSHOP);
    sandbox.start("run scenario.toml --out out").wait().expect(0, &[]);
    sandbox.start(&format!("export out {options}")).wait().expect(0, &[]);
    let results = sandbox.results("out");
    (sandbox, results)
}

/// A complete run in `out`, to which a test adds tables.
fn of_one_task() -> Sandbox {
    let sandbox = Sandbox::new(ONE_TASK);
    sandbox.start("run scenario.toml --out out").wait().expect(0, &[]);
    sandbox
}

/// The first column of a query on the database in `out`, with each value as SQL writes it.
fn ask(sandbox: &Sandbox, query: &str) -> Vec<String> {
    let database = rusqlite::Connection::open(sandbox.path("out/results.sqlite")).unwrap();
    let query = format!("WITH answer(cell) AS ({query}) SELECT quote(cell) FROM answer");
    let mut statement = database.prepare(&query).unwrap();
    statement.query_map([], |row| row.get(0)).unwrap().map(Result::unwrap).collect()
}

fn sheet(sandbox: &Sandbox, name: &str) -> Range<Data> {
    let mut workbook: Xlsx<_> = open_workbook(sandbox.path("out/results.xlsx")).unwrap();
    workbook.worksheet_range(name).unwrap()
}

/// The cells of a sheet below one header, with quotes around text.
fn cells(sheet: &Range<Data>, header: &str) -> Vec<String> {
    let column = sheet.headers().unwrap().iter().position(|it| it == header).unwrap();
    let cells = sheet.rows().skip(1).map(|row| match &row[column] {
        Data::String(text) => format!("'{text}'"),
        other => other.to_string(),
    });
    cells.collect()
}

#[test]
fn the_database_answers_queries_on_frames_and_results() {
    let (_, results) = exported("--format sqlite");
    let database = rusqlite::Connection::open(results.path.join("results.sqlite")).unwrap();
    let ask = |query: &str| database.query_row(query, [], |row| row.get::<_, String>(0)).unwrap();
    assert_eq!(
        ask("SELECT group_concat(typeof(value) || ' ' || value) FROM frames"),
        "integer 600,text 007,text <four> & sides"
    );
    // Each order takes two hands for an hour and a half at 10.
    assert_eq!(
        ask(
            "SELECT sum(cost) || ' ' || (max(ended_ns) / 3600000000000) FROM orders WHERE cost > 9"
        ),
        "60 3"
    );
    assert_eq!(ask("SELECT '' || value FROM summary WHERE metric = 'plant.total.profit'"), "140.0");
}

#[test]
fn the_workbook_has_a_sheet_for_each_table_with_numbers_as_numbers() {
    let (_, results) = exported("");
    let mut workbook: Xlsx<_> = open_workbook(results.path.join("results.xlsx")).unwrap();
    assert_eq!(
        workbook.sheet_names(),
        ["summary", "activities", "frames", "goals", "means", "orders", "schedule"]
    );
    let means = workbook.worksheet_range("means").unwrap();
    let column = |index| [0, 1].map(|row| means[(row, index)].clone());
    assert_eq!(column(1), [Data::String("means".into()), Data::String("hand".into())]);
    assert_eq!(column(8), [Data::String("cost".into()), Data::Float(60.0)]);
}

#[test]
fn exports_are_the_same_each_time_and_go_with_their_results() {
    const FILES: [&str; 3] = ["results.xlsx", "results.sqlite", "schedule.xml"];
    let ((sandbox, results), (_, again)) = (exported(""), exported(""));
    assert!(FILES.iter().all(
        |it| fs::read(results.path.join(it)).unwrap() == fs::read(again.path.join(it)).unwrap()
    ));
    sandbox.start("run scenario.toml --out out --overwrite").wait().expect(0, &[]);
    assert!(FILES.iter().all(|it| !results.has(it)));
}

#[test]
fn any_run_or_sweep_can_be_exported_and_anything_else_is_bad_input() {
    let sandbox = Sandbox::new(ONE_TASK);
    for command in ["run", "sweep"] {
        sandbox.start(&format!("{command} scenario.toml --out {command}")).wait().expect(0, &[]);
        sandbox.start(&format!("export {command}")).wait().expect(0, &[]);
        assert!(
            sandbox.results(command).has("results.xlsx")
                && !sandbox.results(command).has("schedule.xml")
        );
    }
    sandbox.start("export run --format project").wait().expect(2, &["has no schedule"]);
    sandbox.start("export run --start 1900-01-01").wait().expect(2, &["from 1984 to 2149"]);
    sandbox.start("export .").wait().expect(2, &["neither a run nor a sweep"]);
    sandbox.write("run/tasks.csv", "a,b\n1\n").start("export run").wait().expect(2, &["tasks.csv"]);
}

#[test]
fn the_report_has_the_gantt_chart_and_the_scorecard() {
    let (sandbox, results) = exported("--format xlsx");
    sandbox.start("report out").wait().expect(0, &[]);
    let parts = [
        "Schedule of plant",
        "<title>cut, order 2, from 1.5 to 3 h</title>",
        "Balanced scorecard of plant",
        "<span class=\"zone blue\" title=\"blue\">140</span>",
        "plant/hand",
    ];
    assert_mentions(&results.text("report.html"), &parts);
}
