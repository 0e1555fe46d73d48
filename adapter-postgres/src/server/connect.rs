//! Opens the pool, and checks that the server will do.

use std::{sync::Arc, time::Duration};

use dbspec_core::{Error, ErrorKind, Result, adapter::closed};
use deadpool_postgres::{Manager, Object, Pool, PoolError, Runtime, TimeoutType};
use tokio::{
    sync::{Semaphore, watch},
    task::spawn_blocking,
    time::timeout,
};
use tokio_postgres::{Config, error::SqlState};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::{
    error::{classify, column, refusal},
    url::Settings,
};
use crate::sql::Schema;

const OLDEST_VERSION: i32 = 15_00_00;

/// Compiling a filter takes far longer than it saves. A pooler refuses these or drops them, so the
/// second tells whether there is one.
const OPTIONS: &str = "-c jit=off -c dbspec.is_direct=true";

const FACTS: &str = "SELECT current_setting('server_version_num')::int, \
                     current_setting('server_encoding'), coalesce(current_schema(), 'public'), \
                     current_setting('dbspec.is_direct', true) IS NOT NULL";

/// What all the sessions of a handle share.
pub(crate) struct Server {
    pub(crate) pool: Pool,
    pub(crate) schema: Schema,
    pub(crate) timeout: Duration,
    pub(super) prepares: bool,
    pub(super) tls: MakeRustlsConnect,
    /// Leaves a connection for other work, which the body of a transaction may wait for.
    pub(super) transactions: Arc<Semaphore>,
    /// Each write holds a receiver until it is answered.
    pub(super) writes: watch::Sender<()>,
}

impl Server {
    pub(crate) async fn open(url: &str) -> Result<Self> {
        let Settings { driver, tls, schema, timeout: limit, pool_size, prepares } =
            Settings::parse(url)?;
        let tls = spawn_blocking(|| tls.connector()).await.map_err(failed)??;
        let connect = async |config: Config| {
            let pool = Pool::builder(Manager::new(config, tls.clone())).max_size(pool_size);
            let pool =
                pool.runtime(Runtime::Tokio1).wait_timeout(Some(limit)).create_timeout(Some(limit));
            let pool = pool.build().map_err(failed)?;
            Ok::<_, Error>((connection(&pool).await?, pool))
        };
        let mut marked = driver.clone();
        marked.options(format!("{OPTIONS} {}", driver.get_options().unwrap_or_default()));
        let (client, pool) = match connect(marked).await {
            Err(error) if refusal(&error).is_some_and(|it| is_about_options(it.code())) => {
                connect(driver).await?
            }
            connected => connected?,
        };
        let facts = timeout(limit, client.query_typed_one(FACTS, &[])).await;
        let facts = facts.map_err(|_| unanswered(limit))?.map_err(classify)?;
        check(column(&facts, 0)?, column(&facts, 1)?)?;
        let schema = Schema::new(schema.unwrap_or(column(&facts, 2)?));
        // A pooler may run another client's statement of the same name.
        let prepares = prepares.unwrap_or(column(&facts, 3)?);
        let transactions = Arc::new(Semaphore::new(pool_size.max(2) - 1));
        Ok(Self {
            pool,
            schema,
            timeout: limit,
            prepares,
            tls,
            transactions,
            writes: watch::Sender::default(),
        })
    }

    /// Waits for the writes that have been sent, and for no longer than one of them may take.
    pub(crate) async fn close(&self) {
        self.pool.close();
        let _ = timeout(self.timeout, self.writes.closed()).await;
    }
}

fn is_about_options(code: &SqlState) -> bool {
    [SqlState::PROTOCOL_VIOLATION, SqlState::FEATURE_NOT_SUPPORTED].contains(code)
}

fn check(version: i32, encoding: &str) -> Result<()> {
    let fault = match encoding {
        _ if version < OLDEST_VERSION => {
            format!("the server is PostgreSQL {}, and dbspec needs 15 or later", version / 1_00_00)
        }
        "UTF8" | "SQL_ASCII" => return Ok(()),
        _ => format!("the database's encoding is {encoding}, and dbspec needs UTF8"),
    };
    Err(Error::new(ErrorKind::Unsupported, fault))
}

pub(super) async fn connection(pool: &Pool) -> Result<Object> {
    pool.get().await.map_err(|error| match error {
        PoolError::Backend(error) => {
            let error = classify(error);
            // The driver has no type for a password that the server wants and the URL lacks.
            match error.to_string().ends_with("password missing") {
                true => Error::new(
                    ErrorKind::Denied,
                    "PostgreSQL wants a password, and the URL has none",
                ),
                false => error,
            }
        }
        PoolError::Closed => closed(),
        PoolError::Timeout(TimeoutType::Wait) => busy(),
        PoolError::Timeout(_) => unanswered(pool.timeouts().create.unwrap_or_default()),
        other => failed(other),
    })
}

pub(super) fn busy() -> Error {
    let message = "no connection became free within `timeoutMS`; try again, or raise `maxPoolSize`";
    Error::new(ErrorKind::Unavailable, message)
}

pub(super) fn unanswered(limit: Duration) -> Error {
    let message =
        format!("PostgreSQL did not answer within the `timeoutMS` of {}", limit.as_millis());
    Error::new(ErrorKind::Unavailable, message)
}

fn failed(error: impl std::error::Error + Send + Sync + 'static) -> Error {
    Error::new(ErrorKind::Backend, format!("the pool failed: {error}")).with_source(error)
}
