//! Random input that stays clear of the documented differences: objects keep one order of keys, and
//! filters and sorts see no arrays, no objects and no ties.

use dbspec::{Date, Document, Value, doc};

/// Fields that hold anything, or are missing.
const MIXED: [&str; 3] = ["a", "b", "c"];
/// With `number`, `list`, and the scalar `key`.
const FIELDS: [&str; 6] = ["a", "b", "c", "number", "list", "key"];

pub struct Generator(fastrand::Rng);

impl Generator {
    pub fn seeded() -> Self {
        let seed = std::env::var("DBSPEC_TEST_SEED").map_or(1, |seed| seed.parse().unwrap());
        Self(fastrand::Rng::with_seed(seed))
    }

    pub fn documents(&mut self, count: usize) -> Vec<Document> {
        let document = |index| {
            let mut document = doc! {
                "a": self.value(2), "b": self.value(2), "c": self.value(1),
                "number": self.number(), "list": self.array(1), "key": self.scalar(),
            };
            document.retain(|_, _| self.0.u8(..6) > 0);
            document.insert("_id", format!("{index:06}"));
            document
        };
        (0..count).map(document).collect()
    }

    pub fn update(&mut self) -> Document {
        let mut update = Document::new();
        for _ in 0..self.0.u8(1..=3) {
            let (operator, suited, operand) = match self.0.u8(..16) {
                0 => ("$set", "a", self.value(2)),
                1 => ("$unset", "b", "".into()),
                2 => ("$inc", "number", self.operand()),
                3 => ("$mul", "number", self.operand()),
                4 => ("$min", "b", self.value(2)),
                5 => ("$max", "c", self.value(2)),
                6 => ("$rename", "key", self.pick(&FIELDS).into()),
                7 => ("$setOnInsert", "c", self.value(1)),
                8 => ("$push", "list", self.value(1)),
                9 => ("$push", "list", doc! { "$each": self.array(1) }.into()),
                10 => ("$addToSet", "list", self.value(1)),
                11 => ("$addToSet", "list", doc! { "$each": self.array(1) }.into()),
                12 => ("$pull", "list", self.pulled()),
                13 | 14 => ("$push", "list", self.modified_push()),
                _ => ("$pop", "list", self.pick(&[1, -1]).into()),
            };
            let field = if self.0.u8(..4) > 0 { suited } else { self.pick(&FIELDS) };
            update.insert(operator, doc! { field: operand });
        }
        update
    }

    /// The stages, and whether MongoDB defines the order of their result.
    pub fn pipeline(&mut self) -> (Vec<Document>, bool) {
        let mut stages = Vec::new();
        for _ in 0..self.0.u8(..4) {
            let direction = self.pick(&[1, -1]);
            stages.push(match self.0.u8(..6) {
                0 => doc! { "$match": { "key": { (self.pick(&["$gt", "$lte"])): self.number() } } },
                1 => doc! { "$match": { (self.pick(&FIELDS)): { "$exists": true } } },
                2 | 3 => doc! { "$sort": { (self.pick(&["key", "number"])): direction, "_id": -direction } },
                4 => doc! { "$skip": self.0.u8(..5) },
                _ => doc! { "$limit": self.0.u8(1..30) },
            });
        }
        for _ in 0..self.0.u8(..3) {
            stages.push(if self.0.bool() { self.unwind() } else { self.project() });
        }
        match self.0.u8(..6) {
            0 => stages.push(doc! { "$count": "n" }),
            1 | 2 => {
                let key = match self.0.u8(..5) {
                    0 => Value::Null,
                    2 => doc! { "x": self.reference() }.into(),
                    1 => doc! { "x": "$key", "y": self.reference() }.into(),
                    _ => self.reference(),
                };
                stages.push(self.group(key));
                return (stages, false);
            }
            3 => stages.extend([
                self.group("$key".into()),
                doc! { "$match": { "count": { "$lt": 4 } } },
                doc! { "$sort": { "count": -1, "_id": self.pick(&[1, -1]) } },
                doc! { "$limit": 5 },
            ]),
            _ => {}
        }
        (stages, true)
    }

