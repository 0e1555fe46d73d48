//! Captures tracing output.

use std::io;
use std::sync::{Arc, Mutex, Once, Weak};

use tracing_subscriber::filter::dynamic_filter_fn;
use tracing_subscriber::fmt::{self, format::FmtSpan};
use tracing_subscriber::prelude::*;

use crate::lock;

type Buffer = Mutex<Vec<u8>>;

static CAPTURES: Mutex<Vec<Weak<Buffer>>> = Mutex::new(Vec::new());

/// Every event and span of the process, at every level, for as long as this lives.
///
/// The subscriber is global so that it sees spawned tasks and other threads. It therefore also
/// sees the tests that run alongside: look for words of your own.
#[derive(Debug)]
pub struct Logs(Arc<Buffer>);

impl Logs {
    /// Starts capturing.
    pub fn capture() -> Self {
        static INSTALL: Once = Once::new();
        INSTALL.call_once(|| {
            let layer = fmt::layer()
                .with_writer(|| Broadcast)
                .with_span_events(FmtSpan::NEW | FmtSpan::CLOSE);
            let while_captured = dynamic_filter_fn(|_, _| !captures().is_empty());
            tracing_subscriber::registry().with(while_captured).with(layer).init();
            // Another thread may have found, just before, that nobody listens to its line of code.
            tracing::callsite::rebuild_interest_cache();
        });
        let buffer = Arc::default();
        lock(&CAPTURES).push(Arc::downgrade(&buffer));
        Self(buffer)
    }

    /// The output so far.
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&lock(&self.0)).into_owned()
    }

    /// Checks that there is output, and that `secret` is not in it.
    #[track_caller]
    pub fn assert_free_of(&self, secret: &str) {
        let text = self.text();
        assert!(!text.is_empty(), "nothing was traced, so nothing was checked");
        if let Some(line) = text.lines().find(|line| line.contains(secret)) {
            panic!("the trace holds {secret:?}: {line}");
        }
    }
}

struct Broadcast;

impl io::Write for Broadcast {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        for buffer in captures() {
            lock(&buffer).extend_from_slice(bytes);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn captures() -> Vec<Arc<Buffer>> {
    lock(&CAPTURES).iter().filter_map(Weak::upgrade).collect()
}
