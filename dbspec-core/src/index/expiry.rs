//! Which documents an index that expires has deleted.

use std::time::Duration;

use super::Index;
use crate::{
    Date, Document, Error, Result,
    id::ID,
    limits::MAX_EXPIRY_SECONDS,
    query::{Comparison, Filter, Predicate},
};

impl Index {
    /// The same index, by which a document is deleted once the date in its one field is this old, in
    /// whole seconds. A document without a date there stays.
    ///
    /// That happens within about a minute while any handle on the database is open, and at once by
    /// [`Database::expire`](crate::Database::expire). Until then, reads still find the document.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # use dbspec_core::{Date, Index, doc};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let db = dbspec_core::Database::new(dbspec_adapter_memory::MemoryAdapter::new());
    /// let hour = Duration::from_secs(3600);
    /// db.create_index("sessions", Index::new(["seen"]).expire_after(hour)).await?;
    /// assert_eq!(db.list_indexes("sessions").await?[0].expiry(), Some(hour));
    ///
    /// let sessions = db.collection("sessions")?;
    /// sessions.set([doc! { "seen": Date::from_millis(0)? }, doc! { "seen": Date::now() }]).await?;
    /// assert_eq!(db.expire("sessions").await?.n, 1);
    /// # Ok(()) }
    /// ```
    #[must_use]
    pub fn expire_after(self, age: Duration) -> Self {
        Self { expiry: Some(age), ..self }
    }

    /// The age that it [expires after](Self::expire_after), if it does.
    ///
    /// ```
    /// # use dbspec_core::Index;
    /// # use std::time::Duration;
    /// let hour = Duration::from_secs(3600);
    /// assert_eq!(Index::new(["seen"]).expire_after(hour).expiry(), Some(hour));
    /// ```
    pub fn expiry(&self) -> Option<Duration> {
        self.expiry
    }

    /// Whether a document is old enough to be deleted by now.
    ///
    /// ```
    /// # use dbspec_core::{Date, Index, doc};
    /// let index = Index::new(["until"]).expire_after(std::time::Duration::ZERO);
    /// assert!(index.has_expired(&doc! { "until": Date::MIN }));
    /// assert!(!index.has_expired(&doc! { "until": "1970-01-01" }));
    /// ```
    pub fn has_expired(&self, document: &Document) -> bool {
        matches!(self.expired().matches(document), Ok(true))
    }

    /// The documents that are old enough by now.
    pub(crate) fn expired(&self) -> Filter {
        let test = || {
            let age = i64::try_from(self.expiry?.as_millis()).ok()?;
            let latest = Date::from_millis(Date::now().millis().checked_sub(age)?).ok()?;
            let (path, is_old) =
                (self.paths().pop()?, Predicate::Compare(Comparison::Lte, latest.into()));
            Some(match self.spread {
                Some(_) => Filter::Spread(path, is_old),
                None => Filter::test(path, is_old),
            })
        };
        // What an adapter lists may have been edited by hand.
        self.check_expiry().ok().and_then(|()| test()).unwrap_or(Filter::NOTHING)
    }

    /// As an adapter creates it: its expiry is noted apart.
    pub(crate) fn without_expiry(&self) -> Self {
        Self { expiry: None, ..self.clone() }
    }

    /// As an adapter notes its expiry.
    pub(crate) fn without_uniqueness(&self) -> Self {
        Self { unique: false, ..self.clone() }
    }

    pub(super) fn check_expiry(&self) -> Result<()> {
        let Some(age) = self.expiry else { return Ok(()) };
        let fault = match &self.paths()[..] {
            [path] if path.has_each() => "cannot go into an array".into(),
            [path] if path.field() == Some(ID) => "cannot be on `id`, which is no date".into(),
            [_] if age.subsec_nanos() == 0 && age.as_secs() <= MAX_EXPIRY_SECONDS => return Ok(()),
            [_] => format!("does so after whole seconds, from 0 to {MAX_EXPIRY_SECONDS}"),
            _ => "has just one field".into(),
        };
        Err(Error::invalid_query(format!("an index that expires {fault}")))
    }
}
