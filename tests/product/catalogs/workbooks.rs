//! What only a workbook can have, in each kind of table: number formats, merged cells and formulas.

use rust_xlsxwriter::{Format, Formula, Workbook};

use crate::support::Sandbox;

const MARKET: &str = r#"
network.latency = "1ms"
hosts.index.kind = "directory"
hosts.shop = { kind = "supplier", count = 2, catalog = "catalog" }
hosts.home = { kind = "customer", orders = "orders", buy = true }
"#;

const CAMPUS: &str = r#"
network.latency = "1ms"
hosts.east.kind = "building"
hosts.home = { kind = "campus", rooms = "rooms", timetable = "timetable", early = "1min" }
"#;

/// Rows end at `/`, and cells at `,`. A number may have `@` and a format after it, and a formula `@` and its
/// value. Each merge is a first row and column, and a last.
fn workbook(table: &str, merges: &[[u16; 4]]) -> Vec<u8> {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet();
    for &[top, left, bottom, right] in merges {
        sheet.merge_range(top.into(), left, bottom.into(), right, "", &Format::new()).unwrap();
    }
    for (row, line) in (0..).zip(table.split(" / ")) {
        for (column, cell) in (0..).zip(line.split(',')).filter(|cell| !cell.1.is_empty()) {
            let (value, more) = cell.split_once('@').unwrap_or((cell, ""));
            let format = Format::new().set_num_format(more);
            let written = match value.parse::<f64>() {
                Ok(number) => sheet.write_number_with_format(row, column, number, &format),
                _ if value.starts_with('=') => {
                    sheet.write_formula(row, column, Formula::new(value).set_result(more))
                }
                _ => sheet.write_string(row, column, value),
            };
            written.unwrap();
        }
    }
    workbook.save_to_buffer().unwrap()
}

fn market(catalog: impl AsRef<[u8]>, orders: impl AsRef<[u8]>) -> Sandbox {
    let sandbox = Sandbox::new(MARKET);
    sandbox.write("catalog", catalog).write("orders", orders);
    sandbox
}

