//! What a collection from [`Database::collection_of`](crate::Database::collection_of) knows of its
//! documents' type. It only ever refuses or warns: no answer depends on it.

mod probe;
mod shape;

use serde::{Serialize, de::DeserializeOwned};
pub(crate) use shape::Shape;

use crate::{
    Document, Error, Result,
    error::quote,
    id::ID,
    limits::MAX_DEPTH,
    value::{ser::NEEDS_A_TAG, times::STORE_AS_DATE},
    warning::Warning,
};
use probe::{Finding, Hop, Kind, Place};
use shape::path_of;

pub(crate) struct Model {
    pub(crate) shape: Shape,
    /// Reads a document as the type, and writes it again.
    refit: fn(&Document) -> Result<Document>,
}

impl Model {
    /// Refuses a type whose documents would go wrong in silence.
    pub(crate) fn of<T: Serialize + DeserializeOwned + 'static>() -> Result<&'static Self> {
        fn refit<T: Serialize + DeserializeOwned + 'static>(stored: &Document) -> Result<Document> {
            Document::encode(&stored.clone().into_typed::<T>()?)
        }

        let model = const { &Self { shape: Shape::of::<T>(), refit: refit::<T> } };
        model.check_id()?;
        model.check_times(&mut Vec::new(), &mut Vec::new())?;
        Ok(model)
    }

    /// Refuses what an upsert would create, unless the type can read it.
    pub(crate) fn check_created(&self, created: &Document) -> Result<()> {
        (self.refit)(created).map(drop).map_err(|error| {
            error.context(format_args!(
                "nothing matches, and the document that this would create is no `{}` (to change \
                 only what is there, use `update`)",
                self.shape.name()
            ))
        })
    }

    /// Warns if a stored document lacks a top-level field that it is read with.
    pub(crate) fn warn_of_defaults(&self, stored: &Document) {
        static DEFAULTED: Warning = Warning::new();

        let Some(Place { kind: Kind::Struct(fields), .. }) = self.at(&[]) else { return };
        if fields.iter().all(|name| stored.contains_key(name)) {
            return;
        }
        let Ok(read) = (self.refit)(stored) else { return };
        for (name, _) in
            read.iter().filter(|(name, it)| !it.is_null() && !stored.contains_key(name))
        {
            let type_name = self.shape.name();
            DEFAULTED.once((&type_name, name), || {
                format!(
                    "a stored `{type_name}` lacks the field {}, and reads with its default. Typed \
                     paths allow for that, but a sort, a pipeline or a query by name sees the field \
                     as missing. Fill it in, as the manual shows under \"Changing a struct\"",
                    quote(name)
                )
            });
        }
    }

    fn check_id(&self) -> Result<()> {
        let why = match self.at(&[]).map(|place| place.kind) {
            Some(Kind::Enum(_)) => NEEDS_A_TAG.into(),
            Some(Kind::Struct(fields)) if !fields.contains(&ID) => {
                let is_meant = |name: &&&str| name.trim_matches('_').eq_ignore_ascii_case(ID);
                let Some(meant) = fields.iter().find(is_meant) else { return Ok(()) };
                format!(
                    "has the field {} and no `id`, so each save would store it anew; name it `id`",
                    quote(meant)
                )
            }
            _ => return Ok(()),
        };
        Err(Error::invalid_document(format!("`{}` {why}", self.shape.name())))
    }

    /// `seen` has the structs that were looked into, so that a recursive type has an end.
    fn check_times(&self, at: &mut Vec<Hop<'static>>, seen: &mut Vec<&'static str>) -> Result<()> {
        let Some(Place { kind, type_name, .. }) = self.at(at) else { return Ok(()) };
        let onward = match kind {
            Kind::ForeignTime => {
                let (path, name) = (path_of(at), self.shape.name());
                return Err(Error::invalid_document(format!("{path} in `{name}` {STORE_AS_DATE}")));
            }
            _ if at.len() == MAX_DEPTH || seen.contains(&type_name) => return Ok(()),
            Kind::Array => vec![Hop::Each],
            Kind::Map => vec![Hop::Name("…")],
            Kind::Struct(fields) => {
                seen.push(type_name);
                fields.iter().map(|name| Hop::Name(name)).collect()
            }
            _ => return Ok(()),
        };
        for hop in onward {
            at.push(hop);
            self.check_times(at, seen)?;
            at.pop();
        }
        Ok(())
    }

    fn at(&self, path: &[Hop<'_>]) -> Option<Place> {
        if let Finding::Place(place) = (self.shape.probe)(path) { Some(place) } else { None }
    }
}
