//! Runs the benchmark's tasks on PoloDB: a task a line in, an outcome a line out.

#[path = "../../src/task.rs"]
mod task;

use std::{error::Error, io, path::PathBuf, time::Instant};

use polodb_core::{
    CollectionT, Database, IndexModel,
    bson::{self, Document, doc},
};
use serde_json::Value as Json;
use task::{Outcome, SENIOR_AGE, Task};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> Result<()> {
    let directory = PathBuf::from(std::env::args_os().nth(1).ok_or("give a directory")?);
    let mut database = None;
    for (number, line) in io::stdin().lines().enumerate() {
        let task = serde_json::from_str(&line?)?;
        if let Task::Load(_) = task {
            database = Some(Database::open_path(directory.join(format!("polodb-{number}")))?);
        }
        let outcome = run(database.as_ref().ok_or("nothing is loaded")?, task)?;
        println!("{}", serde_json::to_string(&outcome)?);
    }
    Ok(())
}

fn run(database: &Database, task: Task) -> Result<Outcome> {
    let people = database.collection::<Document>("people");
    let (mut input, mut found, mut answers) = (Vec::new(), Vec::new(), Vec::new());
    if let Task::Load(docs) = &task {
        for field in ["group", "score"] {
            people.create_index(IndexModel { keys: doc! { field: 1 }, options: None })?;
        }
        for doc in docs {
            input.push(rename(bson::to_document(doc)?, "id", "_id"));
        }
    }
    let start = Instant::now();
    match &task {
        Task::Load(_) => drop(people.insert_many(&input)?),
        Task::Get(ids) => {
            for id in ids {
                found.extend(people.find_one(doc! { "_id": id })?);
            }
        }
        Task::Group(groups) => {
            for group in groups {
                for doc in people.find(doc! { "group": group }).run()? {
                    found.push(doc?);
                }
            }
        }
        Task::Count => {
            let seniors = doc! { "$match": { "age": { "$gte": SENIOR_AGE } } };
            for counted in people.aggregate([seniors, doc! { "$count": "n" }]).run()? {
                answers.push(counted?.get_i64("n")?.into());
            }
        }
        _ => return Err("PoloDB is not compared on this task".into()),
    }
    let elapsed = start.elapsed();
    for doc in found {
        answers.push(bson::from_document::<Json>(rename(doc, "_id", "id"))?);
    }
    Ok(Outcome { elapsed, answers })
}

fn rename(doc: Document, from: &str, to: &str) -> Document {
    doc.into_iter()
        .map(|(name, value)| (if name == from { to.into() } else { name }, value))
        .collect()
}
