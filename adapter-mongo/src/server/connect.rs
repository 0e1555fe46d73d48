use std::{
    sync::{Arc, Mutex, PoisonError, atomic::AtomicI64},
    time::Duration,
};

use dbspec_core::{Error, ErrorKind, Result};
use mongodb::{
    Client,
    bson::{self, rawdoc},
    event::{EventHandler, sdam::SdamEvent},
    options::{
        ClientOptions, ReadConcern, ReadConcernLevel, ReadPreference, TransactionOptions,
        WriteConcern,
    },
};
use tokio::{sync::OnceCell, time::timeout};

use super::{Member, Pool, Server, Shared, roots::trust_the_systems};
use crate::{
    error::{Effect, from_driver, malformed},
    url::Url,
};

const OPEN_TIMEOUT: Duration = Duration::from_secs(8);
const DEFAULT_POOL_SIZE: u32 = 10;

impl Server {
    pub(crate) async fn connect(url: Url) -> Result<Self> {
        let patience = url.timeout.min(OPEN_TIMEOUT);
        let hosts = url.hosts();
        let last_failure = Arc::new(Mutex::new(None));
        let connected = async {
            let server = Self::new(url, last_failure.clone()).await?;
            // Unlike `ping`, this needs a login where the server has them, though no privilege.
            let check = rawdoc! {
                "listCollections": 1,
                "filter": { "name": "" },
                "nameOnly": true,
                "authorizedCollections": true,
            };
            server.open_cursor(check, Member::Preferred, None).await.map(|_| server)
        };
        timeout(patience, connected).await.unwrap_or_else(|_| {
            let error = match last_failure.lock().unwrap_or_else(PoisonError::into_inner).take() {
                Some(cause) => from_driver(cause, Effect::None),
                None => Error::new(ErrorKind::Unavailable, "no suitable server answered"),
            };
            Err(error.context(format_args!("MongoDB at {hosts}, after {patience:?}")))
        })
    }

    async fn new(
        url: Url,
        last_failure: Arc<Mutex<Option<mongodb::error::Error>>>,
    ) -> Result<Self> {
        let hosts = url.hosts();
        let mut options =
            ClientOptions::parse(url.connection).await.map_err(|error| refused(&hosts, error))?;
        // The driver must give up first, since only its error tells that nothing was sent.
        let selection = url.timeout.mul_f32(0.8);
        options.server_selection_timeout =
            Some(options.server_selection_timeout.map_or(selection, |given| given.min(selection)));
        options.sdam_event_handler = Some(EventHandler::callback(move |event| {
            if let SdamEvent::ServerHeartbeatFailed(heartbeat) = event {
                *last_failure.lock().unwrap_or_else(PoisonError::into_inner) =
                    Some(heartbeat.failure);
            }
        }));
        let pool_size = *options.max_pool_size.get_or_insert(DEFAULT_POOL_SIZE);
        let pool_size = pool_size.min(u32::MAX >> 3);
        let read_concern = options.read_concern.as_ref().map(bson::serialize_to_raw_document_buf);
        let write_concern = options.write_concern.as_ref().map(bson::serialize_to_raw_document_buf);

        let database = start_client(&hosts, options.clone()).await?.database(&url.database);
        let criteria = options.selection_criteria.clone().unwrap_or(ReadPreference::Primary.into());
        let hello = database.run_raw_command(rawdoc! { "hello": 1 }).selection_criteria(criteria);
        let hello = hello.await.map_err(|error| {
            from_driver(error, Effect::None).context(format_args!("MongoDB at {hosts}"))
        })?;
        let is_router = hello.get_str("msg").is_ok_and(|message| message == "isdbgrid");
        let is_replicated = is_router || hello.contains_key("setName");
        let retry_writes = options.retry_writes != Some(false) && is_replicated;
        let pool = |database| Pool::new(database, pool_size);
        // The driver numbers its own retryable writes, and ours would spoil its sessions for that.
        let native = match is_replicated {
            true => start_client(&hosts, options.clone()).await?.database(&url.database),
            false => database.clone(),
        };
        let shared = Shared {
            native: pool(native),
            waiting: OnceCell::new(),
            options: options.clone(),
            transactions: is_replicated.then(|| transaction_options(&options, is_router)),
            hosts,
            timeout: url.timeout,
            is_router,
            reads_snapshots: options
                .read_concern
                .is_some_and(|concern| concern.level == ReadConcernLevel::Snapshot),
            retry_reads: options.retry_reads != Some(false),
            write_numbers: retry_writes.then(|| AtomicI64::new(1)),
            pool_size,
            read_concern: read_concern.transpose().map_err(malformed)?,
            write_concern: write_concern.transpose().map_err(malformed)?,
        };
        Ok(Self { shared: Arc::new(shared), pool: pool(database), session: None })
    }
}

/// On one replica set every read concern gives a transaction one snapshot, and `majority` gives the
/// newest. Across shards only `snapshot` does.
fn transaction_options(given: &ClientOptions, is_router: bool) -> TransactionOptions {
    let mut options = TransactionOptions::default();
    options.read_concern =
        Some(if is_router { ReadConcern::snapshot() } else { ReadConcern::majority() });
    options.write_concern = Some(given.write_concern.clone().unwrap_or(WriteConcern::majority()));
    options.selection_criteria = Some(ReadPreference::Primary.into());
    options
}

pub(super) async fn start_client(hosts: &str, mut options: ClientOptions) -> Result<Client> {
    // It reads the certificate files.
    let started = tokio::task::spawn_blocking(move || {
        let _bundle = trust_the_systems(&mut options);
        Client::with_options(options)
    });
    let client = started.await.map_err(|error| {
        Error::new(ErrorKind::Backend, "the driver did not start").with_source(error)
    })?;
    client.map_err(|error| refused(hosts, error))
}

fn refused(hosts: &str, error: mongodb::error::Error) -> Error {
    let kind = match *error.kind {
        mongodb::error::ErrorKind::DnsResolve { .. } => ErrorKind::Unavailable,
        _ => ErrorKind::InvalidUrl,
    };
    Error::new(kind, format!("MongoDB at {hosts}: {}", error.kind)).with_source(error)
}
