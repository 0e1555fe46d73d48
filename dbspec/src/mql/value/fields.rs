use crate::{Document, Value, mql::path::exact_position};

/// What a path starts in.
#[derive(Clone, Copy)]
pub(in crate::mql) enum Fields<'a> {
    Object(&'a Document),
    /// To `$elemMatch`, an array inside an array has its positions for names.
    Array(&'a [Value]),
    /// A document of which a backend has decoded only what is read.
    Partial(&'a dyn Partial),
    /// One value under any name.
    Only(&'a Value),
}

pub(in crate::mql) trait Partial {
    fn get(&self, name: &str) -> Option<&Value>;
}

impl<'a> Fields<'a> {
    pub(in crate::mql) fn get(self, name: &str) -> Option<&'a Value> {
        match self {
            Self::Object(object) => object.get(name),
            Self::Array(items) => items.get(exact_position(name)?),
            Self::Partial(fields) => fields.get(name),
            Self::Only(value) => Some(value),
        }
    }
}
