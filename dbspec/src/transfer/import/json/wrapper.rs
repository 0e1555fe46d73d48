//! Objects that hold the documents in one of their fields, as `{"data": […]}` does.

use super::{
    scan::{after, fields},
    tokens,
};
use crate::{
    Result,
    adapter::quote,
    transfer::{
        import::{
            input::{Position, Source},
            summary::Imported,
        },
        invalid,
    },
};

/// How many of a wrapper's other fields a message names.
const NAMES_KEPT: usize = 10;

/// Names under which APIs put their records.
const USUAL_NAMES: [&str; 9] =
    ["data", "features", "hits", "objects", "records", "result", "results", "rows", "value"];

/// What is left of a path after a field's name: nothing if that field holds the documents.
pub(super) struct Rest(pub(super) Option<String>);

/// A wrapper that is being read.
pub(super) struct Wrapper {
    at: Position,
    path: String,
    found: bool,
    others: Vec<String>,
}

impl Wrapper {
    pub(super) async fn open(source: &mut Source<'_>, path: String) -> Result<Self> {
        let at = source.position;
        match tokens::eat(source, b'{').await? {
            true => Ok(Self { at, path, found: false, others: Vec::new() }),
            false => Err(invalid(format!(
                "`--path` looks for {} in an object, and this is none",
                quote(&path)
            ))
            .context(at)),
        }
    }

    /// Moves to the value of the next field that is on the path, or else past the wrapper's end.
    pub(super) async fn seek(
        &mut self,
        source: &mut Source<'_>,
        tally: &mut Imported,
    ) -> Result<Option<Rest>> {
        while !tokens::eat(source, b'}').await? {
            if self.found || !self.others.is_empty() {
                tokens::expect_comma(source, b'}').await?;
            }
            let name = tokens::name(source).await?;
            let rest = self.path.strip_prefix(&name).and_then(|rest| match rest {
                "" => Some(Rest(None)),
                _ => rest.strip_prefix('.').map(|rest| Rest(Some(rest.into()))),
            });
            if rest.is_some() {
                self.found = true;
                return Ok(rest);
            }
            tokens::skip_value(source).await?;
            if self.others.len() < NAMES_KEPT {
                self.others.push(quote(&name));
            }
        }
        let others = self.others.join(", ");
        if !self.found {
            let has = if others.is_empty() { "no fields" } else { &others };
            let message =
                format!("`--path` finds no field {}; the object has {has}", quote(&self.path));
            return Err(invalid(message).context(self.at));
        }
        if !others.is_empty() {
            tally.note_once(format!("the wrapper's other fields were left out: {others}"));
        }
        Ok(None)
    }
}

/// The first document of an input, which may be a wrapper that nobody said was one.
pub(super) struct Hint {
    path: String,
    has_id: bool,
}

impl Hint {
    /// Looks at the text of an object, or at the start of one that is too long to hold.
    pub(super) fn of(text: &[u8]) -> Option<Self> {
        let (_, path) = longest_list(text, 3)?;
        let has_id = fields(text).any(|(name, _)| matches!(name, br#""id""# | br#""_id""#));
        Some(Self { path, has_id })
    }

    /// An order with its items has this shape too, so it takes two signs.
    pub(super) fn advice(self, is_alone: bool) -> Option<String> {
        let has_usual_name = self.path.split('.').any(|name| USUAL_NAMES.contains(&name));
        let signs =
            [is_alone, !self.has_id, has_usual_name].into_iter().filter(|sign| *sign).count();
        let is_word = self.path.len() < 80
            && self.path.chars().all(|c| c.is_alphanumeric() || "._-".contains(c));
        let path = if is_word { self.path } else { quote(&self.path) };
        (signs >= 2).then(|| {
            format!(
                "the object was taken as one document; if it is a wrapper, `--path {path}` \
                 imports the records inside it"
            )
        })
    }
}

/// The length of the longest array of objects within `depth` levels of an object, and the way to it.
fn longest_list(object: &[u8], depth: usize) -> Option<(usize, String)> {
    if depth == 0 || !object.starts_with(b"{") {
        return None;
    }
    let lists = fields(object).filter_map(|(name, value)| {
        let name: String = serde_json::from_slice(name).ok()?;
        match after(value, b'[') {
            Some(elements) => elements.starts_with(b"{").then_some((value.len(), name)),
            None => {
                longest_list(value, depth - 1).map(|(len, rest)| (len, format!("{name}.{rest}")))
            }
        }
    });
    lists.max()
}
