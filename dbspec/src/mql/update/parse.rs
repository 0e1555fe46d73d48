//! Reads update operators and their `arrayFilters`.

use std::{
    cmp::Ordering,
    collections::{BTreeSet, HashMap},
};

use dbspec_core::{adapter::quote, limits::MAX_DEPTH};

use super::{
    operator::{Operator, Pull, Push},
    operators::{Operators, Step, filter_name, is_dynamic},
};
use crate::{
    Direction, Document, Result, Value,
    crud::input::{self, string},
    mql::{
        context::Context,
        error::{Naming, expected, invalid_query, unknown, unsupported},
        expression::check_names,
        filter::{Match, Parser},
        path::{self, ID, Names},
        value::{Key, Kind, as_object, object_id, regex},
    },
};

const NAMES: [&str; 14] = [
    "$set",
    "$unset",
    "$setOnInsert",
    "$inc",
    "$mul",
    "$min",
    "$max",
    "$rename",
    "$currentDate",
    "$push",
    "$addToSet",
    "$pull",
    "$pullAll",
    "$pop",
];

/// An amount past this could take a float to infinity, which a server would store.
const MAX_PORTABLE_AMOUNT: f64 = 1e290;

/// The operators, and the same for a server with its `arrayFilters`.
pub(super) fn operators(
    written: &Document,
    array_filters: Option<&Value>,
    context: &Context,
) -> Result<(Operators, (Document, Vec<Document>))> {
    if written.keys().next().is_none_or(|first| !first.starts_with('$')) {
        return Err(invalid_query(
            "an update needs operators, such as `$set`; plain fields make a replacement",
        ));
    }
    let mut steps = Vec::new();
    for (name, operands) in written.iter() {
        let name = NAMES
            .into_iter()
            .find(|it| *it == name)
            .ok_or_else(|| unknown(name, "an update operator"))?;
        for (dotted, operand) in
            as_object(operands).ok_or_else(|| expected("an object", operands)).naming(name)?.iter()
        {
            let added = add_steps(&mut steps, name, dotted, operand, context);
            added.map_err(|error| error.context(format_args!("`{name}` of {}", quote(dotted))))?;
        }
    }
    let written_filters = array_filters.map_or(Ok(Vec::new()), objects).naming("arrayFilters")?;
    let filters = named_filters(&written_filters, &steps, context).naming("arrayFilters")?;
    Ok((Operators::new(steps, filters)?, (with_the_time(written, context), written_filters)))
}

/// The clock is this process's, on every backend.
fn with_the_time(written: &Document, context: &Context) -> Document {
    let mut update = written.clone();
    if let Some(Value::Object(dates)) = written.get("$currentDate") {
        let mut set = written["$set"].as_object().cloned().unwrap_or_default();
        set.extend(dates.keys().map(|dotted| (dotted, context.now())));
        update.remove("$currentDate");
        update.insert("$set", set);
    }
    update
}

fn add_steps(
    steps: &mut Vec<Step>,
    name: &'static str,
    dotted: &str,
    operand: &Value,
    context: &Context,
) -> Result<()> {
    let path = parse_path(dotted, context)?;
    if name == "$rename" {
        let new = parse_path(string(operand)?, context)?;
        if path.iter().chain(&new).any(|part| is_dynamic(part)) {
            return Err(invalid_query("it takes no `$` and no `$[]`"));
        }
        steps.push(Step { name, path: new, operator: Operator::RenameFrom(path.clone()) });
        steps.push(Step { name, path, operator: Operator::Renamed });
        return Ok(());
    }
    if operand.is_container() && path.len() + 1 + depth(operand) > MAX_DEPTH {
        context.keep_from_server();
    }
    let digits = object_id(operand).filter(|_| path == [ID]).map(Value::from);
    let operator = operator(name, digits.as_ref().unwrap_or(operand), context)?;
    steps.push(Step { name, path, operator });
    Ok(())
}

