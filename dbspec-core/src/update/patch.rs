//! The update tree, and the checks that keep it within the data model as it grows.

use std::{collections::BTreeMap, mem};

use super::Push;
use crate::{
    Error, ErrorKind, Path, Result, Value,
    id::ID,
    limits::{MAX_BYTES, MAX_PATH_STEPS, too_big, too_deep},
    path::warn_if_dotted,
    query::Filter,
    value::{Collation, check::Measure},
};

/// The operators of an update, each at a path. No path lies within another, and none goes into an
/// array: that is [`Operator::Elements`].
///
/// A malformed one keeps its fault, for [`check`](Self::check) and for the request that it is given to.
///
/// ```
/// # use dbspec_core::{Path, engine::{Operator, Patch}};
/// let views = Path::new(["stats", "views"]);
/// let patch = Patch::new().with(views.clone(), Operator::Inc(1.into()));
/// assert_eq!(patch.increments(), Some(vec![(&views, 1)]));
/// assert!(patch.with("stats".into(), Operator::Unset).check().is_err());
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Patch {
    steps: Vec<(Path, Operator)>,
    /// The paths that are changed, each with its place in `steps`, unless it is only renamed to.
    taken: BTreeMap<Path, Option<usize>>,
    bytes: usize,
    /// The most steps that lead to an operator.
    depth: usize,
    collation: Option<Collation>,
    fault: Option<Error>,
}

/// What a [`Patch`] does at one path. Those that only remove do nothing where there is no value;
/// the others make the objects on their way.
///
/// ```
/// # use dbspec_core::{Path, adapter::Edit, doc, engine::{Mutation, Operator, Patch}};
/// let patch = Patch::new()
///     .with(Path::new(["stats", "views"]), Operator::Inc(1.into()))
///     .with(Path::new(["draft", "text"]), Operator::Unset);
/// let Edit::Replace(after) = Mutation::Patch(patch).edit(&doc! { "id": "a" })? else { panic!() };
/// assert_eq!(after, doc! { "id": "a", "stats": { "views": 1 } });
/// # Ok::<(), dbspec_core::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Operator {
    /// Sets the value.
    Set(Value),
    /// Sets it if it is missing. It alone may precede other operators at its path, or within it.
    SetIfMissing(Value),
    /// Sets it only in the document that an upsert creates.
    SetOnInsert(Value),
    /// Removes it.
    Unset,
    /// Adds this number to it.
    Inc(Value),
    /// Multiplies it by this number.
    Mul(Value),
    /// Sets it unless it is less already.
    Min(Value),
    /// Sets it unless it is greater already.
    Max(Value),
    /// Moves it to this path.
    Rename(Path),
    /// Sets it to the present time.
    CurrentDate,
    /// Inserts into an array.
    Push(Push),
    /// Appends to an array those of these that it lacks.
    AddToSet(Vec<Value>),
    /// Removes the elements that match.
    Pull(Filter),
    /// Removes the elements that are objects and match.
    PullObjects(Filter),
    /// Removes the first element.
    PopFirst,
    /// Removes the last element.
    PopLast,
    /// Applies each patch, in turn, to the elements that matched its filter before any was applied.
    /// The paths of both start at the element.
    Elements(Vec<(Filter, Patch)>),
}

impl Patch {
    /// A patch that changes nothing.
    ///
    /// ```
    /// # use dbspec_core::{adapter::Edit, doc, engine::{Mutation, Patch}};
    /// assert!(matches!(Mutation::Patch(Patch::new()).edit(&doc! { "id": "ada" })?, Edit::Keep));
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds an operator. A path that goes into an array changes each element.
    ///
    /// ```
    /// # use dbspec_core::{Path, adapter::Edit, doc, engine::{Mutation, Operator, Patch}};
    /// let double = Patch::new().with(Path::from("n").each(), Operator::Mul(2.into()));
    /// let edit = Mutation::Patch(double).edit(&doc! { "id": "a", "n": [1, 2] })?;
    /// assert!(matches!(edit, Edit::Replace(after) if after["n"] == [2, 4].into()));
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn with(mut self, path: Path, mut operator: Operator) -> Self {
        if path.steps().len() <= MAX_PATH_STEPS
            && !matches!(operator, Operator::Rename(_))
            && let Some((array, rest)) = path.split_at_each()
        {
            let each = (Filter::EVERYTHING, Self::new().with(rest, operator));
            return self.with(array, Operator::Elements(vec![each]));
        }
        if let Err(error) = self.admit(&path, &operator) {
            operator.operands_mut().iter_mut().for_each(|value| mem::take(value).dismantle());
            self.fault.get_or_insert(error);
            operator = Operator::Unset;
        }
        let earlier = self.taken.get(&path).and_then(|&place| self.steps.get_mut(place?));
        match (earlier, operator) {
            (Some((_, Operator::Elements(patches))), Operator::Elements(more)) => {
                patches.extend(more);
            }
            (_, operator @ Operator::SetIfMissing(_)) => self.steps.push((path, operator)),
            (_, operator) => {
                self.take(&path, Some(self.steps.len()));
                if let Operator::Rename(target) = &operator {
                    self.take(target, None);
                }
                self.steps.push((path, operator));
            }
        }
        self
    }

