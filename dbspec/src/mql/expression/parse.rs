//! Reads an expression. As in MongoDB, a part that reads no document is evaluated at once, so its
//! error comes whatever the documents are.

use std::slice;

use dbspec_core::adapter::quote;

use super::{
    arithmetic, array, date, logic, text,
    tree::{Budget, Evaluator, Expression, Operator, Syntax},
};
use crate::{
    Document, Error, ErrorKind, Result, Value,
    crud::input::{object, string},
    mql::{
        context::{Binding, Context},
        error::{Naming, invalid_query, unknown, unsupported},
        path::{self, ID},
        value::{Fields, Kind, as_object, is_truthy, with_hex_id},
    },
};

pub(in crate::mql) fn parse(written: &Value, context: &Context) -> Result<Expression> {
    Parser { context, locals: Vec::new(), unknowns: 0, is_dead: false, budget: Budget::default() }
        .expression(written)
}

/// Adds the variables of an operation's `let`.
pub(in crate::mql) fn bind_variables(written: &Value, context: &mut Context) -> Result<()> {
    for (name, value) in object(written)?.iter() {
        check_variable_name(name)?;
        let Expression::Constant(value) = parse(value, context)? else {
            return Err(invalid_query(format!("the variable {} must be a constant", quote(name))));
        };
        context.variables.push((name.into(), Binding::Known(value)));
    }
    Ok(())
}

pub(in crate::mql) fn check_variable_name(name: &str) -> Result<()> {
    let mut characters = name.chars();
    let starts_well = characters.next().is_some_and(|it| it.is_ascii_lowercase() || !it.is_ascii());
    match starts_well
        && characters.all(|it| it.is_ascii_alphanumeric() || it == '_' || !it.is_ascii())
    {
        true => Ok(()),
        false => Err(invalid_query(format!(
            "the variable {} must start with a small letter, and hold only letters, digits and `_`",
            quote(name)
        ))),
    }
}

struct Parser<'a> {
    context: &'a Context,
    /// The variables of the enclosing `$map`s and `$filter`s.
    locals: Vec<&'a str>,
    /// How many variables without a value it has met.
    unknowns: usize,
    /// Whether this part is never evaluated.
    is_dead: bool,
    /// For all of the constants together.
    budget: Budget,
}

impl<'a> Parser<'a> {
    fn expression(&mut self, written: &'a Value) -> Result<Expression> {
        let unknowns = self.unknowns;
        let expression = match (written, as_object(written)) {
            (Value::String(text), _) if let Some(rest) = text.strip_prefix('$') => {
                return self.path(rest);
            }
            (Value::Array(items), _) => Expression::Array(self.each(items)?),
            (_, Some(object)) => self.object(object)?,
            _ if Kind::of(written) == Kind::Decimal => {
                return Err(unsupported("decimal arithmetic"));
            }
            _ => return Ok(Expression::Constant(Some(written.clone()))),
        };
        if self.unknowns == unknowns && !self.is_dead {
            self.folded(expression)
        } else {
            Ok(expression)
        }
    }

    fn each(&mut self, written: &'a [Value]) -> Result<Vec<Expression>> {
        written.iter().map(|item| self.expression(item)).collect()
    }

    fn folded(&self, expression: Expression) -> Result<Expression> {
        let is_constant =
            |it: &Expression| matches!(it, Expression::Constant(_) | Expression::Absent);
        let reads_nothing = match &expression {
            Expression::Call(operator, parts) => {
                !matches!(operator.name, "$map" | "$filter") && parts.iter().all(is_constant)
            }
            Expression::Array(parts) => parts.iter().all(is_constant),
            Expression::Object(fields) => fields.iter().all(|(_, field)| is_constant(field)),
            _ => false,
        };
        if !reads_nothing {
            return Ok(expression);
        }
        let evaluator =
            Evaluator::new(Fields::Array(&[]), self.context.collation.as_ref(), &self.budget);
        evaluator.owned(&expression).map(Expression::Constant).map_err(as_fault_of_input)
    }

