//! The order of MongoDB's decimals, which are objects such as `{"$numberDecimal": "9.99"}` here.

use std::cmp::Ordering;

use super::Value;

pub(crate) const DECIMAL: &str = "$numberDecimal";

/// The text of a decimal.
pub(crate) fn decimal(value: &Value) -> Option<&str> {
    value.as_object().filter(|it| it.len() == 1)?.get(DECIMAL)?.as_str()
}

/// The order of two numbers or decimals, as in MongoDB. `None` if either is NaN or no number.
///
/// ```
/// # use dbspec_core::{Value, doc, engine::decimal_order};
/// let price = Value::from(doc! { "$numberDecimal": "9.990" });
/// assert!(decimal_order(&price, &10.into()).unwrap().is_lt());
/// assert!(decimal_order(&price, &doc! { "$numberDecimal": "999E-2" }.into()).unwrap().is_eq());
/// // The float is a little more.
/// assert!(decimal_order(&price, &9.99.into()).unwrap().is_lt());
/// ```
pub fn decimal_order(a: &Value, b: &Value) -> Option<Ordering> {
    let ((sign, size), (other_sign, other_size)) = (parts(a)?, parts(b)?);
    let sizes = if sign < 0 { other_size.cmp(&size) } else { size.cmp(&other_size) };
    Some(sign.cmp(&other_sign).then(sizes))
}

/// The sign; and the place of the first digit, with the digits from there to the last that is not 0.
fn parts(value: &Value) -> Option<(i8, (i64, String))> {
    let text = match value {
        Value::Int(int) => int.to_string(),
        // A decimal has 34 digits.
        Value::Float(float) => format!("{float:.33e}"),
        other => decimal(other)?.to_ascii_lowercase(),
    };
    let sign = if text.starts_with('-') { -1 } else { 1 };
    let size = text.strip_prefix(['-', '+']).unwrap_or(&text);
    if matches!(size, "inf" | "infinity") {
        return Some((sign, (i64::MAX, String::new())));
    }
    let (mantissa, exponent) = size.split_once('e').unwrap_or((size, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = Some([whole, fraction].concat())
        .filter(|it| !it.is_empty() && it.bytes().all(|byte| byte.is_ascii_digit()))?;
    let digits = digits.trim_start_matches('0');
    let place =
        i64::from(exponent.parse::<i32>().ok()?) + digits.len() as i64 - fraction.len() as i64;
    Some(match digits.trim_end_matches('0') {
        "" => (0, (0, String::new())),
        digits => (sign, (place, digits.into())),
    })
}
