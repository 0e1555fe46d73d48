//! An expression, and how it is evaluated.

use std::{borrow::Cow, cell::Cell, fmt};

use dbspec_core::engine::Collation;

use crate::{
    Document, Error, Result, Value,
    mql::{
        error::{Naming, invalid_document, too_large},
        path::{Names, Reads},
        value::{Fields, Kind, as_object, is_truthy, weigh},
    },
};

/// What the expressions of one stage may make of one document. Each step and each element that is
/// looked at counts as a byte, which bounds the time too.
const MAX_WORK_BYTES: usize = 64 << 20;

/// A value, unless it is missing.
pub(in crate::mql) type Found<'a> = Option<Cow<'a, Value>>;

#[derive(Clone, Debug)]
pub(in crate::mql) enum Expression {
    Constant(Option<Value>),
    /// An argument that was left out, or a variable whose value is not known yet.
    Absent,
    /// From the document. The empty path is the document itself.
    Field(Names),
    /// From a variable of `$map` or `$filter`, with how many others lie inside it.
    Local(usize, Names),
    Array(Vec<Expression>),
    Object(Vec<(String, Expression)>),
    Call(&'static Operator, Vec<Expression>),
}

pub(in crate::mql) struct Operator {
    pub(super) name: &'static str,
    pub(super) syntax: Syntax,
    pub(super) run: for<'a> fn(Arguments<'a>) -> Result<Found<'a>>,
}

/// How an operator's arguments are written.
pub(super) enum Syntax {
    /// An array with this few or this many, or one without the array.
    List(usize, usize),
    /// An object with these names, of which this many of the first are required.
    Named(&'static [&'static str], usize),
}

impl fmt::Debug for Operator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}

/// What is left of [`MAX_WORK_BYTES`].
pub(in crate::mql) struct Budget(Cell<usize>);

impl Default for Budget {
    fn default() -> Self {
        Self(Cell::new(MAX_WORK_BYTES))
    }
}

impl Budget {
    pub(super) fn spend(&self, bytes: usize) -> Result<()> {
        let left = self.0.get().checked_sub(bytes);
        let limit = format_args!("{} MiB", MAX_WORK_BYTES >> 20);
        left.map(|left| self.0.set(left))
            .ok_or_else(|| too_large("the work on one document", limit))
    }

    pub(in crate::mql) fn keep_document(&self, document: Document) -> Result<Document> {
        self.keep(Cow::Owned(document.into()))?.try_into()
    }

    /// A value to put into a new one.
    pub(in crate::mql) fn keep(&self, value: Cow<'_, Value>) -> Result<Value> {
        self.spend(weigh(&value, self.0.get())?).map(|()| value.into_owned())
    }
}

/// A document that expressions are put to.
#[derive(Clone, Copy)]
pub(in crate::mql) struct Evaluator<'a> {
    root: Fields<'a>,
    locals: Option<&'a Local<'a>>,
    pub(super) collation: Option<&'a Collation>,
    pub(in crate::mql) budget: &'a Budget,
}

struct Local<'a> {
    value: &'a Value,
    outer: Option<&'a Local<'a>>,
}

impl<'a> Evaluator<'a> {
    pub(in crate::mql) fn new(
        root: Fields<'a>,
        collation: Option<&'a Collation>,
        budget: &'a Budget,
    ) -> Self {
        Self { root, locals: None, collation, budget }
    }

