//! Runs the stages that are left to this process. Documents are pulled through them one at a time,
//! so only a stage that must see them all holds any.

use std::{iter, mem, sync::Arc, time::Duration};

use dbspec_core::{
    adapter::{Batches, batch},
    engine::{Collation, Engine},
};
use futures_util::{FutureExt, TryStreamExt, future::BoxFuture, stream};

use super::{
    group::{Group, Groups},
    held::Held,
    lookup::Lookup,
    plan,
    sorter::Sorter,
    stage::{self, Parsed, Stage, Within},
    unwind::{Unwind, overwrite},
};
use crate::{
    Database, Document, Result, Value,
    crud::{pipeline::out, time_limit::read_within},
    mql::{context::Context, error::Naming, filter::Match, id, reshape::Reshape, value::Fields},
};

const PAGE_DOCUMENTS: usize = 1024;
const PAGE_BYTES: usize = 4 << 20;

/// How many documents share one read of a `$lookup` without a pipeline.
const JOINED_AT_ONCE: usize = 256;

/// After so many steps other tasks get a turn, and a time limit can end the work.
const STEPS_BETWEEN_YIELDS: u32 = 4096;

pub(in crate::mql) async fn aggregate(
    engine: &Engine,
    database: Database,
    written: &Value,
    mut context: Context,
    max_time: Option<Duration>,
) -> Result<Batches<Document>> {
    let mut stages = stage::parse(written, &mut context, Within::Nothing)?;
    let target = match stages.pop_if(|it| matches!(it.stage, Stage::Out(_))) {
        Some(Parsed { stage: Stage::Out(name), .. }) => Some(database.collection(&name)?),
        _ => None,
    };
    let shared = Arc::new(Shared { database, collation: context.collation, held: Held::default() });
    let pages = read_within(max_time, pages(engine, stages, shared.clone())).await?;
    let Some(target) = target else { return Ok(pages) };
    let result = collect(pages, &mut shared.held.sibling()).await.naming("$out")?;
    out::replace(
        &target,
        result.into_iter().map(id::stored).collect::<Result<_>>().naming("$out")?,
    )
    .await?;
    Ok(batch(Vec::new()))
}

/// What all the stages of a pipeline have in common, also those inside others.
struct Shared {
    database: Database,
    collation: Option<Collation>,
    held: Held,
}

fn pages(
    engine: &Engine,
    mut stages: Vec<Parsed>,
    shared: Arc<Shared>,
) -> BoxFuture<'_, Result<Batches<Document>>> {
    async move {
        let source = plan::start(engine, &mut stages, shared.collation.as_ref()).await?;
        if stages.is_empty() {
            return Ok(source);
        }
        let pages = stream::try_unfold(
            (Run::new(stages, shared)?, source),
            async |(mut run, mut source)| {
                let (mut page, mut size) = (Vec::new(), Held::default());
                while page.len() < PAGE_DOCUMENTS && size.bytes() < PAGE_BYTES {
                    match run.next().await? {
                        Some(document) => {
                            size.add_document(&document).map(|()| page.push(document))?
                        }
                        None if !page.is_empty() => break,
                        None if run.is_fed => return Ok(None),
                        None => run.feed(source.try_next().await?),
                    }
                }
                Ok(Some((page, (run, source))))
            },
        );
        Ok(Box::pin(pages) as Batches<_>)
    }
    .boxed()
}

async fn collect(mut pages: Batches<Document>, held: &mut Held) -> Result<Vec<Document>> {
    let mut all = Vec::new();
    while let Some(page) = pages.try_next().await? {
        page.iter().try_for_each(|document| held.add_document(document))?;
        all.extend(page);
    }
    Ok(all)
}

/// What a step has given, and the next has not yet taken.
enum Ready {
    One(Option<Document>),
    Many(Box<dyn Iterator<Item = Document> + Send>),
}

impl Ready {
    const NONE: Self = Self::One(None);

    fn many(documents: impl IntoIterator<Item = Document, IntoIter: Send + 'static>) -> Self {
        Self::Many(Box::new(documents.into_iter()))
    }

    fn next(&mut self) -> Option<Document> {
        match self {
            Self::One(document) => document.take(),
            Self::Many(documents) => documents.next(),
        }
    }
}

struct Run {
    steps: Vec<(Step, Held)>,
    /// The input of each step, and then the output of the last.
    ready: Vec<Ready>,
    /// The last of `ready` that may have a document.
    at: usize,
    /// How many of the first steps have ended.
    ended: usize,
    /// Whether there is no more input, or no more is needed.
    is_fed: bool,
    taken: u32,
    shared: Arc<Shared>,
}

