//! The GML and GraphML that graph libraries, editors and other simulators write.

use super::ROUND_TRIP;
use crate::support::Sandbox;

fn sandbox(map: &str) -> Sandbox {
    let sandbox = Sandbox::new(ROUND_TRIP);
    sandbox.write("map.gml", map);
    sandbox
}

/// Each way that a link runs, with its latency in microseconds.
fn links(map: &str, options: &str) -> Vec<String> {
    let rows = sandbox(map).run(options).rows("network-links", "from to latency_ns");
    rows.iter().map(|row| row.strip_suffix("000").unwrap().into()).collect()
}

fn graphml(keys: &str, graph: &str) -> String {
    format!(
        "<graphml xmlns='http://graphml.graphdrawing.org/xmlns' xmlns:y='http://www.yworks.com/xml/graphml'>{keys}\n\
         <graph edgedefault='directed'>{graph}</graph></graphml>"
    )
}

#[test]
fn the_missing_values_and_booleans_of_networkx_and_igraph_are_understood() {
    let networkx = "graph [ multigraph 1 edge_default [ latency \"3 ms\" ]
        node [ id 0 label \"A\" Latitude NAN Longitude +INF ] node [ id 1 label \"B\" lat 1 lon 2 ]
        edge [ source 0 target 1 key 0 LinkSpeedRaw +INF ] ]";
    let igraph = "Creator \"igraph\" graph [ node [ id 0 name \"A\" hostbandwidthup \"None\" ] node [ id 1 name \"B\" ]
        edge [ source 1 target 0 latency \"None\" LinkSpeedRaw NaN ] ]";
    let of_graphml = graphml(
        "<key id='v' for='node' attr.name='name'/><key id='v' for='edge' attr.name='latency'><default>3ms</default></key>",
        "<node id='0'><data key='v'>A</data></node><node id='1'><data key='v'><!-- its name -->B</data></node>
         <edge source='0' target='1' directed='False'><data key='v'>nan</data></edge>",
    );
    assert_eq!(links(networkx, ""), ["0 1 3000", "1 0 3000"]);
    assert_eq!(links(igraph, "--set network.latency=3ms"), ["0 1 3000", "1 0 3000"]);
    assert_eq!(links(&of_graphml, ""), ["0 1 3000", "1 0 3000"]);
}

#[test]
fn a_label_is_found_however_its_letters_are_written() {
    for label in ["Z&uuml;rich", "Z&#252;rich", "Z&#XFC;rich", "Zu&#776;rich", "Zürich"] {
        let map = format!(
            "graph [ node [ id 0 label \"A\" ] node [ id 1 label \"{label}\" ] edge [ source 0 target 1 latency \"1ms\" ] ]"
        );
        assert_eq!(links(&map, "--set hosts.index.site=Zürich").len(), 2, "{label}");
    }
}

#[test]
fn a_drawing_of_yed_has_its_groups_opened_and_its_links_directed_by_their_arrows() {
    let node = |id, name| {
        format!(
            "<node id='{id}'><data key='d'><y:ShapeNode><y:NodeLabel/><y:NodeLabel>{name}<y:LabelModel/></y:NodeLabel></y:ShapeNode></data></node>"
        )
    };
    let edge = |from, to, [source, target]: [&str; 2]| {
        format!(
            "<edge source='{from}' target='{to}'><data key='d'><y:Arrows source='{source}' target='{target}'/></data></edge>"
        )
    };
    let of_graphml = graphml(
        "<key id='d' yfiles.type='nodegraphics'/>",
        &format!(
            "<node id='g' yfiles.foldertype='group'><graph>{}{}{}</graph></node>{}{}{}",
            node(0, "A"),
            node(1, "B"),
            edge(0, 1, ["none", "none"]),
            node(2, "C"),
            edge(1, 2, ["none", "standard"]),
            edge(0, 2, ["standard", "none"]),
        ),
    );
    let gml = "Creator \"yFiles\" graph [ hierarchic 1 directed 1 node [ id 9 isGroup 1 ]
        node [ id 0 label \"A\" gid 9 ] node [ id 1 label \"B\" gid 9 ] node [ id 2 label \"C\" ]
        edge [ source 0 target 1 graphics [ fill \"#000000\" ] ]
        edge [ source 1 target 2 graphics [ targetArrow \"standard\" ] ]
        edge [ source 0 target 2 graphics [ sourceArrow \"standard\" ] ] ]";
    for map in [&of_graphml, gml] {
        let options = "--set network.latency=1us";
        assert_eq!(links(map, options), ["0 1 1", "1 0 1", "1 2 1", "2 0 1"]);
        assert_eq!(sandbox(map).run(options).rows("network-sites", "label"), ["A", "B", "C"]);
    }
}

#[test]
fn a_links_length_comes_before_coordinates_which_may_be_on_a_plane() {
    let map = |lon| {
        format!(
            "graph [ node [ id 0 label \"A\" lon 0 lat 0 ] node [ id 1 label \"B\" lon {lon} lat 0 ] \
             edge [ source 0 target 1 dist 600 ] ]"
        )
    };
    for (lon, shown) in [(4, "4"), (600, "")] {
        assert_eq!(links(&map(lon), ""), ["0 1 3000", "1 0 3000"]);
        let longitude = &sandbox(&map(lon)).run("").rows("network-sites", "longitude")[1];
        assert_eq!(longitude.trim_end_matches(".0"), shown);
    }
    sandbox(&map(170))
        .start("check scenario.toml")
        .wait()
        .expect(0, &["`dist` is read as kilometres"]);
}

#[test]
fn a_graph_of_shadow_1_has_milliseconds_and_kibibytes() {
    let graph = graphml(
        "<key id='u' for='node' attr.name='bandwidthup'/><key id='l' for='edge' attr.name='latency'/>",
        "<node id='A'><data key='u'>1</data></node><node id='B'/>
         <edge source='A' target='B' directed='false'><data key='l'>0.30000000000000004</data></edge>",
    );
    let configuration = format!(
        "<shadow>\n<topology><![CDATA[\n<?xml version='1.0'?>{graph}]]></topology></shadow>"
    );
    for (map, line) in [(graph, "map.gml:3: "), (configuration, "map.gml:5: ")] {
        let sandbox = sandbox(&map);
        let (run, results) = sandbox.start_run("");
        run.wait()
            .expect(0, &[&format!("{line}latencies without a unit are read as milliseconds")]);
        let sent = results.numbers("network-hosts", "bytes_sent")[0] as u64;
        assert_eq!(results.summary()["end_ns"], 600_000 + (1_000_000_000 * sent).div_ceil(1024));
    }
}

#[test]
fn any_other_bare_latency_needs_its_unit() {
    let map = "graph [ node [ id 0 label \"A\" ] node [ id 1 label \"B\" ] edge [ source 0 target 1 latency 2.5E-3 ] ]";
    assert_eq!(links(map, "--set network.latency_unit=s"), ["0 1 2500", "1 0 2500"]);
    for (options, message) in
        [("", "set `network.latency_unit`"), ("--set network.latency_unit=km", "not a unit")]
    {
        sandbox(map).start(&format!("check scenario.toml {options}")).wait().expect(2, &[message]);
    }
}

#[test]
fn hosts_are_not_dealt_over_a_part_of_the_sites_without_a_warning() {
    let sandbox = sandbox(
        "graph [ directed 1 node [ id 0 ] node [ id 1 ] node [ id 2 ] edge [ source 0 target 1 latency \"1ms\" ] ]",
    );
    sandbox.write(
        "scenario.toml",
        ROUND_TRIP.replace(", site = \"A\"", "").replace(", site = \"B\"", ""),
    );
    sandbox
        .start("check scenario.toml")
        .wait()
        .expect(0, &["are all at `0`", "network.undirected"]);
    let (run, results) = sandbox.start_run("--set network.undirected=true");
    run.wait().expect(0, &["only 2 of the 3 sites"]);
    assert_eq!(results.summary()["end_ns"], 2_000_000);
}

#[test]
fn a_number_that_is_one_sites_id_and_anothers_label_gets_a_warning() {
    let sandbox = sandbox(
        "graph [ node [ id 0 label \"1\" ] node [ id 1 label \"2\" ] edge [ source 0 target 1 latency \"1ms\" ] ]",
    );
    let (run, results) = sandbox.start_run("--set hosts.home.site=1 --set hosts.index.site=2");
    run.wait().expect(0, &["the id 1, whose label is `2`"]);
    assert_eq!(results.rows("network-hosts", "site"), ["1", "1"]);
}
