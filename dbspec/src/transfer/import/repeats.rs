//! Counts repeated and taken ids in bounded memory: past half a million, their hashes go to temporary files.

use std::{
    fs::File,
    hash::{DefaultHasher, Hasher},
    io::{self, Read, Seek, Write},
    mem,
};

use tokio::task::spawn_blocking;

use crate::{
    Result,
    transfer::{io_failure, joined},
};

const IN_MEMORY: usize = 500_000;

/// Equal hashes go to the same file, so the files can be counted one at a time.
const FILE_BITS: u32 = 6;

/// The hash of an id, whose lowest bit says whether a document had that id when this one was written.
/// Among 100 million ids, two share one by chance in one import of 2,000. Only the count is then off.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Fingerprint(u64);

impl Fingerprint {
    pub(super) fn of(id: &str) -> Self {
        let mut hasher = DefaultHasher::new();
        hasher.write(id.as_bytes());
        Self(hasher.finish() & !1)
    }

    pub(super) fn taken(self, was_taken: bool) -> Self {
        Self(self.0 | u64::from(was_taken))
    }

    fn file(self) -> usize {
        (self.0 >> (u64::BITS - FILE_BITS)) as usize
    }
}

#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct Counts {
    /// The ids that were the same as an earlier one.
    pub(super) repeated: u64,
    /// The distinct ids that were taken before the import.
    pub(super) taken: u64,
}

#[derive(Default)]
pub(super) struct Repeats {
    recent: Vec<Fingerprint>,
    files: Vec<File>,
}

impl Repeats {
    pub(super) fn extend(&mut self, id: Option<Fingerprint>) {
        self.recent.extend(id);
    }

    pub(super) async fn spill_if_full(&mut self) -> Result<()> {
        if self.recent.len() >= IN_MEMORY {
            let mut this = mem::take(self);
            *self = off_thread(move || this.spill().map(|()| this)).await?;
        }
        Ok(())
    }

    pub(super) async fn count(self) -> Result<Counts> {
        match self.files.is_empty() && self.recent.len() < 2 {
            true => Ok(Counts::default().with(self.recent)),
            false => off_thread(move || self.count_blocking()).await,
        }
    }

    fn spill(&mut self) -> io::Result<()> {
        while self.files.len() < 1 << FILE_BITS {
            self.files.push(tempfile::tempfile()?);
        }
        self.recent.sort_unstable();
        for group in self.recent.chunk_by(|a, b| a.file() == b.file()) {
            let bytes = Vec::from_iter(group.iter().flat_map(|id| id.0.to_ne_bytes()));
            self.files[group[0].file()].write_all(&bytes)?;
        }
        self.recent.clear();
        Ok(())
    }

    fn count_blocking(mut self) -> io::Result<Counts> {
        if self.files.is_empty() {
            return Ok(Counts::default().with(self.recent));
        }
        self.spill()?;
        let add = |counts: Counts, mut file: File| {
            let mut bytes = Vec::new();
            file.rewind()?;
            file.read_to_end(&mut bytes)?;
            let ids = bytes.as_chunks().0.iter().map(|id| Fingerprint(u64::from_ne_bytes(*id)));
            Ok(counts.with(ids.collect()))
        };
        self.files.into_iter().try_fold(Counts::default(), add)
    }
}

impl Counts {
    /// An id was taken before the import if every one of its writes found it taken.
    fn with(mut self, mut ids: Vec<Fingerprint>) -> Self {
        ids.sort_unstable();
        for writes in ids.chunk_by(|a, b| a.0 >> 1 == b.0 >> 1) {
            self.repeated += writes.len() as u64 - 1;
            self.taken += writes[0].0 & 1;
        }
        self
    }
}

async fn off_thread<T: Send + 'static>(
    work: impl FnOnce() -> io::Result<T> + Send + 'static,
) -> Result<T> {
    let done = joined(spawn_blocking(work)).await?;
    done.map_err(|error| io_failure("track repeated ids in the temporary directory", error))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn repeats_are_found_within_and_across_spills() {
        let mut repeats = Repeats::default();
        for ids in [0..500, 400..900, 0..1] {
            ids.for_each(|id| repeats.extend(Some(Fingerprint::of(&id.to_string()))));
            repeats.spill().unwrap();
        }
        for id in ["899", "old", "old"] {
            repeats.extend(Some(Fingerprint::of(id).taken(true)));
        }
        assert_eq!(repeats.count().await.unwrap(), Counts { repeated: 100 + 1 + 2, taken: 1 });
    }
}
