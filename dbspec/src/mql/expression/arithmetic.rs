//! Numbers. Integers are exact up to 64 bits, and become floats past that.

use super::{
    sum::finite,
    tree::{ANY, Arguments, Found, give, needs, null, operators},
};
use crate::{Date, Result, Value, mql::error::invalid_document};

operators! {
    "$add" List(0, ANY) => add,
    "$subtract" List(2, 2) => subtract,
    "$multiply" List(0, ANY) => multiply,
    "$divide" List(2, 2) => |it| divide(it, |_, _| None, |a, b| a / b),
    "$mod" List(2, 2) => |it| divide(it, |a, b| Some(a.wrapping_rem(b)), |a, b| a % b),
    "$abs" List(1, 1) => |it| unary(it, i64::checked_abs, f64::abs),
    "$ceil" List(1, 1) => |it| unary(it, Some, f64::ceil),
    "$floor" List(1, 1) => |it| unary(it, Some, f64::floor),
    "$round" List(1, 2) => round,
}

type OnIntegers = fn(i64, i64) -> Option<i64>;

fn number(value: &Value) -> Result<f64> {
    value.as_f64().ok_or_else(|| needs("numbers", Some(value)))
}

fn combine(
    a: &Value,
    b: &Value,
    on_integers: OnIntegers,
    on_floats: fn(f64, f64) -> f64,
) -> Result<Value> {
    match (a, b) {
        (&Value::Int(a), &Value::Int(b)) if let Some(exact) = on_integers(a, b) => Ok(exact.into()),
        _ => finite(on_floats(number(a)?, number(b)?)),
    }
}

fn add(arguments: Arguments<'_>) -> Result<Found<'_>> {
    let (mut sum, mut millis) = (Value::Int(0), None::<i128>);
    for position in 0..arguments.len() {
        let Some(value) = arguments.present(position)? else { return null() };
        match (value.as_date(), &mut millis) {
            (Some(_), Some(_)) => return Err(invalid_document("it takes only one date")),
            (Some(date), None) => millis = Some(i128::from(date.millis()) + whole_millis(&sum)?),
            (None, Some(millis)) => *millis += whole_millis(&value)?,
            (None, None) => sum = combine(&sum, &value, i64::checked_add, |a, b| a + b)?,
        }
    }
    millis.map_or(Ok(sum), date).and_then(give)
}

fn subtract(arguments: Arguments<'_>) -> Result<Found<'_>> {
    let (Some(a), Some(b)) = (arguments.present(0)?, arguments.present(1)?) else { return null() };
    give(match (a.as_date(), b.as_date()) {
        (Some(a), Some(b)) => (a.millis() - b.millis()).into(),
        (Some(a), None) => date(i128::from(a.millis()) - whole_millis(&b)?)?,
        _ => combine(&a, &b, i64::checked_sub, |a, b| a - b)?,
    })
}

fn whole_millis(amount: &Value) -> Result<i128> {
    Ok(if let Value::Int(int) = *amount { int } else { number(amount)?.round() as i64 }.into())
}

fn date(millis: i128) -> Result<Value> {
    Date::from_millis(millis.try_into().unwrap_or(i64::MAX)).map(Value::Date)
}

fn multiply(arguments: Arguments<'_>) -> Result<Found<'_>> {
    let mut product = Value::Int(1);
    for position in 0..arguments.len() {
        let Some(factor) = arguments.present(position)? else { return null() };
        product = combine(&product, &factor, i64::checked_mul, |a, b| a * b)?;
    }
    give(product)
}

fn divide(
    arguments: Arguments<'_>,
    on_integers: OnIntegers,
    on_floats: fn(f64, f64) -> f64,
) -> Result<Found<'_>> {
    let (Some(a), Some(b)) = (arguments.present(0)?, arguments.present(1)?) else { return null() };
    if number(&b)? == 0.0 {
        return Err(invalid_document("it cannot divide by zero"));
    }
    give(combine(&a, &b, on_integers, on_floats)?)
}

fn unary(
    arguments: Arguments<'_>,
    on_integer: fn(i64) -> Option<i64>,
    on_float: fn(f64) -> f64,
) -> Result<Found<'_>> {
    match arguments.present(0)?.as_deref() {
        None => null(),
        Some(&Value::Int(int)) => give(on_integer(int).ok_or_else(overflow)?),
        Some(other) => give(on_float(number(other)?)),
    }
}

fn overflow() -> crate::Error {
    invalid_document("the result is past 64 bits")
}

/// To the nearest, and from a tie to the even one.
fn round(arguments: Arguments<'_>) -> Result<Found<'_>> {
    let Some(value) = arguments.present(0)? else { return null() };
    let float = number(&value)?;
    let places = match arguments.present(1)? {
        Some(places) => places.as_i64().filter(|places| (-20..=100).contains(places)),
        None if arguments.has(1) => return null(),
        None => Some(0),
    };
    let places = places
        .ok_or_else(|| invalid_document("its places must be a whole number from -20 to 100"))?;
    let unit = 10_i128.pow(places.min(0).unsigned_abs() as u32);
    match (&*value, usize::try_from(places)) {
        (Value::Int(int), _) => {
            give(i64::try_from(to_multiple((*int).into(), false, unit)).map_err(|_| overflow())?)
        }
        // Formatting rounds the exact value, where multiplying by a power of ten would round twice.
        (_, Ok(places)) => give(format!("{float:.places$}").parse().unwrap_or(float)),
        _ if float.abs() >= 1e38 => give(float),
        _ => give((to_multiple(float as i128, float.fract() != 0.0, unit) as f64).copysign(float)),
    }
}

fn to_multiple(whole: i128, has_fraction: bool, unit: i128) -> i128 {
    let (units, twice_the_rest) = (whole.abs() / unit, whole.abs() % unit * 2);
    let goes_up =
        twice_the_rest > unit || (twice_the_rest == unit && (has_fraction || units % 2 == 1));
    (units + i128::from(goes_up)) * unit * whole.signum()
}
