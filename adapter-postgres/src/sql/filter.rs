//! A filter as a condition on a row. Its names and operands are parameters. A test may give NULL for
//! false, which its negation allows for.

use dbspec_core::{
    Path, Result, Value,
    adapter::{Comparison, Dialect, Filter, Predicate, Step, Translation},
};

use super::{Json, JsonPath, Parameters, Schema, key};
use crate::format::{DATE, json, text::escape};

/// Past these, the server would take longer to plan the statement than the core to test the rows.
const MAX_LEVELS: usize = 32;
const MAX_PARAMETERS: usize = 512;

/// A longer list is hashed.
const SHORT_LIST: usize = 8;

type Test = Translation<String>;

#[derive(Clone, Copy)]
pub(crate) struct Conditions<'a> {
    schema: &'a Schema,
    parameters: &'a Parameters,
    /// What the paths start at, unless that is the row.
    element: Option<&'a str>,
    /// How many arrays that is inside.
    depth: usize,
}

impl<'a> Conditions<'a> {
    pub(crate) fn new(schema: &'a Schema, parameters: &'a Parameters) -> Self {
        Self { schema, parameters, element: None, depth: 0 }
    }

    /// A condition that takes every match, and whether it takes no other row.
    pub(crate) fn of(&self, filter: &Filter) -> Result<(String, bool)> {
        let translation = self.translate(filter, MAX_LEVELS)?;
        let is_exact = translation.is_exact();
        let condition = match translation {
            Translation::Constant(false) => "false".into(),
            other => other.into_test().unwrap_or_else(|| "true".into()),
        };
        Ok((condition, is_exact))
    }

    /// What a path leads to, as `jsonb`.
    pub(crate) fn value(&self, path: &Path) -> String {
        let spell = |name: &str| self.parameters.text(name);
        match self.element {
            Some(element) => key::at(self.schema, element, path.steps(), spell),
            None => key::in_row(self.schema, path, spell),
        }
    }

    fn passes(&self, value: &str, predicate: &Predicate) -> Result<Test> {
        let operand = |operand: &Value| self.parameters.add(Json(json(operand)));
        let is = |kind| format!("jsonb_typeof({value}) = '{kind}'");
        Ok(Translation::Exact(match predicate {
            Predicate::Exists => format!("{value} IS NOT NULL"),
            Predicate::Eq(wanted) => format!("{value} = {}", operand(wanted)),
            Predicate::In(list) if list.iter().len() <= SHORT_LIST => {
                let list = Vec::from_iter(list.iter().map(|it| Json(json(it))));
                format!("{value} = ANY({})", self.parameters.add(list))
            }
            Predicate::In(list) => {
                let list = operand(&list.iter().cloned().collect());
                // Without `IS TRUE` this could become a join, which is not sure to be hashed.
                format!("({value} IN (SELECT jsonb_array_elements({list}))) IS TRUE")
            }
            Predicate::Compare(comparison, edge) => {
                let sign = sign(*comparison);
                let as_text = |text: String, edge: &str| {
                    format!("{text} COLLATE \"C\" {sign} {}", self.parameters.text(edge))
                };
                match edge {
                    Value::String(edge) => {
                        let compared = as_text(format!("({value} #>> '{{}}')"), &escape(edge));
                        format!("({compared} AND {})", is("string"))
                    }
                    Value::Date(edge) => {
                        as_text(self.schema.call("date", value), &edge.to_string())
                    }
                    _ => {
                        let kind = if edge.as_bool().is_some() { "boolean" } else { "number" };
                        format!("({value} {sign} {} AND {})", operand(edge), is(kind))
                    }
                }
            }
            Predicate::Regex(_) => return Ok(Translation::Superset(is("string"))),
            Predicate::Any(filter) => match &**filter {
                Filter::Path(path, Predicate::Eq(wanted))
                    if path.steps().is_empty() && is_stored_as_scalar(wanted) =>
                {
                    format!("{value} @> {}", operand(&Value::Array(vec![wanted.clone()])))
                }
                filter => {
                    let element = format!("element{}", self.depth);
                    let array = self.schema.call("array", value);
                    return self.within(&element, filter, |test| {
                        format!("EXISTS (SELECT FROM jsonb_array_elements({array}) {element} WHERE {test})")
                    });
                }
            },
            Predicate::Size(filter) => {
                let size =
                    format!("to_jsonb(jsonb_array_length({}))", self.schema.call("array", value));
                return self.within(&size, filter, |test| format!("({} AND {test})", is("array")));
            }
            _ => return Ok(Translation::Unknown),
        }))
    }

    /// A filter whose paths start at `element`, inside the condition that `wrap` makes of it.
    fn within(
        &self,
        element: &str,
        filter: &Filter,
        wrap: impl Fn(String) -> String,
    ) -> Result<Test> {
        let inner = Conditions { element: Some(element), depth: self.depth + 1, ..*self };
        let (test, is_exact) = inner.of(filter)?;
        Ok(if is_exact {
            Translation::Exact(wrap(test))
        } else {
            Translation::Superset(wrap(test))
        })
    }

