//! A filter in a backend's own language: the same matches or, failing that, more.

use super::{Filter, Predicate};
use crate::{Path, Result, value::decimal::DECIMAL};

/// A filter, or a part of one, as nearly as a backend can run it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Translation<T> {
    /// Everything matches, or nothing does.
    Constant(bool),
    /// The test takes the matches and no others.
    Exact(T),
    /// The test takes the matches, and may take others.
    Superset(T),
    /// No test narrows it.
    Unknown,
}

impl<T> Translation<T> {
    /// Whether nothing is left for the core to check.
    pub fn is_exact(&self) -> bool {
        matches!(self, Self::Constant(_) | Self::Exact(_))
    }

    /// The test, if there is one.
    pub fn into_test(self) -> Option<T> {
        if let Self::Exact(test) | Self::Superset(test) = self { Some(test) } else { None }
    }

    /// The same, as a bound on something that matches no more.
    #[must_use]
    pub fn inexact(self) -> Self {
        match self {
            Self::Constant(true) => Self::Unknown,
            Self::Exact(test) => Self::Superset(test),
            other => other,
        }
    }

    /// The opposite, where `not` negates a test. The negation of a superset is no superset.
    #[must_use]
    pub fn negated(self, not: impl FnOnce(T) -> T) -> Self {
        match self {
            Self::Constant(constant) => Self::Constant(!constant),
            Self::Exact(test) => Self::Exact(not(test)),
            Self::Superset(_) | Self::Unknown => Self::Unknown,
        }
    }
}

/// A backend's language of filters. It says how to write one test and how to join several;
/// [`translate`](Self::translate) does the logic, and keeps track of what is exact.
///
/// ```
/// use dbspec_core::{Path, Result, field, adapter::{Dialect, Filter, Predicate, Translation}};
///
/// /// Knows only whether a field is there.
/// struct Prose;
///
/// impl Dialect for Prose {
///     type Test = String;
///
///     fn test(&self, path: &Path, test: &Predicate, negated: bool) -> Result<Translation<String>> {
///         let has = Translation::Exact(format!("has {path}"));
///         let has = if matches!(test, Predicate::Exists) { has } else { has.inexact() };
///         Ok(if negated { has.negated(|test| format!("not {test}")) } else { has })
///     }
///
///     fn and(tests: Vec<String>) -> String {
///         format!("({})", tests.join(" and "))
///     }
///
///     fn or(tests: Vec<String>) -> String {
///         format!("({})", tests.join(" or "))
///     }
/// }
///
/// let query = field("a").exists(false).and(field("b").eq(1)).and(!field("c").eq(1));
/// let translation = Prose.translate(&Filter::of_computed(query, None)?, 8)?;
/// assert_eq!(translation, Translation::Superset(r#"(not has "a" and has "b")"#.into()));
/// # Ok::<(), dbspec_core::Error>(())
/// ```
pub trait Dialect {
    /// A condition in that language.
    type Test;

    /// The most tests that are joined at once.
    const MAX_TESTS: usize = usize::MAX;

    /// Whether the path leads to a value that passes or, if `negated`, whether it does not.
    ///
    /// # Errors
    /// If an operand cannot be written.
    fn test(&self, path: &Path, test: &Predicate, negated: bool)
    -> Result<Translation<Self::Test>>;

    /// A [`Filter::Spread`] or a [`Filter::Custom`], if the language has just that. Otherwise it is
    /// narrowed by ordinary tests.
    ///
    /// # Errors
    /// If an operand cannot be written.
    fn exactly(&self, _node: &Filter, _negated: bool) -> Result<Option<Self::Test>> {
        Ok(None)
    }

    /// Takes what each of two or more tests takes.
    fn and(tests: Vec<Self::Test>) -> Self::Test;

    /// Takes what any of two or more tests takes.
    fn or(tests: Vec<Self::Test>) -> Self::Test;

