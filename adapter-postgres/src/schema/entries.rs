//! An index in which a document can have several entries. PostgreSQL has no ordered one of that kind,
//! so it is a table that triggers keep right.

use std::slice;

use dbspec_core::{
    Index, Path,
    adapter::{Branch, Step},
};

use super::triggers;
use crate::{
    catalog::key_width,
    sql::{
        Schema, all, any,
        key::{self, CONTAINER, NULL},
        list, literal,
    },
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// Its keys are in order, and cut.
    Ordering,
    /// Its keys are only equal or not.
    Unique,
}

/// The parts of a query of a row's entries.
struct Source {
    keys: Vec<String>,
    joins: String,
    condition: String,
}

pub(super) fn needs_table(index: &Index, purpose: Purpose) -> bool {
    index.spreading().is_some() || paths(index, purpose).iter().any(Path::has_each)
}

/// Creates and fills the table. The triggers come first, since they hold off other writers.
pub(super) fn create(
    schema: &Schema,
    table: &str,
    name: &str,
    index: &Index,
    purpose: Purpose,
) -> String {
    let (entries, paths) = (schema.own(name), paths(index, purpose));
    let columns =
        |each: &str| list((0..paths.len()).map(|place| each.replace('*', &key::column(place))));
    let fill =
        |rows: &str| format!("INSERT INTO {entries} {}", select(schema, rows, index, purpose));
    let body = format!(
        "BEGIN
            IF TG_OP = 'TRUNCATE' THEN TRUNCATE {entries}; RETURN NULL; END IF;
            IF TG_OP <> 'INSERT' THEN DELETE FROM {entries} WHERE id = OLD.id; END IF;
            IF TG_OP <> 'DELETE' THEN {}; END IF;
            RETURN NULL;
        END",
        fill("(SELECT NEW.id, NEW.doc, NEW.layout)")
    );
    let fields = paths.iter().filter_map(Path::field).map(literal);
    let parts =
        fields.flat_map(|field| ["doc", "layout"].map(|column| format!("{column} -> {field}")));
    let changed = any(parts
        .chain(["id".into()])
        .map(|part| format!("OLD.{part} IS DISTINCT FROM NEW.{part}")));
    let clauses = match (index.spreading(), purpose) {
        // Most documents have no entry.
        (Some(_), Purpose::Ordering) => {
            let [old, new] = ["OLD.doc", "NEW.doc"].map(|doc| has_strays(schema, doc, &paths));
            [new.clone(), all([changed, any([old.clone(), new])]), old]
        }
        _ => ["true".into(), changed, "true".into()],
    };
    format!(
        "CREATE TABLE {entries} ({}, id text COLLATE \"C\" NOT NULL);
        {}
        {};
        ALTER TABLE {entries} ADD CONSTRAINT {name}$key PRIMARY KEY ({}{}), {};
        CREATE INDEX {name}$id ON {entries} (id);",
        columns("* text COLLATE \"C\""),
        triggers::create(
            schema,
            table,
            name,
            &body,
            clauses.map(|it| format!("FOR EACH ROW WHEN ({it})"))
        ),
        fill(table),
        columns("*"),
        if purpose == Purpose::Ordering { ", id" } else { "" },
        columns("ALTER * SET STATISTICS 0"),
    )
}

/// The keys of a unique index that needs no table.
pub(super) fn claims(schema: &Schema, index: &Index) -> String {
    list(index.paths().iter().map(|path| {
        let value = key::in_row(schema, path, literal);
        let ranked =
            key::at(schema, &with_ranks(schema, slice::from_ref(path)), path.steps(), literal);
        let value = format!(
            "CASE WHEN {} THEN {ranked} ELSE {value} END",
            schema.call("is_container", &value)
        );
        format!("({})", claim(schema, &value))
    }))
}

fn with_ranks(schema: &Schema, paths: &[Path]) -> String {
    schema.call(
        "with_ranks",
        &format!("doc, layout, {}", list(paths.iter().filter_map(Path::field).map(literal))),
    )
}

/// A query of two ids whose documents would break a unique index.
pub(super) fn duplicates(schema: &Schema, table: &str, index: &Index) -> String {
    let (entries, columns) =
        (select(schema, table, index, Purpose::Unique), (0..index.paths().len()).map(key::column));
    format!(
        "SELECT min(id), max(id) FROM ({entries}) entries GROUP BY {} HAVING count(*) > 1 LIMIT 1",
        list(columns)
    )
}

fn paths(index: &Index, purpose: Purpose) -> Vec<Path> {
    if purpose == Purpose::Ordering { index.key_paths() } else { index.paths() }
}

