use std::{
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use dbspec_core::{Error, ErrorKind, Result};
use mongodb::{
    Client,
    bson::{self, rawdoc},
    event::{EventHandler, sdam::SdamEvent},
    options::ClientOptions,
};
use tokio::{sync::Semaphore, time::timeout};

use super::{Member, Server, Shared};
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
        let refused = |error: mongodb::error::Error| {
            let kind = match *error.kind {
                mongodb::error::ErrorKind::DnsResolve { .. } => ErrorKind::Unavailable,
                _ => ErrorKind::InvalidUrl,
            };
            Error::new(kind, format!("MongoDB at {hosts}: {}", error.kind)).with_source(error)
        };
        let mut options = ClientOptions::parse(url.connection).await.map_err(refused)?;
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
        let pool_size = *options.max_pool_size.get_or_insert(DEFAULT_POOL_SIZE) as usize;
        let retry_reads = options.retry_reads != Some(false);
        let read_concern = options.read_concern.as_ref().map(bson::serialize_to_raw_document_buf);
        let write_concern = options.write_concern.as_ref().map(bson::serialize_to_raw_document_buf);
        // It reads the certificate files.
        let client = tokio::task::spawn_blocking(|| Client::with_options(options)).await;
        let client = client.map_err(|error| {
            Error::new(ErrorKind::Backend, "the driver did not start").with_source(error)
        })?;
        Ok(Self(Arc::new(Shared {
            database: client.map_err(refused)?.database(&url.database),
            hosts,
            timeout: url.timeout,
            retry_reads,
            turns: Arc::new(Semaphore::new(pool_size.min(Semaphore::MAX_PERMITS))),
            read_concern: read_concern.transpose().map_err(malformed)?,
            write_concern: write_concern.transpose().map_err(malformed)?,
        })))
    }
}