    /// The test of an id on its own column, where that is text.
    fn id_passes(&self, predicate: &Predicate) -> Option<String> {
        let stored = |id: &Value| id.as_str().map(|id| escape(id).into_owned());
        Some(match predicate {
            Predicate::Eq(id) => format!("id = {}", self.parameters.add(stored(id)?)),
            Predicate::Compare(comparison, edge) => {
                format!("id {} {}", sign(*comparison), self.parameters.add(stored(edge)?))
            }
            _ => return None,
        })
    }

    /// The commonest comparison, with one search of the document in place of two.
    fn number_passes(&self, path: &Path, predicate: &Predicate) -> Option<String> {
        let Predicate::Compare(comparison, edge @ (Value::Int(_) | Value::Float(_))) = predicate
        else {
            return None;
        };
        let test =
            || format!("strict {} {} {}", key::json_path(path), sign(*comparison), json(edge));
        self.element.is_none().then(|| format!("doc @@ {}", self.parameters.add(JsonPath(test()))))
    }

    fn spread_passes(&self, path: &Path, predicate: &Predicate) -> Result<Option<String>> {
        let names = Vec::from_iter(path.steps().iter().filter_map(Step::name));
        let Some(first) = names.first().filter(|_| !names.contains(&DATE)) else { return Ok(None) };
        let (Translation::Exact(directly), Translation::Exact(as_element)) =
            (self.passes(&self.value(path), predicate)?, self.passes("reached", predicate)?)
        else {
            return Ok(None);
        };
        let as_element = super::any([as_element].into_iter().chain(self.decimal_passes(predicate)));
        let lax = self.parameters.add(JsonPath(key::spread_path(path)));
        Ok(Some(format!(
            "CASE WHEN jsonb_typeof(doc -> {}) IN ('array', 'object') THEN EXISTS \
             (SELECT FROM jsonb_path_query(doc, {lax}) reached WHERE {as_element}) \
             ELSE {directly} END",
            self.parameters.text(first),
        )))
    }

    /// To MongoDB a decimal is a number, and a float beside it has 34 digits.
    fn decimal_passes(&self, predicate: &Predicate) -> Option<String> {
        let (sign, operands) = match predicate {
            Predicate::Eq(operand) => ("=", vec![operand]),
            Predicate::In(operands) => ("=", operands.iter().collect()),
            Predicate::Compare(comparison, edge) => (sign(*comparison), vec![edge]),
            _ => return None,
        };
        let numbers = Vec::from_iter(operands.into_iter().filter_map(|operand| match operand {
            Value::Int(int) => Some(int.to_string()),
            Value::Float(float) => Some(format!("{float:.33e}")),
            _ => None,
        }));
        let numbers = self.parameters.unseen(Some(numbers).filter(|it| !it.is_empty())?);
        let decimal = self.schema.call("decimal", "reached");
        Some(format!("(reached ? '$numberDecimal' AND {decimal} {sign} ANY({numbers}::numeric[]))"))
    }

    fn is_full(&self) -> bool {
        self.parameters.len() > MAX_PARAMETERS
    }
}

impl Dialect for Conditions<'_> {
    type Test = String;

    fn test(&self, path: &Path, predicate: &Predicate, negated: bool) -> Result<Test> {
        if self.is_full() {
            return Ok(Translation::Unknown);
        }
        let is_id = self.element.is_none() && path.as_name() == Some("id");
        let test = match if is_id {
            self.id_passes(predicate)
        } else {
            self.number_passes(path, predicate)
        } {
            Some(test) => Translation::Exact(test),
            None => self.passes(&self.value(path), predicate)?,
        };
        Ok(if negated { test.negated(not) } else { test })
    }

    fn exactly(&self, node: &Filter, negated: bool) -> Result<Option<String>> {
        let test = match node {
            Filter::Spread(path, predicate) if !self.is_full() => {
                self.spread_passes(path, predicate)?
            }
            _ => None,
        };
        Ok(if negated { test.map(not) } else { test })
    }

    fn and(tests: Vec<String>) -> String {
        super::all(tests)
    }

    fn or(tests: Vec<String>) -> String {
        super::any(tests)
    }
}

fn not(test: String) -> String {
    format!("({test}) IS NOT TRUE")
}

fn sign(comparison: Comparison) -> &'static str {
    match comparison {
        Comparison::Gt => ">",
        Comparison::Gte => ">=",
        Comparison::Lt => "<",
        Comparison::Lte => "<=",
    }
}

fn is_stored_as_scalar(value: &Value) -> bool {
    !value.is_container() && value.as_date().is_none()
}
