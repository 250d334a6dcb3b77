//! A coordinator and nodes that are started by hand.

use std::os::unix::fs::PermissionsExt;

use crate::ONE_TASK;
use crate::support::{Sandbox, assert_mentions};

#[test]
fn nodes_need_only_the_binary_and_the_credentials() {
    let sandbox =
        Sandbox::new(&ONE_TASK.replace("offers.dune = { price = 9.99 }", "catalog = 'books.csv'"));
    sandbox.write("books.csv", "item,price\ndune,9.99\n");
    let alone = sandbox.run("");
    let cluster = sandbox.start_coordinator(2, "");
    for file in ["scenario.toml", "books.csv"] {
        std::fs::remove_file(sandbox.path(file)).unwrap();
    }
    let port = cluster.address.rsplit(':').next().unwrap();
    let nodes = [
        format!("127.0.0.1:{port} --listen 127.0.0.1:0 --advertise 127.0.0.1"),
        format!("localhost:{port} --no-offload"),
    ]
    .map(|options| sandbox.start(&format!("node --credentials keys --join {options}")));
    for process in nodes.into_iter().chain([cluster.coordinator]) {
        process.wait().expect(0, &[]);
    }
    alone.assert_same(&cluster.results, "nodes started by hand");
}

#[test]
fn a_node_may_start_before_its_coordinator() {
    let sandbox = Sandbox::new(ONE_TASK);
    sandbox.start("credentials keys").wait().expect(0, &[]);
    let held = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
    let address = held.local_addr().unwrap();
    let node = sandbox.start(&format!("node --join {address} --credentials keys"));
    node.wait_until_it_says("waiting for the coordinator");
    drop(held);
    let coordinator =
        format!("coordinator scenario.toml --listen {address} --nodes 1 --credentials keys");
    sandbox.start(&coordinator).wait().expect(0, &[]);
    node.wait().expect(0, &["the run is complete"]);
}

#[test]
fn a_local_cluster_listens_on_loopback_only() {
    let status = Sandbox::new(ONE_TASK).run("--nodes 2").status().unwrap();
    for address in
        [&status["listen"], &status["nodes"][0]["address"], &status["nodes"][1]["address"]]
    {
        assert!(address.as_str().unwrap().starts_with("127.0.0.1:"), "{address}");
    }
}

#[test]
fn a_node_of_another_cluster_is_refused_and_the_run_goes_on() {
    let sandbox = Sandbox::new(ONE_TASK);
    let cluster = sandbox.start_coordinator(1, "");
    sandbox.start("credentials other").wait().expect(0, &[]);
    let join = |keys| {
        sandbox.start(&format!("node --join {} --credentials {keys}", cluster.address)).wait()
    };
    join("other").expect(1, &["the credentials do not match"]);

    // This one trusts the coordinator, so it is the coordinator that has to refuse.
    std::fs::copy(sandbox.path("keys/ca.pem"), sandbox.path("other/ca.pem")).unwrap();
    join("other").expect(1, &["the credentials do not match"]);

    join("keys").expect(0, &[]);
    cluster.coordinator.wait().expect(0, &["warning: a connection from 127.0.0.1"]);
}

#[test]
fn waiting_for_nodes_times_out_and_says_who_came() {
    let sandbox = Sandbox::new(ONE_TASK);
    let cluster = sandbox.start_coordinator(2, "--join-timeout 5s");
    let node = sandbox.start(&format!("node --join {} --credentials keys", cluster.address));
    let cause = ["only 1 of 2 nodes", &format!("pid {}", node.id())];
    cluster.coordinator.wait().expect(1, &cause);
    node.wait().expect(1, &cause);
    cluster.results.expect("failed", &cause);
}

#[test]
fn a_node_gives_up_on_a_coordinator_that_never_answers() {
    let silent = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
    let sandbox = Sandbox::new("");
    sandbox.start("credentials keys").wait().expect(0, &[]);
    let node = format!(
        "node --join {} --credentials keys --join-timeout 1s",
        silent.local_addr().unwrap()
    );
    sandbox.start(&node).wait().expect(1, &["no coordinator answered"]);
}

