use std::pin::pin;

use anyhow::{Context, Result};
use dbspec::postgres::{
    deadpool_postgres::Pool,
    tokio_postgres::{
        IsolationLevel, Row,
        types::{FromSqlOwned, Json as Jsonb, ToSql},
    },
};
use futures_util::TryStreamExt;
use serde_json::{Value as Json, json};

use crate::{
    contender::Store,
    person::Person,
    task::{Change, Indexes, Read, SENIOR_AGE, Summary},
};

type Parameters<'a> = &'a [&'a (dyn ToSql + Sync)];

const BATCH: usize = 4096;

macro_rules! select {
    ($rest:literal) => {
        concat!("SELECT doc FROM bench_people ", $rest)
    };
}

macro_rules! insert_all {
    ($rest:literal) => {
        concat!("INSERT INTO bench_people SELECT unnest($1::text[]), unnest($2::jsonb[]) ", $rest)
    };
}

macro_rules! add_to {
    ($field:literal, $amount:literal, $condition:literal) => {
        concat!(
            "UPDATE bench_people SET doc = jsonb_set(doc, '{",
            $field,
            "}', to_jsonb((doc -> '",
            $field,
            "')::int8 + ",
            $amount,
            ")) WHERE ",
            $condition
        )
    };
}

/// `jsonb` with expression indexes and prepared statements, on the adapter's pool. It knows each field's type.
pub struct TokioPostgres(Pool);

impl TokioPostgres {
    pub fn new(pool: &Pool) -> Self {
        Self(pool.clone())
    }

    async fn script(&self, sql: &str) -> Result<()> {
        Ok(self.0.get().await?.batch_execute(sql).await?)
    }

    /// Each row is taken as it comes, while the server is still at the next.
    async fn each(
        &self,
        sql: &str,
        parameters: Parameters<'_>,
        mut take: impl FnMut(Row) -> Result<()>,
    ) -> Result<()> {
        let client = self.0.get().await?;
        let statement = client.prepare_cached(sql).await?;
        let mut rows = pin!(client.query_raw(&statement, parameters.iter().copied()).await?);
        while let Some(row) = rows.try_next().await? {
            take(row)?;
        }
        Ok(())
    }

    async fn column<T: FromSqlOwned>(
        &self,
        sql: &str,
        parameters: Parameters<'_>,
    ) -> Result<Vec<T>> {
        let mut values = Vec::new();
        self.each(sql, parameters, |row| Ok(row.try_get(0).map(|value| values.push(value))?))
            .await?;
        Ok(values)
    }

    async fn select(&self, sql: &str, parameters: Parameters<'_>) -> Result<Vec<Person>> {
        Ok(self.column(sql, parameters).await?.into_iter().map(|Jsonb(person)| person).collect())
    }

    async fn execute(&self, sql: &str, parameters: Parameters<'_>) -> Result<u64> {
        let client = self.0.get().await?;
        Ok(client.execute(&client.prepare_cached(sql).await?, parameters).await?)
    }

    async fn store_all(&self, sql: &str, docs: Vec<Person>) -> Result<()> {
        for batch in docs.chunks(BATCH) {
            let (ids, docs): (Vec<_>, Vec<_>) = batch.iter().map(|it| (&it.id, Jsonb(it))).unzip();
            self.execute(sql, &[&ids, &docs]).await?;
        }
        Ok(())
    }
}

impl Store for TokioPostgres {
    type Doc = Person;

    async fn reset(&self) -> Result<()> {
        self.remove().await?;
        self.script(
            "CREATE TABLE bench_people (id text COLLATE \"C\" PRIMARY KEY, doc jsonb NOT NULL);
            CREATE INDEX ON bench_people (((doc -> 'group')::int8), id);
            CREATE INDEX ON bench_people (((doc -> 'score')::int8), id);",
        )
        .await
    }

    async fn remove(&self) -> Result<()> {
        self.script("DROP TABLE IF EXISTS bench_people").await
    }

    async fn settle(&self) -> Result<()> {
        self.script("VACUUM ANALYZE").await
    }

    async fn index(&self, indexes: Indexes, wanted: bool) -> Result<()> {
        self.script(match (indexes, wanted) {
            (Indexes::Paths, true) => {
                "CREATE INDEX further ON bench_people ((doc -> 'address' ->> 'city') COLLATE \"C\", id);
                CREATE INDEX by_tag ON bench_people USING gin ((doc -> 'tags') jsonb_path_ops)"
            }
            (Indexes::Email, true) => "CREATE UNIQUE INDEX further ON bench_people ((doc ->> 'email') COLLATE \"C\")",
            (Indexes::State, true) => "CREATE INDEX further ON bench_people ((doc ->> 'state'))",
            (Indexes::Queue, true) => "CREATE INDEX further ON bench_people ((doc ->> 'state'), ((doc -> 'score')::int8) DESC)",
            (_, false) => "DROP INDEX IF EXISTS further, by_tag",
        })
        .await
    }

    async fn load(&self, docs: Vec<Person>) -> Result<()> {
        self.store_all(insert_all!("ON CONFLICT (id) DO UPDATE SET doc = excluded.doc"), docs).await
    }

    async fn put(&self, doc: Person) -> Result<()> {
        let sql = "INSERT INTO bench_people VALUES ($1, $2) ON CONFLICT (id) DO UPDATE SET doc = excluded.doc";
        self.execute(sql, &[&doc.id, &Jsonb(&doc)]).await.map(drop)
    }

    async fn insert(&self, doc: Person) -> Result<()> {
        self.execute("INSERT INTO bench_people VALUES ($1, $2)", &[&doc.id, &Jsonb(&doc)])
            .await
            .map(drop)
    }

    async fn insert_many(&self, docs: Vec<Person>) -> Result<()> {
        self.store_all(insert_all!(""), docs).await
    }

    async fn upsert(&self, docs: Vec<Person>) -> Result<()> {
        let sql = insert_all!(
            "ON CONFLICT ((doc ->> 'email') COLLATE \"C\") DO UPDATE SET doc = excluded.doc"
        );
        self.store_all(sql, docs).await
    }

    async fn get(&self, id: String) -> Result<Option<Person>> {
        Ok(self.select(select!("WHERE id = $1"), &[&id]).await?.pop())
    }

    async fn read(&self, read: Read) -> Result<Vec<Person>> {
        let (sql, parameters): (_, Parameters<'_>) = match &read {
            Read::Group(group) => {
                (select!("WHERE (doc -> 'group')::int8 = $1 ORDER BY id"), &[group])
            }
            Read::City(city) => (
                select!("WHERE (doc -> 'address' ->> 'city') COLLATE \"C\" = $1 ORDER BY id"),
                &[city],
            ),
            Read::Tag(tag) => (select!("WHERE doc -> 'tags' @> $1 ORDER BY id"), &[&Jsonb([tag])]),
            Read::Prefix(start) => (
                select!(
                    "WHERE (doc ->> 'email') COLLATE \"C\" >= $1 AND (doc ->> 'email') COLLATE \"C\" < $1 || '~' ORDER BY id"
                ),
                &[start],
            ),
            Read::GroupOrScores(group, scores) => (
                select!(
                    "WHERE (doc -> 'group')::int8 = $1 OR (doc -> 'score')::int8 >= $2 AND (doc -> 'score')::int8 < $3 ORDER BY id"
                ),
                &[group, &scores.start, &scores.end],
            ),
            Read::StateAndScores(state, scores) => (
                select!(
                    "WHERE doc ->> 'state' = $1 AND (doc -> 'score')::int8 >= $2 AND (doc -> 'score')::int8 < $3 ORDER BY id"
                ),
                &[state, &scores.start, &scores.end],
            ),
            Read::TopScores => (select!("ORDER BY (doc -> 'score')::int8 DESC LIMIT 10"), &[]),
            Read::TopBalances => {
                (select!("ORDER BY (doc -> 'balance')::numeric DESC LIMIT 10"), &[])
            }
            Read::TopOfStates(states) if states.len() == 1 => (
                select!("WHERE doc ->> 'state' = $1 ORDER BY (doc -> 'score')::int8 DESC LIMIT 20"),
                &[&states[0]],
            ),
            Read::TopOfStates(states) => (
                select!(
                    "WHERE doc ->> 'state' = ANY($1) ORDER BY (doc -> 'score')::int8 DESC LIMIT 20"
                ),
                &[states],
            ),
            Read::ByStateAndScore => {
                (select!("ORDER BY doc ->> 'state', (doc -> 'score')::int8 DESC LIMIT 20"), &[])
            }
        };
        self.select(sql, parameters).await
    }

    async fn pages(&self, pages: usize) -> Result<Vec<Person>> {
        let sql = select!(
            "WHERE ((doc -> 'score')::int8, id) > ($1, $2) ORDER BY (doc -> 'score')::int8, id LIMIT 20"
        );
        let mut people = Vec::<Person>::new();
        for _ in 0..pages {
            let (score, id) =
                people.last().map_or((-1, String::new()), |it| (it.score, it.id.clone()));
            people.extend(self.select(sql, &[&score, &id]).await?);
        }
        Ok(people)
    }

    async fn summarize(&self, summary: Summary) -> Result<Json> {
        let (sql, parameters): (_, Parameters<'_>) = match &summary {
            Summary::CountSeniors => (
                "SELECT to_jsonb(count(*)) FROM bench_people WHERE (doc ->> 'age')::int8 >= $1",
                &[&SENIOR_AGE],
            ),
            Summary::CountState(state) => {
                ("SELECT to_jsonb(count(*)) FROM bench_people WHERE doc ->> 'state' = $1", &[state])
            }
            Summary::States => (
                "SELECT to_jsonb(state) FROM (SELECT DISTINCT doc ->> 'state' AS state FROM bench_people) it ORDER BY state",
                &[],
            ),
            Summary::AgesByState => (
                "SELECT jsonb_build_array(doc ->> 'state', count(*), sum((doc ->> 'age')::int)) FROM bench_people \
                 GROUP BY doc ->> 'state' ORDER BY doc ->> 'state'",
                &[],
            ),
        };
        let mut values = self.column::<Json>(sql, parameters).await?;
        match summary {
            Summary::CountSeniors | Summary::CountState(_) => values.pop().context("no count"),
            _ => Ok(json!(values)),
        }
    }

    async fn stream(&self) -> Result<i64> {
        let mut total = 0;
        let add = |row: Row| {
            Ok(row.try_get(0).map(|Jsonb::<Person>(person)| total += person.checksum())?)
        };
        self.each(select!("ORDER BY id"), &[], add).await?;
        Ok(total)
    }

    async fn change(&self, change: Change) -> Result<u64> {
        let (sql, parameters): (_, Parameters<'_>) = match &change {
            Change::Visit(id) => (add_to!("visits", "1", "id = $1"), &[id]),
            Change::VisitGroup(group) => {
                (add_to!("visits", "1", "(doc -> 'group')::int8 = $1"), &[group])
            }
            Change::Push { id, tag } => (
                "UPDATE bench_people SET doc = jsonb_insert(doc, '{tags,-1}', $1, true) WHERE id = $2",
                &[&Jsonb(tag), id],
            ),
            Change::Stamp { group, stamp } => (
                "UPDATE bench_people SET doc = jsonb_set(doc, '{stamp}', $1) WHERE (doc -> 'group')::int8 = $2",
                &[&Jsonb(stamp), group],
            ),
        };
        self.execute(sql, parameters).await
    }

    async fn claim(&self) -> Result<Option<Person>> {
        let sql = "UPDATE bench_people SET doc = jsonb_set(doc, '{state}', '\"open\"') WHERE id = (
            SELECT id FROM bench_people WHERE doc ->> 'state' = 'new' ORDER BY (doc -> 'score')::int8 LIMIT 1 FOR UPDATE
        ) RETURNING doc";
        Ok(self.select(sql, &[]).await?.pop())
    }

    async fn transfer(&self, [from, to]: [String; 2]) -> Result<i64> {
        let mut client = self.0.get().await?;
        let tx = client
            .build_transaction()
            .isolation_level(IsolationLevel::Serializable)
            .start()
            .await?;
        let giver =
            tx.query_one(&tx.prepare_cached(select!("WHERE id = $1")).await?, &[&from]).await?;
        let age = giver.try_get::<_, Jsonb<Person>>(0)?.0.age;
        for (id, amount) in [(&from, -1_i64), (&to, 1)].into_iter().filter(|_| age > 0) {
            tx.execute(&tx.prepare_cached(add_to!("age", "$1", "id = $2")).await?, &[&amount, id])
                .await?;
        }
        Ok(tx.commit().await.map(|()| age)?)
    }
}
