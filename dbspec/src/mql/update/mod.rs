//! Updates and replacements, as a change that the core's engine runs like any other.

mod operator;
mod operators;
mod parse;
mod place;

use std::sync::Arc;

use dbspec_core::{
    adapter::{Mutation, Patch, Rewrite},
    engine::{Collation, check_field, check_fields, swap_id_names},
};

use super::{
    context::Context,
    error::{Naming, expected, invalid_document, invalid_query, unknown},
    filter::{Match, Test},
    id,
    path::{ID, STORED_ID},
    reshape::{Reshape, stage_parts},
    value::is_identical,
};
use crate::{Document, ErrorKind, Result, Value, crud::write::check_replacement, doc};
use operators::Operators;

/// A change to each match of a filter.
#[derive(Debug)]
pub(super) struct Update {
    kind: Kind,
    /// If it has a `$`, or may upsert.
    filter: Option<Match>,
    collation: Option<Collation>,
    increments: Option<Patch>,
    /// With its `arrayFilters`.
    for_server: Option<(Document, Vec<Document>)>,
}

#[derive(Debug)]
enum Kind {
    Operators(Operators),
    Pipeline(Vec<Reshape>),
    Replacement(Document),
}

/// What an update needs to know of its operation.
pub(super) struct Occasion<'a> {
    pub(super) filter: &'a Match,
    pub(super) array_filters: Option<&'a Value>,
    pub(super) upserts: bool,
    pub(super) context: &'a Context,
}

impl Update {
    pub(super) fn parse(written: &Value, occasion: &Occasion<'_>) -> Result<Self> {
        match written {
            Value::Object(operators) => {
                let parse =
                    || parse::operators(operators, occasion.array_filters, occasion.context);
                let ((parsed, for_server), is_portable) =
                    occasion.context.with_portability(parse)?;
                let (increments, is_positional) = (parsed.as_increments(), parsed.is_positional());
                let update = Self::new(Kind::Operators(parsed), is_positional, occasion)?;
                Ok(Self { increments, for_server: is_portable.then_some(for_server), ..update })
            }
            Value::Array(stages) => {
                let stage = |stage| {
                    let (name, operand) = stage_parts(stage)?;
                    let parsed = Reshape::parse(name, operand, occasion.context);
                    parsed.ok_or_else(|| unknown(name, "a stage of an update"))?.naming(name)
                };
                Self::new(
                    Kind::Pipeline(stages.iter().map(stage).collect::<Result<_>>()?),
                    false,
                    occasion,
                )
            }
            other => Err(expected("operators, or an array of stages", other)),
        }
    }

    pub(super) fn replacement(document: Document, occasion: &Occasion<'_>) -> Result<Self> {
        check_replacement(&document)?;
        let document = id::as_text(document);
        let starts_with_own_id =
            document.keys().next() == Some(ID) && document.get(ID) == id_in(occasion.filter);
        let keeps_id = starts_with_own_id || !document.contains_key(ID);
        // The server reads such names as operators, or not at all.
        let is_portable =
            keeps_id && !document.keys().any(|name| name.is_empty() || name.starts_with('$'));
        let for_server = is_portable.then(|| (document.clone(), Vec::new()));
        Ok(Self { for_server, ..Self::new(Kind::Replacement(document), false, occasion)? })
    }

    fn new(kind: Kind, is_positional: bool, occasion: &Occasion<'_>) -> Result<Self> {
        let has_filters =
            occasion.array_filters.is_some_and(|it| it.as_array().is_none_or(|it| !it.is_empty()));
        if has_filters && !matches!(kind, Kind::Operators(_)) {
            return Err(invalid_query("`arrayFilters` goes only with update operators"));
        }
        let filter = (is_positional || occasion.upserts).then(|| occasion.filter.clone());
        Ok(Self {
            kind,
            filter,
            collation: occasion.context.collation.clone(),
            increments: None,
            for_server: None,
        })
    }

    pub(super) fn into_mutation(self) -> Mutation {
        Mutation::Custom(Arc::new(self))
    }

    /// Takes and gives MongoDB's names. `None` if there is no change.
    fn changed(&self, before: Document, is_new: bool) -> Result<Option<Document>> {
        let (id, collation) = (before.get(ID).cloned(), self.collation.as_ref());
        let after = match &self.kind {
            Kind::Operators(operators) => {
                let filter = self.filter.as_ref().filter(|_| !is_new && operators.is_positional());
                let position =
                    filter.map(|it| it.position(&before, collation)).transpose()?.flatten();
                let Some(after) = operators.apply(before, position, is_new, collation)? else {
                    return Ok(None);
                };
                operators.fields().try_for_each(|name| {
                    after.get(name).map_or(Ok(()), |it| check_field(name, it))
                })?;
                after
            }
            Kind::Pipeline(stages) => {
                let after = stages
                    .iter()
                    .try_fold(before.clone(), |it, stage| stage.apply(&it, collation))?;
                check_fields(&after, ErrorKind::InvalidDocument)?;
                let after = with_id_first(id::as_text(after), id.as_ref());
                if is_same(&after, &before) {
                    return Ok(None);
                }
                after
            }
            // To MongoDB, one without `_id` is always a change.
            Kind::Replacement(document) if is_same(document, &before) => return Ok(None),
            Kind::Replacement(document) => with_id_first(document.clone(), id.as_ref()),
        };
        match id.is_none() || after.get(ID) == id.as_ref() {
            true => Ok(Some(after)),
            false => Err(invalid_document("`_id` cannot be changed or removed")),
        }
    }
}

/// It gets the old `_id` if it has none.
fn with_id_first(document: Document, old: Option<&Value>) -> Document {
    match document.get(ID).or(old) {
        Some(id) if document.keys().next() != Some(ID) => {
            [(ID, id)].into_iter().chain(document.iter()).collect()
        }
        _ => document,
    }
}

fn is_same(a: &Document, b: &Document) -> bool {
    is_identical(&a.clone().into(), &b.clone().into())
}

fn id_in(filter: &Match) -> Option<&Value> {
    let mut leaves = Vec::new();
    filter.required_leaves(&mut leaves);
    leaves.into_iter().find_map(|leaf| match &leaf.test {
        Test::Eq(id) if leaf.path == [ID] => Some(id),
        _ => None,
    })
}

/// What the core is to know of an upsert's document beforehand.
pub(super) fn seed(filter: &Match) -> Document {
    id_in(filter).map_or_else(Document::new, |id| doc! { STORED_ID: id })
}

impl Rewrite for Update {
    fn apply(&self, before: &Document) -> Result<Option<Document>> {
        Ok(self.changed(swap_id_names(before.clone()), false)?.map(swap_id_names))
    }

    fn create(&self, seed: &Document) -> Result<Document> {
        let start = match (&self.kind, &self.filter) {
            (Kind::Replacement(_), _) | (_, None) => swap_id_names(seed.clone()),
            (_, Some(filter)) => Operators::equalities_of(filter)?,
        };
        id::stored(self.changed(start.clone(), true)?.unwrap_or(start))
    }

    fn as_increments(&self) -> Option<&Patch> {
        self.increments.as_ref()
    }

    fn in_mongodb(&self) -> Option<(&Document, &[Document])> {
        self.for_server.as_ref().map(|(update, filters)| (update, &filters[..]))
    }
}
