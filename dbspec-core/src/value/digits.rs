//! Numbers in stored JSON that have more digits than a value keeps. Other programs write them.

use std::{
    collections::{HashMap, VecDeque},
    ops::Range,
};

use crate::{Error, ErrorKind, Result};

/// An integer of up to this many digits is exact, and a float needs no more but for leading zeros.
const LONG: usize = 18;

/// Whether stored JSON, as text or in a form that keeps numbers as text, may hold such a number.
pub fn may_hold_long_numbers(stored: &[u8]) -> bool {
    stored.split(|byte| !matches!(byte, b'0'..=b'9' | b'.')).any(is_long)
}

fn is_long(number: &[u8]) -> bool {
    number.len() > LONG && number.iter().filter(|byte| byte.is_ascii_digit()).count() > LONG
}

/// `new`, with the digits that `old` has for each number that reading rounded. So an update leaves
/// such a number as it was.
///
/// # Errors
/// `Unsupported` if different numbers read alike, and it cannot be told which of them stayed.
pub fn keep_long_numbers(new: &str, old: &str) -> Result<String> {
    let mut spellings = HashMap::<u64, VecDeque<&str>>::new();
    for (place, bits) in floats(old) {
        spellings.entry(bits).or_default().push_back(&old[place]);
    }
    spellings.retain(|_, texts| texts.iter().any(|text| is_long(text.as_bytes())));

    let (mut kept, mut copied) = (String::with_capacity(new.len()), 0);
    let mut uses = HashMap::<u64, usize>::new();
    for (place, bits) in floats(new) {
        let Some(texts) = spellings.get(&bits) else { continue };
        let used = uses.entry(bits).or_default();
        kept.extend([&new[copied..place.start], texts[*used % texts.len()]]);
        (copied, *used) = (place.end, *used + 1);
    }
    for (texts, used) in uses.iter().map(|(bits, used)| (&spellings[bits], *used)) {
        if used != texts.len() && texts.iter().any(|text| *text != texts[0]) {
            let message = format!(
                "the stored number {:.40} and others round to one float, and the write could mix \
                 them up; change them with the backend's own tools",
                texts[0]
            );
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
    }
    Ok(kept + &new[copied..])
}

/// Where each number that reads as a float stands, and that float's bits.
fn floats(json: &str) -> Vec<(Range<usize>, u64)> {
    let (bytes, mut found, mut at, mut in_string) = (json.as_bytes(), Vec::new(), 0, false);
    while let Some(&byte) = bytes.get(at) {
        let start = at;
        at += 1;
        match byte {
            b'"' => in_string = !in_string,
            b'\\' => at += 1,
            b'-' | b'0'..=b'9' if !in_string => {
                let is_part = |byte: &&u8| byte.is_ascii_digit() || b"+-.eE".contains(byte);
                at += bytes[at..].iter().take_while(is_part).count();
                let text = &json[start..at];
                if let (Err(_), Ok(float)) = (text.parse::<i64>(), text.parse::<f64>()) {
                    found.push((start..at, float.to_bits()));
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

    const OLD: &str =
        r#"{"s":"\"18446744073709551615","v":[18446744073709551614,18446744073709551615]}"#;

    #[test]
    fn rounded_numbers_get_their_digits_back() {
        let new = r#"{"n":0.5,"w":[1.8446744073709552e+19,1.8446744073709552e+19]}"#;
        assert!(may_hold_long_numbers(OLD.as_bytes()) && !may_hold_long_numbers(b"[1e300]"));
        assert_eq!(
            keep_long_numbers(new, OLD).unwrap(),
            r#"{"n":0.5,"w":[18446744073709551614,18446744073709551615]}"#
        );
    }

    #[test]
    fn one_of_two_that_read_alike_is_not_guessed() {
        let refused = keep_long_numbers(r#"{"v":[1.8446744073709552e+19]}"#, OLD).unwrap_err();
        assert_eq!(refused.kind(), ErrorKind::Unsupported);
    }
}
