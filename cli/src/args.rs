//! The command line. Its doc comments are the help.

use clap::{Parser, Subcommand};
use clap_complete::Shell;

use crate::{export, import};

const URLS: &str = "\
URLs:
  memory://
  sqlite://data/app.db, sqlite:///abs/app.db
  postgres://USER:PASSWORD@HOST/app, postgres://HOST/app?schema=docs
  mongodb://HOST/app, mongodb+srv://HOST/app
  couchdb://USER:PASSWORD@HOST:5984/app, couchdb+https://HOST/app

Queries, documents and results are JSON, with a date as {\"$date\": \"2024-01-02\"}.
Exit status: 0, 1 for a failed operation, 2 for wrong usage.";

#[cfg(feature = "mql")]
const MQL_EXAMPLES: &str = r#"Examples:
  dbspec mql posts find '{"filter": {"tags": "rust"}, "sort": {"by.name": 1}, "limit": 10}'
  dbspec mql posts updateOne '{"filter": {"_id": "a"}, "update": {"$inc": {"stats.views": 1}}}'
  dbspec mql posts aggregate '{"pipeline": [{"$sortByCount": "$by.name"}]}'
  dbspec mql posts createIndex '{"keys": {"slug": 1}, "unique": true}'"#;

/// Look at a document database, move its data, and script it from any language
#[derive(Parser)]
#[command(name = "dbspec", version, after_help = URLS)]
pub struct Args {
    /// The database
    #[arg(long, global = true, env = "DBSPEC_URL", default_value = "sqlite://dbspec.db")]
    // It may hold a password.
    #[arg(hide_env_values = true)]
    pub url: String,

    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Print the documents that match, one a line
    All {
        #[command(flatten)]
        matches: Matches,
        #[command(flatten)]
        options: ReadOptions,
        /// Print a table for people instead of JSON
        #[arg(long)]
        table: bool,
    },
    /// Print the match with the lowest id, or null
    Get(Matches),
    /// Print how many documents match
    Count(Matches),
    /// Store documents, or update or delete those that match
    #[command(override_usage = "dbspec set [OPTIONS] <COLLECTION> <DOCUMENT>\n       \
                                dbspec set [OPTIONS] <COLLECTION> <QUERY> <VALUES>")]
    Set {
        /// The collection's name
        collection: String,
        /// A document or an array of them; with VALUES, a query
        #[arg(value_name = "DOCUMENT|QUERY")]
        subject: String,
        /// Fields to merge into each match, or null to delete the matches
        values: Option<String>,
    },
    /// Print the names of the collections
    Collections,
    /// Remove a collection with its documents and indexes
    Drop {
        /// The collection's name
        collection: String,
    },
    /// Create an index unless it is there, drop one, or list them
    Index {
        /// The collection's name
        collection: String,
        /// Its top-level fields, most significant first
        #[arg(value_name = "FIELD", required_unless_present_any = ["fields", "list"])]
        names: Vec<String>,
        /// Or its names and paths, as in '["name", ["address", "city"], ["tags", []]]'
        #[arg(long, value_name = "JSON", conflicts_with = "names")]
        fields: Option<String>,
        /// Let no two documents have equal values at all of them
        #[arg(long)]
        unique: bool,
        /// Delete a document once the date in the one field is this old
        #[arg(long, value_name = "SECONDS", allow_negative_numbers = true)]
        expire_after: Option<u64>,
        /// Drop the index on them, whatever its kind, if there is one
        #[arg(long, conflicts_with_all = ["unique", "expire_after"])]
        drop: bool,
        /// Print the collection's indexes, one a line
        #[arg(long, conflicts_with_all = ["names", "fields", "unique", "expire_after", "drop"])]
        list: bool,
    },
    /// Delete now the documents that an index has made expire
    Expire {
        /// The collection's name
        collection: String,
    },
    /// Print the changes to the documents that match, one a line, as they come
    Watch {
        #[command(flatten)]
        matches: Matches,
        /// Resume after the change that had this token [default: start now]
        #[arg(long, value_name = "TOKEN", allow_hyphen_values = true)]
        since: Option<String>,
    },
    /// Print how a read would run
    Explain {
        /// The collection's name
        collection: String,
        /// The read's query
        query: String,
        #[command(flatten)]
        options: ReadOptions,
    },
    /// Print a document and all that its references reach
    Resolve {
        /// The collection's name
        collection: String,
        /// The id of the document to start from
        #[arg(allow_negative_numbers = true)]
        id: String,
        /// Follow references only this many levels deep
        #[arg(long, value_name = "N")]
        depth: Option<usize>,
        /// Follow only the references at these paths, as in '["author", ["comments", [], "by"]]'
        #[arg(long, value_name = "JSON")]
        paths: Option<String>,
    },
    /// Store the documents of JSON, CSV, TSV or BSON files, also with gzip, or of a mongodump folder
    #[command(override_usage = "dbspec import [OPTIONS] <COLLECTION> <FILE>...\n       \
                                dbspec import [OPTIONS] <MONGODUMP_FOLDER>")]
    Import(Box<import::Args>),
    /// Print every match in id order, as JSON Lines or in another format
    Export {
        #[command(flatten)]
        matches: Matches,
        #[command(flatten)]
        options: export::Args,
    },
    /// Copy collections with their indexes to another database, and check the copy
    Copy {
        /// The database to copy to
        target_url: String,
        /// The collections [default: all of them]
        #[arg(value_name = "COLLECTION")]
        collections: Vec<String>,
        /// Make a plain index of a unique one that the target cannot keep, rather than fail
        #[arg(long)]
        allow_non_unique: bool,
        /// Copy while the source is written and keep in step; on Ctrl-C or SIGTERM, finish and check
        #[arg(long)]
        follow: bool,
    },
    /// Run an operation in MongoDB's language
    #[cfg(feature = "mql")]
    #[command(after_help = MQL_EXAMPLES)]
    Mql {
        /// The collection's name
        collection: String,
        /// A method of MongoDB's CRUD API, or createIndex, dropIndex or explain
        name: String,
        /// Its arguments and options, as one object
        #[arg(default_value = "{}")]
        arguments: String,
    },
    /// Answer JSON requests from standard input, one a line
    Run,
    /// Print the script that makes a shell complete these commands
    Completions {
        /// The shell
        shell: Shell,
    },
}

#[derive(clap::Args)]
pub struct Matches {
    /// The collection's name
    pub collection: String,
    /// Which documents, as in '{"age": {"$gte": 18}}'
    #[arg(default_value = "{}")]
    pub query: String,
}

#[derive(clap::Args)]
pub struct ReadOptions {
    /// The order, as in '{"age": -1, "address": {"city": 1}}' [default: by id]
    #[arg(long, value_name = "JSON")]
    pub sort: Option<String>,
    /// The fields to keep or to leave out, as in '{"name": true}'
    #[arg(long, value_name = "JSON")]
    pub fields: Option<String>,
    /// Leave out the first N matches
    #[arg(long, value_name = "N", default_value_t = 0, allow_negative_numbers = true)]
    pub skip: u64,
    /// At most N documents [default: 1000]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    pub limit: Option<u64>,
}
