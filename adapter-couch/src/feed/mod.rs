//! A database's `_changes`, a page for each request.

mod mark;
mod page;
mod place;

use std::time::Duration;

use dbspec_core::{
    Result,
    adapter::{Feed, FeedEntry, FeedPage, history_lost},
};
use futures_util::stream;
use tokio::time::sleep;

use self::{page::Page, place::Place};
use crate::{
    read::Pager,
    server::{Answer, Db},
};

pub(crate) use mark::MARK_PREFIX;

/// Also how long the server goes on with a request that was dropped.
const LONGEST_WAIT: Duration = Duration::from_secs(5);
/// Nothing tells a member of a new database.
const LOOK_EVERY: Duration = Duration::from_millis(200);

pub(crate) async fn open(db: Db, since: Option<&str>) -> Result<Feed> {
    let place = match since {
        None => Place::present(&db).await?,
        Some(position) => {
            let place = Place::parse(&db, position)?;
            place.check(&db).await.map(|()| place)?
        }
    };
    let position = place.position(&db);
    let reader = Reader { db, place, pager: Pager::new(None, true), is_behind: true };
    let pages =
        stream::try_unfold(reader, async |mut reader| Ok(Some((reader.next().await?, reader))));
    Ok(Feed::new(position, pages))
}

struct Reader {
    db: Db,
    place: Place,
    pager: Pager,
    is_behind: bool,
}

impl Reader {
    async fn next(&mut self) -> Result<FeedPage> {
        let entries = match self.place.clone() {
            Place::Before { .. } => self.look_for_database().await.map(|()| Vec::new())?,
            Place::In { mark, seq } => self.entries_after(&mark, &seq).await?,
        };
        Ok(FeedPage::new(entries, self.place.position(&self.db), self.is_behind))
    }

    async fn look_for_database(&mut self) -> Result<()> {
        if !self.is_behind {
            sleep(LOOK_EVERY).await;
        }
        let mark = mark::find_or_make(&self.db).await?;
        self.place.check(&self.db).await?;
        self.is_behind = mark.is_some();
        if let Some(mark) = mark {
            self.place = Place::In { mark, seq: "0".into() };
        }
        Ok(())
    }

    async fn entries_after(&mut self, mark: &str, seq: &str) -> Result<Vec<FeedEntry>> {
        let wait = (!self.is_behind).then_some(LONGEST_WAIT);
        let body = loop {
            let options = format!("include_docs=true&limit={}", self.pager.rows);
            match self.db.changes(&options, seq, wait, self.pager.max_bytes()).await? {
                Answer::Body(body) => break body,
                Answer::Missing => return Err(history_lost()),
                Answer::TooLong => self.pager.shrink(),
            }
        };
        // Only now, so that the page is not of a database that was made in its place.
        self.place.check(&self.db).await?;
        let page = Page::parse(&body)?;
        self.is_behind = page.len() >= self.pager.rows;
        if self.is_behind {
            self.pager.advance(body.len());
        }
        let at = |seq: &str| Place::In { mark: mark.into(), seq: seq.into() };
        let entries = page.entries(&self.db, |seq| at(seq).position(&self.db)).await?;
        self.place = at(&page.last_seq);
        Ok(entries)
    }
}
