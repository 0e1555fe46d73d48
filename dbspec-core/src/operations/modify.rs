//! Fetch, edit, write if unchanged, and look again if not.

use futures_util::TryStreamExt;

use super::Target;
use crate::{
    Document, Error, ErrorKind, Result,
    adapter::{
        Applied, Attempt, Backoff, Edit, Filter, Ids, Modified, Modify, Stored,
        fallback::{fetch, id_of, is_conflict, results_in_order},
    },
};

pub(super) type Editor<'a> = &'a (dyn Fn(&Document) -> Result<Edit> + Sync);

impl Target<'_> {
    /// `applied` holds also after an error.
    pub(super) async fn modify(self, modify: &Modify, applied: &mut Applied) -> Result<()> {
        let find = modify.find();
        if self.understands(&find.sort) {
            let attempt = self.adapter.modify(self.name, modify).await;
            let broke_off = |error: &Error| *applied = Applied::counted(error.n(), error.n());
            if let Attempt::Done(done) = attempt.inspect_err(broke_off)? {
                *applied = done;
                return Ok(());
            }
        }
        if modify.is_of_first() {
            *applied = self.modify_first(modify).await?.into();
            return Ok(());
        }
        self.modify_all(&find.filter, &|document| modify.edit_of(document), applied).await
    }

    async fn modify_first(self, modify: &Modify) -> Result<Option<Modified>> {
        let find = modify.find();
        let pinned = match find.filter.id_bounds().0 {
            Ids::Listed(ids) if ids.len() <= 1 => Some(Filter::ids(ids)),
            _ => None,
        };
        let mut backoff = Backoff::new();
        loop {
            let (by_id, chosen) = match &pinned {
                Some(by_id) => (by_id.clone(), None),
                None => match self.first(find.clone()).await? {
                    Some(chosen) => (Filter::ids([id_of(&chosen)]), Some(chosen)),
                    None => return Ok(None),
                },
            };
            let mut current = fetch(self.adapter, self.name, &by_id).await?.into_values().next();
            if let Some(Stored { document, .. }) = &current {
                let moved =
                    chosen.is_some_and(|chosen| find.sort.compare(&chosen, document).is_lt());
                if moved || !find.filter.matches(document)? {
                    current = None;
                }
            }
            match current {
                None if pinned.is_some() => return Ok(None),
                None => {}
                Some(Stored { document, revision }) => {
                    let modified = modify.edit(document)?;
                    let Some(write) = modified.edit.to_write(id_of(&modified.before), revision)
                    else {
                        return Ok(Some(modified));
                    };
                    let result = self.write_one(write).await;
                    if !is_conflict(&result) {
                        return result.map(|()| Some(modified));
                    }
                }
            }
            backoff.wait().await?;
        }
    }

    /// Edits every match in id order, up to the first that fails. `tally` holds also after an error.
    pub(super) async fn modify_all(
        self,
        filter: &Filter,
        edit: Editor<'_>,
        tally: &mut Applied,
    ) -> Result<()> {
        let outcome = self.modify_pages(filter, edit, tally).await;
        outcome.map_err(|error| error.after_writing(tally.written))
    }

    async fn modify_pages(
        self,
        filter: &Filter,
        edit: Editor<'_>,
        tally: &mut Applied,
    ) -> Result<()> {
        let mut pages = self.adapter.scan(self.name, filter).await?;
        while let Some(mut page) = pages.try_next().await? {
            let mut backoff = Backoff::new();
            loop {
                let matched = tally.matched;
                let contested = self.modify_page(page, filter, edit, tally).await?;
                if contested.is_empty() {
                    break;
                }
                if tally.matched > matched {
                    backoff = Backoff::new();
                }
                backoff.wait().await?;
                let ids = Filter::ids(contested.iter().map(String::as_str));
                page = fetch(self.adapter, self.name, &ids).await?.into_values().collect();
                page.sort_by(|a, b| a.document.id().cmp(&b.document.id()));
            }
        }
        Ok(())
    }

    /// Returns the ids of the documents that another writer changed first, and of any after them
    /// that the backend did not get to.
    async fn modify_page(
        self,
        page: Vec<Stored>,
        filter: &Filter,
        edit: Editor<'_>,
        tally: &mut Applied,
    ) -> Result<Vec<String>> {
        // With each write, how many matches before it need none: those after a failure do not count.
        let (mut writes, mut ids, mut unchanged) = (Vec::new(), Vec::new(), 0);
        let edited = page.into_iter().try_for_each(|Stored { document, revision }| {
            if filter.matches(&document)? {
                match edit(&document)?.to_write(id_of(&document), revision) {
                    Some(write) => {
                        ids.push((write.id().to_owned(), unchanged));
                        writes.push(write);
                    }
                    None => unchanged += 1,
                }
            }
            Ok(())
        });
        let mut failure: Option<Error> = None;
        let mut contested = Vec::new();
        if !writes.is_empty() {
            let results = self.adapter.write_in_order(self.name, writes).await;
            let (results, mut ids) = (results_in_order(results, ids.len()), ids.into_iter());
            for (result, (id, unchanged_before)) in results.into_iter().zip(&mut ids) {
                if result.is_err() && !is_conflict(&result) {
                    unchanged = unchanged.min(unchanged_before);
                }
                match result {
                    Ok(()) => {
                        (tally.matched, tally.written) = (tally.matched + 1, tally.written + 1)
                    }
                    Err(error) if error.kind() == ErrorKind::Conflict => contested.push(id),
                    // Any other kind would promise that nothing more was written.
                    Err(error) if error.kind() == ErrorKind::OutcomeUnknown => {
                        failure = Some(error)
                    }
                    Err(error) => failure = failure.or(Some(error)),
                }
            }
            contested.extend(ids.map(|(id, _)| id));
        }
        tally.matched += unchanged;
        failure.or(edited.err()).map_or(Ok(contested), Err)
    }
}
