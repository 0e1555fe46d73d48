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

    /// As [`open`](Self::open), but a mistyped SQLite path is an error, and not a new, empty file.
    pub async fn open_existing(&mut self) -> Result<Database> {
        let (base, options) = self.url.split_once('?').unwrap_or((&self.url, ""));
        let is_sqlite = base.to_ascii_lowercase().starts_with("sqlite://");
        let has_mode =
            options.split('&').any(|it| it.starts_with("mode=") || it.starts_with("immutable="));
        let url = match is_sqlite && !has_mode {
            true => format!("{base}?mode=rw{}{options}", if options.is_empty() { "" } else { "&" }),
            false => self.url.clone(),
        };
        self.open_at(&url).await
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
