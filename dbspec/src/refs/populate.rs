//! Puts documents in place of their references.

use super::{
    Resolved,
    address::Home,
    places::{Onward, Places},
    reference::Reference,
};
use crate::{Document, Error, ErrorKind, Result, Value, limits::MAX_DEPTH};

/// The memory that the copies may take. A few documents that refer to each other would otherwise
/// multiply at every level.
const MAX_COPIED_BYTES: usize = 256 << 20;

pub(super) struct Populator<'a> {
    resolved: &'a Resolved,
    places: &'a Places,
    limit: usize,
    copies: usize,
    copied_bytes: usize,
}

/// Where in the result a value is being built.
#[derive(Clone, Copy)]
struct Place<'a> {
    /// The collection of the document that the value comes from.
    home: &'a Home,
    /// The places of that document from here on.
    onward: Onward<'a>,
    /// How many more references may be followed from here.
    depth: usize,
    nesting: usize,
    /// Whether the value is part of a copy, rather than of a document that the caller gave.
    copied: bool,
}

impl<'a> Populator<'a> {
    pub fn new(resolved: &'a Resolved, places: &'a Places, limit: usize) -> Self {
        Self { resolved, places, limit, copies: 0, copied_bytes: 0 }
    }

    pub fn populate(
        &mut self,
        home: &'a Home,
        document: &Document,
        depth: usize,
    ) -> Result<Document> {
        let onward = self.places.onward();
        self.object(document, Place { home, onward, depth, nesting: 1, copied: false })
    }

    fn object(&mut self, object: &Document, place: Place<'a>) -> Result<Document> {
        let inside = place.inside()?;
        let fields = object.iter().map(|(name, value)| {
            self.weigh(place, size_of::<String>() + name.len())?;
            Ok((name, self.value(value, inside.step(Some(name)))?))
        });
        fields.collect()
    }

    fn value(&mut self, value: &Value, mut place: Place<'a>) -> Result<Value> {
        self.weigh(place, size_of::<Value>() + value.as_str().map_or(0, str::len))?;
        if place.depth > 0 && place.onward.is_here() && Reference::of(value).is_some() {
            if let Some(target) = self.resolved.follow(place.home, value) {
                return self.copy(&target.address().home, target.document(), place);
            }
            // A reference that stays is left whole.
            place.depth = 0;
        }
        match value {
            Value::Object(object) => self.object(object, place).map(Value::Object),
            Value::Array(items) => {
                let inside = place.inside()?.step(None);
                items.iter().map(|item| self.value(item, inside)).collect()
            }
            scalar => Ok(scalar.clone()),
        }
    }

    fn copy(&mut self, home: &'a Home, document: &Document, place: Place<'a>) -> Result<Value> {
        self.copies += 1;
        if self.copies > self.limit {
            return Err(past_limit(self.limit));
        }
        let onward = self.places.onward();
        let place = Place { home, onward, depth: place.depth - 1, copied: true, ..place };
        self.object(document, place).map(Value::Object)
    }

    fn weigh(&mut self, place: Place<'_>, bytes: usize) -> Result<()> {
        self.copied_bytes += if place.copied { bytes } else { 0 };
        if self.copied_bytes > MAX_COPIED_BYTES {
            return Err(too_large(&format!("{} MiB of copies", MAX_COPIED_BYTES >> 20)));
        }
        Ok(())
    }
}

impl Place<'_> {
    fn step(self, name: Option<&str>) -> Self {
        Self { onward: self.onward.step(name), ..self }
    }

    /// The place of what a container here holds. The limit on nesting also bounds the recursion.
    fn inside(self) -> Result<Self> {
        if self.nesting > MAX_DEPTH {
            return Err(too_large(&format!("{MAX_DEPTH} levels of nesting")));
        }
        Ok(Self { nesting: self.nesting + 1, ..self })
    }
}

pub(super) fn past_limit(limit: usize) -> Error {
    too_large(&format!("{limit} documents"))
}

fn too_large(limit: &str) -> Error {
    let mend = "populate fewer documents or levels, or use `resolve`, which copies nothing";
    Error::new(ErrorKind::TooLarge, format!("populating passes the limit of {limit}: {mend}"))
}
