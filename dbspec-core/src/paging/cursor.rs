//! The text of a cursor: [sealed](crate::seal) JSON, as in
//! `[SIDE, WAY, ID, KEY…]`, where `true` is forward. The checksum also covers the collection's name and the sort.

use super::{Gap, Way};
use crate::{
    Direction, Error, Result, Value,
    seal::{seal, unseal},
    sort::Sort,
};

/// Where a page starts, and which way it runs from there.
#[derive(Clone, Debug)]
pub(crate) struct Cursor {
    pub(crate) gap: Gap,
    pub(crate) way: Way,
}

impl Cursor {
    pub(crate) fn to_text(&self, collection: &str, sort: &Sort) -> String {
        let Gap { keys, id, side } = &self.gap;
        let forward = |way| Value::from(way == Way::Forward);
        let head = [forward(*side), forward(self.way), id.into()];
        let json = Value::from_iter(head.iter().chain(keys)).to_string();
        seal(&json, |json| checksum(collection, sort, json))
    }

    pub(crate) fn from_text(text: &str, collection: &str, sort: &Sort) -> Result<Self> {
        Self::read(text, collection, sort).ok_or_else(|| {
            Error::invalid_query("the cursor was altered, or made for another sort or collection")
        })
    }

    fn read(text: &str, collection: &str, sort: &Sort) -> Option<Self> {
        let json = unseal(text, |json| checksum(collection, sort, json))?;
        let parts = json.parse::<Value>().ok()?;
        let [side, way, id, keys @ ..] = parts.as_array()? else { return None };
        let way_of =
            |flag: &Value| flag.as_bool().map(|it| if it { Way::Forward } else { Way::Back });
        let gap = Gap { keys: keys.into(), id: id.as_str()?.into(), side: way_of(side)? };
        (keys.len() == sort.paths().len()).then_some(Self { gap, way: way_of(way)? })
    }
}

fn checksum(collection: &str, sort: &Sort, json: &str) -> u32 {
    let rises = |direction: &Direction| *direction == Direction::Asc;
    let keys = Vec::from_iter(sort.paths().iter().map(|(path, to)| (path, rises(to))));
    let covered = (collection, keys, rises(&sort.id_direction()), json);
    crc32fast::hash(&serde_json::to_vec(&covered).unwrap_or_default())
}
