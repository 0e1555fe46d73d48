//! Tells whether code runs in the body of a transaction on some database.

use tokio::task::futures::TaskLocalFuture;

use crate::{Error, ErrorKind, Result};

/// Tells one database from all others that are open.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Identity(pub(crate) usize);

tokio::task_local! {
    static ENCLOSING: Vec<Identity>;
}

impl Identity {
    pub(crate) fn enclose<F: Future>(self, body: F) -> TaskLocalFuture<Vec<Self>, F> {
        let mut enclosing = ENCLOSING.try_with(Vec::clone).unwrap_or_default();
        enclosing.push(self);
        ENCLOSING.scope(enclosing, body)
    }

    /// Refuses what would wait for the transaction that is waiting for it.
    pub(crate) fn check_outside(self) -> Result<()> {
        if ENCLOSING.try_with(|enclosing| enclosing.contains(&self)).unwrap_or(false) {
            let message = "inside a transaction, its database can be changed only through the \
                           transaction: use `tx.collection(name)` or `tx.join(&collection)`";
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        Ok(())
    }
}