    /// A whole filter, down to `levels` of `And` and `Or`. Negation is pushed down to the tests.
    ///
    /// # Errors
    /// Those of [`test`](Self::test).
    fn translate(&self, filter: &Filter, levels: usize) -> Result<Translation<Self::Test>> {
        walk(self, filter, false, levels)
    }

    /// Matches where every part does.
    fn all_of(parts: impl IntoIterator<Item = Translation<Self::Test>>) -> Translation<Self::Test> {
        let (mut tests, mut exact) = (Vec::new(), true);
        for part in parts {
            if matches!(part, Translation::Constant(false)) {
                return part;
            }
            exact &= part.is_exact();
            tests.extend(part.into_test());
        }
        exact &= tests.len() <= Self::MAX_TESTS;
        tests.truncate(Self::MAX_TESTS);
        joined(tests, Self::and, true, exact)
    }

    /// Matches where any part does.
    fn any_of(parts: impl IntoIterator<Item = Translation<Self::Test>>) -> Translation<Self::Test> {
        let (mut tests, mut exact) = (Vec::new(), true);
        for part in parts {
            if matches!(part, Translation::Constant(true) | Translation::Unknown) {
                return part;
            }
            exact &= part.is_exact();
            tests.extend(part.into_test());
        }
        match tests.len() > Self::MAX_TESTS {
            true => Translation::Unknown,
            false => joined(tests, Self::or, false, exact),
        }
    }
}

fn walk<D: Dialect + ?Sized>(
    dialect: &D,
    filter: &Filter,
    negated: bool,
    levels: usize,
) -> Result<Translation<D::Test>> {
    match filter {
        Filter::Not(part) => walk(dialect, part, !negated, levels),
        Filter::And(parts) | Filter::Or(parts) if levels > 0 => {
            let parts = parts.iter().map(|part| walk(dialect, part, negated, levels - 1));
            let parts = parts.collect::<Result<Vec<_>>>()?;
            let needs_all = matches!(filter, Filter::And(_)) != negated;
            Ok(if needs_all { D::all_of(parts) } else { D::any_of(parts) })
        }
        Filter::Spread(..) | Filter::Custom(_) => {
            if let Some(test) = dialect.exactly(filter, negated)? {
                return Ok(Translation::Exact(test));
            }
            match superset(filter).filter(|_| !negated) {
                Some(wider) => walk(dialect, &wider, false, levels).map(Translation::inexact),
                None => Ok(Translation::Unknown),
            }
        }
        _ => match filter.as_test() {
            Some((path, test)) => dialect.test(&path, test, negated),
            None => Ok(Translation::Unknown),
        },
    }
}

fn superset(filter: &Filter) -> Option<Filter> {
    let has_element = |path, element| Filter::test(path, Predicate::Any(Box::new(element)));
    match filter {
        Filter::Spread(path, test) => {
            let passes = |path: Path| {
                let decimal = || Filter::test(path.clone().at(DECIMAL), Predicate::Exists);
                test.has_number()
                    .then(decimal)
                    .into_iter()
                    .chain([Filter::test(path.clone(), test.clone())])
            };
            let in_array = has_element(path.clone(), Filter::Or(passes(Path::default()).collect()));
            let at_end = passes(path.clone()).chain([in_array]);
            let on_the_way = path.way().map(|array| has_element(array, Filter::EVERYTHING));
            Some(Filter::Or(at_end.chain(on_the_way).collect()))
        }
        Filter::Custom(condition) => condition.implied().cloned(),
        _ => None,
    }
}

fn joined<T>(
    mut tests: Vec<T>,
    join: fn(Vec<T>) -> T,
    of_none: bool,
    exact: bool,
) -> Translation<T> {
    let test = if tests.len() <= 1 { tests.pop() } else { Some(join(tests)) };
    let whole = test.map_or(Translation::Constant(of_none), Translation::Exact);
    if exact { whole } else { whole.inexact() }
}
