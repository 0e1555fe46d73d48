use std::any::Any;

use serde::Serialize;

use crate::{Document, Query, Result, Values, model::Model};

/// In place of values, makes [`set`](crate::Collection::set) delete the matches.
///
/// ```
/// # use dbspec_core::{Database, Delete, by_id, doc};
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
/// users.set(doc! { "id": "ada" }).await?;
/// users.set((by_id("ada"), Delete)).await?;
/// assert_eq!(users.get(by_id("ada")).await?, None);
/// # Ok(()) }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Delete;

/// The result of [`set`](crate::Collection::set).
///
/// ```
/// # use dbspec_core::{Database, Delete, by_id, doc};
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
/// assert_eq!(users.set([doc! { "id": "ada" }, doc! { "id": "bob" }]).await?.n, 2);
/// assert_eq!(users.set((by_id("nobody"), Delete)).await?.n, 0);
/// # Ok(()) }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Changed {
    /// The documents written or deleted, also those that already held the values.
    pub n: u64,
}

/// What [`set`](crate::Collection::set) takes on a collection of `T`: a document, several of them,
/// `(query, values)` or `(query, Delete)`. It is sealed, and `F` is always inferred.
///
/// ```
/// # use dbspec_core::{Collection, Database, Delete, Document, IntoWrite, Query, Result, doc};
/// async fn written<F>(to: &Collection, write: impl IntoWrite<Document, F>) -> Result<u64> {
///     Ok(to.set(write).await?.n)
/// }
///
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
/// assert_eq!(written(&users, vec![doc! {}, doc! {}]).await?, 2);
/// assert_eq!(written(&users, (Query::all(), Delete)).await?, 2);
/// # Ok(()) }
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not something that `set` takes on a collection of `{T}`",
    note = "give a document, a `Vec` of them, `(query, values)` or `(query, Delete)`",
    note = "an `Update`, such as one of typed paths, goes to `update`, of `dbspec::CollectionExt`",
    note = "for a struct of your own, open the collection with `collection_of`"
)]
pub trait IntoWrite<T, F> {
    #[doc(hidden)]
    fn into_form(self) -> Form;
}

pub enum Form {
    One(Result<Document>),
    Many(Vec<Result<Document>>),
    Update(Query, Values),
    Delete(Query),
}

impl Form {
    /// Refuses whole documents of a type `T` that is not the model's own.
    pub(super) fn held_to<T>(self, model: Option<&Model>) -> Self {
        let Some(model) = model.filter(|model| !model.is::<T>()) else { return self };
        let check = |document: Result<Document>| model.check_foreign::<T>(document?);
        match self {
            Self::One(document) => Self::One(check(document)),
            Self::Many(documents) => Self::Many(documents.into_iter().map(check).collect()),
            by_query => by_query,
        }
    }
}

/// These keep the implementations for any `T` apart from those for pairs.
pub enum Whole {}
pub enum ByQuery {}

impl<T: Serialize + 'static> IntoWrite<T, Whole> for T {
    fn into_form(self) -> Form {
        Form::One(Document::encode(&self))
    }
}

impl<T: Serialize + 'static> IntoWrite<T, Whole> for &T {
    fn into_form(self) -> Form {
        Form::One(Document::encode(self))
    }
}

impl<T: Serialize + 'static> IntoWrite<T, Whole> for Vec<T> {
    fn into_form(mut self) -> Form {
        // Documents are moved, which saves a pass over their memory.
        Form::Many(match (&mut self as &mut dyn Any).downcast_mut::<Vec<Document>>() {
            Some(documents) => documents.drain(..).map(Ok).collect(),
            None => self.into_iter().map(|document| Document::encode(&document)).collect(),
        })
    }
}

impl<T: Serialize + 'static> IntoWrite<T, Whole> for &[T] {
    fn into_form(self) -> Form {
        Form::Many(self.iter().map(Document::encode).collect())
    }
}

impl<T: Serialize + 'static> IntoWrite<T, Whole> for &Vec<T> {
    fn into_form(self) -> Form {
        IntoWrite::<T, Whole>::into_form(&self[..])
    }
}

impl<T: Serialize + 'static, const N: usize> IntoWrite<T, Whole> for [T; N] {
    fn into_form(self) -> Form {
        IntoWrite::<T, Whole>::into_form(&self[..])
    }
}

#[diagnostic::do_not_recommend]
impl<T, Q: Into<Query>, V: Into<Values>> IntoWrite<T, ByQuery> for (Q, V) {
    fn into_form(self) -> Form {
        Form::Update(self.0.into(), self.1.into())
    }
}

impl<T, Q: Into<Query>> IntoWrite<T, ByQuery> for (Q, Delete) {
    fn into_form(self) -> Form {
        Form::Delete(self.0.into())
    }
}
