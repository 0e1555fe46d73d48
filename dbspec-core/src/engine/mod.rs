//! Every operation, built once on the adapter trait: natively where the adapter can, and from its
//! required methods where it declines.

pub(crate) mod fallback;
pub(crate) mod modify;
pub(crate) mod read;
pub(crate) mod write;

use crate::{Error, ErrorKind, Result, adapter::Adapter};

/// One collection of one adapter.
#[derive(Clone, Copy)]
pub(crate) struct Target<'a> {
    pub(crate) adapter: &'a dyn Adapter,
    pub(crate) name: &'a str,
}

/// One result for each of `len` writes, whatever the adapter returned.
pub(crate) fn each_result(results: Result<Vec<Result<()>>>, len: usize) -> Vec<Result<()>> {
    match results {
        Ok(mut results) => {
            let unanswered = "the backend did not say what became of this write";
            results.resize_with(len, || Err(Error::new(ErrorKind::OutcomeUnknown, unanswered)));
            results
        }
        Err(error) => vec![Err(error); len],
    }
}

fn is_conflict(result: &Result<()>) -> bool {
    result.as_ref().is_err_and(|error| error.kind() == ErrorKind::Conflict)
}
