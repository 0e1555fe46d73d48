//! Starts, watches and kills the rivals.

use std::{
    env,
    io::{BufRead, BufReader},
    process::{Child, Command, Stdio},
    sync::{Arc, Mutex},
    thread::{self, JoinHandle},
    time::Duration,
};

use dbspec::{Database, Index, doc};

use crate::{
    audit::{self, Report, Summary},
    rival::{ACCOUNTS, OPENING_BALANCE, REPORT, URL},
};

const RIVALS: usize = 4;

pub struct Race {
    db: Database,
    command: Command,
    rivals: Vec<Child>,
    listeners: Vec<JoinHandle<()>>,
    reports: Arc<Mutex<Vec<Report>>>,
}

impl Race {
    pub async fn start(test: &str, url: &str, rivals_url: &str) -> Self {
        let db = dbspec::open(url).await.unwrap();
        db.create_index("people", Index::new(["name"]).unique()).await.unwrap();
        db.create_collection("ledger", doc! {}).await.unwrap();
        let account = |n: usize| doc! { "id": n.to_string(), "balance": OPENING_BALANCE };
        let accounts = Vec::from_iter((0..ACCOUNTS).map(account));
        db.collection("accounts").unwrap().set(accounts).await.unwrap();

        let mut command = Command::new(env::current_exe().unwrap());
        command.args([test, "--exact", "--include-ignored", "--nocapture"]).env(URL, rivals_url);
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let (rivals, listeners, reports) = Default::default();
        let mut race = Self { db, command, rivals, listeners, reports };
        (0..RIVALS).for_each(|_| race.add_one());
        race
    }

    fn add_one(&mut self) {
        let mut rival = self.command.spawn().unwrap();
        let (output, reports) =
            (BufReader::new(rival.stdout.take().unwrap()), self.reports.clone());
        self.listeners.push(thread::spawn(move || {
            for line in output.lines().map(Result::unwrap) {
                let report = line.split_once(REPORT).map(|(_, report)| Report::parse(report));
                reports.lock().unwrap().extend(report);
            }
        }));
        self.rivals.push(rival);
    }

    /// Kills the oldest without warning, and starts another.
    pub fn kill_one(&mut self) {
        let mut victim = self.rivals.remove(0);
        assert_eq!(victim.try_wait().unwrap(), None, "a rival ended by itself");
        victim.kill().unwrap();
        victim.wait().unwrap();
        self.add_one();
    }

    /// Waits for some more transfers to be acknowledged.
    pub async fn progress(&self) {
        let acknowledged = || self.reports.lock().unwrap().iter().filter(|it| it.moved()).count();
        let target = acknowledged() + 20;
        let reached = async {
            while acknowledged() < target {
                tokio::time::sleep(Duration::from_millis(10)).await;
            }
        };
        tokio::time::timeout(Duration::from_secs(180), reached).await.expect("transfers go on");
    }

    /// Stops the rivals, and holds what they reported against what is stored.
    pub async fn finish(mut self) -> Summary {
        self.progress().await;
        self.rivals.iter_mut().for_each(|rival| drop(rival.stdin.take()));
        // The proxy runs on this runtime.
        tokio::task::block_in_place(|| {
            assert!(self.rivals.iter_mut().all(|rival| rival.wait().unwrap().success()));
            self.listeners.drain(..).for_each(|listener| listener.join().unwrap());
        });
        let reports = std::mem::take(&mut *self.reports.lock().unwrap());
        let summary = audit::check(&self.db, &reports).await;
        println!("{}: {summary:?}", self.db.backend());
        summary
    }
}
