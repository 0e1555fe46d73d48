//! Standard output: one JSON value a line.

use serde::Serialize;
use tokio::io::{AsyncWriteExt, BufWriter, Stdout, stdout};

use crate::failure::Outcome;

/// Prints a result that is one value.
pub async fn print(value: &impl Serialize) -> Outcome {
    let mut output = Output::new();
    output.json(value).await?;
    output.finish().await
}

pub struct Output(BufWriter<Stdout>);

impl Output {
    pub fn new() -> Self {
        Self(BufWriter::with_capacity(1 << 16, stdout()))
    }

    pub async fn json(&mut self, value: &impl Serialize) -> Outcome {
        self.line(&serde_json::to_vec(value)?).await
    }

    pub async fn line(&mut self, text: &[u8]) -> Outcome {
        self.0.write_all(text).await?;
        Ok(self.0.write_all(b"\n").await?)
    }

    pub async fn flush(&mut self) -> Outcome {
        Ok(self.0.flush().await?)
    }

    pub async fn finish(mut self) -> Outcome {
        self.flush().await
    }
}
