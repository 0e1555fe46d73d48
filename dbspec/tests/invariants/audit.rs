//! Holds what the rivals were told against what is stored.

use std::collections::{BTreeMap, HashMap, HashSet};

use dbspec::{Database, Document, Query};
use futures_util::TryStreamExt;

use crate::rival::{ACCOUNTS, OPENING_BALANCE};

#[derive(Debug)]
pub struct Report {
    what: String,
    id: String,
    /// The name that was wanted, or the total that was seen.
    number: i64,
    outcome: String,
}

impl Report {
    pub fn parse(line: &str) -> Self {
        let words = Vec::from_iter(line.split(' ').map(String::from));
        let [what, id, number, outcome] = words.try_into().unwrap();
        Self { what, id, number: number.parse().unwrap(), outcome }
    }

    pub fn moved(&self) -> bool {
        self.what == "transfer" && self.outcome == "ok"
    }
}

#[derive(Debug, Default)]
pub struct Summary {
    stored: usize,
    snapshots: usize,
    duplicates: usize,
    unavailable: usize,
    pub unknown: usize,
}

async fn everything(db: &Database, name: &str) -> Vec<Document> {
    db.collection(name).unwrap().all(Query::all()).stream().try_collect().await.unwrap()
}

pub async fn check(db: &Database, reports: &[Report]) -> Summary {
    let (people, ledger) = (everything(db, "people").await, everything(db, "ledger").await);
    let holder = |person: &Document| (person["name"].as_i64().unwrap(), person["id"].clone());
    let holders = HashMap::<_, _>::from_iter(people.iter().map(holder));
    assert_eq!(holders.len(), people.len(), "a name is stored twice");
    check_balances(&everything(db, "accounts").await, &ledger);

    let stored = HashSet::<_>::from_iter(people.iter().chain(&ledger).filter_map(Document::id));
    let mut summary = Summary::default();
    for report @ Report { what, id, number, outcome } in reports {
        let is_stored = stored.contains(id.as_str());
        let (is_true, count) = match (what.as_str(), outcome.as_str()) {
            ("total", "ok") => {
                (*number == OPENING_BALANCE * ACCOUNTS as i64, &mut summary.snapshots)
            }
            (_, "ok") => (is_stored, &mut summary.stored),
            ("sign_up", "duplicate") => {
                (!is_stored && holders.contains_key(number), &mut summary.duplicates)
            }
            (_, "unavailable") => (!is_stored, &mut summary.unavailable),
            (_, "outcome_unknown") => (what != "total", &mut summary.unknown),
            _ => panic!("{report:?}"),
        };
        assert!(is_true, "{report:?}");
        *count += 1;
    }
    assert!(summary.duplicates > 0 && summary.snapshots > 0, "there was no race: {summary:?}");
    summary
}

/// Each transfer is stored whole and once, also that of a rival which was killed in it.
fn check_balances(accounts: &[Document], ledger: &[Document]) {
    let mut expected = BTreeMap::from_iter((0..ACCOUNTS).map(|n| (n.to_string(), OPENING_BALANCE)));
    for entry in ledger {
        for (side, sign) in [("from", -1), ("to", 1)] {
            let balance = expected.get_mut(entry[side].as_str().unwrap()).unwrap();
            *balance += sign * entry["amount"].as_i64().unwrap();
        }
    }
    let balance = |it: &Document| (it.id().unwrap().to_owned(), it["balance"].as_i64().unwrap());
    assert_eq!(BTreeMap::from_iter(accounts.iter().map(balance)), expected);
}
