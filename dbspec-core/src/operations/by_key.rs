//! Decides many requests after one read, where each is about the document with another key.

use std::{borrow::Cow, collections::HashSet};

use futures_util::TryStreamExt;
use indexmap::IndexMap;

use super::{
    Target,
    request::{Decision, Request},
};
use crate::{
    Document, Path, Result, Value,
    adapter::{Filter, Predicate, Stored, Write},
    id::ID,
};

/// A key that more documents have, on average, saves nothing.
const MAX_HOLDERS: usize = 4;

/// The requests of a run, by the values that they ask for at the same paths.
struct Run<'a> {
    paths: Vec<Path>,
    /// Whether a request also looks for its values inside arrays.
    is_spread: bool,
    requests: IndexMap<Vec<Value>, &'a Request>,
}

impl Target<'_> {
    pub(crate) async fn decide_by_key<'a>(
        self,
        requests: impl Iterator<Item = &'a Request>,
    ) -> Result<Option<Vec<Decision>>> {
        let run = Run::of(requests);
        if run.requests.len() < 2 {
            return Ok(Some(Vec::new()));
        }
        let Some(matches) = self.first_matches(&run).await? else { return Ok(None) };
        let (mut decisions, mut ids) = (Vec::new(), HashSet::new());
        for (position, (request, current)) in run.requests.values().zip(matches).enumerate() {
            let decision = self.decide(request, current);
            let write = decision.as_ref().ok().and_then(|(write, _)| write.as_ref());
            if write.is_some_and(|write| !ids.insert(write.id().to_owned())) {
                break;
            }
            let concerns_a_later_one = matches!(write, Some(Write::Insert(new) | Write::Replace(new, _)) if run.position_of(new) > Some(position) || run.is_blind_to(new));
            decisions.push(decision);
            if concerns_a_later_one {
                break;
            }
        }
        Ok(Some(decisions))
    }

    /// For each request. `None` if too many documents have these keys.
    async fn first_matches(self, run: &Run<'_>) -> Result<Option<Vec<Option<Stored>>>> {
        let mut matches = vec![None; run.requests.len()];
        let (mut pages, mut holders) = (self.adapter.scan(self.name, &run.filter()).await?, 0);
        while let Some(page) = pages.try_next().await? {
            for stored in page {
                if run.is_blind_to(&stored.document) {
                    return Ok(None);
                }
                let Some(position) = run.position_of(&stored.document) else { continue };
                holders += 1;
                if matches[position].is_none()
                    && run.requests[position].filter().matches(&stored.document)?
                {
                    matches[position] = Some(stored);
                }
            }
            if holders > MAX_HOLDERS * matches.len() {
                return Ok(None);
            }
        }
        Ok(Some(matches))
    }
}

impl<'a> Run<'a> {
    /// Takes requests for as long as they fit.
    fn of(requests: impl Iterator<Item = &'a Request>) -> Self {
        let mut run = Self { paths: Vec::new(), is_spread: false, requests: IndexMap::new() };
        // A pattern could fail in the read, and so before its turn.
        for request in requests.take_while(|it| it.is_of_lowest() && !it.filter().can_fail()) {
            let (paths, key): (Vec<_>, Vec<_>) = equalities(request.filter()).unzip();
            if run.requests.is_empty() {
                run.paths.clone_from(&paths);
            }
            if paths.is_empty() || paths != run.paths || run.requests.contains_key(&key) {
                break;
            }
            run.is_spread |=
                request.filter().conjuncts().iter().any(|it| matches!(it, Filter::Spread(..)));
            run.requests.insert(key, request);
        }
        run
    }

    fn filter(&self) -> Filter {
        self.paths.iter().enumerate().fold(Filter::EVERYTHING, |filter, (place, path)| {
            let values = self.requests.keys().map(|key| key[place].clone()).collect();
            let test = if self.is_spread && path.field() != Some(ID) {
                Filter::Spread
            } else {
                Filter::test
            };
            filter.narrowed(test(path.clone(), Predicate::In(values)))
        })
    }

    /// Whether the document may match requests that its plain values do not name.
    fn is_blind_to(&self, document: &Document) -> bool {
        self.is_spread && !self.paths.iter().all(|path| path.is_simple_in(document))
    }

    fn position_of(&self, document: &Document) -> Option<usize> {
        let key = self
            .paths
            .iter()
            .map(|path| path.get(document).cloned())
            .collect::<Option<Vec<_>>>()?;
        self.requests.get_index_of(&key)
    }
}

fn equalities(filter: &Filter) -> impl Iterator<Item = (Path, Value)> {
    filter.conjuncts().iter().filter_map(|conjunct| {
        let (path, test) = match conjunct {
            Filter::Spread(path, test) => (Cow::Borrowed(path), test),
            other => other.as_test()?,
        };
        match test {
            Predicate::Eq(value) if !value.is_container() => {
                Some((path.into_owned(), value.clone()))
            }
            _ => None,
        }
    })
}
