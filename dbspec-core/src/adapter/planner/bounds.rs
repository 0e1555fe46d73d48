//! How far a filter bounds the entries of one index.

use std::{borrow::Cow, ops::Bound};

use super::conditions::{
    Range, conditions_in, narrow, operands, spread_tests, tests_of, unordered_keys,
};
use crate::{
    Index, Path, Value,
    id::ID,
    index::{is_shared_key, spread_key},
    query::{Comparison, Filter, Predicate},
};

/// Lists on several fields multiply; past this, the later fields are left to the filter.
const MAX_PREFIXES: usize = 1024;

/// Which of a filter's tests bound an index.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Tests {
    Plain,
    /// Also the spread ones, as if the documents were simple.
    Both,
    /// For a spread index.
    Spread,
}

/// The parts of a [`Lookup`](super::Lookup) that do not depend on the sort.
pub(super) struct Bounds {
    pub(super) paths: Vec<Path>,
    pub(super) prefixes: Vec<Vec<Value>>,
    pub(super) range: Range,
    pub(super) exact: bool,
    pub(super) is_tight: bool,
    pub(super) bounds_ids: bool,
    pub(super) tests: Tests,
    /// A bit for each position that a spread test bounds.
    pub(super) spread: u32,
}

#[derive(Clone, Copy)]
struct Test<'a> {
    predicate: &'a Predicate,
    is_spread: bool,
    /// It is a whole condition, and not only implied by one.
    is_whole: bool,
}

impl Bounds {
    pub(super) fn of(index: &Index, filter: &Filter, kinds: Tests) -> Self {
        let (paths, mut prefixes) = (index.key_paths(), vec![Vec::new()]);
        let (mut range, mut spread) = ((Bound::Unbounded, Bound::Unbounded), 0);
        // The conditions that bound the entries, and those of them that each entry is sure to satisfy.
        let (mut used, mut settled) = (0, 0);
        for (position, path) in paths.iter().enumerate() {
            let tests = kinds.at(filter, path);
            let fits = |len| prefixes.len() == 1 || prefixes.len() * len <= MAX_PREFIXES;
            let Some((mut keys, test)) =
                kinds.keys(&tests, filter, path).filter(|it| fits(it.0.len()))
            else {
                for (test, comparison, edge) in kinds.comparisons(&tests) {
                    narrow(&mut range, comparison, edge);
                    let may_take_oids = kinds == Tests::Spread && edge.as_str().is_some();
                    used += 1;
                    settled += usize::from(test.is_whole && !may_take_oids);
                    spread |= u32::from(test.is_spread) << position;
                }
                break;
            };
            // In the index, null ties with missing, and arrays and objects with each other.
            let is_shared = |key: &Value| {
                key.is_null()
                    || key.is_container()
                    || (kinds == Tests::Spread && is_shared_key(key))
            };
            used += 1;
            settled += usize::from(
                test.is_some_and(|it| it.is_whole) && !keys.iter().any(|it| is_shared(it)),
            );
            spread |= u32::from(test.is_some_and(|it| it.is_spread)) << position;
            keys.sort_by(|a, b| a.sort_cmp(b));
            keys.dedup_by(|a, b| a.sort_cmp(b).is_eq());
            prefixes = longer(&prefixes, keys.iter().map(|key| &**key));
        }
        let is_pinned = prefixes.first().is_some_and(|prefix| prefix.len() == paths.len());
        let on_ids = filter.conjuncts().iter().filter(
            |it| matches!(it, Filter::Field(name, Predicate::Compare(..)) if is_pinned && name == ID),
        );
        let (on_ids, conditions) = (on_ids.count(), conditions_in(filter));
        Self {
            exact: settled == conditions,
            is_tight: used + on_ids >= conditions,
            bounds_ids: on_ids > 0,
            tests: kinds,
            paths,
            prefixes,
            range,
            spread,
        }
    }
}

/// Each prefix with each key after it.
pub(super) fn longer<'a>(
    prefixes: &[Vec<Value>],
    keys: impl Iterator<Item = &'a Value> + Clone,
) -> Vec<Vec<Value>> {
    let with = |prefix: &Vec<Value>, key| [prefix, std::slice::from_ref(key)].concat();
    prefixes.iter().flat_map(|prefix| keys.clone().map(move |key| with(prefix, key))).collect()
}

impl Tests {
    fn at<'a>(self, filter: &'a Filter, path: &Path) -> Vec<Test<'a>> {
        let plain = (self != Self::Spread).then(|| tests_of(filter, path.steps()));
        let spread = (self != Self::Plain).then(|| spread_tests(filter, path));
        let plain = plain.into_iter().flatten().map(|it| (it, false, true));
        let spread = spread.into_iter().flatten().map(|(it, is_whole)| (it, true, is_whole));
        let test = |(predicate, is_spread, is_whole)| Test { predicate, is_spread, is_whole };
        plain.chain(spread).map(test).collect()
    }

    /// The fewest keys that the matches can have at a path, and the test that lists them.
    fn keys<'a>(
        self,
        tests: &[Test<'a>],
        filter: &Filter,
        path: &Path,
    ) -> Option<(Vec<Cow<'a, Value>>, Option<Test<'a>>)> {
        let key = |value| match self {
            Self::Spread => spread_key(value).map(Cow::Owned),
            _ => Some(Cow::Borrowed(value)),
        };
        let lists = tests.iter().filter_map(|test| {
            let keys = operands(test.predicate)?.into_iter().map(key).collect::<Option<Vec<_>>>();
            Some((keys?, Some(*test)))
        });
        lists.min_by_key(|(keys, _)| keys.len()).or_else(|| {
            let mut keys = (!path.has_each()).then(|| unordered_keys(filter, path.steps()))??;
            keys.extend((self == Self::Spread).then_some(Value::Null));
            Some((keys.into_iter().map(Cow::Owned).collect(), None))
        })
    }

    fn comparisons<'a>(
        self,
        tests: &[Test<'a>],
    ) -> impl Iterator<Item = (Test<'a>, Comparison, &'a Value)> {
        let comparisons = tests.iter().filter_map(|test| match test.predicate {
            Predicate::Compare(comparison, edge) => Some((*test, *comparison, edge)),
            _ => None,
        });
        // Another element may pass each.
        comparisons.take(if self == Self::Spread { 1 } else { usize::MAX })
    }
}
