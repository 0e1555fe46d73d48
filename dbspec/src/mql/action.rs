//! The operations of [`Mql`](super::Mql) before they run: set their options, then await them.
//!
//! They are the [CRUD API's](crate::crud::action). Those that take a sort, a projection or array
//! filters take them here as MongoDB writes them.

use std::{fmt, time::Duration};

use futures_util::future::BoxFuture;
use serde::de::DeserializeOwned;

use super::{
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
            $(option!($option);)*
            forward! {
                /// Compares strings by a collation, such as `doc! { "locale": "en", "strength": 2 }`.
                /// Without the `collation` feature the operation is `Unsupported`.
                collation(Document)
            }
            forward! {
                /// Takes options under MongoDB's names, such as `let`. Each is honoured, is a hint
                /// that cannot change the answer, or fails the operation.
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
    (Sort) => {
        written! {
            /// Sorts, as by `doc! { "address.city": 1, "age": -1 }`. End it with `_id` if ties matter.
            sort "sort"
        }
    };
    (Projection) => {
        written! {
            /// Chooses what comes back, as by `doc! { "name": 1, "tags": { "$slice": 3 } }`.
            projection "projection"
        }
    };
    (ArrayFilters) => {
        written! {
            /// Says which elements each `$[name]` stands for, as by `[doc! { "name.qty": 0 }]`.
            array_filters "arrayFilters"
        }
    };
    (Skip) => {
        forward! {
            /// Leaves out this many of the first matches.
            skip(u64)
        }
    };
    (Limit) => {
        forward! {
            /// Takes at most this many matches. 0 is no limit.
            limit(u64)
        }
    };
    (Upsert) => {
        forward! {
            /// Creates a document from the filter's equalities if none matches.
            upsert(bool)
        }
    };
    (ReturnDocument) => {
        forward! {
            /// Which version comes back; by default, the one before the change.
            return_document(ReturnDocument)
        }
    };
    (MaxTime) => {
        forward! {
            /// Gives up after working this long: a read with `Unavailable`, a write with `OutcomeUnknown`.
            max_time(Duration)
        }
    };
}

action! {
    /// A [`find`](super::Mql::find). Awaiting it gives a stream.
    Find<T> -> Result<Documents<T>>; Sort, Projection, Skip, Limit, MaxTime
}

impl<T: DeserializeOwned + 'static> Find<T> {
    /// Reads the whole result into memory.
    ///
    /// # Errors
    /// As the read.
    pub async fn to_vec(self) -> Result<Vec<T>> {
        self.0.to_vec().await
    }

    /// Says how the read would run. [`create_index`](super::Mql::create_index) has an example.
    ///
    /// # Errors
    /// As the read.
    pub async fn explain(self) -> Result<Plan> {
        self.0.plan().await
    }
}

action! {
    /// A [`find_one`](super::Mql::find_one).
    FindOne<T> -> Result<Option<T>>; Sort, Projection, Skip, MaxTime
}

action! {
    /// An [`update_one`](super::Mql::update_one), an [`update_many`](super::Mql::update_many) or a
    /// [`replace_one`](super::Mql::replace_one).
    Modify -> Result<UpdateResult>; Upsert, ArrayFilters
}

action! {
    /// A [`find_one_and_update`](super::Mql::find_one_and_update) or a
    /// [`find_one_and_replace`](super::Mql::find_one_and_replace).
    FindOneAndModify<T> -> Result<Option<T>>; Sort, Projection, Upsert, ArrayFilters, ReturnDocument, MaxTime
}

action! {
    /// A [`find_one_and_delete`](super::Mql::find_one_and_delete).
    FindOneAndDelete<T> -> Result<Option<T>>; Sort, Projection, MaxTime
}

/// A [`create_index`](super::Mql::create_index).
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
    pub fn unique(self, unique: bool) -> Self {
        self.options(crate::doc! { "unique": unique })
    }

    /// Exempts from [`unique`](Self::unique) the documents that have none of the keys.
    pub fn sparse(self, sparse: bool) -> Self {
        self.options(crate::doc! { "sparse": sparse })
    }

    /// Has a document [deleted](crate::Index::expire_after) once the date at the one key, or the earliest of
    /// several there, is this old.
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

    /// Takes options under MongoDB's names. `name` and `background` have no effect, and any other
    /// than these five is `Unsupported`.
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
