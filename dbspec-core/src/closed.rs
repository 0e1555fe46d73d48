//! What stands in for the adapter of a database that was closed.

use std::time::Duration;

use crate::{
    Capability, CollectionInfo, Document, Index, Plan, Result,
    adapter::{
        Adapter, Batches, Begun, Capabilities, Feed, Filter, Find, Listing, Stored, Write,
        async_trait, closed,
    },
};

/// Refuses everything. The methods that are not here go through those that are.
#[derive(Debug)]
pub(crate) struct Closed;

#[async_trait]
impl Adapter for Closed {
    fn name(&self) -> &'static str {
        "closed"
    }

    /// All of them, so that nothing is refused for another reason.
    fn capabilities(&self) -> Capabilities {
        Capability::ALL
            .iter()
            .copied()
            .fold(Capabilities::default().with_spread().with_expiry(), Capabilities::with)
    }

    async fn scan(&self, _: &str, _: &Filter) -> Result<Batches<Stored>> {
        Err(closed())
    }

    async fn write(&self, _: &str, _: Vec<Write>) -> Result<Vec<Result<()>>> {
        Err(closed())
    }

    async fn list_collections(&self, _: &Listing) -> Result<Vec<CollectionInfo>> {
        Err(closed())
    }

    async fn drop_collection(&self, _: &str) -> Result<()> {
        Err(closed())
    }

    async fn explain(&self, _: &str, _: &Find) -> Result<Plan> {
        Err(closed())
    }

    async fn create_collection(&self, _: &str, _: &Document) -> Result<()> {
        Err(closed())
    }

    async fn create_index(&self, _: &str, _: &Index) -> Result<()> {
        Err(closed())
    }

    async fn list_indexes(&self, _: &str) -> Result<Vec<Index>> {
        Err(closed())
    }

    async fn drop_index(&self, _: &str, _: &Index) -> Result<()> {
        Err(closed())
    }

    async fn set_expiry(&self, _: &str, _: &Index) -> Result<()> {
        Err(closed())
    }

    async fn list_expiring(&self, _: &str) -> Result<Vec<Index>> {
        Err(closed())
    }

    async fn watch(&self, _: &str, _: Option<&str>) -> Result<Feed> {
        Err(closed())
    }

    async fn begin(&self, _: Duration) -> Result<Begun> {
        Err(closed())
    }

    async fn left_out(&self, _: &str, _: &Filter) -> Result<Vec<String>> {
        Err(closed())
    }
}
