//! What a type holds at a path, and the words for what it does not.

use std::{any::type_name, borrow::Cow};

use serde::de::DeserializeOwned;

use super::probe::{Finding, Hop, Kind, Place, probe};
use crate::{Path, Result, Value, error::quote, id::ID, path::Step, value::advice::STORE_AS_DATE};

/// What a type reads. Where it does not say, everything passes.
#[derive(Clone, Copy)]
pub(crate) struct Shape<'u> {
    pub(super) probe: fn(&[Hop<'_>]) -> Finding,
    pub(super) type_name: fn() -> &'static str,
    /// The arrays that have been replaced by one of their elements.
    unwound: &'u [&'u Path],
}

/// Why something does not fit.
pub(super) type Verdict<T = ()> = Result<T, String>;

impl Shape<'_> {
    pub(crate) const fn of<T: DeserializeOwned>() -> Self {
        Self { probe: probe::<T>, type_name: type_name::<T>, unwound: &[] }
    }

    pub(crate) fn unwound<'u>(self, unwound: &'u [&'u Path]) -> Shape<'u> {
        Shape { probe: self.probe, type_name: self.type_name, unwound }
    }

    pub(super) fn name(&self) -> String {
        short((self.type_name)())
    }

    pub(super) fn stores(&self, at: &[Hop<'_>], value: &Value) -> Verdict {
        self.place(at)?.map_or(Ok(()), |place| self.holds(at, place, value))
    }

    pub(super) fn holds(&self, at: &[Hop<'_>], place: Place, value: &Value) -> Verdict {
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
    pub(super) fn elements<'a>(&self, at: &[Hop<'a>]) -> Verdict<Vec<Hop<'a>>> {
        let elements = [at, &[Hop::Each]].concat();
        self.place(&elements).map(|_| elements)
    }

    pub(super) fn place(&self, at: &[Hop<'_>]) -> Verdict<Option<Place>> {
        if let [Hop::Name(ID)] = at {
            return Ok(Some(Place { kind: Kind::Text, type_name: "", takes_null: false }));
        }
        let at = &*self.as_stored(at);
        match (self.probe)(at) {
            Finding::Place(place) => Ok(Some(place)),
            Finding::DeadEnd(place, left) => {
                Err(self.dead_end(place, at.split_at(at.len() - left)))
            }
            Finding::Ignored | Finding::Opaque => Ok(None),
        }
    }

    /// The path with a step into each array that was unwound.
    fn as_stored<'h, 'a>(&self, at: &'h [Hop<'a>]) -> Cow<'h, [Hop<'a>]> {
        let mut stored = Cow::Borrowed(at);
        for end in (1..=at.len()).rev() {
            for _ in self.unwound.iter().filter(|array| ***array == path_of(&at[..end])) {
                stored.to_mut().insert(end, Hop::Each);
            }
        }
        stored
    }

    pub(super) fn dead_end(&self, place: Place, (way, rest): (&[Hop<'_>], &[Hop<'_>])) -> String {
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

pub(super) fn describe(kind: Kind) -> &'static str {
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

pub(super) fn path_of(hops: &[Hop<'_>]) -> Path {
    let step = |hop: &Hop<'_>| match hop {
        Hop::Name(name) => Step::Name((*name).into()),
        Hop::Each | Hop::Nth(_) => Step::Each,
    };
    hops.iter().map(step).collect()
}

fn listed(names: &[&str]) -> String {
    Vec::from_iter(names.iter().map(|name| quote(name))).join(", ")
}

/// A type's name without its modules.
pub(super) fn short(type_name: &str) -> String {
    let parts = type_name.split_inclusive(['<', ',', ' ', '(', '[']);
    parts.map(|part| part.rsplit("::").next().unwrap_or(part)).collect()
}
