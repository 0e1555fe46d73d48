//! Finds what is wrong with a type whatever is done with it.

use super::{
    Model,
    probe::{Finding, Hop, Kind, Place},
    shape::path_of,
};
use crate::{
    Error, Result,
    error::quote,
    id::ID,
    limits::MAX_DEPTH,
    value::advice::{NEEDS_A_TAG, STORE_AS_DATE},
    warning::Warning,
};

impl Model {
    pub(super) fn check_id(&self) -> Result<()> {
        let why = match self.at(&[]).map(|place| place.kind) {
            Some(Kind::Enum(_)) => NEEDS_A_TAG.into(),
            Some(Kind::Struct([tag, _])) if self.is_tag(tag) => NEEDS_A_TAG.into(),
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

    /// An enum with `tag` and `content` reads as a struct, whose first field has a type of serde's own.
    fn is_tag(&self, name: &str) -> bool {
        self.at(&[Hop::Name(name)]).is_some_and(|place| place.type_name.ends_with("::__Field"))
    }

    /// Refuses a time that is no date, and warns of an alias, anywhere in the type. `seen` has the
    /// structs that were looked into, so that a recursive type has an end.
    pub(super) fn survey(
        &self,
        at: &mut Vec<Hop<'static>>,
        seen: &mut Vec<&'static str>,
    ) -> Result<()> {
        static ALIAS: Warning = Warning::new();

        let Some(Place { kind, type_name, .. }) = self.at(at) else { return Ok(()) };
        if self.has_alias(at) {
            ALIAS.once(type_name, || {
                format!(
                    "`{type_name}` has a serde alias. What is stored under that name can be read, but \
                     queries and updates do not see it. If any document has it, rename it, as the \
                     manual shows under \"Changing a struct\""
                )
            });
        }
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
            self.survey(at, seen)?;
            at.pop();
        }
        Ok(())
    }

    /// Serde lists aliases among the names, so with one there are more names than places.
    pub(super) fn has_alias(&self, at: &[Hop<'_>]) -> bool {
        let Some(Kind::Struct(names) | Kind::Enum(names)) = self.at(at).map(|it| it.kind) else {
            return false;
        };
        let last = names.len().checked_sub(1).map(|n| [at, &[Hop::Nth(n as u32)]].concat());
        last.is_some_and(|last| matches!((self.shape.probe)(&last), Finding::DeadEnd(..)))
    }
}
