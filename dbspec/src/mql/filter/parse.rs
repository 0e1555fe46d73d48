//! Reads a filter.

use std::slice;

use dbspec_core::adapter::{Comparison, quote};

use super::{
    pattern::Pattern,
    tree::{Leaf, Match, Test},
};
use crate::{
    Document, Result, Value,
    crud::input::string,
    mql::{
        context::Context,
        error::{Naming, expected, invalid_query, unknown, unsupported},
        expression,
        path::{self, ID, Names},
        value::{Kind, TYPES, as_object, compare, is_truthy, object_id, regex, truncated},
    },
};

#[derive(Clone, Copy)]
pub(in crate::mql) struct Parser<'a> {
    context: &'a Context,
    /// Whether the paths start at a document, and not at an element.
    is_top_level: bool,
}

/// Whether an operand holds a field's operators, and is not a value to compare with.
fn is_predicate(operand: &Value) -> bool {
    as_object(operand).is_some_and(|object| {
        let is_reference = object.contains_key("$ref") && object.contains_key("$id");
        object.keys().next().is_some_and(|first| first.starts_with('$')) && !is_reference
    })
}

impl<'a> Parser<'a> {
    pub(in crate::mql) fn of_documents(context: &'a Context) -> Self {
        Self { context, is_top_level: true }
    }

    pub(in crate::mql) fn of_elements(context: &'a Context) -> Self {
        Self { context, is_top_level: false }
    }

    pub(in crate::mql) fn filter(self, written: &Document) -> Result<Match> {
        let mut parts = Vec::with_capacity(written.len());
        for (key, operand) in written.iter() {
            parts.push(match key {
                "$and" => all(self.branches(operand).naming(key)?),
                "$or" => self.any(self.branches(operand).naming(key)?),
                "$nor" => Match::Not(self.any(self.branches(operand).naming(key)?).into()),
                "$expr" => self.expression(operand).naming(key)?,
                "$comment" => continue,
                _ if path::is_operator(key) => return Err(unknown(key, "a filter's own operator")),
                _ => self.field(path::split(key)?, operand).map_err(|it| it.context(quote(key)))?,
            });
        }
        Ok(all(parts))
    }

    /// What stands under a path: a value, a pattern or operators.
    pub(in crate::mql) fn field(self, path: Names, operand: &Value) -> Result<Match> {
        match (operand, regex(operand)) {
            (_, Some((source, options))) => self.pattern(path, source, options),
            (Value::Object(operators), _) if is_predicate(operand) => {
                self.operators(&path, operators)
            }
            _ => self.comparing(path, operand, Test::Eq),
        }
    }

    /// The test of an `$elemMatch`.
    pub(in crate::mql) fn element_test(self, operand: &Value) -> Result<Test> {
        let written = as_object(operand).ok_or_else(|| expected("an object", operand))?;
        let as_value = Self::is_about_a_value(operand);
        let inner = Self::of_elements(self.context);
        let filter = if as_value { inner.operators(&[], written) } else { inner.filter(written) }?;
        Ok(Test::Element { filter: filter.into(), as_value, written: operand.clone() })
    }

    /// Whether a condition on an element starts with an operator that stands under a field.
    pub(in crate::mql) fn is_about_a_value(condition: &Value) -> bool {
        let first = as_object(condition).and_then(|it| it.keys().next()).unwrap_or_default();
        path::is_operator(first) && !matches!(first, "$and" | "$or" | "$nor" | "$expr" | "$comment")
    }

    /// Takes a field that equals one of the values, none of which is a pattern.
    pub(in crate::mql) fn among(self, path: Names, values: &[Value]) -> Result<Match> {
        let (mut operands, is_portable) = self.context.with_portability(|| {
            let mut operands = Vec::with_capacity(values.len());
            for value in values {
                self.check_operand(value)?;
                operands.extend(self.spellings(&path, value));
            }
            Ok::<_, crate::Error>(operands)
        })?;
        let order = |a: &Value, b: &Value| compare(a, b, self.context.collation.as_ref());
        operands.sort_by(order);
        operands.dedup_by(|a, b| order(a, b).is_eq());
        let test = match <[Value; 1]>::try_from(operands) {
            Ok([only]) => Test::Eq(only),
            Err(none) if none.is_empty() => return Ok(Match::NOTHING),
            Err(several) => Test::In(several),
        };
        // In a list, a server would take these for patterns and operators.
        let is_literal = |value: &Value| regex(value).is_none() && !is_predicate(value);
        Ok(Match::Leaf(Leaf {
            path,
            test,
            is_portable: is_portable && values.iter().all(is_literal),
        }))
    }

    fn branches(self, operand: &Value) -> Result<Vec<Match>> {
        let branches = operand.as_array().filter(|branches| !branches.is_empty());
        let branch =
            |it: &Value| self.filter(as_object(it).ok_or_else(|| expected("an object", it))?);
        branches
            .ok_or_else(|| invalid_query("expected an array of at least one filter"))?
            .iter()
            .map(branch)
            .collect()
    }

