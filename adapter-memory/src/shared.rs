//! A table that tasks share, and the operations that take its lock more than once.

use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use dbspec_core::{
    Direction, Document, Result,
    adapter::{Batches, Filter, Find, Sorter},
};
use futures_util::stream;
use tokio::task::coop::consume_budget;

use crate::{index::Slot, read::Scan, table::Table};

#[derive(Clone, Debug, Default)]
pub(crate) struct SharedTable(Arc<RwLock<Table>>);

impl SharedTable {
    pub(crate) fn read(&self) -> RwLockReadGuard<'_, Table> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn write(&self) -> RwLockWriteGuard<'_, Table> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn stream<T: Send + 'static>(
        self,
        scan: Scan,
        row: fn(&Table, Slot) -> T,
    ) -> Batches<T> {
        Box::pin(stream::try_unfold((self, scan), move |(shared, mut scan)| async move {
            if scan.is_done() {
                return Ok(None);
            }
            consume_budget().await;
            let mut page = Vec::new();
            {
                let table = shared.read();
                scan.page(&table, |slot| page.push(row(&table, slot)))?;
            }
            Ok(Some((page, (shared, scan))))
        }))
    }

    pub(crate) async fn scan(
        &self,
        filter: &Filter,
        mut visit: impl FnMut(&Document),
    ) -> Result<()> {
        let mut scan = Scan::new(filter, Direction::Asc, None);
        while !scan.is_done() {
            consume_budget().await;
            let table = self.read();
            scan.page(&table, |slot| visit(table.document(slot)))?;
        }
        Ok(())
    }

    pub(crate) async fn scan_and_sort(&self, find: &Find) -> Result<Vec<Document>> {
        let mut sorter = Sorter::new(&find.sort, find.wanted());
        self.scan(&find.filter, |document| sorter.offer(document)).await?;
        Ok(sorter.finish())
    }

    /// Changes each match under the same hold of the lock in which it was found.
    pub(crate) async fn change(
        &self,
        filter: &Filter,
        change: impl Fn(&mut Table, Slot),
    ) -> Result<u64> {
        let apply = |table: &mut Table, slots: Vec<Slot>| {
            slots.iter().for_each(|&slot| change(table, slot));
            slots.len() as u64
        };
        {
            let mut table = self.write();
            if let Some(slots) = table.matches(filter) {
                return Ok(apply(&mut table, slots?));
            }
        }
        let (mut scan, mut n) = (Scan::new(filter, Direction::Asc, None), 0);
        while !scan.is_done() {
            consume_budget().await;
            let (mut table, mut slots) = (self.write(), Vec::new());
            scan.page(&table, |slot| slots.push(slot)).map_err(|error| error.after_writing(n))?;
            n += apply(&mut table, slots);
        }
        Ok(n)
    }
}
