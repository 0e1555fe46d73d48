//! A filter as the core's. Logic, tests of `_id` and comparisons with scalars become the core's own
//! nodes. Any other test becomes a custom one, with what it implies for indexes.

use std::sync::Arc;

use dbspec_core::{
    adapter::{Comparison, Condition, Filter, Predicate},
    engine::{Collation, end_of_prefix, swap_id_names},
};

use super::tree::{Leaf, Match, Test};
use crate::{
    Document, Result, Value,
    mql::{
        expression::Expression,
        path::{self, ID, Reads, STORED_ID, swapped},
        value::{Fields, Kind, Partial, object_id, with_hex_id},
    },
};

impl Match {
    pub(in crate::mql) fn into_filter(self, collation: Option<&Collation>) -> Filter {
        self.lowered(collation).simplified()
    }

    fn lowered(self, collation: Option<&Collation>) -> Filter {
        let each =
            |parts: Vec<Self>| parts.into_iter().map(|part| part.lowered(collation)).collect();
        match self {
            Self::And(parts) => Filter::And(each(parts)),
            Self::Or(parts) => Filter::Or(each(parts)),
            Self::Not(part) => !part.lowered(collation),
            Self::Leaf(leaf) if let Some(filter) = exactly(&leaf.path, &leaf.test, collation) => {
                filter
            }
            Self::Leaf(ref leaf) => {
                let implied = implied_by(&leaf.path, &leaf.test, collation);
                // A server sees an ObjectId where dbspec sees a string.
                let written = (leaf.is_portable && leaf.path[0] != ID).then(|| written(leaf));
                custom(self, implied, written, collation)
            }
            Self::Expr(ref expression, ref written) => {
                let mut reads = Reads::default();
                expression.add_reads(&mut reads);
                let sees_id = reads
                    .stored::<Vec<_>>()
                    .is_none_or(|names| names.iter().any(|it| it == STORED_ID));
                let written = written
                    .as_ref()
                    .filter(|_| !sees_id)
                    .map(|it| Document::from_iter([("$expr", it)]));
                let equalities = if collation.is_none() {
                    equalities_in(expression)
                } else {
                    Filter::EVERYTHING
                };
                equalities.and(custom(self, None, written, collation))
            }
        }
    }
}

/// The core's own nodes for a test, if they take just the same documents.
fn exactly(names: &[String], test: &Test, collation: Option<&Collation>) -> Option<Filter> {
    if !path::is_spreadable(names) {
        return None;
    }
    let is_plain = |operand: &Value| match Kind::of(operand) {
        Kind::String => collation.is_none(),
        kind => matches!(kind, Kind::Number | Kind::Bool | Kind::Date),
    };
    let has_key = |operand: &Value| is_plain(operand) || object_id(operand).is_some();
    let predicate = match test {
        Test::Eq(operand) if has_key(operand) => Predicate::Eq(operand.clone()),
        Test::In(operands) if operands.iter().all(has_key) => {
            Predicate::In(operands.iter().cloned().collect())
        }
        Test::Compare(comparison, edge) if is_plain(edge) => {
            Predicate::Compare(*comparison, edge.clone())
        }
        Test::Exists if let [name] = names => {
            return Some(Filter::Field(swapped(name).into(), Predicate::Exists));
        }
        _ => return None,
    };
    Some(spread(names, predicate))
}

/// The `id` is never an array.
fn spread(names: &[String], predicate: Predicate) -> Filter {
    match names {
        [only] if only == ID => Filter::Field(STORED_ID.into(), predicate),
        [first, ..] if first == ID => Filter::NOTHING,
        _ => Filter::Spread(path::stored(names), predicate),
    }
}

fn implied_by(names: &[String], test: &Test, collation: Option<&Collation>) -> Option<Filter> {
    if !path::is_spreadable(names) {
        return None;
    }
    match test {
        Test::Eq(Value::Null) => {
            let is_there = match path::stored(names) {
                path if names.len() > 1 => Filter::Path(path, Predicate::Exists),
                _ => Filter::Field(swapped(&names[0]).into(), Predicate::Exists),
            };
            Some(Filter::Or(vec![!is_there, spread(names, Predicate::Eq(Value::Null))]))
        }
        Test::Regex(pattern) => {
            let prefix = pattern.prefix().filter(|it| !it.is_empty())?;
            let end = end_of_prefix(&prefix)
                .map(|end| spread(names, Predicate::Compare(Comparison::Lt, end.into())));
            let start = spread(names, Predicate::Compare(Comparison::Gte, prefix.into()));
            Some(end.into_iter().fold(start, Filter::and))
        }
        Test::Element { filter, .. } => {
            let mut leaves = Vec::new();
            filter.required_leaves(&mut leaves);
            // To `$elemMatch`, a numeral also names a place in an array inside the array.
            let within = leaves.into_iter().map(|leaf| ([names, &leaf.path].concat(), &leaf.test));
            let tests = within.filter(|(_, test)| !matches!(test, Test::Exists));
            let tests =
                Vec::from_iter(tests.filter_map(|(names, test)| exactly(&names, test, collation)));
            (!tests.is_empty()).then_some(Filter::And(tests))
        }
        _ => None,
    }
}

