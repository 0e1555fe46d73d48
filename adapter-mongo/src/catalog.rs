//! Lists, creates and drops collections.

use dbspec_core::{
    CollectionInfo, Document, Error, ErrorKind, Result,
    adapter::{Listing, quote, unsupported},
};
use mongodb::bson::{RawArrayBuf, RawDocument, RawDocumentBuf, raw::cstr, rawdoc};

use crate::{
    codec::{append_value, decode_or_describe},
    error::{Effect, NAMESPACE_EXISTS, NAMESPACE_NOT_FOUND, code, malformed, recast},
    read::Cursor,
    server::{Member, Server},
    write::check_write_concern,
};

/// Far fewer than a command holds.
const MAX_NAMES: usize = 1000;

pub(crate) async fn list(server: &Server, listing: &Listing) -> Result<Vec<CollectionInfo>> {
    let batch_size = listing.batch_size.filter(|size| *size > 0).map(|it| it.min(i32::MAX as u32));
    let mut cursor = RawDocumentBuf::new();
    if let Some(size) = batch_size {
        cursor.append(cstr!("batchSize"), size as i32);
    }
    let mut command =
        rawdoc! { "listCollections": 1, "cursor": cursor, "nameOnly": listing.names_only };
    if listing.authorized_only {
        command.append(cstr!("authorizedCollections"), true);
    }
    if let Some(names) = listing.among.as_ref().filter(|names| names.len() <= MAX_NAMES) {
        let names = RawArrayBuf::from_iter(names.iter().map(String::as_str));
        command.append(cstr!("filter"), rawdoc! { "name": { "$in": names } });
    }
    entries(server, command, batch_size, |entry| {
        let mut info = CollectionInfo::new(entry.get_str("name").map_err(malformed)?);
        for option in entry.get_document("options").into_iter().flatten() {
            let (name, value) = option.map_err(malformed)?;
            info.options.insert(name.as_str(), decode_or_describe(value));
        }
        Ok(info)
    })
    .await
}

pub(crate) async fn is_capped(server: &Server, collection: &str) -> Result<bool> {
    let mut listing = Listing::default();
    listing.among = Some(vec![collection.into()]);
    Ok(list(server, &listing).await?.iter().any(|it| it.options["capped"].as_bool() == Some(true)))
}

/// Reads a whole listing from the primary, or from the one member that the URL connects to directly.
pub(crate) async fn entries<T>(
    server: &Server,
    command: RawDocumentBuf,
    batch_size: Option<u32>,
    read: impl Fn(&RawDocument) -> Result<T>,
) -> Result<Vec<T>> {
    let (server, mut listed) = (server.outside(), Vec::new());
    let cursor = Cursor::open_in_batches(&server, command, Member::Primary, batch_size).await?;
    cursor.for_each(|entry| read(entry).map(|entry| listed.push(entry))).await?;
    Ok(listed)
}

/// Other options of MongoDB's, such as a collation or a validator, would change answers.
pub(crate) async fn create(server: &Server, collection: &str, options: &Document) -> Result<()> {
    let mut command = rawdoc! { "create": collection };
    for (name, value) in options.iter() {
        let (fits, expected) = match name {
            "capped" => (value.as_bool().is_some(), "a boolean"),
            "size" | "max" => (value.as_i64().is_some_and(|n| n > 0), "a positive integer"),
            _ => {
                let what = format!("take the option {}, only capped, size and max", quote(name));
                return Err(unsupported("mongodb", &what));
            }
        };
        if !fits {
            return Err(Error::new(
                ErrorKind::InvalidQuery,
                format!("`{name}` must be {expected}"),
            ));
        }
        append_value(&mut command, name, value)?;
    }
    let is_capped = options["capped"].as_bool() == Some(true);
    if is_capped != options.contains_key("size") || (!is_capped && options.contains_key("max")) {
        let message = "`capped: true` needs a `size` in bytes, and `size` and `max` need it";
        return Err(Error::new(ErrorKind::InvalidQuery, message));
    }
    match change(server, command, &[]).await {
        Err(error) if code(&error) == Some(NAMESPACE_EXISTS) && is_capped => {
            Err(recast(error, ErrorKind::Conflict))
        }
        Err(error) if code(&error) == Some(NAMESPACE_EXISTS) => Ok(()),
        result => result,
    }
}

pub(crate) async fn drop(server: &Server, collection: &str) -> Result<()> {
    change(server, rawdoc! { "drop": collection }, &[NAMESPACE_NOT_FOUND]).await
}

/// Changes the catalog. A refusal with one of the `harmless` codes says that there was no need.
pub(crate) async fn change(
    server: &Server,
    command: RawDocumentBuf,
    harmless: &[i32],
) -> Result<()> {
    match server.write(command, Effect::Atomic).await {
        Ok(reply) => check_write_concern(&reply),
        Err(error) if code(&error).is_some_and(|code| harmless.contains(&code)) => Ok(()),
        Err(error) => Err(error),
    }
}
