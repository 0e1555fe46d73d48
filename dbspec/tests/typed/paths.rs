//! A typed path means what serde stores and reads.

use std::collections::BTreeSet;

use chrono::{DateTime, Utc};
use dbspec::{CollectionExt, Date, Document, ErrorKind, Fields, Path, Query, Update, by_id, doc};
use serde::{Deserialize, Serialize, Serializer};

use crate::database;

#[derive(Debug, PartialEq, Serialize, Deserialize, Fields)]
#[serde(rename_all = "kebab-case")]
struct Order {
    r#type: Option<String>,
    #[serde(rename(serialize = "a.b", deserialize = "a.b"))]
    dotted: Option<u8>,
    #[serde(default, serialize_with = "shouted")]
    coupon_code: String,
    #[serde(default, with = "dbspec::timestamp")]
    reminded_at: Vec<DateTime<Utc>>,
    #[serde(default)]
    lines: Vec<Line>,
    #[serde(default)]
    ship_to: Address,
    bill_to: Option<Box<Address>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    note: Note,
    #[serde(flatten)]
    audit: Audit,
    #[serde(skip)]
    cache: (),
}

type Note = Option<String>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, Fields)]
struct Line {
    sku: String,
    #[serde(default = "one")]
    qty: u32,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, Fields)]
#[serde(default)]
struct Address {
    city: String,
    floor: i8,
    labels: BTreeSet<String>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize, Fields)]
struct Audit {
    #[serde(default = "one")]
    version: u32,
}

impl Default for Address {
    fn default() -> Self {
        Self { city: "Oslo".into(), floor: 2, labels: ["home".into()].into() }
    }
}

fn one() -> u32 {
    1
}

fn shouted<S: Serializer>(text: &str, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&text.to_uppercase())
}

fn stored_orders() -> Vec<Document> {
    vec![
        doc! {},
        doc! { "ship-to": {}, "bill-to": null, "lines": [], "note": null },
        doc! { "ship-to": { "city": "Rome", "labels": [] }, "bill-to": {}, "version": 2 },
        doc! { "ship-to": { "floor": 0 }, "bill-to": { "city": "Rome" }, "note": "Ring" },
        doc! { "lines": [{ "sku": "tea" }, { "sku": "jam", "qty": 3 }], "type": "gift" },
        doc! { "lines": [{ "sku": "tea", "qty": 3 }], "a.b": 7 },
    ]
}

#[test]
fn names_follow_serde() {
    assert_eq!(Order::TYPE.path(), Path::new(["type"]));
    assert_eq!(Order::DOTTED.path(), Path::new(["a.b"]));
    assert_eq!(Order::BILL_TO.at(Address::CITY).path(), Path::new(["bill-to", "city"]));
    assert_eq!(Order::AUDIT.at(Audit::VERSION).path(), Path::new(["version"]));
    assert_eq!(Order::LINES.each().at(Line::SKU).path(), Path::from("lines").each().at("sku"));
}