impl Run {
    fn new(stages: Vec<Parsed>, shared: Arc<Shared>) -> Result<Self> {
        let (mut steps, mut wanted) = (Vec::new(), None);
        for Parsed { stage, .. } in stages.into_iter().rev() {
            let before = match stage {
                Stage::Limit(count) => Some(wanted.unwrap_or(count).min(count)),
                Stage::Skip(count) => wanted.map(|it: u64| it.saturating_add(count)),
                Stage::Reshape(_) => wanted,
                _ => None,
            };
            steps.push((
                Step::new(stage, mem::replace(&mut wanted, before), &shared)?,
                shared.held.sibling(),
            ));
        }
        steps.reverse();
        let ready = iter::repeat_with(|| Ready::NONE).take(steps.len() + 1).collect();
        Ok(Self { steps, ready, at: 0, ended: 0, is_fed: false, taken: 0, shared })
    }

    /// `None` ends the input. It is for when [`next`](Self::next) has given all that it could.
    fn feed(&mut self, page: Option<Vec<Document>>) {
        match page {
            Some(page) if !self.is_fed => self.ready[0] = Ready::many(page),
            _ => self.is_fed = true,
        }
    }

    /// `None` at the end, or until it is fed again.
    async fn next(&mut self) -> Result<Option<Document>> {
        loop {
            self.taken = self.taken.wrapping_add(1);
            if self.taken.is_multiple_of(STEPS_BETWEEN_YIELDS) {
                tokio::task::yield_now().await;
            }
            let output = match (self.ready[self.at].next(), self.steps.get_mut(self.at)) {
                (Some(document), None) => return Ok(Some(document)),
                (Some(document), Some((step, held))) => {
                    let output = step.take(document, held, &self.shared).await?;
                    if matches!(step, Step::Limit(0)) {
                        (self.is_fed, self.ended) = (true, self.at + 1);
                    }
                    output
                }
                (None, _) if self.at > self.ended => {
                    self.at -= 1;
                    continue;
                }
                (None, Some((step, held))) if self.is_fed => {
                    self.ended += 1;
                    step.finish(held, &self.shared).await?
                }
                (None, _) => return Ok(None),
            };
            self.at += 1;
            self.ready[self.at] = output;
        }
    }
}

/// A stage with its state. `Skip` and `Limit` count down.
enum Step {
    Match(Match),
    Reshape(Reshape),
    Sort(Sorter),
    Skip(u64),
    Limit(u64),
    Unwind(Arc<Unwind>),
    Group(Group, Groups),
    Count(String, u64),
    Join(Box<Join>),
    Facet(Vec<Facet>),
}

impl Step {
    /// `wanted` is how many of its first documents the later stages can need.
    fn new(stage: Stage, wanted: Option<u64>, shared: &Arc<Shared>) -> Result<Self> {
        Ok(match stage {
            Stage::Match(filter) => Self::Match(filter),
            Stage::Reshape(reshape) => Self::Reshape(reshape),
            Stage::Sort(keys) => Self::Sort(Sorter::new(&keys, wanted)),
            Stage::Skip(count) => Self::Skip(count),
            Stage::Limit(count) => Self::Limit(count),
            Stage::Unwind(unwind) => Self::Unwind(unwind),
            Stage::Group(group) => Self::Group(group, Groups::default()),
            Stage::Count(name) => Self::Count(name, 0),
            Stage::Lookup(lookup) => {
                let from = Engine::of(&shared.database.collection(&lookup.from)?);
                Self::Join(Box::new(Join {
                    lookup: *lookup,
                    from,
                    waiting: Vec::new(),
                    constant: None,
                }))
            }
            Stage::Facet(facets) => {
                let facet = |(name, stages)| {
                    Ok(Facet { name, run: Run::new(stages, shared.clone())?, result: Vec::new() })
                };
                Self::Facet(facets.into_iter().map(facet).collect::<Result<_>>()?)
            }
            // It was taken off the end.
            Stage::Out(_) => Self::Skip(0),
        })
    }

    async fn take(
        &mut self,
        document: Document,
        held: &mut Held,
        shared: &Arc<Shared>,
    ) -> Result<Ready> {
        let collation = shared.collation.as_ref();
        match self {
            Self::Match(filter) => {
                return Ok(Ready::One(
                    filter.matches(Fields::Object(&document), collation)?.then_some(document),
                ));
            }
            Self::Reshape(reshape) => {
                return Ok(Ready::One(Some(reshape.apply(&document, collation)?)));
            }
            Self::Unwind(unwind) => return Ok(Ready::many(unwind.clone().apply(document))),
            Self::Join(join) => {
                return Box::pin(join.take(document, held, shared)).await.naming("$lookup");
            }
            Self::Skip(0) => return Ok(Ready::One(Some(document))),
            Self::Limit(left) => {
                *left = left.saturating_sub(1);
                return Ok(Ready::One(Some(document)));
            }
            Self::Skip(left) => *left -= 1,
            Self::Count(_, count) => *count += 1,
            Self::Sort(sorter) => sorter.add(document, held, collation).naming("$sort")?,
            Self::Group(group, groups) => {
                group.add(&document, groups, held, collation).naming("$group")?
            }
            Self::Facet(facets) => feed_facets(facets, Some(document), held).await?,
        }
        Ok(Ready::NONE)
    }