    /// `written` is what follows the first `$`.
    fn path(&mut self, written: &str) -> Result<Expression> {
        let (variable, names) =
            match written.strip_prefix('$').map(|it| it.split_once('.').ok_or(it)) {
                Some(Ok((variable, rest))) => (variable, path::parse(rest)?),
                Some(Err(variable)) => (variable, Vec::new()),
                None => ("CURRENT", path::parse(written)?),
            };
        if let Some(inside) = self.locals.iter().rev().position(|it| *it == variable) {
            return Ok(Expression::Local(inside, names));
        }
        let bound = self.context.variables.iter().rfind(|it| it.0 == variable);
        let is_whole = matches!(variable, "CURRENT" | "ROOT") && names.is_empty();
        if bound.is_some() || is_whole || names.last().is_some_and(|it| it == ID) {
            self.context.meet_id();
        }
        let value = match (variable, bound) {
            ("CURRENT" | "ROOT", _) => return Ok(Expression::Field(names)),
            ("REMOVE", _) => return Ok(Expression::Constant(None)),
            ("NOW", _) => Some(&self.context.now().into()),
            (_, Some((_, Binding::Known(value)))) => value.as_ref(),
            (_, Some((_, Binding::Unknown))) => {
                self.unknowns += 1;
                return Ok(Expression::Absent);
            }
            _ => return Err(invalid_query(format!("there is no variable {}", quote(variable)))),
        };
        self.context.keep_from_server();
        let constant = Expression::constant_at(value, &names)?;
        let evaluator = Evaluator::new(Fields::Array(&[]), None, &self.budget);
        evaluator.owned(&constant).map(Expression::Constant)
    }

    fn object(&mut self, written: &'a Document) -> Result<Expression> {
        match written.iter().next().filter(|(name, _)| name.starts_with('$')) {
            Some((name, operand)) if written.len() == 1 => self.call(name, operand),
            Some((name, _)) => {
                Err(invalid_query(format!("{} must be alone in its object", quote(name))))
            }
            None => {
                let field = |(name, value): (&str, &'a Value)| {
                    path::check_name(name)?;
                    Ok((name.to_owned(), self.expression(value)?))
                };
                written.iter().map(field).collect::<Result<_>>().map(Expression::Object)
            }
        }
    }

    fn call(&mut self, name: &str, operand: &'a Value) -> Result<Expression> {
        if matches!(name, "$literal" | "$const") {
            return Ok(Expression::Constant(Some(operand.clone())));
        }
        let tables = [
            logic::OPERATORS,
            arithmetic::OPERATORS,
            text::OPERATORS,
            array::OPERATORS,
            date::OPERATORS,
        ];
        let operator = tables.into_iter().flatten().find(|operator| operator.name == name);
        let operator = operator.ok_or_else(|| unknown(name, "an expression"))?;
        let arguments = self.arguments(operator, operand).naming(name)?;
        if differs_by_version(name, &arguments) {
            self.context.keep_from_server();
        }
        Ok(match name {
            "$and" | "$or"
                if let Some(Expression::Constant(last)) = arguments.last()
                    && is_truthy(last.as_ref()) == (name == "$or") =>
            {
                Expression::Constant(Some((name == "$or").into()))
            }
            "$eq" | "$ne" | "$gt" | "$gte" | "$lt" | "$lte" | "$cmp" | "$in" => {
                Expression::Call(operator, self.with_object_ids(arguments))
            }
            _ => Expression::Call(operator, arguments),
        })
    }

    fn arguments(&mut self, operator: &Operator, operand: &'a Value) -> Result<Vec<Expression>> {
        let list = operand.as_array().unwrap_or(slice::from_ref(operand));
        let is_named =
            as_object(operand).is_some_and(|it| !it.keys().any(|key| key.starts_with('$')));
        match (&operator.syntax, operator.name) {
            (_, "$switch") => self.switch(object(operand)?),
            (Syntax::Named(..), "$cond") if !is_named => self.list(list, 3, 3),
            (Syntax::Named(date::DATE_AND_ZONE, _), _) if !is_named => self.list(list, 1, 1),
            (&Syntax::Named(names, required), _) => self.named(object(operand)?, names, required),
            (&Syntax::List(fewest, most), _) => self.list(list, fewest, most),
        }
    }

