// Each line with a comment must not compile, and the compiler must say those words about it.

use dbspec::{Collection, CollectionExt, Fields, by_id};
use serde::Serialize;

#[derive(Serialize, Fields)]
pub struct User {
    name: String,
    age: u32,
    tags: Vec<String>,
    address: Address,
    #[serde(serialize_with = "Serialize::serialize")]
    custom: Address,
    #[serde(skip)]
    cache: u8,
}

#[derive(Serialize, Fields)]
pub struct Address {
    city: String,
}

#[derive(Serialize, Fields)]
pub enum State {} // `Fields` is for a struct with named fields

#[derive(Serialize, Fields)]
#[serde(transparent)]
pub struct Wrapper { inner: u8 } // this struct's fields are not what is stored

#[derive(Serialize, Fields)]
pub struct Login { #[serde(skip_serializing)] hash: String } // this field is never stored

pub fn mistakes(users: Collection<User>, ada: User) {
    let _ = User::NMAE.eq("Ada"); // no associated item named `NMAE` found for struct `User`
    let _ = User::CACHE.eq(1); // no associated item named `CACHE`
    let _ = User::AGE.eq("36"); // this field holds `u32`, not `&str`
    let _ = User::AGE.set(None::<u32>); // this field holds `u32`, not `
    let _ = User::NAME.is_in([true]); // this field holds `
    let _ = User::TAGS.eq("rust"); // this field holds `Vec<
    let _ = User::TAGS.push(true); // String`, not `bool`
    let _ = User::NAME.inc(1); // which is not a number
    let _ = User::AGE.regex("^3"); // this field holds `u32`, which is not text
    let _ = User::NAME.contains("A"); // which is not a list
    let _ = User::ADDRESS.at(User::NAME); // expected `FieldOf<Address, _, _>`, found `FieldOf<User, String>`
    let _ = User::TAGS.at(Address::CITY); // expected `FieldOf<Vec<String>
    let _ = User::CUSTOM.at(Address::CITY); // `at` cannot reach that field from this one, which holds `Address`
    let _ = dbspec::field("user").eq(&ada); // give this as `Value::of(…)`
    let _ = users.set((by_id("ada"), User::AGE.inc(1))); // is not something that `set` takes
    let _ = users.update(by_id("ada"), ada); // `User` is not a change that `update` takes
}
