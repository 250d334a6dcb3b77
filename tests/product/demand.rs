//! Generated catalogs, Zipf demand, and demand from a table of orders.

use crate::support::Sandbox;
use crate::{ONE_TASK, assert_binomial, hosts};

const GENERATED: &str = r#"
network.latency = "1ms"
hosts.home = { kind = "customer", tasks = 6000, interval = "1s", zipf = 1 }
hosts.index.kind = "directory"
hosts.shop = { kind = "supplier", count = 7, generate = { items = 12, suppliers = 3, price = "uniform(10, 20)", stock = 5 } }
"#;

#[test]
fn a_generated_catalog_has_its_shape_and_zipf_demand_falls_with_the_rank() {
    let results = Sandbox::new(GENERATED).run("");
    assert!(results.rows("tasks", "quotes").iter().all(|quotes| quotes == "3"));
    assert!(results.numbers("tasks", "price").iter().all(|price| (10.0..=20.0).contains(price)));
    assert_eq!(results.numbers("suppliers", "stock").iter().sum::<f64>(), 12.0 * 3.0 * 5.0);
    let (items, harmonic) =
        (results.rows("tasks", "item"), (1..=12).map(|rank| 1.0 / f64::from(rank)).sum::<f64>());
    for rank in [1, 2, 12] {
        let name = format!("item-{rank:02}");
        assert_binomial(
            items.iter().filter(|item| **item == name).count(),
            6000,
            1.0 / f64::from(rank) / harmonic,
        );
    }
}

#[test]
fn a_generated_catalog_follows_its_own_seed_and_not_the_runs() {
    let best = |options: &str| {
        let one = hosts("home.tasks=1 home.items=['item-01']");
        Sandbox::new(GENERATED).run(&format!("{one} {options}")).rows("tasks", "supplier price")
    };
    assert_eq!(best(""), best("--seed 9"));
    assert_ne!(best(""), best("--set hosts.shop.generate.seed=9"));
}

fn sandbox(orders: &str) -> Sandbox {
    let sandbox = Sandbox::new(
        &ONE_TASK.replace("tasks = 1", "count = 2\norders = 'orders.csv'\nbuy = true"),
    );
    sandbox.write("orders.csv", orders);
    sandbox
}

#[test]
fn orders_are_replayed_at_their_times_however_those_are_written() {
    for (times, options) in [
        (["90s", "0s", "1 min"], ""),
        (["00:01:30", "00:00:00", "00:01:00"], ""),
        (["2026-03-01 00:00:30", "2026-02-28 23:59:00", "2026-03-01T00:00:00"], ""),
        (["2026-03-01T01:01:30+01:00", "2026-03-01T00:00:00Z", "2026-03-01T00:01:00Z"], ""),
        (["2026/03/01 00:01:30", "2026/03/01", "2026/03/01 00:01"], ""),
        (["12:01:30 AM", "12:00 AM", "12:01 AM"], ""),
        (["1.5", "0", "1"], "home.time_format=min"),
        (
            ["01/03/2026_00:00:30", "28/02/2026_23:59:00", "01/03/2026_00:00:00"],
            "home.time_format=%d/%m/%Y_%H:%M:%S",
        ),
    ] {
        let [a, b, c] = times;
        let results = sandbox(&format!(
            "Time,Item,Customer,Quantity\n{a},dune,home-0,3\n{b},dune,home-1,\n{c},dune,home-1,2\n"
        ))
        .run(&hosts(options));
        assert_eq!(
            results.rows("tasks", "customer started_ns"),
            ["home-1 0", "home-1 60000000000", "home-0 90000000000"],
            "{a}"
        );
        assert_eq!(results.rows("suppliers", "sales revenue")[0], "6 59.94");
    }
}