    fn list(
        &mut self,
        written: &'a [Value],
        fewest: usize,
        most: usize,
    ) -> Result<Vec<Expression>> {
        if !(fewest..=most).contains(&written.len()) {
            let (bound, count) =
                if written.len() < fewest { ("least", fewest) } else { ("most", most) };
            let bound = if fewest == most { String::new() } else { format!("at {bound} ") };
            return Err(invalid_query(format!(
                "it takes {bound}{count} arguments, not {}",
                written.len()
            )));
        }
        self.each(written)
    }

    fn named(
        &mut self,
        written: &'a Document,
        names: &[&str],
        required: usize,
    ) -> Result<Vec<Expression>> {
        check_names(written, names, required)?;
        let variable = written.get("as").map_or(Ok("this"), string)?;
        if variable != "CURRENT" {
            check_variable_name(variable)?;
        }
        let argument = |&name: &&str| {
            let Some(value) = written.get(name).filter(|_| name != "as") else {
                return Ok(Expression::Absent);
            };
            if !matches!(name, "in" | "cond") {
                return self
                    .expression(value)
                    .and_then(|it| date::check_constant(name, &it).map(|()| it));
            }
            self.locals.push(variable);
            let body = self.expression(value);
            self.locals.pop();
            body
        };
        names.iter().map(argument).collect()
    }

    /// Each case with its result, and then the default.
    fn switch(&mut self, written: &'a Document) -> Result<Vec<Expression>> {
        check_names(written, &["branches", "default"], 1)?;
        let branches = written["branches"].as_array().filter(|it| !it.is_empty());
        let (mut arguments, mut is_settled) = (Vec::new(), false);
        for branch in
            branches.ok_or_else(|| invalid_query("`branches` must be an array of at least one"))?
        {
            let branch = object(branch)?;
            check_names(branch, &["case", "then"], 2)?;
            let case = self.unless_dead(is_settled, &branch["case"])?;
            let verdict = if let Expression::Constant(it) = &case {
                Some(is_truthy(it.as_ref()))
            } else {
                None
            };
            arguments.extend([
                case,
                self.unless_dead(is_settled || verdict == Some(false), &branch["then"])?,
            ]);
            is_settled |= verdict == Some(true);
        }
        arguments
            .push(written.get("default").map_or(Ok(Expression::Absent), |it| self.expression(it))?);
        Ok(arguments)
    }

    /// MongoDB drops a branch that cannot be taken before it evaluates any constant in it.
    fn unless_dead(&mut self, is_dead: bool, written: &'a Value) -> Result<Expression> {
        let before = self.is_dead;
        self.is_dead |= is_dead;
        let parsed = self.expression(written);
        self.is_dead = before;
        parsed
    }

    /// The sides of a comparison. Where one may be an `_id`, hex digits stand for their ObjectId.
    fn with_object_ids(&self, sides: Vec<Expression>) -> Vec<Expression> {
        let is_no_id = |side: &Expression| match side {
            Expression::Constant(Some(it)) => !it.is_container() && with_hex_id(it).is_none(),
            _ => false,
        };
        if !self.context.has_met_id() || sides.iter().any(is_no_id) {
            return sides;
        }
        self.context.keep_from_server();
        sides.into_iter().map(|side| Expression::Call(&text::AS_ID, vec![side])).collect()
    }
}

fn as_fault_of_input(error: Error) -> Error {
    match error.kind() {
        ErrorKind::InvalidDocument => invalid_query(error.to_string()),
        _ => error,
    }
}

/// Whether a server older than 8.0 gives another answer, and no error.
fn differs_by_version(name: &str, arguments: &[Expression]) -> bool {
    let is_given = |position| !matches!(arguments.get(position), None | Some(Expression::Absent));
    match name {
        "$toString" => true,
        "$dateToString" => !is_given(1) && is_given(2),
        _ => false,
    }
}

pub(in crate::mql) fn check_names(
    written: &Document,
    names: &[&str],
    required: usize,
) -> Result<()> {
    if let Some(other) = written.keys().find(|key| !names.contains(key)) {
        return Err(invalid_query(format!(
            "{} is not one of `{}`",
            quote(other),
            names.join("`, `")
        )));
    }
    match names[..required].iter().find(|name| !written.contains_key(name)) {
        Some(name) => Err(invalid_query(format!("it needs `{name}`"))),
        None => Ok(()),
    }
}
