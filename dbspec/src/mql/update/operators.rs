//! The operators of one update: which places they come to in a document, and in which order.

use std::{borrow::Cow, cmp::Ordering, collections::HashMap};

use dbspec_core::{
    adapter::{self, Patch, quote},
    engine::Collation,
};

use super::{
    operator::{Occasion, Operator},
    place::{self, MAX_PADDING},
};
use crate::{
    Document, Error, Result, Value,
    mql::{
        error::{invalid_document, invalid_query, too_large},
        filter::{Match, Test},
        path::{self, Names, position},
        value::{Fields, Kind},
    },
};

/// How many places `$[]` and `$[name]` may come to in one document.
const MAX_PLACES: usize = 1_000_000;

#[derive(Debug)]
pub(super) struct Operators {
    /// In the order in which MongoDB applies them, which is that of their paths.
    steps: Vec<Step>,
    /// The `arrayFilters`, by name.
    filters: HashMap<String, Match>,
}

#[derive(Debug)]
pub(super) struct Step {
    pub(super) name: &'static str,
    pub(super) path: Names,
    pub(super) operator: Operator,
}

/// The name in `$[name]`, which is empty for `$[]`.
pub(super) fn filter_name(part: &str) -> Option<&str> {
    part.strip_prefix("$[")?.strip_suffix(']')
}

pub(super) fn is_dynamic(part: &str) -> bool {
    part == "$" || filter_name(part).is_some()
}

type Places<'a> = Vec<(Vec<Cow<'a, str>>, &'a Step)>;

impl Operators {
    pub(super) fn new(mut steps: Vec<Step>, filters: HashMap<String, Match>) -> Result<Self> {
        steps.sort_by(|a, b| order(&a.path, &b.path));
        for pair in steps.windows(2) {
            let mut parts = pair[0].path.iter().zip(&pair[1].path);
            // One array is either updated by its filters, or by positions and names.
            if parts
                .find(|(a, b)| a != b)
                .is_none_or(|(a, b)| filter_name(a).is_some() != filter_name(b).is_some())
            {
                return Err(invalid_query(conflict(&pair[0].path, &pair[1].path)));
            }
        }
        Ok(Self { steps, filters })
    }

    /// The document that an upsert starts from.
    pub(super) fn equalities_of(filter: &Match) -> Result<Document> {
        let mut leaves = Vec::new();
        filter.required_leaves(&mut leaves);
        let steps = leaves.into_iter().filter_map(|leaf| match &leaf.test {
            Test::Eq(value) => Some(Step {
                name: "$eq",
                path: leaf.path.clone(),
                operator: Operator::Set(value.clone()),
            }),
            _ => None,
        });
        let set = Self::new(steps.collect(), HashMap::new())
            .and_then(|it| it.apply(Document::new(), None, true, None));
        Ok(set
            .map_err(|error| error.context("the filter's equalities make no document"))?
            .unwrap_or_default())
    }

    pub(super) fn is_positional(&self) -> bool {
        self.steps.iter().any(|step| step.path.iter().any(|part| part == "$"))
    }

    /// The top-level fields that may have grown, or been changed inside.
    pub(super) fn fields(&self) -> impl Iterator<Item = &str> {
        let may_outgrow = |step: &&Step| {
            step.path.len() > 1
                || matches!(step.operator, Operator::Push(_) | Operator::AddToSet(_))
        };
        let mut last = None;
        self.steps
            .iter()
            .filter(may_outgrow)
            .map(|step| &*step.path[0])
            .filter(move |name| last.replace(*name) != Some(name))
    }

    /// The same as the core's patch, if it only adds integers.
    pub(super) fn as_increments(&self) -> Option<Patch> {
        let amount = |step: &Step| match step.operator {
            Operator::Inc(Value::Int(amount)) if path::is_spreadable(&step.path) => Some(amount),
            _ => None,
        };
        self.steps.iter().try_fold(Patch::new(), |patch, step| {
            let amount = adapter::Operator::Inc(amount(step)?.into());
            Some(patch.with(path::stored(&step.path), amount))
        })
    }