#[test]
fn a_code_is_what_the_spreadsheet_shows() {
    let codes = ["00123", "123", "1.10", "1.1", "1234567890123456", "1234567890123457"];
    let catalog = workbook(
        "item,price / 123@00000,1 / 123,2 / 1.1@0.00,3 / 1.1,4 / 1234567890123456@0,5 / 1234567890123457@0,6@000",
        &[],
    );
    let orders = (1..).zip(codes).map(|(time, code)| format!("{time}s,=\"{code}\"\n"));
    let results = market(catalog, format!("time,item\n{}", orders.collect::<String>())).run("");
    assert_eq!(results.rows("tasks", "item"), codes);
    assert_eq!(results.numbers("tasks", "price"), [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);
}

#[test]
fn a_code_that_became_a_date_or_lost_digits_gets_a_warning() {
    for catalog in [
        workbook("item,price / pen,1 / 12345678901234567890,2", &[]),
        workbook("item,price / pen,1 / 46082@d-mmm,2", &[]),
        b"item,price\npen,1\n9.78031E+12,2\n".into(),
    ] {
        let sandbox = market(catalog, "time,item\n1s,pen\n");
        sandbox.start("check scenario.toml").wait().expect(0, &[":3: 1 row is named like"]);
    }
}

#[test]
fn a_merged_cell_holds_for_each_row_that_it_spans() {
    let catalog = workbook(
        "supplier,item,price,stock / shop-1,pen,2,1 / ,ink,, / shop-0,ink,9,",
        &[[1, 0, 2, 0], [1, 2, 2, 2], [1, 3, 2, 3]],
    );
    // The last order is one row that is twice as high.
    let orders = workbook(
        "date,time,item,quantity / 46082@yyyy-mm-dd,1h,ink,2 / ,2h,pen, / 46083@yyyy-mm-dd,1h,ink,1",
        &[[1, 0, 2, 0], [1, 3, 2, 3], [3, 0, 4, 0], [3, 1, 4, 1], [3, 2, 4, 2], [3, 3, 4, 3]],
    );
    let results = market(catalog, orders).run("");
    assert_eq!(results.numbers("tasks", "started_ns"), [0.0, 3.6e12, 24.0 * 3.6e12]);
    assert_eq!(results.rows("sales", "supplier item quantity"), ["shop-0 ink 2", "shop-1 ink 1"]);
}

#[test]
fn a_row_that_adds_only_a_remark_to_merged_cells_is_no_further_order_and_a_footer_is_skipped() {
    let catalog = workbook("item,price / pen,2 / ,=SUM(B2:B2)", &[]);
    let orders = workbook(
        "time,item,quantity,remark / 1s,pen,2,gift / ,,,urgent / 2s,pen,1,",
        &[[1, 0, 2, 0], [1, 1, 2, 1], [1, 2, 2, 2]],
    );
    assert_eq!(market(catalog, orders).run("").metric("sales.units"), 3.0);
}

#[test]
fn a_header_may_be_merged_over_two_rows() {
    for (header, merges) in [
        ("item,Offer, / ,price,stock", &[[0, 0, 1, 0], [0, 1, 0, 2]][..]),
        ("item,price,stock / ,EUR,", &[[0, 0, 1, 0]]),
        ("item,price,stock / ,,", &[[0, 0, 1, 0], [0, 1, 1, 1], [0, 2, 1, 2]]),
    ] {
        let catalog = workbook(&format!("{header} / pen,2,3"), merges);
        let results = market(catalog, "time,item\n1s,pen\n").run("");
        assert_eq!(results.rows("suppliers", "revenue stock"), ["2.00 2", "0.00 3"], "{header}");
    }
}

#[test]
fn what_a_workbook_leaves_in_doubt_is_an_error_with_its_cell() {
    let plain = ["item,price / pen,2", "time,item / 1s,pen"];
    for (table, text, merges, parts) in [
        (0, "item,price / pen,=2*5", &[][..], [":2: price", "without its value"]),
        (0, "item,price,stock / pen,1,=2*5", &[], [":2: stock", "without its value"]),
        (0, "item,price / =\"pen\",1", &[], [":2: item", "without its value"]),
        (0, "item,price / =NA()@#N/A,1", &[], [":2: item", "spreadsheet's error"]),
        (1, "time,item / =NOW(),pen", &[], [":2: time", "without its value"]),
        (1, "time,item,quantity / 1s,pen,=1+1", &[], [":2: quantity", "without its value"]),
        (
            1,
            "time,,item / 46082@yyyy-mm-dd,0.5@h:mm,pen",
            &[[0, 0, 0, 1]],
            [":1: ", "merged header"],
        ),
        (1, "time,item / 46025@yyyy-mm-dd,pen / 13/03/2026,pen", &[], [":3: time", "swapped"]),
        (
            1,
            "date,time,item / 46082@yyyy-mm-dd,1.5@yyyy-mm-dd h:mm,pen",
            &[],
            [":2: time", "25:00"],
        ),
    ] {
        let [catalog, orders] = [0, 1]
            .map(|it| if it == table { workbook(text, merges) } else { workbook(plain[it], &[]) });
        market(catalog, orders).start("check scenario.toml").wait().expect(2, &parts);
    }
}

#[test]
fn a_formula_counts_with_the_value_that_it_was_given_and_not_at_all_in_an_unread_column() {
    let catalog = workbook("item,price,margin / pen,=2*5@10,=B2/2", &[]);
    assert_eq!(market(catalog, "time,item\n1s,pen\n").run("").numbers("tasks", "price"), [10.0]);
}

#[test]
fn a_time_runs_past_24_hours_in_any_format_and_needs_no_time_format() {
    for (first, second, options) in [
        ("0.75@h:mm", "1.25@h:mm", ""),
        ("0.75@[h]:mm", "1.25@[h]:mm", ""),
        ("0.75@h:mm AM/PM", "1.25@h:mm AM/PM", "--set hosts.home.time_format=min"),
        ("46082.75@h:mm", "46083.25@h:mm", "--set hosts.home.time_format=%d/%m/%Y"),
    ] {
        let orders = workbook(&format!("time,item / {first},pen / {second},pen"), &[]);
        let times =
            market("item,price\npen,1\n", orders).run(options).numbers("tasks", "started_ns");
        assert_eq!(times[1] - times[0], 12.0 * 3.6e12, "{second}");
    }
}

#[test]
fn a_campus_reads_a_workbook_as_it_does_the_same_text() {
    let sandbox = Sandbox::new(CAMPUS);
    sandbox.write("rooms", "building,room,seats\neast,007,9\neast,1.10,9\neast,1.1,9\n").write(
        "timetable",
        "date,group,students,room,start,end\n2026-03-02,A,3,007,9:00,12:00\n2026-03-02,A,3,1.10,18:00,30:00\n\
         2026-03-04,B,2,1.1,6:00,9:00\n",
    );
    let from_text = sandbox.run("");
    assert_eq!(from_text.rows("rooms", "room admitted"), ["007 3", "1.10 3", "1.1 2"]);
    let rooms =
        workbook("building,room,seats / east,7@000,9 / ,1.1@0.00,9 / ,1.1,9", &[[1, 0, 3, 0]]);
    // The dates hold times of day that their format hides.
    let timetable = workbook(
        "date,group,students,room,start,end / 46083.375@d mmm,A,3,7@000,0.375@h:mm,0.5@h:mm / \
         ,,,1.1@0.00,0.75@h:mm,1.25@h:mm / 46085.25@d mmm,B,2,1.1,0.25@h:mm,0.375@h:mm",
        &[[1, 0, 2, 0], [1, 1, 2, 1], [1, 2, 2, 2]],
    );
    from_text.assert_same(
        &sandbox.write("rooms", rooms).write("timetable", timetable).run(""),
        "workbooks",
    );
}
