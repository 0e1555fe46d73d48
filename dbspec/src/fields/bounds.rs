//! Which types fit a typed path, and what the compiler says of one that does not.

use std::{
    collections::{BTreeSet, HashSet, VecDeque},
    hash::{BuildHasher, Hash},
    sync::Arc,
};

use serde::Serialize;

/// Marks a [`FieldOf`](super::FieldOf) whose field is stored as its type serializes.
///
/// ```
/// # use dbspec::{Fields, doc};
/// # use dbspec::fields::{FieldOf, Plain};
/// # #[derive(serde::Serialize, Fields)] struct User { age: u32 }
/// let age: FieldOf<User, u32, Plain> = User::AGE;
/// assert!(age.eq(36).matches(&doc! { "age": 36 })?);
/// # Ok::<(), dbspec::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub enum Plain {}

/// Marks a [`FieldOf`](super::FieldOf) whose field has a serializer of its own, from `with` or
/// `serialize_with`. Its values are written by that serializer, and [`at`](super::FieldOf::at)
/// cannot go into it.
///
/// ```
/// # use dbspec::{Date, Fields, doc};
/// # use dbspec::fields::{Custom, FieldOf};
/// # use std::time::{SystemTime, UNIX_EPOCH};
/// #[derive(serde::Serialize, Fields)]
/// struct User { #[serde(with = "dbspec::timestamp")] seen: SystemTime }
///
/// let seen: FieldOf<User, SystemTime, Custom> = User::SEEN;
/// assert!(seen.eq(UNIX_EPOCH).matches(&doc! { "seen": Date::from_millis(0)? })?);
/// # Ok::<(), dbspec::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub enum Custom {}

/// No other crate can name this, and so none can implement a method that takes it.
pub struct Seal(pub(super) ());

/// A value for a field of type `T`: a `T` or a reference to one, a `&str` for a `String`, a slice or an
/// array for a `Vec`, and what is inside for an `Option`.
///
/// ```
/// # use dbspec::{Fields, doc};
/// # #[derive(serde::Serialize, Fields)] struct User { nick: Option<String> }
/// let (nick, ada) = (String::from("ada"), doc! { "nick": "ada" });
/// for query in [User::NICK.eq("ada"), User::NICK.eq(&nick), User::NICK.eq(Some(nick))] {
///     assert!(query.matches(&ada)?);
/// }
/// # Ok::<(), dbspec::Error>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "this field holds `{T}`, not `{Self}`",
    label = "expected `{T}`, or a reference to it"
)]
pub trait Operand<T> {
    #[doc(hidden)]
    fn into_operand(self, seal: Seal) -> T;
}

macro_rules! operands {
    ($([$($generics:tt)*] $given:ty => $held:ty: $convert:expr;)+) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> Operand<$held> for $given {
            fn into_operand(self, _: Seal) -> $held {
                let convert: fn(Self) -> $held = $convert;
                convert(self)
            }
        }
    )+};
}

operands! {
    [T] T => T: |it| it;
    [T] T => Option<T>: Some;
    [T: Clone] &T => T: T::clone;
    [T: Clone] &T => Option<T>: |it| Some(it.clone());
    [] &str => String: String::from;
    [] &&str => String: |it| (*it).into();
    [] &str => Option<String>: |it| Some(it.into());
    [T: Clone] &[T] => Vec<T>: <[T]>::to_vec;
    [T, A: Operand<T>, const N: usize] [A; N] => Vec<T>: |it| it.map(operand).into();
}

pub(super) fn operand<T>(given: impl Operand<T>) -> T {
    given.into_operand(Seal(()))
}

/// A type that is stored as the struct `S`, so that [`at`](super::FieldOf::at) can go into it. That
/// is `S` itself, or `S` in a `Box`, an `Arc`, an `Option` or an `Option` of a `Box`. The field's
/// layout must be [`Plain`].
///
/// ```
/// # use dbspec::{Fields, doc};
/// #[derive(serde::Serialize, Fields)]
/// struct User { name: String, mentor: Option<Box<User>> }
///
/// let taught_by_mary = User::MENTOR.at(User::NAME).eq("Mary");
/// assert!(taught_by_mary.matches(&doc! { "mentor": { "name": "Mary" } })?);
/// # Ok::<(), dbspec::Error>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`at` cannot reach that field from this one, which holds `{Self}`",
    note = "it takes a field of the struct that is here; go into a list with `any` or `each`",
    note = "it cannot go into a field that has a serializer of its own"
)]
pub trait Holds<S, Layout> {
    #[doc(hidden)]
    fn seal(_: Seal);
}

