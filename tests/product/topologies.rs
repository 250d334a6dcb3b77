//! Networks from GML and GraphML files, and generated ones.

mod dialects;

use crate::support::Sandbox;

/// A, B and C lie on the equator, 9 degrees apart. D has no coordinates, and nothing reaches E.
pub(crate) const MAP: &str = r#"graph [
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

/// The same map.
pub(crate) const GRAPHML: &str = "<graphml xmlns='http://graphml.graphdrawing.org/xmlns'>
  <key id='n' for='node' attr.name='label'/><key id='y' for='node' attr.name='Latitude'/>
  <key id='x' for='node' attr.name='Longitude'/><key id='ms' for='edge' attr.name='latency'/>
  <key id='b' for='edge' attr.name='LinkSpeedRaw'/>
  <graph edgedefault='undirected'>
    <!-- The order is another. -->
    <node id='5'><data key='n'>Beside A</data><data key='y'>0</data><data key='x'>0</data></node>
    <node id='0'><data key='n'>A</data><data key='y'>0</data><data key='x'>0</data></node>
    <node id='1'><data key='n'>B</data><data key='y'>0.0</data><data key='x'>9.0</data></node>
    <node id='2'><data key='n'>C &amp; Co</data><data key='y'>0</data><data key='x'>18</data></node>
    <node id='3'><data key='n'>Twin</data></node>
    <node id='4'><data key='n'>Twin</data><data key='y'>50</data><data key='x'>50</data></node>
    <edge source='0' target='5'/>
    <edge source='1' target='0'><data key='b'>8000000000.0</data></edge>
    <edge source='1' target='2'><data key='ms'>3 ms</data><data key='b'>8000000.0</data></edge>
    <edge source='2' target='1'><data key='ms'>4 ms</data></edge>
    <edge source='0' target='2'><data key='ms'>50 ms</data></edge>
    <edge source='2' target='3'/>
  </graph>
</graphml>";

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
        ("a [ ".repeat(100_000), ["map.gml:1: ", "more than 100 deep"]),
        ("<a>".repeat(1_000_000), ["map.gml:1: ", "never closed"]),
        (GRAPHML.replace("key='ms'", "key='s'"), ["map.gml:15: ", "`s` is not declared"]),
        (GRAPHML.replace("</graph>", ""), ["map.gml:20: ", "not valid GraphML"]),
        (format!("<!DOCTYPE a [<!ENTITY b 'c'>]>{GRAPHML}"), ["map.gml:1: ", "not valid GraphML"]),
    ] {
        sandbox().write("map.gml", map).start("check scenario.toml").wait().expect(2, &parts);
    }
}

#[test]
fn graphml_gives_the_same_files_as_gml() {
    let (sandbox, customers) =
        (sandbox(), "--set hosts.home={kind='customer',count=6,tasks=1,items=['x']}");
    let from_gml = sandbox.run(customers);
    from_gml.assert_same(&sandbox.write("map.gml", GRAPHML).run(customers), "GraphML");
}

#[test]
fn traffic_is_counted_at_both_hosts_and_on_each_link_of_its_path() {
    let results = sandbox().run_alike("--set hosts.index.site=2", &["--nodes 2"]);
    let [out, back] = &results.rows("network-hosts", "bytes_sent")[..] else {
        panic!("there are two hosts")
    };
    assert_eq!(
        results.rows("network-hosts", "host site bytes_received"),
        [format!("home 0 {back}"), format!("index 2 {out}")]
    );
    assert_eq!(
        out.parse::<f64>().unwrap() + back.parse::<f64>().unwrap(),
        results.metric("network.bytes")
    );
    let mut used = results.rows("network-links", "from to bytes");
    used.retain(|link| !link.ends_with(" 0"));
    assert_eq!(
        used,
        [format!("0 1 {out}"), format!("1 0 {back}"), format!("1 2 {out}"), format!("2 1 {back}")]
    );
}

#[test]
fn a_graph_of_shadow_has_its_directions_and_bandwidths_and_one_warning() {
    let sandbox = sandbox();
    sandbox.write(
        "map.gml",
        r#"graph [ directed 1
          node [ id 0 label "A" host_bandwidth_up "8 Mbit" host_bandwidth_down "81 Mibit" ]
          node [ id 1 label "B" host_bandwidth_up "1 Gbit" host_bandwidth_down "80 megabits" ]
          edge [ source 0 target 0 latency "1 ms" packet_loss 0.0 ]
          edge [ source 0 target 1 latency "10 ms" jitter "1 ms" packet_loss 0.1 ]
          edge [ source 1 target 0 latency "30 milliseconds" packet_loss 0.1 ]
        ]"#,
    );
    let (run, results) = sandbox.start_run("");
    assert_eq!(
        run.wait().expect(0, &["`jitter`, `packet_loss`"]).stderr.matches("not modelled").count(),
        1
    );
    let sent: Vec<u64> = results
        .rows("network-hosts", "bytes_sent")
        .iter()
        .map(|bytes| bytes.parse().unwrap())
        .collect();
    let transfers = 1000 * sent[0] + (8_000_000_000 * sent[1]).div_ceil(81 << 20);
    assert_eq!(results.summary()["end_ns"], 40_000_000 + transfers);
}

#[test]
fn a_generated_map_joins_all_its_sites_and_follows_its_own_seed() {
    let sandbox = Sandbox::new(
        "network.generate = { sites = 40, neighbours = 1 }
        hosts.home = { kind = 'customer', count = 40, tasks = 1, items = ['x'] }
        hosts.index.kind = 'directory'",
    );
    let results = sandbox.run_alike("", &["--nodes 3"]);
    assert_eq!(results.metric("tasks.completed"), 40.0);
    assert_eq!(
        results.rows("network-sites", "hosts").iter().filter(|hosts| *hosts != "0").count(),
        40
    );
    let places = |options| sandbox.run(options).rows("network-sites", "latitude longitude");
    assert_eq!(places(""), places("--seed 2"));
    assert_ne!(places(""), places("--set network.generate.seed=2"));
}

#[test]
fn a_thousand_sites_with_hosts_give_the_same_on_several_nodes_and_each_byte_reaches_its_site() {
    let sandbox = Sandbox::new(
        "network.generate.sites = 1000
        hosts.home = { kind = 'customer', count = 1000, tasks = 1, items = ['x'] }
        hosts.index = { kind = 'directory', site = 500 }",
    );
    let results = sandbox.run_alike("", &["--nodes 2"]);
    let links = results.rows("network-links", "to bytes");
    let arrived = links.iter().filter_map(|link| link.strip_prefix("500 "));
    let sent = results.numbers("network-hosts", "bytes_sent");
    let from_elsewhere = sent[..1000].iter().sum::<f64>() - sent[500];
    assert_eq!(arrived.map(|bytes| bytes.parse::<f64>().unwrap()).sum::<f64>(), from_elsewhere);
}
