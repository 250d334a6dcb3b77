//! Suppliers and directories that change, fill up and fail, and what they measure.

use crate::support::Sandbox;
use crate::{ONE_TASK, hosts, tasks};

#[test]
fn a_full_queue_turns_a_caller_away_who_may_try_again() {
    // Both reach the shop at 42 ms, where the first is served until 47 ms.
    let crowd = "home.tasks=2 home.interval=0s index.servers=2 shop.count=1";
    for (settings, expected) in [
        ("shop.queue_limit=1", ["67 quoted", "72 quoted"]),
        ("shop.queue_limit=0", ["62 failed", "67 quoted"]),
        ("shop.queue_limit=0 home.retries=1 home.retry_delay=4ms", ["66 failed", "67 quoted"]),
        ("shop.queue_limit=0 home.retries=2 home.retry_delay=4ms", ["67 quoted", "75 quoted"]),
        ("shop.queue_limit=0 home.retries=1 home.strategy=remote", ["87 quoted", "127 quoted"]),
        ("index.servers=1 index.queue_limit=0", ["40 failed", "67 quoted"]),
    ] {
        assert_eq!(tasks(&format!("{crowd} {settings}"), "outcome"), expected, "{settings}");
    }
}

#[test]
fn a_place_that_is_offline_keeps_callers_waiting_until_they_time_out() {
    let outage = "shop.count=1 shop.offline={after='0s',lasts='100ms',times=1}";
    for (settings, expected) in [
        ("", "125 quoted"),
        // The service from 42 to 47 ms has begun, and its answer waits.
        ("shop.offline.after=45ms", "165 quoted"),
        ("shop.offline.after=50ms", "67 quoted"),
        ("index.offline={after='10ms',lasts='200ms',times=1}", "257 quoted"),
        ("home.timeout=30ms", "92 failed"),
        // The calls of 42 and 72 ms are still served, before that of 102 ms.
        ("home.timeout=30ms home.retries=2", "135 quoted"),
        ("home.timeout=50ms home.strategy=remote", "92 failed"),
        ("home.timeout=50ms home.strategy=remote home.retries=1", "137 quoted"),
    ] {
        assert_eq!(tasks(&format!("{outage} {settings}"), "outcome"), [expected], "{settings}");
    }
}

#[test]
fn an_agent_works_while_its_customer_is_offline_and_a_client_does_not() {
    let outage = "home.offline={after='10ms',lasts='100ms',times=1}";
    assert_eq!(tasks(outage, "outcome"), ["117 quoted"]);
    assert_eq!(
        tasks(&format!("{outage} home.strategy=remote"), "outcome"),
        [format!("{} quoted", 110 + 3 * 45)]
    );
    // The answer of 87 ms and the timeout of 92 ms both wait, and keep their order.
    let both = "home.offline.after=50ms home.strategy=remote home.timeout=50ms shop.count=1";
    assert_eq!(tasks(&format!("{outage} {both}"), "outcome"), ["150 quoted"]);
    assert_eq!(tasks(&format!("{outage} home.offline.lasts=200ms"), "outcome"), ["210 quoted"]);
    assert_eq!(tasks(&format!("{outage} home.start=50ms"), "started_ns"), ["227 50000000"]);
}

#[test]
fn a_supplier_is_listed_only_while_it_is_open() {
    let outcomes = |hours: &str| {
        let settings = hosts(&format!("home.tasks=5 home.interval=1s shop.count=1 {hours}"));
        Sandbox::new(ONE_TASK)
            .run_alike(&format!("--set until=5s {settings}"), &["--nodes 3"])
            .rows("tasks", "quotes hops")
            .join(", ")
    };
    assert_eq!(outcomes("shop.opens=1s"), "0 2, 1 3, 1 3, 1 3, 1 3");
    assert_eq!(outcomes("shop.opens=1s shop.closes=1.5s shop.cycle=2s"), "0 2, 1 3, 0 2, 1 3, 0 2");
    // The notice takes 20 ms, so the second agent is still sent there.
    assert_eq!(outcomes("shop.closes=1.01s"), "1 3, 0 3, 0 2, 0 2, 0 2");
    assert_eq!(
        tasks("shop.count=1 shop.closes=80ms home.strategy=remote home.buy=true", "outcome"),
        ["132 not-offered"]
    );
}

