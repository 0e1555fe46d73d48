use std::{fmt, num::NonZero, path::PathBuf, thread, time::Duration};

use dbspec_core::{
    Capability, CollectionInfo, Document, Index, Path, Plan, Result, Value, Values,
    adapter::{
        Adapter, Applied, Attempt, Batches, Begun, Bells, Capabilities, Feed, Filter, Find, Found,
        Listing, Modify, Native, Progress, Row, Stored, Write, async_trait, unsupported,
    },
};
use tokio::task::spawn_blocking;

use crate::{
    SqliteHandle,
    access::Access,
    config::Config,
    error::panicked,
    expiry, feed, history, left_out, modify,
    names::table_name,
    planning,
    pool::Pool,
    read,
    schema::{self, Table},
    session::{Session, close_in_background},
    statements, transaction, unique,
    write::{self, MAX_MERGED_FIELDS, OnFailure},
    writer::{Running, Writer, Writes},
};

/// A database in a SQLite file, which other processes and the application's own tables may share.
///
/// ```
/// # use dbspec_adapter_sqlite::SqliteAdapter;
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// let db = dbspec_core::Database::new(SqliteAdapter::open("sqlite::memory:").await?);
/// assert_eq!(db.backend(), "sqlite");
/// # Ok(()) }
/// ```
pub struct SqliteAdapter {
    path: Option<PathBuf>,
    access: Access,
    handle: SqliteHandle,
}

impl SqliteAdapter {
    /// Opens `sqlite://relative/path.db`, `sqlite:///absolute/path.db` or `sqlite::memory:`. It
    /// creates the file, but not its directory. Percent-encode a `%` or a `?` in the path.
    ///
    /// | Option | Default | |
    /// | --- | --- | --- |
    /// | `synchronous` | `full` | `normal` may lose the last writes in a power cut; `off` may also damage the file |
    /// | `mode` | `rwc` | `rw` does not create the file; `ro` only reads |
    /// | `immutable` | `false` | `true` only reads, without locks or checks: for a file that nobody changes |
    /// | `timeoutMS` | 30000 | How long an operation waits for a lock |
    ///
    /// ```
    /// # use dbspec_adapter_sqlite::SqliteAdapter;
    /// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// let path = folder.path().join("app.db");
    /// let adapter = SqliteAdapter::open(&format!("sqlite://{}?timeoutMS=5000", path.display())).await?;
    /// assert!(path.exists());
    /// # dbspec_core::Database::new(adapter).close().await?;
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// - `InvalidUrl` if the URL has another form, or an option that is unknown or has a wrong
    ///   value.
    /// - `Unavailable` or `Denied` if the file cannot be opened.
    /// - `Unsupported` if a newer release wrote the file, and `Backend` if it is not a database.
    ///   Such a file is left untouched.
    pub async fn open(url: &str) -> Result<Self> {
        let config = Config::parse(url)?;
        spawn_blocking(|| Self::connect(config))
            .await
            .map_err(|error| panicked().with_source(error))?
    }

    fn connect(config: Config) -> Result<Self> {
        let session = Session::open(&config)?;
        // `db.data` has a connection of its own, so that what a closure does to it disturbs nobody.
        let (readers, native) = if config.path.is_some() {
            let size = thread::available_parallelism().map_or(4, NonZero::get).clamp(4, 16) as u32;
            (Pool::new(config.clone(), size, None), Pool::new(config.clone(), 1, None))
        } else {
            let only = Pool::new(config.clone(), 1, Some(session.clone()));
            (only.clone(), only)
        };
        let writer = Writer::start(session, config.timeout)?;
        let access = Access::Shared { readers, writer };
        let handle = SqliteHandle { pool: native, bells: Bells::default() };
        Ok(Self { path: config.path, access, handle })
    }

    async fn write_with<T: Send + 'static>(
        &self,
        collection: &str,
        mut work: impl FnMut(&mut Session, &str) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let collection = self.handle.bells.ring_after(collection);
        self.access.write(Writes::Several, move |session| work(session, &collection)).await
    }

    /// Runs one statement on a collection's table, if there is one.
    async fn write_table<T: Send + 'static>(
        &self,
        collection: &str,
        work: impl Fn(&Session, &Table) -> Result<T> + Send + 'static,
    ) -> Result<Option<T>> {
        let collection = self.handle.bells.ring_after(collection);
        let job = move |session: &mut Session| {
            // Not `on_table`: nothing may be run twice in a transaction.
            session.refresh()?;
            session.table(&collection).map(|table| work(session, table)).transpose()
        };
        self.access.write(Writes::One, job).await
    }

    async fn alter(
        &self,
        collection: &str,
        statements: impl Fn(&Table) -> String + Send + 'static,
    ) -> Result<()> {
        self.write_with(collection, move |session, name| session.alter(name, &statements)).await
    }

    async fn read_table<T: Send + 'static>(
        &self,
        collection: &str,
        work: impl Fn(&Session, &Table) -> Result<T> + Send + 'static,
    ) -> Result<Option<T>> {
        let collection = collection.to_owned();
        self.access.readers().run(move |session| session.read_table(&collection, work)).await
    }
}

