//! What an import did, and what it could not do.

use std::{error::Error as StdError, fmt};

use super::{identity::Origin, source::Position};
use crate::{Error, ErrorKind};

const REFUSALS_KEPT: usize = 20;

/// What an import did. Each field counts documents, and `Display` gives a summary for people.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Imported {
    /// Those written, also one that a later one replaced.
    pub stored: u64,
    /// Those that could not be stored. Zero unless this is part of an [`ImportError`].
    pub refused: u64,
    /// Those that replaced an earlier one of the same input.
    pub repeated_ids: u64,
    /// Those that had no id and were given one.
    pub generated_ids: u64,
    /// Those whose `_id` became their `id`.
    pub renamed_ids: u64,
    /// Those whose id came from another field.
    pub field_ids: u64,
    /// Those whose `id` gave way and is kept as `_id`.
    pub displaced_ids: u64,
    /// Those whose id was an `$oid`.
    pub object_ids: u64,
    /// Those whose id was an integer.
    pub integer_ids: u64,
    /// Those of a dump whose `_rev` was left out.
    pub revisions: u64,
    /// Those of a dump whose `_attachments` were left out.
    pub attachments: u64,
    /// Those of a dump whose list of conflicting revisions was left out.
    pub conflicts: u64,
    /// The design documents of a dump, which were left out.
    pub design_documents: u64,
    /// The deleted documents of a dump, which were left out.
    pub deleted_documents: u64,
}

impl fmt::Display for Imported {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = if self.stored == 1 { "" } else { "s" };
        write!(f, "{} document{plural} stored", self.stored)?;
        let notes = [
            (self.refused, "refused"),
            (self.repeated_ids, "with a repeated id, of which the last stays"),
            (self.generated_ids, "given a generated id"),
            (self.renamed_ids, "with `_id` renamed to `id`"),
            (self.field_ids, "with the id taken from another field"),
            (self.displaced_ids, "with the former `id` kept as `_id`"),
            (self.object_ids, "with an `$oid` id turned into its hex string"),
            (self.integer_ids, "with an integer id turned into a string"),
            (self.revisions, "with `_rev` left out"),
            (self.attachments, "with `_attachments` left out"),
            (self.conflicts, "with `_conflicts` left out"),
            (self.design_documents, "left out as a design document"),
            (self.deleted_documents, "left out as deleted"),
        ];
        notes.iter().filter(|(n, _)| *n > 0).try_for_each(|(n, note)| write!(f, "; {n} {note}"))
    }
}

/// An import in which not every document went in. It converts to an [`Error`], which is `Partial` if
/// any did.
#[derive(Clone, Debug)]
pub struct ImportError(Box<Report>);

impl ImportError {
    /// What was done all the same.
    pub fn imported(&self) -> &Imported {
        &self.0.imported
    }

    /// Why documents were passed over, each with its line: the first twenty, in order.
    pub fn refusals(&self) -> impl Iterator<Item = &Error> {
        self.0.refusals.iter().map(|(_, error)| error)
    }

    /// What ended the import before the end of the input, if anything did.
    pub fn stopped_by(&self) -> Option<&Error> {
        self.0.failure.as_ref().or(self.0.stop.as_ref())
    }

    fn cause(&self) -> Option<&Error> {
        self.stopped_by().or_else(|| self.refusals().next())
    }
}

impl fmt::Display for ImportError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.cause().map_or(Ok(()), |cause| write!(f, "{cause} "))?;
        write!(f, "({})", self.imported())
    }
}

impl StdError for ImportError {
    fn source(&self) -> Option<&(dyn StdError + 'static)> {
        self.cause()?.source()
    }
}

impl From<ImportError> for Error {
    fn from(error: ImportError) -> Self {
        let cause = error.cause().cloned();
        let cause = cause.unwrap_or_else(|| Self::new(ErrorKind::Backend, error.to_string()));
        cause.after_writing(error.imported().stored)
    }
}

/// The account of a running import.
#[derive(Clone, Debug, Default)]
pub(super) struct Report {
    pub(super) imported: Imported,
    refusals: Vec<(Position, Error)>,
    /// The backend's. It outranks `stop`, which lies later in the input even if it was met earlier.
    failure: Option<Error>,
    stop: Option<Error>,
}

impl Report {
    pub(super) fn stored(&mut self, origin: Origin) {
        let imported = &mut self.imported;
        imported.stored += 1;
        imported.generated_ids += u64::from(origin.generated);
        imported.renamed_ids += u64::from(origin.renamed);
        imported.field_ids += u64::from(origin.from_field);
        imported.displaced_ids += u64::from(origin.kept_other);
        imported.object_ids += u64::from(origin.object_id);
        imported.integer_ids += u64::from(origin.integer);
    }

    pub(super) fn refuse(&mut self, at: Position, error: Error) {
        self.imported.refused += 1;
        // A write is answered after later documents were read.
        let rank = self.refusals.partition_point(|(earlier, _)| *earlier < at);
        if rank < REFUSALS_KEPT {
            self.refusals.insert(rank, (at, error.context(at)));
            self.refusals.truncate(REFUSALS_KEPT);
        }
    }

    pub(super) fn fail(&mut self, at: Position, error: Error) {
        self.failure.get_or_insert_with(|| error.context(at));
    }

    pub(super) fn stop(&mut self, error: Error) {
        self.stop.get_or_insert(error);
    }

    pub(super) fn has_stopped(&self) -> bool {
        self.failure.is_some() || self.stop.is_some()
    }

    pub(super) fn finish(self) -> Result<Imported, ImportError> {
        match self.has_stopped() || self.imported.refused > 0 {
            true => Err(ImportError(Box::new(self))),
            false => Ok(self.imported),
        }
    }
}
