use std::cmp::Ordering;

use crate::{Document, Path, Value, id::ID, value::Collation};

/// Which way a field sorts.
///
/// ```
/// # use dbspec_core::{Asc, Database, Desc, Query, doc};
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
/// users.set([doc! { "id": "ada", "age": 36 }, doc! { "id": "bob" }]).await?;
/// assert_eq!(users.all(Query::all()).sort("age", Asc).await?[0].id(), Some("bob"));
/// assert_eq!(users.all(Query::all()).sort("age", Desc).await?[0].id(), Some("ada"));
/// # Ok(()) }
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Direction {
    /// Missing and null, then numbers, strings, booleans and dates; arrays and objects last.
    #[default]
    Asc,
    /// The reverse, but with arrays and objects still last.
    Desc,
}

impl Direction {
    /// The order of two values under a key that sorts this way.
    #[inline]
    pub(crate) fn order(self, a: &Value, b: &Value, collation: Option<&Collation>) -> Ordering {
        let ascending =
            collation.map_or_else(|| a.sort_cmp(b), |collation| collation.sort_cmp(a, b));
        if a.is_container() || b.is_container() { ascending } else { self.apply(ascending) }
    }

    fn flipped(self) -> Self {
        if self == Self::Asc { Self::Desc } else { Self::Asc }
    }

    pub(crate) fn apply(self, ascending: Ordering) -> Ordering {
        match self {
            Self::Asc => ascending,
            Self::Desc => ascending.reverse(),
        }
    }
}

/// A total order of a collection: by each of [`paths`](Self::paths), and then by `id`. The default is
/// ascending `id` alone.
///
/// ```
/// # use dbspec_core::{Desc, Options, Path, Query, adapter::Find, doc};
/// let city = Path::new(["address", "city"]);
/// let sort = Find::new(Query::all(), Options::new().sort(&city, Desc), None)?.sort;
/// assert_eq!(sort.paths(), [(city, Desc)]);
/// assert!(sort.is_nested() && sort.has_unordered(&doc! { "address": { "city": [] } }));
/// # Ok::<(), dbspec_core::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Sort {
    paths: Vec<(Path, Direction)>,
    keys: Vec<(String, Direction)>,
    id_direction: Direction,
    collation: Option<Collation>,
    mongodb: Option<MongodbOrder>,
}

/// MongoDB's order of two documents by these keys, which a layer supplies. See [`Sort::of_mongodb`].
pub type KeyOrder = fn(&[(Path, Direction)], Option<&Collation>, &Document, &Document) -> Ordering;

#[derive(Clone, Copy, Debug)]
struct MongodbOrder {
    order: KeyOrder,
    names_id: bool,
}

impl Sort {
    /// For layers: a sort as MongoDB means it, which `order` gives. Where each key is a scalar or
    /// missing, and not behind an array, that must be dbspec's order.
    ///
    /// Unless the keys name `id`, an adapter may break ties as it likes.
    ///
    /// ```
    /// # use dbspec_core::{Asc, adapter::Sort, doc};
    /// let arrays_first = Sort::of_mongodb(vec![("a".into(), Asc)], None, |_, _, a, b| {
    ///     b["a"].is_container().cmp(&a["a"].is_container())
    /// });
    /// assert!(arrays_first.is_spread() && arrays_first.leaves_ties());
    /// assert!(arrays_first.compare(&doc! { "a": [9] }, &doc! { "a": 1 }).is_lt());
    /// ```
    pub fn of_mongodb(
        keys: Vec<(Path, Direction)>,
        collation: Option<Collation>,
        order: KeyOrder,
    ) -> Self {
        let names_id = keys.iter().any(|(path, _)| path.is_id());
        Self { mongodb: Some(MongodbOrder { order, names_id }), ..Self::new(keys, collation) }
    }

    /// Whether it is [MongoDB's](Self::of_mongodb), and so can differ from the plain sort by its
    /// paths. Only an adapter that [claims that](crate::adapter::Capabilities) is given one.
    ///
    /// ```
    /// # use dbspec_core::{Asc, adapter::Sort, engine::sort_order};
    /// assert!(Sort::of_mongodb(vec![("tags".into(), Asc)], None, sort_order).is_spread());
    /// assert!(!Sort::default().is_spread());
    /// ```
    pub fn is_spread(&self) -> bool {
        self.mongodb.is_some() && !self.paths.is_empty()
    }

    /// Whether the documents that tie at all of its paths may come in any order.
    ///
    /// ```
    /// # use dbspec_core::{Asc, adapter::Sort, engine::sort_order};
    /// assert!(Sort::of_mongodb(vec![("age".into(), Asc)], None, sort_order).leaves_ties());
    /// assert!(!Sort::default().leaves_ties());
    /// ```
    pub fn leaves_ties(&self) -> bool {
        self.mongodb.is_some_and(|it| !it.names_id)
    }

    /// Drops the keys that cannot matter: a repeated one, one inside the `id`, and all after it.
    pub(crate) fn new(written: Vec<(Path, Direction)>, collation: Option<Collation>) -> Self {
        let collation = collation.filter(|_| !written.is_empty());
        let mut paths = indexmap::IndexMap::new();
        let mut id_direction = Direction::Asc;
        for (path, direction) in written {
            id_direction = direction;
            if path.is_id() && collation.is_none() {
                break;
            }
            if path.is_id() || path.field() != Some(ID) {
                paths.entry(path).or_insert(direction);
            }
        }
        let keys =
            paths.iter().filter_map(|(path, to)| Some((path.field()?.into(), *to))).collect();
        Self { paths: paths.into_iter().collect(), keys, id_direction, collation, mongodb: None }
    }

