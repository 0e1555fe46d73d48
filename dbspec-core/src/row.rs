use std::{any::TypeId, fmt};

use serde::de::DeserializeOwned;

use crate::{
    Document, Result,
    error::quote,
    id::ID,
    projection::Projection,
    sort::Sort,
    value::{
        de::Renamed,
        encoded::Format,
        node::{Fields, Node},
    },
};

/// A document that was read, and that may still be in the backend's bytes. A struct is then made
/// straight from those, and a projection decodes only what it keeps. [`Format`] has an example of
/// such a row.
///
/// ```
/// # use dbspec_core::{adapter::Row, doc};
/// let row = Row::from(doc! { "id": "ada", "age": 36 });
/// assert_eq!(row.id(), Some("ada"));
/// assert_eq!(row.into_document()?["age"], 36.into());
/// # Ok::<(), dbspec_core::Error>(())
/// ```
#[derive(Clone)]
pub struct Row {
    form: Form,
    /// Whether `id` and `_id` are to change places on the way out.
    swaps_ids: bool,
}

#[derive(Clone)]
enum Form {
    Decoded(Document),
    /// The bytes start with the id, which spares that an allocation.
    Encoded {
        format: &'static dyn Format,
        id_len: usize,
        bytes: Box<[u8]>,
    },
}

impl Row {
    /// A row that keeps a copy of `bytes`, which `format` reads as the document with this id when
    /// that is needed.
    ///
    /// ```
    /// # use dbspec_core::{Document, Result, adapter::{Format, Row, Token}, doc};
    /// # struct OneByteOfAge;
    /// # impl Format for OneByteOfAge {
    /// #     fn document(&self, id: &str, bytes: &[u8]) -> Result<Document> { Ok(doc! { "id": id, "age": bytes[0] }) }
    /// #     fn fields<'a>(&self, _: &'a [u8]) -> Option<&'a [u8]> { None }
    /// #     fn field<'a>(&self, _: &mut &'a [u8]) -> Option<(&'a str, Token<'a>)> { None }
    /// #     fn element<'a>(&self, _: &mut &'a [u8]) -> Option<Token<'a>> { None }
    /// # }
    /// let row = Row::encoded(&OneByteOfAge, "ada", &[36]);
    /// assert_eq!(row.into_document()?, doc! { "id": "ada", "age": 36 });
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    pub fn encoded(format: &'static dyn Format, id: &str, bytes: &[u8]) -> Self {
        let bytes = [id.as_bytes(), bytes].concat().into();
        Self { form: Form::Encoded { format, id_len: id.len(), bytes }, swaps_ids: false }
    }

    /// Its `id`, unless a projection left that out.
    ///
    /// ```
    /// # use dbspec_core::{adapter::Row, doc};
    /// assert_eq!(Row::from(doc! { "id": "ada" }).id(), Some("ada"));
    /// ```
    pub fn id(&self) -> Option<&str> {
        match &self.form {
            Form::Decoded(document) => document.id(),
            Form::Encoded { id_len, bytes, .. } => Some(split(bytes, *id_len).0),
        }
    }

    /// For layers: the same, but it becomes a document or a struct as by [`swap_id_names`].
    ///
    /// ```
    /// # use dbspec_core::{adapter::Row, doc};
    /// let row = Row::from(doc! { "id": "ada" }).with_swapped_id_names();
    /// assert_eq!(row.into_document()?, doc! { "_id": "ada" });
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    #[must_use]
    pub fn with_swapped_id_names(self) -> Self {
        Self { swaps_ids: !self.swaps_ids, ..self }
    }

    /// A document that takes the same place in this sort as the row. It has the `id` and the sorted
    /// fields, and may lack all others.
    ///
    /// ```
    /// # use dbspec_core::{adapter::{Row, Sort}, doc};
    /// let row = Row::from(doc! { "id": "ada", "age": 36 });
    /// assert_eq!(row.sorted_by(&Sort::default())?, doc! { "id": "ada" });
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// `Backend` if the bytes hold no document.
    pub fn sorted_by(&self, sort: &Sort) -> Result<Document> {
        match sort.keys() {
            [] => Ok(Document::from_iter([(ID, self.id())])),
            keys => {
                self.with_at_least(|name| name == ID || keys.iter().any(|(key, _)| key == name))
            }
        }
    }

