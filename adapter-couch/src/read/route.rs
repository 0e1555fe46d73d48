//! Chooses how a read reaches its documents.

use dbspec_core::{
    Direction, Plan, Result,
    adapter::{Filter, Find, Ids, Progress, Sort, Stored},
};

use super::{listed::Listed, scan::Scan, total::total, view, walk::Walk};
use crate::{
    index::{self, Span},
    server::Db,
};

pub(super) enum Route {
    /// The filter names the ids.
    Listed(Vec<String>),
    /// An index narrows the filter or gives the order.
    Indexed(Span),
    Scan,
}

/// Where the matches come from.
pub(super) enum Source {
    Listed(Listed),
    Scan(Scan),
    Walk(Box<Walk>),
}

/// Whether the matches are sure to be read by id.
pub(super) fn is_by_id(filter: &Filter) -> bool {
    matches!(filter.id_bounds().0, Ids::Listed(ids) if !is_long(&ids))
}

fn is_long(ids: &[&str]) -> bool {
    ids.len() > view::MAX_IDS
}

impl Route {
    pub(super) async fn choose(db: &Db, find: &Find) -> Result<Self> {
        let Find { filter, sort, .. } = find;
        Ok(match filter.id_bounds() {
            // CouchDB looks each id up apart, which takes as long whether it has it or not.
            (Ids::Listed(ids), _) if is_long(&ids) && total(db).await? < ids.len() as u64 => {
                Self::Scan
            }
            (Ids::Listed(ids), _) => Self::Listed(ids.into_iter().map(Into::into).collect()),
            (Ids::Range(..), true) if sort.keys().is_empty() => Self::Scan,
            (Ids::Range(..), _) => match index::choose(db, filter, sort).await? {
                Some(span) if span.ranges.is_empty() => Self::Listed(Vec::new()),
                Some(span) if span.ranges.len() <= view::MAX_RANGES => Self::Indexed(span),
                _ => Self::Scan,
            },
        })
    }

    /// Whether the source gives the order asked for. If not, it gives the order of ids.
    pub(super) fn is_sorted(&self, sort: &Sort) -> bool {
        sort.keys().is_empty() || matches!(self, Self::Indexed(Span { order: Some(_), .. }))
    }

    /// How many rows the source is likely to be asked for.
    fn wanted(&self, find: &Find) -> Option<u64> {
        find.wanted().filter(|_| self.is_sorted(&find.sort))
    }

    /// `Err` with the span of an index whose ids must first be gathered and put in order.
    fn source(self, db: &Db, find: &Find) -> Result<Source, Span> {
        let (filter, direction, wanted) =
            (&find.filter, find.sort.id_direction(), self.wanted(find));
        Ok(match self {
            Self::Listed(mut ids) => {
                if direction == Direction::Desc {
                    ids.reverse();
                }
                Source::Listed(Listed::new(db, ids, filter, wanted))
            }
            Self::Scan => Source::Scan(Scan::new(db, filter, direction, wanted)),
            Self::Indexed(span) => {
                let sort = match span.order {
                    Some(_) => &find.sort,
                    None if span.is_in_id_order() && !find.sort.keys().is_empty() => {
                        &Sort::default()
                    }
                    None => return Err(span),
                };
                let [range] = &span.ranges[..] else { return Err(span) };
                Source::Walk(Box::new(Walk::new(db, &span, range, filter, sort, wanted)))
            }
        })
    }

    pub(super) async fn open(mut self, db: &Db, find: &Find) -> Result<Source> {
        loop {
            match self.source(db, find) {
                Ok(source) => return Ok(source),
                Err(span) => self = view::ids(db, &span).await?.map_or(Self::Scan, Self::Listed),
            }
        }
    }

    pub(super) fn explain(self, db: &Db, find: &Find) -> Plan {
        let (index, exact) = match &self {
            Self::Indexed(span) => (Some(span.index.clone()), span.exact),
            Self::Listed(ids) if ids.is_empty() => (None, true),
            _ => (None, find.filter.id_bounds().1),
        };
        let progress = Progress::unpaged(exact, self.is_sorted(&find.sort));
        let mut notes = Vec::new();
        let native = match self.source(db, find) {
            Ok(Source::Listed(listed)) => listed.describe(),
            Ok(Source::Scan(scan)) => scan.describe(),
            Ok(Source::Walk(walk)) => walk.describe(),
            Err(span) => {
                notes.push(format!(
                    "the documents are then read by id; with over {} ids, a scan runs instead",
                    view::MAX_IDS
                ));
                view::describe_ids(db, &span)
            }
        };
        let mut plan = Plan::new(native, find, progress);
        (plan.index, plan.notes) = (index, notes);
        plan
    }
}

impl Source {
    /// The next matches, which may be none before the end.
    pub(super) async fn next(&mut self) -> Result<Option<Vec<Stored>>> {
        match self {
            Self::Listed(listed) => listed.next().await,
            Self::Scan(scan) => scan.next().await,
            Self::Walk(walk) => walk.next().await,
        }
    }
}
