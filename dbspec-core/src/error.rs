use std::{any::Any, error::Error as StdError, fmt, ops::Deref, sync::Arc};

/// A result whose error is dbspec's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, in terms that are the same on every backend.
///
/// Only [`Partial`](Self::Partial) and [`OutcomeUnknown`](Self::OutcomeUnknown) can follow a write
/// that took effect.
///
/// ```
/// # use dbspec_core::{Database, ErrorKind, doc};
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
/// let error = users.set(doc! { "id": 7 }).await.unwrap_err(); // an id is a string
/// assert_eq!(error.kind(), ErrorKind::InvalidDocument);
/// # Ok(()) }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A query or an option is malformed.
    InvalidQuery,
    /// A document cannot be stored, or does not fit the type that it is read into.
    InvalidDocument,
    /// A collection's name is not allowed.
    InvalidName,
    /// A database URL is malformed, or names an unknown scheme or option.
    InvalidUrl,
    /// The input is past a limit, which the message names.
    TooLarge,
    /// The `id` is taken.
    Conflict,
    /// Something was written before the failure: see [`Error::n`] and [`Error::failures`].
    Partial,
    /// This backend cannot do it.
    Unsupported,
    /// Credentials or permissions were refused.
    Denied,
    /// The backend was not reached or was busy, and nothing was written: safe to retry.
    Unavailable,
    /// A write was sent and not confirmed. It may or may not have been applied.
    OutcomeUnknown,
    /// Anything else. The driver's error is the [`source`](StdError::source).
    Backend,
    /// Another document has the same value in a unique index, which [`Error::index`] gives.
    Duplicate,
    /// A feed cannot go on without a gap: its collection was dropped, or its token is too old or from
    /// another database. Watch the collection anew, and then read it again.
    HistoryLost,
}

impl ErrorKind {
    /// The kind's name in the JSON Lines protocol, such as `"invalid_query"`.
    ///
    /// ```
    /// # use dbspec_core::ErrorKind;
    /// assert_eq!(ErrorKind::OutcomeUnknown.as_str(), "outcome_unknown");
    /// ```
    pub fn as_str(self) -> &'static str {
        match self {
            Self::InvalidQuery => "invalid_query",
            Self::InvalidDocument => "invalid_document",
            Self::InvalidName => "invalid_name",
            Self::InvalidUrl => "invalid_url",
            Self::TooLarge => "too_large",
            Self::Conflict => "conflict",
            Self::Partial => "partial",
            Self::Unsupported => "unsupported",
            Self::Denied => "denied",
            Self::Unavailable => "unavailable",
            Self::OutcomeUnknown => "outcome_unknown",
            Self::Backend => "backend",
            Self::Duplicate => "duplicate",
            Self::HistoryLost => "history_lost",
        }
    }
}

impl fmt::Display for ErrorKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

/// The error of every operation. Branch on its [`kind`](Self::kind); the message is for people.
///
/// ```
/// # use dbspec_core::{Database, ErrorKind, query};
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
/// let error = users.count(query! { "age": { "$above": 18 } }).await.unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::InvalidQuery);
/// assert!(error.to_string().contains(r#""$above" is not an operator"#));
/// # Ok(()) }
/// ```
#[derive(Clone, thiserror::Error)]
#[error(transparent)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
struct Details {
    kind: ErrorKind,
    message: String,
    n: u64,
    failures: Vec<Failure>,
    source: Option<SharedSource>,
    subject: Option<Subject>,
}

/// What an error is about, in a type that this module need not know.
type Subject = Arc<dyn Any + Send + Sync>;

/// Not an error itself, so that `source()` is the driver's own type and can be downcast.
#[derive(Clone, Debug)]
struct SharedSource(Arc<dyn StdError + Send + Sync>);

impl Deref for SharedSource {
    type Target = dyn StdError + Send + Sync;

    fn deref(&self) -> &Self::Target {
        &*self.0
    }
}

/// One cause of a write that did not go through whole.
///
/// ```
/// # use dbspec_core::{Database, ErrorKind, Failure, doc};
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
/// let error = users.set([doc! { "id": "ada" }, doc! { "id": 7 }]).await.unwrap_err();
/// let Failure { index, error: cause, .. } = &error.failures()[0];
/// assert_eq!((*index, cause.kind()), (Some(1), ErrorKind::InvalidDocument));
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Failure {
    /// The position in the batch; `None` for an update or a delete that broke off.
    pub index: Option<usize>,
    /// Why it failed.
    pub error: Error,
}

