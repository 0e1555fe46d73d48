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
    ///
    /// ```
    /// # use dbspec_core::{Result, Value, adapter::{Condition, Filter}};
    /// # use std::sync::Arc;
    /// # #[derive(Debug)]
    /// struct IsEven([String; 1]);
    ///
    /// impl Condition for IsEven {
    ///     fn fields(&self) -> Option<&[String]> { Some(&self.0) }
    /// #     fn holds<'a>(&self, _: &dyn Fn(&str) -> Option<&'a Value>) -> Result<bool> { Ok(false) }
    /// }
    ///
    /// assert_eq!(Filter::Custom(Arc::new(IsEven(["age".into()]))).fields(), ["age"].into());
    /// ```
    fn fields(&self) -> Option<&[String]>;

    /// Whether a document matches. `field` gives the value of each of its top-level fields by name.
    ///
    /// ```
    /// # use dbspec_core::{Result, Value, adapter::{Condition, Filter}, doc, field};
    /// # use std::sync::Arc;
    /// # #[derive(Debug)]
    /// # struct Overspent;
    /// impl Condition for Overspent {
    ///     fn holds<'a>(&self, field: &dyn Fn(&str) -> Option<&'a Value>) -> Result<bool> {
    ///         Ok(field("spent").and_then(Value::as_f64) > field("budget").and_then(Value::as_f64))
    ///     }
    /// #     fn fields(&self) -> Option<&[String]> { None }
    /// }
    ///
    /// assert!(Filter::Custom(Arc::new(Overspent)).matches(&doc! { "spent": 9, "budget": 5 })?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// Any kind that the layer chooses, such as `InvalidQuery`. It ends the operation.
    fn holds<'a>(&self, field: &dyn Fn(&str) -> Option<&'a Value>) -> Result<bool>;

    /// Whether the document matches. A condition that needs the whole document must provide this.
    /// The default calls [`holds`](Self::holds).
    ///
    /// ```
    /// # use dbspec_core::{Document, Result, Value, adapter::{Condition, Filter}, doc};
    /// # use std::sync::Arc;
    /// # #[derive(Debug)]
    /// # struct HasOnlyId;
    /// impl Condition for HasOnlyId {
    ///     fn fields(&self) -> Option<&[String]> { None }
    ///     fn holds_for(&self, document: &Document) -> Result<bool> { Ok(document.len() == 1) }
    /// #     fn holds<'a>(&self, _: &dyn Fn(&str) -> Option<&'a Value>) -> Result<bool> { Ok(false) }
    /// }
    ///
    /// assert!(Filter::Custom(Arc::new(HasOnlyId)).matches(&doc! { "id": "ada" })?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// Any kind that the layer chooses, such as `InvalidQuery`. It ends the operation.
    fn holds_for(&self, document: &Document) -> Result<bool> {
        self.holds(&|name| document.get(name))
    }

    /// Whether it can end in an error. It is then tested after the conditions that cannot.
    ///
    /// ```
    /// # use dbspec_core::{Result, Value, adapter::Condition};
    /// # #[derive(Debug)]
    /// # struct Mine;
    /// # impl Condition for Mine {
    /// #     fn fields(&self) -> Option<&[String]> { None }
    /// #     fn holds<'a>(&self, _: &dyn Fn(&str) -> Option<&'a Value>) -> Result<bool> { Ok(false) }
    /// # }
    /// assert!(Mine.can_fail()); // unless the condition says otherwise
    /// ```
    fn can_fail(&self) -> bool {
        true
    }

    /// A filter without custom nodes that matches every document that this condition matches, and
    /// maybe more. An index or a server can narrow the search by it.
    ///
    /// ```
    /// # use dbspec_core::{Result, Value, adapter::{Condition, Filter, Predicate}, doc};
    /// # #[derive(Debug)]
    /// # struct IsEven { has_field: Filter }
    /// impl Condition for IsEven {
    ///     fn implied(&self) -> Option<&Filter> { Some(&self.has_field) }
    /// #     fn fields(&self) -> Option<&[String]> { None }
    /// #     fn holds<'a>(&self, _: &dyn Fn(&str) -> Option<&'a Value>) -> Result<bool> { Ok(false) }
    /// }
    ///
    /// let even = IsEven { has_field: Filter::Field("age".into(), Predicate::Exists) };
    /// assert!(even.implied().unwrap().matches(&doc! { "age": 37 })?); // it takes odd ones too
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    fn implied(&self) -> Option<&Filter> {
        None
    }

    /// The same condition as a filter of MongoDB's, if there is one with exactly the same matches.
    ///
    /// ```
    /// # use dbspec_core::{Document, Result, Value, adapter::Condition, doc};
    /// # #[derive(Debug)]
    /// # struct IsEven { written: Document }
    /// impl Condition for IsEven {
    ///     fn in_mongodb(&self) -> Option<&Document> { Some(&self.written) }
    /// #     fn fields(&self) -> Option<&[String]> { None }
    /// #     fn holds<'a>(&self, _: &dyn Fn(&str) -> Option<&'a Value>) -> Result<bool> { Ok(false) }
    /// }
    ///
    /// let even = IsEven { written: doc! { "age": { "$mod": [2, 0] } } };
    /// assert_eq!(even.in_mongodb().unwrap().to_string(), r#"{"age":{"$mod":[2,0]}}"#);
    /// ```
    fn in_mongodb(&self) -> Option<&Document> {
        None
    }
}
