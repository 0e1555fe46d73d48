//! A typed path: where it leads, how a value is written there, and what stands in for a missing one.

use std::{fmt, marker::PhantomData, sync::Arc};

use serde::{Serialize, Serializer, ser::Error};

use super::bounds::{Holds, List, Operand, Plain, Seal, operand};
use crate::{Path, ToPath, Value};

/// The path from a struct `S` to a value of type `T`. [`Fields`](crate::Fields) makes one for each
/// field, as a constant.
///
/// Its conditions give a [`Query`](crate::Query) and its changes an [`Update`](crate::Update), which
/// mix with any others. It is also a [`Path`], wherever one is taken. A value is written by the
/// field's own serializer, and a document that lacks the field counts as holding its default.
///
/// ```
/// use dbspec::{CollectionExt, Desc, Fields, by_id};
///
/// #[derive(serde::Serialize, serde::Deserialize, Fields)]
/// #[serde(rename_all = "camelCase")]
/// struct Post {
///     id: String,
///     like_count: u64,
///     tags: Vec<String>,
/// }
///
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let db = dbspec::open("memory://").await?;
/// let posts = db.collection_of::<Post>("posts")?;
/// posts.set(Post { id: "hello".into(), like_count: 0, tags: vec![] }).await?;
/// posts.update(by_id("hello"), Post::LIKE_COUNT.inc(1).and(Post::TAGS.push("rust"))).await?;
///
/// let best = posts.all(Post::TAGS.contains("rust")).sort(Post::LIKE_COUNT, Desc).await?;
/// assert_eq!(best[0].like_count, 1);
/// # Ok(()) }
/// ```
#[must_use]
pub struct FieldOf<S, T, Layout = Plain> {
    /// None for a field of `S` itself, which keeps that a constant.
    outer: Option<Place>,
    last: Last<T>,
    types: PhantomData<fn(S, Layout)>,
}

/// The last step of a path, as the struct that has it declares it.
pub(super) struct Last<T> {
    /// None for a flattened field, and for an element.
    pub(super) name: Option<&'static str>,
    pub(super) writer: Writer<T>,
    pub(super) default: Option<fn() -> T>,
    pub(super) is_skipped: Option<fn(&T) -> bool>,
}

pub(super) enum Writer<T> {
    Field(fn(T) -> Value),
    /// Through the serializer of its list.
    Element(Arc<dyn Fn(T) -> Value + Send + Sync>),
}

#[derive(Clone, Default)]
pub(super) struct Place {
    pub(super) path: Path,
    /// Each part of the path at which serde reads a default, with that, the outermost first.
    pub(super) defaults: Vec<(Path, Value)>,
}

impl<S, T, Layout> FieldOf<S, T, Layout> {
    pub(super) const fn new(outer: Option<Place>, last: Last<T>) -> Self {
        Self { outer, last, types: PhantomData }
    }

    /// Goes on to a field of the struct that is here, perhaps in an `Option` or a `Box`. Behind a
    /// `None` there is no value, so no condition matches, and a change is `InvalidDocument`.
    ///
    /// ```
    /// # use dbspec::{Fields, doc};
    /// # #[derive(serde::Serialize, Fields)] struct User { address: Option<Address> }
    /// # #[derive(serde::Serialize, Fields)] struct Address { city: String }
    /// let in_oslo = User::ADDRESS.at(Address::CITY).eq("Oslo");
    /// assert!(in_oslo.matches(&doc! { "address": { "city": "Oslo" } })?);
    /// # Ok::<(), dbspec::Error>(())
    /// ```
    pub fn at<Inner, U, L>(self, inner: FieldOf<Inner, U, L>) -> FieldOf<S, U, L>
    where
        T: Holds<Inner, Layout>,
    {
        let Place { path, mut defaults } = self.place();
        let from_here = |rest: &Path| path.steps().iter().chain(rest.steps()).cloned().collect();
        let within = inner.outer.unwrap_or_default();
        defaults.extend(within.defaults.into_iter().map(|(rest, it)| (from_here(&rest), it)));
        FieldOf::new(Some(Place { path: from_here(&within.path), defaults }), inner.last)
    }

    /// Goes on to each element of the list that is here, for an index or an update. A query says
    /// [`any`](Self::any) instead.
    ///
    /// ```
    /// # use dbspec::{Fields, Index};
    /// # #[derive(serde::Serialize, Fields)] struct Post { tags: Vec<String> }
    /// assert_eq!(Index::new([Post::TAGS.each()]).to_string(), r#"[["tags",[]]]"#);
    /// ```
    pub fn each(self) -> FieldOf<S, T::Item, Layout>
    where
        T: List,
    {
        let Place { path, defaults } = self.place();
        FieldOf::new(Some(Place { path: path.each(), defaults }), self.element().last)
    }

