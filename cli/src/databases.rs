//! The databases of one command, which are closed however it ends.

use dbspec::{Database, Result};

pub struct Databases {
    url: String,
    opened: Vec<Database>,
}

impl Databases {
    pub fn new(url: String) -> Self {
        Self { url, opened: Vec::new() }
    }

    /// Opens the one that `--url` names.
    pub async fn open(&mut self) -> Result<Database> {
        self.open_at(&self.url.clone()).await
    }

    pub async fn open_at(&mut self, url: &str) -> Result<Database> {
        let database = dbspec::open(url).await?;
        self.opened.push(database.clone());
        Ok(database)
    }

    /// Closes all, and gives the first failure.
    pub async fn close(self) -> Result<()> {
        let mut outcome = Ok(());
        for database in self.opened {
            outcome = outcome.and(database.close().await);
        }
        outcome.map_err(|error| error.context("the work is done, but closing failed"))
    }
}