    pub(in crate::mql) fn evaluate(self, expression: &'a Expression) -> Result<Found<'a>> {
        Ok(match expression {
            Expression::Constant(value) => value.as_ref().map(Cow::Borrowed),
            Expression::Absent => None,
            Expression::Field(names) => match (names.split_first(), self.root) {
                (Some((first, rest)), root) => self.follow(root.get(first), rest)?,
                (None, Fields::Object(document)) => Some(Cow::Owned(document.clone().into())),
                (None, _) => None,
            },
            Expression::Local(inside, names) => {
                let local = (0..*inside).fold(self.locals, |local, _| local?.outer);
                self.follow(local.map(|it| it.value), names)?
            }
            Expression::Array(items) => {
                let items = items.iter().map(|item| Ok(self.owned(item)?.unwrap_or_default()));
                Some(Cow::Owned(items.collect::<Result<_>>()?))
            }
            Expression::Object(fields) => {
                let mut object = Document::new();
                for (name, field) in fields {
                    object.extend(self.owned(field)?.map(|value| (name, value)));
                }
                Some(Cow::Owned(object.into()))
            }
            Expression::Call(operator, expressions) => {
                (operator.run)(Arguments { expressions, evaluator: self }).naming(operator.name)?
            }
        })
    }

    /// The value, to put into a new one.
    pub(in crate::mql) fn owned(self, expression: &'a Expression) -> Result<Option<Value>> {
        self.evaluate(expression)?.map(|value| self.budget.keep(value)).transpose()
    }

    /// An array on the way gives an array of what its objects have.
    fn follow(self, start: Option<&'a Value>, names: &[String]) -> Result<Found<'a>> {
        let (Some(value), Some((name, rest))) = (start, names.split_first()) else {
            return Ok(start.map(Cow::Borrowed));
        };
        let Value::Array(items) = value else {
            return self.follow(as_object(value).and_then(|object| object.get(name)), rest);
        };
        self.budget.spend(items.len())?;
        let mut found = Vec::new();
        for object in items.iter().filter_map(as_object) {
            found.extend(
                self.follow(object.get(name), rest)?.map(|it| self.budget.keep(it)).transpose()?,
            );
        }
        Ok(Some(Cow::Owned(found.into())))
    }
}

impl Expression {
    /// The value of a path in a constant.
    pub(super) fn constant_at(value: Option<&Value>, names: &[String]) -> Result<Self> {
        let budget = Budget::default();
        let found = Evaluator::new(Fields::Array(&[]), None, &budget).follow(value, names)?;
        Ok(Self::Constant(found.map(Cow::into_owned)))
    }

    pub(in crate::mql) fn add_reads(&self, reads: &mut Reads) {
        match self {
            Self::Field(names) => reads.add(names),
            Self::Array(parts) | Self::Call(_, parts) => {
                parts.iter().for_each(|it| it.add_reads(reads))
            }
            Self::Object(fields) => fields.iter().for_each(|(_, it)| it.add_reads(reads)),
            Self::Constant(_) | Self::Absent | Self::Local(..) => {}
        }
    }

    /// The arguments, if this is a call of that operator.
    pub(in crate::mql) fn arguments_of(&self, name: &str) -> Option<&[Self]> {
        match self {
            Self::Call(operator, arguments) if operator.name == name => Some(arguments),
            _ => None,
        }
    }
}

/// The arguments of a call, each of which is evaluated when it is asked for.
#[derive(Clone, Copy)]
pub(super) struct Arguments<'a> {
    expressions: &'a [Expression],
    pub(super) evaluator: Evaluator<'a>,
}

impl<'a> Arguments<'a> {
    pub(super) fn len(self) -> usize {
        self.expressions.len()
    }

    pub(super) fn has(self, position: usize) -> bool {
        !matches!(self.expressions.get(position), None | Some(Expression::Absent))
    }

    pub(super) fn get(self, position: usize) -> Result<Found<'a>> {
        let Some(expression) = self.expressions.get(position) else { return Ok(None) };
        let found = self.evaluator.evaluate(expression)?;
        self.evaluator.budget.spend(match found.as_deref() {
            Some(Value::Array(items)) => items.len() + 1,
            Some(Value::String(text)) => text.len() / 16 + 1,
            _ => 1,
        })?;
        Ok(found)
    }

    /// `None` for null too.
    pub(super) fn present(self, position: usize) -> Result<Found<'a>> {
        Ok(self.get(position)?.filter(|value| !value.is_null()))
    }

    pub(super) fn is_true(self, position: usize) -> Result<bool> {
        Ok(is_truthy(self.get(position)?.as_deref()))
    }

    /// Evaluates arguments with one more variable.
    pub(super) fn binding<T>(self, value: &Value, evaluate: impl FnOnce(Arguments<'_>) -> T) -> T {
        let local = Local { value, outer: self.evaluator.locals };
        let evaluator = Evaluator { locals: Some(&local), ..self.evaluator };
        evaluate(Arguments { expressions: self.expressions, evaluator })
    }

    pub(super) fn keep(self, value: Cow<'_, Value>) -> Result<Value> {
        self.evaluator.budget.keep(value)
    }
}

pub(super) fn give<'a>(value: impl Into<Value>) -> Result<Found<'a>> {
    Ok(Some(Cow::Owned(value.into())))
}

pub(super) fn null<'a>() -> Result<Found<'a>> {
    give(Value::Null)
}

pub(super) fn needs(what: &str, found: Option<&Value>) -> Error {
    invalid_document(format!("it takes {what}, not {}", Kind::name_of(found)))
}

pub(super) fn int32(value: Option<&Value>) -> Result<i64> {
    let whole = value.and_then(Value::as_i64).filter(|it| i32::try_from(*it).is_ok());
    whole.ok_or_else(|| match value.and_then(Value::as_f64) {
        Some(_) => invalid_document("it takes a whole number of 32 bits"),
        None => needs("a whole number", value),
    })
}

/// Declares the operators of a file.
macro_rules! operators {
    ($($name:literal $syntax:ident $arguments:tt => $run:expr,)*) => {
        pub(super) static OPERATORS: &[super::tree::Operator] = &[$(super::tree::Operator {
            name: $name,
            syntax: super::tree::Syntax::$syntax $arguments,
            run: $run,
        }),*];
    };
}

pub(super) use operators;

/// Any number of arguments.
pub(super) const ANY: usize = usize::MAX;
