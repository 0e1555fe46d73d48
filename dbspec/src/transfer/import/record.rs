use super::input::Position;
use crate::{Document, Error};

/// What a reader found where a document should stand.
pub(super) struct Record {
    pub(super) at: Position,
    pub(super) content: Content,
}

pub(super) enum Content {
    Document(Document),
    /// One that an export wrote, whose `_id` is an ordinary field whatever it holds.
    Exported(Document),
    /// It is well formed, and cannot be stored.
    Unfit(Error),
    /// A line that is not well formed, in an input that can be followed past it.
    BadLine(Error),
}

impl From<Result<Document, Error>> for Content {
    fn from(read: Result<Document, Error>) -> Self {
        read.map_or_else(Self::Unfit, Self::Document)
    }
}
