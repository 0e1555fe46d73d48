//! Reads the matches along a route, a page at a time. Between pages it holds no connection and no
//! snapshot, so a reader that is slow or forgotten holds up neither the pool nor vacuum.

use std::collections::VecDeque;

use dbspec_core::{
    Result,
    adapter::{Find, Ids, Keyed, Leg, Sort, Sorter},
};

use super::{
    page::{self, Fetched, PAGE_ROWS, Page},
    select::Select,
    selection::Selection,
};
use crate::{
    catalog::Target,
    sql::{Parameters, Statement},
};

/// A query's list of columns has a limit, and no sort needs so many.
const MAX_SORT_KEYS: usize = 64;

/// Where the server takes more than the matches, it is asked for so many rows at first, and then for
/// ever more.
const FIRST_WINDOW: u64 = 32;
const GROWTH: u64 = 8;

pub(super) struct Reader {
    pub(super) target: Target,
    pub(super) legs: Vec<Leg>,
    /// With the skip and the limit that are left.
    find: Find,
    /// The most entries that a walk looks at.
    pub(super) budget: Option<u64>,
    /// The most that any other read does, which then gives up.
    pub(super) cap: Option<u64>,
    pub(super) is_past_cap: bool,
    pub(super) with_revisions: bool,
    /// Whether an index may give the order. It does not if a key was cut, or a value has no order.
    may_walk: bool,
    window: u64,
    page_rows: usize,
    rest: Rest,
}

enum Rest {
    Query,
    /// Sorting again for each page would take too long, so the first kept the ids.
    Ids(VecDeque<String>),
    Nothing,
}

/// The next statement, and what is left to do to its rows.
pub(super) struct Request {
    pub(super) statement: Statement,
    pub(super) is_exact: bool,
    limit: Option<u64>,
    unskipped: u64,
    /// It reads in the order of ids, so that another can go on where it stops.
    is_resumable: bool,
    is_walk: bool,
}

impl Reader {
    pub(super) fn new(target: Target, legs: Vec<Leg>, find: Find) -> Self {
        let window = find.wanted().map_or(u64::MAX, |it| it.saturating_mul(2).max(FIRST_WINDOW));
        Self {
            target,
            legs,
            find,
            budget: None,
            cap: None,
            is_past_cap: false,
            with_revisions: false,
            may_walk: true,
            window,
            page_rows: PAGE_ROWS,
            rest: Rest::Query,
        }
    }

    pub(super) fn is_done(&self) -> bool {
        matches!(self.rest, Rest::Nothing) || self.find.limit == Some(0)
    }

    pub(super) async fn all(mut self) -> Result<Vec<Fetched>> {
        let mut rows = self.next().await?;
        while !self.is_done() {
            rows.extend(self.next().await?);
        }
        Ok(rows)
    }

    /// After an error it is where it was.
    pub(super) async fn next(&mut self) -> Result<Vec<Fetched>> {
        let mut rows = match &mut self.rest {
            Rest::Nothing => Vec::new(),
            Rest::Query if self.find.sort.paths().len() > MAX_SORT_KEYS => self.sort_here().await?,
            Rest::Query => self.query().await?,
            Rest::Ids(ids) => {
                let n = ids.len().min(self.page_rows);
                let wanted = Vec::from_iter(ids.range(..n).map(String::as_str));
                let (page, next_size) =
                    page::by_ids(&self.target, &wanted, &self.find.filter, self.with_revisions)
                        .await?;
                let read = page.first_left().and_then(|left| ids.iter().position(|id| id == left));
                ids.drain(..read.unwrap_or(n));
                self.page_rows = next_size;
                if ids.is_empty() {
                    self.rest = Rest::Nothing;
                }
                page.rows
            }
        };
        let Find { skip, limit, .. } = &mut self.find;
        let skipped = rows.len().min(usize::try_from(*skip).unwrap_or(usize::MAX));
        *skip -= rows.drain(..skipped).count() as u64;
        if let Some(limit) = limit {
            rows.truncate(usize::try_from(*limit).unwrap_or(usize::MAX));
            *limit -= rows.len() as u64;
        }
        Ok(rows)
    }

