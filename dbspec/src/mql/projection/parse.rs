//! Reads a projection.

use dbspec_core::{adapter::quote, limits::MAX_PATH_STEPS};

use super::tree::{Mode, Node, Projection, Tree};
use crate::{
    Document, Result, Value,
    mql::{
        context::Context,
        error::{Naming, expected, invalid_query, too_large},
        expression,
        filter::{self, Match},
        path::{self, ID, Names},
        value::{as_object, is_truthy, truncated},
    },
};

/// `filter` gives `$` its place.
pub(in crate::mql) fn of_find(
    written: &Value,
    filter: &Match,
    context: &Context,
) -> Result<Projection> {
    Parser::new(context, Some(filter)).projection(written)
}

/// That of `$project`.
pub(in crate::mql) fn of_stage(written: &Value, context: &Context) -> Result<Projection> {
    if written.as_object().is_some_and(Document::is_empty) {
        return Err(invalid_query("it needs at least one field"));
    }
    Parser::new(context, None).projection(written)
}

pub(in crate::mql) fn added_fields(written: &Value, context: &Context) -> Result<Projection> {
    Parser { mode: Some(Mode::Add), ..Parser::new(context, None) }.projection(written)
}

struct Parser<'a> {
    context: &'a Context,
    /// Only a `find` has one.
    filter: Option<&'a Match>,
    mode: Option<Mode>,
    root: Tree,
    /// Whether `_id` is included, if a flag says so.
    id: Option<bool>,
    positional: Option<Names>,
    slices: bool,
}

impl<'a> Parser<'a> {
    fn new(context: &'a Context, filter: Option<&'a Match>) -> Self {
        Self {
            context,
            filter,
            mode: None,
            root: Tree::default(),
            id: None,
            positional: None,
            slices: false,
        }
    }

    fn projection(mut self, written: &Value) -> Result<Projection> {
        self.fields(&[], as_object(written).ok_or_else(|| expected("an object", written))?)?;
        let takes_elements =
            self.root.fields.values().any(|it| matches!(it, Node::FirstElement(_)));
        if takes_elements && self.positional.is_some() {
            return Err(invalid_query("`$` and `$elemMatch` cannot stand in one projection"));
        }
        let includes = self.id == Some(true) || (takes_elements && !self.slices);
        let mode = self.mode.unwrap_or(if includes { Mode::Include } else { Mode::Exclude });
        match (mode, self.id) {
            (Mode::Include, None) => _ = self.root.fields.entry(ID.into()).or_insert(Node::Listed),
            (Mode::Include, Some(false)) | (Mode::Exclude, Some(true)) => {
                _ = self.root.fields.shift_remove(ID)
            }
            _ => {}
        }
        Ok(Projection {
            mode,
            root: self.root,
            positional: self.positional.zip(self.filter.cloned()),
        })
    }

    fn fields(&mut self, way: &[String], written: &Document) -> Result<()> {
        for (dotted, value) in written.iter() {
            self.field(way, dotted, value).map_err(|error| error.context(quote(dotted)))?;
        }
        Ok(())
    }

    fn field(&mut self, way: &[String], dotted: &str, value: &Value) -> Result<()> {
        let adds = self.mode == Some(Mode::Add);
        let before_position = dotted.strip_suffix(".$").filter(|_| self.filter.is_some());
        let own = path::parse(before_position.unwrap_or(dotted))?;
        if adds && !way.is_empty() && own.len() > 1 {
            return Err(invalid_query("a name inside an object must not hold a dot"));
        }
        let names = [way, &own].concat();
        if names.len() > MAX_PATH_STEPS {
            return Err(too_large("a path", format_args!("{MAX_PATH_STEPS} names")));
        }
        let flag = (!adds && (value.as_bool().is_some() || value.as_f64().is_some()))
            .then(|| is_truthy(Some(value)));
        if before_position.is_some()
            && (flag != Some(true) || self.positional.replace(names.clone()).is_some())
        {
            return Err(invalid_query("`$` takes 1 or true, and stands once in a projection"));
        }
        let first = as_object(value).map(|object| (object, object.iter().next()));
        let node = match (flag, first) {
            (Some(included), _) => self.flag(&names, included)?,
            (_, Some((_, None))) if !adds => return Err(invalid_query("the object is empty")),
            (_, Some((object, Some((name, _))))) if !path::is_operator(name) => {
                return self.fields(&names, object);
            }
            (_, Some((object, Some((name, operand)))))
                if object.len() == 1
                    && let Some(node) = self.of_find(&names, name, operand).naming(name)? =>
            {
                node
            }
            _ => {
                self.settle(if adds { Mode::Add } else { Mode::Include })?;
                Node::Computed(expression::parse(value, self.context)?)
            }
        };
        self.slices |= matches!(node, Node::Slice { .. });
        insert(&mut self.root, &names, node)
    }

    /// That of `_id` fits either mode.
    fn flag(&mut self, names: &[String], included: bool) -> Result<Node> {
        match names == [ID] {
            true => self.id = Some(included),
            false => self.settle(if included { Mode::Include } else { Mode::Exclude })?,
        }
        Ok(Node::Listed)
    }

    fn settle(&mut self, mode: Mode) -> Result<()> {
        match *self.mode.get_or_insert(mode) == mode {
            true => Ok(()),
            false => Err(invalid_query(
                "a projection either excludes fields, or includes and computes them",
            )),
        }
    }

    /// The operators that only a `find` has. A `$slice` of another form is an expression.
    fn of_find(&self, names: &[String], operator: &str, operand: &Value) -> Result<Option<Node>> {
        let count = |value| truncated(value).map(|it| it.clamp(i32::MIN.into(), i32::MAX.into()));
        let slice = |start, len: i64| Node::Slice { start, len: len.unsigned_abs() as usize };
        Ok(match (operator, operand.as_array()) {
            _ if self.filter.is_none() => None,
            ("$elemMatch", _) if names.len() > 1 => {
                return Err(invalid_query("it takes only a top-level field"));
            }
            ("$elemMatch", _) => Some(Node::FirstElement(
                filter::Parser::of_elements(self.context).element_test(operand)?,
            )),
            ("$slice", None) => count(operand).map(|len| slice(len.min(0), len)),
            ("$slice", Some([start, len])) => count(start)
                .zip(count(len).filter(|it| *it > 0))
                .map(|(start, len)| slice(start, len)),
            _ => None,
        })
    }
}

fn insert(mut tree: &mut Tree, names: &[String], node: Node) -> Result<()> {
    let collision = || invalid_query("the path is named twice, or lies within another");
    let computes = matches!(node, Node::Computed(_) | Node::FirstElement(_));
    let Some((last, way)) = names.split_last() else { return Ok(()) };
    for name in way {
        tree.computes |= computes;
        tree = match tree
            .fields
            .entry(name.clone())
            .or_insert_with(|| Node::Nested(Tree::default()))
        {
            Node::Nested(inner) => inner,
            _ => return Err(collision()),
        };
    }
    tree.computes |= computes;
    tree.fields.insert(last.clone(), node).map_or(Ok(()), |_| Err(collision()))
}
