//! The doc examples of the methods that the macros of [`action`](super::action) define.

/// The example of an action's method. A method that has none here does not compile.
#[rustfmt::skip]
macro_rules! example {
    (Find sort) => { $crate::crud::action::examples::on_users! { "mql":
        r#"let youngest = users.find(doc! {}).sort(doc! { "age": 1 });"#
        r#"assert_eq!(youngest.to_vec().await?[0]["name"], "Bob".into());"#
    } };
    (Find projection) => { $crate::crud::action::examples::on_users! { "mql":
        r#"let ages = users.find(doc! { "name": "Ada" }).projection(doc! { "age": 1, "_id": 0 });"#
        r#"assert_eq!(ages.to_vec().await?, [doc! { "age": 36 }]);"#
    } };
    (Find skip) => { $crate::crud::action::examples::on_users! { "mql":
        r#"let rest = users.find(doc! {}).sort(doc! { "age": 1 }).skip(1);"#
        r#"assert_eq!(rest.to_vec().await?[0]["name"], "Ada".into());"#
    } };
    (Find limit) => { $crate::crud::action::examples::on_users! { "mql":
        "assert_eq!(users.find(doc! {}).limit(1).to_vec().await?.len(), 1);"
        "assert_eq!(users.find(doc! {}).limit(0).to_vec().await?.len(), 2);"
    } };
    (Find max_time) => { $crate::crud::action::examples::on_users! { "mql":
        "let all = users.find(doc! {}).max_time(Duration::from_secs(5));"
        "assert_eq!(all.to_vec().await?.len(), 2);"
    } };
    (Find collation) => { $crate::crud::action::examples::on_users! { "mql" with collation:
        r#"let ada = users.find(doc! { "name": "ADA" }).collation(any_case);"#
        r#"assert_eq!(ada.to_vec().await?[0]["name"], "Ada".into());"#
    } };
    (Find options) => { $crate::crud::action::examples::on_users! { "mql":
        r#"let is_minor = doc! { "$expr": { "$lt": ["$age", "$$adult"] } };"#
        r#"let minors = users.find(is_minor).options(doc! { "let": { "adult": 18 } });"#
        r#"assert_eq!(minors.to_vec().await?[0]["name"], "Bob".into());"#
    } };
    (FindOne sort) => { $crate::crud::action::examples::on_users! { "mql":
        r#"let youngest = users.find_one(doc! {}).sort(doc! { "age": 1 });"#
        r#"assert_eq!(youngest.await?.unwrap()["name"], "Bob".into());"#
    } };
    (FindOne projection) => { $crate::crud::action::examples::on_users! { "mql":
        r#"let age = users.find_one(doc! { "name": "Ada" }).projection(doc! { "age": 1, "_id": 0 });"#
        r#"assert_eq!(age.await?, Some(doc! { "age": 36 }));"#
    } };
    (FindOne skip) => { $crate::crud::action::examples::on_users! { "mql":
        r#"let second = users.find_one(doc! {}).sort(doc! { "age": 1 }).skip(1);"#
        r#"assert_eq!(second.await?.unwrap()["name"], "Ada".into());"#
    } };
    (FindOne max_time) => { $crate::crud::action::examples::on_users! { "mql":
        r#"let ada = users.find_one(doc! { "name": "Ada" }).max_time(Duration::from_secs(5));"#
        r#"assert_eq!(ada.await?.unwrap()["name"], "Ada".into());"#
    } };
    (FindOne collation) => { $crate::crud::action::examples::on_users! { "mql" with collation:
        r#"let ada = users.find_one(doc! { "name": "ADA" }).collation(any_case);"#
        r#"assert_eq!(ada.await?.unwrap()["name"], "Ada".into());"#
    } };
    (FindOne options) => { $crate::crud::action::examples::on_users! { "mql":
        r#"let is_minor = doc! { "$expr": { "$lt": ["$age", "$$adult"] } };"#
        r#"let minor = users.find_one(is_minor).options(doc! { "let": { "adult": 18 } });"#
        r#"assert_eq!(minor.await?.unwrap()["name"], "Bob".into());"#
    } };
    (Modify upsert) => { $crate::crud::action::examples::on_users! { "mql":
        r#"let eve = users.update_one(doc! { "_id": "eve" }, doc! { "$set": { "age": 20 } });"#
        r#"assert_eq!(eve.upsert(true).await?.upserted_id.as_deref(), Some("eve"));"#
    } };
    (Modify array_filters) => { $crate::crud::action::examples::on_users! { "mql":
        r#"users.insert_one(doc! { "_id": "eve", "scores": [2, 9] }).await?;"#
        r#"let raise = users.update_one(doc! { "_id": "eve" }, doc! { "$set": { "scores.$[low]": 5 } });"#
        r#"raise.array_filters([doc! { "low": { "$lt": 5 } }]).await?;"#
        r#"assert_eq!(users.find_one(doc! { "_id": "eve" }).await?.unwrap()["scores"], [5, 9].into());"#
    } };
    (Modify collation) => { $crate::crud::action::examples::on_users! { "mql" with collation:
        r#"let birthday = users.update_one(doc! { "name": "ADA" }, doc! { "$inc": { "age": 1 } });"#
        "assert_eq!(birthday.collation(any_case).await?.modified_count, 1);"
    } };
    (Modify options) => { $crate::crud::action::examples::on_users! { "mql":
        r#"let is_minor = doc! { "$expr": { "$lt": ["$age", "$$adult"] } };"#
        r#"let mark = users.update_many(is_minor, doc! { "$set": { "minor": true } });"#
        r#"assert_eq!(mark.options(doc! { "let": { "adult": 18 } }).await?.modified_count, 1);"#
    } };
    (FindOneAndModify sort) => { $crate::crud::action::examples::on_users! { "mql":
        r#"let birthday = users.find_one_and_update(doc! {}, doc! { "$inc": { "age": 1 } });"#
        r#"assert_eq!(birthday.sort(doc! { "age": 1 }).await?.unwrap()["name"], "Bob".into());"#
    } };
    (FindOneAndModify projection) => { $crate::crud::action::examples::on_users! { "mql":
        r#"let birthday = users.find_one_and_update(doc! { "name": "Ada" }, doc! { "$inc": { "age": 1 } });"#
        r#"let before = birthday.projection(doc! { "age": 1, "_id": 0 });"#
        r#"assert_eq!(before.await?, Some(doc! { "age": 36 }));"#
    } };
    (FindOneAndModify upsert) => { $crate::crud::action::examples::on_users! { "mql":
        r#"let eve = users.find_one_and_update(doc! { "_id": "eve" }, doc! { "$inc": { "age": 1 } });"#
        "assert_eq!(eve.upsert(true).await?, None);"
        r#"assert_eq!(users.count_documents(doc! { "_id": "eve" }).await?, 1);"#
    } };
    (FindOneAndModify array_filters) => { $crate::crud::action::examples::on_users! { "mql":
        r#"users.insert_one(doc! { "_id": "eve", "scores": [2, 9] }).await?;"#
        r#"let raise = doc! { "$set": { "scores.$[low]": 5 } };"#
        r#"let raise = users.find_one_and_update(doc! { "_id": "eve" }, raise);"#
        r#"raise.array_filters([doc! { "low": { "$lt": 5 } }]).await?;"#
        r#"assert_eq!(users.find_one(doc! { "_id": "eve" }).await?.unwrap()["scores"], [5, 9].into());"#
    } };
    (FindOneAndModify return_document) => { $crate::crud::action::examples::on_users! { "mql":
        r#"let birthday = users.find_one_and_update(doc! { "name": "Ada" }, doc! { "$inc": { "age": 1 } });"#
        r#"assert_eq!(birthday.return_document(ReturnDocument::After).await?.unwrap()["age"], 37.into());"#
    } };
    (FindOneAndModify max_time) => { $crate::crud::action::examples::on_users! { "mql":
        r#"let birthday = users.find_one_and_update(doc! { "name": "Ada" }, doc! { "$inc": { "age": 1 } });"#
        r#"assert_eq!(birthday.max_time(Duration::from_secs(5)).await?.unwrap()["name"], "Ada".into());"#
    } };
    (FindOneAndModify collation) => { $crate::crud::action::examples::on_users! { "mql" with collation:
        r#"let birthday = users.find_one_and_update(doc! { "name": "ADA" }, doc! { "$inc": { "age": 1 } });"#
        r#"assert_eq!(birthday.collation(any_case).await?.unwrap()["name"], "Ada".into());"#
    } };
    (FindOneAndModify options) => { $crate::crud::action::examples::on_users! { "mql":
        r#"let is_minor = doc! { "$expr": { "$lt": ["$age", "$$adult"] } };"#
        r#"let minor = users.find_one_and_update(is_minor, doc! { "$inc": { "age": 1 } });"#
        r#"assert_eq!(minor.options(doc! { "let": { "adult": 18 } }).await?.unwrap()["name"], "Bob".into());"#
    } };
    (FindOneAndDelete sort) => { $crate::crud::action::examples::on_users! { "mql":
        "let delete = users.find_one_and_delete(doc! {});"
        r#"assert_eq!(delete.sort(doc! { "age": 1 }).await?.unwrap()["name"], "Bob".into());"#
    } };
    (FindOneAndDelete projection) => { $crate::crud::action::examples::on_users! { "mql":
        r#"let delete = users.find_one_and_delete(doc! { "name": "Ada" });"#
        r#"let before = delete.projection(doc! { "age": 1, "_id": 0 });"#
        r#"assert_eq!(before.await?, Some(doc! { "age": 36 }));"#
    } };
    (FindOneAndDelete max_time) => { $crate::crud::action::examples::on_users! { "mql":
        r#"let delete = users.find_one_and_delete(doc! { "name": "Ada" });"#
        r#"assert_eq!(delete.max_time(Duration::from_secs(5)).await?.unwrap()["name"], "Ada".into());"#
    } };
    (FindOneAndDelete collation) => { $crate::crud::action::examples::on_users! { "mql" with collation:
        r#"let delete = users.find_one_and_delete(doc! { "name": "ADA" });"#
        r#"assert_eq!(delete.collation(any_case).await?.unwrap()["name"], "Ada".into());"#
    } };
    (FindOneAndDelete options) => { $crate::crud::action::examples::on_users! { "mql":
        r#"let is_minor = doc! { "$expr": { "$lt": ["$age", "$$adult"] } };"#
        "let minor = users.find_one_and_delete(is_minor);"
        r#"assert_eq!(minor.options(doc! { "let": { "adult": 18 } }).await?.unwrap()["name"], "Bob".into());"#
    } };
}

pub(super) use example;
