//! What the language takes its text from.

use dbspec_core::engine::{check_fields, parse_request};

use crate::{Document, ErrorKind, Result, Value};

/// A filter, an update, a sort, a projection or a pipeline, as MongoDB writes it.
///
/// That is a [`Document`], a [`Value`], a `serde_json::Value`, JSON text or, with the feature
/// `bson`, that crate's `Document`. An array or a `Vec` of them is a pipeline, or a list of array
/// filters.
///
/// ```
/// # use dbspec::{CollectionExt, doc};
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let posts = dbspec::open("memory://").await?.collection("posts")?.mql();
/// posts.insert_one(doc! { "tags": ["rust"] }).await?;
/// assert_eq!(posts.count_documents(doc! { "tags": "rust" }).await?, 1);
/// assert_eq!(posts.count_documents(r#"{"tags": "rust"}"#).await?, 1);
/// assert_eq!(posts.count_documents(serde_json::json!({ "tags": "rust" })).await?, 1);
/// # Ok(()) }
/// ```
///
/// A [`Query`](crate::Query) or an [`Update`](crate::Update) does not compile here, since those
/// look like MongoDB's and mean something else:
///
/// ```compile_fail
/// # fn example(posts: dbspec::mql::Mql) {
/// posts.delete_many(dbspec::query! { "tags": { "$ne": "keep" } });
/// # }
/// ```
///
/// As with MongoDB, every `$` key in it is an operator, also one in a value from outside. Put such a
/// value under `$eq`, or under `$literal` in an expression. The trait is sealed.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not in MongoDB's language",
    note = "write it with `doc!`; `query!`, `field`, `Update` and `Pipeline` have dbspec's meaning"
)]
pub trait IntoMql: sealed::Sealed {}

mod sealed {
    pub trait Sealed {
        fn into_value(self) -> crate::Result<crate::Value>;
    }
}

/// The value, within the data model and its limits.
pub(super) fn checked(written: impl IntoMql) -> Result<Value> {
    let value = written.into_value()?;
    match value {
        Value::Object(ref fields) => check_fields(fields, ErrorKind::InvalidQuery).map(|()| value),
        other => {
            let mut holder = Document::from_iter([("pipeline", other)]);
            check_fields(&holder, ErrorKind::InvalidQuery)
                .map(|()| holder.remove("pipeline").unwrap_or_default())
        }
    }
}

macro_rules! sources {
    ($($(#[$attribute:meta])* $source:ty => $convert:expr,)*) => {$(
        $(#[$attribute])*
        impl IntoMql for $source {}

        $(#[$attribute])*
        impl sealed::Sealed for $source {
            fn into_value(self) -> Result<Value> {
                let convert: fn(Self) -> Result<Value> = $convert;
                convert(self)
            }
        }
    )*};
}

sources! {
    Document => |it| Ok(it.into()),
    &Document => |it| Ok(it.into()),
    Value => Ok,
    &str => parse_request,
    String => |it| parse_request(&it),
    serde_json::Value => |it| parse_request(&it.to_string()),
    #[cfg(feature = "bson")]
    bson::Document => |it| dbspec_core::engine::encode_as_bson(&it).map(Value::Object),
    #[cfg(feature = "bson")]
    &bson::Document => |it| dbspec_core::engine::encode_as_bson(it).map(Value::Object),
}

impl<T: IntoMql> IntoMql for Vec<T> {}

impl<T: IntoMql> sealed::Sealed for Vec<T> {
    fn into_value(self) -> Result<Value> {
        self.into_iter().map(T::into_value).collect()
    }
}

impl<T: IntoMql, const N: usize> IntoMql for [T; N] {}

impl<T: IntoMql, const N: usize> sealed::Sealed for [T; N] {
    fn into_value(self) -> Result<Value> {
        Vec::from(self).into_value()
    }
}
