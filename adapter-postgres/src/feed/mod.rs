//! The changes to a collection, from the history that its triggers fill.
//!
//! It is polled. `NOTIFY` would make every commit take one lock, and `LISTEN` does not pass a pooler.

mod history;
mod position;

use std::collections::HashMap;

use dbspec_core::{
    ErrorKind, Result,
    adapter::{Bells, Feed, FeedEntry, FeedPage, Filter, Listener, history_lost, last_of_each},
};
use futures_util::stream;

use self::{history::History, position::Position};
use crate::{
    catalog::Catalog,
    read::{PAGE_ROWS, by_ids},
    schema::{Change, alter},
    server::is_undefined,
};

pub(crate) async fn open(
    catalog: &Catalog,
    bells: &Bells,
    collection: &str,
    since: Option<&str>,
) -> Result<Feed> {
    let lookout = catalog.clone();
    let listener = bells.listen_and_look(collection, move |collections| {
        history::sightings(lookout.clone(), collections)
    });
    let position = match since {
        Some(text) => Position::parse(text).ok_or_else(history_lost)?,
        None => start(catalog, collection).await?,
    };
    let (catalog, collection) = (catalog.clone(), collection.to_owned());
    let reader =
        Reader { catalog, collection, listener, position, page_rows: PAGE_ROWS, is_behind: true };
    if since.is_some() {
        reader.catalog.forget(&reader.collection);
        reader.log(0).await?;
    }
    let position = reader.position.to_string();
    Ok(Feed::new(
        position,
        stream::try_unfold(reader, async |mut reader| Ok(Some((reader.next().await?, reader)))),
    ))
}

async fn start(catalog: &Catalog, collection: &str) -> Result<Position> {
    loop {
        alter(catalog, collection, Change::KeepHistory).await.map_err(|error| {
            match error.kind() {
                ErrorKind::Denied => error.context(
                    "the first watcher of a collection adds its history, and so must own its table",
                ),
                _ => error,
            }
        })?;
        let table = catalog.load(collection).await?;
        // Unless it was dropped again at once.
        if let Some(history) = History::of(&catalog.session, &table) {
            return history.now().await;
        }
    }
}

struct Reader {
    catalog: Catalog,
    collection: String,
    listener: Listener,
    position: Position,
    page_rows: usize,
    is_behind: bool,
}

impl Reader {
    async fn log(&self, limit: usize) -> Result<history::Log> {
        let table = self.catalog.recent(&self.collection).await?;
        let history = History::of(&self.catalog.session, &table).ok_or_else(history_lost)?;
        let log = history.after(&self.position, limit).await;
        log.map_err(|error| if is_undefined(&error) { history_lost() } else { error })
    }

    async fn next(&mut self) -> Result<FeedPage> {
        if !self.is_behind {
            self.listener.rung().await;
        }
        let log = self.log(self.page_rows).await?;
        let mut is_whole = log.changes.len() < self.page_rows;
        let mut changes = last_of_each(log.changes);
        let mut rows = HashMap::new();
        if !changes.is_empty() {
            let ids = Vec::from_iter(changes.iter().map(|(id, _)| id.as_str()));
            let read = async |target| by_ids(&target, &ids, &Filter::EVERYTHING, false).await;
            let page;
            (page, self.page_rows) =
                self.catalog.on_table(&self.collection, read).await?.ok_or_else(history_lost)?;
            if let Some(left) = changes.iter().position(|(id, _)| page.first_left() == Some(id)) {
                changes.truncate(left);
                is_whole = false;
            }
            rows.extend(
                page.rows
                    .into_iter()
                    .map(|it| (it.row.id().unwrap_or_default().to_owned(), it.row)),
            );
        }
        // The rest of an earlier snapshot says nothing of what came since.
        self.is_behind = !is_whole || self.position.partly.is_some();
        let mut entries = Vec::with_capacity(changes.len());
        for (id, place) in changes {
            self.position.partly = Some((log.snapshot.clone(), place));
            let row = rows.remove(&id);
            entries.push(FeedEntry::new(id, row, self.position.to_string()));
        }
        if is_whole {
            (self.position.given, self.position.partly) = (log.snapshot, None);
        }
        Ok(FeedPage::new(entries, self.position.to_string(), self.is_behind))
    }
}
