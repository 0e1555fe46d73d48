//! The account of a running import, and the error of one that could not store everything.

use std::{error::Error as StdError, fmt};

use super::{identity::Origin, input::Position, summary::Imported};
use crate::{Error, ErrorKind};

const REFUSALS_KEPT: usize = 20;

/// An import in which not every document went in. It converts to an [`Error`], which is `Partial` if
/// any did.
///
/// ```
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let users = dbspec::open("memory://").await?.collection("users")?;
/// let input = br#"{"id": "ada"} {"id": null}"#;
/// let error = dbspec::transfer::import(&users, &input[..]).await.unwrap_err();
/// assert_eq!(dbspec::Error::from(error).kind(), dbspec::ErrorKind::Partial);
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
pub struct ImportError(Box<Report>);

impl ImportError {
    /// What was done all the same.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// let input = br#"{"id": "ada"} {"id": null}"#;
    /// let error = dbspec::transfer::import(&users, &input[..]).await.unwrap_err();
    /// assert_eq!((error.imported().stored, error.imported().refused), (1, 1));
    /// # Ok(()) }
    /// ```
    pub fn imported(&self) -> &Imported {
        &self.0.imported
    }

    /// Why documents were passed over, each with its line: the first twenty, in order.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// let input = br#"{"id": "ada"} {"id": null}"#;
    /// let error = dbspec::transfer::import(&users, &input[..]).await.unwrap_err();
    /// assert!(error.refusals().all(|cause| cause.to_string().starts_with("line 1, column 15: ")));
    /// # Ok(()) }
    /// ```
    pub fn refusals(&self) -> impl Iterator<Item = &Error> {
        self.0.refusals.iter().map(|(_, error)| error)
    }

    /// What ended the import before the end of the input, if anything did.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// let error = dbspec::transfer::import(&users, &b"{}\n{oops"[..]).await.unwrap_err();
    /// assert!(error.stopped_by().is_some_and(|cause| cause.to_string().contains("broken JSON")));
    /// # Ok(()) }
    /// ```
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
        f.write_str("(")?;
        self.imported().write_counts(f)?;
        f.write_str(")")?;
        self.imported().write_details(f)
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
        imported.uuid_ids += u64::from(origin.uuid);
        imported.integer_ids += u64::from(origin.integer);
    }

    /// The error names its place already.
    pub(super) fn skip_line(&mut self, error: &Error) {
        self.imported.skipped_lines += 1;
        if self.imported.skipped_lines <= REFUSALS_KEPT as u64 {
            self.imported.notes.push(format!("skipped {error}"));
        }
    }

    pub(super) fn refuse(&mut self, at: Position, error: Error) {
        self.refuse_placed(at, error.context(at));
    }

    pub(super) fn refuse_placed(&mut self, at: Position, error: Error) {
        self.imported.refused += 1;
        // A write is answered after later documents were read.
        let rank = self.refusals.partition_point(|(earlier, _)| *earlier < at);
        if rank < REFUSALS_KEPT {
            self.refusals.insert(rank, (at, error));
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

    pub(super) fn finish(mut self) -> Result<Imported, ImportError> {
        let Imported { stored, refused, already_stored, .. } = self.imported;
        if stored + refused + already_stored == 0 && !self.has_stopped() {
            self.imported.notes.push("the input holds no documents".into());
        }
        match self.has_stopped() || self.imported.refused > 0 {
            true => Err(ImportError(Box::new(self))),
            false => Ok(self.imported),
        }
    }
}
