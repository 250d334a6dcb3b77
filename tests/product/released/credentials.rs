//! A cluster still runs with credentials as the release wrote them.
//!
//! No private key is stored. The release's two certificates are given fresh keys and signed again,
//! which leaves all their other bytes as they were.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use pem::{EncodeConfig, LineEnding, Pem};
use rcgen::{KeyPair, PKCS_ECDSA_P384_SHA384, SigningKey};

use crate::ONE_TASK;
use crate::stored::{copy_folder, release};
use crate::support::Sandbox;

const SEQUENCE: u8 = 0x30;
const BIT_STRING: u8 = 0x03;
/// What comes before a public key in DER: the identifier of the curve P-384, and the head of a bit
/// string of 97 bytes.
const BEFORE_KEY: &[u8] = b"\x06\x05\x2b\x81\x04\x00\x22\x03\x62\x00";

/// The lengths of the head and of the whole of the DER value that `bytes` start with.
fn lengths(bytes: &[u8]) -> (usize, usize) {
    let (head, content) = match bytes[1] {
        0x81 => (3, bytes[2].into()),
        0x82 => (4, u16::from_be_bytes([bytes[2], bytes[3]]).into()),
        short => (2, usize::from(short)),
    };
    (head, head + content)
}

/// Puts a fresh key into a certificate, which is a sequence of what is signed, the algorithm, and
/// the signature.
fn reissue(path: &Path, subject: &KeyPair, issuer: &KeyPair) {
    let released = pem::parse(fs::read(path).unwrap()).unwrap();
    let parts = &released.contents()[lengths(released.contents()).0..];
    let (signed, rest) = parts.split_at(lengths(parts).1);
    let (mut signed, algorithm) = (signed.to_vec(), &rest[..lengths(rest).1]);

    let key = signed.windows(BEFORE_KEY.len()).position(|bytes| bytes == BEFORE_KEY).unwrap();
    signed[key + BEFORE_KEY.len()..][..97].copy_from_slice(subject.public_key_raw());
    let signature = issuer.sign(&signed).unwrap();
    let parts =
        [&signed, algorithm, &[BIT_STRING, signature.len() as u8 + 1, 0], &signature].concat();
    let certificate = [&[SEQUENCE, 0x82], &(parts.len() as u16).to_be_bytes(), &parts[..]].concat();
    let style = EncodeConfig::new().set_line_ending(LineEnding::LF);
    fs::write(path, pem::encode_config(&Pem::new(released.tag(), certificate), style)).unwrap();
}

#[test]
fn a_cluster_runs_with_the_releases_credentials() {
    let sandbox = Sandbox::new(ONE_TASK);
    let folder = sandbox.path("keys");
    copy_folder(&release().join("credentials"), &folder);
    let [authority, member] =
        [(); 2].map(|()| KeyPair::generate_for(&PKCS_ECDSA_P384_SHA384).unwrap());
    reissue(&folder.join("ca.pem"), &authority, &authority);
    reissue(&folder.join("cert.pem"), &member, &authority);
    // The release wrote its key as PKCS #8, for its owner alone.
    sandbox.write("keys/key.pem", member.serialize_pem());
    fs::set_permissions(folder.join("key.pem"), fs::Permissions::from_mode(0o600)).unwrap();

    let cluster = sandbox.start_by_hand(2, "");
    for process in cluster.nodes.into_iter().chain([cluster.coordinator]) {
        process.wait().expect(0, &[]);
    }
    assert_eq!(cluster.results.nodes().len(), 2);
    sandbox.run("").assert_same(&cluster.results, "the release's credentials");
}
