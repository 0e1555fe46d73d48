use super::Revision;
use crate::{Document, Error, ErrorKind, Index, Result, error::quote, update::Edit};

/// A conditional write. Each document has its `id` first.
///
/// ```
/// # use dbspec_core::{adapter::{Adapter, Write}, doc};
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// # let adapter = dbspec_adapter_memory::MemoryAdapter::new();
/// let insert = || vec![Write::Insert(doc! { "id": "ada" })];
/// assert!(adapter.write("users", insert()).await?[0].is_ok());
/// assert!(adapter.write("users", insert()).await?[0].is_err()); // the id is no longer free
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
pub enum Write {
    /// Stores the document if its id is free.
    Insert(Document),
    /// Stores the document if the one with its id is still at this revision.
    Replace(Document, Revision),
    /// Deletes the document with this id if it is still at this revision.
    Delete(String, Revision),
}

impl Write {
    /// The id that the write is about.
    ///
    /// ```
    /// # use dbspec_core::{adapter::Write, doc};
    /// assert_eq!(Write::Insert(doc! { "id": "ada" }).id(), "ada");
    /// ```
    pub fn id(&self) -> &str {
        match self {
            Self::Insert(document) | Self::Replace(document, _) => {
                document.id().unwrap_or_default()
            }
            Self::Delete(id, _) => id,
        }
    }

    /// Whether it is an `Insert`.
    ///
    /// ```
    /// # use dbspec_core::{adapter::{Write, conflict}, doc};
    /// let insert = Write::Insert(doc! { "id": "ada" });
    /// assert!(insert.is_insert() && Write::ends_batch(insert.is_insert(), &Err(conflict("ada"))));
    /// ```
    pub fn is_insert(&self) -> bool {
        matches!(self, Self::Insert(_))
    }

    /// Whether [`write_in_order`](super::Adapter::write_in_order) must stop after a write with this
    /// result. It must after any failure of an insert, and after any but a `Conflict` of another
    /// write.
    ///
    /// ```
    /// # use dbspec_core::adapter::{Write, conflict};
    /// assert!(Write::ends_batch(true, &Err(conflict("ada"))));
    /// assert!(!Write::ends_batch(false, &Err(conflict("ada")))); // the core retries that one
    /// ```
    pub fn ends_batch(is_insert: bool, result: &Result<()>) -> bool {
        result.as_ref().is_err_and(|error| is_insert || error.kind() != ErrorKind::Conflict)
    }
}

/// The error of a [`Write`] whose condition did not hold.
///
/// ```
/// # use dbspec_core::{ErrorKind, adapter::conflict};
/// assert_eq!(conflict("ada").kind(), ErrorKind::Conflict);
/// ```
pub fn conflict(id: &str) -> Error {
    Error::new(ErrorKind::Conflict, format!("the id {} is taken", quote(id)))
}

/// The error of a write that would break a unique index. It holds no value, which may be personal.
///
/// ```
/// # use dbspec_core::{ErrorKind, Index, adapter::duplicate};
/// let index = Index::new(["email"]).unique();
/// assert_eq!(duplicate(&index).kind(), ErrorKind::Duplicate);
/// assert_eq!(duplicate(&index).index(), Some(&index));
/// ```
pub fn duplicate(index: &Index) -> Error {
    let message = format!("another document has the same value in the unique index {index}");
    Error::new(ErrorKind::Duplicate, message).with_index(index)
}

/// The error of creating a unique index that two documents break.
///
/// ```
/// # use dbspec_core::{Index, adapter::duplicates_among};
/// let error = duplicates_among(&Index::new(["email"]).unique(), ["bob", "ada"]);
/// assert!(error.to_string().contains(r#""ada" and "bob""#));
/// ```
pub fn duplicates_among(index: &Index, mut ids: [&str; 2]) -> Error {
    ids.sort_unstable();
    let [a, b] = ids.map(quote);
    let message =
        format!("the unique index {index} was not made: the documents {a} and {b} have one value");
    Error::new(ErrorKind::Duplicate, message).with_index(index)
}

/// The answer of an optional method of an adapter, which may leave the work to the core.
///
/// ```
/// # use dbspec_core::adapter::{Attempt, Filter};
/// let count = |filter: &Filter| match filter.conjuncts() {
///     [] => Attempt::Done(42), // the backend knows its size
///     _ => Attempt::Declined,
/// };
/// assert_eq!(count(&Filter::ids(["ada"])), Attempt::Declined);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub enum Attempt<T> {
    /// The backend did it.
    Done(T),
    /// The backend cannot do this one exactly, and did nothing. The core takes over.
    Declined,
}

impl<T> Attempt<T> {
    /// The same, with another result if it was done.
    ///
    /// ```
    /// # use dbspec_core::adapter::Attempt;
    /// assert_eq!(Attempt::from(Some(2)).map(|n| n + 1), Attempt::Done(3));
    /// ```
    pub fn map<U>(self, change: impl FnOnce(T) -> U) -> Attempt<U> {
        match self {
            Self::Done(result) => Attempt::Done(change(result)),
            Self::Declined => Attempt::Declined,
        }
    }
}

/// `None` declines.
impl<T> From<Option<T>> for Attempt<T> {
    fn from(result: Option<T>) -> Self {
        result.map_or(Self::Declined, Self::Done)
    }
}

impl Edit {
    /// The write that makes this edit to the document `id` at `revision`. There is none for
    /// [`Keep`](Self::Keep).
    ///
    /// ```
    /// # use dbspec_core::adapter::{Edit, Revision, Write};
    /// assert!(matches!(Edit::Delete.to_write("ada", Revision::new(7)), Some(Write::Delete(..))));
    /// assert!(Edit::Keep.to_write("ada", Revision::new(7)).is_none());
    /// ```
    pub fn to_write(&self, id: &str, revision: Revision) -> Option<Write> {
        match self {
            Self::Keep => None,
            Self::Replace(document) => Some(Write::Replace(document.clone(), revision)),
            Self::Delete => Some(Write::Delete(id.into(), revision)),
        }
    }
}
