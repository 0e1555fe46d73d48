//! The values of `set`, a CRUD update, or a pipeline: whatever it leaves is a valid document.

#![no_main]

use dbspec::{
    Document, Query, Values,
    crud::{Crud, Pipeline, Update},
};
use dbspec_fuzz::{block_on, documents};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (values, update) = (text.parse::<Values>(), text.parse::<Update>());
    let pipeline = text.parse::<Pipeline>();
    if values.is_err() && update.is_err() && pipeline.is_err() {
        return;
    }
    block_on(async {
        let collection = dbspec::open("memory://").await.unwrap().collection("c").unwrap();
        collection.set(documents()).await.unwrap();
        let crud = Crud::new(&collection);
        if let Ok(values) = values {
            let _ = collection.set((Query::all(), values)).await;
        }
        if let Ok(update) = update {
            for document in documents() {
                let _ =
                    crud.update_one(dbspec::field("id").eq(document.id()), update.clone()).await;
            }
        }
        if let Ok(pipeline) = pipeline
            && let Ok(mut results) = crud.aggregate(pipeline).await
        {
            while let Ok(Some(_)) = results.try_next().await {}
        }
        for document in collection.all(Query::all()).await.unwrap() {
            assert_eq!(document.to_string().parse::<Document>().unwrap(), document);
            collection.set(document).await.unwrap();
        }
    });
});
