//! Callers that are not nodes of the cluster are refused with a reason, and the run goes on.

use std::net::SocketAddr;
use std::sync::Arc;

use quinn::crypto::rustls::QuicClientConfig;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};

use crate::endless;
use crate::support::{Sandbox, assert_mentions};

/// Sends one frame over QUIC, trusting the cluster's authority. Returns the answer, or the error.
fn call(sandbox: &Sandbox, address: &str, shows_certificate: bool, frame: &[u8]) -> String {
    let certificate = |name| CertificateDer::from_pem_file(sandbox.path(name)).unwrap();
    let mut roots = rustls::RootCertStore::empty();
    roots.add(certificate("keys/ca.pem")).unwrap();
    #[allow(deprecated, reason = "it is the provider that the product uses")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let builder = rustls::ClientConfig::builder_with_provider(provider);
    let builder = builder
        .with_protocol_versions(&[&rustls::version::TLS13])
        .unwrap()
        .with_root_certificates(roots);
    let key = PrivateKeyDer::from_pem_file(sandbox.path("keys/key.pem")).unwrap();
    let mut tls = match shows_certificate {
        true => builder.with_client_auth_cert(vec![certificate("keys/cert.pem")], key).unwrap(),
        false => builder.with_no_client_auth(),
    };
    tls.alpn_protocols = vec![b"itinera".into()];
    let config = quinn::ClientConfig::new(Arc::new(QuicClientConfig::try_from(tls).unwrap()));

    let exchange = async {
        let endpoint = quinn::Endpoint::client(SocketAddr::from(([127, 0, 0, 1], 0)))?;
        let connection =
            endpoint.connect_with(config, address.parse()?, "member.itinera.invalid")?.await?;
        let (mut send, mut receive) = connection.open_bi().await?;
        send.write_all(frame).await?;
        let answer = itinera_protocol::read_frame(&mut receive, 1000).await;
        answer.map_err(|error| {
            connection.close_reason().map_or(error.to_string(), |it| it.to_string()).into()
        })
    };
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let answer: Result<_, Box<dyn std::error::Error>> = runtime.block_on(exchange);
    answer.map_or_else(|error| error.to_string(), |answer| String::from_utf8_lossy(&answer).into())
}

#[test]
fn the_coordinator_and_the_nodes_refuse_strangers_in_mid_run() {
    let sandbox = Sandbox::new(&endless());
    let cluster = sandbox.start_by_hand(2, "");
    cluster.results.wait_until_under_way();
    sandbox.start("credentials other").wait().expect(0, &[]);
    let node =
        cluster.results.status().unwrap()["nodes"][0]["address"].as_str().unwrap().to_owned();

    let protocol_99 = [4, 0, 0, 0, 99, 0, 0, 0];
    for address in [&cluster.address, &node] {
        assert_mentions(
            &call(&sandbox, address, false, &protocol_99),
            &["peer sent no certificates"],
        );
        assert_mentions(
            &call(&sandbox, address, true, &protocol_99),
            &["speaks protocol 99, not 2"],
        );
        assert_mentions(&call(&sandbox, address, true, &[255; 4]), &["closed"]);
        let other = format!("node --join {address} --credentials other");
        sandbox.start(&other).wait().expect(1, &["the credentials do not match"]);
    }
    sandbox
        .start(&format!("node --join {node} --credentials keys"))
        .wait()
        .expect(1, &["this is a node, not the coordinator"]);
    sandbox.start(&format!("node --join {}", cluster.address)).wait().expect(2, &["--credentials"]);

    cluster.coordinator.press_ctrl_c();
    let exit = cluster
        .coordinator
        .wait()
        .expect(130, &["speaks protocol 99", "no certificates", "above the limit"]);
    assert_eq!(cluster.results.status().unwrap()["recoveries"], 0);
    let key = std::fs::read_to_string(sandbox.path("keys/key.pem")).unwrap();
    assert!(!exit.stderr.contains(key.lines().nth(1).unwrap()));
}
