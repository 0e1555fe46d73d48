//! What transactions see of each other. A backend may make a rival wait or let it go on, so each
//! plan gives the rival a moment and accepts either.

use std::time::Duration;

use dbspec::{
    Capability, Collection, Document, ErrorKind, Index, Query, Result, Transaction,
    crud::{Crud, Update},
    doc, field,
};
use fastrand::Rng;
use tokio::{sync::Notify, time::timeout};

use super::together;
use crate::{
    check::{Outcome, refused},
    context::Context,
};

const MOMENT: Duration = Duration::from_millis(150);
/// Under the load of other tests, a fair share of clashes can take long.
const PATIENCE: Duration = Duration::from_secs(300);

/// The accounts `0` and `1` in one collection and `2` and `3` in another, each with 100.
#[derive(Clone)]
struct Bank([Collection; 2]);

impl Bank {
    async fn open(cx: &Context) -> Outcome<Self> {
        cx.need(Capability::Transactions).await?;
        let bank = Self([cx.absent()?, cx.absent()?]);
        for account in 0..4 {
            bank.store(account, 100).await?;
        }
        Ok(bank)
    }

    async fn atomically<T>(&self, body: impl AsyncFnOnce(Self) -> Result<T> + Clone) -> Result<T> {
        let [first, second] = &self.0;
        let inside =
            async move |tx: &Transaction| body(Self([tx.join(first)?, tx.join(second)?])).await;
        first.database().transaction_within(PATIENCE, inside).await
    }

    async fn balance(&self, account: usize) -> Result<i64> {
        let found = self.0[account / 2].get(field("id").eq(account.to_string())).await?;
        Ok(found.as_ref().and_then(|it: &Document| it["v"].as_i64()).unwrap_or(i64::MIN))
    }

    async fn store(&self, account: usize, v: i64) -> Result<()> {
        self.0[account / 2].set(doc! { "id": account.to_string(), "v": v }).await.map(drop)
    }

    async fn transfer(&self, from: usize, to: usize, amount: i64) -> Result<()> {
        self.store(from, self.balance(from).await? - amount).await?;
        self.store(to, self.balance(to).await? + amount).await
    }

    async fn balances(&self) -> Result<[i64; 4]> {
        let mut balances = [0; 4];
        for (account, balance) in balances.iter_mut().enumerate() {
            *balance = self.balance(account).await?;
        }
        Ok(balances)
    }
}

/// Lets a rival act in the middle of a transaction.
#[derive(Default)]
struct Interlude {
    reached: Notify,
    passed: Notify,
}

impl Interlude {
    async fn pause(&self, longest: Duration) {
        self.reached.notify_one();
        let _ = timeout(longest, self.passed.notified()).await;
    }

    async fn rival<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        self.reached.notified().await;
        let done = work.await;
        self.passed.notify_one();
        done
    }
}

pub(super) async fn there_is_no_dirty_read_and_readers_go_on(cx: &Context) -> Outcome {
    let (bank, interlude) = (Bank::open(cx).await?, Interlude::default());
    let writer = bank.atomically(async |bank| {
        bank.transfer(0, 2, 30).await?;
        bank.0[0].set(doc! { "id": "new" }).await?;
        interlude.pause(PATIENCE).await;
        bank.transfer(1, 3, 5).await
    });
    let reader = async { Ok((bank.balances().await?, bank.0[0].count(Query::all()).await?)) };
    let ((), seen) = tokio::try_join!(writer, interlude.rival(reader))?;
    ensure_eq!(seen, ([100; 4], 2));
    ensure_eq!(bank.balances().await?, [70, 95, 130, 105]);
    Ok(())
}

pub(super) async fn there_is_no_lost_update(cx: &Context) -> Outcome {
    let bank = Bank::open(cx).await?;
    for (round, rival_is_plain) in [(1, false), (2, true)] {
        let interlude = Interlude::default();
        let slow = bank.atomically(async |bank| {
            let balance = bank.balance(0).await?;
            interlude.pause(MOMENT).await;
            bank.store(0, balance + 1).await
        });
        let rival = async {
            if rival_is_plain {
                let add = Update::new().inc("v", 10);
                return Crud::new(&bank.0[0]).update_one(field("id").eq("0"), add).await.map(drop);
            }
            bank.atomically(async |bank| bank.store(0, bank.balance(0).await? + 10).await).await
        };
        tokio::try_join!(slow, interlude.rival(rival))?;
        ensure_eq!(bank.balance(0).await?, 100 + 11 * round);
    }
    Ok(())
}

