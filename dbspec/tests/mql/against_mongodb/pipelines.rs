//! Random expressions and pipelines. An expression that can fail stands only in a last stage, since
//! MongoDB moves stages and so may never evaluate it.

use dbspec::{Document, Value, doc};

use super::values::Generator;

#[derive(Clone, Copy)]
enum Wanted {
    Number,
    Text,
    Date,
    Array,
    Any,
}

use Wanted::{Any, Array, Date, Number, Text};

impl Generator {
    pub fn field(&mut self) -> Value {
        format!("${}", self.path()).into()
    }

    pub fn sure_condition(&mut self) -> Value {
        let other = if self.rng.bool() { self.field() } else { self.literal() };
        doc! { (self.comparison()): [self.field(), other] }.into()
    }

    pub fn sure_expression(&mut self) -> Value {
        match self.rng.u8(..8) {
            0 => self.sure_condition(),
            1 => doc! { "$ifNull": [self.field(), self.literal()] }.into(),
            2 => doc! { "$cond": [self.field(), self.field(), "$$REMOVE"] }.into(),
            3 => [self.field(), self.field()].into(),
            4 => doc! { "$type": self.field() }.into(),
            _ => self.field(),
        }
    }

    fn literal(&mut self) -> Value {
        doc! { "$literal": self.operand() }.into()
    }

    fn expression(&mut self, wanted: Wanted, depth: u8) -> Value {
        let wanted = if self.one_in(15) { Any } else { wanted };
        if depth == 0 || self.one_in(4) {
            return match (wanted, self.one_in(3)) {
                (Number, true) => self.number(),
                (Text, true) => self.text(),
                (Any, true) => self.literal(),
                (Any, false) => self.field(),
                (Number, _) => "$n".into(),
                (Text, _) => "$s".into(),
                (Date, _) => "$d".into(),
                (Array, _) => "$list".into(),
            };
        }
        if self.one_in(6) {
            return self.with_names(wanted, depth - 1).into();
        }
        let (name, parameters) = self.operator(wanted);
        let arguments = Vec::from_iter(parameters.iter().map(|it| self.expression(*it, depth - 1)));
        doc! { name: arguments }.into()
    }

    fn operator(&mut self, wanted: Wanted) -> (&'static str, &'static [Wanted]) {
        let operators: &[(_, &[_])] = match wanted {
            Number => &[
                ("$add", &[Number, Number]),
                ("$subtract", &[Number, Number]),
                ("$subtract", &[Date, Date]),
                ("$multiply", &[Number, Number]),
                ("$divide", &[Number, Number]),
                ("$mod", &[Number, Number]),
                ("$abs", &[Number]),
                ("$ceil", &[Number]),
                ("$floor", &[Number]),
                ("$round", &[Number]),
                ("$round", &[Number, Number]),
                ("$strLenCP", &[Text]),
                ("$size", &[Array]),
                ("$cmp", &[Any, Any]),
                ("$sum", &[Array]),
                ("$avg", &[Any, Number]),
                ("$min", &[Array]),
                ("$year", &[Date]),
                ("$dayOfWeek", &[Date]),
            ],
            Text => &[
                ("$concat", &[Text, Text]),
                ("$toLower", &[Any]),
                ("$toUpper", &[Text]),
                ("$substrCP", &[Text, Number, Number]),
                ("$type", &[Any]),
                ("$toString", &[Any]),
            ],
            Date => &[("$add", &[Date, Number]), ("$subtract", &[Date, Number])],
            Array => &[
                ("$concatArrays", &[Array, Array]),
                ("$split", &[Text, Text]),
                ("$slice", &[Array, Number]),
                ("$slice", &[Array, Number, Number]),
            ],
            Any => &[
                ("$eq", &[Any, Any]),
                ("$lt", &[Any, Any]),
                ("$gte", &[Any, Any]),
                ("$not", &[Any]),
                ("$cond", &[Any, Number, Text]),
                ("$ifNull", &[Any, Array]),
                ("$arrayElemAt", &[Array, Number]),
                ("$first", &[Array]),
                ("$last", &[Any]),
                ("$in", &[Any, Array]),
                ("$isArray", &[Any]),
                ("$mergeObjects", &[Any, Any]),
                ("$max", &[Any, Any]),
                ("$max", &[Any]),
            ],
        };
        // Before 8.0, it keeps only six digits of a float.
        Some(self.pick(operators))
            .filter(|it| !(self.is_for_old_server && it.0 == "$toString"))
            .unwrap_or(operators[0])
    }