impl Error {
    /// An error of the given kind. The message must hold no credentials.
    ///
    /// ```
    /// # use dbspec_core::{Error, ErrorKind};
    /// let error = Error::new(ErrorKind::Denied, "the password was refused");
    /// assert_eq!(error.to_string(), "the password was refused");
    /// ```
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.into(),
            n: 0,
            failures: Vec::new(),
            source: None,
            subject: None,
        }))
    }

    /// Attaches the driver's error, which [`source`](StdError::source) then gives.
    ///
    /// ```
    /// # use dbspec_core::{Error, ErrorKind};
    /// # use std::{error::Error as _, io};
    /// let error = Error::new(ErrorKind::Backend, "no write").with_source(io::Error::other("full"));
    /// assert!(error.source().unwrap().is::<io::Error>());
    /// ```
    #[must_use]
    pub fn with_source(mut self, source: impl Into<Box<dyn StdError + Send + Sync>>) -> Self {
        self.0.source = Some(SharedSource(source.into().into()));
        self
    }

    /// Puts the place where it happened in front of the message.
    ///
    /// ```
    /// # use dbspec_core::{Error, ErrorKind};
    /// let error = Error::new(ErrorKind::InvalidDocument, "not a date").context("line 7");
    /// assert_eq!(error.to_string(), "line 7: not a date");
    /// ```
    #[must_use]
    pub fn context(mut self, place: impl fmt::Display) -> Self {
        self.0.message = format!("{place}: {}", self.0.message);
        self
    }

    /// The error to report if `n` more documents were written before this one happened. Its kind is
    /// [`Partial`](ErrorKind::Partial), unless `n` is zero: then the error stays as it is.
    ///
    /// ```
    /// # use dbspec_core::{Error, ErrorKind};
    /// let error = Error::new(ErrorKind::Unavailable, "connection lost").after_writing(3);
    /// assert_eq!((error.kind(), error.n()), (ErrorKind::Partial, 3));
    /// ```
    #[must_use]
    pub fn after_writing(self, n: u64) -> Self {
        match self.kind() {
            _ if n == 0 => self,
            ErrorKind::Partial => Self::from_failures(n + self.0.n, self.0.failures),
            _ => Self::from_failures(n, vec![Failure { index: None, error: self }]),
        }
    }

    /// The error of a batch in which `n` documents were written and those at the given positions
    /// failed. When none was written it is not `Partial`, but takes the kind of its causes.
    ///
    /// ```
    /// # use dbspec_core::{Error, ErrorKind};
    /// let taken = || [(2, Error::new(ErrorKind::Conflict, "the id is taken"))];
    /// assert_eq!(Error::batch(4, taken()).kind(), ErrorKind::Partial);
    /// assert_eq!(Error::batch(0, taken()).kind(), ErrorKind::Conflict);
    /// ```
    pub fn batch(n: u64, failures: impl IntoIterator<Item = (usize, Error)>) -> Self {
        let mut failures: Vec<_> = failures
            .into_iter()
            .map(|(index, error)| Failure { index: Some(index), error })
            .collect();
        failures.sort_by_key(|failure| failure.index);
        Self::from_failures(n, failures)
    }

    fn from_failures(n: u64, failures: Vec<Failure>) -> Self {
        // Any other kind would promise that nothing was written.
        let unknown = failures.iter().find(|f| f.error.kind() == ErrorKind::OutcomeUnknown);
        let Some(Failure { index, error: cause }) = unknown.or(failures.first()) else {
            return Self::new(ErrorKind::Backend, "a batch failed without a cause");
        };
        let mut error = cause.clone().context(match index {
            Some(index) => format!("{n} written, {} failed; at index {index}", failures.len()),
            None => format!("broke off with {n} written"),
        });
        if n > 0 {
            error.0.kind = ErrorKind::Partial;
        }
        error.0.n = n;
        error.0.failures = failures;
        error
    }

    /// What went wrong.
    ///
    /// ```
    /// # use dbspec_core::{Database, ErrorKind};
    /// # let db = Database::new(dbspec_adapter_memory::MemoryAdapter::new());
    /// assert_eq!(db.collection("").unwrap_err().kind(), ErrorKind::InvalidName);
    /// ```
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// How many documents are known to have been written. Zero unless the kind is `Partial`.
    ///
    /// ```
    /// # use dbspec_core::{Database, ErrorKind, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// let error = users.set([doc! { "id": "ada" }, doc! { "id": 7 }]).await.unwrap_err();
    /// assert_eq!((error.kind(), error.n()), (ErrorKind::Partial, 1));
    /// # Ok(()) }
    /// ```
    pub fn n(&self) -> u64 {
        self.0.n
    }

    /// Each cause of a failed batch or a `Partial` write, in order.
    ///
    /// ```
    /// # use dbspec_core::{Database, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
    /// let error = users.set([doc! { "id": 7 }, doc! {}, doc! { "id": "" }]).await.unwrap_err();
    /// let positions = Vec::from_iter(error.failures().iter().map(|failure| failure.index));
    /// assert_eq!(positions, [Some(0), Some(2)]);
    /// # Ok(()) }
    /// ```
    pub fn failures(&self) -> &[Failure] {
        &self.0.failures
    }

    pub(crate) fn about(mut self, subject: impl Any + Send + Sync) -> Self {
        self.0.subject = Some(Arc::new(subject));
        self
    }

    pub(crate) fn subject<T: Any>(&self) -> Option<&T> {
        self.0.subject.as_ref()?.downcast_ref()
    }

    /// This error as it stands inside a transaction, where nothing is stored after a failure.
    pub(crate) fn undone(mut self) -> Self {
        if !self.0.failures.is_empty() {
            let Failure { index, error } = self.0.failures.swap_remove(0);
            let cause = error.undone();
            let Some(position) = index else { return cause };
            self = cause.clone().context(format_args!("at index {position}"));
            self.0.failures = vec![Failure { index, error: cause }];
        } else if self.kind() == ErrorKind::OutcomeUnknown {
            self.0.kind = ErrorKind::Unavailable;
        }
        self
    }

    pub(crate) fn invalid_query(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidQuery, message)
    }

    pub(crate) fn invalid_document(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidDocument, message)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { kind, message, source, .. } = &*self.0;
        let mut out = f.debug_struct("Error");
        out.field("kind", kind).field("message", message);
        if let Some(source) = source {
            out.field("source", &source.0);
        }
        out.finish_non_exhaustive()
    }
}

/// Quotes a user's text for a message, cut short so that a huge input makes no huge error.
///
/// ```
/// # use dbspec_core::adapter::quote;
/// assert_eq!(quote("a\nb"), r#""a\nb""#);
/// assert!(quote(&"x".repeat(1000)).len() < 100);
/// ```
pub fn quote(text: &str) -> String {
    match text.char_indices().nth(80) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}
