//! Numbers and booleans as spreadsheets write them.

use std::borrow::Cow;

use crate::Value;

/// What stands before a fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Decimal {
    Point,
    Comma,
}

impl Decimal {
    fn mark(self) -> char {
        if self == Self::Point { '.' } else { ',' }
    }

    fn separates_thousands(self, separator: char) -> bool {
        match separator {
            ',' => self == Self::Point,
            '.' | ' ' => self == Self::Comma,
            other => matches!(other, '\'' | '’' | '\u{A0}' | '\u{202F}'),
        }
    }
}

pub(super) fn boolean(cell: &str) -> Option<bool> {
    let is = |word: &str| cell.eq_ignore_ascii_case(word);
    if is("true") { Some(true) } else { is("false").then_some(false) }
}

/// As [`boolean`], for a column that is known to hold them.
pub(super) fn any_boolean(cell: &str) -> Option<bool> {
    let is_one_of = |words: [&str; 5]| words.iter().any(|word| cell.eq_ignore_ascii_case(word));
    match is_one_of(["true", "t", "yes", "y", "1"]) {
        true => Some(true),
        false => is_one_of(["false", "f", "no", "n", "0"]).then_some(false),
    }
}

/// The number that a cell is, unless it looks like a code.
pub(super) fn parse(cell: &str, decimal: Decimal) -> Option<Value> {
    Parts::of(cell, decimal).filter(|parts| !parts.is_code())?.value()
}

/// As [`parse`], for a column that is known to hold numbers.
pub(super) fn parse_any(cell: &str, decimal: Decimal) -> Option<Value> {
    Parts::of(cell, decimal)?.value()
}

struct Parts<'a> {
    sign: Option<char>,
    /// Without the separators of thousands.
    whole: Cow<'a, str>,
    fraction: Option<&'a str>,
    exponent: Option<&'a str>,
}

impl<'a> Parts<'a> {
    fn of(cell: &'a str, decimal: Decimal) -> Option<Self> {
        let sign = cell.chars().next().filter(|first| matches!(first, '+' | '-' | '−'));
        let unsigned = &cell[sign.map_or(0, char::len_utf8)..];
        if is_digits(unsigned) {
            return Some(Self { sign, whole: unsigned.into(), fraction: None, exponent: None });
        }
        let (mantissa, exponent) = cut(unsigned, &['e', 'E']);
        let (whole, fraction) = cut(mantissa, &[decimal.mark()]);
        let whole = match whole.chars().find(|c| !c.is_ascii_digit()) {
            Some(separator) if decimal.separates_thousands(separator) => {
                ungrouped(whole, separator)?.into()
            }
            None if !whole.is_empty() || fraction.is_some() => Cow::from(whole),
            _ => return None,
        };
        let power = exponent.map(|text| text.strip_prefix(['+', '-']).unwrap_or(text));
        fraction.into_iter().chain(power).all(is_digits).then_some(Self {
            sign,
            whole,
            fraction,
            exponent,
        })
    }

    /// Such as `02134`, `+4930123456` or `12E3`, which would not read the same as a number.
    fn is_code(&self) -> bool {
        let is_long = self.whole.len() > 1;
        let looks_like_one = match self.exponent {
            Some(exponent) => is_long && is_digits(exponent),
            None => self.sign == Some('+'),
        };
        let loses_digits = self.whole.len() > 15
            && self.fraction.is_some_and(|it| !it.trim_matches('0').is_empty());
        is_long && self.whole.starts_with('0')
            || self.fraction.is_none() && looks_like_one
            || loses_digits
    }

    fn value(&self) -> Option<Value> {
        let is_negative = self.sign.is_some_and(|sign| sign != '+');
        if self.fraction.is_none() && self.exponent.is_none() {
            let size = i128::from(self.whole.parse::<u64>().ok()?);
            return i64::try_from(if is_negative { -size } else { size }).ok().map(Value::Int);
        }
        let text =
            [&self.whole, ".", self.fraction.unwrap_or("0"), "e", self.exponent.unwrap_or("0")]
                .concat();
        let size = text.parse::<f64>().ok().filter(|size| size.is_finite())?;
        Some(Value::Float(if is_negative { -size } else { size }))
    }
}

fn cut<'a>(text: &'a str, marks: &[char]) -> (&'a str, Option<&'a str>) {
    text.split_once(marks).map_or((text, None), |(before, after)| (before, Some(after)))
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn ungrouped(whole: &str, separator: char) -> Option<String> {
    let mut groups = whole.split(separator);
    let first = groups.next().filter(|first| first.len() <= 3 && !first.starts_with('0'))?;
    let is_grouped = is_digits(first) && groups.all(|group| group.len() == 3 && is_digits(group));
    is_grouped.then(|| whole.replace(separator, ""))
}
