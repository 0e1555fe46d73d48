//! One of the racing processes. It reports what became of each write, and works until its input ends.

use std::{
    env,
    io::{self, Read},
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use dbspec::{Capability, Database, Error, ErrorKind, Result, doc, field, new_id};
use futures_util::future::join_all;

pub const URL: &str = "DBSPEC_RIVAL_URL";
pub const REPORT: &str = "rival reports ";
pub const ACCOUNTS: usize = 10;
pub const OPENING_BALANCE: i64 = 200;

static IS_OVER: AtomicBool = AtomicBool::new(false);

pub async fn run_if_asked() {
    let Ok(url) = env::var(URL) else { return };
    std::thread::spawn(|| (io::stdin().read_to_end(&mut Vec::new()), IS_OVER.store(true, Relaxed)));
    let db = open(&url).await.require([Capability::Unique, Capability::Transactions]).unwrap();
    join_all([work(&db), work(&db)]).await;
    std::process::exit(0);
}

/// A rival can start in the middle of a fault.
async fn open(url: &str) -> Database {
    for _ in 0..600 {
        match dbspec::open(url).await {
            Err(error) if error.kind() == ErrorKind::Unavailable => {
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
            opened => return opened.unwrap(),
        }
    }
    panic!("the server stays unavailable");
}

async fn work(db: &Database) {
    while !IS_OVER.load(Relaxed) {
        // All rivals want the same name at the same time.
        let name = SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_millis() as i64 / 100;
        let (id, people) = (new_id(), db.collection("people").unwrap());
        report("sign_up", &id, name, people.set(doc! { "id": &id, "name": name }).await.err());

        let id = new_id();
        report("transfer", &id, 0, transfer(db, &id).await.err());

        let total = total(db).await;
        report("total", "-", *total.as_ref().unwrap_or(&0), total.err());
    }
}

fn report(what: &str, id: &str, number: i64, error: Option<Error>) {
    println!("{REPORT}{what} {id} {number} {}", error.map_or("ok", |it| it.kind().as_str()));
}

/// By reading and writing back, which loses updates unless the transaction prevents it.
async fn transfer(db: &Database, id: &str) -> Result<()> {
    let [from, to] = [(); 2].map(|()| fastrand::usize(..ACCOUNTS).to_string());
    let amount = fastrand::i64(1..50);
    db.transaction(async |tx| {
        let accounts = tx.collection("accounts")?;
        for (account, change) in [(&from, -amount), (&to, amount)] {
            let held = accounts.get(field("id").eq(account)).await?.unwrap();
            let balance = held["balance"].as_i64().unwrap() + change;
            accounts.set(doc! { "id": account, "balance": balance }).await?;
        }
        let entry = doc! { "id": id, "from": &from, "to": &to, "amount": amount };
        tx.collection("ledger")?.set(entry).await.map(drop)
    })
    .await
}

/// In two reads, between which the money must not seem to move.
async fn total(db: &Database) -> Result<i64> {
    db.transaction(async |tx| {
        let (accounts, mut total) = (tx.collection("accounts")?, 0);
        for half in [field("id").lt("5"), field("id").gte("5")] {
            let half = accounts.all(half).await?;
            total += half.iter().filter_map(|account| account["balance"].as_i64()).sum::<i64>();
        }
        Ok(total)
    })
    .await
}
