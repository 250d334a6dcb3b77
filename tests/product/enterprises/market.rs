//! An enterprise behind a supplier.

use super::{plant, row, rows};

const WORKSHOP: &str = r#"
order.price = 0
means.bench = {}
receivers.make = { duration = "100s", means.bench = 1, revenue = "order.price" }
formulas.backlog = "make.running + make.waiting"
offers.chair = { price = "10 + backlog", delay = "(backlog + 1) * 100s" }
agents.clerk.rules.take = { on = "sale", then = { order = "make", with.price = "message.price * message.quantity" } }

[hosts]
shop = { kind = "supplier", enterprise = "plant", offers.chair.price = 99 }
dear = { kind = "supplier", offers.chair.price = 50 }
index = { kind = "directory" }
home = { kind = "customer", tasks = 4, interval = "20s", buy = true, max_delay = "300s" }

[network]
latency = "1s"
"#;

#[test]
fn orders_drive_production_and_its_load_sets_the_price_and_the_delay_that_shoppers_see() {
    let results = plant(WORKSHOP).run_alike("", &["--nodes 3"]);
    // The fourth would have to wait for 400 s.
    let expected = ["shop 10.00 100", "shop 11.00 200", "shop 12.00 300", "dear 50.00 0"];
    assert_eq!(rows(&results, "sales", "supplier price delay_ns"), expected);
    // The first sale is at 3 s, and is heard of at 4.
    assert_eq!(rows(&results, "orders", "ended_ns revenue"), ["104 10", "204 11", "304 12"]);
}

#[test]
fn a_unit_is_never_sold_twice_though_sales_and_postings_cross() {
    let results = plant(
        r#"
        resources.chairs.level = 2
        operations.make = { duration = "3s", outputs.chairs = 1, times = 8 }
        offers.chair = { price = 5, stock = "chairs" }
        agents.clerk.rules.ship = { on = "sale", then = "chairs -= message.quantity" }
        [hosts]
        shop = { kind = "supplier", enterprise = "plant", offers.chair = { price = 5, stock = 0 } }
        index = { kind = "directory" }
        home = { kind = "customer", tasks = 200, interval = "300ms", buy = true }
        [network]
        latency = "2s"
        "#,
    )
    .run("");
    assert_eq!(
        (
            results.metric("sales.units"),
            row(&results, "resources", "resource level", "chairs").as_str()
        ),
        (10.0, "0")
    );
}
