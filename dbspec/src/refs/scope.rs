//! The databases that references may lead into.

use std::collections::BTreeMap;

use super::{
    address::{Address, Home, Id},
    reference::Reference,
};
use crate::Database;

/// The starting database and those that the caller named. One that has several names goes by the
/// first, and the starting one by none, so that each document has one address.
#[derive(Clone, Debug)]
pub(super) struct Scope {
    start: Database,
    named: BTreeMap<String, Database>,
}

impl Scope {
    pub fn new(start: &Database, named: &BTreeMap<String, Database>) -> Self {
        Self { start: start.clone(), named: named.clone() }
    }

    /// Where a reference in a document of `from` points.
    pub fn locate(&self, from: &Home, reference: Reference<'_>) -> Address {
        let parts = match reference {
            Reference::Forward(id) => return from.address(id),
            Reference::Db(parts) => parts,
        };
        let known = |name| self.home(self.named.get(name)?, parts.collection);
        let home = parts.database.and_then(known).unwrap_or_else(|| Home {
            database: parts.database.or(from.database.as_deref()).map(str::to_owned),
            collection: parts.collection.to_owned(),
        });
        Address { home, id: Id::of(parts.id) }
    }

    /// A collection of `database`, if that is in scope.
    pub fn home(&self, database: &Database, collection: &str) -> Option<Home> {
        let mut home = Home::local(collection);
        if !database.is_clone_of(&self.start) {
            let (name, _) = self.named.iter().find(|(_, other)| database.is_clone_of(other))?;
            home.database = Some(name.clone());
        }
        Some(home)
    }

    /// The database of `home`, if that is in scope.
    pub fn database(&self, home: &Home) -> Option<&Database> {
        home.database.as_ref().map_or(Some(&self.start), |name| self.named.get(name))
    }
}