    /// The whole document.
    ///
    /// ```
    /// # use dbspec_core::{adapter::Row, doc};
    /// assert_eq!(Row::from(doc! { "id": "ada" }).into_document()?, doc! { "id": "ada" });
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// `Backend` if the bytes hold no document.
    pub fn into_document(self) -> Result<Document> {
        let document = match self.form {
            Form::Decoded(document) => document,
            Form::Encoded { .. } => self.to_document()?,
        };
        Ok(if self.swaps_ids { swap_id_names(document) } else { document })
    }

    /// Reads the row as a struct of your own, as [`Document::into_typed`] does.
    ///
    /// ```
    /// # use dbspec_core::{adapter::Row, doc};
    /// #[derive(serde::Deserialize)]
    /// struct User { age: u32 }
    ///
    /// assert_eq!(Row::from(doc! { "id": "ada", "age": 36 }).into_typed::<User>()?.age, 36);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// `InvalidDocument` if it does not fit `T`, and `Backend` if the bytes hold no document.
    pub fn into_typed<T: DeserializeOwned + 'static>(self) -> Result<T> {
        // A misfit is met again below, where its error is that of any other backend.
        if TypeId::of::<T>() != TypeId::of::<Document>()
            && let Some(read) = self.read_in_place()
        {
            return Ok(read);
        }
        let id = self.id().filter(|_| self.swaps_ids).map(quote);
        self.into_document()?.into_typed().map_err(|error| match id {
            Some(id) => error.context(format_args!("document {id}")),
            None => error,
        })
    }

    /// `None` if it takes a document of its own.
    fn read_in_place<T: DeserializeOwned>(&self) -> Option<T> {
        let swapped = |fields: Fields<'_>| T::deserialize(Renamed(fields, swapped_name)).ok();
        match (&self.form, self.swaps_ids) {
            (_, false) => self.read_bytes(|fields| T::deserialize(Node::Object(fields)).ok()),
            (Form::Decoded(document), true) => swapped(document.into()),
            (Form::Encoded { .. }, true) => self.read_bytes(swapped),
        }
    }

    pub(crate) fn to_document(&self) -> Result<Document> {
        match &self.form {
            Form::Decoded(document) => Ok(document.clone()),
            Form::Encoded { format, id_len, bytes } => {
                let (id, bytes) = split(bytes, *id_len);
                format.document(id, bytes)
            }
        }
    }

    pub(crate) fn projected(self, projection: &Projection) -> Result<Self> {
        let document = match (projection, &self.form) {
            (Projection::All, _) => return Ok(self),
            (Projection::Only(names), Form::Encoded { .. })
                if let Some(part) =
                    self.read_bytes(|it| it.keeping(|name| names.contains(name)).ok()) =>
            {
                return Ok(part.into());
            }
            _ => self.with_at_least(|name| projection.reads(name))?,
        };
        Ok(projection.apply(document).into())
    }

    fn with_at_least(&self, is_wanted: impl Fn(&str) -> bool) -> Result<Document> {
        self.read_bytes(|fields| fields.keeping(is_wanted).ok())
            .map_or_else(|| self.to_document(), Ok)
    }

    fn read_bytes<T>(&self, read: impl FnOnce(Fields<'_>) -> Option<T>) -> Option<T> {
        let Form::Encoded { format, id_len, bytes } = &self.form else { return None };
        let (id, bytes) = split(bytes, *id_len);
        read(Fields::of_stored(*format, &id, bytes).ok()?)
    }
}

/// Gives the top-level `id` the name `_id`, as MongoDB has it, and `_id` the name `id`.
///
/// ```
/// # use dbspec_core::{doc, engine::swap_id_names};
/// assert_eq!(swap_id_names(doc! { "id": "ada", "_id": 7 }), doc! { "_id": "ada", "id": 7 });
/// ```
pub fn swap_id_names(document: Document) -> Document {
    document.renamed(swapped_name)
}

fn swapped_name(name: &str) -> &str {
    match name {
        ID => "_id",
        "_id" => ID,
        other => other,
    }
}

fn split(bytes: &[u8], id_len: usize) -> (&str, &[u8]) {
    let (id, rest) = bytes.split_at(id_len);
    (str::from_utf8(id).unwrap_or_default(), rest)
}

impl From<Document> for Row {
    fn from(document: Document) -> Self {
        Self { form: Form::Decoded(document), swaps_ids: false }
    }
}

impl fmt::Debug for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Row").field("id", &self.id()).finish_non_exhaustive()
    }
}
