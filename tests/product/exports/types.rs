//! A column has the type that its table declares, and no name turns into a number.

use std::fs;

use super::{ask, cells, of_one_task, sheet};
use crate::ONE_TASK;
use crate::support::Sandbox;

fn export(sandbox: &Sandbox) {
    assert_eq!(sandbox.start("export out").wait().expect(0, &[]).stderr, "");
}

#[test]
fn names_stay_text_whatever_they_look_like_also_in_a_folder_without_recorded_types() {
    let numbers = ["1.1", "1.10", "1e5", "2"];
    let others = ["'=B1", "-5", "007", "2030-01-31", "=A1", "NaN", "a;=b", "inf", "true"];
    for (items, has_types) in
        [(&numbers[..], true), (&numbers, false), (&others, true), (&["12"], false)]
    {
        let offers: String =
            items.iter().map(|it| format!("offers.\"{it}\".price = 2\n")).collect();
        let scenario = ONE_TASK.replace("offers.dune = { price = 9.99 }", &offers);
        let sandbox = Sandbox::new(&scenario.replace("tasks = 1", "tasks = 99\ninterval = '1s'"));
        sandbox.start("run scenario.toml --out out").wait().expect(0, &[]);
        if !has_types {
            fs::remove_file(sandbox.path("out/column-types.json")).unwrap();
        }
        export(&sandbox);
        let in_sql: Vec<_> =
            items.iter().map(|it| format!("'{}'", it.replace('\'', "''"))).collect();
        assert_eq!(ask(&sandbox, "SELECT DISTINCT item FROM tasks ORDER BY item"), in_sql);
        assert_eq!(ask(&sandbox, "SELECT sum(price) FROM tasks"), ["198.0"]);
        let mut found = cells(&sheet(&sandbox, "tasks"), "item");
        found.sort();
        found.dedup();
        assert_eq!(found, items.iter().map(|it| format!("'{it}'")).collect::<Vec<_>>());
    }
}

#[test]
fn in_a_table_of_unknown_types_every_cell_prints_as_it_was_written() {
    let sandbox = of_one_task();
    sandbox.write(
        "out/mine.csv",
        "count,share,edition,code,both,alike,value\n1,2.0,1.1,7,1,1,1.10\n-2,1e-7,1.10,007,1.5,1.0,3\n",
    );
    export(&sandbox);
    for (column, expected) in [
        ("count", ["1", "-2"]),
        ("typeof(share)", ["'real'", "'real'"]),
        ("edition", ["'1.1'", "'1.10'"]),
        ("code", ["'7'", "'007'"]),
        ("both", ["1", "1.5"]),
        ("alike", ["'1'", "'1.0'"]),
        ("value", ["'1.10'", "3"]),
    ] {
        assert_eq!(ask(&sandbox, &format!("SELECT {column} FROM mine")), expected);
    }
}

#[test]
fn a_varied_value_is_a_number_only_if_it_is_written_as_one() {
    let sandbox = Sandbox::new(ONE_TASK);
    let vary = "--vary hosts.shop.offers.dune.price=1.1,1.10 --vary hosts.shop.count=2,10 \
                --vary hosts.home.zipf=0.5,1 --vary hosts.home.items.0=007,dune";
    let set = "--set hosts.home.items=['dune'] --set hosts.shop.offers.007.price=1";
    sandbox
        .start(&format!("sweep scenario.toml --out out --replications 1 {set} {vary}"))
        .wait()
        .expect(0, &[]);
    export(&sandbox);
    for (key, values) in [
        ("hosts.shop.offers.dune.price", ["'1.1'", "'1.10'"]),
        ("hosts.shop.count", ["2", "10"]),
        ("hosts.home.zipf", ["0.5", "1.0"]),
        ("hosts.home.items.0", ["'007'", "'dune'"]),
    ] {
        for table in ["sweep", "means", "differences"] {
            assert_eq!(
                ask(&sandbox, &format!("SELECT DISTINCT \"{key}\" FROM {table} ORDER BY 1")),
                values
            );
        }
    }
    assert_eq!(cells(&sheet(&sandbox, "sweep"), "hosts.shop.offers.dune.price")[15], "'1.10'");
    let types = "SELECT DISTINCT typeof(digest) || typeof(seed) || typeof(\"tasks.mean_time_s\") FROM sweep";
    assert_eq!(ask(&sandbox, types), ["'textintegerreal'"]);
}

#[test]
fn recorded_types_that_cannot_be_read_are_an_error_and_no_guess() {
    let sandbox = of_one_task();
    for (content, complaint) in [("{", "EOF"), (r#"{"format": 2}"#, "a later release")] {
        sandbox.write("out/column-types.json", content);
        sandbox.start("export out").wait().expect(2, &["column-types.json", complaint]);
    }
}