/// A type that is stored as a string, so that [`regex`](super::FieldOf::regex) applies to it. That
/// is a `String`, a `Box<str>`, an `Arc<str>`, or an `Option` of one.
///
/// ```
/// # use dbspec::{Fields, doc};
/// #[derive(serde::Serialize, Fields)]
/// struct User { nick: Option<String> }
///
/// assert!(User::NICK.regex("^a").matches(&doc! { "nick": "ada" })?);
/// # Ok::<(), dbspec::Error>(())
/// ```
#[diagnostic::on_unimplemented(message = "this field holds `{Self}`, which is not text")]
pub trait Text {
    #[doc(hidden)]
    fn seal(_: Seal);
}

macro_rules! marks {
    ($([$($generics:tt)*] $trait:ty: $type:ty;)+) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> $trait for $type {
            fn seal(_: Seal) {}
        }
    )+};
}

marks! {
    [S] Holds<S, Plain>: S;
    [S] Holds<S, Plain>: Box<S>;
    [S] Holds<S, Plain>: Arc<S>;
    [S] Holds<S, Plain>: Option<S>;
    [S] Holds<S, Plain>: Option<Box<S>>;
    [] Text: String;
    [] Text: Box<str>;
    [] Text: Arc<str>;
    [T: Text] Text: Option<T>;
}

/// A type that is stored as a number, and can be added to. Implement it for a newtype of your own.
///
/// It is not implemented for `f32`. A sum is computed and stored as an `f64`, and the `f32` that is
/// read back would not equal that.
///
/// ```
/// # use dbspec::{CollectionExt, Fields, Query};
/// #[derive(serde::Serialize, serde::Deserialize)]
/// struct Cents(i64);
///
/// impl dbspec::fields::Number for Cents {
///     type Step = Self;
/// }
///
/// # #[derive(serde::Serialize, serde::Deserialize, Fields)] struct Account { balance: Cents }
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let accounts = dbspec::open("memory://").await?.collection_of::<Account>("accounts")?;
/// accounts.set(Account { balance: Cents(1000) }).await?;
/// accounts.update(Query::all(), Account::BALANCE.inc(Cents(-250))).await?;
/// assert_eq!(accounts.count(Account::BALANCE.eq(Cents(750))).await?, 1);
/// # Ok(()) }
/// ```
#[diagnostic::on_unimplemented(
    message = "this field holds `{Self}`, which is not a number that can be added to",
    note = "for a newtype of a number, implement `dbspec::fields::Number`; in place of `f32`, use `f64`"
)]
pub trait Number {
    /// What is added to it: `i64` for an integer, so that an unsigned one can be counted down.
    type Step: Serialize;
}

macro_rules! numbers {
    ($($step:ty: $($type:ty),+;)+) => {$($(
        #[diagnostic::do_not_recommend]
        impl Number for $type {
            type Step = $step;
        }
    )+)+};
}

numbers! {
    i64: i8, i16, i32, i64, isize, u8, u16, u32, u64, usize;
    f64: f64;
}

/// A type that is stored as an array, so that the conditions and changes of lists apply to it. That
/// is a `Vec`, a `VecDeque`, a boxed slice, a `BTreeSet`, a `HashSet`, or an `Option` of one.
///
/// ```
/// # use dbspec::{Fields, doc};
/// #[derive(serde::Serialize, Fields)]
/// struct Post { tags: std::collections::BTreeSet<String> }
///
/// assert!(Post::TAGS.contains("rust").matches(&doc! { "tags": ["db", "rust"] })?);
/// # Ok::<(), dbspec::Error>(())
/// ```
#[diagnostic::on_unimplemented(message = "this field holds `{Self}`, which is not a list")]
pub trait List: 'static {
    /// Its elements.
    type Item: 'static;

    #[doc(hidden)]
    fn of_one(item: Self::Item, seal: Seal) -> Self;
}

macro_rules! lists {
    ($([$($generics:tt)*] $type:ty;)+) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> List for $type {
            type Item = T;

            fn of_one(item: T, _: Seal) -> Self {
                Self::from_iter([item])
            }
        }
    )+};
}

lists! {
    [T: 'static] Vec<T>;
    [T: 'static] VecDeque<T>;
    [T: 'static] Box<[T]>;
    [T: Ord + 'static] BTreeSet<T>;
    [T: Eq + Hash + 'static, H: BuildHasher + Default + 'static] HashSet<T, H>;
}

#[diagnostic::do_not_recommend]
impl<L: List> List for Option<L> {
    type Item = L::Item;

    fn of_one(item: L::Item, seal: Seal) -> Self {
        Some(L::of_one(item, seal))
    }
}