#[test]
fn stock_and_prices_follow_their_rules() {
    let purchases = |rules: &str| {
        let settings =
            hosts(&format!("home.tasks=6 home.interval=1s home.buy=true shop.count=1 {rules}"));
        let results = Sandbox::new(ONE_TASK).run(&settings);
        format!(
            "{} | {}",
            results.rows("tasks", "price").join(","),
            results.rows("suppliers", "stock")[0]
        )
    };
    for (rules, expected) in [
        ("shop.offers.dune={price=1,stock=2}", "1.00,1.00,,,, | 0"),
        ("shop.offers.dune={price=1,stock=2} shop.restock.every=3s", "1.00,1.00,,1.00,1.00, | 0"),
        (
            "shop.offers.dune={price=1,stock=0} shop.restock={every='2s',amount=1}",
            ",,1.00,,1.00, | 0",
        ),
        (
            "shop.offers.dune={price=1,stock=1} shop.restock={every='1s',amount=3}",
            "1.00,1.00,1.00,1.00,1.00,1.00 | 10",
        ),
        (
            "shop.offers.dune={price=1,stock=1} shop.restock={every='1s',amount=3,up_to=4}",
            "1.00,1.00,1.00,1.00,1.00,1.00 | 3",
        ),
        ("shop.reprice={every='2s',by=0.1}", "9.99,9.99,10.99,10.99,12.09,12.09 | "),
        (
            "shop.changes=[{at='3s',item='dune',stock=2},{at='1s',item='dune',price=4}]",
            "9.99,4.00,4.00,4.00,4.00, | 0",
        ),
    ] {
        assert_eq!(purchases(rules), expected, "{rules}");
    }

    for runaway in [
        "home.start=1h shop.reprice={every='1s',by=0.1}",
        "home.buy=true shop.reprice={every='100ms',by=1e30}",
    ] {
        Sandbox::new(ONE_TASK)
            .start_run(&hosts(runaway))
            .0
            .wait()
            .expect(1, &["limit of money", "`reprice.by`"]);
    }
    // The delivery of 10 s is not before the end.
    let deliveries =
        hosts("shop.count=1 shop.offers.dune.stock=0 shop.restock={every='5s',amount=3}");
    assert_eq!(
        Sandbox::new(ONE_TASK)
            .run(&format!("--set until=10s {deliveries}"))
            .rows("suppliers", "stock"),
        ["3"]
    );

    let drawn = "home.tasks=1001 home.interval=1s shop.count=1 shop.offers.dune.price=100 shop.reprice={every='1s',spread=0.2}";
    let prices = &Sandbox::new(ONE_TASK).run(&hosts(drawn)).numbers("tasks", "price")[1..];
    assert!(prices.iter().all(|price| (80.0..=120.0).contains(price)));
    crate::assert_binomial(prices.iter().filter(|&&price| price < 90.0).count(), 1000, 0.25);
}

#[test]
fn a_customer_asks_the_nearest_directory_which_lists_only_its_own_suppliers() {
    let market = "index.count=2 home.directory=index local={kind='supplier',offers.dune.price=1,directories=['index-1']}";
    assert_eq!(tasks(market, "supplier quotes"), ["117 shop-0 3"]);
    let nearer = format!(
        "{} --set network.links=[{{between=['home','index-1'],latency='19ms'}}]",
        hosts(market)
    );
    assert_eq!(
        Sandbox::new(ONE_TASK).run(&nearer).rows("tasks", "supplier quotes finished_ns"),
        ["local 4 136000000"]
    );
}

#[test]
fn the_warm_up_is_left_out_of_the_statistics_and_kept_in_the_rows() {
    let settings = hosts(
        "home.tasks=10 home.interval=1s home.buy=true shop.count=1 shop.changes=[{at='4s',item='dune',price=2}]",
    );
    // The fourth task ends after the warm-up, but started within it.
    let results = Sandbox::new(ONE_TASK)
        .run_alike(&format!("--set warmup=3.06s --set until=10.06s {settings}"), &["--nodes 2"]);
    assert_eq!(
        (
            results.rows("tasks", "task").len(),
            results.metric("tasks.started"),
            results.metric("tasks.completed")
        ),
        (10, 6.0, 6.0)
    );
    assert_eq!(results.rows("suppliers", "served sales revenue"), ["12 6 12.00"]);
    assert!((results.metric("suppliers.mean_utilisation") - 12.0 * 0.005 / 7.0).abs() < 1e-15);
    assert_eq!(
        results.metric("network.bytes"),
        results.numbers("tasks", "bytes")[4..].iter().sum::<f64>()
    );
}

#[test]
fn a_bounded_queue_measures_what_its_formula_gives() {
    // M/M/1/3 at a load of 0.8: there are k in the system with a chance in proportion to 0.8^k.
    let settings = "home.tasks=100000 home.interval=exp(10ms) index.service=0s shop.count=1 shop.service=exp(8ms) shop.queue_limit=2";
    let results = Sandbox::new(ONE_TASK).run(&hosts(settings));
    let [empty, _, two, full] = [1.0, 0.8, 0.64, 0.512].map(|weight| weight / 2.952);
    for (column, expected) in [
        ("utilisation", 1.0 - empty),
        ("turned_away", 100_000.0 * full),
        ("mean_queue", two + 2.0 * full),
        ("max_queue", 2.0),
        ("mean_wait_s", (two + 2.0 * full) / (100.0 * (1.0 - full))),
    ] {
        let found = results.numbers("suppliers", column)[0];
        assert!((found / expected - 1.0).abs() < 0.03, "{column}: {found} against {expected}");
    }
    assert_eq!(results.metric("tasks.failed"), results.metric("suppliers.turned_away"));
}
