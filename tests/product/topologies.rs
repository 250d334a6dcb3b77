//! Networks from GML files.

use crate::support::Sandbox;

/// A, B and C lie on the equator, 9 degrees apart. D has no coordinates, and nothing reaches E.
const MAP: &str = r#"graph [
  # A comment.
  node [ id 0 label "A" Latitude 0 Longitude 0 graphics [ x 1 id 7 ] ]
  node [ id 1 label "B" Latitude 0.0 Longitude 9.0 ]
  node [ id 2 label "C &amp; Co" Latitude 0 Longitude 18 ]
  node [ id 3 label "Twin" ]
  node [ id 4 label "Twin" Latitude 50 Longitude 50 ]
  node [ id 5 label "Beside A" Latitude 0 Longitude 0 ]
  edge [ source 0 target 1 LinkSpeedRaw 8000000000.0 ]
  edge [ source 1 target 2 latency "3 ms" LinkSpeedRaw 8000000.0 ]
  edge [ source 2 target 1 latency "4 ms" ]
  edge [ source 0 target 2 latency "50 ms" ]
  edge [ source 2 target 3 ]
  edge [ source 0 target 5 ]
]
"#;

/// Nobody offers the item, so a task is one trip to the directory and back.
const ROUND_TRIP: &str = r#"
network.topology = "map.gml"
hosts.home = { kind = "customer", tasks = 1, items = ["x"], site = "A" }
hosts.index = { kind = "directory", site = "B" }
"#;

/// 6371 km x 9 degrees / 200,000 km/s.
const A_TO_B: u64 = 5_003_772;

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new(ROUND_TRIP);
    sandbox.write("map.gml", MAP);
    sandbox
}

/// The task's time and its bytes.
fn round_trip(options: &str) -> (u64, u64) {
    let results = sandbox().run_alike(options, &["--nodes 2"]);
    (results.summary()["end_ns"].as_u64().unwrap(), results.metric("network.bytes") as u64)
}

#[test]
fn a_link_takes_light_time_along_the_great_circle() {
    let (time, bytes) = round_trip("");
    assert_eq!(time, 2 * A_TO_B + bytes);
}

#[test]
fn a_path_has_the_least_latency_and_its_slowest_links_bandwidth() {
    let (time, bytes) = round_trip("--set hosts.index.site=2");
    assert_eq!(time, 2 * (A_TO_B + 3_000_000) + 1000 * bytes);
}

#[test]
fn nothing_is_closer_than_the_site_latency() {
    assert_eq!(round_trip("--set hosts.index.site=A").0, 200_000);
    assert_eq!(round_trip("--set hosts.index.site=5 --set network.site_latency=1ms").0, 2_000_000);
}

#[test]
fn a_link_without_coordinates_takes_the_network_latency_or_else_the_median() {
    let ends = "--set hosts.home.site=2 --set hosts.index.site=3";
    // The others have 0.1, 3, 4, 5.003772 and 50 ms.
    assert_eq!(round_trip(ends).0, 8_000_000);
    assert_eq!(round_trip(&format!("{ends} --set network.latency=7ms")).0, 14_000_000);
    sandbox()
        .start("check scenario.toml")
        .wait()
        .expect(0, &["warning: map.gml:13: 1 of 6 links", "4ms"]);
}

#[test]
fn hosts_without_a_site_are_dealt_over_the_largest_part() {
    let sandbox = sandbox();
    let customers =
        "--set hosts.home={kind='customer',count=6,tasks=1,items=['x']} --set hosts.index.site=A";
    sandbox.write("map.gml", MAP.replace("LinkSpeedRaw", "Unused"));
    let mut trips = sandbox.run(customers).rows("tasks", "customer finished_ns");
    trips.sort();
    let one_way = [100_000, A_TO_B, A_TO_B + 3_000_000, A_TO_B + 7_000_000, 100_000, 100_000];
    assert_eq!(
        trips,
        std::array::from_fn::<_, 6, _>(|home| format!("home-{home} {}", 2 * one_way[home]))
    );
}

#[test]
fn a_site_that_is_unknown_ambiguous_or_cut_off_is_an_error() {
    for (site, message) in [
        ("Twin", "ids instead: 3, 4"),
        ("C&Co", "did you mean `C & Co`?"),
        ("9", "no site has the id 9"),
        ("4", "`home` must reach `index`"),
    ] {
        sandbox()
            .start(&format!("check scenario.toml --set hosts.index.site={site}"))
            .wait()
            .expect(2, &[message]);
    }
}

#[test]
fn a_broken_file_is_an_error_with_its_line() {
    for (map, parts) in [
        (MAP.replace("target 5", "target 6"), ["map.gml:14: ", "no node's id"]),
        (MAP.replace("\"3 ms\"", "3"), ["map.gml:10: ", "has no unit"]),
        (MAP.replace("Latitude 0.0", "Latitude 95"), ["map.gml:4: ", "from -90 to 90"]),
        (MAP.replace("id 5", "id 1"), ["map.gml:8: ", "two nodes"]),
        (MAP[..MAP.len() - 2].into(), ["map.gml:15: ", "ends inside `graph [`"]),
        (
            "graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 ] ]".into(),
            ["map.gml:1: ", "set `network.latency`"],
        ),
        ("a [ ".repeat(100_000), ["map.gml:1: ", "ends inside"]),
    ] {
        sandbox().write("map.gml", map).start("check scenario.toml").wait().expect(2, &parts);
    }
}
