//! The values that a document holds in a unique index that is spread.

use std::slice;

use crate::{Document, Path, Value, path::Step, value::notation::UNDEFINED};

/// A name on the way of one or several of an index's paths, which share its elements.
///
/// ```
/// # use dbspec_core::{Path, adapter::Branch};
/// let (branches, ends) = Branch::all_of(&[Path::new(["a", "b"]), Path::new(["a", "c"])]);
/// assert_eq!((branches[2].name.as_str(), branches[2].parent, ends), ("c", Some(0), vec![1, 2]));
/// assert_eq!(branches[2].rivals, [1]);
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Branch {
    /// The field.
    pub name: String,
    /// The position of the branch that it is a field of, unless it is a top-level one.
    pub parent: Option<usize>,
    /// The earlier branches that do not lead to it. Where one of those is an array, an array here
    /// is one value, so that the values do not multiply.
    pub rivals: Vec<usize>,
}

impl Branch {
    /// The branches of these paths, each after its parent. With them comes, for each path, the
    /// position of the branch that it ends in.
    ///
    /// ```
    /// # use dbspec_core::{Path, adapter::Branch};
    /// let paths = [Path::new(["items", "sku"]), Path::new(["items", "size"])];
    /// let (branches, ends) = Branch::all_of(&paths);
    /// assert!(branches.iter().map(|it| &it.name).eq(["items", "sku", "size"]));
    /// assert_eq!(ends, [1, 2]);
    /// ```
    pub fn all_of(paths: &[Path]) -> (Vec<Self>, Vec<usize>) {
        let mut branches = Vec::<Self>::new();
        let mut end_of = |path: &Path| {
            let mut way = Vec::new();
            for name in path.steps().iter().filter_map(Step::name) {
                let parent = way.last().copied();
                let known = branches.iter().position(|it| it.parent == parent && it.name == name);
                let position = known.unwrap_or_else(|| {
                    let rivals = (0..branches.len()).filter(|it| !way.contains(it)).collect();
                    branches.push(Self { name: name.into(), parent, rivals });
                    branches.len() - 1
                });
                way.push(position);
            }
            way.pop().unwrap_or_default()
        };
        let ends = paths.iter().map(&mut end_of).collect();
        (branches, ends)
    }
}

/// What a branch has in one combination of elements.
#[derive(Clone, Copy)]
struct Reached<'a> {
    /// The field as a whole, unless it is missing.
    whole: Option<&'a Value>,
    /// That or one of its elements, of which an empty array has none.
    value: Option<&'a Value>,
}

pub(super) fn all_of(paths: &[Path], is_sparse: bool, document: &Document) -> Vec<Vec<Value>> {
    let (branches, ends) = Branch::all_of(paths);
    let mut rows = vec![Vec::<Reached<'_>>::new()];
    for branch in &branches {
        rows = rows.into_iter().flat_map(|row| longer(row, branch, document)).collect();
    }
    rows.retain(|row| !is_sparse || ends.iter().any(|&end| row[end].whole.is_some()));
    let key = |Reached { whole, value }| match (whole, value) {
        // An empty array equals only its like, and no document can hold this object.
        (Some(_), None) => Document::from_iter([(UNDEFINED, true)]).into(),
        _ => value.cloned().unwrap_or_default(),
    };
    rows.iter().map(|row| ends.iter().map(|&end| key(row[end])).collect()).collect()
}

fn longer<'a>(
    row: Vec<Reached<'a>>,
    branch: &Branch,
    document: &'a Document,
) -> Vec<Vec<Reached<'a>>> {
    let holder = branch.parent.map_or(Some(document), |it| row[it].value?.as_object());
    let whole = holder.and_then(|object| object.get(&branch.name));
    let has_rival = branch.rivals.iter().any(|&it| matches!(row[it].whole, Some(Value::Array(_))));
    let values = match whole {
        Some(Value::Array(items)) if !has_rival => items,
        other => other.map_or(&[][..], slice::from_ref),
    };
    let with = |value| [&row[..], &[Reached { whole, value }]].concat();
    if values.is_empty() { vec![with(None)] } else { values.iter().map(Some).map(with).collect() }
}
