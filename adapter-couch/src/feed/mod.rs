//! A database's `_changes`, a page for each request. A position is a [mark] and a sequence, or the
//! database's path while that is not there.

mod mark;
mod page;

use std::time::Duration;

use dbspec_core::{
    Result,
    adapter::{Feed, FeedEntry, FeedPage, history_lost},
};
use futures_util::stream;
use tokio::time::sleep;

use self::page::Page;
use crate::{
    read::Pager,
    server::{Answer, Db},
};

pub(crate) use mark::MARK_PREFIX;

/// Also how long the server goes on with a request that was dropped.
const LONGEST_WAIT: Duration = Duration::from_secs(5);
/// Nothing tells a member of a new database.
const LOOK_EVERY: Duration = Duration::from_millis(200);

#[derive(Clone)]
struct Place {
    mark: String,
    seq: String,
}

impl Place {
    fn position(&self, seq: &str) -> String {
        format!("{} {seq}", self.mark)
    }
}

pub(crate) async fn open(db: Db, since: Option<&str>) -> Result<Feed> {
    let place = match since {
        None => present(&db).await?,
        Some(position) if *position == *db.path => None,
        Some(position) => {
            let (mark, seq) = position.split_once(' ').ok_or_else(history_lost)?;
            mark::check(&db, mark).await?;
            Some(Place { mark: mark.into(), seq: seq.into() })
        }
    };
    let reader = Reader { db, place, pager: Pager::new(None, true), is_behind: true };
    let position = reader.position();
    let pages =
        stream::try_unfold(reader, async |mut reader| Ok(Some((reader.next().await?, reader))));
    Ok(Feed::new(position, pages))
}

/// `None` if the database is not there.
async fn present(db: &Db) -> Result<Option<Place>> {
    let Some(mark) = mark::find_or_make(db).await? else { return Ok(None) };
    Ok(match db.changes("limit=0", "now", None, usize::MAX).await? {
        Answer::Body(body) => Some(Place { mark, seq: Page::parse(&body)?.last_seq }),
        Answer::Missing | Answer::TooLong => None,
    })
}

struct Reader {
    db: Db,
    place: Option<Place>,
    pager: Pager,
    is_behind: bool,
}

impl Reader {
    async fn next(&mut self) -> Result<FeedPage> {
        if self.place.is_none() {
            if !self.is_behind {
                sleep(LOOK_EVERY).await;
            }
            self.place =
                mark::find_or_make(&self.db).await?.map(|mark| Place { mark, seq: "0".into() });
            self.is_behind = self.place.is_some();
        }
        let entries = match self.place.clone() {
            Some(place) => self.entries_after(place).await?,
            None => Vec::new(),
        };
        Ok(FeedPage::new(entries, self.position(), self.is_behind))
    }

    async fn entries_after(&mut self, place: Place) -> Result<Vec<FeedEntry>> {
        let wait = (!self.is_behind).then_some(LONGEST_WAIT);
        let body = loop {
            let options = format!("include_docs=true&limit={}", self.pager.rows);
            match self.db.changes(&options, &place.seq, wait, self.pager.max_bytes()).await? {
                Answer::Body(body) => break body,
                Answer::Missing => return Err(history_lost()),
                Answer::TooLong => self.pager.shrink(),
            }
        };
        // Only now, so that the page is not of a database that was made in its place.
        mark::check(&self.db, &place.mark).await?;
        let page = Page::parse(&body)?;
        self.is_behind = page.len() >= self.pager.rows;
        if self.is_behind {
            self.pager.advance(body.len());
        }
        let entries = page.entries(&self.db, |seq| place.position(seq)).await?;
        self.place = Some(Place { seq: page.last_seq, ..place });
        Ok(entries)
    }

    fn position(&self) -> String {
        self.place.as_ref().map_or_else(|| self.db.path.to_string(), |it| it.position(&it.seq))
    }
}
