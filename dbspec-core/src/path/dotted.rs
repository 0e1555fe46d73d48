//! The warning about a name such as `"a.b"`, which is nearly always meant as a path.

use std::{
    collections::BTreeSet,
    sync::{Mutex, PoisonError},
};

use super::Path;
use crate::error::quote;

/// A program with more dotted names than this means them.
const MAX_WARNINGS: usize = 100;
const MAX_SHOWN_STEPS: usize = 8;

/// Where a name is written, which decides how the path is.
#[derive(Clone, Copy)]
pub(crate) enum Use {
    Query,
    Options,
    Index,
    Update,
    Stage,
}

/// For layers: logs once that a name such as `"a.b"` is no path, and how a pipeline writes that path.
/// The core does the same for queries, options, indexes and updates.
///
/// ```
/// dbspec_core::engine::warn_if_dotted(&"address.city".into());
/// ```
pub fn warn_if_dotted(path: &Path) {
    Use::Stage.warn_if_dotted_name(path);
}

impl Use {
    /// Warns once in a process for each name.
    pub(crate) fn warn_if_dotted(self, name: &str) {
        static WARNED: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());

        if !name.contains('.') || name.split('.').any(str::is_empty) {
            return;
        }
        let is_new = {
            let mut warned = WARNED.lock().unwrap_or_else(PoisonError::into_inner);
            warned.len() < MAX_WARNINGS && warned.insert(quote(name))
        };
        if is_new {
            let names = Vec::from_iter(name.splitn(MAX_SHOWN_STEPS, '.').map(quote));
            tracing::warn!(
                "{} is one literal name, and not a path. The path is field({}) in Rust, and {}",
                quote(name),
                names.join(").at("),
                self.in_json(&names)
            );
        }
    }

    pub(crate) fn warn_if_dotted_name(self, path: &Path) {
        path.as_name().into_iter().for_each(|name| self.warn_if_dotted(name));
    }

    fn in_json(self, names: &[String]) -> String {
        let Some((last, way)) = names.split_last() else { return String::new() };
        let nested = |innermost: String, around: fn(&str, String) -> String| {
            way.iter().rfold(innermost, |inner, name| around(name, inner))
        };
        match self {
            Self::Query => {
                let around = |name: &str, inner| format!(r#"{{{name}: {{"$fields": {inner}}}}}"#);
                nested(format!("{{{last}: …}}"), around) + " in a query"
            }
            Self::Options => {
                let around = |name: &str, inner| format!("{{{name}: {inner}}}");
                nested(format!("{{{last}: …}}"), around) + " in a sort or a projection"
            }
            Self::Index => format!("[[{}]] as an index's fields", names.join(", ")),
            Self::Stage => {
                let keys = Self::Options.in_json(names);
                format!(r#"{{"$path": [{}]}} in an expression, or {keys}"#, names.join(", "))
            }
            Self::Update => {
                let around = |name: &str, inner| format!(r#"{{"$fields": {{{name}: {inner}}}}}"#);
                nested(format!(r#"{{"$set": {{{last}: …}}}}"#), around)
                    + " in an update of the CRUD API"
            }
        }
    }
}