pub(super) async fn there_is_no_read_skew_and_no_phantom(cx: &Context) -> Outcome {
    let (bank, interlude) = (Bank::open(cx).await?, Interlude::default());
    let reader = bank.atomically(async |bank| {
        let before = (bank.balance(0).await?, bank.0[0].count(Query::all()).await?);
        interlude.pause(MOMENT).await;
        Ok((before.0 + bank.balance(2).await?, bank.0[0].count(Query::all()).await? - before.1))
    });
    let writer = bank.atomically(async |bank| {
        bank.0[0].set(doc! { "id": "new" }).await?;
        bank.transfer(0, 2, 30).await
    });
    let (seen, ()) = tokio::try_join!(reader, interlude.rival(writer))?;
    ensure_eq!(seen, (200, 0));
    Ok(())
}

/// The manual's way to prevent it: both write a document that stands for what they read.
pub(super) async fn writing_one_document_prevents_write_skew(cx: &Context) -> Outcome {
    let (bank, interlude) = (Bank::open(cx).await?, Interlude::default());
    let withdraw = |from: usize, pause: Option<Duration>| {
        let interlude = &interlude;
        bank.atomically(async move |bank| {
            let total = bank.balance(0).await? + bank.balance(1).await?;
            if let Some(pause) = pause {
                interlude.pause(pause).await;
            }
            bank.store(3, bank.balance(3).await? + 1).await?;
            let amount = if total >= 150 { 150 } else { 0 };
            bank.store(from, bank.balance(from).await? - amount).await
        })
    };
    tokio::try_join!(withdraw(0, Some(MOMENT)), interlude.rival(withdraw(1, None)))?;
    ensure_eq!(bank.balance(0).await? + bank.balance(1).await?, 50);
    Ok(())
}

pub(super) async fn transfers_keep_the_total_in_every_snapshot(cx: &Context) -> Outcome {
    let (bank, seed) = (Bank::open(cx).await?, cx.settings.seed);
    let moved = together(&bank.0[0], 6, |task, _| {
        let (bank, mut rng) = (bank.clone(), Rng::with_seed(seed ^ task as u64));
        async move {
            let mut moved = [0; 4];
            for _ in 0..10 {
                let (from, to, amount) = (rng.usize(..4), rng.usize(..4), rng.i64(1..20));
                bank.atomically(async |bank| bank.transfer(from, to, amount).await).await?;
                moved[from] -= amount;
                moved[to] += amount;
                let seen = bank.atomically(async |bank| bank.balances().await).await?;
                ensure_eq!(seen.iter().sum::<i64>(), 400, "the total of {seen:?}");
            }
            Ok(moved)
        }
    });
    let moved = moved.await?;
    let expected = [0, 1, 2, 3].map(|at| 100 + moved.iter().map(|it| it[at]).sum::<i64>());
    ensure_eq!(bank.balances().await?, expected);
    Ok(())
}

pub(super) async fn one_of_racing_transactions_gets_a_unique_value(cx: &Context) -> Outcome {
    cx.need(Capability::Unique).await?;
    let bank = Bank::open(cx).await?;
    cx.db.create_index(bank.0[0].name(), Index::new(["name"]).unique()).await?;
    together(&bank.0[0], 6, |_, _| {
        let bank = bank.clone();
        async move {
            let bought = bank.atomically(async |bank| {
                bank.0[0].set(doc! { "name": "ada" }).await?;
                bank.transfer(2, 3, 1).await
            });
            match bought.await {
                Ok(()) => Ok(()),
                lost => refused(lost, ErrorKind::Duplicate).map(drop),
            }
        }
    })
    .await?;
    ensure_eq!(bank.0[0].count(field("name").eq("ada")).await?, 1);
    ensure_eq!(bank.balances().await?, [100, 100, 99, 101]);
    Ok(())
}
