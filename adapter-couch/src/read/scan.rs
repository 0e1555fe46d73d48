use std::ops::Bound;

use dbspec_core::{
    Direction, Document, Result,
    adapter::{Filter, Ids, Revision, Stored},
};
use serde::Deserialize;
use serde_json::{Value as Json, json, value::RawValue};

use super::{
    page::{Pager, matches},
    selector::{all, fields_of, superset},
};
use crate::{
    format::{stored_id, user_id},
    server::{Db, parse},
    wire::{Rows, broke_off},
};

/// Reads the matches in id order, without an index: through `_find` if a selector narrows them, and
/// else through `_all_docs`. Each page starts from the last id, so writes in between lose nothing.
pub(super) struct Scan {
    db: Db,
    filter: Filter,
    direction: Direction,
    /// Stored ids, in the direction of the scan.
    from: Bound<String>,
    to: Bound<String>,
    selector: Option<Json>,
    /// Set once `_find` is seen to use an index of another program's, whose order is not ours.
    shuns_find: bool,
    /// The stored names of the fields that are needed, if not all are.
    fields: Option<Vec<String>>,
    pager: Pager,
    done: bool,
}

#[derive(Deserialize)]
struct FindReply<'a> {
    #[serde(borrow)]
    docs: Vec<&'a RawValue>,
    #[serde(default)]
    warning: String,
    error: Option<Json>,
}

impl Scan {
    pub(super) fn new(db: &Db, filter: &Filter, direction: Direction, wanted: Option<u64>) -> Self {
        let ((low, high), exact) = match filter.id_bounds() {
            (Ids::Range(low, high), exact) => ((low, high), exact),
            (Ids::Listed(_), _) => ((Bound::Unbounded, Bound::Unbounded), false),
        };
        let (from, to) = if direction == Direction::Asc { (low, high) } else { (high, low) };
        Self {
            db: db.clone(),
            filter: filter.clone(),
            direction,
            from: from.map(|id| stored_id(id).into()),
            to: to.map(|id| stored_id(id).into()),
            selector: superset(filter).filter(|_| !exact),
            shuns_find: false,
            fields: None,
            pager: Pager::new(wanted, exact),
            done: false,
        }
    }

    /// Lets the documents come with no more fields than the filter reads.
    pub(super) fn only_to_count(self) -> Self {
        Self { fields: fields_of(&self.filter), ..self }
    }

    /// From here on, only the documents that `selector` takes are needed.
    pub(super) fn narrow(&mut self, selector: Json) {
        self.selector = all([selector].into_iter().chain(superset(&self.filter)).collect());
    }

    /// The selector to send. `_find` compares a range's two ends by ICU, so it gets only open ones.
    fn usable_selector(&self) -> Option<&Json> {
        self.selector.as_ref().filter(|_| self.to == Bound::Unbounded && !self.shuns_find)
    }

    pub(super) async fn next(&mut self) -> Result<Option<Vec<Stored>>> {
        if self.done {
            return Ok(None);
        }
        let (resource, query) = self.request();
        let is_find = self.usable_selector().is_some();
        // `_all_docs` cannot leave out the row that it starts from.
        let extra = usize::from(!is_find && matches!(self.from, Bound::Excluded(_)));
        let limited = |rows: usize| {
            let mut query = query.clone();
            query["limit"] = json!(rows + extra);
            query
        };
        let Some(body) = self.pager.fetch(&self.db, resource, limited).await? else {
            return Ok(None);
        };
        if is_find { self.take_found(&body) } else { self.take_rows(&body, extra) }.map(Some)
    }

    /// The first request.
    pub(super) fn describe(&self) -> String {
        let (resource, mut query) = self.request();
        query["limit"] = json!(self.pager.rows);
        format!("POST {}/{resource} {query}", self.db.path)
    }

    fn request(&self) -> (&'static str, Json) {
        let (resource, query) = match self.usable_selector() {
            Some(selector) => ("_find", self.find_query(selector)),
            None => ("_all_docs", self.all_docs_query()),
        };
        (resource, self.db.documents_query(query))
    }

    fn find_query(&self, selector: &Json) -> Json {
        let ascending = self.direction == Direction::Asc;
        let from = match &self.from {
            Bound::Unbounded => json!({ "$gt": null }),
            Bound::Included(id) => json!({ if ascending { "$gte" } else { "$lte" }: id }),
            Bound::Excluded(id) => json!({ if ascending { "$gt" } else { "$lt" }: id }),
        };
        // Under `$or` no field counts as constant, so few foreign indexes can serve this sort.
        let mut query = json!({
            "selector": { "$or": [selector], "_id": from },
            "sort": [{ "_id": if ascending { "asc" } else { "desc" } }],
        });
        if let Some(fields) = &self.fields {
            query["fields"] = json!(fields);
        }
        query
    }

    fn all_docs_query(&self) -> Json {
        let mut query = json!({ "include_docs": !self.needs_only_ids() });
        if self.direction == Direction::Desc {
            query["descending"] = json!(true);
        }
        for (key, bound) in [("startkey", &self.from), ("endkey", &self.to)] {
            if let Bound::Included(id) | Bound::Excluded(id) = bound {
                query[key] = json!(id);
            }
        }
        query
    }

    fn needs_only_ids(&self) -> bool {
        self.fields.as_ref().is_some_and(|fields| fields == &["_id"])
    }

    fn take_found(&mut self, body: &[u8]) -> Result<Vec<Stored>> {
        #[derive(Deserialize)]
        struct Named {
            _id: String,
        }
        let FindReply { docs, warning, error } = parse(body)?;
        if let Some(error) = error {
            return Err(broke_off(&error));
        }
        // This warning is the only sign that CouchDB went by `_all_docs`.
        if !warning.to_lowercase().contains("no matching index found") {
            self.shuns_find = true;
            return Ok(Vec::new());
        }
        let last = docs.last().filter(|_| docs.len() >= self.pager.rows);
        let last = last.map(|json| parse::<Named>(json.get().as_bytes())).transpose()?;
        self.advance(last.map(|named| named._id), body.len());
        matches(docs, &self.filter)
    }

    fn take_rows(&mut self, body: &[u8], extra: usize) -> Result<Vec<Stored>> {
        let mut rows = Rows::parse(body)?;
        let last = rows.last().filter(|_| rows.len() >= self.pager.rows + extra);
        let last = last.map(|row| row.id.clone());
        let is_past = |id: &String| matches!(&self.from, Bound::Excluded(from) if from == id);
        rows.retain(|row| !row.id.starts_with('_') && !is_past(&row.id));
        self.advance(last, body.len());
        if !self.needs_only_ids() {
            return matches(rows.iter().filter_map(|row| row.doc), &self.filter);
        }
        let mut kept = Vec::new();
        for row in rows {
            let document = Document::from_iter([("id", user_id(&row.id).unwrap_or(&row.id))]);
            if self.filter.matches(&document)? {
                kept.push(Stored { document, revision: Revision::new(()) });
            }
        }
        Ok(kept)
    }

    /// Goes on after the last id of a full page.
    fn advance(&mut self, last: Option<String>, bytes: usize) {
        match last {
            Some(id) => self.from = Bound::Excluded(id),
            None => self.done = true,
        }
        self.pager.advance(bytes);
    }
}
