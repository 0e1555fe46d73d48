//! What the fuzz targets share.

use std::sync::LazyLock;

use dbspec::{Date, Document, Value, doc};
use tokio::runtime::{Builder, Runtime};

pub fn block_on<T>(future: impl Future<Output = T>) -> T {
    static RUNTIME: LazyLock<Runtime> =
        LazyLock::new(|| Builder::new_current_thread().enable_time().build().unwrap());
    RUNTIME.block_on(future)
}

/// A document for each kind of value in `a`, with another kind in `b`.
pub fn documents() -> Vec<Document> {
    let values: [Value; 14] = [
        Value::Null,
        0.into(),
        1.into(),
        1.5.into(),
        i64::MAX.into(),
        f64::MAX.into(),
        "".into(),
        "ab".into(),
        "É\n".into(),
        true.into(),
        Date::MIN.into(),
        [1, 2].into(),
        Vec::<Value>::new().into(),
        doc! { "a": 1 }.into(),
    ];
    let pairs = values.iter().zip(values.iter().cycle().skip(5));
    let documents = pairs.zip('a'..).map(|((a, b), id)| doc! { "id": id, "a": a, "b": b });
    documents.chain([doc! { "id": "z" }]).collect()
}
