//! Makes random requests of the JSON Lines protocol, without `collection`.

use dbspec::{Document, Value, doc};
use fastrand::Rng;

use super::{
    model::equalities,
    vocabulary::{PATTERNS, Vocabulary},
};

/// Draws from a few ids, names and values, so that queries match and writes collide.
pub(super) struct Generator {
    rng: Rng,
    ids: Vec<&'static str>,
    names: Vec<&'static str>,
    values: Vec<Value>,
    /// Those that exist, or `None` in the run without indexes.
    indexes: Option<Vec<Vec<&'static str>>>,
}

impl Generator {
    /// For the sequence of this number. The first few take the families in turn, so that a short
    /// run meets them all.
    pub(super) fn new(mut rng: Rng, vocabulary: &Vocabulary, number: usize, indexed: bool) -> Self {
        let (ids, families) = (rng.usize(4..=24), rng.usize(1..=3));
        let ids = some_of(&mut rng, &vocabulary.ids, ids);
        let names = some_of(&mut rng, &vocabulary.names, 3);
        let mut values = match vocabulary.families.chunks(3).nth(number) {
            Some(in_turn) => in_turn.concat(),
            None => some_of(&mut rng, &vocabulary.families, families).concat(),
        };
        values.push(Value::Null);
        Self { rng, ids, names, values, indexes: indexed.then(Vec::new) }
    }

    pub(super) fn sequence(mut self, length: usize) -> Vec<Document> {
        let request = |position| match position {
            _ if position + 1 == length => doc! { "op": "all", "query": {} },
            0 | 2 if self.indexes.is_some() => self.create_index(),
            1 => self.batch(),
            _ => self.request(),
        };
        (0..length).map(request).collect()
    }

    fn request(&mut self) -> Document {
        match self.rng.u32(..400) {
            0 => {
                self.indexes.iter_mut().for_each(Vec::clear);
                doc! { "op": "dropCollection" }
            }
            1..4 if self.indexes.is_some() => self.create_index(),
            4 if let Some(fields) = self.indexes.as_mut().and_then(Vec::pop) => {
                doc! { "op": "dropIndex", "fields": fields }
            }
            roll if roll < 30 => self.batch(),
            30..55 => doc! { "op": "set", "document": self.document() },
            55..105 => self.update(),
            105..120 => doc! { "op": "set", "query": self.query(2), "values": null },
            120..135 => doc! { "op": "all", "query": {} },
            135..165 => doc! { "op": "get", "query": self.query(2) },
            165..215 => doc! { "op": "count", "query": self.query(3) },
            _ => doc! { "op": "all", "query": self.query(2), "options": self.options() },
        }
    }

    fn create_index(&mut self) -> Document {
        let mut fields = self.several(1..=2, Self::name_or_id);
        fields.dedup();
        self.indexes.iter_mut().for_each(|indexes| indexes.push(fields.clone()));
        doc! { "op": "createIndex", "fields": fields }
    }

    fn batch(&mut self) -> Document {
        doc! { "op": "set", "document": self.several(0..=self.ids.len(), Self::document) }
    }

    fn document(&mut self) -> Document {
        let mut document = Document::from_iter(self.several(0..=6, |g| (g.name(), g.value())));
        match self.rng.u32(..100) {
            0 => None,
            1 => document.insert("id", 7),
            _ => document.insert("id", self.id()),
        };
        document
    }

    fn update(&mut self) -> Document {
        let entry = |g: &mut Self| match g.rng.u32(..24) {
            0 => ("id", g.id().into()),
            1..6 => (g.name(), doc! { "$undefined": true }.into()),
            _ => (g.name(), g.value()),
        };
        let values = Document::from_iter(self.several(0..=3, entry));
        loop {
            let mut query = self.query(2);
            if self.one_in(3) {
                query.insert("id", self.id());
            }
            if equalities(&query).is_some() {
                return doc! { "op": "set", "query": query, "values": values };
            }
        }
    }