    /// `matched` is what `$` stands for. `None` if there is no change.
    pub(super) fn apply(
        &self,
        before: Document,
        matched: Option<usize>,
        is_new: bool,
        collation: Option<&Collation>,
    ) -> Result<Option<Document>> {
        let (mut root, mut is_changed) = (Value::Object(before), false);
        let mut occasion = Occasion { is_new, collation, padding: MAX_PADDING };
        if self.steps.iter().any(|step| step.path.iter().any(|part| is_dynamic(part))) {
            for (names, step) in self.places(&root, matched, collation)? {
                is_changed |= step
                    .operator
                    .apply(&mut root, &names, &mut occasion)
                    .map_err(|it| step.blame(it))?;
            }
        } else {
            for step in &self.steps {
                is_changed |= step
                    .operator
                    .apply(&mut root, &step.path, &mut occasion)
                    .map_err(|it| step.blame(it))?;
            }
        }
        is_changed.then(|| root.try_into()).transpose()
    }

    /// Every filter sees its element as it was before the update.
    fn places(
        &self,
        root: &Value,
        matched: Option<usize>,
        collation: Option<&Collation>,
    ) -> Result<Places<'_>> {
        let mut places = Places::new();
        for step in &self.steps {
            let mut ways = vec![Vec::new()];
            for part in &step.path {
                let mut longer = Vec::new();
                for way in ways {
                    let next = self
                        .next_names(root, &way, part, matched, collation)
                        .map_err(|it| step.blame(it))?;
                    if places.len() + longer.len() + next.len() > MAX_PLACES {
                        return Err(too_large(
                            "an update of elements",
                            format_args!("{MAX_PLACES} places"),
                        ));
                    }
                    longer.extend(next.into_iter().map(|name| [&way[..], &[name]].concat()));
                }
                ways = longer;
            }
            places.extend(ways.into_iter().map(|way| (way, step)));
        }
        places.sort_by(|a, b| order(&a.0, &b.0));
        match places.windows(2).find(|pair| pair[1].0.starts_with(&pair[0].0)) {
            Some(pair) => Err(invalid_document(conflict(&pair[0].1.path, &pair[1].1.path))),
            None => Ok(places),
        }
    }

    fn next_names<'a>(
        &self,
        root: &Value,
        way: &[Cow<'_, str>],
        part: &'a str,
        matched: Option<usize>,
        collation: Option<&Collation>,
    ) -> Result<Vec<Cow<'a, str>>> {
        let Some(name) = filter_name(part) else {
            let unmatched =
                || invalid_document("`$` needs the filter to match an element of an array");
            return Ok(vec![if part == "$" {
                matched.ok_or_else(unmatched)?.to_string().into()
            } else {
                part.into()
            }]);
        };
        let found = place::get(root, way);
        let no_array =
            || invalid_document(format!("`{part}` needs an array, not {}", Kind::name_of(found)));
        let mut names = Vec::new();
        for (index, item) in
            found.and_then(Value::as_array).ok_or_else(no_array)?.iter().enumerate()
        {
            if self
                .filters
                .get(name)
                .map_or(Ok(true), |it| it.matches(Fields::Only(item), collation))?
            {
                names.push(index.to_string().into());
            }
        }
        Ok(names)
    }
}

impl Step {
    fn blame(&self, error: Error) -> Error {
        error.context(format_args!("`{}` of {}", self.name, quote(&self.path.join("."))))
    }
}

/// By name, with numerals in the order of their numbers.
fn order(a: &[impl AsRef<str>], b: &[impl AsRef<str>]) -> Ordering {
    fn key(name: &str) -> (&str, Option<usize>, &str) {
        position(name).map_or((name, None, ""), |number| ("0", Some(number), name))
    }
    a.iter().map(|it| key(it.as_ref())).cmp(b.iter().map(|it| key(it.as_ref())))
}

fn conflict(a: &[String], b: &[String]) -> String {
    format!("the changes of {} and of {} are in conflict", quote(&a.join(".")), quote(&b.join(".")))
}
