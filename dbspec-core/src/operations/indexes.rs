//! Indexes with their expiry, which an adapter keeps apart from them.

use super::Target;
use crate::{Index, Result};

impl Target<'_> {
    pub(crate) async fn create_index(self, index: &Index) -> Result<()> {
        self.adapter.create_index(self.name, &index.without_expiry()).await?;
        if index.expiry().is_none() {
            return Ok(());
        }
        let noted = self.adapter.set_expiry(self.name, &index.without_uniqueness()).await;
        noted.map_err(|error| error.context("the index is there, but may not expire"))
    }

    pub(crate) async fn list_indexes(self) -> Result<Vec<Index>> {
        let mut indexes = self.adapter.list_indexes(self.name).await?;
        for noted in self.expiring().await? {
            match (indexes.iter_mut().find(|it| it.plain() == noted.plain()), noted.expiry()) {
                (Some(index), Some(age)) => *index = index.clone().expire_after(age),
                // Another tool has dropped the index. What still deletes must still show.
                _ => indexes.push(noted),
            }
        }
        indexes.sort_unstable();
        Ok(indexes)
    }

    pub(crate) async fn drop_index(self, plain: &Index) -> Result<()> {
        if self.adapter.capabilities().expiry && plain.paths().len() == 1 {
            self.adapter.set_expiry(self.name, plain).await?;
        }
        self.adapter.drop_index(self.name, plain).await
    }

    /// Each once. Of two ages that were set at the same moment, the longer holds.
    pub(crate) async fn expiring(self) -> Result<Vec<Index>> {
        let mut noted = self.adapter.list_expiring(self.name).await?;
        noted.sort_unstable_by(|a, b| b.cmp(a));
        noted.dedup_by_key(|index| index.plain());
        Ok(noted)
    }

    /// Deletes the documents that these indexes find too old, and counts them.
    pub(crate) async fn expire(self, indexes: &[Index]) -> Result<u64> {
        let mut n = 0;
        for index in indexes {
            n += self.delete(&index.expired()).await.map_err(|error| error.after_writing(n))?;
        }
        Ok(n)
    }
}
