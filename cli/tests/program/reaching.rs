//! TLS and proxies. They are tested here, since the environment of a process decides much of them.
#![cfg(all(feature = "mongodb", feature = "couchdb", target_os = "linux"))]

use dbspec_testkit::{Certificates, Couch, Fault, Mongod, Proxy, couchdb_url, with_option};

use crate::{Finished, PROGRAM, Sandbox, finish};

/// Counts a collection that is not there, with these variables and no proxy of the machine's.
fn count(url: &str, variables: &[(&str, &str)]) -> Finished {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command(PROGRAM);
    command.env_clear().envs(variables.iter().copied());
    finish(command.args(["--url", &with_option(url, "timeoutMS", "3000"), "count", "none"]), |_| {
        Ok(())
    })
}

/// The variables that make a file all that the system trusts.
fn trusting(file: &str) -> [(&str, &str); 2] {
    [("SSL_CERT_FILE", file), ("SSL_CERT_DIR", "")]
}

/// A private authority is trusted through the URL or the system, and otherwise named as the cause.
fn check_trust(url: &str, certificates: &Certificates) {
    let (ours, strangers) = (certificates.path("ca.crt"), Certificates::generate());
    let with_file = with_option(url, "tlsCAFile", &ours);
    assert_eq!(count(&with_file, &trusting("/dev/null")).expect(0, ""), "0\n");
    assert_eq!(count(url, &trusting(&ours)).expect(0, ""), "0\n");
    count(url, &trusting(&strangers.path("ca.crt"))).expect(1, "invalid peer certificate");
    count(&with_file.replace("127.0.0.1", "localhost"), &[]).expect(1, "not valid for name");
    count(&with_option(url, "tlsCAFile", "missing.crt"), &[]).expect(1, "invalid_url");

    let db = Sandbox::new();
    db.quietly(&["--url", &with_file, "set", "c", r#"{"id": "a"}"#]);
    assert_eq!(db.quietly(&["--url", &with_file, "get", "c"]), "{\"id\":\"a\"}\n");
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs DBSPEC_TEST_COUCHDB_HOME"]
async fn own_couchdb_over_tls() {
    let certificates = Certificates::generate();
    let (_server, url) = Couch::with_tls(&certificates, "app").await;
    check_trust(&url, &certificates);
    count(&url, &trusting("/dev/null")).expect(1, "No CA certificates");
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs DBSPEC_TEST_MONGOD"]
async fn own_mongod_over_tls_with_a_clients_certificate() {
    let certificates = Certificates::generate();
    let [authority, own, clients] =
        ["ca.crt", "server.pem", "client.pem"].map(|it| certificates.path(it));
    let tls = ["--tlsMode=requireTLS", "--tlsCAFile", &authority, "--tlsCertificateKeyFile", &own];
    let server = Mongod::with_arguments(&tls).await;
    let url = format!("{}&tls=true&tlsCertificateKeyFile={clients}", server.url("app"));
    let unlocked = |password| with_option(&url, "tlsCertificateKeyFilePassword", password);
    check_trust(&unlocked(Certificates::PASSWORD), &certificates);
    let refused = count(&unlocked("swordfish"), &[]);
    assert!(refused.expect(1, "invalid_url").is_empty() && !refused.stderr.contains("swordfish"));
}

#[test]
#[ignore = "needs CouchDB"]
fn plain_http_needs_no_certificates() {
    assert_eq!(count(&couchdb_url(), &trusting("/dev/null")).expect(0, ""), "0\n");
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs CouchDB"]
async fn a_proxy_is_named_and_is_not_used_for_this_machine() {
    let (server, proxy) = (Proxy::start(&couchdb_url()).await, Proxy::start(&couchdb_url()).await);
    let variables = [("HTTP_PROXY", &*format!("http://{}", proxy.address()))];
    assert_eq!(count(server.url(), &variables).expect(0, ""), "0\n");
    assert_eq!(proxy.requests().len(), 0);

    // Only the proxy is given this name, and it passes everything to the test server.
    let behind = server.url().replace("127.0.0.1", "couchdb.invalid");
    assert_eq!(count(&behind, &variables).expect(0, "sent in the clear"), "0\n");
    proxy.inject(Fault::http(407, "<html>"));
    count(&behind, &variables).expect(1, "denied: CouchDB at couchdb.invalid");
    count(&behind, &variables).expect(1, &format!("through the proxy http://{}", proxy.address()));
}
