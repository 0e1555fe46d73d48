//! Where a feed is, and its text.

use dbspec_core::{Result, adapter::history_lost};

use super::{mark, page::Page};
use crate::server::{Answer, Db};

#[derive(Clone)]
pub(super) enum Place {
    /// The database is not there yet. An admin is told how often it has been made or deleted.
    Before {
        generation: Option<u64>,
    },
    In {
        mark: String,
        seq: String,
    },
}

impl Place {
    pub(super) async fn present(db: &Db) -> Result<Self> {
        let generation = db.generation().await?;
        let Some(mark) = mark::find_or_make(db).await? else {
            return Ok(Self::Before { generation });
        };
        Ok(match db.changes("limit=0", "now", None, usize::MAX).await? {
            Answer::Body(body) => Self::In { mark, seq: Page::parse(&body)?.last_seq },
            Answer::Missing | Answer::TooLong => {
                Self::Before { generation: db.generation().await? }
            }
        })
    }

    /// The place that a position of this database stands for.
    pub(super) fn parse(db: &Db, position: &str) -> Result<Self> {
        Ok(match position.split_once(' ').ok_or_else(history_lost)? {
            (path, generation) if *path == *db.path => {
                Self::Before { generation: generation.parse().ok() }
            }
            (mark, seq) => Self::In { mark: mark.into(), seq: seq.into() },
        })
    }

    pub(super) fn position(&self, db: &Db) -> String {
        match self {
            Self::Before { generation: None } => format!("{} ", db.path),
            Self::Before { generation: Some(generation) } => format!("{} {generation}", db.path),
            Self::In { mark, seq } => format!("{mark} {seq}"),
        }
    }

    /// Fails if a database has been dropped since.
    pub(super) async fn check(&self, db: &Db) -> Result<()> {
        match self {
            Self::In { mark, .. } => mark::check(db, mark).await,
            Self::Before { generation: Some(then) }
                if db.generation().await? > Some(then.saturating_add(1)) =>
            {
                Err(history_lost())
            }
            Self::Before { .. } => Ok(()),
        }
    }
}
