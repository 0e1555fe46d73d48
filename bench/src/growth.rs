//! dbspec on one collection and on one ten times its size, in turns.

use anyhow::Result;

use crate::{
    contender::{Contender, Timed},
    duel::{Duel, Measurement, reindexing},
    footprint::{self, Footprint},
    generator::Generator,
    stores::dbspec::{Dbspec, Writes},
    task::Indexes,
    workload::Workload,
};

const LARGE: &str = "bench_large";

const WORKLOADS: [Workload; 18] = {
    use Workload::*;
    [
        BulkLoad,
        ReadById,
        IndexedEquality,
        IndexedTop10,
        NextPage,
        OrOfIndexes,
        UnindexedCount,
        UnindexedTop10,
        FullStream,
        NestedEquality,
        ElementEquality,
        BroadAndNarrow,
        CompoundTop20,
        InSorted,
        MixedSort,
        Distinct,
        Claim,
        Transfer,
    ]
};

pub struct Growth {
    /// The size of the smaller collection.
    pub documents: usize,
    /// The larger collection's time, and the smaller one's as its rival.
    pub times: Vec<Measurement>,
    pub footprints: Vec<Footprint>,
}

/// With `only`, runs just those workloads after the load, and measures no memory.
pub async fn run(duel: Duel, only: &[Workload], documents: usize) -> Result<Growth> {
    let documents = if duel == Duel::Couchdb { documents.div_ceil(10) } else { documents };
    let directory = tempfile::tempdir()?;
    let url = duel.url(directory.path())?;
    let db = dbspec::open(&url).await?;
    let mut sides = [
        (Timed::boxed(Dbspec::new(&db, LARGE, Writes::Fastest)?), Generator::new(documents * 10)),
        (
            Timed::boxed(Dbspec::new(&db, "bench_small", Writes::Fastest)?),
            Generator::new(documents),
        ),
    ];
    let (mut times, mut indexes) = (Vec::new(), None);
    let is_wanted =
        |it: &Workload| only.is_empty() || only.contains(it) || *it == Workload::BulkLoad;
    for workload in WORKLOADS.into_iter().filter(is_wanted).filter(|it| duel.covers(*it)) {
        reindex(&mut sides, &mut indexes, workload.further_indexes()).await?;
        eprintln!("Growth of {}: {}", db.backend(), workload.title());
        let (rounds, batch) = duel.effort(workload);
        let rounds = if workload == Workload::BulkLoad { 1 } else { rounds.min(7) };
        let mut pairs = vec![<[_; 2]>::default(); rounds];
        for pair in &mut pairs {
            for (time, (side, generator)) in pair.iter_mut().zip(&mut sides) {
                let (task, operations) = generator.task(workload, batch);
                *time = side.run(task).await.map(|run| run.elapsed.div_f64(operations as f64))?;
            }
        }
        times.push(Measurement::of(workload, &pairs));
    }
    reindex(&mut sides, &mut indexes, None).await?;
    let footprints = if duel == Duel::Memory || !only.is_empty() {
        Vec::new()
    } else {
        footprint::measure(&url, LARGE)?
    };
    for (side, _) in &mut sides {
        side.finish().await?;
    }
    Ok(Growth { documents, times, footprints })
}

async fn reindex(
    sides: &mut [(Box<dyn Contender + Send>, Generator)],
    present: &mut Option<Indexes>,
    wanted: Option<Indexes>,
) -> Result<()> {
    for task in reindexing(present, wanted) {
        for (side, _) in &mut *sides {
            side.run(task.clone()).await?;
        }
    }
    Ok(())
}
