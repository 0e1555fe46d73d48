//! Reads the columns of a row onto a [tape](super::tape), with the keys in their first order.

use std::{collections::BTreeMap, fmt, ops::Range};

use dbspec_core::{
    Error, ErrorKind, Result,
    adapter::{Format, Row, STORED_DEPTH, Token, quote, stored_date},
};
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use super::{
    DATE,
    tape::{self, HEAD, Tape},
    text::unescape,
};

const STRAY_ESCAPE: &str = "it has a U+0001 that is not followed by U+0001 or U+0002";

/// The [columns](super::COLUMNS) as the server sent them.
#[derive(Clone, Copy)]
pub(crate) struct Raw<'a> {
    pub(crate) id: &'a str,
    pub(crate) doc: &'a str,
    pub(crate) field_order: Option<&'a str>,
    pub(crate) layout: Option<&'a str>,
}

/// Keeps its buffers from row to row.
#[derive(Default)]
pub(crate) struct Decoder {
    tape: Vec<u8>,
    spare: Vec<u8>,
    /// The fields of the objects that are open, with their ranks.
    fields: Vec<(u32, Range<usize>)>,
    /// What is left of the note on the present field, last first.
    ranks: Vec<u32>,
    signs: Vec<u8>,
    depth: usize,
    /// The last layout, which the next row mostly shares.
    layout: (String, BTreeMap<String, String>),
}

impl Decoder {
    pub(crate) fn row(&mut self, raw: Raw<'_>) -> Result<Row> {
        let unreadable = |why: &dyn fmt::Display| {
            let message = format!("the row {} holds no document: {why}", quote(raw.id));
            Error::new(ErrorKind::Backend, message)
        };
        let id = unescape(raw.id).ok_or_else(|| unreadable(&STRAY_ESCAPE))?;
        let layout = raw.layout.unwrap_or_default();
        if self.layout.0 != layout {
            self.layout = (layout.into(), serde_json::from_str(layout).unwrap_or_default());
        }
        self.tape.clear();
        self.fields.clear();
        self.depth = 0;
        let mut json = serde_json::Deserializer::from_str(raw.doc);
        json.disable_recursion_limit();
        json.deserialize_map(&mut *self).map_err(|error| unreadable(&error))?;
        let is_id = |(_, at): &(_, Range<usize>)| self.tape[at.clone()].starts_with(&tape::ID);
        if let Some(position) = self.fields.iter().position(is_id) {
            let own = self.fields.remove(position).1;
            if !matches!(Tape.field(&mut &self.tape[own.clone()]), Some((_, Token::Text(own))) if own == id)
            {
                return Err(unreadable(&"its `doc` has another `id`"));
            }
            self.tape.drain(own);
            self.fields.clear();
        }
        self.take_up(raw.field_order.unwrap_or_default());
        if self.ranks.len() == self.fields.len() {
            self.reorder(0);
        }
        Ok(Row::encoded(&Tape, &id, &self.tape[HEAD..]))
    }

    fn take_up(&mut self, note: &str) {
        self.signs.clear();
        self.ranks.clear();
        for word in note.as_bytes().rsplit(|byte| *byte == b' ') {
            let digits = |n: u32, byte: &u8| n.wrapping_mul(10).wrapping_add((byte & 15).into());
            match word {
                [] => {}
                [b'+' | b'-', ..] => self.signs.extend(word.iter().rev()),
                _ => self.ranks.push(word.iter().fold(0, digits)),
            }
        }
    }

    /// Puts the fields from `first` on, which end the tape, in the order of the next ranks.
    fn reorder(&mut self, first: usize) {
        let fields = &mut self.fields[first..];
        if fields.len() < 2 || self.ranks.len() < fields.len() {
            return;
        }
        let start = fields[0].1.start;
        fields.iter_mut().for_each(|(rank, _)| *rank = self.ranks.pop().unwrap_or_default());
        fields.sort_unstable_by_key(|(rank, _)| *rank);
        self.spare.clear();
        fields.iter().for_each(|(_, at)| self.spare.extend_from_slice(&self.tape[at.clone()]));
        self.tape[start..].copy_from_slice(&self.spare);
    }

