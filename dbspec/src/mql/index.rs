//! `createIndex`: the plain index on its paths, and a spread one for the documents with arrays there.

use std::time::Duration;

use dbspec_core::adapter::{Spread, quote};

use super::{
    error::{expected, invalid_query, unsupported},
    path::{self, ID},
    value::as_object,
};
use crate::{Collection, Document, ErrorKind, Index, Result, Value, crud::input::boolean};

/// An index as MongoDB describes one.
#[derive(Clone, Debug)]
pub(super) struct Definition {
    plain: Index,
    /// There is none on `_id` alone.
    spread: Option<Index>,
}

impl Definition {
    pub(super) fn parse(keys: &Value, options: &Document) -> Result<Self> {
        let keys = as_object(keys)
            .filter(|it| !it.is_empty())
            .ok_or_else(|| expected("at least one key", keys))?;
        let keys =
            keys.iter().map(|(dotted, kind)| key(dotted, kind)).collect::<Result<Vec<_>>>()?;
        let (mut is_unique, mut settings, mut expiry) = (false, Spread::default(), None);
        for (name, value) in options.iter() {
            let flag = || {
                boolean(value)
                    .map_err(|error| error.context(format_args!("option {}", quote(name))))
            };
            match name {
                "unique" => is_unique = flag()?,
                "sparse" => settings.sparse = flag()?,
                "expireAfterSeconds" => expiry = Some(seconds(value)?),
                // Neither can change an answer.
                "name" | "background" => {}
                _ => return Err(unsupported(format_args!("the index option {}", quote(name)))),
            }
        }
        // No two documents share an `_id`, and the keys after it order nothing.
        let before_id = keys.split(|(names, _)| *names == [ID]).next().unwrap_or_default();
        if expiry.is_some() && (keys.len() > 1 || before_id.is_empty()) {
            return Err(invalid_query(
                "an index with `expireAfterSeconds` has one key, which is not `_id`",
            ));
        }
        is_unique &= before_id.len() == keys.len();
        settings.sparse &= is_unique;
        settings.descending.extend((0..before_id.len()).filter(|&it| keys[it].1));
        let paths = |keys: &[(path::Names, bool)]| {
            Index::new(keys.iter().map(|(names, _)| path::stored(names)))
        };
        let spread =
            expiry.into_iter().fold(paths(before_id).spread(settings), Index::expire_after);
        let spread = (!before_id.is_empty()).then_some(spread);
        Ok(Self {
            plain: paths(before_id),
            spread: spread.map(|it| if is_unique { it.unique() } else { it }),
        })
    }

    pub(super) async fn create(self, collection: &Collection) -> Result<()> {
        let Some(spread) = self.spread else { return Ok(()) };
        let (database, name, is_plain) =
            (collection.database(), collection.name(), spread == spread.plain());
        // First, so that duplicates leave no index behind.
        match database.create_index(name, spread).await {
            // The plain one alone gives the same answers.
            Err(error) if error.kind() == ErrorKind::Unsupported && is_plain => {}
            created => created?,
        }
        database.create_index(name, self.plain).await
    }

    /// Whatever its options are. The plain index stays while another needs it, or if the builder made
    /// it unique.
    pub(super) async fn drop(self, collection: &Collection) -> Result<()> {
        let (database, name, paths) =
            (collection.database(), collection.name(), self.plain.paths());
        let directions = |index: &Index| index.spreading().map(|it| it.descending.clone());
        let mut listed = database.list_indexes(name).await?;
        listed.retain(|it| it.paths() == paths);
        let (own, others): (Vec<_>, Vec<_>) = listed
            .into_iter()
            .partition(|it| directions(it) == self.spread.as_ref().and_then(directions));
        let is_spare =
            matches!(&others[..], [only] if !only.is_unique() && only.plain() == self.plain);
        let plain = is_spare.then_some(self.plain);
        for index in own.into_iter().chain(plain) {
            database.drop_index(name, index).await?;
        }
        Ok(())
    }
}

/// The path, and whether it goes down.
fn key(dotted: &str, kind: &Value) -> Result<(path::Names, bool)> {
    if let Some(kind) = kind.as_str().or(dotted.ends_with("$**").then_some("$**")) {
        return Err(unsupported(format_args!("an index of the kind {}", quote(kind))));
    }
    let names = path::parse(dotted)?;
    if !path::is_spreadable(&names) || (names.len() > 1 && names[0] == ID) {
        let what = "with a position in an array, a name with `$`, or a part of `_id`";
        return Err(unsupported(format_args!("an index on {}, {what}", quote(dotted))));
    }
    let direction = kind.as_f64().filter(|it| *it != 0.0);
    Ok((
        names,
        direction.ok_or_else(|| {
            invalid_query(format!("the direction of {} must be 1 or -1", quote(dotted)))
        })? < 0.0,
    ))
}

/// MongoDB drops a fraction.
fn seconds(value: &Value) -> Result<Duration> {
    let seconds = value.as_f64().filter(|it| *it >= 0.0).map(|it| Duration::from_secs(it as u64));
    seconds
        .ok_or_else(|| invalid_query("`expireAfterSeconds` must be a number of seconds, 0 or more"))
}