fn depth(value: &Value) -> usize {
    match value {
        Value::Array(items) => 1 + items.iter().map(depth).max().unwrap_or(0),
        Value::Object(fields) => 1 + fields.iter().map(|(_, it)| depth(it)).max().unwrap_or(0),
        _ => 0,
    }
}

fn parse_path(dotted: &str, context: &Context) -> Result<Names> {
    let names = path::split(dotted)?;
    if names.iter().any(String::is_empty) {
        return Err(invalid_query("a name in the path is empty"));
    }
    if is_dynamic(&names[0]) || names.iter().filter(|it| *it == "$").count() > 1 {
        return Err(invalid_query("a path has at most one `$`, and starts with a field"));
    }
    // Its `_id` may be an ObjectId, and a name with `$` can make an object read as notation.
    if names[0] == ID || names.iter().any(|it| it.starts_with('$') && !is_dynamic(it)) {
        context.keep_from_server();
    }
    Ok(names)
}

fn operator(name: &str, operand: &Value, context: &Context) -> Result<Operator> {
    let keys = |values: &[Value]| {
        values.iter().map(|it| Key::new(it.clone(), context.collation.as_ref())).collect()
    };
    Ok(match name {
        "$inc" | "$mul" | "$min" | "$max" if Kind::of(operand) == Kind::Decimal => {
            return Err(unsupported("decimal arithmetic"));
        }
        "$set" => Operator::Set(operand.clone()),
        "$setOnInsert" => Operator::SetOnInsert(operand.clone()),
        "$unset" => Operator::Unset,
        "$min" => Operator::Bound(operand.clone(), Ordering::Less),
        "$max" => Operator::Bound(operand.clone(), Ordering::Greater),
        "$inc" | "$mul" => {
            let size = operand.as_f64().ok_or_else(|| expected("a number", operand))?.abs();
            if size > if name == "$inc" { MAX_PORTABLE_AMOUNT } else { 1.0 } {
                context.keep_from_server();
            }
            if name == "$inc" {
                Operator::Inc(operand.clone())
            } else {
                Operator::Mul(operand.clone())
            }
        }
        "$currentDate" => current_date(operand).map(|()| Operator::Set(context.now().into()))?,
        "$push" => Operator::Push(push(operand)?),
        "$addToSet" => Operator::AddToSet(
            match as_object(operand).filter(|it| it.keys().next() == Some("$each")) {
                Some(modifiers) => check_names(modifiers, &["$each"], 1)
                    .and_then(|()| array(&modifiers["$each"]))?
                    .into(),
                None => vec![operand.clone()],
            },
        ),
        "$pullAll" => Operator::Pull(Pull::Values(keys(array(operand)?))),
        "$pull" => Operator::Pull(match as_object(operand) {
            Some(test) if test.keys().next() == Some("$not") => {
                return Err(unknown("$not", "a filter's own operator"));
            }
            _ if regex(operand).is_some() || Parser::is_about_a_value(operand) => {
                Pull::Passing(Parser::of_elements(context).field(vec![String::new()], operand)?)
            }
            Some(filter) => Pull::Objects(Parser::of_elements(context).filter(filter)?),
            None => Pull::Values(keys(std::slice::from_ref(operand))),
        }),
        _ => Operator::Pop { first: direction(operand)? == Direction::Desc },
    })
}

