use serde::Serialize;

use crate::{
    Index,
    adapter::{Find, Leg, Progress},
};

/// How a read runs. It is for people: its wording may change.
///
/// ```
/// # use dbspec_core::{Database, field};
/// # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
/// # let users = Database::new(dbspec_adapter_memory::MemoryAdapter::new()).collection("users")?;
/// let plan = users.all(field("age").gte(18)).explain().await?;
/// assert_eq!((plan.backend, plan.index), ("memory", None)); // no index serves it
/// # Ok(()) }
/// ```
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Plan {
    /// The backend's name.
    pub backend: &'static str,
    /// What the backend runs: the SQL, the command or the request.
    pub native: String,
    /// The index that it uses, other than the order of ids. Of several, it is the first.
    pub index: Option<Index>,
    /// What is left to the core, of `"filter"`, `"sort"`, `"skip"` and `"limit"`.
    pub core: Vec<&'static str>,
    /// Anything else that is worth knowing.
    pub notes: Vec<String>,
}

impl Plan {
    /// For adapters: a plan for `find`, in which the backend runs `native` and does as much as
    /// `progress` says. The rest is listed as left to the core.
    ///
    /// ```
    /// # use dbspec_core::{Options, Plan, adapter::{Find, Progress}, field};
    /// let find = Find::new(field("age").gte(18), Options::new().limit(10), None)?;
    /// let plan = Plan::new("SELECT … WHERE age >= 18", &find, Progress::unpaged(true, false));
    /// assert_eq!(plan.core, ["sort", "limit"]);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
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

    /// For adapters: names the indexes of a [`Planner`](crate::adapter::Planner)'s route.
    ///
    /// ```
    /// # use dbspec_core::{Plan, adapter::{Filter, Find, Progress}};
    /// let scan = Plan::new("a scan", &Find::matching(Filter::EVERYTHING), Progress::COMPLETE);
    /// assert_eq!(scan.through(&[], &[]).index, None);
    /// ```
    #[must_use]
    pub fn through(mut self, legs: &[Leg], indexes: &[Index]) -> Self {
        let index_of = |leg: &Leg| indexes.get(leg.lookup.as_ref()?.index);
        self.index = legs.iter().find_map(index_of).cloned();
        if legs.len() > 1 {
            let names =
                legs.iter().map(|leg| index_of(leg).map_or("the ids".into(), Index::to_string));
            self.notes.push(format!("it joins ranges of {}", Vec::from_iter(names).join(", ")));
        }
        self
    }
}
