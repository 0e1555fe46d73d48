//! The statement that stores or deletes some whole documents, in their order.

use dbspec_core::{
    Document, Error, Result,
    adapter::{Write, conflict, keep_long_numbers},
};

use crate::{
    catalog::Table,
    format::{
        COLUMNS, Columns,
        text::{escape, unescape},
    },
    read::{REVISION, Version},
    sql::{Json, Parameters, Statement},
};

const ASSIGN: &str = "field_order = excluded.field_order, layout = excluded.layout";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Put,
    Insert,
    Replace,
    Delete,
}

/// One write, as its columns.
pub(crate) struct Item {
    pub(super) kind: Kind,
    /// As it is stored.
    pub(super) id: String,
    pub(super) columns: Columns,
    revision: Option<String>,
}

impl Item {
    pub(crate) fn put(document: Document) -> Result<Self> {
        let id = escape(document.id().unwrap_or_default()).into();
        Ok(Self { kind: Kind::Put, id, columns: Columns::of(&document), revision: None })
    }

    pub(super) fn conflict(&self) -> Error {
        conflict(&unescape(&self.id).unwrap_or_default())
    }

    pub(crate) fn conditional(write: Write) -> Result<Self> {
        let (kind, mut columns, revision) = match &write {
            Write::Insert(document) => (Kind::Insert, Columns::of(document), None),
            Write::Replace(document, revision) => {
                (Kind::Replace, Columns::of(document), Some(revision))
            }
            Write::Delete(_, revision) => (Kind::Delete, Columns::default(), Some(revision)),
        };
        let version = revision.and_then(|revision| revision.get::<Version>());
        if let Some(old) = version.and_then(|version| version.with_long_numbers.as_ref()) {
            columns.doc = keep_long_numbers(&columns.doc, old)?;
        }
        // No row has the empty revision.
        let revision = revision.map(|_| version.map(|it| it.revision.clone()).unwrap_or_default());
        Ok(Self { kind, id: escape(write.id()).into(), columns, revision })
    }
}

/// It changes one row if the write's condition holds, and none if not.
pub(super) fn one(table: &str, item: &Item) -> Statement {
    Statement::new(|parameters| {
        let id = parameters.text(&item.id);
        let unchanged =
            || format!("id = {id} AND {REVISION} = {}", parameters.add(item.revision.clone()));
        let Columns { doc, field_order, layout } = &item.columns;
        let values = || {
            let (doc, layout) =
                (parameters.add(Json(doc.clone())), parameters.add(layout.clone().map(Json)));
            format!("{doc}, {}, {layout}", parameters.add(field_order.clone()))
        };
        let insert = || {
            format!(
                "INSERT INTO {table} ({COLUMNS}) VALUES ({id}, {}) ON CONFLICT (id) DO",
                values()
            )
        };
        match item.kind {
            Kind::Put => format!("{} UPDATE SET doc = excluded.doc, {ASSIGN}", insert()),
            Kind::Insert => format!("{} NOTHING", insert()),
            Kind::Replace => format!(
                "UPDATE {table} owner SET (doc, field_order, layout) = ({}) WHERE {}",
                values(),
                unchanged()
            ),
            Kind::Delete => format!("DELETE FROM {table} owner WHERE {}", unchanged()),
        }
    })
}

/// For items that are all deletes, or of which none is. It gives the ids that it wrote, unless it can
/// only write all or fail. If it `stops`, an insert whose id is taken makes it fail.
pub(super) fn many(table: &Table, items: &[Item], stops: bool) -> (Statement, bool) {
    let (may_skip_rows, table, parameters) =
        (table.may_skip_rows(), &table.name, Parameters::default());
    let all = |kind| items.iter().all(|item| item.kind == kind);
    let ids = parameters.unseen(Vec::from_iter(items.iter().map(|it| it.id.clone())));
    let revisions =
        || parameters.unseen(Vec::from_iter(items.iter().map(|it| it.revision.clone())));
    let unchanged =
        format!("SELECT FROM {table} owner WHERE id = new.id AND {REVISION} = revision");
    if all(Kind::Delete) {
        let text = format!(
            "DELETE FROM {table} WHERE id = ANY(ARRAY(SELECT id FROM unnest({ids}, {}) AS new (id, revision), \
             LATERAL ({unchanged} FOR UPDATE) locked)) RETURNING id",
            revisions()
        );
        return (parameters.of(text), true);
    }
    let columns = || items.iter().map(|item| &item.columns);
    let arrays = format!(
        "{ids}, {}, {}, {}",
        parameters.unseen(Vec::from_iter(columns().map(|it| Json(it.doc.clone())))),
        parameters.unseen(Vec::from_iter(columns().map(|it| it.field_order.clone()))),
        parameters.unseen(Vec::from_iter(columns().map(|it| it.layout.clone().map(Json)))),
    );
    let insert = format!("INSERT INTO {table} AS stored ({COLUMNS})");
    // In the list of columns, the rows come one by one and are not gathered first.
    let plain = format!("{insert} SELECT unnest({})", arrays.replace(", ", "), unnest("));
    let (text, gives_ids) = if all(Kind::Put) {
        (format!("{plain} ON CONFLICT (id) DO UPDATE SET doc = excluded.doc, {ASSIGN}"), false)
    } else if all(Kind::Insert) && stops {
        (plain, false)
    } else if all(Kind::Insert) {
        (format!("{plain} ON CONFLICT (id) DO NOTHING RETURNING id"), true)
    } else {
        // An `UPDATE` would take the rows in an order of its own. A row to replace is locked, and so surely clashes.
        let replaced = items.iter().filter(|it| it.kind == Kind::Replace).map(|it| it.id.clone());
        let is_replaced = format!(
            "stored.id IN (SELECT unnest({}))",
            parameters.unseen(Vec::from_iter(replaced))
        );
        let assignments = match stops {
            true => format!("doc = CASE WHEN {is_replaced} THEN excluded.doc END, {ASSIGN}"),
            false => format!("doc = excluded.doc, {ASSIGN} WHERE {is_replaced}"),
        };
        let text = format!(
            "{insert} SELECT {COLUMNS} FROM unnest({arrays}, {}) AS new ({COLUMNS}, revision) \
             WHERE revision IS NULL OR EXISTS ({unchanged} FOR NO KEY UPDATE) \
             ON CONFLICT (id) DO UPDATE SET {assignments} RETURNING id",
            revisions()
        );
        (text, true)
    };
    match (gives_ids, may_skip_rows) {
        (false, true) => (parameters.of(text + " RETURNING id"), true),
        _ => (parameters.of(text), gives_ids),
    }
}

/// The row of an item's id, if there is one: whether it is at the item's revision, and whether it
/// holds the item's document.
pub(super) fn look_at(table: &str, item: &Item) -> Statement {
    Statement::new(|parameters| {
        let Columns { doc, layout, .. } = &item.columns;
        format!(
            "SELECT ({REVISION} = {}) IS TRUE, (doc, layout) IS NOT DISTINCT FROM ({}, {}) \
             FROM {table} owner WHERE id = {}",
            parameters.add(item.revision.clone()),
            parameters.add((item.kind != Kind::Delete).then(|| Json(doc.clone()))),
            parameters.add(layout.clone().map(Json)),
            parameters.text(&item.id),
        )
    })
}
