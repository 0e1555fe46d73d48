//! Random documents and paths, over so few names and values that they meet often.

use dbspec::{Date, Document, Value, doc};

pub const FIELDS: [&str; 4] = ["a", "b", "c", "id"];
const INNER: [&str; 2] = ["x", "y"];

pub struct Generator {
    pub rng: fastrand::Rng,
    /// Whether the server is older than 8.0, whose meaning the language has.
    pub is_for_old_server: bool,
    /// One value in this many is an array or an object.
    pub rarity_of_nesting: u8,
}

impl Generator {
    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.rng.usize(..items.len())].clone()
    }

    pub fn one_in(&mut self, n: u8) -> bool {
        self.rng.u8(..n) == 0
    }

    pub fn several<T>(
        &mut self,
        count: std::ops::RangeInclusive<usize>,
        make: impl Fn(&mut Self) -> T,
    ) -> Vec<T> {
        (0..self.rng.usize(count)).map(|_| make(self)).collect()
    }

    pub fn documents(&mut self, count: usize) -> Vec<Document> {
        let has_decimals = self.one_in(4);
        let document = |index| {
            let mut document = doc! { "_id": format!("{index:03}") };
            for name in FIELDS {
                if !self.one_in(6) {
                    let value = self.value(3);
                    document
                        .insert(name, if has_decimals { self.with_decimals(value) } else { value });
                }
            }
            document.extend([("n", self.number()), ("s", self.text()), ("d", self.date())]);
            document.insert("list", self.several(0..=4, Self::number));
            document
        };
        (0..count).map(document).collect()
    }

    /// Only documents have them, since none can be an operand.
    fn with_decimals(&mut self, value: Value) -> Value {
        match value {
            Value::Int(_) if self.one_in(4) => {
                doc! { "$numberDecimal": self.pick(&["0", "1.0", "2.50", "-0.7", "1E+2"]) }.into()
            }
            Value::Array(items) => items.into_iter().map(|it| self.with_decimals(it)).collect(),
            Value::Object(fields) => Value::Object(
                fields.into_fields().map(|(name, it)| (name, self.with_decimals(it))).collect(),
            ),
            other => other,
        }
    }

    pub fn value(&mut self, depth: u8) -> Value {
        match (depth > 0 && self.one_in(self.rarity_of_nesting), self.rng.u8(..5)) {
            (false, _) => self.scalar(),
            (true, 0 | 1) => self.object(depth).into(),
            (true, 2) => self.several(0..=3, |it| Value::from(it.object(depth))).into(),
            (true, _) => self.several(0..=3, |it| it.value(depth - 1)).into(),
        }
    }

    fn object(&mut self, depth: u8) -> Document {
        let mut names = INNER.to_vec();
        if self.one_in(5) {
            names.reverse();
        }
        names.retain(|_| !self.one_in(4));
        names.into_iter().map(|name| (name, self.value(depth - 1))).collect()
    }

    /// Mostly a scalar.
    pub fn operand(&mut self) -> Value {
        if self.one_in(5) { self.value(2) } else { self.scalar() }
    }

    pub fn scalar(&mut self) -> Value {
        match self.rng.u8(..14) {
            0 => Value::Null,
            1 => self.rng.bool().into(),
            2 => self.date(),
            3 => doc! { "$oid": format!("{:024x}", self.rng.u8(..3)) }.into(),
            4..=6 => self.text(),
            _ => self.number(),
        }
    }

    pub fn number(&mut self) -> Value {
        match self.rng.u8(..12) {
            0 => self.pick(&[0.5, 1.0, 2.5, -1.5]).into(),
            1 => (1_i64 << 40).into(),
            _ => self.rng.i64(-1..=3).into(),
        }
    }

    pub fn text(&mut self) -> Value {
        self.pick(&["", "a", "ab", "Ab", "b", "a b\n", "é"]).into()
    }

    pub fn date(&mut self) -> Value {
        let days = self.pick(&[0, 11_016, 19_792, 20_030]);
        Date::from_millis(days * 86_400_000 + self.pick(&[0, 26_115_123, 86_399_999]))
            .unwrap()
            .into()
    }

    /// Of names alone.
    pub fn path(&mut self) -> String {
        let mut path = self.pick(&["a", "a", "a", "b", "b", "c", "id", "n", "list"]).to_owned();
        for _ in 0..if path.len() == 1 && path != "n" { self.pick(&[0, 0, 1, 1, 2]) } else { 0 } {
            path = format!("{path}.{}", self.pick(&INNER));
        }
        path
    }

    pub fn path_with_positions(&mut self) -> String {
        let path = self.path();
        match self.rng.u8(..12) {
            0 => format!("{path}.{}", self.rng.u8(..3)),
            1 => format!("{path}.{}.{}", self.rng.u8(..2), self.pick(&["x", "0"])),
            _ => path,
        }
    }

    pub fn inner_name(&mut self) -> &'static str {
        self.pick(&INNER)
    }
}
