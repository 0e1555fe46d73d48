//! The limit on size is exactly that of the document's compact JSON.

use dbspec_core::{Date, Document, ErrorKind, Value, doc, limits::MAX_BYTES};
use fastrand::Rng;

use crate::collection;

fn text(rng: &mut Rng) -> String {
    let letters =
        ['a', '"', '\\', '/', '\n', '\u{8}', '\u{1}', '\u{1f}', '\u{7f}', 'é', '\u{2028}', '😀'];
    (0..rng.u8(..5)).map(|_| letters[rng.usize(..letters.len())]).collect()
}

fn value(rng: &mut Rng, depth: u8) -> Value {
    match rng.u8(..if depth == 0 { 6 } else { 8 }) {
        0 => Value::Null,
        1 => rng.bool().into(),
        2 => (rng.i64(..) >> rng.u8(..64)).into(),
        3 => (rng.f64() * 10f64.powi(rng.i32(-30..30))).into(),
        4 => text(rng).into(),
        5 => Date::from_millis(rng.i64(Date::MIN.millis()..=Date::MAX.millis())).unwrap().into(),
        6 => (0..rng.u8(..4)).map(|_| value(rng, depth - 1)).collect(),
        _ => {
            Document::from_iter((0..rng.u8(..4)).map(|_| (text(rng), value(rng, depth - 1)))).into()
        }
    }
}

#[tokio::test]
async fn the_last_byte_decides() {
    // An error in the measure of any one value would move the edge.
    let mut rng = Rng::with_seed(1);
    let values = Value::from_iter((0..5000).map(|_| value(&mut rng, 3)));
    let padded = |bytes| doc! { "id": "a", "values": &values, "padding": "x".repeat(bytes) };
    let room = MAX_BYTES - serde_json::to_vec(&padded(0)).unwrap().len();

    let things = collection("things");
    things.set(padded(room)).await.unwrap();
    assert_eq!(things.set(padded(room + 1)).await.unwrap_err().kind(), ErrorKind::TooLarge);
}
