//! Callers with values that only convert, as release 0.1 let them be. Never change it.

use dbspec::{
    Value, Values,
    crud::{Crud, Update},
    doc, field, query,
};

#[derive(Clone)]
struct Cents(i64);

impl From<Cents> for Value {
    fn from(cents: Cents) -> Self {
        cents.0.into()
    }
}

async fn by_value<V: Into<Value> + Clone>(one: V) {
    let c = dbspec::open("memory://").await.unwrap().collection("c").unwrap();
    c.set(doc! { "id": "a", "n": one.clone() }).await.unwrap();
    c.set((query! { "n": &one }, Values::new().set("m", &one))).await.unwrap();
    let update = Update::new().inc("m", one.clone()).push_each("all", [one.clone()]);
    Crud::new(&c).update_one(field("n").is_in([&one]), update).await.unwrap();
    let expected = doc! { "id": "a", "n": 1, "m": 2, "all": [1] };
    assert_eq!(c.get(field("n").eq(one)).await.unwrap(), Some(expected));
}

#[tokio::test]
async fn whatever_was_a_value_still_is() {
    by_value(1).await;
    by_value(Cents(1)).await;
}
