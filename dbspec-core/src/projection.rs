use std::collections::{BTreeMap, BTreeSet};

use crate::{Document, Path, Value, id::ID, path::Step};

/// Which top-level fields come back. `id` is listed like any other.
///
/// ```
/// # use dbspec_core::{Options, Query, adapter::{Find, Projection}};
/// let find = Find::new(Query::all(), Options::new().include("age"), None)?;
/// assert_eq!(find.projection, Projection::Only(["age".into(), "id".into()].into()));
/// # Ok::<(), dbspec_core::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Projection {
    /// The whole document.
    #[default]
    All,
    /// Only these.
    Only(BTreeSet<String>),
    /// All but these.
    Without(BTreeSet<String>),
    /// Parts of fields. An adapter is given the top-level fields that hold them instead.
    #[doc(hidden)]
    Nested(Selection),
}

/// What comes back of one value. Of two flags on the way to a field, the inner one counts.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Selection {
    included: Option<bool>,
    includes_a_part: bool,
    fields: BTreeMap<String, Selection>,
}

impl Projection {
    /// Of two flags for one path, the later counts.
    pub(crate) fn new(flags: Vec<(Path, bool)>) -> Self {
        if flags.is_empty() {
            return Self::All;
        }
        let mut root = Selection::default();
        for (path, included) in BTreeMap::from_iter(flags) {
            let names = path.steps().iter().filter_map(Step::name);
            let end = names.fold(&mut root, |outer, name| {
                outer.includes_a_part |= included;
                outer.fields.entry(name.into()).or_default()
            });
            end.included = Some(included);
        }
        if root.includes_a_part {
            root.fields.entry(ID.into()).or_default().included.get_or_insert(true);
        }
        match root.fields.values().all(|field| field.fields.is_empty()) {
            true => root.top_level(),
            false => Self::Nested(root),
        }
    }

    /// The paths that it includes or excludes.
    pub(crate) fn paths(&self) -> Vec<Path> {
        match self {
            Self::All => Vec::new(),
            Self::Only(names) | Self::Without(names) => names.iter().map(Path::from).collect(),
            Self::Nested(root) => root.paths(&Path::default()),
        }
    }

    /// Whether any of this top-level field may come back.
    pub(crate) fn reads(&self, name: &str) -> bool {
        match self {
            Self::Only(names) => names.contains(name),
            Self::Without(names) => !names.contains(name),
            Self::Nested(root) => !root.includes_a_part || root.fields.contains_key(name),
            Self::All => true,
        }
    }

    /// The document as the caller gets it.
    ///
    /// ```
    /// # use dbspec_core::{adapter::Projection, doc};
    /// let public = Projection::Without(["password".into()].into());
    /// assert_eq!(public.apply(doc! { "id": "ada", "password": "secret" }), doc! { "id": "ada" });
    /// ```
    pub fn apply(&self, document: Document) -> Document {
        let (names, kept) = match self {
            Self::All => return document,
            Self::Only(names) => (names, true),
            Self::Without(names) => (names, false),
            Self::Nested(root) => return root.of_fields(&document, !root.includes_a_part),
        };
        document.iter().filter(|(name, _)| names.contains(*name) == kept).collect()
    }
}

impl Selection {
    /// Of a document's selection: the whole fields that it needs.
    pub(crate) fn top_level(&self) -> Projection {
        let names = |chosen: fn(&Self) -> bool| {
            self.fields
                .iter()
                .filter(|(_, field)| chosen(field))
                .map(|(name, _)| name.clone())
                .collect()
        };
        match self.includes_a_part {
            true => Projection::Only(names(|it| it.included == Some(true) || it.includes_a_part)),
            false => Projection::Without(names(|it| it.included == Some(false))),
        }
    }

    fn paths(&self, at: &Path) -> Vec<Path> {
        let within = self.fields.iter().flat_map(|(name, field)| field.paths(&at.clone().at(name)));
        self.included.map(|_| at.clone()).into_iter().chain(within).collect()
    }

    fn of_fields(&self, object: &Document, others_stay: bool) -> Document {
        let selected = object.iter().filter_map(|(name, value)| match self.fields.get(name) {
            Some(field) => Some((name, field.of_value(value, others_stay)?)),
            None => others_stay.then(|| (name, value.clone())),
        });
        selected.collect()
    }

    fn of_value(&self, value: &Value, stays: bool) -> Option<Value> {
        let stays = self.included.unwrap_or(stays);
        match value.as_object().filter(|_| !self.fields.is_empty()) {
            Some(object) => {
                (stays || self.includes_a_part).then(|| self.of_fields(object, stays).into())
            }
            None => stays.then(|| value.clone()),
        }
    }
}
