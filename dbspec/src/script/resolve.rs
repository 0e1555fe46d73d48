//! The `resolve` request.

use super::request::{Request, invalid};
use crate::{
    Database, Path, Result, Value,
    refs::{Resolved, Resolver},
};

pub(super) async fn perform(db: &Database, request: &Request<'_>) -> Result<Resolved> {
    request.allow(&["collection", "id", "depth", "paths"])?;
    let collection = request.collection(db)?;
    let id: String = request.decode("id", "a string")?;
    let mut resolver = Resolver::new();
    if let Some(json) = request.optional("depth") {
        // As a `Value`, so that `2.0` and number notation count, as they do for `limit`.
        let depth = json.parse::<Value>().and_then(|depth| depth.to_typed());
        let depth = depth.map_err(|_| invalid("`depth` must be a whole number, 0 or more"))?;
        resolver = resolver.depth(depth);
    }
    if let Some(json) = request.optional("paths") {
        resolver = resolver.only(Path::parse_all(json).map_err(|error| error.context("`paths`"))?);
    }
    resolver.resolve_id(&collection, &id).await
}
