//! What each command does. The arguments are parsed before the database is opened, so that a typing
//! mistake creates no file and waits for no server.

use std::{collections::BTreeMap, time::Duration};

use clap::CommandFactory;
use dbspec::{
    Collection, Error, ErrorKind, Index, Options, Path, Query, limits::DEFAULT_LIMIT,
    refs::Resolver, script,
};
use serde_json::{
    json,
    value::{RawValue, to_raw_value},
};
use tokio::io::{BufReader, stdin, stdout};

use crate::{
    args::{Args, Command, Matches, ReadOptions},
    copy,
    databases::Databases,
    export,
    failure::{Failure, Outcome},
    import,
    messages::say,
    output::{Output, print},
    table, watch,
};

pub async fn perform(Args { url, command }: Args) -> Outcome {
    let mut databases = Databases::new(url);
    let outcome = dispatch(command, &mut databases).await;
    let closed = databases.close().await;
    outcome.and(closed.map_err(Into::into))
}

async fn dispatch(command: Command, databases: &mut Databases) -> Outcome {
    match command {
        Command::All { matches, options, table } => all(databases, &matches, &options, table).await,
        Command::Get(matches) => {
            let (collection, query) = matches.open(databases).await?;
            print(&collection.get(query).await?).await
        }
        Command::Count(matches) => {
            let (collection, query) = matches.open(databases).await?;
            print(&collection.count(query).await?).await
        }
        Command::Set { collection, subject, values } => {
            set(databases, &collection, &subject, values.as_deref()).await
        }
        Command::Collections => {
            let mut output = Output::new();
            for name in databases.open().await?.list_collections(Query::all()).names().await? {
                output.json(&name).await?;
            }
            output.finish().await
        }
        Command::Drop { collection } => {
            Ok(databases.open().await?.drop_collection(&collection).await?)
        }
        Command::Index { collection, list: true, .. } => {
            let mut output = Output::new();
            for index in databases.open().await?.list_indexes(&collection).await? {
                let mut line = json!({ "fields": index, "unique": index.is_unique() });
                if let Some(age) = index.expiry() {
                    line["expireAfterSeconds"] = age.as_secs().into();
                }
                output.json(&line).await?;
            }
            output.finish().await
        }
        Command::Index { collection, names, fields, unique, expire_after, drop, .. } => {
            let index = fields.map_or_else(|| Ok(index_on(names)), |json| json.parse())?;
            let index = if unique { index.unique() } else { index };
            let index =
                expire_after.into_iter().map(Duration::from_secs).fold(index, Index::expire_after);
            let database = databases.open().await?;
            let done = match drop {
                true => database.drop_index(&collection, index).await,
                false => database.create_index(&collection, index).await,
            };
            Ok(done?)
        }
        Command::Expire { collection } => {
            print(&json!({ "n": databases.open().await?.expire(&collection).await?.n })).await
        }
        Command::Watch { matches, since } => {
            let (collection, query) = matches.open(databases).await?;
            watch::run(&collection, query, since).await
        }
        Command::Explain { collection, query, options } => {
            let options = options.parse()?;
            let (collection, query) = Matches { collection, query }.open(databases).await?;
            print(&collection.all(query).options(options).explain().await?).await
        }
        Command::Resolve { collection, id, depth, paths } => {
            let resolver = depth.into_iter().fold(Resolver::new(), Resolver::depth);
            let paths = paths.as_deref().map(Path::parse_all).transpose();
            let paths = paths.map_err(|error| error.context("paths"))?;
            let resolver = paths.into_iter().fold(resolver, Resolver::only);
            let collection = databases.open().await?.collection(&collection)?;
            let resolved = resolver.resolve_id(&collection, &id).await?;
            if resolved.is_truncated() {
                say("the result is cut: some references were not followed");
            }
            print(&resolved).await
        }
        Command::Import(args) => import::run(databases, &args).await,
        Command::Export { matches, options } => {
            export::run(databases, &matches.collection, matches.query.parse()?, options).await
        }
        Command::Copy { target_url, collections, allow_non_unique, follow } => {
            copy::run(databases, &target_url, collections, allow_non_unique, follow).await
        }
        #[cfg(feature = "mql")]
        Command::Mql { collection, name, arguments } => {
            mql(databases, &collection, &name, &arguments).await
        }
        Command::Run => {
            let requests = BufReader::with_capacity(1 << 16, stdin());
            Ok(script::run(&databases.open().await?, requests, stdout()).await?)
        }
        Command::Completions { shell } => {
            // Straight to standard output, `generate` would panic on a closed pipe.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Args::command(), "dbspec", &mut script);
            let mut output = Output::new();
            output.line(script.trim_ascii_end()).await?;
            output.finish().await
        }
    }
}

