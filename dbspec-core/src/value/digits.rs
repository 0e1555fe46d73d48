//! Numbers in stored JSON that have more digits than a value keeps. Other programs write them.

use std::{collections::HashMap, ops::Range};

use crate::{Error, ErrorKind, Result};

/// An integer of up to this many digits is exact, and a float needs no more but for leading zeros.
const LONG: usize = 18;

/// Whether stored JSON, as text or in a form that keeps numbers as text, may hold a number with
/// more digits than a value keeps.
///
/// ```
/// # use dbspec_core::adapter::may_hold_long_numbers;
/// assert!(may_hold_long_numbers(br#"{"n": 123456789012345678901}"#));
/// assert!(!may_hold_long_numbers(br#"{"n": 12.5}"#));
/// ```
pub fn may_hold_long_numbers(stored: &[u8]) -> bool {
    stored.split(|byte| !matches!(byte, b'0'..=b'9' | b'.')).any(is_long)
}

fn is_long(number: &[u8]) -> bool {
    number.len() > LONG && number.iter().filter(|byte| byte.is_ascii_digit()).count() > LONG
}

/// `new`, with the digits that `old` has for each number that reading rounded. So an update leaves
/// such a number as it was.
///
/// ```
/// # use dbspec_core::adapter::keep_long_numbers;
/// let old = r#"{"n":100000000000000000001}"#;
/// assert_eq!(keep_long_numbers(r#"{"n":1e20}"#, old)?, old);
/// # Ok::<(), dbspec_core::Error>(())
/// ```
///
/// # Errors
/// `Unsupported` if different numbers read alike, and it cannot be told which of them stayed.
pub fn keep_long_numbers(new: &str, old: &str) -> Result<String> {
    let (mut kept, mut news) = (Vec::new(), by_value(new));
    for (bits, mut olds) in by_value(old) {
        let Some(mut news) = news.remove(&bits) else { continue };
        let text = |float: &Float<'_>| &old[float.place.clone()];
        if !olds.iter().any(|float| is_long(text(float).as_bytes())) {
            continue;
        }
        if olds.iter().any(|float| text(float) != text(&olds[0])) {
            // They can be told apart only by where they stand.
            olds.sort_by_key(|float| float.key);
            news.sort_by_key(|float| float.key);
            if !olds.iter().map(|float| float.key).eq(news.iter().map(|float| float.key)) {
                return Err(mixed_up(text(&olds[0])));
            }
        }
        kept.extend(news.into_iter().map(|float| float.place).zip(olds.iter().map(text).cycle()));
    }
    kept.sort_by_key(|(place, _)| place.start);
    let (mut json, mut copied) = (String::with_capacity(new.len()), 0);
    for (place, digits) in kept {
        json.extend([&new[copied..place.start], digits]);
        copied = place.end;
    }
    Ok(json + &new[copied..])
}

fn mixed_up(number: &str) -> Error {
    let message = format!(
        "the stored number {number:.40} and others round to one float, and the write could mix \
         them up; change them with the backend's own tools"
    );
    Error::new(ErrorKind::Unsupported, message)
}

/// A number that reads as a float.
struct Float<'a> {
    place: Range<usize>,
    /// The last field name before it.
    key: &'a str,
}

/// The floats of a JSON text in order, by their bits.
fn by_value(json: &str) -> HashMap<u64, Vec<Float<'_>>> {
    let (bytes, mut found, mut at) = (json.as_bytes(), HashMap::<_, Vec<_>>::new(), 0);
    let (mut opened, mut string, mut key) = (None, "", "");
    while let Some(&byte) = bytes.get(at) {
        let start = at;
        at += 1;
        match (byte, opened) {
            (b'"', None) => opened = Some(at),
            (b'"', Some(from)) => (opened, string) = (None, &json[from..start]),
            (b'\\', _) => at += 1,
            (b':', None) => key = string,
            (b'-' | b'0'..=b'9', None) => {
                let is_part = |byte: &&u8| byte.is_ascii_digit() || b"+-.eE".contains(byte);
                at += bytes[at..].iter().take_while(is_part).count();
                let text = &json[start..at];
                if let (Err(_), Ok(float)) = (text.parse::<i64>(), text.parse::<f64>()) {
                    found.entry(float.to_bits()).or_default().push(Float { place: start..at, key });
                }
            }
            _ => {}
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    /// In `old`, `A` and `B` are two integers that read as the float `F` in `new`.
    fn keep(new: &str, old: &str) -> Result<String> {
        let (a, b) = ("18446744073709551614", "18446744073709551615");
        let old = old.replace('A', a).replace('B', b);
        assert!(may_hold_long_numbers(old.as_bytes()));
        let kept = keep_long_numbers(&new.replace('F', "1.8446744073709552e+19"), &old)?;
        Ok(kept.replace(a, "A").replace(b, "B"))
    }

    #[test]
    fn rounded_numbers_get_their_digits_back() {
        for (new, old, kept) in [
            (r#"{"n":0.5,"z":F}"#, r#"{"s":"\"B","a":A}"#, r#"{"n":0.5,"z":A}"#),
            (r#"{"v":[F,F,1]}"#, r#"{"v":[A,B]}"#, r#"{"v":[A,B,1]}"#),
            (r#"{"b":F,"a":F}"#, r#"{"a":A,"b":B}"#, r#"{"b":B,"a":A}"#),
        ] {
            assert_eq!(keep(new, old).unwrap(), kept);
        }
    }

    #[test]
    fn numbers_that_read_alike_are_not_guessed() {
        for (new, old) in
            [(r#"{"v":[F]}"#, r#"{"v":[A,B]}"#), (r#"{"b":F,"z":F}"#, r#"{"a":A,"b":B}"#)]
        {
            assert_eq!(keep(new, old).unwrap_err().kind(), ErrorKind::Unsupported);
        }
    }
}