    fn open<E: de::Error>(&mut self) -> Result<usize, E> {
        self.depth += 1;
        if self.depth > STORED_DEPTH {
            return Err(E::custom(format!("it is nested past {STORED_DEPTH} levels")));
        }
        self.tape.extend([0; HEAD]);
        Ok(self.tape.len())
    }

    fn close(&mut self, tag: u8, start: usize) {
        self.depth -= 1;
        let head = tape::head(tag, self.tape.len() - start);
        self.tape[start - HEAD..start].copy_from_slice(&head);
    }

    fn fixed<E>(&mut self, tag: u8, bytes: [u8; 8]) -> Result<(), E> {
        self.tape.push(tag);
        self.tape.extend(bytes);
        Ok(())
    }

    fn text(&mut self, text: &str) {
        self.tape.extend(tape::head(tape::TEXT, text.len()));
        self.tape.extend_from_slice(text.as_bytes());
    }
}

impl<'de> DeserializeSeed<'de> for &mut Decoder {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<(), D::Error> {
        json.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for &mut Decoder {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_unit<E>(self) -> Result<(), E> {
        self.tape.push(tape::NULL);
        Ok(())
    }

    fn visit_bool<E>(self, flag: bool) -> Result<(), E> {
        self.tape.push(if flag { tape::TRUE } else { tape::FALSE });
        Ok(())
    }

    fn visit_i64<E>(self, int: i64) -> Result<(), E> {
        self.fixed(tape::INT, int.to_le_bytes())
    }

    fn visit_u64<E: de::Error>(self, int: u64) -> Result<(), E> {
        match int.try_into() {
            Ok(int) => self.visit_i64(int),
            Err(_) => self.visit_f64(int as f64),
        }
    }

    fn visit_f64<E>(self, float: f64) -> Result<(), E> {
        let is_negative_zero = float == 0.0 && self.signs.pop() == Some(b'-');
        self.fixed(tape::FLOAT, if is_negative_zero { -0.0 } else { float }.to_le_bytes())
    }

    /// Text without an escape in JSON has none of ours.
    fn visit_borrowed_str<E>(self, text: &str) -> Result<(), E> {
        self.text(text);
        Ok(())
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<(), E> {
        self.text(&unescape(text).ok_or_else(|| E::custom(STRAY_ESCAPE))?);
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        let start = self.open()?;
        while items.next_element_seed(&mut *self)?.is_some() {}
        self.close(tape::ARRAY, start);
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<(), A::Error> {
        let (start, first) = (self.open()?, self.fields.len());
        let mut end = start;
        while object.next_key_seed(Name(self))?.is_some() {
            object.next_value_seed(&mut *self)?;
            self.fields.push((0, end..self.tape.len()));
            end = self.tape.len();
        }
        if self.depth == 1 {
            return Ok(());
        }
        let is_single = self.fields.len() == first + 1;
        self.reorder(first);
        self.fields.truncate(first);
        self.close(tape::OBJECT, start);
        if is_single
            && let Some((DATE, Token::Text(text))) = Tape.field(&mut &self.tape[start..])
            && let Some(date) = stored_date(text)
        {
            self.tape.truncate(start - HEAD);
            return self.fixed(tape::DATE, date.millis().to_le_bytes());
        }
        Ok(())
    }
}

/// A field's name, which has no escapes of ours. A top-level one brings its note.
struct Name<'a>(&'a mut Decoder);

impl<'de> DeserializeSeed<'de> for Name<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<(), D::Error> {
        json.deserialize_str(self)
    }
}

impl Visitor<'_> for Name<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a name")
    }

    fn visit_str<E>(self, name: &str) -> Result<(), E> {
        let decoder = self.0;
        decoder.text(name);
        if decoder.depth == 1 {
            let notes = std::mem::take(&mut decoder.layout);
            decoder.take_up(notes.1.get(name).map_or("", String::as_str));
            decoder.layout = notes;
        }
        Ok(())
    }
}
