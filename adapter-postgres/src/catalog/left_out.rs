//! What an application has added to a collection's table with SQL.

use dbspec_core::{Result, adapter::quote};

use super::{Kind, Target};
use crate::{
    server::{Effect, column},
    sql::Statement,
};

pub(crate) async fn left_out(Target { session, table }: Target) -> Result<Vec<String>> {
    let statement = Statement::new(|parameters| {
        let relation = table.part(Kind::Table).map_or("", |part| &part.relation);
        let table = format!("{}::regclass", session.schema().to_look_up(relation, parameters));
        format!(
            "SELECT kind, name::text FROM (
                SELECT 'column', attname FROM pg_attribute WHERE attrelid = {table} AND attnum > 4
                    AND NOT attisdropped
                UNION SELECT 'index', relname FROM pg_index JOIN pg_class ON oid = indexrelid
                    WHERE indrelid = {table}
                UNION SELECT 'constraint', conname FROM pg_constraint
                    WHERE conrelid = {table} AND contype IN ('c', 'f')
                UNION SELECT 'trigger', tgname FROM pg_trigger WHERE tgrelid = {table} AND NOT tgisinternal
                UNION SELECT 'policy', polname FROM pg_policy WHERE polrelid = {table}
            ) AS added (kind, name) WHERE name !~ '^dbspec_[a-z0-9_]*[$][0-9]+([$][a-z]+)?$' ORDER BY 1, 2"
        )
    });
    let rows = session.rows(&statement, Effect::Reads).await?;
    let phrase =
        |row| Ok(format!("the SQL {} {}", column::<&str>(row, 0)?, quote(column(row, 1)?)));
    rows.iter().map(phrase).collect()
}