/// The distinct entries of some rows, without those that a unique index exempts.
fn select(schema: &Schema, rows: &str, index: &Index, purpose: Purpose) -> String {
    let paths = paths(index, purpose);
    let Source { keys, joins, condition } = match (index.spreading(), purpose) {
        (Some(_), Purpose::Ordering) => spread_keys(schema, &paths),
        (Some(settings), Purpose::Unique) => spread_claims(schema, &paths, settings.sparse),
        (None, _) => {
            let key = if purpose == Purpose::Ordering { key::of } else { claim };
            let values = of_elements(schema, &paths);
            Source { keys: values.keys.iter().map(|value| key(schema, value)).collect(), ..values }
        }
    };
    let rows = match purpose {
        Purpose::Ordering => rows,
        Purpose::Unique => &format!(
            "(SELECT id, {} AS doc FROM {rows} AS stored OFFSET 0)",
            with_ranks(schema, &paths)
        ),
    };
    let keys = keys.into_iter().enumerate().map(|(place, key)| {
        let key = if purpose == Purpose::Ordering { key::cut(&key, key_width(index)) } else { key };
        format!("{key} AS {}", key::column(place))
    });
    format!(
        "SELECT * FROM (SELECT DISTINCT {}, id FROM {rows} AS owner{joins} WHERE {condition}) entry \
         WHERE entry IS NOT NULL",
        list(keys)
    )
}

fn claim(schema: &Schema, value: &str) -> String {
    format!("{} COLLATE \"C\"", schema.call("claim", value))
}

/// The values at the paths, with a row for each element where one goes into arrays.
fn of_elements(schema: &Schema, paths: &[Path]) -> Source {
    let mut joins = String::new();
    let keys = Vec::from_iter(paths.iter().map(|path| {
        let mut runs = path.steps().split(|step| *step == Step::Each);
        let first = runs.next().unwrap_or_default().iter().cloned().collect();
        runs.enumerate().fold(key::in_row(schema, &first, literal), |array, (depth, run)| {
            let element = format!("element{depth}");
            joins += &join(&schema.call("array", &array), &element);
            key::at(schema, &element, run, literal)
        })
    }));
    Source { keys, joins, condition: "true".into() }
}

fn join(array: &str, element: &str) -> String {
    format!(" LEFT JOIN jsonb_array_elements({array}) AS {element} ({element}) ON true")
}

fn has_strays(schema: &Schema, doc: &str, paths: &[Path]) -> String {
    any(paths.iter().map(|path| key::is_stray(schema, doc, path, literal)))
}

/// As `Index::spread_entries`.
fn spread_keys(schema: &Schema, paths: &[Path]) -> Source {
    let is_stray = |path| key::is_stray(schema, "doc", path, literal);
    let ways = paths.iter().map(|path| {
        format!("WHEN {} THEN {}::jsonpath ", is_stray(path), literal(&key::spread_path(path)))
    });
    let joins = format!(
        ", LATERAL (SELECT NULL UNION ALL SELECT jsonb_path_query(doc, CASE {}END)) AS spread (reached)",
        String::from_iter(ways)
    );
    let keys = paths.iter().enumerate().map(|(place, path)| {
        format!(
            "CASE WHEN NOT {} THEN {} WHEN {} THEN '{CONTAINER}' \
             WHEN jsonb_typeof(reached -> '$numberDecimal') = 'string' THEN '{CONTAINER}' \
             WHEN jsonb_typeof(reached -> '$oid') = 'string' THEN '5$oid:' || (reached ->> '$oid') \
             ELSE coalesce(nullif({}, '{CONTAINER}'), '{NULL}') END",
            is_stray(path),
            key::of(schema, &key::in_row(schema, path, literal)),
            has_strays(schema, "doc", &paths[..place]),
            key::of(schema, "reached"),
        )
    });
    Source { keys: keys.collect(), joins, condition: has_strays(schema, "doc", paths) }
}

/// As `Claim::all_of`. An empty array equals only its like, and a missing value counts as null.
fn spread_claims(schema: &Schema, paths: &[Path], is_sparse: bool) -> Source {
    let (branches, ends) = Branch::all_of(paths);
    let element = |at: usize| format!("element{at}");
    let whole = |at: usize| {
        let holder = branches[at].parent.map_or("doc".into(), element);
        format!("({holder} -> {})", literal(&branches[at].name))
    };
    let is_array = |at: usize| format!("(jsonb_typeof({}) = 'array') IS TRUE", whole(at));
    let joins = branches.iter().enumerate().map(|(at, branch)| {
        let (whole, has_rival) = (whole(at), any(branch.rivals.iter().copied().map(is_array)));
        let spreads = format!("{} AND NOT {has_rival}", is_array(at));
        join(
            &format!("CASE WHEN {spreads} THEN {whole} ELSE jsonb_build_array({whole}) END"),
            &element(at),
        )
    });
    let keys = ends.iter().map(|&end| {
        let (element, claim) = (element(end), claim(schema, &element(end)));
        format!("CASE WHEN {element} IS NULL THEN '[]' ELSE coalesce({claim}, '{NULL}') END")
    });
    let has_any = any(ends.iter().map(|&end| format!("{} IS NOT NULL", whole(end))));
    Source {
        keys: keys.collect(),
        joins: joins.collect(),
        condition: if is_sparse { has_any } else { "true".into() },
    }
}