    pub(super) fn request(&self) -> Result<Request> {
        let (Find { filter, sort, skip, limit, .. }, parameters) =
            (&self.find, Parameters::default());
        let selection = Selection::to_read(
            &self.target,
            &self.legs,
            filter,
            self.may_walk && self.cap.is_none(),
            &parameters,
        )?;
        let (is_exact, is_walk) = (selection.is_exact, selection.walks(sort));
        let is_resumable =
            is_walk && sort.paths().is_empty() && !matches!(filter.id_bounds().0, Ids::Listed(_));
        let limit =
            if is_exact { *limit } else { Some(self.window).filter(|it| *it <= PAGE_ROWS as u64) };
        let limit = if is_resumable {
            Some(limit.unwrap_or(u64::MAX).min(self.page_rows as u64))
        } else {
            limit
        };
        let skipped = if is_exact { *skip } else { 0 };
        let (budget, with_revisions) =
            (if is_walk { self.budget } else { self.cap }, self.with_revisions);
        let select = Select { sort, skip: skipped, limit, budget, with_revisions };
        let (text, unskipped) = select.of(&selection, &parameters);
        let unskipped = skip - skipped + unskipped;
        Ok(Request {
            statement: parameters.of(text),
            is_exact,
            limit,
            unskipped,
            is_resumable,
            is_walk,
        })
    }

    async fn query(&mut self) -> Result<Vec<Fetched>> {
        loop {
            let request = self.request()?;
            let mut page = Page::of(&self.target.session, &request.statement).await?;
            if page.is_in_doubt && self.cap.is_some() {
                self.is_past_cap = true;
                return Ok(Vec::new());
            } else if page.is_in_doubt && request.is_walk {
                self.may_walk = false;
                continue;
            } else if page.is_in_doubt {
                return self.sort_here().await;
            }
            let is_full = request.limit == Some((page.rows.len() + page.later.len()) as u64);
            let last = page.rows.last().and_then(|it| it.row.id()).map(String::from);
            self.page_rows = page.next_size();
            if !request.is_exact {
                page.keep_matches(&self.find.filter)?;
                self.window = self.window.saturating_mul(GROWTH);
                let is_short = self.find.wanted().is_none_or(|it| (page.rows.len() as u64) < it);
                if is_full && is_short && !request.is_resumable {
                    continue;
                }
            }
            self.find.skip = request.unskipped;
            match last.filter(|_| request.is_resumable && (is_full || !page.later.is_empty())) {
                Some(last) => self.resume_after(&last),
                None if page.later.is_empty() => self.rest = Rest::Nothing,
                None => self.rest = Rest::Ids(page.later),
            }
            return Ok(page.rows);
        }
    }

    fn resume_after(&mut self, id: &str) {
        let direction = self.find.sort.id_direction();
        self.find.filter = self.find.filter.after_id(id, direction);
        self.legs.iter_mut().for_each(|leg| leg.filter = leg.filter.after_id(id, direction));
    }

    /// For an order that SQL has no keys for.
    async fn sort_here(&mut self) -> Result<Vec<Fetched>> {
        let sort: &Sort = &self.find.sort;
        let mut unsorted = Self::new(
            self.target.clone(),
            self.legs.clone(),
            Find::matching(self.find.filter.clone()),
        );
        unsorted.may_walk = self.legs.iter().all(|leg| leg.lookup.is_none());
        let mut sorter = Sorter::of_rows(sort.clone(), self.find.wanted());
        while !unsorted.is_done() {
            for fetched in Box::pin(unsorted.next()).await? {
                sorter.extend([Keyed::new(fetched.row.sorted_by(sort)?, fetched)]);
            }
        }
        self.rest = Rest::Nothing;
        Ok(sorter.take().into_iter().map(Keyed::into_row).collect())
    }
}
