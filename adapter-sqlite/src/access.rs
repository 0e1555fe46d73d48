//! Where an adapter's statements run: beside those of other callers, or all in one transaction.

use dbspec_core::Result;

use crate::{
    pool::Pool,
    session::Session,
    transaction::Inbox,
    writer::{Writer, Writes},
};

pub(crate) enum Access {
    Shared { readers: Pool, writer: Writer },
    Transaction(Inbox),
}

impl Access {
    pub(crate) fn readers(&self) -> Readers {
        match self {
            Self::Shared { readers, .. } => Readers::Pool(readers.clone()),
            Self::Transaction(inbox) => Readers::Transaction(inbox.clone()),
        }
    }

    /// `work` may be run again after what it wrote was rolled back.
    pub(crate) async fn write<T: Send + 'static>(
        &self,
        writes: Writes,
        work: impl FnMut(&mut Session) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        match self {
            Self::Shared { writer, .. } => writer.run(writes, work).await,
            Self::Transaction(inbox) => inbox.write(work).await,
        }
    }
}

/// The part that reads, which a stream can keep.
#[derive(Clone)]
pub(crate) enum Readers {
    Pool(Pool),
    Transaction(Inbox),
}

impl Readers {
    pub(crate) async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Session) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        match self {
            Self::Pool(pool) => pool.run(work).await,
            Self::Transaction(inbox) => inbox.read(work).await,
        }
    }
}