    /// Gives the path of the one element that stands in place of this list after a pipeline has
    /// [unwound](crate::crud::Pipeline::unwind) it.
    ///
    /// ```
    /// # use dbspec::{CollectionExt, Fields, crud::{Group, Pipeline}};
    /// # #[derive(serde::Serialize, serde::Deserialize, Fields)] struct Order { lines: Vec<Line> }
    /// # #[derive(serde::Serialize, serde::Deserialize, Fields)] struct Line { qty: u32 }
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let orders = dbspec::open("memory://").await?.collection_of::<Order>("orders")?;
    /// orders.set(Order { lines: vec![Line { qty: 2 }, Line { qty: 3 }] }).await?;
    /// let sold = Group::all().sum("sold", Order::LINES.unwound().at(Line::QTY));
    /// let total = orders.crud().aggregate(Pipeline::new().unwind(Order::LINES).group(sold));
    /// assert_eq!(total.to_vec().await?[0]["sold"], 5.into());
    /// # Ok(()) }
    /// ```
    pub fn unwound(self) -> FieldOf<S, T::Item, Layout>
    where
        T: List,
    {
        FieldOf::new(Some(Place { path: self.path(), defaults: Vec::new() }), self.element().last)
    }

    /// The path without its types, so that several fit in one array.
    ///
    /// ```
    /// # use dbspec::{Fields, Index};
    /// # #[derive(serde::Serialize, Fields)] struct Post { author: String, likes: u64 }
    /// assert_eq!(Index::new([Post::AUTHOR.path(), Post::LIKES.path()]).fields, ["author", "likes"]);
    /// ```
    pub fn path(&self) -> Path {
        let outer = self.outer.as_ref().map(|outer| outer.path.clone()).unwrap_or_default();
        self.last.name.into_iter().fold(outer, Path::at)
    }

    pub(super) fn place(&self) -> Place {
        let path = self.path();
        let mut defaults = self.outer.as_ref().map(|it| it.defaults.clone()).unwrap_or_default();
        defaults.extend(self.last.default.map(|make| (path.clone(), self.write(make()))));
        Place { path, defaults }
    }

    /// An element of the list that is here, as the start of a path.
    pub(super) fn element(&self) -> FieldOf<T::Item, T::Item, Layout>
    where
        T: List,
    {
        let list = self.last.writer.clone();
        let write = move |item| match list.write(T::of_one(item, Seal(()))) {
            Value::Array(mut items) if items.len() == 1 => items.swap_remove(0),
            _ => refused("the field's serializer does not write a list of one as an array of one"),
        };
        let writer = Writer::Element(Arc::new(write));
        FieldOf::new(None, Last { name: None, writer, default: None, is_skipped: None })
    }

    pub(super) fn write(&self, value: impl Operand<T>) -> Value {
        self.last.writer.write(operand(value))
    }

    /// Whether serde leaves the field out when it holds this.
    pub(super) fn skips(&self, value: &T) -> bool {
        self.last.is_skipped.is_some_and(|is_skipped| is_skipped(value))
    }
}

impl<T> Writer<T> {
    fn write(&self, value: T) -> Value {
        match self {
            Self::Field(write) => write(value),
            Self::Element(write) => write(value),
        }
    }
}

/// A value that fails the operation that it is given to, for this reason.
pub(super) fn refused(reason: &str) -> Value {
    struct Refused<'a>(&'a str);

    impl Serialize for Refused<'_> {
        fn serialize<S: Serializer>(&self, _: S) -> Result<S::Ok, S::Error> {
            Err(S::Error::custom(self.0))
        }
    }

    Value::of(Refused(reason))
}

impl<T> Clone for Writer<T> {
    fn clone(&self) -> Self {
        match self {
            Self::Field(write) => Self::Field(*write),
            Self::Element(write) => Self::Element(write.clone()),
        }
    }
}

impl<S, T, Layout> Clone for FieldOf<S, T, Layout> {
    fn clone(&self) -> Self {
        Self::new(self.outer.clone(), Last { writer: self.last.writer.clone(), ..self.last })
    }
}

impl<S, T, Layout> fmt::Debug for FieldOf<S, T, Layout> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("FieldOf").field(&self.path()).finish()
    }
}

impl<S, T, Layout> From<FieldOf<S, T, Layout>> for Path {
    fn from(field: FieldOf<S, T, Layout>) -> Self {
        field.path()
    }
}

impl<S, T, Layout> ToPath for FieldOf<S, T, Layout> {
    fn to_path(&self) -> Path {
        self.path()
    }
}
