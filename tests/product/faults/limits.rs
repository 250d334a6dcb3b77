//! Limits hold for all hosts together, and are checked before the memory is taken.

use super::case;
use crate::support::Sandbox;

#[test]
fn hosts_that_are_each_within_a_limit_are_refused_together() {
    let parts = ["hosts.stone.width", "20000000 atomic models", "9980020000", "`count`"];
    case("limits-multiply").start_run("").0.wait().expect(2, &parts);
}

#[test]
fn so_are_those_of_any_kind_within_coupled_models_and_in_several_tables() {
    let many = |entry: &str| {
        (0..1000).map(|it| entry.replace('#', &it.to_string())).collect::<Vec<_>>().join(", ")
    };
    let stone = r#"kind = "devstone", topology = "LI", width = 4000, depth = 4000"#;
    let table = |keys: &str| format!("a = {{ count = 200000, {keys} }}");
    let generated = r#"kind = "supplier", generate = { items = 15000000, price = 1 }"#;
    for (hosts, things) in [
        (format!("a = {{ {stone} }}\nb = {{ {stone} }}"), "atomic models"),
        ((0..14).map(|it| format!("s{it} = {{ {generated} }}\n")).collect(), "generated offers"),
        (table(&format!("kind = \"coupled\", models.inner = {{ {stone} }}")), "atomic models"),
        (table(r#"kind = "phold", population = 10000, remote = 0, mean = "2s""#), "events"),
        (
            table(r#"kind = "adopters", people = 100, advertising = "1s", word_of_mouth = "1s""#),
            "people",
        ),
        (table(r#"kind = "channel", switches = 60000, interval = "1s", service = "1s""#), "parts"),
        (
            table(&format!("kind = \"coupled\", models = {{ {} }}", many("m#.kind = \"sink\""))),
            "parts",
        ),
        (
            table(&format!(
                "kind = \"petri-net\", transitions = {{}}, places = {{ {} }}",
                many("p# = 1")
            )),
            "parts",
        ),
        (table(&format!("kind = \"continuous\", parameters = {{ {} }}", many("p# = 1"))), "parts"),
        (
            table(&format!("kind = \"enterprise\", operations = {{ {} }}", many("o#.times = 1"))),
            "parts",
        ),
        (
            table(
                r#"kind = "enterprise", means.m = { count = 1000, breaks = { after = "1h", repair = "1h" } }"#,
            ),
            "parts",
        ),
        (
            table(
                r#"kind = "enterprise", sources.s = { times = 1000, interval = "0s", to = "o" }, operations.o = {}"#,
            ),
            "parts",
        ),
        (table(r#"kind = "customer", tasks = 1000000, interval = "0s""#), "parts"),
    ] {
        let sandbox =
            Sandbox::new(&format!("until = \"1s\"\nnetwork.latency = \"1s\"\n[hosts]\n{hosts}"));
        sandbox
            .start_run("")
            .0
            .wait()
            .expect(2, &["scenario.toml:", "all hosts together may have", things]);
    }
}

#[test]
fn a_zero_time_loop_on_each_of_many_hosts_is_not_run_on_all() {
    let sandbox = Sandbox::new(
        r#"network.latency = "1s"
        hosts.s = { kind = "source", count = 20000, tokens = 1000000, interval = "0s" }"#,
    );
    sandbox.start_run("").0.wait().expect(1, &["model `s-0` at 0s"]);
}
