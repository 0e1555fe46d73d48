//! The `input` is read as the `format` that it shows: `json`, `csv` or `bson`. Each `record` is given
//! its `identity` and stored (`run`), and the `report` keeps count.

#[cfg(feature = "mongodump")]
mod bson;
#[cfg(feature = "csv")]
mod csv;
mod format;
mod identity;
mod input;
mod json;
mod record;
mod repeats;
mod report;
mod run;
mod settings;
mod summary;

use std::fmt;

use futures_util::future::BoxFuture;
use tokio::io::AsyncRead;

use super::{Mode, Progress, progress::Observer};
use crate::Collection;
#[cfg(feature = "csv")]
pub use csv::Csv;
use identity::Ids;
use input::Reader;
pub use report::ImportError;
use settings::Settings;
pub use summary::{ColumnType, Imported};

/// Stores the documents of a file. Its content says what it is:
///
/// | Input | Feature |
/// | --- | --- |
/// | A JSON array, JSON Lines, pretty-printed objects, `mongoexport` output, a CouchDB dump | |
/// | CSV or TSV, also as spreadsheets save them | `csv` |
/// | The BSON that `mongodump` writes for a collection | `mongodump` |
/// | Any of those, compressed with gzip | `gzip` |
///
/// `_id` becomes `id`, and an `$oid`, a UUID or an integer there becomes a string. Of a document with
/// both, the identity is an `$oid` in `_id`, or else the one written first; the other is kept as
/// `_id`. A document replaces the stored one of the same `id`, unless you choose another
/// [`mode`](Import::mode). `input` needs no buffer.
///
/// Messages name the program's flags. Each has a method of that name: `--id-field` is
/// [`id_field`](Import::id_field).
///
/// ```
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let users = dbspec::open("memory://").await?.collection("users")?;
/// # use dbspec::{by_id, doc, transfer};
/// let json = br#"[{"id": "ada", "age": 36}, {"id": "bob"}]"#;
/// let imported = transfer::import(&users, &json[..]).await?;
/// assert_eq!(imported.stored, 2);
/// # Ok(()) }
/// ```
///
/// # Errors
/// An [`ImportError`] unless every document went in. One that cannot be stored is passed over, with
/// `InvalidDocument`, `TooLarge` or `Duplicate`. The import stops at input that is broken or ambiguous
/// (`InvalidDocument`), at an option that does not fit (`InvalidQuery`), at a format whose feature is
/// off (`Unsupported`), and when the backend fails. What was stored until then stays.
pub fn import<'a, T>(collection: &Collection<T>, input: impl AsyncRead + Send + 'a) -> Import<'a> {
    Import {
        collection: collection.typed(),
        input: Box::pin(input),
        settings: Settings::default(),
        observer: Observer::default(),
    }
}

/// An [`import`] that has not run yet. Awaiting it runs it, and fails as [`import`] says.
///
/// ```
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let users = dbspec::open("memory://").await?.collection("users")?;
/// # use dbspec::{by_id, doc, transfer};
/// let import = transfer::import(&users, &br#"{"data": [{"login": "ada"}]}"#[..]);
/// import.path("data").id_field("login").await?;
/// assert_eq!(users.count(by_id("ada")).await?, 1);
/// # Ok(()) }
/// ```
#[must_use = "nothing is imported until this is awaited"]
pub struct Import<'a> {
    collection: Collection,
    input: Reader<'a>,
    settings: Settings,
    observer: Observer<'a>,
}

impl<'a> Import<'a> {
    /// Says what happens to a document whose id is already stored. The default is to replace it.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// # use dbspec::{by_id, doc, transfer};
    /// users.set(doc! { "id": "ada", "age": 36 }).await?;
    /// let input = br#"{"id": "ada", "city": "London"}"#;
    /// transfer::import(&users, &input[..]).mode(transfer::Mode::Merge).await?;
    /// assert_eq!(users.get(by_id("ada")).await?, Some(doc! { "id": "ada", "age": 36, "city": "London" }));
    /// # Ok(()) }
    /// ```
    pub fn mode(mut self, mode: Mode) -> Self {
        self.settings.mode = mode;
        self
    }

    /// Takes each id from this field, which stays in the document. An `id` that was there is kept
    /// as `_id`, and a document without the field is refused.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// # use dbspec::{by_id, doc, transfer};
    /// transfer::import(&users, &br#"{"badge": 7}"#[..]).id_field("badge").await?;
    /// assert_eq!(users.get(by_id("7")).await?, Some(doc! { "id": "7", "badge": 7 }));
    /// # Ok(()) }
    /// ```
    pub fn id_field(mut self, name: impl Into<String>) -> Self {
        self.settings.ids = Ids::FromField(name.into());
        self
    }