    fn unwind(&mut self) -> Document {
        let path = if self.0.bool() { "$list".into() } else { self.reference() };
        if self.0.bool() {
            return doc! { "$unwind": path };
        }
        let keep = self.0.bool();
        doc! { "$unwind": { "path": path, "preserveNullAndEmptyArrays": keep, "includeArrayIndex": "c" } }
    }

    fn project(&mut self) -> Document {
        let (field, id) = (self.pick(&MIXED), self.0.u8(..2));
        match self.0.u8(..4) {
            0 => doc! { "$project": { field: 0, "_id": id } },
            1 => doc! { "$project": { field: 1, "key": true, "list": 1, "_id": id } },
            2 => doc! { "$project": { field: self.reference(), "key": 1, "number": "$_id" } },
            _ => {
                doc! { "$project": { "list": [self.reference(), 1], field: [{ "x": self.reference() }] } }
            }
        }
    }

    fn group(&mut self, key: Value) -> Document {
        let mut group = doc! { "_id": key, "count": { "$sum": 1 } };
        for accumulator in ["$sum", "$avg", "$min", "$max", "$first", "$last", "$push"] {
            group.insert(&accumulator[1..], doc! { accumulator: self.reference() });
        }
        doc! { "$group": group }
    }

    fn reference(&mut self) -> Value {
        format!("${}", self.pick(&FIELDS)).into()
    }

    fn operand(&mut self) -> Value {
        if self.0.u8(..20) == 0 { self.scalar() } else { self.number() }
    }

    fn modified_push(&mut self) -> Value {
        let direction = self.pick(&[1, -1]);
        let sort =
            if self.0.bool() { direction.into() } else { Value::from(doc! { "x": direction }) };
        let mut push =
            doc! { "$position": self.0.i8(-4..5), "$sort": sort, "$slice": self.0.i8(-4..5) };
        push.retain(|_, _| self.0.bool());
        push.insert("$each", self.array(1));
        push.into()
    }

    /// The fields of an object to pull are a filter, in which MongoDB's null is also a missing field.
    fn pulled(&mut self) -> Value {
        match self.0.u8(..5) {
            0 => doc! { "x": self.number() }.into(),
            4 => doc! { "x": { (self.pick(&["$gt", "$lte"])): self.number() } }.into(),
            1 => self.array(0),
            _ => self.scalar(),
        }
    }

    fn value(&mut self, depth: u8) -> Value {
        match (depth, self.0.u8(..4)) {
            (1.., 0) => self.array(depth - 1),
            (1.., 1) => {
                let mut object = doc! { "x": self.value(depth - 1), "y": self.value(depth - 1) };
                object.retain(|_, _| self.0.u8(..3) > 0);
                object.into()
            }
            _ => self.scalar(),
        }
    }

    fn array(&mut self, depth: u8) -> Value {
        (0..self.0.u8(..5)).map(|_| self.value(depth)).collect()
    }

    fn scalar(&mut self) -> Value {
        match self.0.u8(..8) {
            0 => Value::Null,
            1 => self.0.bool().into(),
            2 | 3 => self.pick(&["", "a", "B", "é", "1"]).into(),
            4 => Date::from_millis(self.0.i64(-1..2)).unwrap().into(),
            _ => self.number(),
        }
    }

    fn number(&mut self) -> Value {
        match self.0.u8(..12) {
            0 => self.pick(&[i64::MAX, i64::MIN, (1 << 53) + 1]).into(),
            1..4 => self.pick(&[1.0, 0.5, -2.25, 0.1]).into(),
            _ => self.0.i8(-1..3).into(),
        }
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.usize(..choices.len())]
    }
}
