//! A small lending library, on the four methods and `update`.
//!
//! `cargo run --example tour` runs it on a SQLite file. Give `DBSPEC_URL` for any other backend.
//! It uses the collection `tour_books`, and drops it.

use dbspec::{CollectionExt, Date, Delete, Desc, Fields, Query, by_id};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize, Fields)]
struct Book {
    id: String,
    title: String,
    year: u16,
    loan: Option<String>,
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
    let books = db.collection_of::<Book>("tour_books")?;

    let shelf = [
        book("emma", "Emma", 1815),
        book("frankenstein", "Frankenstein", 1818),
        book("middlemarch", "Middlemarch", 1871),
        book("dracula", "Dracula", 1897),
    ];
    println!("shelved {} books", books.set(shelf).await?.n);

    for book in books.all(Book::YEAR.gte(1818)).sort(Book::YEAR, Desc).limit(2).await? {
        println!("among the newest: {} ({})", book.title, book.year);
    }

    // A condition beside the id makes the update a compare-and-set: only one desk gets the book.
    let due: Date = "2020-03-01".parse()?;
    for desk in ["front desk", "reading room"] {
        let on_the_shelf = by_id("emma").and(Book::LOAN.is_none());
        match books.update(on_the_shelf, Book::LOAN.set(desk).and(Book::DUE.set(due))).await?.n {
            0 => println!("too late for the {desk}"),
            _ => println!("Emma is lent at the {desk}"),
        }
    }

    if let Some(Book { title, due: Some(due), .. }) = books.get(Book::DUE.lt(Date::now())).await? {
        println!("{title} was due on {due}");
    }

    books.update(by_id("emma"), Book::LOAN.set(None).and(Book::DUE.set(None))).await?;
    println!("{} on loan after its return", books.count(Book::LOAN.is_some()).await?);

    let withdrawn = books.set((Book::YEAR.lt(1850), Delete)).await?.n;
    println!("{withdrawn} go to the archive, and {} stay", books.count(Query::all()).await?);

    db.drop_collection(books.name()).await?;
    Ok(())
}
