//! The doc examples of the methods that [`action`](super::define::action) defines.

/// A doc example that runs these lines on two users, behind a handle from `crud` or `mql`.
macro_rules! on_users {
    ($handle:literal with collation: $($line:literal)+) => {
        $crate::crud::action::examples::on_users! { $handle:
            r#"# if !cfg!(feature = "collation") { return Ok(()) }"#
            r#"let any_case = doc! { "locale": "en", "strength": 2 };"#
            $($line)+
        }
    };
    ($handle:literal: $($line:literal)+) => {
        concat!(
            "```\n",
            "# use dbspec::{*, ", $handle, "::*};\n",
            "# use std::time::Duration;\n",
            "# #[tokio::main] async fn main() -> dbspec::Result<()> {\n",
            r#"# let users = open("memory://").await?.collection("users")?."#, $handle, "();\n",
            r#"users.insert_many([doc! { "name": "Ada", "age": 36 }, "#,
            r#"doc! { "name": "Bob", "age": 7 }]).await?;"#, "\n",
            $($line, "\n",)+
            "# Ok(()) }\n",
            "```",
        )
    };
}

/// The example of an action's method. A method that has none here does not compile.
#[rustfmt::skip]
macro_rules! example {
    (Find sort) => { $crate::crud::action::examples::on_users! { "crud":
        r#"let youngest = users.find(Query::all()).sort("age", Asc);"#
        r#"assert_eq!(youngest.to_vec().await?[0]["name"], "Bob".into());"#
    } };
    (Find include) => { $crate::crud::action::examples::on_users! { "crud":
        r#"let names = users.find(field("name").eq("Ada")).include("name").exclude("id");"#
        r#"assert_eq!(names.to_vec().await?, [doc! { "name": "Ada" }]);"#
    } };
    (Find exclude) => { $crate::crud::action::examples::on_users! { "crud":
        r#"let ages = users.find(field("name").eq("Ada")).exclude("id").exclude("name");"#
        r#"assert_eq!(ages.to_vec().await?, [doc! { "age": 36 }]);"#
    } };
    (Find skip) => { $crate::crud::action::examples::on_users! { "crud":
        r#"let rest = users.find(Query::all()).sort("name", Asc).skip(1);"#
        r#"assert_eq!(rest.to_vec().await?[0]["name"], "Bob".into());"#
    } };
    (Find limit) => { $crate::crud::action::examples::on_users! { "crud":
        "assert_eq!(users.find(Query::all()).limit(1).to_vec().await?.len(), 1);"
        "assert_eq!(users.find(Query::all()).limit(0).to_vec().await?.len(), 2);"
    } };
    (Find collation) => { $crate::crud::action::examples::on_users! { "crud" with collation:
        r#"let ada = users.find(field("name").eq("ADA")).collation(any_case);"#
        r#"assert_eq!(ada.to_vec().await?[0]["name"], "Ada".into());"#
    } };
    (Find max_time) => { $crate::crud::action::examples::on_users! { "crud":
        "let all = users.find(Query::all()).max_time(Duration::from_secs(5));"
        "assert_eq!(all.to_vec().await?.len(), 2);"
    } };
    (Find options) => { $crate::crud::action::examples::on_users! { "crud":
        r#"let youngest = users.find(Query::all()).options(doc! { "sort": { "age": 1 } });"#
        r#"assert_eq!(youngest.to_vec().await?[0]["name"], "Bob".into());"#
    } };
    (FindOne sort) => { $crate::crud::action::examples::on_users! { "crud":
        r#"let youngest = users.find_one(Query::all()).sort("age", Asc);"#
        r#"assert_eq!(youngest.await?.unwrap()["name"], "Bob".into());"#
    } };
    (FindOne include) => { $crate::crud::action::examples::on_users! { "crud":
        r#"let name = users.find_one(field("name").eq("Ada")).include("name").exclude("id");"#
        r#"assert_eq!(name.await?, Some(doc! { "name": "Ada" }));"#
    } };
    (FindOne exclude) => { $crate::crud::action::examples::on_users! { "crud":
        r#"let age = users.find_one(field("name").eq("Ada")).exclude("id").exclude("name");"#
        r#"assert_eq!(age.await?, Some(doc! { "age": 36 }));"#
    } };
    (FindOne skip) => { $crate::crud::action::examples::on_users! { "crud":
        r#"let second = users.find_one(Query::all()).sort("name", Asc).skip(1);"#
        r#"assert_eq!(second.await?.unwrap()["name"], "Bob".into());"#
    } };
    (FindOne collation) => { $crate::crud::action::examples::on_users! { "crud" with collation:
        r#"let ada = users.find_one(field("name").eq("ADA")).collation(any_case);"#
        r#"assert_eq!(ada.await?.unwrap()["name"], "Ada".into());"#
    } };
    (FindOne max_time) => { $crate::crud::action::examples::on_users! { "crud":
        r#"let ada = users.find_one(field("name").eq("Ada")).max_time(Duration::from_secs(5));"#
        r#"assert_eq!(ada.await?.unwrap()["name"], "Ada".into());"#
    } };
    (FindOne options) => { $crate::crud::action::examples::on_users! { "crud":
        r#"let youngest = users.find_one(Query::all()).options(doc! { "sort": { "age": 1 } });"#
        r#"assert_eq!(youngest.await?.unwrap()["name"], "Bob".into());"#
    } };
    (Count skip) => { $crate::crud::action::examples::on_users! { "crud":
        "assert_eq!(users.count_documents(Query::all()).skip(1).await?, 1);"
    } };
    (Count limit) => { $crate::crud::action::examples::on_users! { "crud":
        "assert_eq!(users.count_documents(Query::all()).limit(1).await?, 1);"
    } };
    (Count collation) => { $crate::crud::action::examples::on_users! { "crud" with collation:
        r#"let count = users.count_documents(field("name").eq("ADA")).collation(any_case);"#
        "assert_eq!(count.await?, 1);"
    } };
    (Count max_time) => { $crate::crud::action::examples::on_users! { "crud":
        "let count = users.count_documents(Query::all()).max_time(Duration::from_secs(5));"
        "assert_eq!(count.await?, 2);"
    } };
    (Count options) => { $crate::crud::action::examples::on_users! { "crud":
        r#"let count = users.count_documents(Query::all()).options(doc! { "limit": 1 });"#
        "assert_eq!(count.await?, 1);"
    } };
    (Distinct collation) => { $crate::crud::action::examples::on_users! { "crud" with collation:
        r#"users.insert_one(doc! { "name": "ADA" }).await?;"#
        r#"let names = users.distinct("name", Query::all()).collation(any_case);"#
        "assert_eq!(names.await?.len(), 2);"
    } };
    (Distinct max_time) => { $crate::crud::action::examples::on_users! { "crud":
        r#"let ages = users.distinct("age", Query::all()).max_time(Duration::from_secs(5));"#
        "assert_eq!(ages.await?, [7.into(), 36.into()]);"
    } };
    (Distinct options) => { $crate::crud::action::examples::on_users! { "crud":
        r#"let ages = users.distinct("age", Query::all()).options(doc! { "maxTimeMS": 5000 });"#
        "assert_eq!(ages.await?, [7.into(), 36.into()]);"
    } };
    (Aggregate collation) => { $crate::crud::action::examples::on_users! { "crud" with collation:
        r#"let ada = users.aggregate(Pipeline::new().filter(field("name").eq("ADA")));"#
        r#"assert_eq!(ada.collation(any_case).to_vec().await?[0]["name"], "Ada".into());"#
    } };
    (Aggregate max_time) => { $crate::crud::action::examples::on_users! { "crud":
        r#"let count = users.aggregate(Pipeline::new().count("n")).max_time(Duration::from_secs(5));"#
        r#"assert_eq!(count.to_vec().await?, [doc! { "n": 2 }]);"#
    } };
    (Aggregate options) => { $crate::crud::action::examples::on_users! { "crud":
        r#"let count = users.aggregate(Pipeline::new().count("n")).options(doc! { "batchSize": 9 });"#
        r#"assert_eq!(count.to_vec().await?, [doc! { "n": 2 }]);"#
    } };
    (InsertOne options) => { $crate::crud::action::examples::on_users! { "crud":
        r#"let insert = users.insert_one(doc! {}).options(doc! { "writeConcern": { "w": 0 } });"#
        "assert_eq!(insert.await.unwrap_err().kind(), ErrorKind::Unsupported);"
    } };
    (InsertMany ordered) => { $crate::crud::action::examples::on_users! { "crud":
        r#"let batch = users.insert_many(["eve", "eve", "joe"].map(|id| doc! { "id": id }));"#
        "assert_eq!(batch.ordered(false).await.unwrap_err().result.inserted_count, 2);"
    } };
    (InsertMany options) => { $crate::crud::action::examples::on_users! { "crud":
        r#"let batch = users.insert_many(["eve", "eve", "joe"].map(|id| doc! { "id": id }));"#
        r#"let failed = batch.options(doc! { "ordered": false }).await.unwrap_err();"#
        "assert_eq!(failed.result.inserted_count, 2);"
    } };
    (BulkWrite ordered) => { $crate::crud::action::examples::on_users! { "crud":
        r#"let requests = ["eve", "eve", "joe"].map(|id| WriteModel::insert_one(doc! { "id": id }));"#
        "let failed = users.bulk_write(requests).ordered(false).await.unwrap_err();"
        "assert_eq!(failed.result.inserted_count, 2);"
    } };
    (BulkWrite options) => { $crate::crud::action::examples::on_users! { "crud":
        "let batch = users.bulk_write([WriteModel::delete_many(Query::all())]);"
        r#"assert_eq!(batch.options(doc! { "ordered": false }).await?.deleted_count, 2);"#
    } };
    (Modify upsert) => { $crate::crud::action::examples::on_users! { "crud":
        r#"let eve = users.update_one(by_id("eve"), Update::new().set("age", 20)).upsert(true);"#
        r#"assert_eq!(eve.await?.upserted_id.as_deref(), Some("eve"));"#
    } };
    (Modify collation) => { $crate::crud::action::examples::on_users! { "crud" with collation:
        r#"let birthday = users.update_one(field("name").eq("ADA"), Update::new().inc("age", 1));"#
        "assert_eq!(birthday.collation(any_case).await?.modified_count, 1);"
    } };
    (Modify options) => { $crate::crud::action::examples::on_users! { "crud":
        r#"let eve = users.replace_one(by_id("eve"), doc! {}).options(doc! { "upsert": true });"#
        r#"assert_eq!(eve.await?.upserted_id.as_deref(), Some("eve"));"#
    } };
    (Delete collation) => { $crate::crud::action::examples::on_users! { "crud" with collation:
        r#"let delete = users.delete_many(field("name").eq("ADA")).collation(any_case);"#
        "assert_eq!(delete.await?.deleted_count, 1);"
    } };
    (Delete options) => { $crate::crud::action::examples::on_users! { "crud":
        r#"let delete = users.delete_many(Query::all()).options(doc! { "limit": 1 });"#
        "assert_eq!(delete.await.unwrap_err().kind(), ErrorKind::InvalidQuery);"
    } };
    (FindOneAndModify sort) => { $crate::crud::action::examples::on_users! { "crud":
        r#"let birthday = users.find_one_and_update(Query::all(), Update::new().inc("age", 1));"#
        r#"assert_eq!(birthday.sort("age", Asc).await?.unwrap()["name"], "Bob".into());"#
    } };
    (FindOneAndModify include) => { $crate::crud::action::examples::on_users! { "crud":
        r#"let birthday = users.find_one_and_update(field("name").eq("Ada"), Update::new().inc("age", 1));"#
        r#"assert_eq!(birthday.include("age").exclude("id").await?, Some(doc! { "age": 36 }));"#
    } };
    (FindOneAndModify exclude) => { $crate::crud::action::examples::on_users! { "crud":
        r#"let birthday = users.find_one_and_update(field("name").eq("Ada"), Update::new().inc("age", 1));"#
        r#"assert_eq!(birthday.exclude("id").await?, Some(doc! { "name": "Ada", "age": 36 }));"#
    } };
    (FindOneAndModify upsert) => { $crate::crud::action::examples::on_users! { "crud":
        r#"let eve = users.find_one_and_update(by_id("eve"), Update::new().inc("age", 1)).upsert(true);"#
        "assert_eq!(eve.await?, None);"
        r#"assert_eq!(users.count_documents(by_id("eve")).await?, 1);"#
    } };
    (FindOneAndModify return_document) => { $crate::crud::action::examples::on_users! { "crud":
        r#"let birthday = users.find_one_and_update(field("name").eq("Ada"), Update::new().inc("age", 1));"#
        r#"assert_eq!(birthday.return_document(ReturnDocument::After).await?.unwrap()["age"], 37.into());"#
    } };
    (FindOneAndModify collation) => { $crate::crud::action::examples::on_users! { "crud" with collation:
        r#"let birthday = users.find_one_and_update(field("name").eq("ADA"), Update::new().inc("age", 1));"#
        r#"assert_eq!(birthday.collation(any_case).await?.unwrap()["name"], "Ada".into());"#
    } };
    (FindOneAndModify max_time) => { $crate::crud::action::examples::on_users! { "crud":
        r#"let birthday = users.find_one_and_update(field("name").eq("Ada"), Update::new().inc("age", 1));"#
        r#"assert_eq!(birthday.max_time(Duration::from_secs(5)).await?.unwrap()["name"], "Ada".into());"#
    } };
    (FindOneAndModify options) => { $crate::crud::action::examples::on_users! { "crud":
        r#"let birthday = users.find_one_and_update(Query::all(), Update::new().inc("age", 1));"#
        r#"let youngest = birthday.options(doc! { "sort": { "age": 1 } });"#
        r#"assert_eq!(youngest.await?.unwrap()["name"], "Bob".into());"#
    } };
    (FindOneAndDelete sort) => { $crate::crud::action::examples::on_users! { "crud":
        "let delete = users.find_one_and_delete(Query::all());"
        r#"assert_eq!(delete.sort("age", Asc).await?.unwrap()["name"], "Bob".into());"#
    } };
    (FindOneAndDelete include) => { $crate::crud::action::examples::on_users! { "crud":
        r#"let delete = users.find_one_and_delete(field("name").eq("Ada"));"#
        r#"assert_eq!(delete.include("age").exclude("id").await?, Some(doc! { "age": 36 }));"#
    } };
    (FindOneAndDelete exclude) => { $crate::crud::action::examples::on_users! { "crud":
        r#"let delete = users.find_one_and_delete(field("name").eq("Ada"));"#
        r#"assert_eq!(delete.exclude("id").await?, Some(doc! { "name": "Ada", "age": 36 }));"#
    } };
    (FindOneAndDelete collation) => { $crate::crud::action::examples::on_users! { "crud" with collation:
        r#"let delete = users.find_one_and_delete(field("name").eq("ADA"));"#
        r#"assert_eq!(delete.collation(any_case).await?.unwrap()["name"], "Ada".into());"#
    } };
    (FindOneAndDelete max_time) => { $crate::crud::action::examples::on_users! { "crud":
        r#"let delete = users.find_one_and_delete(field("name").eq("Ada"));"#
        r#"assert_eq!(delete.max_time(Duration::from_secs(5)).await?.unwrap()["name"], "Ada".into());"#
    } };
    (FindOneAndDelete options) => { $crate::crud::action::examples::on_users! { "crud":
        "let delete = users.find_one_and_delete(Query::all());"
        r#"let youngest = delete.options(doc! { "sort": { "age": 1 } });"#
        r#"assert_eq!(youngest.await?.unwrap()["name"], "Bob".into());"#
    } };
}

pub(crate) use {example, on_users};
