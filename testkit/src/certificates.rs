//! A private certificate authority, made with the `openssl` program.

use std::fs;
use std::process::Command;

use tempfile::TempDir;

/// Files in a folder that goes with this.
///
/// | File | Holds |
/// | --- | --- |
/// | `ca.crt` | The authority |
/// | `server.pem` | A certificate for `127.0.0.1`, with its key |
/// | `client.pem` | A client's certificate, with its key under [`PASSWORD`](Self::PASSWORD) |
pub struct Certificates(TempDir);

impl Certificates {
    /// The password of the client's key.
    pub const PASSWORD: &str = "open-sesame";

    /// Makes a new authority and its two certificates.
    pub fn generate() -> Self {
        let this = Self(TempDir::with_prefix("dbspec-tls-").expect("a temporary folder"));
        let signed = "-CA ca.crt -CAkey ca.key -addext basicConstraints=CA:FALSE";
        this.issue("ca", "-nodes");
        this.issue("server", &format!("{signed} -nodes -addext subjectAltName=IP:127.0.0.1"));
        this.issue("client", &format!("{signed} -passout pass:{}", Self::PASSWORD));
        this
    }

    /// The path of one of the files.
    pub fn path(&self, file: &str) -> String {
        self.0.path().join(file).display().to_string()
    }

    /// Writes the client's key without its password, and gives that file's path.
    pub fn unlocked_client_key(&self) -> String {
        self.openssl(&format!(
            "pkey -in client.key -passin pass:{} -out unlocked.key",
            Self::PASSWORD
        ));
        self.path("unlocked.key")
    }

    fn openssl(&self, arguments: &str) {
        let mut openssl = Command::new("openssl");
        let done = openssl
            .args(arguments.split(' '))
            .current_dir(self.0.path())
            .output()
            .expect("openssl is installed");
        assert!(done.status.success(), "{}", String::from_utf8_lossy(&done.stderr));
    }

    fn issue(&self, name: &str, options: &str) {
        let files = format!("-subj /O={name}/CN={name} -keyout {name}.key -out {name}.crt");
        self.openssl(&format!("req -x509 -days 2 -newkey rsa:2048 {files} {options}"));
        let read =
            |ending| fs::read(self.path(&format!("{name}.{ending}"))).expect("openssl wrote it");
        fs::write(self.path(&format!("{name}.pem")), [read("crt"), read("key")].concat())
            .expect("the folder can be written");
    }
}
