//! A pipeline as MongoDB's JSON writes it.

use std::str::FromStr;

use dbspec_core::{adapter::quote, engine};

use super::{
    Expression, Group, Pipeline, Stage, Unwind, accumulator::Accumulator, expression::reference,
    name, with_id,
};
use crate::{
    Document, Error, ErrorKind, Path, Query, Result, Value,
    crud::input::{self, ID, expected, field_name, invalid_query, object, string, unsupported},
};

type Parser = fn(&Value) -> Result<Stage>;

const STAGES: [(&str, Parser); 9] = [
    ("$match", |query| Ok(Stage::Match(input::filter(Query::try_from(object(query)?.clone())?)))),
    ("$sort", sort),
    ("$skip", |n| input::count(n).map(Stage::Skip)),
    ("$limit", |n| input::count(n).map(Stage::Limit)),
    ("$project", project),
    ("$unwind", unwind),
    ("$group", group),
    ("$count", |field| output_name(string(field)?).map(Stage::Count)),
    ("$out", out),
];

const ACCUMULATORS: [(&str, Accumulator); 7] = [
    ("$sum", Accumulator::SUM),
    ("$avg", Accumulator::AVG),
    ("$min", Accumulator::MIN),
    ("$max", Accumulator::MAX),
    ("$first", Accumulator::FIRST),
    ("$last", Accumulator::LAST),
    ("$push", Accumulator::PUSH),
];

impl FromStr for Pipeline {
    type Err = Error;

    fn from_str(json: &str) -> Result<Self> {
        let stages = engine::parse_request(json).and_then(|stages| {
            let stages = stages.as_array().ok_or_else(|| expected("an array", &stages))?;
            stages.iter().map(|stage| object(stage).cloned()).collect::<Result<Vec<_>>>()
        });
        stages.map_err(|error| error.context("pipeline"))?.try_into()
    }
}

/// Reads documents as the JSON of stages, so that their `$` keys and strings are syntax. For values
/// from outside use the builder, where they stay data.
impl TryFrom<Vec<Document>> for Pipeline {
    type Error = Error;

    fn try_from(stages: Vec<Document>) -> Result<Self> {
        let stages = stages.iter().enumerate().map(|(index, written)| {
            stage(written).map_err(|error| error.context(format_args!("stage {index}")))
        });
        stages.collect::<Result<_>>().map(Self)
    }
}

fn stage(written: &Document) -> Result<Stage> {
    engine::check_fields(written, ErrorKind::InvalidQuery)?;
    let (parser, operand) = look_up(written, &STAGES, "a stage")?;
    parser(operand).map_err(|e| e.context(format_args!("`{}`", String::from_iter(written.keys()))))
}

/// Reads `{"$name": operand}`.
fn look_up<'a, T: Clone>(
    written: &'a Document,
    known: &[(&str, T)],
    what: &str,
) -> Result<(T, &'a Value)> {
    let (1, Some((name, operand))) = (written.len(), written.iter().next()) else {
        return Err(invalid_query(format!("{what} is an object with exactly one key")));
    };
    let found = known.iter().find(|(known, _)| *known == name);
    found.map(|(_, meaning)| (meaning.clone(), operand)).ok_or_else(|| {
        let known = Vec::from_iter(known.iter().map(|(name, _)| *name)).join(" ");
        invalid_query(format!("{} is not {what} ({known})", quote(name)))
    })
}

fn output_name(written: &str) -> Result<String> {
    if written.is_empty() || written.starts_with('$') {
        return Err(invalid_query(format!("{} cannot name a result's field", quote(written))));
    }
    Ok(name(written))
}

fn sort(keys: &Value) -> Result<Stage> {
    let keys = input::sort_keys(keys)?.into_iter();
    Ok(Stage::Sort(keys.map(|(path, direction)| (input::path(path), direction)).collect()))
}

fn project(fields: &Value) -> Result<Stage> {
    let (mut kept, mut excluded) = (Vec::new(), Vec::new());
    for (path, value) in engine::paths_in(object(fields)?, input::is_operator)? {
        let path = input::path(path);
        match input::projection_flag(value) {
            Some(false) => excluded.push(path),
            Some(true) => kept.push((path, None)),
            None => {
                output_name(path.field().unwrap_or_default())?;
                kept.push((path, Some(Expression::parse(value)?)));
            }
        }
    }
    let is_id = |path: &Path| path.as_name() == Some(ID);
    let keeps_only_id = match &kept[..] {
        [(to, None)] => is_id(to),
        [(to, Some(Expression::Field(from)))] => is_id(to) && is_id(from),
        _ => false,
    };
    let drops_id = excluded.iter().any(is_id);
    match (kept.is_empty(), !excluded.iter().all(is_id)) {
        (true, _) if excluded.is_empty() => Err(invalid_query("expected at least one field")),
        (true, _) => Ok(Stage::Exclude(excluded)),
        (false, true) if keeps_only_id && !drops_id => Ok(Stage::Exclude(excluded)),
        (false, true) => Err(invalid_query("only `id` can be excluded where others are included")),
        (false, false) if drops_id => Ok(Stage::Project(kept)),
        (false, false) => Ok(Stage::Project(with_id(kept))),
    }
}

fn unwind(written: &Value) -> Result<Stage> {
    let mut unwind = Unwind::default();
    let mut path = written;
    if let (Value::Object(options), None) = (written, input::tagged_path(written)) {
        path = &options["path"];
        for (option, value) in options.iter() {
            match option {
                "path" => {}
                "preserveNullAndEmptyArrays" => unwind.keep_empty = input::boolean(value)?,
                "includeArrayIndex" => unwind.index_field = Some(output_name(string(value)?)?),
                _ => return Err(invalid_query(format!("{} is not an option", quote(option)))),
            }
        }
    }
    let named = || reference(string(path)?).map(Path::from);
    unwind.field = input::path(input::tagged_path(path).unwrap_or_else(named)?);
    Ok(Stage::Unwind(unwind))
}

fn group(fields: &Value) -> Result<Stage> {
    let mut outputs = Vec::from_iter(object(fields)?.iter());
    let Some(key) = outputs.iter().position(|(name, _)| field_name(name) == ID) else {
        return Err(invalid_query("expected a key, as `id` or `_id`"));
    };
    let mut group = Group::keyed(Expression::parse(outputs.remove(key).1)?);
    for (output, written) in outputs {
        let gathered = object(written).and_then(|written| {
            match look_up(written, &ACCUMULATORS, "an accumulator")? {
                (_, Value::Array(_)) => Err(invalid_query("an accumulator takes one operand")),
                (accumulator, input) => Ok((accumulator, Expression::parse(input)?)),
            }
        });
        let (accumulator, input) = gathered.map_err(|error| error.context(quote(output)))?;
        group = group.gather(output_name(output)?, accumulator, input);
    }
    Ok(Stage::Group(group))
}

fn out(target: &Value) -> Result<Stage> {
    match target {
        Value::Object(_) => Err(unsupported("a target other than a collection's name")),
        target => Ok(Stage::Out(string(target)?.into())),
    }
}
