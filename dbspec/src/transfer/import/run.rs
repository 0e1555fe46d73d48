//! The loop of an import: one batch is read while the one before it is written.

use super::{
    format::Records,
    identity::Origin,
    input::{Position, Reader},
    record::{Content, Record},
    repeats::{Fingerprint, Repeats},
    report::{ImportError, Report},
    settings::Settings,
    summary::Imported,
};
use crate::{
    Collection, Query, Result,
    transfer::{
        progress::{Observer, Stage},
        store::{Landing, Mode, Store, Writer, is_refusal},
    },
};

/// What is remembered of a document until its write is answered.
struct Pending {
    at: Position,
    origin: Origin,
    id: Option<Fingerprint>,
}

pub(super) async fn run(
    collection: Collection,
    input: Reader<'_>,
    settings: Settings,
    observer: Observer<'_>,
) -> Result<Imported, ImportError> {
    let (mut report, mut repeats) = (Report::default(), Repeats::default());
    let mut records = match Records::open(input, &settings, &mut report.imported).await {
        Ok(records) => records,
        Err(error) => {
            report.stop(error);
            return report.finish();
        }
    };
    let looks_first = settings.mode == Mode::Replace && !is_empty(&collection).await;
    let writer = Writer { collection: collection.clone(), mode: settings.mode, looks_first };
    let mut store = Store::through(writer);
    loop {
        if !report.has_stopped()
            && let Err(error) = fill(&mut records, &settings, &mut store, &mut report).await
        {
            report.stop(error);
        }
        for (pending, result) in store.turn().await {
            account_for(pending, result, &mut report, &mut repeats);
        }
        if let Err(error) = repeats.spill_if_full().await {
            report.stop(error);
        }
        observer.tell(
            collection.name(),
            Stage::Writing,
            report.imported.stored,
            records.bytes_read(),
        );
        if store.is_idle() {
            break;
        }
    }
    match repeats.count().await {
        Ok(counts) => {
            let Imported { repeated_ids, replaced, merged, .. } = &mut report.imported;
            *repeated_ids = counts.repeated;
            *if settings.mode == Mode::Merge { merged } else { replaced } = counts.taken;
        }
        Err(error) => report.stop(error),
    }
    report.finish()
}

/// An import into an empty collection replaces nothing, which saves it a read for each batch.
async fn is_empty(collection: &Collection) -> bool {
    collection.all(Query::all()).include("id").limit(1).await.is_ok_and(|found| found.is_empty())
}

/// Reads until the batch is full or the input ends.
async fn fill(
    records: &mut Records<'_>,
    settings: &Settings,
    store: &mut Store<Pending>,
    report: &mut Report,
) -> Result<()> {
    while !store.is_full()
        && let Some(Record { at, content }) = records.next(&mut report.imported).await?
    {
        let settled = match content {
            Content::Document(document) => settings.ids.settle(document, false),
            Content::Exported(document) => settings.ids.settle(document, true),
            Content::Unfit(error) => Err(error),
            Content::BadLine(error) => {
                match settings.skips_bad_lines {
                    true => report.skip_line(&error),
                    false => report.refuse_placed(at, error),
                }
                continue;
            }
        };
        match settled {
            Ok((document, origin)) => {
                let id = document.id().map(Fingerprint::of);
                store.push(Pending { at, origin, id }, document);
            }
            Err(error) => report.refuse(at, error),
        }
    }
    Ok(())
}

fn account_for(
    pending: Pending,
    result: Result<Landing>,
    report: &mut Report,
    repeats: &mut Repeats,
) {
    let Pending { at, origin, id } = pending;
    match result {
        Ok(Landing::PassedOver) => report.imported.already_stored += 1,
        Ok(landing) => {
            report.stored(origin);
            repeats.extend(id.map(|id| id.taken(landing == Landing::OnAnother)));
            if landing == Landing::Unknown {
                let note =
                    "the collection could not be read, so more may be replaced than was counted";
                report.imported.note_once(note.into());
            }
        }
        Err(error) if is_refusal(&error) => report.refuse(at, error),
        Err(error) => report.fail(at, error),
    }
}
