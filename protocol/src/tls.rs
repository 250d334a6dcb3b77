//! Mutual TLS 1.3: each side trusts the cluster's own authority and nothing else.

use std::error::Error;
use std::sync::Arc;

use quinn::crypto::rustls::{QuicClientConfig, QuicServerConfig};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::server::WebPkiClientVerifier;
use rustls::version::TLS13;

use crate::credentials::Credentials;

const APPLICATION: &[u8] = b"itinera";

/// The error never holds any part of the key.
pub(crate) fn configs(
    credentials: &Credentials,
) -> Result<(quinn::ServerConfig, quinn::ClientConfig), Box<dyn Error + Send + Sync>> {
    let certificate = |pem: &str, what| {
        CertificateDer::from_pem_slice(pem.as_bytes())
            .map_err(|_| format!("{what} is not a certificate in PEM"))
    };
    let key = PrivateKeyDer::from_pem_slice(credentials.key.as_bytes())
        .or(Err("key.pem is not a private key in PEM"))?;
    let chain = vec![certificate(&credentials.certificate, "cert.pem")?];
    let mut roots = rustls::RootCertStore::empty();
    roots.add(certificate(&credentials.authority, "ca.pem")?)?;
    let roots = Arc::new(roots);
    #[allow(deprecated, reason = "ring lacks post-quantum key exchange, but builds anywhere")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());

    let verifier =
        WebPkiClientVerifier::builder_with_provider(roots.clone(), provider.clone()).build()?;
    let mut server = rustls::ServerConfig::builder_with_provider(provider.clone())
        .with_protocol_versions(&[&TLS13])?
        .with_client_cert_verifier(verifier)
        .with_single_cert(chain.clone(), key.clone_key())?;
    server.alpn_protocols = vec![APPLICATION.into()];

    let mut client = rustls::ClientConfig::builder_with_provider(provider)
        .with_protocol_versions(&[&TLS13])?
        .with_root_certificates(roots)
        .with_client_auth_cert(chain, key)?;
    client.alpn_protocols = vec![APPLICATION.into()];

    Ok((
        quinn::ServerConfig::with_crypto(Arc::new(QuicServerConfig::try_from(server)?)),
        quinn::ClientConfig::new(Arc::new(QuicClientConfig::try_from(client)?)),
    ))
}
