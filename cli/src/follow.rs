//! `copy --follow`: how it is told to finish, and how it shows where it is.

use std::time::{Duration, Instant};

use dbspec::transfer::{Copied, Copying, Progress, Stage};
use tokio::sync::oneshot;

use crate::{
    failure::{Failure, Outcome},
    messages::say,
    signals::Signals,
};

/// While nothing changes, it says so only this often.
const QUIET: Duration = Duration::from_secs(30);

pub async fn run(copy: Copying<'_>) -> Outcome<Vec<Copied>> {
    let (mut signals, (finish, finishing)) = (Signals::new()?, oneshot::channel::<()>());
    say("following the source; once its writers have stopped, finish with Ctrl-C or SIGTERM");
    let interrupted = async {
        signals.next().await;
        say("finishing: taking in the last changes, and checking the copy");
        drop(finish);
        signals.next().await;
    };
    tokio::select! {
        copied = copy.on_progress(status_lines()).follow(async { _ = finishing.await }) => Ok(copied?),
        () = interrupted => {
            let message = "interrupted before the copy was checked; run it again to go on";
            Err(Failure::Operation(vec![message.into()]))
        }
    }
}

/// Lines and no bar, since it runs for long and is read in logs.
fn status_lines() -> impl FnMut(Progress<'_>) + Send {
    let (mut copying, mut said, mut said_at) = (None, String::new(), Instant::now());
    move |Progress { collection, stage, documents, behind, .. }| {
        let line = match stage {
            Stage::Writing => {
                return copying = Some(format!("; {collection:?}: documents copied: {documents}"));
            }
            Stage::Following if behind.is_zero() => {
                format!("in step, 0 s behind; changes applied: {documents}")
            }
            Stage::Following => {
                let (seconds, copying) = (behind.as_secs_f64(), copying.take().unwrap_or_default());
                format!(
                    "{seconds:.2} s behind in {collection:?}; changes applied: {documents}{copying}"
                )
            }
            _ => return,
        };
        copying = None;
        if line != said || said_at.elapsed() > QUIET {
            say(&line);
            (said, said_at) = (line, Instant::now());
        }
    }
}