/// What an expression says of a field by `$eq` with a constant, as the condition of a join does.
fn equalities_in(expression: &Expression) -> Filter {
    if let Some(parts) = expression.arguments_of("$and") {
        return parts.iter().map(equalities_in).fold(Filter::EVERYTHING, Filter::and);
    }
    let Some([a, b]) = expression.arguments_of("$eq") else { return Filter::EVERYTHING };
    let sides = a.arguments_of(ID).zip(b.arguments_of(ID)).map_or((a, b), |(a, b)| (&a[0], &b[0]));
    let ((Expression::Field(names), Expression::Constant(Some(value)))
    | (Expression::Constant(Some(value)), Expression::Field(names))) = sides
    else {
        return Filter::EVERYTHING;
    };
    let twin = object_id(value).map(Value::from).or_else(|| with_hex_id(value));
    let test = Test::In([value.clone()].into_iter().chain(twin).collect());
    exactly(names, &test, None).filter(|_| !names.is_empty()).unwrap_or(Filter::EVERYTHING)
}

/// The test as a filter for a server.
fn written(leaf: &Leaf) -> Document {
    let operators = match &leaf.test {
        Test::Eq(operand) => vec![("$eq", operand.clone())],
        Test::Compare(Comparison::Gt, edge) => vec![("$gt", edge.clone())],
        Test::Compare(Comparison::Gte, edge) => vec![("$gte", edge.clone())],
        Test::Compare(Comparison::Lt, edge) => vec![("$lt", edge.clone())],
        Test::Compare(Comparison::Lte, edge) => vec![("$lte", edge.clone())],
        Test::In(operands) => vec![("$in", operands.clone().into())],
        Test::Regex(pattern) => {
            vec![("$regex", (&pattern.source).into()), ("$options", (&pattern.options).into())]
        }
        Test::Exists => vec![("$exists", true.into())],
        Test::Type(numbers) => vec![("$type", numbers.clone().into())],
        Test::Mod { divisor, remainder } => vec![("$mod", [*divisor, *remainder].into())],
        Test::Size(len) => vec![("$size", len.into())],
        Test::Element { written, .. } => vec![("$elemMatch", written.clone())],
    };
    Document::from_iter([(leaf.path.join("."), Document::from_iter(operators))])
}

fn custom(
    filter: Match,
    implied: Option<Filter>,
    written: Option<Document>,
    collation: Option<&Collation>,
) -> Filter {
    let mut reads = Reads::default();
    filter.add_reads(&mut reads);
    let (fields, collation) = (reads.stored(), collation.cloned());
    Filter::Custom(Arc::new(Custom {
        filter,
        fields,
        implied: implied.map(Filter::simplified),
        written,
        collation,
    }))
}

#[derive(Debug)]
struct Custom {
    filter: Match,
    fields: Option<Vec<String>>,
    implied: Option<Filter>,
    written: Option<Document>,
    collation: Option<Collation>,
}

/// The fields of a stored document, under MongoDB's names.
struct Stored<'f, 'a>(&'f dyn Fn(&str) -> Option<&'a Value>);

impl Partial for Stored<'_, '_> {
    fn get(&self, name: &str) -> Option<&Value> {
        self.0(swapped(name))
    }
}

impl Condition for Custom {
    fn fields(&self) -> Option<&[String]> {
        self.fields.as_deref()
    }

    fn holds<'a>(&self, field: &dyn Fn(&str) -> Option<&'a Value>) -> Result<bool> {
        self.filter.matches(Fields::Partial(&Stored(field)), self.collation.as_ref())
    }

    fn holds_for(&self, document: &Document) -> Result<bool> {
        match self.fields {
            Some(_) => self.holds(&|name| document.get(name)),
            None => self
                .filter
                .matches(Fields::Object(&swap_id_names(document.clone())), self.collation.as_ref()),
        }
    }

    fn can_fail(&self) -> bool {
        self.filter.can_fail()
    }

    fn implied(&self) -> Option<&Filter> {
        self.implied.as_ref()
    }

    fn in_mongodb(&self) -> Option<&Document> {
        self.written.as_ref()
    }
}
