//! Operations against queueing theory. Each run serves some 500,000 orders.

use super::plant;

#[track_caller]
fn assert_near(measured: f64, theory: f64) {
    println!("{measured:.4} against {theory:.4}: {:+.2}%", 100.0 * (measured / theory - 1.0));
    assert!((measured / theory - 1.0).abs() < 0.02, "{measured} against {theory}");
}

#[test]
fn m_m_c_waits_as_erlang_c_says() {
    let results = plant(
        r#"
        log = false
        means.clerks.count = 3
        sources.arrivals = { interval = "exp(0.5s)", to = "serve" }
        receivers.serve = { duration = "exp(1s)", means.clerks = 1 }
        "#,
    )
    .run("--set until=500000s");
    // With a load of 2 on 3 servers the chance to wait is 4 / (1 + 2 + 2 + 4), and 3 - 2 are spare.
    let wait = 4.0 / 9.0;
    assert_near(results.metric("plant.serve.mean_wait_s"), wait);
    assert_near(results.metric("plant.serve.mean_time_s"), wait + 1.0);
    assert_near(results.metric("plant.clerks.utilisation"), 2.0 / 3.0);
}

/// Rates of 0.2 and 0.4 on one server of rate 1.
const CLASSES: &str = r#"
log = false
means.server = {}
sources.first = { interval = "exp(5s)", with.priority = 0, to = "high" }
sources.second = { interval = "exp(2.5s)", with.priority = 1, to = "low" }
receivers.high = { duration = "exp(1s)", means.server = 1 }
receivers.low = { duration = "exp(1s)", means.server = 1 }
"#;

#[test]
fn m_m_1_with_relative_priorities_waits_as_cobham_says() {
    let results = plant(CLASSES).run("--set until=1000000s");
    // An arrival finds a mean residual service of 0.6.
    assert_near(results.metric("plant.high.mean_wait_s"), 0.6 / 0.8);
    assert_near(results.metric("plant.low.mean_wait_s"), 0.6 / (0.8 * 0.4));
}

#[test]
fn m_m_1_with_absolute_priorities_takes_the_times_of_preemptive_resume() {
    let results =
        plant(CLASSES).run("--set until=1000000s --set hosts.plant.receivers.high.interrupts=true");
    // The first class has the server to itself.
    assert_near(results.metric("plant.high.mean_time_s"), 1.0 / 0.8);
    assert_near(results.metric("plant.low.mean_time_s"), 1.0 / (0.8 * 0.4));
}