    /// As in MongoDB, equalities on one path become a list, which gives `$` its place.
    fn any(self, mut branches: Vec<Match>) -> Match {
        let equality = |branch: &Match| match branch {
            Match::Leaf(Leaf { path, test: Test::Eq(value), is_portable: true }) => {
                Some((path.clone(), value.clone()))
            }
            _ => None,
        };
        match branches.iter().map(equality).collect::<Option<(Vec<_>, Vec<_>)>>() {
            _ if branches.len() == 1 => branches.swap_remove(0),
            Some((paths, values))
                if let Some(path) =
                    paths.first().filter(|first| paths.iter().all(|it| it == *first))
                    && let Ok(list) = self.among(path.clone(), &values) =>
            {
                list
            }
            _ => Match::Or(branches),
        }
    }

    fn expression(self, operand: &Value) -> Result<Match> {
        if !self.is_top_level {
            return Err(invalid_query("it can only be put to a whole document"));
        }
        let (expression, is_portable) =
            self.context.with_portability(|| expression::parse(operand, self.context))?;
        Ok(Match::Expr(expression, is_portable.then(|| operand.clone())))
    }

    fn operators(self, path: &[String], written: &Document) -> Result<Match> {
        let mut parts = Vec::with_capacity(written.len());
        for (name, operand) in written.iter() {
            let part = match name {
                "$options" if written.contains_key("$regex") => continue,
                "$regex" => self.regex(path.into(), operand, written.get("$options")),
                _ => self
                    .operator(path.into(), name, operand)
                    .ok_or_else(|| unknown(name, "a field's operator"))?,
            };
            parts.push(part.naming(name)?);
        }
        Ok(all(parts))
    }

    /// `None` if there is no such operator.
    fn operator(self, path: Names, name: &str, operand: &Value) -> Option<Result<Match>> {
        let not = |part: Match| Match::Not(part.into());
        let comparing = |path, comparison| {
            self.comparing(path, operand, move |it| Test::Compare(comparison, it))
        };
        Some(match name {
            "$ne" | "$gt" | "$gte" | "$lt" | "$lte" if regex(operand).is_some() => {
                Err(invalid_query("it takes no pattern"))
            }
            "$eq" => self.comparing(path, operand, Test::Eq),
            "$ne" => self.comparing(path, operand, Test::Eq).map(not),
            "$gt" => comparing(path, Comparison::Gt),
            "$gte" => comparing(path, Comparison::Gte),
            "$lt" => comparing(path, Comparison::Lt),
            "$lte" => comparing(path, Comparison::Lte),
            "$in" => self.list(path, operand),
            "$nin" => self.list(path, operand).map(not),
            "$exists" if is_truthy(Some(operand)) => self.leaf(path, || Ok(Test::Exists)),
            "$exists" => self.leaf(path, || Ok(Test::Exists)).map(not),
            "$not" => self.negated(path, operand).map(not),
            "$all" => self.all(path, operand),
            "$elemMatch" => self.leaf(path, || self.element_test(operand)),
            "$size" => self.leaf(path, || size(operand)),
            "$type" => self.leaf(path, || types(operand)),
            "$mod" => self.leaf(path, || modulo(operand)),
            "$oid" => Err(invalid_query("an ObjectId has 24 hex digits, in lower case")),
            "$options" => Err(invalid_query("it needs a `$regex` beside it")),
            _ => return None,
        })
    }

    fn leaf(self, path: Names, test: impl FnOnce() -> Result<Test>) -> Result<Match> {
        let (test, is_portable) = self.context.with_portability(test)?;
        Ok(Match::Leaf(Leaf { path, test, is_portable }))
    }

    fn comparing(
        self,
        path: Names,
        operand: &Value,
        test: impl Fn(Value) -> Test,
    ) -> Result<Match> {
        self.check_operand(operand)?;
        let leaf = |path, operand| self.leaf(path, || Ok(test(operand)));
        if object_id(operand).is_none() || !self.may_lead_to_id(&path) {
            return leaf(path, operand.clone());
        }
        match test(Value::Null) {
            Test::Eq(_) => self.among(path, slice::from_ref(operand)),
            // Another field may hold any text, which is in no range of ObjectIds.
            _ if path.last().is_none_or(|it| it != ID) => leaf(path, operand.clone()),
            _ => {
                let operands = self.spellings(&path, operand);
                operands.map(|it| leaf(path.clone(), it)).collect::<Result<_>>().map(Match::Or)
            }
        }
    }

    /// Whether a stored `_id` can be there, in its own place or where a stage has put it.
    fn may_lead_to_id(self, path: &[String]) -> bool {
        (self.is_top_level && path == [ID])
            || (!self.context.is_of_stored && self.context.has_met_id())
    }

    /// Where an `_id` can be, an ObjectId stands for its hex digits. A computed value may also be a
    /// real one.
    fn spellings(self, path: &[String], value: &Value) -> impl Iterator<Item = Value> + use<> {
        let digits = object_id(value).filter(|_| self.may_lead_to_id(path)).map(Value::from);
        if digits.is_some() {
            self.context.keep_from_server();
        }
        let itself = (digits.is_none() || !self.context.is_of_stored).then(|| value.clone());
        digits.into_iter().chain(itself)
    }

