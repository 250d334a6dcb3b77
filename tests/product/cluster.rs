//! A coordinator and nodes that are started by hand.

use std::os::unix::fs::PermissionsExt;

use crate::support::{Sandbox, assert_mentions};
use crate::{ONE_TASK, endless};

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
fn a_node_too_many_is_told_so() {
    let sandbox = Sandbox::new(&endless());
    let cluster = sandbox.start_by_hand(1, "");
    cluster.results.wait_until_under_way();
    sandbox
        .start(&format!("node --join {} --credentials keys", cluster.address))
        .wait()
        .expect(1, &["already has all its nodes"]);
    cluster.results.expect("running", &[]);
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
