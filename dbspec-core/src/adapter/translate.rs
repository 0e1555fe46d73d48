//! A filter in a backend's own language: the same matches or, failing that, more.

use super::{Filter, Predicate};
use crate::{Path, Result, value::decimal::DECIMAL};

/// A filter, or a part of one, as nearly as a backend can run it.
///
/// ```
/// # use dbspec_core::adapter::Translation;
/// let wider = Translation::Superset("age IS NOT NULL"); // for `age > 18`
/// assert!(!wider.is_exact()); // so the core tests each row again
/// assert_eq!(wider.into_test(), Some("age IS NOT NULL"));
/// ```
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
    ///
    /// ```
    /// # use dbspec_core::adapter::Translation;
    /// assert!(Translation::Exact("a = 1").is_exact() && !Translation::Superset("a = 1").is_exact());
    /// ```
    pub fn is_exact(&self) -> bool {
        matches!(self, Self::Constant(_) | Self::Exact(_))
    }

    /// The test, if there is one.
    ///
    /// ```
    /// # use dbspec_core::adapter::Translation;
    /// assert_eq!(Translation::Exact("a = 1").into_test(), Some("a = 1"));
    /// assert_eq!(Translation::<&str>::Constant(true).into_test(), None);
    /// ```
    pub fn into_test(self) -> Option<T> {
        if let Self::Exact(test) | Self::Superset(test) = self { Some(test) } else { None }
    }

    /// This translation as one of a narrower filter, which matches some of the same documents and
    /// no others. What was exact is then a superset.
    ///
    /// ```
    /// # use dbspec_core::adapter::Translation;
    /// assert_eq!(Translation::Exact("a = 1").inexact(), Translation::Superset("a = 1"));
    /// ```
    #[must_use]
    pub fn inexact(self) -> Self {
        match self {
            Self::Constant(true) => Self::Unknown,
            Self::Exact(test) => Self::Superset(test),
            other => other,
        }
    }

    /// The translation of the opposite filter, where `not` negates a test. The negation of a
    /// superset would miss matches, so that becomes `Unknown`.
    ///
    /// ```
    /// # use dbspec_core::adapter::Translation;
    /// let not = |test| format!("NOT {test}");
    /// assert_eq!(Translation::Exact("a".into()).negated(not), Translation::Exact("NOT a".into()));
    /// assert_eq!(Translation::Superset("a".into()).negated(not), Translation::Unknown);
    /// ```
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
/// # use dbspec_core::{Path, Result, field, adapter::{Dialect, Filter, Predicate, Translation}};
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

    /// Translates one test: that the path leads to a value that passes or, if `negated`, that it
    /// does not.
    ///
    /// ```
    /// # use dbspec_core::{Path, Result, adapter::{Dialect, Predicate, Translation}};
    /// # struct Sql;
    /// # impl Dialect for Sql {
    /// #     type Test = String;
    /// fn test(&self, path: &Path, test: &Predicate, negated: bool) -> Result<Translation<String>> {
    ///     let Predicate::Exists = test else { return Ok(Translation::Unknown) };
    ///     Ok(Translation::Exact(format!("{path} IS {}NULL", if negated { "" } else { "NOT " })))
    /// }
    /// #     fn and(tests: Vec<String>) -> String { format!("({})", tests.join(" AND ")) }
    /// #     fn or(tests: Vec<String>) -> String { format!("({})", tests.join(" OR ")) }
    /// # }
    ///
    /// let missing = Sql.test(&"age".into(), &Predicate::Exists, true)?;
    /// assert_eq!(missing, Translation::Exact(r#""age" IS NULL"#.into()));
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// A kind that the adapter chooses, such as `Backend`, if an operand cannot be written. A test
    /// that the language lacks is no error, but `Translation::Unknown`.
    fn test(&self, path: &Path, test: &Predicate, negated: bool)
    -> Result<Translation<Self::Test>>;

    /// Translates a [`Filter::Spread`] or a [`Filter::Custom`], if the language has an exact
    /// equivalent. After `None`, which the default gives, the node is narrowed by ordinary tests.
    ///
    /// ```
    /// # use dbspec_core::{Path, Result, adapter::{Dialect, Filter, Predicate, Translation}};
    /// # struct Sql;
    /// # impl Dialect for Sql {
    /// #     type Test = String;
    /// fn exactly(&self, node: &Filter, negated: bool) -> Result<Option<String>> {
    ///     let Filter::Spread(path, Predicate::Eq(value)) = node else { return Ok(None) };
    ///     Ok((!negated).then(|| format!("spread_has({path}, {value})")))
    /// }
    /// #     fn test(&self, _: &Path, _: &Predicate, _: bool) -> Result<Translation<String>> { Ok(Translation::Unknown) }
    /// #     fn and(tests: Vec<String>) -> String { format!("({})", tests.join(" AND ")) }
    /// #     fn or(tests: Vec<String>) -> String { format!("({})", tests.join(" OR ")) }
    /// # }
    ///
    /// let filter = Filter::Spread("sizes".into(), Predicate::Eq(7.into()));
    /// assert_eq!(Sql.translate(&filter, 8)?, Translation::Exact(r#"spread_has("sizes", 7)"#.into()));
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// A kind that the adapter chooses, such as `Backend`, if an operand cannot be written.
    fn exactly(&self, _node: &Filter, _negated: bool) -> Result<Option<Self::Test>> {
        Ok(None)
    }

    /// Joins two or more tests into one that matches where all of them do.
    ///
    /// ```
    /// # use dbspec_core::{Path, Result, adapter::{Dialect, Predicate, Translation}};
    /// # struct Sql;
    /// # impl Dialect for Sql {
    /// #     type Test = String;
    /// fn and(tests: Vec<String>) -> String { format!("({})", tests.join(" AND ")) }
    /// #     fn test(&self, _: &Path, _: &Predicate, _: bool) -> Result<Translation<String>> { Ok(Translation::Unknown) }
    /// #     fn or(tests: Vec<String>) -> String { format!("({})", tests.join(" OR ")) }
    /// # }
    ///
    /// assert_eq!(Sql::and(vec!["a".into(), "b".into()]), "(a AND b)");
    /// ```
    fn and(tests: Vec<Self::Test>) -> Self::Test;

    /// Joins two or more tests into one that matches where any of them does.
    ///
    /// ```
    /// # use dbspec_core::{Path, Result, adapter::{Dialect, Predicate, Translation}};
    /// # struct Sql;
    /// # impl Dialect for Sql {
    /// #     type Test = String;
    /// fn or(tests: Vec<String>) -> String { format!("({})", tests.join(" OR ")) }
    /// #     fn test(&self, _: &Path, _: &Predicate, _: bool) -> Result<Translation<String>> { Ok(Translation::Unknown) }
    /// #     fn and(tests: Vec<String>) -> String { format!("({})", tests.join(" AND ")) }
    /// # }
    ///
    /// assert_eq!(Sql::or(vec!["a".into(), "b".into()]), "(a OR b)");
    /// ```
    fn or(tests: Vec<Self::Test>) -> Self::Test;

    /// Translates a whole filter, down to `levels` of `And` and `Or`. What lies deeper is left to
    /// the core. Negation is pushed down to the tests.
    ///
    /// ```
    /// # use dbspec_core::{Path, Result, field};
    /// # use dbspec_core::adapter::{Dialect, Filter, Predicate, Translation};
    /// # struct Sql;
    /// # impl Dialect for Sql {
    /// #     type Test = String;
    /// #     fn test(&self, path: &Path, _: &Predicate, negated: bool) -> Result<Translation<String>> {
    /// #         Ok(Translation::Exact(format!("{path} IS {}NULL", if negated { "" } else { "NOT " })))
    /// #     }
    /// #     fn and(tests: Vec<String>) -> String { format!("({})", tests.join(" AND ")) }
    /// #     fn or(tests: Vec<String>) -> String { format!("({})", tests.join(" OR ")) }
    /// # }
    /// let neither = Filter::of_computed(!field("a").exists(true).or(field("b").exists(true)), None)?;
    /// let sql = r#"("a" IS NULL AND "b" IS NULL)"#;
    /// assert_eq!(Sql.translate(&neither, 8)?, Translation::Exact(sql.into()));
    /// assert_eq!(Sql.translate(&neither, 0)?, Translation::Unknown);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// Those of [`test`](Self::test) and [`exactly`](Self::exactly), such as `Backend`.
    fn translate(&self, filter: &Filter, levels: usize) -> Result<Translation<Self::Test>> {
        walk(self, filter, false, levels)
    }

    /// Joins translations into one that matches where every part does. A part that is not exact
    /// makes it a superset.
    ///
    /// ```
    /// # use dbspec_core::{Path, Result, adapter::{Dialect, Predicate, Translation}};
    /// # struct Sql;
    /// # impl Dialect for Sql {
    /// #     type Test = String;
    /// #     fn test(&self, _: &Path, _: &Predicate, _: bool) -> Result<Translation<String>> { Ok(Translation::Unknown) }
    /// #     fn and(tests: Vec<String>) -> String { format!("({})", tests.join(" AND ")) }
    /// #     fn or(tests: Vec<String>) -> String { format!("({})", tests.join(" OR ")) }
    /// # }
    /// let parts = [Translation::Exact("a = 1".into()), Translation::Unknown];
    /// assert_eq!(Sql::all_of(parts), Translation::Superset("a = 1".into()));
    /// ```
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

    /// Joins translations into one that matches where any part does. If one part is unknown, so is
    /// the whole.
    ///
    /// ```
    /// # use dbspec_core::{Path, Result, adapter::{Dialect, Predicate, Translation}};
    /// # struct Sql;
    /// # impl Dialect for Sql {
    /// #     type Test = String;
    /// #     fn test(&self, _: &Path, _: &Predicate, _: bool) -> Result<Translation<String>> { Ok(Translation::Unknown) }
    /// #     fn and(tests: Vec<String>) -> String { format!("({})", tests.join(" AND ")) }
    /// #     fn or(tests: Vec<String>) -> String { format!("({})", tests.join(" OR ")) }
    /// # }
    /// let exact = |test: &str| Translation::Exact(test.to_owned());
    /// assert_eq!(Sql::any_of([exact("a"), exact("b")]), exact("(a OR b)"));
    /// assert_eq!(Sql::any_of([exact("a"), Translation::Unknown]), Translation::Unknown);
    /// ```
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