    /// Gives every document a new id, and keeps the one that it had in the field `old_id`. This is for
    /// input whose ids repeat, or are of a kind that cannot be one. It overrides
    /// [`id_field`](Self::id_field), and a document that already has that field is refused.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// # use dbspec::{by_id, doc, transfer};
    /// let readings = br#"{"id": "hall", "t": 20} {"id": "hall", "t": 21}"#;
    /// transfer::import(&users, &readings[..]).generate_ids("sensor").await?;
    /// assert_eq!(users.count(dbspec::field("sensor").eq("hall")).await?, 2);
    /// # Ok(()) }
    /// ```
    pub fn generate_ids(mut self, old_id: impl Into<String>) -> Self {
        self.settings.ids = Ids::Generated(old_id.into());
        self
    }

    /// Takes the documents from this field of a JSON wrapper, however large that is. Dots lead into
    /// nested objects. The import stops at a wrapper that lacks the field.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// # use dbspec::{by_id, doc, transfer};
    /// let reply = br#"{"status": "ok", "result": {"items": [{"id": "ada"}, {"id": "bob"}]}}"#;
    /// assert_eq!(transfer::import(&users, &reply[..]).path("result.items").await?.stored, 2);
    /// # Ok(()) }
    /// ```
    pub fn path(mut self, path: impl Into<String>) -> Self {
        self.settings.path = Some(path.into());
        self
    }

    /// Reads text in this encoding, named as web browsers name it. UTF-8 and UTF-16 need no name.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// # use dbspec::{by_id, doc, transfer};
    /// transfer::import(&users, &b"{\"id\": \"zo\xEB\"}"[..]).encoding("windows-1252").await?;
    /// assert_eq!(users.count(by_id("zoë")).await?, 1);
    /// # Ok(()) }
    /// ```
    pub fn encoding(mut self, label: impl Into<String>) -> Self {
        self.settings.encoding = Some(label.into());
        self
    }

    /// Keeps a document that has a value which dbspec cannot hold. NaN, an infinity, an integer past
    /// `i64` and a date outside the years 1 to 9999 become text, `undefined` becomes null, and half of
    /// a surrogate pair becomes U+FFFD.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// # use dbspec::{by_id, doc, transfer};
    /// let input = br#"{"id": "ada", "hash": 14000000000000000001}"#;
    /// assert_eq!(transfer::import(&users, &input[..]).repair().await?.repaired_values, 1);
    /// assert_eq!(users.count(dbspec::field("hash").eq("14000000000000000001")).await?, 1);
    /// # Ok(()) }
    /// ```
    pub fn repair(mut self) -> Self {
        self.settings.repairs = true;
        self
    }

    /// Passes over a line of JSON Lines that is not JSON, and a row of CSV that does not fit its
    /// header, without an error. The summary counts them, and names the first twenty.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// # use dbspec::{by_id, doc, transfer};
    /// let imported = transfer::import(&users, &b"{}\n{\"cut\n{}\n"[..]).skip_bad_lines().await?;
    /// assert_eq!((imported.stored, imported.skipped_lines), (2, 1));
    /// # Ok(()) }
    /// ```
    pub fn skip_bad_lines(mut self) -> Self {
        self.settings.skips_bad_lines = true;
        self
    }

    /// Says how to read the input if it is CSV.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// # use dbspec::{by_id, doc, transfer};
    /// let options = transfer::Csv::new().decimal(',');
    /// transfer::import(&users, &b"id;height\nada;1,650\n"[..]).csv(options).await?;
    /// assert_eq!(users.get(by_id("ada")).await?, Some(doc! { "id": "ada", "height": 1.65 }));
    /// # Ok(()) }
    /// ```
    #[cfg(feature = "csv")]
    pub fn csv(mut self, options: Csv) -> Self {
        self.settings.csv = options;
        self
    }

    /// Calls `callback` after each batch.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// # use dbspec::{by_id, doc, transfer};
    /// let mut stored = 0;
    /// transfer::import(&users, &b"{} {}"[..]).on_progress(|at| stored = at.documents).await?;
    /// assert_eq!(stored, 2);
    /// # Ok(()) }
    /// ```
    pub fn on_progress(self, callback: impl FnMut(Progress<'_>) + Send + 'a) -> Self {
        Self { observer: Observer::new(callback), ..self }
    }
}

impl<'a> IntoFuture for Import<'a> {
    type Output = Result<Imported, ImportError>;
    type IntoFuture = BoxFuture<'a, Self::Output>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(run::run(self.collection, self.input, self.settings, self.observer))
    }
}

impl fmt::Debug for Import<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Import")
            .field("collection", &self.collection)
            .field("settings", &self.settings)
            .finish_non_exhaustive()
    }
}
