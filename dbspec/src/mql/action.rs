//! The operations of [`Mql`](super::Mql) before they run: set their options, then await them.
//!
//! They are the [CRUD API's](crate::crud::action). Those that take a sort, a projection or array
//! filters take them here as MongoDB writes them.

use std::{fmt, time::Duration};

use futures_util::future::BoxFuture;
use serde::de::DeserializeOwned;

use super::{
    examples::example,
    index::Definition,
    input::{IntoMql, checked},
};
pub use crate::crud::action::{
    Aggregate, BulkWrite, Count, Delete, Distinct, InsertMany, InsertOne,
};
use crate::{
    Collection, Document, Documents, Plan, Result, Value,
    crud::{self, ReturnDocument, UpdateResult},
};

/// Wraps the CRUD layer's action of the same name, with the methods of the options listed.
macro_rules! action {
    ($(#[$doc:meta])* $name:ident $(<$t:ident>)? -> $output:ty; $($option:ident),*) => {
        $(#[$doc])*
        #[must_use = "nothing happens until this is awaited"]
        pub struct $name $(<$t = Document>)? (pub(super) crud::action::$name $(<$t>)?);

        impl $(<$t>)? $name $(<$t>)? {
            $(option!($name $option);)*
            forward! {
                /// Compares strings by a [collation](crate::crud::action#collations). Without the
                /// feature `collation`, the operation then fails with `Unsupported`.
                ///
                #[doc = example!($name collation)]
                collation(Document)
            }
            forward! {
                /// Takes [options](crate::crud::action#options-by-name) under MongoDB's names, such as
                /// `let`. Each is honoured, is a hint that cannot change the answer, or makes the
                /// operation fail with `Unsupported` or `InvalidQuery`.
                ///
                #[doc = example!($name options)]
                options(Document)
            }
        }

        impl $(<$t: DeserializeOwned + 'static>)? IntoFuture for $name $(<$t>)? {
            type Output = $output;
            type IntoFuture = BoxFuture<'static, $output>;

            fn into_future(self) -> Self::IntoFuture {
                self.0.into_future()
            }
        }

        impl $(<$t>)? fmt::Debug for $name $(<$t>)? {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    };
}

macro_rules! forward {
    ($(#[$doc:meta])* $method:ident($type:ty)) => {
        $(#[$doc])*
        pub fn $method(self, $method: $type) -> Self {
            Self(self.0.$method($method))
        }
    };
}

macro_rules! written {
    ($(#[$doc:meta])* $method:ident $name:literal) => {
        $(#[$doc])*
        pub fn $method(mut self, $method: impl IntoMql) -> Self {
            self.0.call.options.write($name, checked($method));
            self
        }
    };
}

macro_rules! option {
    ($name:ident Sort) => {
        written! {
            /// Sorts, as by `doc! { "address.city": 1, "age": -1 }`. End it with `_id` if ties matter.
            ///
            #[doc = example!($name sort)]
            sort "sort"
        }
    };
    ($name:ident Projection) => {
        written! {
            /// Chooses what comes back, as by `doc! { "name": 1, "tags": { "$slice": 3 } }`.
            ///
            #[doc = example!($name projection)]
            projection "projection"
        }
    };
    ($name:ident ArrayFilters) => {
        written! {
            /// Says which elements each `$[name]` stands for, as by `[doc! { "name.qty": 0 }]`.
            ///
            #[doc = example!($name array_filters)]
            array_filters "arrayFilters"
        }
    };
    ($name:ident Skip) => {
        forward! {
            /// Leaves out this many of the first matches.
            ///
            #[doc = example!($name skip)]
            skip(u64)
        }
    };
    ($name:ident Limit) => {
        forward! {
            /// Takes at most this many matches. 0 is no limit.
            ///
            #[doc = example!($name limit)]
            limit(u64)
        }
    };
    ($name:ident Upsert) => {
        forward! {
            /// Creates a document from the filter's equalities if none matches.
            ///
            #[doc = example!($name upsert)]
            upsert(bool)
        }
    };
    ($name:ident ReturnDocument) => {
        forward! {
            /// Chooses the version that comes back. By default it is the one before the change.
            ///
            #[doc = example!($name return_document)]
            return_document(ReturnDocument)
        }
    };
    ($name:ident MaxTime) => {
        forward! {
            /// Stops waiting once the operation has worked this long. A read then fails with
            /// `Unavailable`, and a write with `OutcomeUnknown`. Zero means no limit.
            ///
            #[doc = example!($name max_time)]
            max_time(Duration)
        }
    };
}

action! {
    /// A [`find`](super::Mql::find) that has not run yet. Awaiting it gives a stream.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?.mql();
    /// users.insert_many([doc! { "age": 7 }, doc! { "age": 36 }]).await?;
    /// let mut oldest_first = users.find(doc! {}).sort(doc! { "age": -1 }).await?;
    /// assert_eq!(oldest_first.try_next().await?.unwrap()["age"], 36.into());
    /// # Ok(()) }
    /// ```
    Find<T> -> Result<Documents<T>>; Sort, Projection, Skip, Limit, MaxTime
}

impl<T: DeserializeOwned + 'static> Find<T> {
    /// Reads the whole result into memory.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?.mql();
    /// users.insert_one(doc! { "_id": "ada" }).await?;
    /// assert_eq!(users.find(doc! {}).to_vec().await?, [doc! { "_id": "ada" }]);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if the input is malformed, `InvalidDocument` if a document does not fit `T`,
    /// and the [errors of any operation](super::Mql#errors).
    pub async fn to_vec(self) -> Result<Vec<T>> {
        self.0.to_vec().await
    }

    /// Says how the read would run, and which index it would use.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?.mql();
    /// users.create_index(doc! { "home.city": 1 }).await?;
    /// assert!(users.find(doc! { "home.city": "Oslo" }).explain().await?.index.is_some());
    /// assert!(users.find(doc! { "age": 36 }).explain().await?.index.is_none());
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if the input is malformed, and the [errors of any
    /// operation](super::Mql#errors).
    pub async fn explain(self) -> Result<Plan> {
        self.0.plan().await
    }
}

action! {
    /// A [`find_one`](super::Mql::find_one) that has not run yet. Awaiting it gives the document,
    /// or `None`.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?.mql();
    /// users.insert_many([doc! { "age": 7 }, doc! { "age": 36 }]).await?;
    /// let oldest = users.find_one(doc! {}).sort(doc! { "age": -1 }).projection(doc! { "_id": 0 });
    /// assert_eq!(oldest.await?, Some(doc! { "age": 36 }));
    /// # Ok(()) }
    /// ```
    FindOne<T> -> Result<Option<T>>; Sort, Projection, Skip, MaxTime
}

action! {
    /// An [`update_one`](super::Mql::update_one), an [`update_many`](super::Mql::update_many) or a
    /// [`replace_one`](super::Mql::replace_one) that has not run yet.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let pages = dbspec::open("memory://").await?.collection("pages")?.mql();
    /// let view = || pages.update_one(doc! { "_id": "home" }, doc! { "$inc": { "views": 1 } });
    /// assert_eq!(view().await?.upserted_id, None);
    /// assert_eq!(view().upsert(true).await?.upserted_id.as_deref(), Some("home"));
    /// # Ok(()) }
    /// ```
    Modify -> Result<UpdateResult>; Upsert, ArrayFilters
}

action! {
    /// A [`find_one_and_update`](super::Mql::find_one_and_update) or a
    /// [`find_one_and_replace`](super::Mql::find_one_and_replace) that has not run yet. Awaiting it
    /// gives the document, or `None`.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let pages = dbspec::open("memory://").await?.collection("pages")?.mql();
    /// pages.insert_one(doc! { "_id": "home", "views": 1 }).await?;
    /// let view = pages.find_one_and_update(doc! { "_id": "home" }, doc! { "$inc": { "views": 1 } });
    /// assert_eq!(view.await?, Some(doc! { "_id": "home", "views": 1 })); // This is how it was before.
    /// # Ok(()) }
    /// ```
    FindOneAndModify<T> -> Result<Option<T>>; Sort, Projection, Upsert, ArrayFilters, ReturnDocument, MaxTime
}

action! {
    /// A [`find_one_and_delete`](super::Mql::find_one_and_delete) that has not run yet. Awaiting it
    /// gives the document, or `None`.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let jobs = dbspec::open("memory://").await?.collection("jobs")?.mql();
    /// jobs.insert_many([doc! { "rank": 1 }, doc! { "rank": 9 }]).await?;
    /// let most_urgent = jobs.find_one_and_delete(doc! {}).sort(doc! { "rank": -1 });
    /// assert_eq!(most_urgent.await?.unwrap()["rank"], 9.into());
    /// # Ok(()) }
    /// ```
    FindOneAndDelete<T> -> Result<Option<T>>; Sort, Projection, MaxTime
}

/// A [`create_index`](super::Mql::create_index) that has not run yet.
///
/// ```
/// # use dbspec::{CollectionExt, ErrorKind, doc};
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let users = dbspec::open("memory://").await?.collection("users")?.mql();
/// users.insert_many([doc! { "name": "Ada" }, doc! { "name": "Ada" }]).await?;
/// let by_name = users.create_index(doc! { "name": 1 }).unique(true);
/// assert_eq!(by_name.await.unwrap_err().kind(), ErrorKind::Duplicate);
/// # Ok(()) }
/// ```
#[derive(Debug)]
#[must_use = "nothing happens until this is awaited"]
pub struct CreateIndex {
    pub(super) collection: Collection,
    pub(super) keys: Result<Value>,
    pub(super) options: Document,
}

impl CreateIndex {
    /// Lets no two documents share a value. Each element of an array counts, and a missing field
    /// counts as null.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, ErrorKind, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?.mql();
    /// users.create_index(doc! { "emails": 1 }).unique(true).await?;
    /// users.insert_one(doc! { "emails": ["ada@example.com", "al@example.com"] }).await?;
    /// let taken = users.insert_one(doc! { "emails": "al@example.com" }).await;
    /// assert_eq!(taken.unwrap_err().kind(), ErrorKind::Duplicate);
    /// # Ok(()) }
    /// ```
    pub fn unique(self, unique: bool) -> Self {
        self.options(crate::doc! { "unique": unique })
    }

    /// Exempts from [`unique`](Self::unique) the documents that have none of the keys.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?.mql();
    /// users.create_index(doc! { "email": 1 }).unique(true).sparse(true).await?;
    /// let without_email = users.insert_many([doc! { "name": "Ada" }, doc! { "name": "Bob" }]).await?;
    /// assert_eq!(without_email.inserted_ids.len(), 2);
    /// # Ok(()) }
    /// ```
    pub fn sparse(self, sparse: bool) -> Self {
        self.options(crate::doc! { "sparse": sparse })
    }

    /// Makes documents [expire](crate::Index::expire_after). The index must have one key, and a
    /// document is deleted once the date there, or the earliest of several, is this old.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Date, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let db = dbspec::open("memory://").await?;
    /// let sessions = db.collection("sessions")?.mql();
    /// sessions.create_index(doc! { "seen": 1 }).expire_after(std::time::Duration::from_secs(60)).await?;
    /// sessions.insert_one(doc! { "seen": Date::MIN }).await?;
    /// assert_eq!(db.expire("sessions").await?.n, 1);
    /// # Ok(()) }
    /// ```
    pub fn expire_after(self, age: std::time::Duration) -> Self {
        self.options(crate::doc! { "expireAfterSeconds": age.as_secs_f64() })
    }

    /// Takes options under MongoDB's names. `unique`, `sparse` and `expireAfterSeconds` are
    /// honoured, `name` and `background` have no effect, and any other is `Unsupported`.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, ErrorKind, doc};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?.mql();
    /// users.create_index(doc! { "email": 1 }).options(doc! { "unique": true, "name": "mail" }).await?;
    /// let hidden = users.create_index(doc! { "age": 1 }).options(doc! { "hidden": true }).await;
    /// assert_eq!(hidden.unwrap_err().kind(), ErrorKind::Unsupported);
    /// # Ok(()) }
    /// ```
    pub fn options(mut self, options: Document) -> Self {
        self.options.extend(options.into_fields());
        self
    }
}

impl IntoFuture for CreateIndex {
    type Output = Result<()>;
    type IntoFuture = BoxFuture<'static, Result<()>>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(async move {
            Definition::parse(&self.keys?, &self.options)?.create(&self.collection).await
        })
    }
}
