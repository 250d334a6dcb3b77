//! Tables and topologies as other programs write them.

use super::case;

const HOUR: f64 = 3600e9;

fn starts(name: &str) -> Vec<f64> {
    case(name).run("").numbers("tasks", "started_ns")
}

/// The milliseconds after which the one message of a case arrives.
fn arrival(name: &str) -> f64 {
    case(name).run("").numbers("states", "time_ns").last().unwrap() / 1e6
}

fn assert_says(name: &str, code: i32, parts: &[&str]) {
    case(name).start_run("").0.wait().expect(code, parts);
}

#[test]
fn a_unix_time_may_have_a_fraction() {
    assert_eq!(starts("fractional-unix-time"), [0.0, 1.25e9]);
}

#[test]
fn a_time_of_day_may_run_past_midnight() {
    assert_eq!(starts("hours-past-24"), [23.0 * HOUR, 25.0 * HOUR]);
}

#[test]
fn so_may_a_time_beside_a_day_in_a_workbook() {
    assert_eq!(starts("workbook-hours-past-24"), [0.0, HOUR, 3.0 * HOUR, 4.0 * HOUR]);
}

#[test]
fn a_date_with_the_name_of_its_month_needs_no_format() {
    assert_eq!(starts("month-names"), [0.0, 24.0 * HOUR]);
}

#[test]
fn a_refund_is_left_out_of_the_orders_with_a_warning() {
    assert_says("refund-rows", 0, &["warning", "refund-rows.csv:3"]);
    assert_eq!(case("refund-rows").run("").metric("sales.units"), 3.0 + 2.0);
}

#[test]
fn a_column_that_may_be_the_stock_is_not_ignored_in_silence() {
    assert_says("qty-column", 0, &["warning", "Qty"]);
}

#[test]
fn stray_quotes_do_not_swallow_the_rows_between_them() {
    assert_says("stray-quotes-drop-rows", 2, &["stray-quotes-drop-rows.csv:2"]);
}

#[test]
fn a_formula_that_was_never_computed_is_not_read_as_zero() {
    assert_says("workbook-formula-never-computed", 2, &["formula"]);
}

#[test]
fn names_that_look_like_one_number_stay_apart_in_an_export() {
    let sandbox = case("export-turns-names-into-numbers");
    sandbox.start("run scenario.toml --out out").wait().expect(0, &[]);
    sandbox.start("export out --format sqlite").wait().expect(0, &[]);
    let database = rusqlite::Connection::open(sandbox.path("out/results.sqlite")).unwrap();
    let mut query = database.prepare("SELECT DISTINCT item FROM tasks ORDER BY item").unwrap();
    let items: Vec<String> =
        query.query_map([], |row| row.get(0)).unwrap().map(Result::unwrap).collect();
    assert_eq!(items, ["1.1", "1.10"]);
}

#[test]
fn a_bare_latency_needs_a_key_for_its_unit() {
    assert_says("bare-latency", 2, &["bare-latency.graphml:7", "network.latency_unit"]);
    let results = case("bare-latency").run("--set network.latency_unit=ms");
    assert_eq!(results.numbers("states", "time_ns").last(), Some(&50e6));
}

#[test]
fn an_edge_may_say_in_any_case_that_it_is_not_directed() {
    assert_eq!(arrival("graphml-directed-false"), 9.0);
}

#[test]
fn hosts_are_dealt_over_ids_in_the_order_of_their_numbers() {
    assert_eq!(arrival("graphml-ids-sorted-as-text"), 1.0);
}

#[test]
fn a_label_may_have_named_and_numbered_entities() {
    assert_eq!(arrival("label-entities"), 4.0);
}

#[test]
fn a_coordinate_of_nan_is_a_missing_one() {
    assert_eq!(arrival("nan-coordinates"), 3.0);
}

#[test]
fn on_a_plane_a_link_has_its_stated_length() {
    // 600 km at 200,000 km/s.
    assert_eq!(arrival("plane-coordinates"), 3.0);
}

#[test]
fn a_year_of_two_digits_is_near_ours_whatever_the_pattern_calls_it() {
    let sandbox = case("month-names");
    sandbox.write("month-names.csv", "time,item\n31/12/99,pen\n01/01/00,pen\n");
    let results = sandbox.run("--set hosts.home.time_format=%d/%m/%Y");
    assert_eq!(results.numbers("tasks", "started_ns"), [0.0, 24.0 * HOUR]);
}

#[test]
fn the_usual_columns_of_a_shops_export_get_no_warning() {
    let sandbox = case("month-names");
    let header =
        "order number,time,item,total amount,note,name,state,updated,delivery date,store_url";
    sandbox.write("month-names.csv", format!("{header}\n1,2026-03-13 09:00:00,pen,,,,,,,\n"));
    assert_eq!(sandbox.start_run("").0.wait().expect(0, &[]).stderr, "");
}

#[test]
fn a_length_in_metres_gets_a_warning() {
    let sandbox = case("plane-coordinates");
    let graph = "graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 dist 504000 ] ]";
    sandbox.write("plane-coordinates.gml", graph);
    sandbox.start_run("").0.wait().expect(0, &["`dist` is read as kilometres"]);
}
