//! Numbers compare by exact value.

use std::hash::{BuildHasher, RandomState};

use dbspec_core::{Value, doc, field};

const TWO_53: i64 = 1 << 53;

/// In rising order; those in one row are equal.
fn ladder() -> Vec<Vec<Value>> {
    use Value::{Float, Int};
    let (low, high) = (i64::MIN as f64, i64::MAX as f64);
    vec![
        vec![Float(f64::MIN)],
        vec![Float(low.next_down())],
        vec![Int(i64::MIN), Float(low)],
        vec![Int(i64::MIN + 1)],
        vec![Int(-TWO_53 - 1)],
        vec![Int(-TWO_53), Float(-TWO_53 as f64)],
        vec![Float(-1.5)],
        vec![Int(-1), Float(-1.0)],
        vec![Float(-5e-324)],
        vec![Int(0), Float(0.0), Float(-0.0)],
        vec![Float(5e-324)],
        vec![Int(1), Float(1.0)],
        vec![Float(1f64.next_up())],
        vec![Int(TWO_53), Float(TWO_53 as f64)],
        vec![Int(TWO_53 + 1)],
        vec![Int(TWO_53 + 2), Float((TWO_53 + 2) as f64)],
        vec![Int(i64::MAX - 1023), Float(high.next_down())],
        vec![Int(i64::MAX)],
        vec![Float(high)],
        vec![Float(f64::MAX)],
    ]
}

#[test]
fn every_pair_has_one_order_for_sorts_queries_and_hashes() {
    let ranked = ladder().into_iter().enumerate();
    let ranked =
        Vec::from_iter(ranked.flat_map(|(rank, row)| row.into_iter().map(move |n| (rank, n))));
    let hasher = RandomState::new();
    for (i, a) in &ranked {
        for (j, b) in &ranked {
            assert_eq!(a.sort_cmp(b), i.cmp(j), "{a:?} and {b:?}");
            assert!(i != j || hasher.hash_one(a) == hasher.hash_one(b), "{a:?} and {b:?}");
            let v = || field("v");
            let queries =
                [v().lt(b), v().lte(b), v().eq(b), v().is_in([b, &Value::Null]), v().gt(b)];
            let found = queries.map(|query| query.matches(&doc! { "v": a }).unwrap());
            assert_eq!(found, [i < j, i <= j, i == j, i == j, i > j], "{a:?} and {b:?}");
        }
    }
}

#[test]
fn json_keeps_each_number_bit_for_bit() {
    let mut rng = fastrand::Rng::with_seed(1);
    let random = (0..10_000).map(|_| f64::from_bits(rng.u64(..))).filter(|float| float.is_finite());
    for number in ladder().concat().into_iter().chain(random.map(Value::Float)) {
        let read: Value = number.to_string().parse().unwrap();
        assert_eq!(format!("{read:?}"), format!("{number:?}"));
    }
}

#[test]
fn json_that_would_be_rounded_is_refused() {
    for json in ["9223372036854775808", "18446744073709551615", "1e309"] {
        assert!(json.parse::<Value>().is_err(), "{json}");
    }
}