async fn all(
    databases: &mut Databases,
    matches: &Matches,
    given: &ReadOptions,
    as_table: bool,
) -> Outcome {
    // One more than the default tells whether it cut anything.
    let options = given.parse()?.limit(given.limit.unwrap_or(DEFAULT_LIMIT + 1));
    let (collection, query) = matches.open(databases).await?;
    let mut documents = collection.all(query).options(options).stream();

    let (mut output, mut rows) = (Output::new(), Vec::new());
    for _ in 0..given.limit.unwrap_or(DEFAULT_LIMIT) {
        match documents.try_next().await? {
            Some(document) if as_table => rows.push(document),
            Some(document) => output.json(&document).await?,
            None => break,
        }
    }
    if !rows.is_empty() {
        output.line(table::render(&rows).as_bytes()).await?;
    }
    output.finish().await?;
    if documents.try_next().await?.is_some() {
        say(format_args!(
            "more documents match than the default limit of {DEFAULT_LIMIT}; \
             give --limit, or use `dbspec export`"
        ));
    }
    Ok(())
}

/// Goes through the protocol, so that its forms and its treatment of a batch are those of `run`.
async fn set(
    databases: &mut Databases,
    collection: &str,
    subject: &str,
    values: Option<&str>,
) -> Outcome {
    let mut request =
        BTreeMap::from([("op", to_raw_value("set")?), ("collection", to_raw_value(collection)?)]);
    match values {
        None => request.extend([json_argument("document", subject, ErrorKind::InvalidDocument)?]),
        Some(values) => request.extend([
            json_argument("query", subject, ErrorKind::InvalidQuery)?,
            json_argument("values", values, ErrorKind::InvalidDocument)?,
        ]),
    }
    print(&execute(databases, &request).await?).await
}

#[cfg(feature = "mql")]
async fn mql(databases: &mut Databases, collection: &str, name: &str, arguments: &str) -> Outcome {
    let request = BTreeMap::from([
        ("op", to_raw_value("mql")?),
        ("collection", to_raw_value(collection)?),
        ("name", to_raw_value(name)?),
        json_argument("arguments", arguments, ErrorKind::InvalidQuery)?,
    ]);
    let result = execute(databases, &request).await?;
    let mut output = Output::new();
    for item in serde_json::from_str(result.get()).unwrap_or(vec![&*result]) {
        output.json(&item).await?;
    }
    output.finish().await
}

/// The result of a request of the protocol, as text, which keeps the order of its keys.
async fn execute(
    databases: &mut Databases,
    request: &BTreeMap<&str, Box<RawValue>>,
) -> Outcome<Box<RawValue>> {
    let reply = script::execute(&databases.open().await?, &serde_json::to_string(request)?).await;
    match serde_json::from_str::<BTreeMap<&str, _>>(&reply)?.remove("ok") {
        Some(result) => Ok(result),
        None => Err(Failure::from_reply(
            serde_json::from_str::<serde_json::Value>(&reply)?["error"].take(),
        )),
    }
}

impl Matches {
    async fn open(&self, databases: &mut Databases) -> Result<(Collection, Query), Error> {
        let query = self.query.parse()?;
        Ok((databases.open().await?.collection(&self.collection)?, query))
    }
}

impl ReadOptions {
    fn parse(&self) -> Outcome<Options> {
        let given = [("sort", &self.sort), ("fields", &self.fields)].into_iter();
        let given = given.filter_map(|(name, json)| {
            Some(json_argument(name, json.as_ref()?, ErrorKind::InvalidQuery))
        });
        let given: BTreeMap<_, _> = given.collect::<Result<_, _>>()?;
        let options = serde_json::to_string(&given)?.parse::<Options>()?.skip(self.skip);
        Ok(self.limit.into_iter().fold(options, Options::limit))
    }
}

fn index_on(names: Vec<String>) -> Index {
    if names.iter().any(|name| name.starts_with('[') && name.ends_with(']')) {
        say(r#"each FIELD is one literal name; for a path, give --fields '[["outer", "inner"]]'"#);
    }
    Index::new(names)
}

/// An argument as an entry of a JSON object. It must be one value, so that it cannot add others.
fn json_argument<'a>(
    name: &'a str,
    json: &str,
    invalid: ErrorKind,
) -> Result<(&'a str, Box<RawValue>), Error> {
    match serde_json::from_str(json) {
        Ok(value) => Ok((name, value)),
        Err(error) => Err(Error::new(invalid, format!("{name}: not JSON: {error}"))),
    }
}
