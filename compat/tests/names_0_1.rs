//! Callers that are generic over names, as release 0.1 let them be. Never change it.

use std::{borrow::Cow, rc::Rc};

use dbspec::{
    Asc, Index, Options, Query,
    crud::{Crud, Group, Pipeline, Update},
    doc, field,
};

async fn by_owned_name(name: impl Into<String> + Clone) {
    let db = dbspec::open("memory://").await.unwrap();
    db.create_index("c", [name.clone()]).await.unwrap();
    assert_eq!(db.list_indexes("c").await.unwrap(), [Index::new([name.clone()])]);
    assert_eq!(Index::new([name.clone()]).fields, ["n"]);

    let c = db.collection("c").unwrap();
    c.set(doc! { "id": "a", "n": 1, "m": 2 }).await.unwrap();
    let options = Options::new().sort(name.clone(), Asc).include(name.clone());
    let found = c.all(field(name.clone()).eq(1)).options(options).sort(name, Asc).await;
    assert_eq!(found.unwrap(), [doc! { "id": "a", "n": 1 }]);
}

async fn by_borrowed_name(name: impl AsRef<str>) {
    let c = Crud::new(&dbspec::open("memory://").await.unwrap().collection("c").unwrap());
    c.update_one(Query::all(), Update::new().inc(&name, 2)).upsert(true).await.unwrap();
    let found = c.find_one(Query::all()).sort(&name, Asc).include(&name).exclude("id").await;
    assert_eq!(found.unwrap(), Some(doc! { "n": 2 }));

    let sums = Pipeline::new().include([&name]).group(Group::by(&name).sum("sum", &name));
    assert_eq!(c.aggregate(sums).to_vec().await.unwrap(), [doc! { "id": 2, "sum": 2 }]);
    assert_eq!(c.distinct(name, Query::all()).await.unwrap(), [2.into()]);
}

#[tokio::test]
async fn whatever_was_a_name_still_is() {
    by_owned_name('n').await;
    by_owned_name(Cow::from("n")).await;
    by_borrowed_name(Rc::<str>::from("n")).await;
}
