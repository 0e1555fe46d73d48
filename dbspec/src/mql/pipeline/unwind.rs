//! `$unwind`.

use std::{mem, sync::Arc};

use crate::{
    Document, Path, Result, Value,
    crud::input::{boolean, string},
    mql::{
        error::invalid_query,
        expression::check_names,
        path::{self, Names, Reads},
        value::{as_object, as_object_mut},
    },
};

#[derive(Debug)]
pub(super) struct Unwind {
    array: Names,
    keeps_empty: bool,
    index: Option<Names>,
}

impl Unwind {
    pub(super) fn parse(written: &Value) -> Result<Self> {
        let settings = as_object(written);
        settings.map_or(Ok(()), |it| {
            check_names(it, &["path", "preserveNullAndEmptyArrays", "includeArrayIndex"], 1)
        })?;
        let setting = |name| settings.and_then(|it| it.get(name));
        let dotted = string(setting("path").unwrap_or(written))?.strip_prefix('$');
        Ok(Self {
            array: path::parse(
                dotted.ok_or_else(|| invalid_query("its path must start with `$`"))?,
            )?,
            keeps_empty: setting("preserveNullAndEmptyArrays").map_or(Ok(false), boolean)?,
            index: setting("includeArrayIndex").map(|it| path::parse(string(it)?)).transpose()?,
        })
    }

    pub(super) fn add_reads(&self, reads: &mut Reads) {
        [&self.array].into_iter().chain(&self.index).for_each(|names| reads.add(names));
    }

    /// Each copy is made when it is asked for, since there may be very many.
    pub(super) fn apply(
        self: Arc<Self>,
        mut document: Document,
    ) -> impl Iterator<Item = Document> + Send {
        let path = Path::new(&self.array);
        let (items, stays) = match path.get_mut(&mut document) {
            Some(Value::Array(items)) if !items.is_empty() => (mem::take(items), false),
            Some(Value::Array(_)) => {
                (Vec::new(), path.remove(&mut document).is_some() && self.keeps_empty)
            }
            None | Some(Value::Null) => (Vec::new(), self.keeps_empty),
            Some(_) => (Vec::new(), true),
        };
        let copies = items.into_iter().enumerate().map(Some).chain(stays.then_some(None));
        copies.map(move |element| {
            let (mut copy, index) = (document.clone(), element.as_ref().map(|(index, _)| *index));
            element.into_iter().for_each(|(_, item)| overwrite(&mut copy, &self.array, item));
            self.index.iter().for_each(|names| overwrite(&mut copy, names, index.into()));
            copy
        })
    }
}

/// Sets a path, and makes an object of whatever is in its way.
pub(super) fn overwrite(document: &mut Document, names: &[String], value: Value) {
    let Some((name, rest)) = names.split_first() else { return };
    match document.get_mut(name).and_then(as_object_mut) {
        _ if rest.is_empty() => _ = document.insert(name, value),
        Some(inner) => overwrite(inner, rest, value),
        None => {
            let mut inner = Document::new();
            overwrite(&mut inner, rest, value);
            document.insert(name, inner);
        }
    }
}