    fn check_operand(self, operand: &Value) -> Result<()> {
        match Kind::of(operand) {
            Kind::Decimal => Err(unsupported("a decimal as an operand")),
            _ => Ok(()),
        }
    }

    fn list(self, path: Names, operand: &Value) -> Result<Match> {
        let items = operand.as_array().ok_or_else(|| expected("an array", operand))?;
        if items.iter().any(is_predicate) {
            return Err(invalid_query("it takes values and patterns, and no operator"));
        }
        if !items.iter().any(|item| regex(item).is_some()) {
            return self.among(path, items);
        }
        let (patterns, values): (Vec<_>, Vec<_>) =
            items.iter().cloned().partition(|it| regex(it).is_some());
        let patterns = patterns.iter().map(|pattern| self.field(path.clone(), pattern));
        let mut branches = patterns.collect::<Result<Vec<_>>>()?;
        if !values.is_empty() {
            branches.push(self.among(path, &values)?);
        }
        Ok(self.any(branches))
    }

    fn negated(self, path: Names, operand: &Value) -> Result<Match> {
        match as_object(operand).filter(|operators| !operators.is_empty()) {
            Some(operators) => self.operators(&path, operators),
            None if regex(operand).is_some() => self.field(path, operand),
            None => Err(invalid_query("expected a pattern, or an object with operators")),
        }
    }

    fn all(self, path: Names, operand: &Value) -> Result<Match> {
        let items = operand.as_array().ok_or_else(|| expected("an array", operand))?;
        let is_of_elements =
            |item: &Value| as_object(item).and_then(|it| it.keys().next()) == Some("$elemMatch");
        let Some(are_of_elements) = items.first().map(is_of_elements) else {
            return Ok(Match::NOTHING);
        };
        let part = |item: &Value| match if are_of_elements {
            is_of_elements(item)
        } else {
            !is_predicate(item)
        } {
            true => self.field(path.clone(), item),
            false => Err(invalid_query(
                "it takes either values or `$elemMatch`es, and no other operator",
            )),
        };
        items.iter().map(part).collect::<Result<_>>().map(all)
    }

    fn regex(self, path: Names, operand: &Value, options: Option<&Value>) -> Result<Match> {
        let (source, own) =
            regex(operand).map_or_else(|| string(operand).map(|it| (it, "")), Ok)?;
        match options.map(string).transpose()?.filter(|options| !options.is_empty()) {
            Some(_) if !own.is_empty() => {
                Err(invalid_query("it has options, and there is `$options` too"))
            }
            options => self.pattern(path, source, options.unwrap_or(own)),
        }
    }

    fn pattern(self, path: Names, source: &str, options: &str) -> Result<Match> {
        self.leaf(path, || {
            let pattern = Pattern::new(source, options)?;
            if pattern.may_run_long() || !options.as_bytes().is_sorted() {
                self.context.keep_from_server();
            }
            Ok(Test::Regex(pattern))
        })
    }
}

/// What can fail comes last, so that it sees no document which another part settles.
fn all(mut parts: Vec<Match>) -> Match {
    parts.sort_by_key(Match::can_fail);
    if parts.len() == 1 { parts.swap_remove(0) } else { Match::And(parts) }
}

fn size(operand: &Value) -> Result<Test> {
    let len = operand.as_i64().filter(|len| (0..=i32::MAX.into()).contains(len));
    len.map(Test::Size)
        .ok_or_else(|| invalid_query("expected a whole number of 32 bits, 0 or more"))
}

fn types(operand: &Value) -> Result<Test> {
    let mut numbers = Vec::new();
    for written in operand.as_array().unwrap_or(slice::from_ref(operand)) {
        let known = TYPES.iter().find(|(name, number)| {
            written.as_str() == Some(name) || written.as_i64() == Some(*number)
        });
        match known {
            Some((_, number)) => numbers.push(*number),
            None if written.as_str() == Some("number") => numbers.extend([1, 16, 18, 19]),
            None => return Err(invalid_query("expected the name or the number of a BSON type")),
        }
    }
    if numbers.is_empty() {
        Err(invalid_query("expected at least one type"))
    } else {
        Ok(Test::Type(numbers))
    }
}

fn modulo(operand: &Value) -> Result<Test> {
    let whole = |it: &Value| {
        if let Value::Float(float) = it {
            Value::Float(float.trunc()).as_i64()
        } else {
            truncated(it)
        }
    };
    match operand.as_array().unwrap_or_default() {
        [divisor, remainder]
            if let Some((divisor, remainder)) =
                whole(divisor).filter(|it| *it != 0).zip(whole(remainder)) =>
        {
            Ok(Test::Mod { divisor, remainder })
        }
        _ => Err(invalid_query(
            "expected a divisor other than 0 and a remainder, each within 64 bits",
        )),
    }
}
