//! Holds the names and values of a query or an update against the type of the documents.

use std::any::type_name;

use serde::de::DeserializeOwned;

use super::probe::{Finding, Hop, Kind, Place, probe};
use crate::{
    Error, ErrorKind, Path, Result, Value,
    error::quote,
    id::ID,
    path::Step,
    query::{Filter, Predicate},
    update::{Operator, Patch},
    value::times::STORE_AS_DATE,
    warning::Warning,
};

/// What a type reads. Where it does not say, everything passes.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    pub(super) probe: fn(&[Hop<'_>]) -> Finding,
    type_name: fn() -> &'static str,
}

/// Why something does not fit.
type Verdict<T = ()> = Result<T, String>;

impl Shape {
    pub(crate) const fn of<T: DeserializeOwned>() -> Self {
        Self { probe: probe::<T>, type_name: type_name::<T> }
    }

    pub(super) fn name(&self) -> String {
        short((self.type_name)())
    }

    pub(crate) fn check_filter(&self, filter: &Filter) -> Result<()> {
        self.filter(&[], filter).map_err(|why| Error::invalid_query(why).context("query"))
    }

    pub(crate) fn check_patch(&self, patch: &Patch) -> Result<()> {
        self.patch(&[], patch).map_err(|why| Error::invalid_document(why).context("update"))
    }

    pub(crate) fn check_value(&self, name: &str, value: &Value) -> Result<()> {
        let verdict = self.stores(&[Hop::Name(name)], value);
        verdict.map_err(|why| Error::invalid_document(why).context("values"))
    }

    pub(crate) fn check_path(&self, path: &Path, kind: ErrorKind) -> Result<()> {
        self.place(&joined(&[], path)).map(drop).map_err(|why| Error::new(kind, why))
    }

    pub(crate) fn check_sort_key(&self, path: &Path) -> Result<()> {
        static BY_NAME: Warning = Warning::new();

        let refusal = |why| Error::invalid_query(why).context("sort");
        match self.place(&joined(&[], path)).map_err(refusal)?.map(|place| place.kind) {
            Some(kind @ (Kind::Array | Kind::Map | Kind::Struct(_))) => {
                Err(refusal(format!("{path} holds {}, which has no order", describe(kind))))
            }
            Some(Kind::Enum(_)) => {
                BY_NAME.once(path, || format!("a sort by {path} {BY_VARIANTS_NAME}"));
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn filter<'a>(&self, at: &[Hop<'a>], filter: &'a Filter) -> Verdict {
        match filter {
            Filter::And(parts) | Filter::Or(parts) => {
                let mut written = parts.iter().filter(|part| !is_range_of_a_pattern(part, parts));
                written.try_for_each(|part| self.filter(at, part))
            }
            Filter::Not(part) => self.filter(at, part),
            Filter::Field(name, test) if at.is_empty() => self.test(&[Hop::Name(name)], test),
            Filter::Field(name, test) => self.test(&[at, &[Hop::Name(name)]].concat(), test),
            Filter::Path(path, test) => self.test(&joined(at, path), test),
        }
    }

    fn test(&self, at: &[Hop<'_>], test: &Predicate) -> Verdict {
        let Some(place) = self.place(at)? else { return Ok(()) };
        // Null is how a query looks for what an older version of the type left.
        let holds =
            |value: &Value| if value.is_null() { Ok(()) } else { self.holds(at, place, value) };
        match test {
            Predicate::Compare(..) if matches!(place.kind, Kind::Enum(_)) => {
                Err(format!("a range of {} {BY_VARIANTS_NAME}; use `is_in`", path_of(at)))
            }
            Predicate::Eq(value) | Predicate::Compare(_, value) => holds(value),
            Predicate::In(values) => values.iter().try_for_each(holds),
            Predicate::Regex(_) if matches!(place.kind, Kind::Enum(_)) => Ok(()),
            Predicate::Regex(_) => holds(&Value::String(String::new())),
            Predicate::Any(filter) => self.filter(&self.elements(at)?, filter),
            Predicate::Size(_) => self.elements(at).map(drop),
            Predicate::Collated(test, _) => self.test(at, test),
            Predicate::Exists => Ok(()),
        }
    }

    fn patch<'a>(&self, at: &[Hop<'a>], patch: &'a Patch) -> Verdict {
        patch.steps().iter().try_for_each(|(path, operator)| {
            let here = joined(at, path);
            let store_each = |values: &[Value]| {
                let elements = self.elements(&here)?;
                values.iter().try_for_each(|value| self.stores(&elements, value))
            };
            match operator {
                Operator::Set(value)
                | Operator::SetIfMissing(value)
                | Operator::SetOnInsert(value)
                | Operator::Inc(value)
                | Operator::Mul(value)
                | Operator::Min(value)
                | Operator::Max(value) => self.stores(&here, value),
                Operator::CurrentDate => self.stores(&here, &crate::Date::MIN.into()),
                Operator::Unset => self.place(&here).map(drop),
                // Its source may be a name that the type no longer has.
                Operator::Rename(target) => self.place(&joined(at, target)).map(drop),
                Operator::Push(push) => store_each(&push.values),
                Operator::AddToSet(values) => store_each(values),
                Operator::PopFirst | Operator::PopLast => store_each(&[]),
                Operator::Pull(filter) | Operator::PullObjects(filter) => {
                    self.filter(&self.elements(&here)?, filter)
                }
                Operator::Elements(patches) => {
                    let elements = self.elements(&here)?;
                    patches.iter().try_for_each(|(filter, patch)| {
                        self.filter(&elements, filter).and_then(|()| self.patch(&elements, patch))
                    })
                }
            }
        })
    }

