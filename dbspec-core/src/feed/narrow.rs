//! Narrows a feed by a query. No backend keeps what a document was before a change, so this keeps
//! the ids of the matches.

use std::collections::HashSet;

use futures_util::TryStreamExt;

use crate::{
    Collection, Result,
    adapter::{FeedEntry, Filter, Find, Projection},
    id::ID,
};

pub(super) struct Narrowing {
    filter: Filter,
    matches: HashSet<Box<str>>,
    /// A feed that resumes cannot know what matched at its token. Until it has caught up, any
    /// document may have.
    pub(super) is_unsure: bool,
}

/// What a change is to a reader who wants only the matches.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Bearing {
    /// It is given as it is.
    Given,
    StoppedMatching,
    Unrelated,
}

impl Narrowing {
    pub(super) async fn read(
        collection: &Collection,
        filter: Filter,
        is_unsure: bool,
    ) -> Result<Self> {
        let projection = Projection::new(vec![(ID.into(), true)]);
        let find = Find { projection, is_current: true, ..Find::matching(filter.clone()) };
        let (mut pages, mut matches) = (collection.target().stream(find).await?, HashSet::new());
        while let Some(page) = pages.try_next().await? {
            matches.extend(page.iter().filter_map(|row| row.id()).map(Box::from));
        }
        Ok(Self { filter, matches, is_unsure })
    }

    pub(super) fn take_in(&mut self, FeedEntry { id, row, .. }: &FeedEntry) -> Result<Bearing> {
        if let Some(row) = row
            && self.filter.matches(&row.to_document()?)?
        {
            self.matches.insert(id.as_str().into());
            return Ok(Bearing::Given);
        }
        Ok(match self.matches.remove(id.as_str()) || self.is_unsure {
            true if row.is_some() => Bearing::StoppedMatching,
            true => Bearing::Given,
            false => Bearing::Unrelated,
        })
    }
}
