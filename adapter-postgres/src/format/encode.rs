//! Writes values as the JSON that `jsonb` takes, with the notes on what it will lose.

use std::{fmt, io::Write};

use dbspec_core::{Document, Value};

use super::text::escape;

const INT_END: f64 = 9_223_372_036_854_775_808.0;

/// A float as it is stored: always with a fraction, which `jsonb` keeps.
pub(crate) struct Digits(pub(crate) f64);

impl fmt::Display for Digits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            float if float.fract() != 0.0 => write!(f, "{float}"),
            // Its shortest digits could be those of another integer.
            float if float.abs() <= INT_END => write!(f, "{float:.1}"),
            float => write!(f, "{float}.0"),
        }
    }
}

/// What a row holds of a document, but for its id.
#[derive(Default)]
pub(crate) struct Columns {
    pub(crate) doc: String,
    /// The ranks of the top-level fields, unless `jsonb` has them in order.
    pub(crate) field_order: Option<String>,
    /// A JSON object with a note for each field that needs one: the signs of its zeros if one is
    /// negative, and the ranks in each of its objects, of which inner ones come first.
    pub(crate) layout: Option<String>,
}

impl Columns {
    pub(crate) fn of(document: &Document) -> Self {
        let fields = in_jsonb_order(document.iter().filter(|(name, _)| *name != "id"));
        let mut writer = Writer { json: Vec::with_capacity(512), ..Writer::default() };
        let mut layout = serde_json::Map::new();
        writer.object(&fields, |writer, name| {
            if let Some(note) = writer.take_note() {
                layout.insert(name.into(), note.into());
            }
        });
        writer.rank(&fields);
        Self {
            field_order: writer.take_note(),
            layout: (!layout.is_empty()).then(|| serde_json::Value::Object(layout).to_string()),
            doc: writer.finish(),
        }
    }
}

/// An operand.
pub(crate) fn json(value: &Value) -> String {
    let mut writer = Writer::default();
    writer.value(value);
    writer.finish()
}

/// Whether the value can join a field without a change to the ranks in its note.
pub(crate) fn needs_no_layout(value: &Value) -> bool {
    let mut writer = Writer::default();
    writer.value(value);
    writer.ranks.is_empty() && !writer.signs.contains('-')
}

type Field<'a> = (usize, (&'a str, &'a Value));

fn in_jsonb_order<'a>(fields: impl Iterator<Item = (&'a str, &'a Value)>) -> Vec<Field<'a>> {
    let mut fields = Vec::from_iter(fields.enumerate());
    fields.sort_unstable_by_key(|(_, (name, _))| (name.len(), *name));
    fields
}

/// Writing to a `Vec` cannot fail, so those results are dropped.
#[derive(Default)]
struct Writer {
    json: Vec<u8>,
    signs: String,
    ranks: Vec<usize>,
    is_reordered: bool,
}

impl Writer {
    fn value(&mut self, value: &Value) {
        match value {
            Value::String(text) => self.plain(&*escape(text)),
            Value::Float(float) => {
                if *float == 0.0 {
                    self.signs.push(if float.is_sign_negative() { '-' } else { '+' });
                }
                drop(write!(self.json, "{}", Digits(*float)));
            }
            Value::Array(items) => {
                self.json.push(b'[');
                for (position, item) in items.iter().enumerate() {
                    self.json.extend((position > 0).then_some(b','));
                    self.value(item);
                }
                self.json.push(b']');
            }
            Value::Object(object) => {
                let fields = in_jsonb_order(object.iter());
                self.object(&fields, |_, _| {});
                self.rank(&fields);
            }
            other => self.plain(other),
        }
    }

    fn object(&mut self, fields: &[Field<'_>], mut after_each: impl FnMut(&mut Self, &str)) {
        self.json.push(b'{');
        for (position, (_, (name, value))) in fields.iter().enumerate() {
            self.json.extend((position > 0).then_some(b','));
            self.plain(*name);
            self.json.push(b':');
            self.value(value);
            after_each(self, name);
        }
        self.json.push(b'}');
    }

    fn rank(&mut self, fields: &[Field<'_>]) {
        if fields.len() > 1 {
            self.is_reordered |= !fields.is_sorted_by_key(|(rank, _)| rank);
            self.ranks.extend(fields.iter().map(|(rank, _)| rank));
        }
    }

    /// The note on what was written since the last one, if it needs any.
    fn take_note(&mut self) -> Option<String> {
        let mut note =
            if self.signs.contains('-') { self.signs.clone().into() } else { Vec::new() };
        for rank in self.ranks.iter().filter(|_| self.is_reordered) {
            note.extend((!note.is_empty()).then_some(b' '));
            drop(serde_json::to_writer(&mut note, rank));
        }
        self.signs.clear();
        self.ranks.clear();
        self.is_reordered = false;
        String::from_utf8(note).ok().filter(|note| !note.is_empty())
    }

    fn plain(&mut self, value: &(impl serde::Serialize + ?Sized)) {
        drop(serde_json::to_writer(&mut self.json, value));
    }

    fn finish(self) -> String {
        String::from_utf8(self.json).unwrap_or_default()
    }
}
