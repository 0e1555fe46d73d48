//! Says so where the specification fixes a behaviour that a caller is unlikely to want.

use std::any::type_name;

use serde::de::DeserializeOwned;

use super::Collection;
use crate::{
    Document, Error, ErrorKind, Result,
    adapter::{Find, Projection, Row},
    error::quote,
    limits::DEFAULT_LIMIT,
    model::Shape,
    warning::Warning,
};

impl<T: DeserializeOwned> Collection<T> {
    /// The matches of a read, up to the default limit if it has none.
    pub(super) async fn read(&self, mut find: Find) -> Result<Vec<Row>> {
        static MISFIT: Warning = Warning::new();

        // `T` may be only a part of the documents, so this counts only if nothing is found.
        let is_unchecked = self.model.is_none() && find.filter.as_id().is_none();
        let misfit = is_unchecked.then(|| Shape::of::<T>().check_names(&find.filter));
        self.notice_projection(&find);
        let has_limit = find.limit.is_some();
        find.limit.get_or_insert(DEFAULT_LIMIT + 1);
        let mut found = self.target().collect(find).await?;
        if !has_limit && found.len() as u64 > DEFAULT_LIMIT {
            found.pop();
            self.notice_cut()?;
        }
        if let Some(Err(error)) = misfit
            && found.is_empty()
        {
            let message = format!("nothing in {} matches, and {error}", quote(&self.name));
            MISFIT.once(message.clone(), || message);
        }
        Ok(found)
    }
}

impl<T> Collection<T> {
    /// Warns of a projection that is read as the collection's own type.
    pub(crate) fn notice_projection(&self, find: &Find) {
        static PROJECTED: Warning = Warning::new();

        if let Some(model) = self.model
            && find.projection != Projection::All
            && model.is::<T>()
        {
            PROJECTED.once(&self.name, || {
                format!(
                    "parts of documents are read as a whole `{model:?}`, so a `set` of one would \
                     erase the rest; read them as a struct of their own, with `typed`"
                )
            });
        }
    }

    /// `set` has created a document from a query and values.
    pub(super) fn notice_upsert(&self) {
        static UNCHECKED: Warning = Warning::new();

        if self.model.is_none() && type_name::<T>() != type_name::<Document>() {
            UNCHECKED.once(&self.name, || {
                format!(
                    "nothing in {} matched, so `set` created a document from the query and the \
                     values alone, which may be no whole `{}`. `update` never creates one, and a \
                     handle from `collection_of` creates only one that fits",
                    quote(&self.name),
                    type_name::<T>()
                )
            });
        }
    }

    pub(crate) fn notice_cut(&self) -> Result<()> {
        static CUT: Warning = Warning::new();

        let message = format!(
            "more documents in {} match than the default limit of {DEFAULT_LIMIT}; \
             give a limit, take a page or stream them",
            quote(&self.name)
        );
        if self.model.is_some() {
            return Err(Error::new(ErrorKind::TooLarge, message));
        }
        CUT.once(&self.name, || message);
        Ok(())
    }
}
