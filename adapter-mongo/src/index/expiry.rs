//! What makes an index expire: a TTL index beside it. By that the server deletes also while no
//! handle is open.

use std::time::Duration;

use dbspec_core::{Index, Result};
use mongodb::bson::{RawBsonRef, RawDocument, RawDocumentBuf, raw::cstr, rawdoc};

use super::{change::Indexes, inventory::specs};
use crate::{
    catalog::change,
    codec::{key, stored_path},
    error::{INDEX_OPTIONS_CONFLICT, code},
    index_name,
    server::Server,
};

pub(crate) async fn list_expiring(server: &Server, collection: &str) -> Result<Vec<Index>> {
    let noted = |name: &str, spec: &RawDocument| {
        // An admin's `collMod` may have changed it, to a number of any type.
        let seconds = match spec.get("expireAfterSeconds").ok()?? {
            RawBsonRef::Int32(seconds) => seconds.try_into().ok()?,
            RawBsonRef::Int64(seconds) => seconds.try_into().ok()?,
            other => other.as_f64().filter(|it| *it >= 0.0)? as u64,
        };
        Some(index_name::parse_expiry(name)?.expire_after(Duration::from_secs(seconds)))
    };
    specs(server, collection, noted).await
}

pub(crate) async fn set_expiry(server: &Server, collection: &str, index: &Index) -> Result<()> {
    let (indexes, name) = (Indexes { server, collection }, index_name::expiry(index));
    let noted = list_expiring(server, collection).await?;
    if noted.contains(index) {
        return Ok(());
    }
    // `collMod` would spare the build, but needs more than the `readWrite` role.
    if noted.iter().any(|it| it.plain() == index.plain()) {
        indexes.remove(&name).await?;
    }
    let Some(age) = index.expiry() else { return Ok(()) };
    let create = async |mut spec: RawDocumentBuf| {
        spec.append(cstr!("name"), name.as_str());
        spec.append(cstr!("expireAfterSeconds"), i32::try_from(age.as_secs()).unwrap_or(i32::MAX));
        change(server, rawdoc! { "createIndexes": collection, "indexes": [spec] }, &[]).await
    };
    if let Some(spec) = native(index)? {
        match create(spec).await {
            // Another program has an index just like it.
            Err(error) if code(&error) == Some(INDEX_OPTIONS_CONFLICT) => {}
            created => return created,
        }
    }
    // It stays empty and only holds the age, for the core to go by.
    create(rawdoc! { "key": { key(&index_name::marker(&name))?: 1 }, "sparse": true }).await
}

/// The keys and the filter, if the server can be made to delete just what dbspec would. Left to
/// itself it goes by the dates in arrays too, as only a spread index does.
fn native(index: &Index) -> Result<Option<RawDocumentBuf>> {
    let paths = index.paths();
    let Some(stored) = paths.first().and_then(stored_path) else { return Ok(None) };
    let filter = match index.spreading() {
        Some(_) => rawdoc! { key(&stored)?: { "$type": "date" } },
        // A partial index cannot say "no array", but it can say "no first element".
        None if index.is_flat() => rawdoc! { key(&format!("{stored}.0"))?: null },
        None => return Ok(None),
    };
    Ok(Some(rawdoc! { "key": { key(&stored)?: 1 }, "partialFilterExpression": filter }))
}
