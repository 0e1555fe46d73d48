//! When two answers are the same.

use dbspec::{ErrorKind, Result, Value, engine::decimal_order};

use super::oracle::Operation;

pub fn agree(
    operation: &Operation,
    expected: &Result<Value, String>,
    found: &Result<Value>,
    is_same: fn(&Value, &Value) -> bool,
) -> bool {
    let in_any_order = match operation {
        Operation::Aggregate(stages) => stages.iter().any(|stage| stage.contains_key("$group")),
        other => matches!(other, Operation::Distinct(..)),
    };
    match (expected, found) {
        (Ok(Value::Array(expected)), Ok(Value::Array(found))) if in_any_order => {
            let times = |items: &[Value], item| items.iter().filter(|it| is_same(it, item)).count();
            expected.len() == found.len()
                && expected.iter().all(|it| times(expected, it) == times(found, it))
        }
        (Ok(expected), Ok(found)) => is_same(expected, found),
        (Err(_), Err(error)) => {
            !matches!(error.kind(), ErrorKind::Backend | ErrorKind::Unavailable)
        }
        _ => false,
    }
}

/// With the same order of keys. Which of 1 and 1.0 stands for both is open.
pub fn is_same(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Array(a), Value::Array(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| is_same(a, b))
        }
        (Value::Object(a), Value::Object(b)) if !a.contains_key("$numberDecimal") => {
            a.keys().eq(b.keys()) && a.iter().zip(b.iter()).all(|(a, b)| is_same(a.1, b.1))
        }
        _ => a == b || decimal_order(a, b).is_some_and(|it| it.is_eq()),
    }
}

pub fn first_difference(expected: &Result<Value, String>, found: &Result<Value>) -> String {
    if let (Ok(Value::Array(expected)), Ok(Value::Array(found))) = (expected, found)
        && expected.iter().any(Value::is_container)
    {
        let text =
            |items: &[Value], at: usize| items.get(at).map(Value::to_string).unwrap_or_default();
        let at = (0..expected.len())
            .find(|&at| text(expected, at) != text(found, at))
            .unwrap_or(expected.len());
        return format!(
            "at {at} of {} and {}\ntheirs {}\nours   {}",
            expected.len(),
            found.len(),
            text(expected, at),
            text(found, at)
        );
    }
    let ours = found.as_ref().map_or_else(ToString::to_string, ToString::to_string);
    format!(
        "theirs {:.400}\nours   {ours:.400}",
        expected.as_ref().map_or_else(String::clone, Value::to_string)
    )
}

/// Whether the manual lists this difference.
pub fn is_listed(
    operation: &Operation,
    expected: &Result<Value, String>,
    found: &Result<Value>,
) -> bool {
    let stages = match operation {
        Operation::Aggregate(stages) => stages.len(),
        Operation::Update { update: Value::Array(stages), .. } => stages.len(),
        _ => 0,
    };
    if found.as_ref().is_err_and(|error| error.to_string().contains("decimal")) {
        return true;
    }
    match expected {
        // The server found a fault in an expression that no document reaches.
        Err(error) => error.contains("Failed to optimize") && found.is_ok(),
        // The server kept the place of a field that one stage removed and a later one set.
        Ok(_) => {
            stages > 1
                && operation.to_string().contains("$addFields")
                && agree(operation, expected, found, Value::eq)
        }
    }
}
