//! Dotted paths. Inside the language, the top-level names are MongoDB's: its `_id` is stored as `id`,
//! and its `id` as `_id`.

use dbspec_core::{adapter::quote, limits::MAX_PATH_STEPS};

use super::error::{invalid_query, too_large};
use crate::{Path, Result};

pub(super) const ID: &str = "_id";
pub(super) const STORED_ID: &str = "id";

/// The names of a path, of which there is at least one.
pub(super) type Names = Vec<String>;

/// Any names, as a filter takes them.
pub(super) fn split(dotted: &str) -> Result<Names> {
    if dotted.contains('\0') {
        return Err(invalid_query(format!("the path {} must not contain NUL", quote(dotted))));
    }
    let names = Vec::from_iter(dotted.split('.').take(MAX_PATH_STEPS + 1).map(String::from));
    match names.len() <= MAX_PATH_STEPS {
        true => Ok(names),
        false => Err(too_large("a path", format_args!("{MAX_PATH_STEPS} names"))),
    }
}

/// Names that each pass [`check_name`], as sorts, projections and expressions take them.
pub(super) fn parse(dotted: &str) -> Result<Names> {
    let names = split(dotted)?;
    let checked = names.iter().try_for_each(|name| check_name(name));
    checked
        .map(|()| names)
        .map_err(|error| error.context(format_args!("the path {}", quote(dotted))))
}

pub(super) fn check_name(name: &str) -> Result<()> {
    if name.is_empty() || name.contains(['.', '\0']) || is_operator(name) {
        let rule = "must not be empty, hold a dot or start with `$`";
        return Err(invalid_query(format!("the name {} {rule}", quote(name))));
    }
    Ok(())
}

/// Whether it starts with `$`, and is not one of a DBRef's.
pub(super) fn is_operator(name: &str) -> bool {
    name.starts_with('$') && !matches!(name, "$ref" | "$id" | "$db")
}

/// The place in an array that a name can stand for in an update.
pub(super) fn position(name: &str) -> Option<usize> {
    name.parse().ok().filter(|_| name.bytes().all(|byte| byte.is_ascii_digit()))
}

/// The same in a read, where `01` is none.
pub(super) fn exact_position(name: &str) -> Option<usize> {
    position(name).filter(|_| name == "0" || !name.starts_with('0'))
}

/// The stored name of a top-level field, and the other way round.
pub(super) fn swapped(name: &str) -> &str {
    match name {
        ID => STORED_ID,
        STORED_ID => ID,
        other => other,
    }
}

pub(super) fn stored(names: &[String]) -> Path {
    Path::new(names.iter().enumerate().map(|(at, name)| if at == 0 { swapped(name) } else { name }))
}

/// Whether each name can only be that of a field, so that the path means what a spread one does.
pub(super) fn is_spreadable(names: &[String]) -> bool {
    let is_field = |name: &String| !name.is_empty() && !name.starts_with('$');
    names.iter().all(is_field)
        && !names.iter().skip(1).any(|it| it.bytes().all(|byte| byte.is_ascii_digit()))
}

/// The top-level fields that something reads, by MongoDB's names.
#[derive(Clone, Debug, Default)]
pub(super) struct Reads {
    names: std::collections::BTreeSet<String>,
    is_whole: bool,
}

impl Reads {
    /// The empty path is the whole document.
    pub(super) fn add(&mut self, path: &[String]) {
        match path.first() {
            Some(name) => _ = self.names.insert(name.clone()),
            None => self.is_whole = true,
        }
    }

    /// Their stored names, unless the whole document is read.
    pub(super) fn stored<C: FromIterator<String>>(&self) -> Option<C> {
        (!self.is_whole).then(|| self.names.iter().map(|name| swapped(name).to_owned()).collect())
    }
}