    fn with_names(&mut self, wanted: Wanted, depth: u8) -> Document {
        let zone = self.pick(&["UTC", "+05:30", "-08", "America/New_York", "Australia/Lord_Howe"]);
        let units = ["second", "minute", "hour", "day", "week", "month", "quarter", "year"];
        match wanted {
            Number => {
                doc! { (self.pick(&["$month", "$dayOfMonth", "$hour", "$minute"])): { "date": self.expression(Date, depth), "timezone": zone } }
            }
            Text => {
                let format = self.pick(&["%Y-%m-%d %H:%M:%S.%L", "%j %w %u %U %V %G", "%z %Z %%"]);
                doc! { "$dateToString": { "date": self.expression(Date, depth), "format": format, "timezone": zone } }
            }
            Date => doc! { "$dateTrunc": {
                "date": self.expression(Date, depth), "unit": self.pick(&units), "binSize": self.pick(&[1, 1, 2, 7]),
                "timezone": zone, "startOfWeek": self.pick(&["sun", "Monday", "SAT"]),
            } },
            Array if self.rng.bool() => {
                doc! { "$map": { "input": self.expression(Array, depth), "as": "it", "in": ["$$it", "$$it.x", self.field()] } }
            }
            Array => {
                doc! { "$filter": { "input": self.expression(Array, depth), "cond": { (self.comparison()): ["$$this", self.expression(Number, 0)] } } }
            }
            Any => {
                let branches = self.several(
                    1..=2,
                    |it| doc! { "case": it.sure_condition(), "then": it.expression(Any, depth) },
                );
                doc! { "$switch": { "branches": branches, "default": self.field() } }
            }
        }
    }

    pub fn reshaping_stage(&mut self) -> Document {
        let computed = self.several(1..=2, |it| (it.path(), it.sure_expression()));
        match self.rng.u8(..5) {
            0 => doc! { "$unset": self.several(1..=2, Self::path) },
            1 => {
                let kept = self.several(1..=2, |it| (it.path(), 1.into()));
                doc! { "$project": Document::from_iter(kept.into_iter().chain(computed.into_iter().take(1))) }
            }
            2 => {
                doc! { "$replaceWith": { "_id": "$_id", "a": self.sure_expression(), "b": "$$ROOT.a" } }
            }
            _ => doc! { "$addFields": Document::from_iter(computed) },
        }
    }

    /// Its result is in a sure order. `$lookup` reads `collection`.
    pub fn pipeline(&mut self, collection: &str) -> Vec<Document> {
        let mut stages = Vec::from_iter(self.rng.bool().then(|| doc! { "$match": self.filter(1) }));
        stages.push(doc! { "$sort": self.sort(None) });
        if self.one_in(3) {
            let wanted = self.pick(&[Number, Text, Date, Array, Any]);
            stages.extend([
                doc! { "$limit": 2 },
                doc! { "$project": { "result": self.expression(wanted, 3) } },
            ]);
            return stages;
        }
        for _ in 0..self.rng.u8(..=3) {
            match self.rng.u8(..9) {
                0 => stages.push(doc! { "$match": self.filter(1) }),
                1 => stages.push(doc! { (self.pick(&["$skip", "$limit"])): self.rng.u8(1..8) }),
                2 => stages.push(doc! { "$unwind": self.field() }),
                3 => stages.push(doc! { "$unwind": { "path": self.field(), "preserveNullAndEmptyArrays": true, "includeArrayIndex": "at" } }),
                4 => stages.extend(self.lookup(collection)),
                _ => stages.push(self.reshaping_stage()),
            }
        }
        match self.rng.u8(..6) {
            0 | 1 => stages.extend([self.group(), doc! { "$sort": { "first": 1, "count": 1 } }]),
            2 => stages.push(doc! { "$count": "count" }),
            3 => stages.push(doc! { "$facet": { "few": [{ "$limit": 2 }], "all": [{ "$match": self.filter(0) }, { "$count": "count" }] } }),
            _ => {}
        }
        stages
    }

    /// The order of what it finds is open, so that is counted or sorted.
    fn lookup(&mut self, collection: &str) -> [Document; 2] {
        let mut lookup = doc! { "from": collection, "as": "found" };
        if self.one_in(3) {
            let condition =
                doc! { "$expr": { (self.pick(&["$eq", "$eq", "$gt"])): [self.field(), "$$own"] } };
            lookup.insert("let", doc! { "own": { "$ifNull": [self.field(), 0] } });
            lookup.insert(
                "pipeline",
                [doc! { "$match": condition }, doc! { "$project": { "n": 1 } }],
            );
        } else {
            lookup.extend([("localField", self.path()), ("foreignField", self.path())]);
        }
        [
            doc! { "$lookup": lookup },
            doc! { "$set": { "found": [{ "$size": "$found" }, { "$min": "$found._id" }] } },
        ]
    }

    fn group(&mut self) -> Document {
        let key = match self.rng.u8(..5) {
            0 => Value::Null,
            1 => doc! { "k": self.field(), "l": self.field() }.into(),
            _ => self.field(),
        };
        let accumulator = self.pick(&["$sum", "$avg", "$min", "$max", "$first", "$last", "$push"]);
        doc! { "$group": { "_id": key, "first": { "$min": "$_id" }, "count": { "$count": {} }, "value": { accumulator: self.field() } } }
    }
}
