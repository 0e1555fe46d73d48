use serde::Serialize;

use crate::{
    Index,
    adapter::{Find, Progress},
};

/// How a read runs. It is for people: its wording may change.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Plan {
    /// The backend's name.
    pub backend: &'static str,
    /// What the backend runs: the SQL, the command or the request.
    pub native: String,
    /// The index that it uses, other than the order of ids.
    pub index: Option<Index>,
    /// What is left to the core, of `"filter"`, `"sort"`, `"skip"` and `"limit"`.
    pub core: Vec<&'static str>,
    /// Anything else that is worth knowing.
    pub notes: Vec<String>,
}

impl Plan {
    /// For adapters: the plan in which running `native` makes this progress with `find`.
    pub fn new(native: impl Into<String>, find: &Find, progress: Progress) -> Self {
        let left = [
            ("filter", !progress.filtered),
            ("sort", !progress.sorted),
            ("skip", !progress.paged && find.skip > 0),
            ("limit", !progress.paged && find.limit.is_some()),
        ];
        let core = left.into_iter().filter_map(|(step, left)| left.then_some(step)).collect();
        Self { backend: "", native: native.into(), index: None, core, notes: Vec::new() }
    }
}
