//! A collection as the specification describes it. Only whether a document matches comes from the
//! core, from the query as written; order, paging, projection and the writes are stated again here.

use std::{cmp::Ordering, collections::BTreeMap};

use dbspec::{Document, ErrorKind, Query, Value, doc};

/// A result, or the kind of an error.
pub(super) type Answer = Result<Value, ErrorKind>;

#[derive(Default)]
pub(super) struct Model {
    documents: BTreeMap<String, Document>,
    /// Written by the last request, and waiting for the ids that the database made for them.
    pub(super) unnamed: Vec<Document>,
}

impl Model {
    /// `None` if the request is malformed, or the specification leaves its answer open.
    pub(super) fn answer(&mut self, request: &Document) -> Option<Answer> {
        let query = || request["query"].as_object();
        Some(match (request["op"].as_str()?, request.get("document"), &request["values"]) {
            ("all", ..) => {
                let options = request["options"].as_object().cloned().unwrap_or_default();
                Ok(arrange(self.matches(query()?)?, &options).into())
            }
            ("get", ..) => Ok(self.matches(query()?)?.first().into()),
            ("count", ..) => Ok(self.matches(query()?)?.len().into()),
            ("set", Some(Value::Array(batch)), _) => self.store(batch),
            ("set", Some(one), _) => self.store(std::slice::from_ref(one)),
            ("set", None, Value::Object(values)) => self.update(query()?, values)?,
            ("set", None, _) => {
                let matches = self.matches(query()?)?;
                self.documents.retain(|id, _| matches.iter().all(|gone| gone.id() != Some(id)));
                changed(matches.len())
            }
            ("dropCollection", ..) => {
                self.documents.clear();
                Ok(Value::Null)
            }
            // An index changes no answer.
            _ if !request["fields"].as_array()?.is_empty() => Ok(Value::Null),
            _ => return None,
        })
    }

    /// Keeps a document, and says whether it was one.
    pub(super) fn keep(&mut self, document: Document) -> bool {
        match document.get("id") {
            None => self.unnamed.push(document),
            Some(Value::String(id)) if !id.is_empty() => {
                self.documents.insert(id.clone(), document);
            }
            Some(_) => return false,
        }
        true
    }

    fn matches(&self, query: &Document) -> Option<Vec<Document>> {
        let query = Query::try_from(query.clone()).ok()?;
        let mut matches = Vec::new();
        for document in self.documents.values() {
            matches.extend(query.matches(document).ok()?.then(|| document.clone()));
        }
        Some(matches)
    }

    fn store(&mut self, batch: &[Value]) -> Answer {
        let documents = batch.iter().filter_map(Value::as_object);
        match documents.filter(|&document| self.keep(document.clone())).count() {
            n if n == batch.len() => changed(n),
            0 => Err(ErrorKind::InvalidDocument),
            _ => Err(ErrorKind::Partial),
        }
    }

    fn update(&mut self, query: &Document, values: &Document) -> Option<Answer> {
        let matches = self.matches(query)?;
        if values.get("id").is_some_and(|id| matches.iter().any(|other| other["id"] != *id)) {
            return Some(Err(ErrorKind::InvalidDocument));
        }
        if !matches.is_empty() {
            let merged = Vec::from_iter(matches.into_iter().map(|old| merge(old, values).into()));
            return Some(self.store(&merged));
        }
        let created = merge(equalities(query)?, values);
        Some(match created.id() {
            Some(id) if self.documents.contains_key(id) => Err(ErrorKind::Conflict),
            _ => self.store(&[created.into()]),
        })
    }
}

fn changed(n: usize) -> Answer {
    Ok(doc! { "n": n }.into())
}

fn merge(mut document: Document, values: &Document) -> Document {
    for (name, value) in values.iter() {
        match value.as_object().is_some_and(|object| object.contains_key("$undefined")) {
            true => document.remove(name),
            false => document.insert(name, value),
        };
    }
    document
}

/// What an upsert starts from, or `None` if a field has two equalities, which leaves it open.
pub(super) fn equalities(query: &Document) -> Option<Document> {
    let mut found = Vec::new();
    collect_equalities(query, None, &mut found);
    let document = Document::from_iter(found.iter().copied());
    (document.len() == found.len()).then_some(document)
}

fn collect_equalities<'a>(
    object: &'a Document,
    under: Option<&'a str>,
    found: &mut Vec<(&'a str, &'a Value)>,
) {
    for (key, operand) in object.iter() {
        match (key, under) {
            ("$and", _) => {
                let parts = operand.as_array().into_iter().flatten().filter_map(Value::as_object);
                parts.for_each(|part| collect_equalities(part, under, found));
            }
            ("$eq", Some(name)) => found.push((name, operand)),
            ("$or" | "$not", _) | (_, Some(_)) => {}
            (_, None) => {
                let name = key.strip_prefix('$').unwrap_or(key);
                match operand.as_object().filter(|o| o.keys().any(|key| key.starts_with('$'))) {
                    Some(predicate) => collect_equalities(predicate, Some(name), found),
                    None => found.push((name, operand)),
                }
            }
        }
    }
}

/// Sorts, pages and projects.
fn arrange(mut documents: Vec<Document>, options: &Document) -> Vec<Document> {
    let entries = |option: &str| options[option].as_object().into_iter().flat_map(Document::iter);
    let mut keys = Vec::from_iter(entries("sort").map(|(name, to)| (name, *to == Value::Int(-1))));
    keys.push(("id", keys.last().is_some_and(|&(_, descending)| descending)));
    documents.sort_by(|a, b| {
        let orders = keys.iter().map(|&(name, descending)| order(&a[name], &b[name], descending));
        orders.fold(Ordering::Equal, Ordering::then)
    });

    let inclusive = entries("fields").any(|(_, flag)| flag.as_bool() == Some(true));
    let returned = |name: &str| match entries("fields").find(|(listed, _)| *listed == name) {
        Some((_, flag)) => flag.as_bool() == Some(true),
        None => name == "id" || !inclusive,
    };
    let number = |option: &str, default| options[option].as_i64().unwrap_or(default) as usize;
    let page = documents.iter().skip(number("skip", 0)).take(number("limit", 1000));
    page.map(|document| document.iter().filter(|(name, _)| returned(name)).collect()).collect()
}

fn order(a: &Value, b: &Value, descending: bool) -> Ordering {
    if a.is_container() || b.is_container() {
        return a.is_container().cmp(&b.is_container());
    }
    let (a, b) = if descending { (b, a) } else { (a, b) };
    Key::of(a).partial_cmp(&Key::of(b)).unwrap_or(Ordering::Equal)
}

/// A scalar in ascending order.
#[derive(PartialEq, PartialOrd)]
enum Key<'a> {
    Null,
    /// The integer tells apart the numbers that round to one float.
    Number(f64, i128),
    String(&'a str),
    Bool(bool),
    Date(i64),
}

impl<'a> Key<'a> {
    fn of(value: &'a Value) -> Self {
        match value {
            Value::Int(int) => Self::Number(*int as f64, i128::from(*int)),
            Value::Float(float) => Self::Number(*float, *float as i128),
            Value::String(text) => Self::String(text),
            Value::Bool(flag) => Self::Bool(*flag),
            Value::Date(date) => Self::Date(date.millis()),
            _ => Self::Null,
        }
    }
}
