//! The steps of a change to one collection, each of which keeps the catalog in line.

use std::sync::Arc;

use dbspec_core::{Index, Result, adapter::duplicates_among, new_id};

use super::{
    entries::{self, Purpose},
    history,
};
use crate::{
    catalog::{Catalog, Keys, Kind, Part, Table, planned},
    format::text::unescape,
    server::{Effect, Session, column},
    sql::{Schema, Statement, list},
};

/// The first of the two numbers of each of our advisory locks: "dbsp" in ASCII.
const LOCKS: i32 = 0x6462_7370;

const FUNCTIONS: &str = include_str!("functions.sql");

const PREFIX: &str = "dbspec_";
/// A longer name would be cut.
const MAX_IDENTIFIER: usize = 63;
/// It leaves room for a number, and for the ending of a trigger's name.
const MAX_STEM: usize = 24;

pub(super) struct Alteration<'a> {
    catalog: &'a Catalog,
    session: &'a Session,
    schema: &'a Schema,
    table: Arc<Table>,
}

impl<'a> Alteration<'a> {
    /// Takes the lock, and clears away what other tools have broken.
    pub(super) async fn start(catalog: &'a Catalog, collection: &str) -> Result<Self> {
        let (session, schema) = (&catalog.session, catalog.session.schema());
        lock(session, collection).await?;
        // This also finds out whether the whole schema was dropped.
        let table = catalog.load(collection).await?;
        if !catalog.is_installed().await? {
            install(catalog).await?;
        }
        let mut this = Self { catalog, session, schema, table };
        this.remove(|part| !part.is_whole).await?;
        Ok(this)
    }

