//! Cuts a failing sequence down to one that a person can read.

use std::time::{Duration, Instant};

use dbspec::{Document, Value};

use super::replay::{Replay, replay};
use crate::context::Context;

/// Each attempt takes a new collection, and a wrong adapter can make the core retry for long.
const PATIENCE: Duration = Duration::from_secs(60);

struct Shrinker<'a> {
    cx: &'a Context,
    requests: Vec<Document>,
    message: String,
    deadline: Instant,
}

/// Gives fewer and smaller requests of which the last is still answered wrongly, and how it is.
pub(super) async fn shrink(
    cx: &Context,
    requests: Vec<Document>,
    message: String,
) -> (Vec<Document>, String) {
    let mut shrinker = Shrinker { cx, requests, message, deadline: Instant::now() + PATIENCE };
    loop {
        let before = shrinker.requests.clone();
        shrinker.drop_requests().await;
        shrinker.drop_parts().await;
        if shrinker.requests == before {
            return (shrinker.requests, shrinker.message);
        }
    }
}

impl Shrinker<'_> {
    /// Tries without each run of requests, the long runs first.
    async fn drop_requests(&mut self) {
        let mut run = self.requests.len() / 2;
        while run > 0 {
            let mut start = 0;
            while start + run < self.requests.len() {
                let mut fewer = self.requests.clone();
                fewer.drain(start..start + run);
                if !self.adopt(fewer).await {
                    start += run;
                }
            }
            run /= 2;
        }
    }

    /// Tries without each element and each field inside each request.
    async fn drop_parts(&mut self) {
        for position in (0..self.requests.len()).rev() {
            let mut tried = 0;
            while let Some(smaller) =
                self.requests.get(position).and_then(|r| within(r).into_iter().nth(tried))
            {
                let mut requests = self.requests.clone();
                requests[position] = smaller;
                if Instant::now() > self.deadline {
                    return;
                }
                if !self.adopt(requests).await {
                    tried += 1;
                }
            }
        }
    }

    /// Takes these requests in place of its own, if they fail too.
    async fn adopt(&mut self, mut requests: Vec<Document>) -> bool {
        if Instant::now() > self.deadline {
            return false;
        }
        let Ok(Replay::Differed { at, message }) = replay(self.cx, &requests).await else {
            return false;
        };
        requests.truncate(at + 1);
        (self.requests, self.message) = (requests, message);
        true
    }
}

/// Each object that is this one with something missing inside one of its values.
fn within(object: &Document) -> Vec<Document> {
    let with = |name: &str, value| {
        let mut changed = object.clone();
        changed.insert(name, value);
        changed
    };
    let changes =
        object.iter().flat_map(|(name, v)| smaller(v).into_iter().map(move |v| (name, v)));
    changes.map(|(name, value)| with(name, value)).collect()
}

/// Each value that is this one with one part missing, the outer parts first.
fn smaller(value: &Value) -> Vec<Value> {
    match value {
        Value::Array(items) => {
            let spliced = |at: usize, with: Option<Value>| {
                items[..at].iter().cloned().chain(with).chain(items[at + 1..].to_vec()).collect()
            };
            let inner = items.iter().enumerate().flat_map(|(at, item)| {
                smaller(item).into_iter().map(move |item| spliced(at, Some(item)))
            });
            (0..items.len()).map(|at| spliced(at, None)).chain(inner).collect()
        }
        Value::Object(object) => {
            let without = |gone| object.iter().filter(|(name, _)| *name != gone).collect();
            // A document without its id would get a new one each time.
            let outer = object.keys().filter(|name| *name != "id").map(without);
            outer.chain(within(object)).map(Value::Object).collect()
        }
        _ => Vec::new(),
    }
}
