use std::fmt::Debug;

use super::Filter;
use crate::{Document, Result, Value};

/// A condition that a layer has and the core lacks, as a node of a [`Filter`].
///
/// ```
/// # use dbspec_core::{Result, Value, adapter::{Condition, Filter}, doc};
/// #[derive(Debug)]
/// struct IsEven([String; 1]);
///
/// impl Condition for IsEven {
///     fn fields(&self) -> Option<&[String]> {
///         Some(&self.0)
///     }
///
///     fn holds<'a>(&self, field: &dyn Fn(&str) -> Option<&'a Value>) -> Result<bool> {
///         Ok(field(&self.0[0]).and_then(Value::as_i64).is_some_and(|n| n % 2 == 0))
///     }
/// }
///
/// let even = Filter::Custom(std::sync::Arc::new(IsEven(["age".into()])));
/// assert!(even.matches(&doc! { "age": 36 })?);
/// # Ok::<(), dbspec_core::Error>(())
/// ```
pub trait Condition: Debug + Send + Sync {
    /// The top-level fields that it reads, or `None` if it needs the whole document.
    fn fields(&self) -> Option<&[String]>;

    /// Whether a document with these fields matches.
    ///
    /// # Errors
    /// The layer's own, which end the operation.
    fn holds<'a>(&self, field: &dyn Fn(&str) -> Option<&'a Value>) -> Result<bool>;

    /// Whether the document matches. One that needs the whole document must provide this.
    ///
    /// # Errors
    /// As [`holds`](Self::holds).
    fn holds_for(&self, document: &Document) -> Result<bool> {
        self.holds(&|name| document.get(name))
    }

    /// Whether it can end in an error. It is then tested after the conditions that cannot.
    fn can_fail(&self) -> bool {
        true
    }

    /// A filter without custom nodes that takes every match, by which an index or a server can
    /// narrow the search.
    fn implied(&self) -> Option<&Filter> {
        None
    }

    /// The same condition as MongoDB takes it, if that has just the same matches.
    fn in_mongodb(&self) -> Option<&Document> {
        None
    }
}
