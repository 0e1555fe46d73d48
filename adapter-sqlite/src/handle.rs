use std::{
    fmt,
    panic::{AssertUnwindSafe, catch_unwind},
};

use dbspec_core::{Result, adapter::Bells};
use rusqlite::Connection;

use crate::{
    error::{Classify, panicked},
    pool::Pool,
};

/// Gives access to a rusqlite connection to the database, for what dbspec has no method for.
/// `db.data::<SqliteAdapter>()` returns it.
///
/// ```
/// # use dbspec_adapter_sqlite::SqliteAdapter;
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// # let db = dbspec_core::Database::new(SqliteAdapter::open("sqlite::memory:").await?);
/// let sqlite = db.data::<SqliteAdapter>().unwrap();
/// let check = sqlite.call(|c| c.query_row("PRAGMA quick_check", [], |row| row.get::<_, String>(0)));
/// assert_eq!(check.await?, "ok");
/// # Ok(()) }
/// ```
pub struct SqliteHandle {
    pub(crate) pool: Pool,
    pub(crate) bells: Bells,
}

impl SqliteHandle {
    /// Runs a closure on a connection to the database, off the async threads.
    ///
    /// Closures run one at a time. A transaction that one leaves open is rolled back.
    ///
    /// ```
    /// # use dbspec_adapter_sqlite::SqliteAdapter;
    /// # use dbspec_core::{doc, Database};
    /// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
    /// # let db = Database::new(SqliteAdapter::open("sqlite::memory:").await?);
    /// db.collection("users")?.set(doc! { "age": 36 }).await?;
    /// if let Some(sqlite) = db.data::<SqliteAdapter>() {
    ///     let sql = "SELECT avg(doc ->> 'age') FROM dbspec_users";
    ///     let mean: f64 = sqlite.call(move |c| c.query_row(sql, [], |row| row.get(0))).await?;
    ///     assert_eq!(mean, 36.0);
    /// }
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// The closure's error is passed on with a kind: `Unavailable` if the database stayed locked,
    /// `Denied` if it is read-only, `Duplicate` for a unique constraint, `TooLarge` for a value
    /// that is too big, and otherwise `Backend`. A panic in the closure is `Backend` too.
    pub async fn call<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Connection) -> rusqlite::Result<T> + Send + 'static,
    ) -> Result<T> {
        let bells = self.bells.clone();
        let guarded = self.pool.run(move |session| {
            let result = catch_unwind(AssertUnwindSafe(|| work(&mut session.connection)));
            session.roll_back();
            bells.ring_all();
            result.map_err(|_| panicked())?.classify()
        });
        guarded.await
    }
}

impl fmt::Debug for SqliteHandle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SqliteHandle").finish_non_exhaustive()
    }
}
