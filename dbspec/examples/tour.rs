//! A small lending library, on the four methods.
//!
//! `cargo run --example tour` runs it on a SQLite file. Give `DBSPEC_URL` for any other backend.
//! It uses the collection `tour_books`, and drops it.

use dbspec::{Date, Delete, Desc, ErrorKind, Query, Values, field, query};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
struct Book {
    id: String,
    title: String,
    year: u16,
    #[serde(skip_serializing_if = "Option::is_none")]
    loan: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    due: Option<Date>,
}

fn book(id: &str, title: &str, year: u16) -> Book {
    Book { id: id.into(), title: title.into(), year, loan: None, due: None }
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let scratch = tempfile::tempdir()?;
    let file = format!("sqlite://{}", scratch.path().join("tour.db").display());
    let db = dbspec::open(&std::env::var("DBSPEC_URL").unwrap_or(file)).await?;
    println!("dbspec {} on {}", dbspec::VERSION, db.backend());
    let books = db.collection("tour_books")?.typed::<Book>();

    let shelf = [
        book("emma", "Emma", 1815),
        book("frankenstein", "Frankenstein", 1818),
        book("middlemarch", "Middlemarch", 1871),
        book("dracula", "Dracula", 1897),
    ];
    println!("shelved {} books", books.set(shelf).await?.n);

    for book in books.all(query! { "year": { "$gte": 1818 } }).sort("year", Desc).limit(2).await? {
        println!("among the newest: {} ({})", book.title, book.year);
    }

    // A condition beside the id makes the update a compare-and-set: only one desk gets the book.
    let due: Date = "2020-03-01".parse()?;
    for desk in ["front desk", "reading room"] {
        let on_the_shelf = field("id").eq("emma").and(field("loan").exists(false));
        match books.set((on_the_shelf, Values::new().set("loan", desk).set("due", due))).await {
            Ok(_) => println!("Emma is lent at the {desk}"),
            Err(error) if error.kind() == ErrorKind::Conflict => {
                println!("too late for the {desk}")
            }
            Err(error) => return Err(error.into()),
        }
    }

    if let Some(Book { title, due: Some(due), .. }) =
        books.get(field("due").lt(Date::now())).await?
    {
        println!("{title} was due on {due}");
    }

    books.set((field("id").eq("emma"), Values::new().unset("loan").unset("due"))).await?;
    println!("{} on loan after its return", books.count(field("loan").exists(true)).await?);

    let withdrawn = books.set((field("year").lt(1850), Delete)).await?.n;
    println!("{withdrawn} go to the archive, and {} stay", books.count(Query::all()).await?);

    db.drop_collection(books.name()).await?;
    Ok(())
}