#[test]
fn the_times_of_logs_and_timetables_are_read_as_they_are_meant() {
    const HOUR: f64 = 3600.0;
    for (first, second, format, seconds) in [
        ("23:00:00", "125:00:00", "", 102.0 * HOUR),
        ("23:00", "25:30", "%H:%M", 2.5 * HOUR),
        ("00:30", "01:30", "%M:%S", 60.0),
        ("Mon_09:00", "Tue_09:00", "%a_%H:%M", 24.0 * HOUR),
        ("28/02/2026_23:00", "28/02/2026_24:00", "%d/%m/%Y_%H:%M", HOUR),
        ("01/03/2026 9:00 AM", "13/03/2026 9:00 PM", "", 300.0 * HOUR),
        ("03/01/2026", "03/13/2026", "", 288.0 * HOUR),
        ("Mar 28 23:00:00", "Apr  1 00:00:00", "", 73.0 * HOUR),
        ("29/Mar/2026:01:00:00 +0100", "29/Mar/2026:03:00:00 +0200", "", HOUR),
        ("2026-03-29 01:00 IST", "2026-03-29 03:00 IST", "", 2.0 * HOUR),
        ("29.03.2026_01:00_CET", "29.03.2026_03:00_CEST", "%d.%m.%Y_%H:%M_%Z", HOUR),
        ("1772355600250", "1772355601500", "%s", 1.25),
        ("1772355600,25", "1772355601,5", "%s", 1.25),
        ("1.772355600250000000e+09", "1772355601.5000000001", "%s%.f", 1.25),
        ("@1772355600.25", "@1772355601.5", "@%s%.f", 1.25),
    ] {
        let options = if format.is_empty() {
            String::new()
        } else {
            hosts(&format!("home.time_format={format}"))
        };
        let results = sandbox(&format!("time;item\n{first};dune\n{second};dune\n")).run(&options);
        let times = results.numbers("tasks", "started_ns");
        assert_eq!(times[1] - times[0], seconds * 1e9, "{second}");
    }
}

#[test]
fn a_time_format_that_cannot_work_is_blamed_and_not_the_cell() {
    for (format, message) in [
        ("dd/mm/yyyy", "neither a unit nor a pattern"),
        ("%d/%m/%Y_%H:%m", "%M for the minute"),
        ("%d/%M/%Y", "no time can be read by"),
        ("%d/%m/%K", "is not a pattern"),
        ("%Y-%m-%d", "fits none in the table, which has `01/03/2026_09:05` at orders.csv:2"),
        ("min", "fits none in the table"),
    ] {
        sandbox("time,item\n01/03/2026_09:05,dune\n")
            .start(&format!("check scenario.toml --set hosts.home.time_format={format}"))
            .wait()
            .expect(2, &["hosts.home.time_format: ", message]);
    }
}

#[test]
fn refunds_are_left_out_however_they_are_written_and_marked_ones_are_pointed_out() {
    let sandbox = sandbox(
        "time,item,quantity,status\n1s,dune,3,\n2s,dune,-1,\n3s,dune,(2),\n4s,dune,1-,\n5s,dune,−0.5,\n6s,dune,2,Refunded\n",
    );
    let (run, results) = sandbox.start_run("");
    run.wait()
        .expect(0, &["orders.csv:3: 4 rows", "orders.csv:7: 1 row is marked like `Refunded`"]);
    assert_eq!(results.metric("sales.units"), 5.0);
}

#[test]
fn tables_of_customers_that_share_a_file_each_get_their_own_orders() {
    let other = hosts("away={kind='customer',orders='orders.csv'}");
    let customers = |orders| sandbox(orders).run(&other).rows("tasks", "customer").join(" ");
    assert_eq!(customers("time,item,customer\n1s,dune,home-1\n2s,dune,away\n"), "home-1 away");
    assert_eq!(customers("time,item\n1s,dune\n2s,dune\n"), "away home-0 away home-1");
}

#[test]
fn a_column_of_dates_goes_with_the_times() {
    for (first, second, options) in [
        ("2026-03-01,09:00", "2026-03-02,08:00", ""),
        ("2026-03-01 00:00:00.000,32400000ms", "2026-03-02 00:00:00.000,8h", ""),
        ("01.03.2026,09:00:00", "02.03.2026,08:00:00", "home.time_format=%d.%m.%Y"),
        ("01.03.2026,09:00", "02.03.2026,08:00", "home.time_format=%d.%m.%Y"),
        ("2026-03-01,12", "2026-03-01,1392", "home.time_format=min"),
        ("2026-03-01 09:00:00,09:00:00", "2026-03-02 08:00:00,08:00:00", ""),
        ("13 Mar 2026,9:00 AM", "13 Mar 2026,32:00", ""),
        ("13/03/2026,09:00+01:00", "14/03/2026,07:00Z", ""),
        ("2026-12-24,2026-03-01 09:00", "2026-12-24,2026-03-02 08:00", ""),
    ] {
        let results =
            sandbox(&format!("date,time,item\n{first},dune\n{second},dune\n")).run(&hosts(options));
        assert_eq!(results.numbers("tasks", "started_ns"), [0.0, 23.0 * 3.6e12], "{first}");
    }
}