    /// Refuses a patch that is malformed, whatever document it is applied to.
    ///
    /// ```
    /// # use dbspec_core::{ErrorKind, engine::{Operator, Patch}};
    /// let patch = Patch::new().with("age".into(), Operator::Inc("one".into()));
    /// assert_eq!(patch.check().unwrap_err().kind(), ErrorKind::InvalidQuery);
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` for a path that is changed twice or an operand of the wrong type;
    /// `InvalidDocument` or `TooLarge` for one that cannot be stored.
    pub fn check(&self) -> Result<()> {
        self.fault.clone().map_or(Ok(()), |fault| Err(fault.context("update")))
    }

    /// Each path with its operator, in the order given.
    ///
    /// ```
    /// # use dbspec_core::engine::{Operator, Patch};
    /// let patch = Patch::new().with("nick".into(), Operator::Unset);
    /// assert!(matches!(patch.steps(), [(path, Operator::Unset)] if path.as_name() == Some("nick")));
    /// ```
    pub fn steps(&self) -> &[(Path, Operator)] {
        &self.steps
    }

    /// What its operators compare strings by, if not by code point.
    ///
    /// ```
    /// # use dbspec_core::engine::{Collation, Mutation, Patch};
    /// let by_length = Collation::new(|a, b| a.len().cmp(&b.len()));
    /// let mutation = Mutation::Patch(Patch::new()).collated(Some(&by_length));
    /// assert!(matches!(mutation, Mutation::Patch(patch) if patch.collation().is_some()));
    /// ```
    pub fn collation(&self) -> Option<&Collation> {
        self.collation.as_ref()
    }

    /// The amount for each path, if all that this does to a stored document is to add integers
    /// other than zero. It is then sure to change the document.
    ///
    /// ```
    /// # use dbspec_core::engine::{Operator, Patch};
    /// let patch = Patch::new().with("age".into(), Operator::Inc(1.into()));
    /// assert_eq!(patch.increments(), Some(vec![(&"age".into(), 1)]));
    /// assert_eq!(patch.with("nick".into(), Operator::Unset).increments(), None);
    /// ```
    pub fn increments(&self) -> Option<Vec<(&Path, i64)>> {
        let steps = self.steps.iter().filter(|step| !matches!(step.1, Operator::SetOnInsert(_)));
        let amounts = steps.map(|(path, operator)| match *operator {
            Operator::Inc(Value::Int(amount)) if path.field() != Some(ID) && amount != 0 => {
                Some((path, amount))
            }
            _ => None,
        });
        amounts.collect::<Option<Vec<_>>>().filter(|amounts| !amounts.is_empty())
    }

    /// What it renames, and to what, as paths from where it starts.
    pub(crate) fn renames(&self) -> Vec<[Path; 2]> {
        let mut renames = Vec::new();
        for (path, operator) in &self.steps {
            match operator {
                Operator::Rename(target) => renames.push([path.clone(), target.clone()]),
                Operator::Elements(patches) => {
                    let within = |rest: Path| {
                        [path.clone().each().steps(), rest.steps()].concat().into_iter().collect()
                    };
                    let inner = patches.iter().flat_map(|(_, patch)| patch.renames());
                    renames.extend(inner.map(|paths| paths.map(within)));
                }
                _ => {}
            }
        }
        renames
    }