    fn options(&mut self) -> Document {
        let mut options = Document::new();
        if !self.one_in(3) {
            let keys = self.several(1..=2, |g| (g.name_or_id(), g.pick(&[1, -1])));
            options.insert("sort", Document::from_iter(keys));
        }
        if self.one_in(4) {
            options.insert("skip", self.rng.i64(0..5));
        }
        if self.one_in(2) {
            options.insert("limit", self.rng.i64(0..8));
        }
        if self.one_in(4) {
            let flags = self.several(1..=3, |g| (g.name_or_id(), g.rng.bool()));
            options.insert("fields", Document::from_iter(flags));
        }
        options
    }

    fn query(&mut self, depth: u32) -> Document {
        let entry = |g: &mut Self| -> (String, Value) {
            match g.rng.u32(..if depth == 0 { 7 } else { 10 }) {
                7 => ("$not".into(), g.query(depth - 1).into()),
                8 => ("$and".into(), g.several(0..=2, |g| g.query(depth - 1)).into()),
                9 => ("$or".into(), g.several(0..=3, |g| g.query(depth - 1)).into()),
                _ => {
                    let name = g.name_or_id();
                    let escape = if name.starts_with('$') { "$" } else { "" };
                    (format!("{escape}{name}"), g.condition(name))
                }
            }
        };
        let entries = self.pick(&[0, 1, 1, 1, 1, 1, 1, 2, 2]);
        self.several(entries..=entries, entry).into_iter().collect()
    }

    fn condition(&mut self, name: &str) -> Value {
        match self.operand(name) {
            Value::Object(object) if object.keys().any(|key| key.starts_with('$')) => {
                doc! { "$eq": object }.into()
            }
            bare if self.one_in(4) => bare,
            _ => self.predicate(name, true).into(),
        }
    }

    fn predicate(&mut self, name: &str, nests: bool) -> Document {
        let mut predicate = Document::new();
        for _ in 0..self.pick(&[1, 1, 1, 2]) {
            let (operator, operand) = match self.rng.u32(..if nests { 20 } else { 18 }) {
                ..4 => (self.pick(&["$eq", "$ne"]), self.operand(name)),
                4..11 => (self.pick(&["$gt", "$gte", "$lt", "$lte"]), self.operand(name)),
                11..15 => {
                    (self.pick(&["$in", "$nin"]), self.several(0..=4, |g| g.operand(name)).into())
                }
                15..17 => ("$exists", self.rng.bool().into()),
                17 => {
                    predicate.insert("$options", self.pick(&["", "", "i", "m", "s"]));
                    ("$regex", self.pick(PATTERNS).into())
                }
                18 => ("$not", self.predicate(name, false).into()),
                _ => {
                    let parts = self.several(1..=2, |g| g.predicate(name, false));
                    (self.pick(&["$and", "$or"]), parts.into())
                }
            };
            predicate.insert(operator, operand);
        }
        predicate
    }

    fn operand(&mut self, name: &str) -> Value {
        if name == "id" && !self.one_in(8) { self.id().into() } else { self.value() }
    }

    fn name_or_id(&mut self) -> &'static str {
        if self.one_in(6) { "id" } else { self.name() }
    }

    fn id(&mut self) -> &'static str {
        self.ids[self.rng.usize(..self.ids.len())]
    }

    fn name(&mut self) -> &'static str {
        self.names[self.rng.usize(..self.names.len())]
    }

    fn value(&mut self) -> Value {
        self.values[self.rng.usize(..self.values.len())].clone()
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    fn one_in(&mut self, n: u32) -> bool {
        self.rng.u32(..n) == 0
    }

    fn several<T>(
        &mut self,
        how_many: std::ops::RangeInclusive<usize>,
        make: impl Fn(&mut Self) -> T,
    ) -> Vec<T> {
        (0..self.rng.usize(how_many)).map(|_| make(self)).collect()
    }
}

fn some_of<T: Clone>(rng: &mut Rng, all: &[T], how_many: usize) -> Vec<T> {
    rng.choose_multiple(all.iter().cloned(), how_many)
}
