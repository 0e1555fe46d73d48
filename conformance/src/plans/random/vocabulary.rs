//! What random operations are made of.

use dbspec::{Date, Value, doc};

use crate::check::Outcome;

pub(super) struct Vocabulary {
    pub(super) ids: Vec<&'static str>,
    pub(super) names: Vec<&'static str>,
    /// For the fields of nested objects.
    pub(super) inner_names: Vec<&'static str>,
    /// Only asked for: those that a backend may find in a value that has no such field.
    pub(super) hidden_names: Vec<&'static str>,
    /// Each family holds values that a backend may confuse, so a sequence takes whole families.
    pub(super) families: Vec<Vec<Value>>,
}

pub(super) const PATTERNS: &[&str] = &[
    "", "a", "^a", "^ab?", "a$", "^.$", "^\\d+$", "\\w\\b", "[A-Z]", "^_", "é", "a(?!b)", "(.)\\1",
    "^a|b", "\\$", "[",
];

macro_rules! family {
    ($($values:tt)*) => { doc! { "of": [$($values)*] }["of"].as_array().unwrap_or_default().to_vec() };
}

impl Vocabulary {
    /// What any JSON store can hold.
    pub(super) fn everyday() -> Outcome<Self> {
        let at = Date::from_millis;
        Ok(Self {
            ids: vec![
                "a", "b", "c", "d", "e", "f", "g", "h", "aa", "ab", "abc", "A", "B", "Z", "1", "2",
                "10", "a-1", "a:b", "a/b", "a b", "_a", "~",
            ],
            names: vec!["v", "w", "x", "y", "V", "name", "first name", "doc", "key", "value"],
            inner_names: vec!["x", "y", "p", "id", "first name"],
            hidden_names: vec!["x", "length", "0"],
            families: vec![
                family![null, true, false, 0, 1, "", "1", "true", "null"],
                family![(-2), (-1), 0, 0.5, 1, 1.0, 1.5, 2, 10, 100],
                family!["a", "A", "ab", "aB", "abb", "b", "B", "a b", "10", "9"],
                family![(at(0)?), (at(-1)?), (at(1)?), 0, 1, "1970-01-01T00:00:00.000Z"],
                family![[], [null], [1], [1, 2], [2, 1], [[1]], ["a"], 1, "a", "[1]"],
                family![{}, { "x": 1 }, { "x": 1, "y": 2 }, { "y": 2, "x": 1.0 }, { "x": null }],
                family![{ "x": [{ "p": 1, "q": 2 }] }, { "x": [{ "q": 2, "p": 1 }] }, [(at(0)?)]],
            ],
        })
    }

    /// That, and what some backend reserves, rounds, folds or orders in its own way.
    pub(super) fn awkward() -> Outcome<Self> {
        const HEX: &str = "60a6fe9a54f4180c86309efa";
        const EXACT: i64 = 1 << 53;
        let mut all = Self::everyday()?;
        all.ids.extend([
            "_",
            "^",
            "^_",
            "`",
            "_design/x",
            "_local/x",
            ".",
            "..",
            "%2F",
            "'",
            "\"",
            "\\",
            "$a",
            "\0",
            "a\0",
            "a\u{1}",
            "é",
            "e\u{301}",
            "\u{ffff}",
            "😀",
            "\u{10ffff}",
            HEX,
        ]);
        all.names.truncate(3);
        all.names.extend([
            "",
            "_id",
            "_rev",
            "_deleted",
            "_",
            "^_id",
            "v.w",
            ".",
            "$",
            "$v",
            "$and",
            "0",
            "v[0]",
            "it's",
            "\"",
            "\\",
            "\n",
            "é",
            "e\u{301}",
            "😀",
            "__proto__",
            "constructor",
            "ID",
            "$**",
        ]);
        all.inner_names.extend(["_id", "_x", "0", "", "a.b", "$v", "$id", "it's", "__proto__"]);
        all.hidden_names.extend(["$date", "$oid", "$id", "$numberDouble", "constructor"]);
        all.families.extend([
            family![EXACT, (EXACT + 1), (EXACT as f64), (EXACT as f64 + 2.0), (-EXACT - 1)],
            family![(i64::MAX), (i64::MAX - 1), (i64::MAX as f64), (i64::MIN), (i64::MIN as f64)],
            family![0, (-0.0), 5e-324, (-5e-324), 0.1, (0.1 + 0.2), 0.3, 1e21, (f64::MAX)],
            family!["a", "a\0", "a\0b", "a\u{1}", "a ", "a\n", "\0", "\u{7f}", "a\\u0000"],
            family![
                "é", "e\u{301}", "É", "f", "\u{d7ff}", "\u{e000}", "\u{ffff}", "😀", "\u{2028}"
            ],
            family!["'", "\"", "\\", "%", "_", "$v", "$$ROOT", "?", "{}", "');--"],
            family![(Date::MIN), (Date::MAX), (Date::MAX.to_string()), (Date::MAX.millis()), true],
            family![{ "$oid": HEX }, { "$oid": "x" }, HEX, { "$ref": "c", "$id": { "$oid": HEX } }],
            family![{ "$gt": 0 }, { "$numberDecimal": "1" }, { "a.b": 1 }, { "a": { "b": 1 } }, 1],
            family![{ "2": 0, "1": 0 }, { "": [] }, { "_id": 1 }, [(EXACT + 1)], [EXACT], ["a\0"]],
        ]);
        Ok(all)
    }
}
