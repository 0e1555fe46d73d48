//! A change to a document as expressions on its row.

use dbspec_core::{
    Path, Value, Values,
    adapter::{Mutation, Operator, Step},
    limits::MAX_BYTES,
};

use crate::{
    format::{Columns, json, needs_no_layout},
    sql::{Conditions, Json, Parameters, Schema, all},
};

/// The sum of two integers of less than this is an `i64`.
const SMALL: u64 = 10_u64.pow(18);

/// Each makes the expression deeper.
const MAX_OPERATORS: usize = 32;

/// The part of the update language that SQL runs just as the core would.
#[derive(Default)]
pub(super) struct Change<'a> {
    values: Values,
    sums: Vec<(&'a Path, i64)>,
    pushes: Vec<(&'a Path, &'a [Value])>,
}

/// The new columns of a row, for as long as it `fits`.
pub(super) struct Assignments {
    pub(super) doc: String,
    field_order: Option<String>,
    layout: Option<String>,
    pub(super) fits: String,
}

impl<'a> Change<'a> {
    pub(super) fn of_values(values: &Values) -> Self {
        Self { values: values.clone(), ..Self::default() }
    }

    pub(super) fn of_mutation(mutation: &'a Mutation) -> Option<Self> {
        let mut change = Self::default();
        match mutation {
            Mutation::Patch(patch) => {
                for (path, operator) in patch.steps() {
                    change.add(path, operator)?;
                }
            }
            other => change.sums = other.increments()?,
        }
        let is_small = |(_, amount): &(_, i64)| (1..SMALL).contains(&amount.unsigned_abs());
        let is_short = change.sums.len() + change.pushes.len() <= MAX_OPERATORS;
        (is_short && change.sums.iter().all(is_small)).then_some(change)
    }

    fn add(&mut self, path: &'a Path, operator: &'a Operator) -> Option<()> {
        let values = std::mem::take(&mut self.values);
        self.values = match operator {
            Operator::SetOnInsert(_) => values,
            _ if path.field() == Some("id") => return None,
            Operator::Set(value) => values.set(path.as_name()?, value),
            Operator::Unset => values.unset(path.as_name()?),
            Operator::Inc(Value::Int(amount)) => {
                self.sums.push((path, *amount));
                values
            }
            Operator::Push(push)
                if push.position.is_none() && push.slice.is_none() && push.sort.is_empty() =>
            {
                let is_plain = !push.values.is_empty() && push.values.iter().all(needs_no_layout);
                is_plain.then(|| self.pushes.push((path, &push.values)))?;
                values
            }
            _ => return None,
        };
        Some(())
    }

    /// Whether every document that it fits is changed.
    pub(super) fn is_sure(&self) -> bool {
        !(self.sums.is_empty() && self.pushes.is_empty())
    }

    pub(super) fn touches(&self, field: &str) -> bool {
        let mut paths = self.sums.iter().map(|it| it.0).chain(self.pushes.iter().map(|it| it.0));
        self.values.to_set().contains_key(field)
            || self.values.to_unset().any(|name| name == field)
            || paths.any(|path| path.field() == Some(field))
    }

    pub(super) fn assignments(&self, schema: &Schema, parameters: &Parameters) -> Assignments {
        let mut assignments = self.of_fields(schema, parameters);
        let (conditions, mut fits) = (Conditions::new(schema, parameters), Vec::new());
        let mut set = |path: &Path, value: String| {
            let names =
                Vec::from_iter(path.steps().iter().filter_map(Step::name).map(String::from));
            assignments.doc =
                format!("jsonb_set({}, {}, {value})", assignments.doc, parameters.add(names));
        };
        for (path, amount) in &self.sums {
            let old = conditions.value(path);
            fits.push(format!(
                "CASE WHEN jsonb_typeof({old}) = 'number' THEN scale({old}::numeric) = 0 AND abs({old}::numeric) < {SMALL} END"
            ));
            set(path, format!("to_jsonb({old}::int8 + {})", parameters.add(*amount)));
        }
        for (path, values) in &self.pushes {
            let (old, more) = (conditions.value(path), json(&values.iter().cloned().collect()));
            let (field, room) = (
                parameters.text(path.field().unwrap_or_default()),
                MAX_BYTES.saturating_sub(more.len()),
            );
            // The core holds a field to its limit, and the signs of zeros go by their position.
            fits.push(format!(
                "jsonb_typeof({old}) = 'array' AND octet_length(doc ->> {field}) < {} \
                 AND (layout ->> {field} LIKE '%-%') IS NOT TRUE",
                parameters.add(room as i64 / 2),
            ));
            set(path, format!("{old} || {}", parameters.add(Json(more))));
        }
        Assignments { fits: all(fits), ..assignments }
    }

    fn of_fields(&self, schema: &Schema, parameters: &Parameters) -> Assignments {
        let (set, unset) =
            (self.values.to_set(), Vec::from_iter(self.values.to_unset().map(String::from)));
        if set.is_empty() && unset.is_empty() {
            return Assignments {
                doc: "doc".into(),
                field_order: None,
                layout: None,
                fits: String::new(),
            };
        }
        let Columns { doc: new, layout: notes, .. } = Columns::of(set);
        let (names, new) = (
            parameters.add(Vec::from_iter(set.keys().map(String::from))),
            parameters.add(Json(new)),
        );
        let (mut doc, mut has_same_fields) = (format!("(doc || {new})"), format!("doc ?& {names}"));
        let mut layout = format!("layout - {names}");
        if !unset.is_empty() {
            let unset = parameters.add(unset);
            (doc, layout) = (format!("({doc} - {unset})"), format!("{layout} - {unset}"));
            has_same_fields += &format!(" AND NOT doc ?| {unset}");
        }
        let layout = match notes {
            Some(notes) => {
                format!("(coalesce({layout}, '{{}}') || {})", parameters.add(Json(notes)))
            }
            None => format!("nullif({layout}, '{{}}')"),
        };
        let reordered = schema.call("reorder", &format!("doc, field_order, {doc}, {names}"));
        let field_order =
            format!("CASE WHEN {has_same_fields} THEN field_order ELSE {reordered} END");
        Assignments {
            doc,
            field_order: Some(field_order),
            layout: Some(layout),
            fits: String::new(),
        }
    }
}

impl Assignments {
    /// What follows `SET`.
    pub(super) fn clause(&self) -> String {
        let others = [("field_order", &self.field_order), ("layout", &self.layout)].into_iter();
        let others =
            others.filter_map(|(column, value)| Some(format!(", {column} = {}", value.as_ref()?)));
        format!("doc = {}{}", self.doc, String::from_iter(others))
    }

    /// Whether the document would be another one.
    pub(super) fn differ(&self) -> String {
        format!(
            "({} <> doc OR {} IS DISTINCT FROM layout)",
            self.doc,
            self.layout.as_deref().unwrap_or("layout")
        )
    }
}