    async fn finish(&mut self, held: &mut Held, shared: &Arc<Shared>) -> Result<Ready> {
        let output = match self {
            Self::Sort(sorter) => Ready::many(sorter.finish(shared.collation.as_ref())),
            Self::Group(group, groups) => Ready::many(group.finish(mem::take(groups))?),
            Self::Count(name, count) => Ready::One(plan::counted(name, *count)),
            Self::Join(join) => {
                Box::pin(join.join_waiting(held, shared)).await.naming("$lookup")?
            }
            Self::Facet(facets) => {
                feed_facets(facets, None, held).await?;
                Ready::One(Some(facets.drain(..).map(|it| (it.name, it.result)).collect()))
            }
            _ => Ready::NONE,
        };
        held.release();
        Ok(output)
    }
}

struct Facet {
    name: String,
    run: Run,
    result: Vec<Document>,
}

fn feed_facets<'a>(
    facets: &'a mut [Facet],
    document: Option<Document>,
    held: &'a mut Held,
) -> BoxFuture<'a, Result<()>> {
    let fed = async move {
        for Facet { run, result, .. } in facets {
            run.feed(document.clone().map(|it| vec![it]));
            while let Some(document) = run.next().await? {
                held.add_document(&document).map(|()| result.push(document))?;
            }
        }
        Ok(())
    };
    fed.map(|fed| fed.naming("$facet")).boxed()
}

/// A `$lookup` under way.
struct Join {
    lookup: Lookup,
    from: Engine,
    waiting: Vec<Document>,
    /// The result of a pipeline that is the same for every document.
    constant: Option<Vec<Document>>,
}

impl Join {
    async fn take(
        &mut self,
        mut document: Document,
        held: &mut Held,
        shared: &Arc<Shared>,
    ) -> Result<Ready> {
        let Some(pipeline) = &self.lookup.pipeline else {
            if self.waiting.is_empty() {
                held.release();
            }
            held.add_document(&document)?;
            self.waiting.push(document);
            let is_full = self.waiting.len() >= JOINED_AT_ONCE || held.bytes() >= PAGE_BYTES;
            return if is_full { self.join_waiting(held, shared).await } else { Ok(Ready::NONE) };
        };
        let found = match &self.constant {
            Some(found) => found.clone(),
            None => {
                held.release();
                let stages = stage::parse(
                    pipeline,
                    &mut self.lookup.context_for(Some(&document))?,
                    Within::Lookup,
                )?;
                collect(self.read(std::slice::from_ref(&document), stages, shared).await?, held)
                    .await?
            }
        };
        if self.lookup.is_constant() && self.constant.is_none() {
            self.constant = Some(found.clone());
        }
        overwrite(&mut document, &self.lookup.target, found.into());
        Ok(Ready::One(Some(document)))
    }

    async fn join_waiting(&mut self, held: &mut Held, shared: &Arc<Shared>) -> Result<Ready> {
        let mut documents = mem::take(&mut self.waiting);
        if documents.is_empty() {
            return Ok(Ready::NONE);
        }
        let (wanters, mut found) =
            (self.lookup.wanters(&documents), vec![Vec::new(); documents.len()]);
        let mut pages = self.read(&documents, Vec::new(), shared).await?;
        while let Some(page) = pages.try_next().await? {
            for foreign in page {
                // Those that join it share it.
                let joiners = self.lookup.joiners(&foreign, &wanters);
                held.add_document(&foreign)
                    .and_then(|()| held.add_bytes(joiners.len() * size_of::<Value>()))?;
                joiners.into_iter().for_each(|position| found[position].push(foreign.clone()));
            }
        }
        for (document, found) in documents.iter_mut().zip(found) {
            overwrite(document, &self.lookup.target, found.into());
        }
        Ok(Ready::many(documents))
    }

    async fn read(
        &mut self,
        documents: &[Document],
        mut stages: Vec<Parsed>,
        shared: &Arc<Shared>,
    ) -> Result<Batches<Document>> {
        stages.insert(
            0,
            Parsed { stage: Stage::Match(self.lookup.filter_for(documents)?), for_server: None },
        );
        pages(&self.from, stages, shared.clone()).await
    }
}
