//! Models that are written in the scenario.

use crate::support::{Results, Sandbox};

const LAB: &str = r#"until = "1min"
couplings = ["lab.x -> counter.tick"]
network.latency = "1s"

[hosts.lab]
kind = "coupled"
formalism = "classic"
select = ["lamp", "button"]
couplings = ["button.x -> lamp.press", "lamp.dark -> x"]

[hosts.lab.models.button]
kind = "automaton"
initial = "up"
states.up = { after = "5s", emit = ["x"], next = "worn" }
states.worn = {}

[hosts.lab.models.lamp]
kind = "automaton"
initial = "off"
states.off = { on = { press = "lit" } }
states.lit = { after = "30s", emit = ["dark"], next = "off" }

[hosts.counter]
kind = "automaton"
count = 2
initial = "even"
states.even.on.tick = "odd"
states.odd.on.tick = "even"
"#;

fn transitions(results: &Results) -> Vec<String> {
    results.rows("states", "model time_ns transition state")
}

#[test]
fn every_reference_case_gives_its_rows_in_one_process_and_on_three_nodes() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases/automata");
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let cases: Vec<_> = paths.filter(|path| path.extension().unwrap() == "toml").collect();
    assert_eq!(cases.len(), 36);
    for case in cases {
        let sandbox = Sandbox::new(&std::fs::read_to_string(&case).unwrap());
        std::fs::copy(case.with_extension("csv"), sandbox.path("states.csv")).unwrap();
        let by_model = |results: &Results| {
            let mut rows = transitions(results);
            rows.sort_by_cached_key(|row| row.split(' ').next().map(str::to_owned));
            rows
        };
        assert_eq!(
            by_model(&sandbox.run_alike("", &["--nodes 3"])),
            by_model(&sandbox.results("")),
            "{case:?}"
        );
    }
}

#[test]
fn a_coupling_between_hosts_takes_the_latency_and_reaches_each_host_of_a_count() {
    let results = Sandbox::new(LAB).run_alike("--trace", &["--nodes 3"]);
    assert!(results.text("states.csv").starts_with("time_ns,model,transition,state\n"));
    let expected = [
        "lab/lamp 5000000000 external lit",
        "lab/button 5000000000 internal worn",
        "lab/lamp 35000000000 internal off",
        "counter-0 36000000000 external odd",
        "counter-1 36000000000 external odd",
    ];
    assert_eq!(transitions(&results), expected);
}

#[test]
fn select_decides_a_classic_tie_and_a_parallel_tie_is_confluent() {
    let tie = "--set hosts.lab.models.button.states.up.after=30s --set hosts.lab.models.lamp.initial=lit --set until=31s";
    let lamp = |options: &str| {
        let rows = Sandbox::new(LAB)
            .run(&format!("{tie} {options}"))
            .rows("states", "model transition state");
        rows.iter().filter_map(|row| row.strip_prefix("lab/lamp ")).collect::<Vec<_>>().join(", ")
    };
    assert_eq!(lamp(""), "internal off, external lit");
    assert_eq!(lamp("--set hosts.lab.select=[]"), "external lit, internal off");
    assert_eq!(lamp("--set hosts.lab.formalism=parallel"), "confluent lit");
}

#[test]
fn any_registered_kind_can_be_nested() {
    let stone = "--set hosts.lab.models.stone={kind='devstone',topology='HI',width=3,depth=4}";
    assert_eq!(
        Sandbox::new(LAB)
            .run(&format!("{stone} --set hosts.lab.formalism=parallel"))
            .metric("devstone.events"),
        10.0
    );
}

#[test]
fn a_fault_in_a_model_is_named_with_its_line_and_the_nearest_name() {
    for (good, bad, place, remedy) in [
        ("lab.x ->", "lba.x ->", "2: couplings.0", "did you mean `lab`?"),
        ("lab.x ->", "lab.xx ->", "2: couplings.0", "`lab` has no output `xx`; did you mean `x`?"),
        ("counter.tick", "counter.tock", "2: couplings.0", "did you mean `tick`?"),
        ("lab.x ->", "lab.x", "2: couplings.0", "not a coupling"),
        ("lamp.press\"", "lamp.pres\"", "9: hosts.lab.couplings.0", "did you mean `press`?"),
        ("\"lamp.dark", "\"lmap.dark", "9: hosts.lab.couplings.1", "did you mean `lamp`?"),
        ("\"lamp.dark", "\"a", "9: hosts.lab.couplings.1", "`child.port`"),
        ("[\"lamp\",", "[\"lump\",", "8: hosts.lab.select.0", "did you mean `lamp`?"),
        ("\"classic\"", "\"clasic\"", "7: hosts.lab.formalism", "did you mean `classic`?"),
        ("\"off\"\n", "\"of\"\n", "19: hosts.lab.models.lamp.initial", "did you mean `off`?"),
        (
            "press = \"lit\"",
            "press = \"lot\"",
            "20: hosts.lab.models.lamp.states.off.on.press",
            "did you mean `lit`?",
        ),
        ("after = \"30s\", ", "", "21: hosts.lab.models.lamp.states.lit.next", "without `after`"),
        (
            "states.worn",
            "outputs = [\"y\"]\nstates.worn",
            "14: hosts.lab.models.button.states.up.emit",
            "not among the `outputs`",
        ),
        (
            "states.worn",
            "count = 2\nstates.worn",
            "15: hosts.lab.models.button.count",
            "unknown key",
        ),
        (
            "[hosts.counter]",
            "[hosts.lab.models.index]\nkind = \"directory\"\n[hosts.counter]",
            "24: ",
            "must be a host",
        ),
    ] {
        assert!(LAB.contains(good), "{good}");
        Sandbox::new(&LAB.replace(good, bad))
            .start("run scenario.toml --nodes 2")
            .wait()
            .expect(2, &[&format!("scenario.toml:{place}"), remedy]);
    }
}

#[test]
fn ports_of_different_types_cannot_be_coupled() {
    let options = "--set hosts.p={kind='directory'} --set couplings=['lab.x->p.notice']";
    Sandbox::new(LAB)
        .start(&format!("check scenario.toml {options}"))
        .wait()
        .expect(2, &["`x` carries `", "Token`", "bool"]);
}

#[test]
fn an_automaton_that_never_lets_time_pass_is_a_zero_time_loop() {
    let options = "--set hosts.lab.models.button.states.worn.after=0s --set max_steps=1000";
    Sandbox::new(LAB)
        .start(&format!("run scenario.toml {options}"))
        .wait()
        .expect(1, &["model `lab/button` at 5s: a zero-time loop"]);
}
