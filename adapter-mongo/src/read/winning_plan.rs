//! What the server's planner says of a command.

use dbspec_core::Result;
use mongodb::bson::{Bson, RawDocumentBuf, rawdoc};

use crate::server::{Member, Server};

/// The plan that was chosen. Its shape differs between commands, versions and topologies, but not
/// the names of its keys.
pub(crate) struct WinningPlan(Bson);

impl WinningPlan {
    pub(crate) async fn of(
        server: &Server,
        command: RawDocumentBuf,
        member: Member,
    ) -> Result<Self> {
        let explain = rawdoc! { "explain": command, "verbosity": "queryPlanner" };
        server.read(explain, member).await.map(|reply| Self(reply.into()))
    }

    /// The distinct texts that it has under a key.
    pub(crate) fn texts(&self, key: &str) -> Vec<&str> {
        self.values(key).into_iter().filter_map(Bson::as_str).collect()
    }

    /// Whether it takes its order from an index in whose fields no document has ever had an array.
    pub(super) fn is_ordered_by_index_of_scalars(&self) -> bool {
        !self.texts("stage").contains(&"SORT")
            && self.values("isMultiKey") == [&Bson::Boolean(false)]
    }

    fn values(&self, key: &str) -> Vec<&Bson> {
        let mut values = Vec::new();
        collect(key, &self.0, &mut values);
        values
    }
}

fn collect<'a>(wanted: &str, plan: &'a Bson, values: &mut Vec<&'a Bson>) {
    match plan {
        Bson::Array(items) => items.iter().for_each(|item| collect(wanted, item, values)),
        Bson::Document(fields) => {
            for (key, value) in fields {
                match key.as_str() {
                    _ if key == wanted && !values.contains(&value) => values.push(value),
                    "rejectedPlans" | "command" | "parsedQuery" | "filter" => {}
                    _ => collect(wanted, value, values),
                }
            }
        }
        _ => {}
    }
}