#[test]
fn a_query_agrees_with_the_struct_that_is_read() {
    type Test = fn(&Order) -> bool;
    let cases: [(Query, Test); 14] = [
        (Order::TYPE.eq("gift"), |it| it.r#type.as_deref() == Some("gift")),
        (Order::TYPE.ne("gift"), |it| it.r#type.as_deref() != Some("gift")),
        (Order::DOTTED.not_in([Some(7)]), |it| it.dotted != Some(7)),
        (Order::NOTE.is_none(), |it| it.note.is_none()),
        (Order::NOTE.is_some(), |it| it.note.is_some()),
        (Order::AUDIT.at(Audit::VERSION).lt(2), |it| it.audit.version < 2),
        (Order::SHIP_TO.at(Address::CITY).regex("^O"), |it| it.ship_to.city == "Oslo"),
        (Order::SHIP_TO.at(Address::FLOOR).lte(1), |it| it.ship_to.floor <= 1),
        (Order::SHIP_TO.at(Address::LABELS).contains("home"), |it| {
            it.ship_to.labels.contains("home")
        }),
        (Order::BILL_TO.at(Address::CITY).eq("Oslo"), |it| {
            it.bill_to.as_ref().is_some_and(|to| to.city == "Oslo")
        }),
        (Order::LINES.is_empty(), |it| it.lines.is_empty()),
        (Order::LINES.len_in(..2), |it| it.lines.len() < 2),
        (Order::LINES.any(|line| line.at(Line::QTY).eq(1)), |it| {
            it.lines.iter().any(|line| line.qty == 1)
        }),
        (Order::LINES.any(|_| Line::SKU.eq("tea").and(Line::QTY.gt(1))), |it| {
            it.lines.iter().any(|line| line.sku == "tea" && line.qty > 1)
        }),
    ];
    for (query, test) in cases {
        for stored in stored_orders() {
            let expected = test(&stored.clone().into_typed().unwrap());
            assert_eq!(query.matches(&stored).unwrap(), expected, "{query:?} of {stored}");
        }
    }
}

#[tokio::test]
async fn an_update_does_what_it_would_to_the_struct_that_is_read() {
    type Change = fn(&mut Order);
    let labels = || Order::SHIP_TO.at(Address::LABELS);
    let cases: [(Update, Change); 9] = [
        (Order::AUDIT.at(Audit::VERSION).inc(1), |it| it.audit.version += 1),
        (Order::SHIP_TO.at(Address::FLOOR).min(5), |it| it.ship_to.floor = it.ship_to.floor.min(5)),
        (Order::SHIP_TO.at(Address::FLOOR).max(1), |it| it.ship_to.floor = it.ship_to.floor.max(1)),
        (Order::DOTTED.max(3), |it| it.dotted = it.dotted.max(Some(3))),
        (labels().add_to_set("work"), |it| it.ship_to.labels.extend(["work".into()])),
        (labels().pull("home").and(Order::SHIP_TO.at(Address::CITY).set("Bern")), |it| {
            it.ship_to.labels.clear();
            it.ship_to.city = "Bern".into();
        }),
        (Order::LINES.each().at(Line::QTY).inc(2), |it| {
            it.lines.iter_mut().for_each(|line| line.qty += 2)
        }),
        (Order::LINES.pull_where(|line| line.at(Line::QTY).eq(1)), |it| {
            it.lines.retain(|line| line.qty != 1)
        }),
        (
            Order::LINES
                .elements(|line| line.at(Line::SKU).eq("tea"), |line| line.at(Line::QTY).inc(-1)),
            |it| {
                it.lines.iter_mut().filter(|line| line.sku == "tea").for_each(|line| line.qty -= 1)
            },
        ),
    ];
    for (update, change) in cases {
        let orders = database().await.collection_of::<Order>("orders").unwrap();
        orders.typed::<Document>().set(stored_orders()).await.unwrap();
        let mut expected = orders.all(Query::all()).await.unwrap();
        expected.iter_mut().for_each(change);
        orders.update(Query::all(), update.clone()).await.unwrap();
        assert_eq!(orders.all(Query::all()).await.unwrap(), expected, "{update:?}");
    }
}

#[tokio::test]
async fn a_value_goes_through_the_fields_own_serializer() {
    let orders = database().await.collection("orders").unwrap();
    orders.set(doc! { "id": "a", "note": "Ring" }).await.unwrap();
    let (time, date) = (DateTime::UNIX_EPOCH, Date::from_millis(0).unwrap());
    let update = Order::COUPON_CODE
        .set("half")
        .and(Order::REMINDED_AT.push(time))
        .and(Order::NOTE.set(None));
    orders.update(by_id("a"), update).await.unwrap();

    let query = Order::COUPON_CODE.eq("Half").and(Order::REMINDED_AT.any(|at| at.gte(time)));
    let expected = doc! { "id": "a", "coupon-code": "HALF", "reminded-at": [date] };
    assert_eq!(orders.all(query).await.unwrap(), [expected]);
}

#[tokio::test]
async fn what_has_no_answer_is_refused() {
    let orders = database().await.collection("orders").unwrap();
    orders.set([doc! { "id": "missing" }, doc! { "id": "null", "bill-to": null }]).await.unwrap();
    for id in ["missing", "null"] {
        let behind_none = orders.update(by_id(id), Order::BILL_TO.at(Address::FLOOR).set(1)).await;
        assert_eq!(behind_none.unwrap_err().kind(), ErrorKind::InvalidDocument);
    }
    for query in [
        Order::DOTTED.gt(None),
        Order::SHIP_TO.lt(Address::default()),
        Order::LINES.each().at(Line::QTY).eq(1),
    ] {
        assert_eq!(orders.count(query).await.unwrap_err().kind(), ErrorKind::InvalidQuery);
    }
    let twice = orders.update(Query::all(), Order::NOTE.set("a").and(Order::NOTE.set("b"))).await;
    assert_eq!(twice.unwrap_err().kind(), ErrorKind::InvalidQuery);
}

#[test]
fn generic_borrowing_and_recursive_structs_derive_it() {
    #[derive(Serialize, Fields)]
    struct Node<'a, T> {
        label: &'a str,
        #[serde(default)]
        value: T,
        next: Option<Box<Node<'a, T>>>,
    }

    let query = Node::<u8>::NEXT.at(Node::VALUE).eq(0).and(Node::<u8>::LABEL.eq("head"));
    assert!(query.matches(&doc! { "label": "head", "next": {} }).unwrap());
    assert!(!query.matches(&doc! { "label": "head" }).unwrap());
}