    /// The paths that come before `id`, each once.
    ///
    /// ```
    /// # use dbspec_core::{Asc, Desc, Options, Query, adapter::Find};
    /// let options = Options::new().sort("age", Desc).sort("id", Asc).sort("city", Asc);
    /// assert_eq!(Find::new(Query::all(), options, None)?.sort.paths(), [("age".into(), Desc)]);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn paths(&self) -> &[(Path, Direction)] {
        &self.paths
    }

    /// The top-level field of each of [`paths`](Self::paths). An adapter that does not [claim
    /// paths](crate::adapter::Capabilities) needs only these, since it is never given a sort that
    /// looks inside a field.
    ///
    /// ```
    /// # use dbspec_core::{Asc, Options, Query, adapter::Find, field};
    /// let options = Options::new().sort(field("address").at("city"), Asc);
    /// assert_eq!(Find::new(Query::all(), options, None)?.sort.keys(), [("address".into(), Asc)]);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn keys(&self) -> &[(String, Direction)] {
        &self.keys
    }

    /// The direction of `id`, which breaks every tie.
    ///
    /// ```
    /// # use dbspec_core::{Desc, Options, Query, adapter::Find};
    /// let sort = Find::new(Query::all(), Options::new().sort("age", Desc), None)?.sort;
    /// assert_eq!(sort.id_direction(), Desc); // that of the last key
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn id_direction(&self) -> Direction {
        self.id_direction
    }

    /// Whether this is ascending `id` alone.
    ///
    /// ```
    /// # use dbspec_core::{Asc, Options, Query, adapter::Find};
    /// assert!(Find::new(Query::all(), Options::new().sort("id", Asc), None)?.sort.is_default());
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn is_default(&self) -> bool {
        self.keys.is_empty() && self.id_direction == Direction::Asc
    }

    /// Whether it looks inside a field.
    ///
    /// ```
    /// # use dbspec_core::{Asc, Options, Query, adapter::Find, field};
    /// let options = Options::new().sort(field("address").at("city"), Asc);
    /// assert!(Find::new(Query::all(), options, None)?.sort.is_nested());
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn is_nested(&self) -> bool {
        self.paths.iter().any(|(path, _)| path.as_name().is_none())
    }

    /// Whether the document has an array or an object where it is sorted. Those come last in either
    /// direction, which no backend's own order does.
    ///
    /// ```
    /// # use dbspec_core::{Asc, Options, Query, adapter::Find, doc};
    /// let sort = Find::new(Query::all(), Options::new().sort("age", Asc), None)?.sort;
    /// assert!(sort.has_unordered(&doc! { "age": [36] }) && !sort.has_unordered(&doc! { "age": 36 }));
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn has_unordered(&self, document: &Document) -> bool {
        self.paths.iter().any(|(path, _)| path.get(document).is_some_and(Value::is_container))
    }

    /// The order of two documents.
    ///
    /// ```
    /// # use dbspec_core::{Desc, Options, Query, adapter::Find, doc};
    /// let sort = Find::new(Query::all(), Options::new().sort("age", Desc), None)?.sort;
    /// assert!(sort.compare(&doc! { "age": 36 }, &doc! { "age": 7 }).is_lt());
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn compare(&self, a: &Document, b: &Document) -> Ordering {
        let (paths, collation) = (&self.paths, self.collation.as_ref());
        let by_keys = match self.mongodb {
            Some(MongodbOrder { order, .. }) => {
                self.by_first_scalar(a, b).unwrap_or_else(|| order(paths, collation, a, b))
            }
            None => sort_order(paths, collation, a, b),
        };

        by_keys.then_with(|| self.id_direction.apply(a.id().cmp(&b.id())))
    }

    /// The order, if scalars in the first key settle it. They mostly do, and MongoDB orders them alike.
    #[inline]
    fn by_first_scalar(&self, a: &Document, b: &Document) -> Option<Ordering> {
        let (path, direction) = self.paths.first()?;
        let scalar = |document| path.get(document).filter(|it| !it.is_container());
        Some(direction.order(scalar(a)?, scalar(b)?, self.collation.as_ref()))
            .filter(|it| it.is_ne())
    }

    /// With each direction turned. That is the reverse order but for arrays and objects.
    pub(crate) fn flipped(&self) -> Self {
        let keys = self.paths.iter().cloned().chain([(ID.into(), self.id_direction)]);
        Self::new(keys.map(|(path, to)| (path, to.flipped())).collect(), self.collation.clone())
    }

    pub(crate) fn is_collated(&self) -> bool {
        self.collation.is_some()
    }
}

/// The order in which a sort by these keys puts two documents, before their ids break a tie.
///
/// ```
/// # use dbspec_core::{Desc, doc, engine::sort_order};
/// let by_age = [("age".into(), Desc)];
/// assert!(sort_order(&by_age, None, &doc! { "age": 36 }, &doc! { "age": 7 }).is_lt());
/// ```
pub fn sort_order(
    keys: &[(Path, Direction)],
    collation: Option<&Collation>,
    a: &Document,
    b: &Document,
) -> Ordering {
    let mut by_key = keys.iter().map(|(path, direction)| {
        let (a, b) = (path.get(a).unwrap_or(&Value::Null), path.get(b).unwrap_or(&Value::Null));
        direction.order(a, b, collation)
    });
    by_key.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
}