#[test]
fn credentials_are_private_never_replaced_and_checked() {
    let sandbox = Sandbox::new("");
    sandbox.start("credentials keys").wait().expect(0, &[]);
    let key = || std::fs::read_to_string(sandbox.path("keys/key.pem")).unwrap();
    let first = key();
    assert_mentions(&first, &["PRIVATE KEY"]);
    assert_eq!(sandbox.path("keys/key.pem").metadata().unwrap().permissions().mode() & 0o077, 0);
    sandbox.start("credentials keys").wait().expect(2, &["already exists"]);
    sandbox.start("credentials keys --keep").wait().expect(0, &[]);
    assert_eq!(key(), first);

    sandbox
        .start("node --join 127.0.0.1:1 --credentials missing")
        .wait()
        .expect(2, &["missing/ca.pem"]);
    sandbox.write("keys/key.pem", &first[..60]);
    sandbox
        .start("node --join 127.0.0.1:1 --credentials keys")
        .wait()
        .expect(2, &["key.pem is not a private key"]);
}

#[test]
fn every_flag_has_a_variable_and_nodes_can_choose_their_numbers() {
    let sandbox =
        Sandbox::new(&format!("{ONE_TASK}[placement.pin]\nhome = 1\nindex = 0\nshop = 0\n"));
    for command in ["run", "check", "resume", "credentials", "coordinator", "node"] {
        let help = sandbox.start(&format!("{command} --help")).wait().expect(0, &[]).stdout;
        let flags =
            help.lines().filter_map(|line| line.trim().strip_prefix("--")?.split(' ').next());
        flags.for_each(|flag| {
            assert_mentions(&help, &[&format!("ITINERA_{}", flag.to_uppercase().replace('-', "_"))])
        });
    }
    let cluster = sandbox.start_coordinator(2, "");
    let node = |number| {
        sandbox.start(&format!("ITINERA_JOIN={} ITINERA_CREDENTIALS=keys ITINERA_NO_OFFLOAD=1 ITINERA_ADVERTISE= ITINERA_NUMBER={number} node", cluster.address))
    };
    let first = node(1);
    first.wait_until_it_says("joined");
    let second = node(0);
    let pids = vec![second.id(), first.id()];
    first.wait().expect(0, &["running 1 of 5 hosts as node 1"]);
    cluster.coordinator.wait().expect(0, &[]);
    assert_eq!(cluster.results.nodes(), pids);

    // The variables of a machine's own node do not mislead a local cluster.
    sandbox
        .start("ITINERA_CREDENTIALS=missing ITINERA_NODES=2 ITINERA_OUT=local run scenario.toml")
        .wait()
        .expect(0, &[]);
    assert_eq!(sandbox.results("local").nodes().len(), 2);
}

#[test]
fn a_cluster_forms_over_ipv6() {
    if std::net::UdpSocket::bind("[::1]:0").is_err() {
        return eprintln!("this machine has no IPv6 loopback");
    }
    let sandbox = Sandbox::new(ONE_TASK);
    sandbox.start("credentials keys").wait().expect(0, &[]);
    let coordinator = sandbox
        .start("coordinator scenario.toml --listen [::1]:0 --nodes 2 --credentials keys --out out");
    let address = sandbox.results("out").wait_for_address();
    let nodes = ["", "--advertise ::1"].map(|options| {
        sandbox.start(&format!("node --join {address} --credentials keys {options}"))
    });
    nodes.into_iter().chain([coordinator]).for_each(|process| drop(process.wait().expect(0, &[])));
    assert!(address.starts_with("[::1]:"));
    sandbox.run("").assert_same(&sandbox.results("out"), "IPv6");
}

#[test]
fn a_node_that_advertises_a_wrong_address_fails_the_start_with_the_remedy() {
    let (sandbox, silent) =
        (Sandbox::new(ONE_TASK), std::net::UdpSocket::bind("127.0.0.1:0").unwrap());
    let cluster = sandbox.start_coordinator(2, "");
    let node = |options: &str| {
        sandbox.start(&format!(
            "node --join {} --credentials keys --failure-timeout 3s {options}",
            cluster.address
        ))
    };
    let _nodes =
        [node(&format!("--number 0 --advertise {}", silent.local_addr().unwrap())), node("")];
    cluster.coordinator.wait().expect(1, &["cannot reach node 0", "--advertise"]);
}
