//! Holds a query, a sort or an update against the type of the documents.

use super::{
    probe::{Hop, Kind, Place},
    shape::{Shape, Verdict, describe, path_of, short},
};
use crate::{
    Date, Error, ErrorKind, Path, Result, Value,
    id::ID,
    query::{Comparison, Filter, Predicate, end_of_prefix},
    update::{Operator, Patch},
    warning::Warning,
};

impl Shape<'_> {
    pub(crate) fn check_filter(&self, filter: &Filter) -> Result<()> {
        self.filter(&[], filter).map_err(|why| Error::invalid_query(why).context("query"))
    }

    /// Checks only the top-level names, which runs no field's own deserializer.
    pub(crate) fn check_names(&self, filter: &Filter) -> Result<()> {
        let Ok(Some(place @ Place { kind: Kind::Struct(fields), .. })) = self.place(&[]) else {
            return Ok(());
        };
        match filter.fields().into_iter().find(|name| *name != ID && !fields.contains(name)) {
            Some(name) => {
                Err(Error::invalid_query(self.dead_end(place, (&[], &[Hop::Name(name)]))))
            }
            None => Ok(()),
        }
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

    /// Checks the paths that something reads.
    pub(crate) fn check_paths<'p>(&self, paths: impl IntoIterator<Item = &'p Path>) -> Result<()> {
        paths.into_iter().try_for_each(|path| self.check_path(path, ErrorKind::InvalidQuery))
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
            Filter::And(parts) => {
                let mut rest = &parts[..];
                while let [part, later @ ..] = rest {
                    let prefix = later.first().and_then(|next| path_of_prefix(part, next));
                    match &prefix {
                        Some(path) => self.takes_pattern(&joined(at, path))?,
                        None => self.filter(at, part)?,
                    }
                    rest = &later[usize::from(prefix.is_some())..];
                }
                Ok(())
            }
            Filter::Or(parts) => parts.iter().try_for_each(|part| self.filter(at, part)),
            Filter::Not(part) => self.filter(at, part),
            Filter::Field(name, test) if at.is_empty() => self.test(&[Hop::Name(name)], test),
            Filter::Field(name, test) => self.test(&[at, &[Hop::Name(name)]].concat(), test),
            Filter::Path(path, test) => self.test(&joined(at, path), test),
            Filter::Spread(..) | Filter::Custom(_) => Ok(()),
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
            Predicate::Eq(Value::Array(items)) if items.len() > 1 && is_set(place) => {
                Err(format!("{} is a set that is stored in any order; use `contains`", path_of(at)))
            }
            Predicate::Eq(value) | Predicate::Compare(_, value) => holds(value),
            Predicate::In(values) => values.iter().try_for_each(holds),
            Predicate::Regex(_) => self.takes_pattern(at),
            Predicate::Any(filter) => self.filter(&self.elements(at)?, filter),
            Predicate::Size(_) => self.elements(at).map(drop),
            Predicate::Collated(test, _) => self.test(at, test),
            Predicate::Exists => Ok(()),
        }
    }

    fn takes_pattern(&self, at: &[Hop<'_>]) -> Verdict {
        let place = self.place(at)?.filter(|place| !matches!(place.kind, Kind::Enum(_)));
        place.map_or(Ok(()), |place| self.holds(at, place, &Value::String(String::new())))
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
                | Operator::Mul(value) => self.stores(&here, value),
                Operator::Min(value) => self.bounds(&here, value, true),
                Operator::Max(value) => self.bounds(&here, value, false),
                Operator::CurrentDate => self.stores(&here, &Date::MIN.into()),
                Operator::Unset => self.place(&here).map(drop),
                // Its source may be a name that the type no longer has.
                Operator::Rename(target) => self.place(&joined(at, target)).map(drop),
                Operator::Push(_) if self.place(&here)?.is_some_and(is_set) => {
                    Err(format!("{} is a set; use `add_to_set`", path_of(&here)))
                }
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

    fn bounds(&self, at: &[Hop<'_>], value: &Value, is_min: bool) -> Verdict {
        match self.place(at)? {
            Some(Place { kind: Kind::Enum(_), .. }) => {
                Err(format!("a `min` or `max` of {} {BY_VARIANTS_NAME}", path_of(at)))
            }
            Some(Place { takes_null: true, .. }) if is_min => Err(format!(
                "a `min` leaves {} as it is where it is `None`; `set` it, where the query says \
                 that it is `None` or greater",
                path_of(at)
            )),
            _ => self.stores(at, value),
        }
    }
}

/// A pattern with a prefix comes as a range, whose ends the caller did not write.
fn path_of_prefix(from: &Filter, to: &Filter) -> Option<Path> {
    let ((path, from), (other, to)) = from.as_test().zip(to.as_test())?;
    let (Predicate::Compare(Comparison::Gte, from), Predicate::Compare(Comparison::Lt, to)) =
        (from, to)
    else {
        return None;
    };
    (path == other && end_of_prefix(from.as_str()?)? == to.as_str()?).then(|| path.into_owned())
}

fn is_set(place: Place) -> bool {
    let name = short(place.type_name);
    ["HashSet<", "BTreeSet<"].iter().any(|set| name.trim_start_matches("Option<").starts_with(set))
}

const BY_VARIANTS_NAME: &str =
    "goes by the names of an enum's variants, not by their order in Rust";

fn joined<'a>(at: &[Hop<'a>], path: &'a Path) -> Vec<Hop<'a>> {
    let hops = path.steps().iter().map(|step| step.name().map_or(Hop::Each, Hop::Name));
    at.iter().copied().chain(hops).collect()
}
