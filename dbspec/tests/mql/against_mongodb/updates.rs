//! Random updates.

use dbspec::{Document, Value, doc};

use super::values::Generator;

impl Generator {
    /// With its array filters. `matched` is an array that the filter looks into.
    pub fn update(&mut self, matched: Option<&str>) -> (Value, Vec<Document>) {
        if self.one_in(12) {
            return (self.several(1..=2, Self::reshaping_stage).into(), Vec::new());
        }
        let (mut update, mut filters) = (Document::new(), Vec::new());
        for _ in 0..self.pick(&[1, 1, 2, 3]) {
            let (operator, suited, operand) = self.update_operator();
            let array = self.pick(&["a", "b", "list", "list"]);
            let inside =
                if self.one_in(3) { format!(".{}", self.inner_name()) } else { String::new() };
            let path = match (self.rng.u8(..10), matched) {
                (0..=3, Some(array)) => format!("{array}.${inside}"),
                (4, _) => format!("{array}.$[]{inside}"),
                (5, _) => {
                    let name = format!("e{}", filters.len());
                    filters.push(doc! { (format!("{name}{inside}")): self.predicate(1) });
                    format!("{array}.$[{name}]{inside}")
                }
                (6 | 7, _) => suited.into(),
                _ => self.path_with_positions(),
            };
            let mut operands = update[operator].as_object().cloned().unwrap_or_default();
            operands.insert(path, operand);
            update.insert(operator, operands);
        }
        (update.into(), filters)
    }

    /// With a field that it suits.
    fn update_operator(&mut self) -> (&'static str, &'static str, Value) {
        match self.rng.u8(..17) {
            0..=2 => ("$set", "new.x", self.value(2)),
            3 => ("$unset", "c", "".into()),
            4 => ("$setOnInsert", "new", self.operand()),
            5 => ("$inc", "n", self.number()),
            6 => ("$mul", "n", self.pick::<Value>(&[0.into(), (-1).into(), 2.into(), 0.5.into()])),
            7 => (self.pick(&["$min", "$max"]), "n", self.operand()),
            8 => ("$rename", "c", self.path().into()),
            9 => ("$push", "list", self.operand()),
            10 => ("$push", "list", self.push_modifiers().into()),
            11 => ("$addToSet", "list", self.operand()),
            12 => {
                ("$addToSet", "list", doc! { "$each": self.several(0..=3, Self::operand) }.into())
            }
            13 => ("$pull", "list", self.operand()),
            14 => ("$pull", "list", self.element_condition(1).into()),
            15 => ("$pullAll", "list", self.several(0..=3, Self::operand).into()),
            _ => ("$pop", "list", self.pick(&[1, -1]).into()),
        }
    }

    fn push_modifiers(&mut self) -> Document {
        let mut modifiers = doc! {
            "$position": self.rng.i64(-3..=3),
            "$sort": if self.rng.bool() { self.pick(&[1, -1]).into() } else { Value::from(doc! { (self.inner_name()): -1 }) },
            "$slice": self.rng.i64(-4..=4),
        };
        modifiers.retain(|_, _| self.rng.bool());
        modifiers.insert("$each", self.several(0..=2, Self::operand));
        modifiers
    }
}
