//! What a copy cannot carry out of MongoDB, and says.

use dbspec::{ErrorKind, Query, doc, transfer};

use crate::{bson, in_own_database};

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn a_copy_names_what_it_leaves_out() {
    in_own_database(async |db, native| {
        let user = bson::doc! { "_id": "65937d25e4b0a1c2d3e4f5a6", "n": [1_i64] };
        native.collection("users").insert_one(user).await.unwrap();
        db.create_index("users", ["n"]).await.unwrap();
        db.create_collection("log", doc! { "capped": true, "size": 4096 }).await.unwrap();
        let indexes = [
            bson::doc! { "key": { "mail": 1 }, "name": "mail", "unique": true },
            bson::doc! { "key": { "at": 1 }, "name": "expiry", "expireAfterSeconds": 60 },
        ];
        // dbspec has no value for the NaN in this view's options.
        let pipeline = [bson::doc! { "$match": { "n": { "$ne": f64::NAN } } }];
        for command in [
            bson::doc! { "createIndexes": "users", "indexes": &indexes[..] },
            bson::doc! { "create": "view", "viewOn": "users", "pipeline": &pipeline[..] },
        ] {
            native.run_command(command).await.unwrap();
        }

        let target = dbspec::open("memory://").await.unwrap();
        let [log, users, view] = &transfer::copy(db, &target).await.unwrap()[..] else { panic!() };
        assert!(log.left_out[0].contains("order"), "{log:?}");
        let named = ["unique index \"mail\"", "TTL index \"expiry\"", "24 hex digits", "`long`"];
        assert_eq!(users.left_out.len(), named.len(), "{users:?}");
        assert!(named.iter().all(|name| users.left_out.concat().contains(name)), "{users:?}");
        assert_eq!((view.documents, view.options_left_out["viewOn"].as_str()), (1, Some("users")));

        let exported = transfer::export(&db.collection("log").unwrap(), Query::all(), Vec::new());
        assert!(exported.report().await.unwrap().left_out[0].contains(r#""capped":true"#));

        // Neither of these can be copied, and both come before the others.
        native.collection("integers").insert_one(bson::doc! { "_id": 1 }).await.unwrap();
        let long_name = "a".repeat(65);
        native.collection(&long_name).insert_one(bson::doc! {}).await.unwrap();
        let error = transfer::copy(db, &target).await.unwrap_err();
        assert_eq!((error.kind(), error.n()), (ErrorKind::Partial, 2));
        for named in [&long_name, "integers", "TTL index"] {
            assert!(error.to_string().contains(named), "{error}");
        }
    })
    .await;
}
