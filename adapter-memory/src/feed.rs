//! Reads a collection's history, with the documents as they now are. A position is the history's
//! name and a count of its changes.

use std::sync::Arc;

use dbspec_core::{
    Result,
    adapter::{Feed, FeedEntry, FeedPage, history_lost, last_of_each},
};
use futures_util::stream;
use tokio::task::coop::consume_budget;

use crate::{history::History, scan::PAGE_ROWS, tables::Tables};

pub(crate) fn open(tables: Arc<Tables>, collection: &str, since: Option<&str>) -> Result<Feed> {
    let history = tables.history(collection);
    let count = match since {
        None => Some(history.count()),
        Some(position) => position.strip_prefix(&history.name).and_then(|it| it.parse().ok()),
    };
    let count =
        count.filter(|count| history.after(*count, 0).is_some()).ok_or_else(history_lost)?;
    let reader = Reader { tables, collection: collection.into(), history, count, is_behind: true };
    let position = reader.position(count);
    let pages =
        stream::try_unfold(reader, async |mut reader| Ok(Some((reader.next().await?, reader))));
    Ok(Feed::new(position, pages))
}

struct Reader {
    tables: Arc<Tables>,
    collection: String,
    history: Arc<History>,
    count: u64,
    is_behind: bool,
}

impl Reader {
    async fn next(&mut self) -> Result<FeedPage> {
        consume_budget().await;
        if !self.is_behind {
            self.history.grown_past(self.count).await;
        }
        let changes;
        (changes, self.is_behind) =
            self.history.after(self.count, PAGE_ROWS).ok_or_else(history_lost)?;
        self.count += changes.len() as u64;
        let (changes, shared) = (last_of_each(changes), self.tables.get(&self.collection));
        let documents = {
            let table = shared.read();
            let document = |id: &str| table.by_id.get(id).map(|&slot| table.document(slot).clone());
            Vec::from_iter(changes.iter().map(|(id, _)| document(id)))
        };
        let entries = changes.into_iter().zip(documents).map(|((id, count), document)| {
            FeedEntry::new(id, document.map(Into::into), self.position(count))
        });
        Ok(FeedPage::new(entries.collect(), self.position(self.count), self.is_behind))
    }

    fn position(&self, count: u64) -> String {
        format!("{}{count}", self.history.name)
    }
}
