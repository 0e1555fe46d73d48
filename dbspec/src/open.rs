use crate::{Database, Error, ErrorKind, Result};

/// Opens the database that a URL names. This is the one place where a backend is chosen.
///
/// | URL | Feature |
/// | --- | --- |
/// | `memory://`, `memory://?offers=unique` | `memory` |
/// | `sqlite://data/app.db`, `sqlite:///abs/app.db`, `sqlite::memory:` | `sqlite` |
/// | `postgres://user:password@host/app`, `postgresql://…?schema=docs` | `postgres` |
/// | `mongodb://host/app`, `mongodb+srv://host/app` | `mongodb` |
/// | `couchdb://user:password@host:5984/app`, `couchdb+https://…` | `couchdb` |
///
/// The module that is named after a backend's feature lists the options of its URL.
///
/// ```
/// # use dbspec::ErrorKind;
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// let db = dbspec::open("memory://").await?;
/// assert_eq!(db.backend(), "memory");
/// assert_eq!(dbspec::open("app.db").await.unwrap_err().kind(), ErrorKind::InvalidUrl);
/// # Ok(()) }
/// ```
///
/// # Errors
/// - `InvalidUrl` if the scheme or an option is unknown, or if the backend's feature is off.
/// - `Unavailable` if the server cannot be reached or the file cannot be opened.
/// - `Denied` if the credentials or the file's permissions are refused.
/// - `Unsupported` if the server is too old, or if a newer release of dbspec wrote the data.
/// - `Backend` if a SQLite file is not a database.
pub async fn open(url: &str) -> Result<Database> {
    let scheme = url.split_once(':').map_or("", |(scheme, _)| scheme).to_ascii_lowercase();
    let feature = match scheme.as_str() {
        "memory" | "sqlite" => &scheme,
        "postgres" | "postgresql" => "postgres",
        "mongodb" | "mongodb+srv" => "mongodb",
        "couchdb" | "couchdb+https" => "couchdb",
        _ => return Err(unknown_scheme(url)),
    };
    match feature {
        #[cfg(feature = "memory")]
        "memory" => crate::memory::MemoryAdapter::open(url).map(Database::new),

        #[cfg(feature = "sqlite-system")]
        "sqlite" => crate::sqlite::SqliteAdapter::open(url).await.map(Database::new),

        #[cfg(feature = "postgres")]
        "postgres" => crate::postgres::PostgresAdapter::open(url).await.map(Database::new),

        #[cfg(feature = "mongodb")]
        "mongodb" => crate::mongodb::MongoAdapter::open(url).await.map(Database::new),

        #[cfg(feature = "couchdb")]
        "couchdb" => crate::couchdb::open(url).await,

        _ => Err(Error::new(
            ErrorKind::InvalidUrl,
            format!(
                "this build has no {feature} backend; turn on the `{feature}` feature of dbspec-rs"
            ),
        )),
    }
}

fn unknown_scheme(url: &str) -> Error {
    // Only what is plainly a scheme is repeated: anything else may be a password.
    let is_scheme =
        |text: &str| text.len() < 32 && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '+');
    let problem = match url.split_once("://") {
        Some((scheme, _)) if is_scheme(scheme) => format!("the URL's scheme `{scheme}` is unknown"),
        _ => "the URL has no known scheme".to_owned(),
    };
    let message = format!(
        "{problem}; start it with memory://, sqlite://, postgres://, mongodb:// or couchdb://"
    );
    Error::new(ErrorKind::InvalidUrl, message)
}