fn current_date(operand: &Value) -> Result<()> {
    let named = as_object(operand).filter(|it| it.len() == 1).and_then(|it| it["$type"].as_str());
    match (operand, named) {
        (Value::Bool(_), _) | (_, Some("date")) => Ok(()),
        (_, Some("timestamp")) => Err(unsupported("`$currentDate` of the type \"timestamp\"")),
        _ => Err(invalid_query(r#"expected true or {"$type": "date"}"#)),
    }
}

fn push(operand: &Value) -> Result<Push> {
    let Some(modifiers) = as_object(operand).filter(|it| it.contains_key("$each")) else {
        return Ok(Push { values: vec![operand.clone()], ..Push::default() });
    };
    check_names(modifiers, &["$each", "$position", "$slice", "$sort"], 1)?;
    let whole = |name| {
        modifiers
            .get(name)
            .map(|it| it.as_i64().ok_or_else(|| invalid_query("expected a whole number")))
            .transpose()
            .naming(name)
    };
    Ok(Push {
        values: array(&modifiers["$each"]).naming("$each")?.into(),
        position: whole("$position")?,
        sort: modifiers.get("$sort").map_or(Ok(Vec::new()), sort_of_elements).naming("$sort")?,
        slice: whole("$slice")?,
    })
}

fn sort_of_elements(written: &Value) -> Result<Vec<(Names, Direction)>> {
    let Some(keys) = as_object(written).filter(|keys| !keys.is_empty()) else {
        return Ok(vec![(Names::new(), direction(written)?)]);
    };
    let key = |(dotted, to): (&str, &Value)| match path::split(dotted)? {
        names if names.iter().any(String::is_empty) => {
            Err(invalid_query("a name in the path is empty"))
        }
        names => Ok((names, direction(to)?)),
    };
    keys.iter().map(key).collect()
}

fn direction(written: &Value) -> Result<Direction> {
    match written.as_i64() {
        Some(1) => Ok(Direction::Asc),
        Some(-1) => Ok(Direction::Desc),
        _ => Err(invalid_query("expected 1 or -1")),
    }
}

fn array(written: &Value) -> Result<&[Value]> {
    written.as_array().ok_or_else(|| expected("an array", written))
}

fn objects(written: &Value) -> Result<Vec<Document>> {
    array(written)?.iter().map(|it| input::object(it).cloned()).collect()
}

/// Each filter is about one name, and the names are those that the paths have.
fn named_filters(
    written: &[Document],
    steps: &[Step],
    context: &Context,
) -> Result<HashMap<String, Match>> {
    let mut filters = HashMap::new();
    for filter in written {
        let mut names = BTreeSet::new();
        names_in(filter, &mut names);
        let filter = Parser::of_elements(context).filter(filter)?;
        let is_name = |name: &&str| {
            name.starts_with(|it: char| it.is_ascii_lowercase())
                && name.chars().all(|it| it.is_ascii_alphanumeric())
        };
        let Some(name) = names.pop_first().filter(is_name).filter(|_| names.is_empty()) else {
            return Err(invalid_query(
                "each is about one name, of letters and digits and with a small letter first",
            ));
        };
        if filters.insert(name.to_owned(), filter).is_some() {
            return Err(invalid_query(format!("two are about {}", quote(name))));
        }
    }
    let used = steps.iter().flat_map(|step| &step.path).filter_map(|part| filter_name(part));
    let used = BTreeSet::from_iter(used.filter(|name| !name.is_empty()));
    let given = BTreeSet::from_iter(filters.keys().map(String::as_str));
    match used.symmetric_difference(&given).next() {
        Some(name) if used.contains(name) => {
            Err(invalid_query(format!("none is about {}", quote(name))))
        }
        Some(name) => Err(invalid_query(format!(
            "no path of the update has {}",
            quote(&format!("$[{name}]"))
        ))),
        None => Ok(filters),
    }
}

fn names_in<'a>(filter: &'a Document, names: &mut BTreeSet<&'a str>) {
    for (key, operand) in filter.iter() {
        match key.starts_with('$') {
            true => operand
                .as_array()
                .into_iter()
                .flatten()
                .filter_map(as_object)
                .for_each(|it| names_in(it, names)),
            false if is_constant(operand) => {}
            false => names.extend(key.split('.').next()),
        }
    }
}

/// MongoDB forgets which field an empty `$all` is about.
fn is_constant(test: &Value) -> bool {
    as_object(test).filter(|it| !it.is_empty()).is_some_and(|operators| {
        operators.iter().all(|(name, operand)| match name {
            "$all" => operand.as_array().is_some_and(<[_]>::is_empty),
            _ => name == "$not" && is_constant(operand),
        })
    })
}
