/// How collections are to be listed. The core filters and sorts them.
///
/// ```
/// # use dbspec_core::{CollectionInfo, adapter::{Adapter, Listing}, doc};
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// # let adapter = dbspec_adapter_memory::MemoryAdapter::new();
/// let mut listing = Listing::default();
/// listing.names_only = true;
/// adapter.create_collection("users", &doc! {}).await?;
/// assert_eq!(adapter.list_collections(&listing).await?, [CollectionInfo::new("users")]);
/// # Ok(()) }
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Listing {
    /// Neither the caller nor the filter needs the options, so they may be left empty.
    pub names_only: bool,
    /// List what the user may use, rather than refuse one who may not list everything.
    pub authorized_only: bool,
    /// A hint: how many entries to fetch at a time.
    pub batch_size: Option<u32>,
    /// A hint: the filter takes no name but these. It lets a backend answer a user who may not list
    /// everything.
    pub among: Option<Vec<String>>,
}
