//! Random filters, sorts, projections and indexes.

use dbspec::{Document, Value, doc};

use super::values::Generator;

impl Generator {
    pub fn filter(&mut self, depth: u8) -> Document {
        let mut filter = Document::new();
        for _ in 0..self.pick(&[1, 1, 1, 2, 2, 3]) {
            match self.rng.u8(..if depth > 0 { 20 } else { 16 }) {
                0 => filter.insert(
                    "_id",
                    doc! { (self.comparison()): format!("{:03}", self.rng.u8(..20)) },
                ),
                1 => filter.insert("$expr", self.sure_condition()),
                2..16 => filter.insert(self.path_with_positions(), self.predicate(2)),
                _ => filter.insert(
                    self.pick(&["$or", "$or", "$and", "$nor"]),
                    self.several(1..=3, |it| it.filter(depth - 1)),
                ),
            };
        }
        filter
    }

    pub fn comparison(&mut self) -> &'static str {
        self.pick(&["$eq", "$ne", "$gt", "$gte", "$lt", "$lte"])
    }

    pub fn predicate(&mut self, depth: u8) -> Value {
        if self.one_in(3) { self.operand() } else { self.operators(depth).into() }
    }

    pub fn operators(&mut self, depth: u8) -> Document {
        let mut operators = Document::new();
        for _ in 0..self.pick(&[1, 1, 1, 2]) {
            let (name, operand): (_, Value) = match self.rng.u8(..if depth > 0 { 21 } else { 17 }) {
                ..8 => (self.comparison(), self.operand()),
                8..=10 => {
                    (self.pick(&["$in", "$in", "$nin"]), self.several(0..=3, Self::operand).into())
                }
                11 => ("$exists", self.rng.bool().into()),
                12 => ("$size", self.rng.u8(..4).into()),
                13 => (
                    "$type",
                    self.pick(&[
                        "number", "string", "array", "object", "null", "double", "objectId",
                    ])
                    .into(),
                ),
                14 => ("$mod", [2, self.rng.i64(-1..=1)].into()),
                15 => (
                    "$regex",
                    self.pick(&["^a", "b$", "^ab?", "(?i)^a", r"^\w$", r"\s", "(a|b)+"]).into(),
                ),
                16 => ("$all", self.several(0..=2, Self::operand).into()),
                17 => ("$not", self.operators(depth - 1).into()),
                _ => ("$elemMatch", self.element_condition(depth - 1).into()),
            };
            operators.insert(name, operand);
        }
        operators
    }

    pub fn element_condition(&mut self, depth: u8) -> Document {
        match self.rng.bool() {
            true => self.operators(depth),
            false => self
                .several(1..=2, |it| (it.inner_name(), it.predicate(depth)))
                .into_iter()
                .collect(),
        }
    }

    /// What an index on these keys serves.
    pub fn filter_by(&mut self, keys: &Document) -> Document {
        let count = self.rng.usize(0..=keys.len());
        let test = |(position, path)| {
            let test = match self.rng.u8(..if position + 1 == count { 6 } else { 3 }) {
                0 | 1 => self.scalar(),
                2 => doc! { "$in": self.several(1..=3, Self::scalar) }.into(),
                3 => doc! { "$gte": self.number(), "$lt": self.number() }.into(),
                _ => doc! { (self.comparison()): self.scalar() }.into(),
            };
            (path, test)
        };
        keys.keys().take(count).enumerate().map(test).collect()
    }

    /// It leaves no ties, and perhaps follows the last keys of an index.
    pub fn sort(&mut self, index: Option<&Document>) -> Document {
        let mut paths = match index {
            Some(keys) => {
                keys.keys().skip(self.rng.usize(..keys.len())).map(String::from).collect()
            }
            None => self.several(0..=2, Self::path),
        };
        paths.extend(self.one_in(4).then(|| self.path()));
        let usual = self.pick(&[1, -1]);
        let key = |path| (path, if self.one_in(5) { -usual } else { usual });
        paths.into_iter().chain(["_id".into()]).map(key).collect()
    }

    pub fn index_keys(&mut self) -> Document {
        self.several(1..=3, |it| (it.path(), it.pick(&[1, -1]))).into_iter().collect()
    }

    pub fn projection(&mut self, filter: &Document) -> Document {
        let (included, mut projection) = (!self.one_in(3), Document::new());
        for _ in 0..self.rng.u8(1..=3) {
            let field = self.pick(&["a", "b", "list"]);
            match self.rng.u8(..10) {
                0 => projection.insert(self.path(), doc! { "$slice": self.rng.i64(-2..=2) }),
                1 => projection
                    .insert(field, doc! { "$slice": [self.rng.i64(-3..=2), self.rng.i64(1..=2)] }),
                2 => projection.insert(field, doc! { "$elemMatch": self.element_condition(0) }),
                3 => projection.insert("_id", self.rng.bool()),
                4 if included => projection.insert(self.path(), self.sure_expression()),
                _ => projection.insert(self.path(), included),
            };
        }
        match filter
            .keys()
            .next()
            .filter(|key| filter.len() == 1 && !key.starts_with('$') && self.one_in(6))
        {
            Some(path) => doc! { (format!("{}.$", path.split('.').next().unwrap())): 1 },
            None => projection,
        }
    }
}
