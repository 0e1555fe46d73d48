//! What `#[derive(Fields)]` expands to.

use std::marker::PhantomData;

use super::path::{FieldOf, Last, Writer};
use crate::Value;

/// A field of `S`, from its serde attributes.
pub const fn declare<S, T, Layout>(
    name: Option<&'static str>,
    write: fn(T) -> Value,
    default: Option<fn() -> T>,
    is_skipped: Option<fn(&T) -> bool>,
) -> FieldOf<S, T, Layout> {
    FieldOf::new(None, Last { name, writer: Writer::Field(write), default, is_skipped })
}

/// Serde reads a missing `Option` as `None` without being told. Looking up `DEFAULT` finds the
/// inherent constant for one, also behind an alias, and that of [`Required`] for any other type.
pub struct Implied<T>(PhantomData<T>);

impl<T> Implied<Option<T>> {
    /// Gives `None`.
    pub const DEFAULT: Option<fn() -> Option<T>> = Some(|| None);
}

/// See [`Implied`].
pub trait Required<T> {
    /// There is none.
    const DEFAULT: Option<fn() -> T> = None;
}

impl<T> Required<T> for Implied<T> {}
