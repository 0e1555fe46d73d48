//! What a projection makes of a document.

use std::{borrow::Cow, slice};

use dbspec_core::{adapter, engine::Collation};
use indexmap::IndexMap;

use crate::{
    Document, Result, Value,
    mql::{
        error::invalid_query,
        expression::{Budget, Evaluator, Expression},
        filter::{Match, Test},
        path::{Names, Reads, swapped},
        value::{Fields, as_object, as_object_mut},
    },
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::mql) enum Mode {
    Include,
    Exclude,
    Add,
}

#[derive(Debug)]
pub(in crate::mql) struct Projection {
    pub(in crate::mql) mode: Mode,
    pub(super) root: Tree,
    /// The path before a `$`, and the filter that gives its place.
    pub(super) positional: Option<(Names, Match)>,
}

#[derive(Debug, Default)]
pub(super) struct Tree {
    /// In the order written.
    pub(super) fields: IndexMap<String, Node>,
    pub(super) computes: bool,
}

#[derive(Debug)]
pub(super) enum Node {
    /// Included or excluded, as the mode says.
    Listed,
    Computed(Expression),
    /// A negative start counts from the end.
    Slice {
        start: i64,
        len: usize,
    },
    FirstElement(Test),
    Nested(Tree),
}

impl Projection {
    pub(in crate::mql) fn apply(
        &self,
        document: &Document,
        collation: Option<&Collation>,
    ) -> Result<Document> {
        let budget = Budget::default();
        let evaluator = Evaluator::new(Fields::Object(document), collation, &budget);
        let mut projected = Pass { mode: self.mode, evaluator, collation, slices: true }
            .object(&self.root, document)?;
        if let Some((names, filter)) = &self.positional
            && let Some(items) = first_array(&mut projected, names)
        {
            let position = filter.position(document, collation)?.filter(|it| *it < items.len());
            let unmatched = || {
                invalid_query(
                    "`$` in a projection needs the filter to match an element of that array",
                )
            };
            *items = vec![items.swap_remove(position.ok_or_else(unmatched)?)];
        }
        Ok(projected)
    }

    pub(in crate::mql) fn computes(&self) -> bool {
        self.root.computes
    }

    /// The same as the core has it, if it only lists top-level fields.
    pub(in crate::mql) fn as_flat(&self) -> Option<adapter::Projection> {
        let is_flat = self.positional.is_none()
            && self.root.fields.values().all(|it| matches!(it, Node::Listed));
        let names = || self.root.fields.keys().map(|name| swapped(name).to_owned()).collect();
        match self.mode {
            Mode::Include if is_flat => Some(adapter::Projection::Only(names())),
            Mode::Exclude if is_flat => Some(adapter::Projection::Without(names())),
            _ => None,
        }
    }

    /// All that it names. Unless it includes, the other fields come through too.
    pub(in crate::mql) fn add_reads(&self, reads: &mut Reads) {
        self.root.fields.keys().for_each(|name| reads.add(slice::from_ref(name)));
        self.root.add_reads(reads);
        self.positional.iter().for_each(|(_, filter)| filter.add_reads(reads));
    }
}

impl Tree {
    fn add_reads(&self, reads: &mut Reads) {
        for node in self.fields.values() {
            match node {
                Node::Computed(expression) => expression.add_reads(reads),
                Node::Nested(tree) => tree.add_reads(reads),
                _ => {}
            }
        }
    }
}

fn first_array<'a>(object: &'a mut Document, names: &[String]) -> Option<&'a mut Vec<Value>> {
    let (name, rest) = names.split_first()?;
    match object.get_mut(name)? {
        Value::Array(items) => Some(items),
        other => first_array(as_object_mut(other)?, rest),
    }
}

#[derive(Clone, Copy)]
struct Pass<'a> {
    mode: Mode,
    evaluator: Evaluator<'a>,
    collation: Option<&'a Collation>,
    /// `$slice` does not reach into an array that is directly inside another.
    slices: bool,
}

impl<'a> Pass<'a> {
    /// What is taken over keeps its place, and what is computed comes after it.
    fn object(self, tree: &'a Tree, object: &Document) -> Result<Document> {
        let mut made = Document::new();
        for (name, value) in object.iter() {
            let kept = match (tree.fields.get(name), self.mode) {
                (None | Some(Node::Computed(_) | Node::FirstElement(_)), Mode::Include) => None,
                (Some(Node::Listed), Mode::Exclude) => None,
                (Some(Node::Nested(inner)), _) => self.nested(inner, value)?,
                (Some(&Node::Slice { start, len }), _) if self.slices => {
                    Some(sliced(value, start, len))
                }
                (Some(_), Mode::Add) => Some(Value::Null),
                _ => Some(value.clone()),
            };
            made.extend(kept.map(|value| (name, value)));
        }
        for (name, node) in tree.fields.iter().filter(|_| tree.computes) {
            let computed = match node {
                Node::Computed(expression) => self.evaluator.owned(expression)?,
                Node::FirstElement(test) => {
                    let items = object[name].as_array().unwrap_or_default();
                    test.first_element(items, self.collation)?.map(|index| [&items[index]].into())
                }
                Node::Nested(inner) if inner.computes && !object.contains_key(name) => {
                    self.nested(inner, &Value::Null)?
                }
                _ => continue,
            };
            match computed {
                Some(value) => made.insert(name, value),
                None => made.remove(name),
            };
        }
        Ok(made)
    }

    fn nested(self, tree: &'a Tree, value: &Value) -> Result<Option<Value>> {
        Ok(match (value, as_object(value)) {
            (_, Some(object)) => Some(self.object(tree, object)?.into()),
            (Value::Array(items), _) => Some(
                items
                    .iter()
                    .filter_map(|item| {
                        let slices = self.slices && item.as_array().is_none();
                        Self { slices, ..self }.nested(tree, item).transpose()
                    })
                    .collect::<Result<_>>()?,
            ),
            _ if tree.computes => {
                let made = self.object(tree, &Document::new())?.into();
                Some(self.evaluator.budget.keep(Cow::Owned(made))?)
            }
            _ => (self.mode != Mode::Include).then(|| value.clone()),
        })
    }
}

fn sliced(value: &Value, start: i64, len: usize) -> Value {
    let Some(items) = value.as_array() else { return value.clone() };
    let distance = (start.unsigned_abs() as usize).min(items.len());
    items[if start < 0 { items.len() - distance } else { distance }..].iter().take(len).collect()
}