#[test]
fn what_may_surprise_gets_a_warning() {
    let sandbox = sandbox("time,item,Qty\n09:00:00,dune,2\n");
    sandbox
        .start("check scenario.toml --set until=1h")
        .wait()
        .expect(0, &["later than `until`", "`Qty` is ignored"]);
    sandbox.start("run scenario.toml --set warmup=1d").wait().expect(0, &["nothing is measured"]);
    sandbox.write("orders.csv", "time,item\n1772355600250,dune\n");
    let as_span = sandbox.start("check scenario.toml --set hosts.home.time_format=ms");
    as_span.wait().expect(0, &["over 30 years after the start"]);
}

#[test]
fn orders_of_unknown_or_no_customers_are_dealt_over_the_hosts() {
    let customers =
        |orders| sandbox(orders).run_alike("", &["--nodes 3"]).rows("tasks", "customer").join(" ");
    assert_eq!(customers("time,item\n1s,dune\n2s,dune\n3s,dune\n"), "home-0 home-1 home-0");
    assert_eq!(
        customers("time,item,customer\n1s,dune,17\n2s,dune,17\n3s,dune,4\n4s,dune,9\n"),
        "home-0 home-0 home-1 home-0"
    );
}

#[test]
fn an_order_for_more_than_is_in_stock_buys_nothing() {
    let results = sandbox("time,item,quantity\n0s,dune,3\n1s,dune,2\n")
        .run(&hosts("shop.offers.dune.stock=2"));
    assert_eq!(results.rows("tasks", "outcome"), ["sold-out", "bought"]);
    assert_eq!(results.rows("suppliers", "stock"), ["0", "2", "2"]);

    let choosy = "shop.offers.dune.stock=2 home.buy=false home.good_price=20 store={kind='supplier',offers.dune.price=12}";
    assert_eq!(
        sandbox("time,item,quantity\n0s,dune,3\n")
            .run(&hosts(choosy))
            .rows("tasks", "outcome supplier"),
        ["quoted store"]
    );
}

#[test]
fn orders_that_could_be_misread_are_an_error_with_their_line() {
    for (orders, parts) in [
        ("time,item\n01/02/2026,dune\n", ["orders.csv:2: time", "`time_format`"]),
        ("date,time,item\n01/02/2026,09:00:00,dune\n", ["on `01/02/2026`", "`time_format`"]),
        ("date,time,item\n2026-03-01,10,dune\n", ["`10` on `2026-03-01`", "`time_format`"]),
        ("time,item\n01/02/2026,dune\n02/02/2026,dune\n", ["orders.csv:2: time", "several ways"]),
        ("time,item\n13/02/2026,dune\n02/14/2026,dune\n", ["orders.csv:3: time", "another order"]),
        (
            "time,item\nDec 31 23:00:00,dune\nJan 1 01:00:00,dune\n",
            ["orders.csv:2: time", "no year"],
        ),
        ("date,time,item\n2026-03-01,9:00,dune\n,10:00,dune\n", ["orders.csv:3: time", "no date"]),
        ("time,item\n09:00:00Z,dune\n09:00:00+01:00,dune\n", ["orders.csv:3: time", "one way"]),
        ("time,item\n1s,#N/A\n", ["orders.csv:2: item", "spreadsheet's error"]),
        ("time,item\n15,dune\n", ["orders.csv:2: time", "`time_format`"]),
        ("time,item\n1s,dune\n2026-03-01,dune\n", ["orders.csv:3: time", "all in one way"]),
        ("time,item,quantity\n1s,dune,1.5\n", ["orders.csv:2: quantity", "whole number"]),
        ("date,item\n1s,dune\n", ["orders.csv:1: ", "no column `time`"]),
        ("time,item\n,dune\n", ["1 row is skipped", "no order for these hosts"]),
    ] {
        sandbox(orders).start("check scenario.toml").wait().expect(2, &parts);
    }
}