    pub(super) async fn create_table(&mut self) -> Result<()> {
        if self.table.exists() {
            return Ok(());
        }
        let plain = format!("{PREFIX}{}", self.table.collection);
        let plain = Some(plain).filter(|it| it.len() <= MAX_IDENTIFIER && it.chars().all(is_plain));
        let numbered = self.add(Kind::Table, "", None, plain.as_deref()).await?;
        let name = self.schema.own(plain.as_ref().unwrap_or(&numbered));
        let triggers = self
            .table
            .part(Kind::History)
            .map(|it| history::attach(self.schema, &name, &it.relation));
        self.run(&format!(
            "CREATE TABLE {name} (
                id text COLLATE \"C\" CONSTRAINT {numbered}$id PRIMARY KEY,
                doc jsonb NOT NULL,
                field_order text,
                layout jsonb
            ); {}",
            triggers.unwrap_or_default()
        ))
        .await
    }

    /// A history that waits for its collection stays.
    pub(super) async fn drop_table(&mut self) -> Result<()> {
        let exists = self.table.exists();
        self.remove(|_| exists).await
    }

    pub(super) async fn create_index(&mut self, index: &Index) -> Result<()> {
        let definition = index.to_string();
        let has = |table: &Table, kind| {
            table.parts.iter().any(|it| it.kind == kind && it.definition == definition)
        };
        if index.is_unique() && !has(&self.table, Kind::Unique) {
            self.create_unique(index, &definition).await?;
        }
        if has(&self.table, Kind::Index) {
            return Ok(());
        }
        let (index, table) = (planned(index), &self.table.name);
        if index.key_paths().is_empty() {
            return self.add(Kind::Index, &definition, None, Some("")).await.map(drop);
        }
        let name = self.add(Kind::Index, &definition, None, None).await?;
        if entries::needs_table(&index, Purpose::Ordering) {
            return self
                .run(&entries::create(self.schema, table, &name, &index, Purpose::Ordering))
                .await;
        }
        let keys = Keys::on_rows(self.schema, &index).expressions;
        // The core chooses the index. With statistics, PostgreSQL might take a key for common and not use it.
        let unmeasured = (1..=keys.len()).map(|place| format!("ALTER {place} SET STATISTICS 0"));
        let (keys, own) = (list(keys.iter().map(|key| format!("({key})"))), self.schema.own(&name));
        self.run(&format!(
            "CREATE INDEX {name} ON {table} ({keys}, id); ALTER INDEX {own} {}",
            list(unmeasured)
        ))
        .await
    }

    async fn create_unique(&mut self, index: &Index, definition: &str) -> Result<()> {
        let table = self.table.name.clone();
        if index.paths().iter().any(|path| path.field() == Some("id")) {
            return self.add(Kind::Unique, definition, None, Some("")).await.map(drop);
        }
        self.session.script(&format!("LOCK {table} IN SHARE MODE")).await?;
        let search = Statement::new(|_| entries::duplicates(self.schema, &table, index));
        if let Some(row) = self.session.rows(&search, Effect::Reads).await?.pop() {
            let [a, b] =
                [column(&row, 0)?, column(&row, 1)?].map(|id| unescape(id).unwrap_or(id.into()));
            return Err(duplicates_among(index, [&a, &b]));
        }
        let name = self.add(Kind::Unique, definition, None, None).await?;
        self.run(&match entries::needs_table(index, Purpose::Unique) {
            true => entries::create(self.schema, &table, &name, index, Purpose::Unique),
            false => format!(
                "CREATE UNIQUE INDEX {name} ON {table} ({})",
                entries::claims(self.schema, index)
            ),
        })
        .await
    }

    pub(super) async fn drop_parts(&mut self, kinds: &[Kind], index: &Index) -> Result<()> {
        let definition = index.to_string();
        self.remove(|part| kinds.contains(&part.kind) && part.definition == definition).await
    }

    pub(super) async fn set_expiry(&mut self, index: &Index) -> Result<()> {
        self.drop_parts(&[Kind::Expiry], index).await?;
        if let Some(age) = index.expiry().filter(|_| self.table.exists()) {
            self.add(Kind::Expiry, &index.to_string(), age.as_secs().try_into().ok(), Some(""))
                .await?;
        }
        Ok(())
    }

    pub(super) async fn keep_history(&mut self) -> Result<()> {
        if self.table.part(Kind::History).is_some() {
            return Ok(());
        }
        let name = self.add(Kind::History, &new_id(), None, None).await?;
        let triggers =
            self.table.exists().then(|| history::attach(self.schema, &self.table.name, &name));
        self.run(&(history::create(self.schema, &name) + &triggers.unwrap_or_default())).await
    }

    /// Notes a part, and gives a name with its number, which is that of its relation unless it has another.
    async fn add(
        &self,
        kind: Kind,
        definition: &str,
        seconds: Option<i64>,
        relation: Option<&str>,
    ) -> Result<String> {
        let (collection, catalog) = (&self.table.collection, self.schema.own("dbspec$catalog"));
        let stem = collection.chars().map(|it| it.to_ascii_lowercase()).take(MAX_STEM);
        let stem = String::from_iter(stem.map(|it| if is_plain(it) { it } else { '_' }));
        let statement = Statement::new(|parameters| {
            let numbered = format!("{} || number", parameters.add(format!("{PREFIX}{stem}$")));
            format!(
                "INSERT INTO {catalog} OVERRIDING SYSTEM VALUE \
                 SELECT number, {}, {}, coalesce({}, {numbered}), {}, {} \
                 FROM nextval(pg_get_serial_sequence({}, 'number')) AS number RETURNING {numbered}",
                parameters.text(collection),
                parameters.text(kind.name()),
                parameters.add(relation.map(String::from)),
                parameters.text(definition),
                parameters.add(seconds),
                self.schema.to_look_up("dbspec$catalog", parameters),
            )
        });
        column(&self.session.row(&statement, Effect::Writes).await?, 0)
    }

    /// The collection's own table goes last. A view or a foreign key on it makes that fail.
    async fn remove(&mut self, is_meant: impl Fn(&Part) -> bool) -> Result<()> {
        let mut parts = Vec::from_iter(self.table.parts.iter().filter(|part| is_meant(part)));
        if parts.is_empty() {
            return Ok(());
        }
        parts.sort_by_key(|part| part.kind == Kind::Table);
        let numbers = Vec::from_iter(parts.iter().map(|part| part.number));
        let forget = Statement::new(|parameters| {
            let catalog = self.schema.own("dbspec$catalog");
            format!("DELETE FROM {catalog} WHERE number = ANY({})", parameters.add(numbers))
        });
        self.session.execute(&forget, Effect::Writes).await?;
        let drops = parts.iter().filter(|part| !part.relation.is_empty()).map(|part| {
            let name = self.schema.own(&part.relation);
            match part.kind {
                Kind::Table => format!("DROP TABLE IF EXISTS {name};"),
                _ if part.is_index => format!("DROP INDEX {name};"),
                _ => format!(
                    "DROP FUNCTION IF EXISTS {name}() CASCADE; DROP TABLE IF EXISTS {name};"
                ),
            }
        });
        let drops = String::from_iter(drops);
        self.run(&drops).await
    }

    async fn run(&mut self, script: &str) -> Result<()> {
        self.session.script(script).await?;
        self.table = self.catalog.load(&self.table.collection).await?;
        Ok(())
    }
}

fn is_plain(character: char) -> bool {
    matches!(character, 'a'..='z' | '0'..='9' | '_')
}

/// Until the transaction ends. No collection has the empty name, which stands for the schema.
async fn lock(session: &Session, collection: &str) -> Result<()> {
    let name = format!("{}.{collection}", session.schema().name);
    let lock = Statement::new(|it| {
        format!("SELECT pg_advisory_xact_lock({LOCKS}, hashtext({}))", it.add(name))
    });
    session.execute(&lock, Effect::Reads).await.map(drop)
}

async fn install(catalog: &Catalog) -> Result<()> {
    let (session, schema) = (&catalog.session, catalog.session.schema());
    lock(session, "").await?;
    if catalog.is_installed().await? {
        return Ok(());
    }
    // `IF NOT EXISTS` would need the right to create one even where it is there.
    let find = Statement::new(|parameters| format!("SELECT {} IS NULL", schema.oid(parameters)));
    if column(&session.row(&find, Effect::Reads).await?, 0)? {
        session.script(&format!("CREATE SCHEMA {}", schema.identifier)).await?;
    }
    session.script(&FUNCTIONS.replace("@.", &format!("{}.", schema.identifier))).await
}
