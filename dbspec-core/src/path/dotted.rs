//! The warning about a name such as `"a.b"`, which is nearly always meant as a path.

use super::Path;
use crate::{error::quote, warning::Warning};

const MAX_SHOWN_STEPS: usize = 8;

/// Where a name is written, which decides how the path is.
#[derive(Clone, Copy)]
pub(crate) enum Use {
    Query,
    Options,
    Index,
    Update,
    Other,
}

/// For layers: logs once that a name such as `"a.b"` is no path, and how that path is written.
/// The core does the same for queries, options, indexes and updates.
///
/// ```
/// # use dbspec_core::{Path, engine::warn_if_dotted};
/// let path = Path::from("address.city");
/// warn_if_dotted(&path); // the path is field("address").at("city")
/// assert_eq!(path.steps().len(), 1);
/// ```
pub fn warn_if_dotted(path: &Path) {
    Use::Other.warn_if_dotted_name(path);
}

impl Use {
    /// Warns once in a process for each name.
    pub(crate) fn warn_if_dotted(self, name: &str) {
        static DOTTED: Warning = Warning::new();

        if name.contains('.') && !name.split('.').any(str::is_empty) {
            DOTTED.once(name, || {
                format!(
                    "{} is one literal name, and not a path. {}",
                    quote(name),
                    self.advice(name)
                )
            });
        }
    }

    pub(crate) fn warn_if_dotted_name(self, path: &Path) {
        path.as_name().into_iter().for_each(|name| self.warn_if_dotted(name));
    }

    fn advice(self, name: &str) -> String {
        let is_position =
            |step: &str| step == "$" || step.starts_with("$[") || step.parse::<u32>().is_ok();
        let names = Vec::from_iter(name.splitn(MAX_SHOWN_STEPS, '.').map(quote));
        let (in_rust, in_json) = (names.join(").at("), self.in_json(&names));
        let advice = format!("The path is field({in_rust}) in Rust, and {in_json}");
        match name.split('.').skip(1).any(is_position) {
            true => advice + ". That goes through objects; `$any` and `$elements` go into arrays",
            false => advice,
        }
    }

    fn in_json(self, names: &[String]) -> String {
        let Some((last, way)) = names.split_last() else { return String::new() };
        let nested = |innermost: String, around: fn(&str, String) -> String| {
            way.iter().rfold(innermost, |inner, name| around(name, inner))
        };
        match self {
            Self::Query => {
                let around = |name: &str, inner| format!(r#"{{{name}: {{"$fields": {inner}}}}}"#);
                nested(format!("{{{last}: …}}"), around) + " in a query"
            }
            Self::Options => {
                let around = |name: &str, inner| format!("{{{name}: {inner}}}");
                nested(format!("{{{last}: …}}"), around) + " in a sort or a projection"
            }
            Self::Index => format!("[[{}]] as an index's fields", names.join(", ")),
            Self::Other => {
                let (list, keys) = (names.join(", "), Self::Options.in_json(names));
                format!(
                    r#"[{list}] in JSON, which is {{"$path": [{list}]}} as an operand and {keys}"#
                )
            }
            Self::Update => {
                let around = |name: &str, inner| format!(r#"{{"$fields": {{{name}: {inner}}}}}"#);
                nested(format!(r#"{{OPERATOR: {{{last}: …}}}}"#), around)
                    + " in an update of the CRUD API"
            }
        }
    }
}