    fn stores(&self, at: &[Hop<'_>], value: &Value) -> Verdict {
        self.place(at)?.map_or(Ok(()), |place| self.holds(at, place, value))
    }

    fn holds(&self, at: &[Hop<'_>], place: Place, value: &Value) -> Verdict {
        let advice = match (place.kind, value) {
            (_, Value::Null) if place.takes_null => return Ok(()),
            (Kind::Enum(variants), Value::String(name)) if variants.contains(&&**name) => {
                return Ok(());
            }
            (Kind::Bool, Value::Bool(_))
            | (Kind::Number, Value::Int(_) | Value::Float(_))
            | (Kind::Text, Value::String(_))
            | (Kind::Date, Value::Date(_))
            | (Kind::Array, Value::Array(_))
            | (Kind::Map | Kind::Struct(_) | Kind::Enum(_), Value::Object(_)) => return Ok(()),
            (Kind::ForeignTime, Value::Date(_)) => {
                return Err(format!("{} in `{}` {STORE_AS_DATE}", path_of(at), self.name()));
            }
            (Kind::ForeignTime, _) => return Ok(()),
            (Kind::Enum(variants), _) => format!("; its variants are {}", listed(variants)),
            (Kind::Array, _) => "; a query reaches its elements with `contains` or `any`".into(),
            _ => String::new(),
        };
        let (path, name, kind) = (path_of(at), self.name(), describe(place.kind));
        let given = match (place.kind, value) {
            (Kind::Enum(_), Value::String(_)) => "this string",
            _ => value.type_name(),
        };
        Err(format!("{path} in `{name}` holds {kind}, and never {given}{advice}"))
    }

    /// The path to the elements of the array that must be here.
    fn elements<'a>(&self, at: &[Hop<'a>]) -> Verdict<Vec<Hop<'a>>> {
        let elements = [at, &[Hop::Each]].concat();
        self.place(&elements).map(|_| elements)
    }

    fn place(&self, at: &[Hop<'_>]) -> Verdict<Option<Place>> {
        if let [Hop::Name(ID)] = at {
            return Ok(Some(Place { kind: Kind::Text, type_name: "", takes_null: false }));
        }
        match (self.probe)(at) {
            Finding::Place(place) => Ok(Some(place)),
            Finding::DeadEnd(place, left) => {
                Err(self.dead_end(place, at.split_at(at.len() - left)))
            }
            Finding::Ignored | Finding::Opaque => Ok(None),
        }
    }

    fn dead_end(&self, place: Place, (way, rest): (&[Hop<'_>], &[Hop<'_>])) -> String {
        let holder = match way {
            [] => format!("`{}`", self.name()),
            _ => format!("{} in `{}`", path_of(way), self.name()),
        };
        match (place.kind, rest) {
            (Kind::Struct(fields), [Hop::Name(name), ..]) => {
                format!("{holder} has no field {}; it has {}", quote(name), listed(fields))
            }
            (Kind::Array, _) => format!("{holder} is an array; go into it with `any` or `each`"),
            (kind, [Hop::Name(name), ..]) => {
                format!("{holder} is {}, which has no field {}", describe(kind), quote(name))
            }
            (kind, _) => format!("{holder} is {}, which has no elements", describe(kind)),
        }
    }
}

/// A pattern with a prefix brings a range beside it, which the caller did not write. Patterns come last.
fn is_range_of_a_pattern(part: &Filter, all: &[Filter]) -> bool {
    let Some((path, Predicate::Compare(_, Value::String(_)))) = part.as_test() else {
        return false;
    };
    let patterns = all.iter().rev().map_while(Filter::as_test);
    let mut patterns = patterns.take_while(|(_, test)| matches!(test, Predicate::Regex(_)));
    patterns.any(|(other, _)| other == path)
}

const BY_VARIANTS_NAME: &str =
    "goes by the names of an enum's variants, not by their order in Rust";

fn describe(kind: Kind) -> &'static str {
    match kind {
        Kind::Bool => "a boolean",
        Kind::Number => "a number",
        Kind::Text => "a string",
        Kind::Date => "a date",
        Kind::ForeignTime => "a time",
        Kind::Array => "an array",
        Kind::Map | Kind::Struct(_) => "an object",
        Kind::Enum(_) => "an enum",
    }
}

fn joined<'a>(at: &[Hop<'a>], path: &'a Path) -> Vec<Hop<'a>> {
    let hops = path.steps().iter().map(|step| step.name().map_or(Hop::Each, Hop::Name));
    at.iter().copied().chain(hops).collect()
}

pub(super) fn path_of(hops: &[Hop<'_>]) -> Path {
    let step = |hop: &Hop<'_>| match hop {
        Hop::Name(name) => Step::Name((*name).into()),
        Hop::Each => Step::Each,
    };
    hops.iter().map(step).collect()
}

fn listed(names: &[&str]) -> String {
    Vec::from_iter(names.iter().map(|name| quote(name))).join(", ")
}

/// A type's name without its modules.
fn short(type_name: &str) -> String {
    let parts = type_name.split_inclusive(['<', ',', ' ', '(', '[']);
    parts.map(|part| part.rsplit("::").next().unwrap_or(part)).collect()
}
