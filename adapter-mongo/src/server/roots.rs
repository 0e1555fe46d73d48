//! The certificate authorities that are trusted when the URL names none.

use std::io::{self, Write};

use mongodb::options::{ClientOptions, Tls};
use tempfile::NamedTempFile;

/// Adds the system's authorities to Mozilla's, which are all that the driver knows. It takes others
/// only from a file, which must last until the client is built. Reads from disk.
pub(super) fn trust_the_systems(options: &mut ClientOptions) -> Option<NamedTempFile> {
    let Some(Tls::Enabled(tls)) = &mut options.tls else { return None };
    if tls.ca_file_path.is_some() {
        return None;
    }
    // Without a temporary directory, Mozilla's still serve the public hosts.
    let bundle = write_bundle().ok()?;
    tls.ca_file_path = Some(bundle.path().into());
    Some(bundle)
}

fn write_bundle() -> io::Result<NamedTempFile> {
    let systems = rustls_native_certs::load_native_certs().certs;
    let all = systems.iter().chain(webpki_root_certs::TLS_SERVER_ROOT_CERTS);
    let blocks = Vec::from_iter(all.map(|der| pem::Pem::new("CERTIFICATE", der.as_ref())));
    let mut bundle = NamedTempFile::new()?;
    bundle.write_all(pem::encode_many(&blocks).as_bytes())?;
    Ok(bundle)
}
