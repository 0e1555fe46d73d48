//! Indexes with their expiry, which an adapter keeps apart from them.

use super::Target;
use crate::{Index, Result};

impl Target<'_> {
    pub(crate) async fn create_index(self, index: &Index) -> Result<()> {
        self.adapter.create_index(self.name, &index.without_expiry()).await?;
        if index.expiry().is_none() {
            return Ok(());
        }
        let noted = async {
            self.end_expiry(|other| other.paths() == index.paths() && *other != index.plain())
                .await?;
            self.adapter.set_expiry(self.name, &index.without_uniqueness()).await
        };
        noted.await.map_err(|error| error.context("the index is there, but may not expire"))
    }

    /// A path has one age, whether its plain index or a spread one was given it.
    async fn end_expiry(self, is_meant: impl Fn(&Index) -> bool) -> Result<()> {
        for index in self.expiring().await? {
            if is_meant(&index.plain()) {
                self.adapter.set_expiry(self.name, &index.plain()).await?;
            }
        }
        Ok(())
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
        if let paths @ [_] = &plain.paths()[..] {
            self.end_expiry(|other| {
                other == plain || (plain.spreading().is_none() && other.completes(paths))
            })
            .await?;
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