#[async_trait]
impl Adapter for SqliteAdapter {
    fn name(&self) -> &'static str {
        "sqlite"
    }

    fn capabilities(&self) -> Capabilities {
        Capabilities::default()
            .with_spread()
            .with_expiry()
            .with(Capability::Changes)
            .with(Capability::Unique)
            .with(Capability::Transactions)
    }

    async fn scan(&self, collection: &str, filter: &Filter) -> Result<Batches<Stored>> {
        read::stream(self.access.readers(), collection, Find::matching(filter.clone())).await
    }

    async fn write(&self, collection: &str, writes: Vec<Write>) -> Result<Vec<Result<()>>> {
        self.write_with(collection, move |session, name| {
            write::conditional(session, name, &writes, OnFailure::GoOn)
        })
        .await
    }

    async fn list_collections(&self, _: &Listing) -> Result<Vec<CollectionInfo>> {
        self.access
            .readers()
            .run(|session| Ok(session.tables()?.keys().map(CollectionInfo::new).collect()))
            .await
    }

    async fn drop_collection(&self, collection: &str) -> Result<()> {
        self.alter(collection, schema::drop_table).await
    }

    async fn find(&self, collection: &str, find: &Find) -> Result<Found> {
        self.find_rows(collection, find).await.map(Found::decoded)
    }

    async fn find_rows(&self, collection: &str, find: &Find) -> Result<Found<Row>> {
        let (native, progress) = statements::native_part(find);
        Ok(Found { rows: read::stream(self.access.readers(), collection, native).await?, progress })
    }

    async fn explain(&self, collection: &str, find: &Find) -> Result<Plan> {
        let (collection, find) = (collection.to_owned(), find.clone());
        let explain = move |session: &mut Session| {
            let explain =
                |session: &Session, table: &Table| statements::explain(session, table, &find);
            let plan = session.read_table(&collection, explain)?;
            plan.map_or_else(|| explain(session, &Table::new(table_name(&collection))), Ok)
        };
        self.access.readers().run(explain).await
    }

    async fn count(&self, collection: &str, filter: &Filter) -> Result<Attempt<u64>> {
        let filter = filter.clone();
        let n = self.read_table(collection, move |session, table| {
            statements::count(session, table, &filter)
        });
        Ok(Attempt::Done(n.await?.unwrap_or(0)))
    }

    async fn distinct(
        &self,
        collection: &str,
        filter: &Filter,
        path: &Path,
    ) -> Result<Attempt<Vec<Value>>> {
        let (filter, path) = (filter.clone(), path.clone());
        let values = self.read_table(collection, move |session, table| {
            planning::distinct(session, table, &filter, &path)
        });
        Ok(values.await?.unwrap_or(Attempt::Done(Vec::new())))
    }

    async fn put(&self, collection: &str, documents: Vec<Document>) -> Result<Vec<Result<()>>> {
        self.write_with(collection, move |session, name| write::put(session, name, &documents))
            .await
    }

    async fn write_in_order(
        &self,
        collection: &str,
        writes: Vec<Write>,
    ) -> Result<Vec<Result<()>>> {
        self.write_with(collection, move |session, name| {
            write::conditional(session, name, &writes, OnFailure::Stop)
        })
        .await
    }

    async fn merge(
        &self,
        collection: &str,
        filter: &Filter,
        values: &Values,
    ) -> Result<Attempt<u64>> {
        if values.to_set().len() + values.to_unset().len() > MAX_MERGED_FIELDS {
            return Ok(Attempt::Declined);
        }
        let (filter, values) = (filter.clone(), values.clone());
        let n = self.write_table(collection, move |session, table| {
            write::merge(session, table, &filter, &values)
        });
        Ok(n.await?.unwrap_or(Some(0)).into())
    }

    async fn delete(&self, collection: &str, filter: &Filter) -> Result<Attempt<u64>> {
        let filter = filter.clone();
        let n = self
            .write_table(collection, move |session, table| write::delete(session, table, &filter));
        Ok(Attempt::Done(n.await?.unwrap_or(0)))
    }

    async fn modify(&self, collection: &str, modify: &Modify) -> Result<Attempt<Applied>> {
        if modify::increments(modify).is_some() {
            let modify = modify.clone();
            let n = self.write_table(collection, move |session, table| {
                let amounts = modify::increments(&modify).unwrap_or_default();
                modify::increment(session, table, &modify.find().filter, &amounts)
            });
            if let Some(n) = n.await?.unwrap_or(Some(0)) {
                return Ok(Attempt::Done(Applied::counted(n, n)));
            }
        }
        if !modify.is_of_first() || statements::native_part(modify.find()).1 != Progress::COMPLETE {
            return Ok(Attempt::Declined);
        }
        let modify = modify.clone();
        let applied =
            self.write_with(collection, move |session, name| modify::first(session, name, &modify));
        applied.await.map(Attempt::Done)
    }

    async fn create_collection(&self, collection: &str, options: &Document) -> Result<()> {
        if !options.is_empty() {
            return Err(unsupported(self.name(), "create a collection with options"));
        }
        self.write_with(collection, |session, name| session.create_table(name).map(drop)).await
    }

    async fn create_index(&self, collection: &str, index: &Index) -> Result<()> {
        let index = index.clone();
        self.write_with(collection, move |session, name| {
            let table = session.create_table(name)?;
            let has = |index| session.table(name).is_some_and(|it| it.indexes.contains(&index));
            if has(index.clone().unique()) {
                return Ok(());
            }
            if index.is_unique() {
                unique::create(&session.connection, &table, &index)?;
            }
            if !has(index.plain()) {
                schema::create_index(&session.connection, &table, &index)?;
            }
            session.alter(name, follow_rivals)
        })
        .await
    }

    async fn list_indexes(&self, collection: &str) -> Result<Vec<Index>> {
        self.read_table(collection, |_, table| Ok(table.indexes.clone()))
            .await
            .map(Option::unwrap_or_default)
    }

    async fn drop_index(&self, collection: &str, index: &Index) -> Result<()> {
        let index = index.clone();
        self.write_with(collection, move |session, name| {
            session.alter(name, |table| schema::drop_index(&table.name, &index))?;
            session.alter(name, follow_rivals)
        })
        .await
    }

    async fn set_expiry(&self, collection: &str, index: &Index) -> Result<()> {
        let index = index.clone();
        self.alter(collection, move |table| expiry::set(&table.name, &table.expiring, &index)).await
    }

    async fn list_expiring(&self, collection: &str) -> Result<Vec<Index>> {
        self.read_table(collection, |_, table| Ok(table.expiring.clone()))
            .await
            .map(Option::unwrap_or_default)
    }

    async fn watch(&self, collection: &str, since: Option<&str>) -> Result<Feed> {
        let (bells, is_file) = (&self.handle.bells, self.path.is_some());
        let listener = match &self.access {
            Access::Shared { readers, .. } if is_file => {
                let readers = readers.clone();
                bells.listen_and_look(collection, move |all| feed::sightings(readers.clone(), all))
            }
            _ => bells.listen(collection),
        };
        feed::open(&self.access, listener, collection, since).await
    }

    async fn left_out(&self, collection: &str, _: &Filter) -> Result<Vec<String>> {
        self.read_table(collection, left_out::of_table).await.map(Option::unwrap_or_default)
    }

    async fn begin(&self, limit: Duration) -> Result<Begun> {
        let Access::Shared { writer, .. } = &self.access else {
            return Err(unsupported(self.name(), "begin a transaction inside another"));
        };
        let (inbox, end) = transaction::begin(
            writer.lend().await?,
            limit,
            self.path.is_none(),
            self.handle.bells.clone(),
        )
        .await?;
        // Its writes wake nobody until it ends.
        let handle = SqliteHandle { pool: self.handle.pool.clone(), bells: Bells::default() };
        let path = self.path.clone();
        Ok(Begun::new(Self { path, access: Access::Transaction(inbox), handle }, end))
    }

    async fn close(&self) -> Result<()> {
        let Access::Shared { readers, writer } = &self.access else { return Ok(()) };
        let sessions = (readers.close().await, self.handle.pool.close().await);
        let writer = writer.stop();
        let closed = spawn_blocking(move || {
            drop(sessions);
            writer.map_or(Ok(()), Running::finish)
        });
        closed.await.map_err(|error| panicked().with_source(error))?
    }
}

/// For after a change to a table's indexes.
fn follow_rivals(table: &Table) -> String {
    if table.is_watched {
        history::follow_rivals(&table.name, &table.indexes)
    } else {
        String::new()
    }
}

impl Drop for SqliteAdapter {
    /// One after the other: of two connections that close at once, neither removes the WAL.
    fn drop(&mut self) {
        if let Access::Shared { readers, writer } = &self.access {
            close_in_background((readers.release(), self.handle.pool.release(), writer.stop()));
        }
    }
}

impl Native for SqliteAdapter {
    type Handle = SqliteHandle;

    fn handle(&self) -> &SqliteHandle {
        &self.handle
    }
}

impl fmt::Debug for SqliteAdapter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SqliteAdapter").field("path", &self.path).finish_non_exhaustive()
    }
}