    pub(super) fn collate(&mut self, collation: &Collation) {
        self.collation = Some(collation.clone());
        for (_, operator) in &mut self.steps {
            match operator {
                Operator::Pull(filter) | Operator::PullObjects(filter) => filter.collate(collation),
                Operator::Elements(patches) => {
                    for (filter, patch) in patches {
                        filter.collate(collation);
                        patch.collate(collation);
                    }
                }
                _ => {}
            }
        }
    }

    /// Every path that is changed, in order.
    pub(super) fn changed_paths(&self) -> impl Iterator<Item = &Path> {
        self.taken.keys()
    }

    fn take(&mut self, path: &Path, place: Option<usize>) {
        // In this order, a path is followed by those within it.
        let before = self.taken.range::<Path, _>(..path).next_back();
        let after = self.taken.range::<Path, _>(path..).next();
        let overlaps = |other: &&Path| other.steps().iter().zip(path.steps()).all(|(a, b)| a == b);
        let Some(other) = before.into_iter().chain(after).map(|taken| taken.0).find(overlaps)
        else {
            self.taken.insert(path.clone(), place);
            return;
        };
        self.fault = Some(Error::invalid_query(match other == path {
            true => format!("the field {path} is changed twice"),
            false => {
                format!("{other} and {path} are both changed, and one holds the other")
            }
        }));
    }

    fn admit(&mut self, path: &Path, operator: &Operator) -> Result<()> {
        path.check_steps(ErrorKind::InvalidDocument)?;
        let mut measure = Measure::new(ErrorKind::InvalidDocument);
        measure.bytes = self.bytes;
        let mut depth = path.steps().len();
        match operator {
            Operator::Set(value)
            | Operator::SetIfMissing(value)
            | Operator::SetOnInsert(value)
            | Operator::Min(value)
            | Operator::Max(value) => measure.value_at(path, value)?,
            Operator::Inc(amount) | Operator::Mul(amount) => {
                measure.value_at(path, amount)?;
                check_number(path, amount)?;
            }
            Operator::Push(push) => {
                measure.elements_at(path, &push.values)?;
                push.check()?;
            }
            Operator::AddToSet(values) => measure.elements_at(path, values)?,
            Operator::Unset | Operator::Rename(_) if depth == 0 => {
                let message = "an element, or an empty path, cannot be unset or renamed; `$pull` removes elements";
                return Err(Error::invalid_query(message));
            }
            Operator::Rename(target) => {
                target.check_steps(ErrorKind::InvalidDocument)?;
                if path.has_each() || target.has_each() {
                    let message = "`$rename` moves one value; put it in an update of the elements";
                    return Err(Error::invalid_query(message));
                }
                target.check_single()?;
                warn_if_dotted(target);
            }
            Operator::Elements(patches) => {
                for (_, patch) in patches {
                    patch.fault.clone().map_or(Ok(()), Err)?;
                    measure.bytes += patch.bytes;
                    depth = depth.max(path.steps().len() + 1 + patch.depth);
                }
            }
            _ => measure.value_at(path, &Value::Null)?,
        }
        (self.bytes, self.depth) = (measure.bytes, self.depth.max(depth));
        match (self.bytes > MAX_BYTES, self.depth > MAX_PATH_STEPS) {
            (true, _) => Err(too_big()),
            (_, true) => Err(too_deep()),
            _ => Ok(()),
        }
    }
}

impl Operator {
    fn operands_mut(&mut self) -> &mut [Value] {
        match self {
            Self::Set(value)
            | Self::SetIfMissing(value)
            | Self::SetOnInsert(value)
            | Self::Inc(value)
            | Self::Mul(value)
            | Self::Min(value)
            | Self::Max(value) => std::slice::from_mut(value),
            Self::Push(Push { values, .. }) | Self::AddToSet(values) => values,
            _ => &mut [],
        }
    }
}

fn check_number(path: &Path, operand: &Value) -> Result<()> {
    operand.as_f64().map(drop).ok_or_else(|| {
        let found = operand.type_name();
        Error::invalid_query(format!(
            "`$inc` and `$mul` take a number, and the operand for {} is {found}",
            place(path)
        ))
    })
}

/// What a path of a patch is called in a message.
pub(super) fn place(path: &Path) -> String {
    if path.steps().is_empty() { "the element".into() } else { format!("the field {path}") }
}
