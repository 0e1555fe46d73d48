//! The parts of a pattern that stand for one character: escapes and bracketed sets.

use super::class::{self, Class};

/// Why a pattern was not read.
pub(super) enum Refusal {
    Invalid(&'static str),
    TooDeep,
}

/// The text of a pattern that is still to be read.
#[derive(Clone, Copy)]
pub(super) struct Rest<'a>(pub(super) &'a str);

pub(super) enum Character {
    /// A code point, which may be a lone surrogate.
    One(u32),
    AnyOf(Class),
}

impl Character {
    pub(super) fn into_class(self) -> Class {
        match self {
            Self::One(code) => class::between(code, code),
            Self::AnyOf(class) => class,
        }
    }
}

impl<'a> Rest<'a> {
    pub(super) fn next(&mut self) -> Option<char> {
        let mut chars = self.0.chars();
        let next = chars.next();
        self.0 = chars.as_str();
        next
    }

    pub(super) fn eat(&mut self, text: &str) -> bool {
        self.0.strip_prefix(text).map(|rest| self.0 = rest).is_some()
    }

    pub(super) fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let taken;
        (taken, self.0) = self.0.split_at(self.0.find(|c| !wanted(c)).unwrap_or(self.0.len()));
        taken
    }

    pub(super) fn decimal(&mut self) -> Option<u32> {
        let digits = self.take_while(|c| c.is_ascii_digit());
        (!digits.is_empty()).then(|| digits.parse().unwrap_or(u32::MAX))
    }

    fn hex(&mut self, digits: usize) -> Option<u32> {
        let (number, rest) = self.0.split_at_checked(digits)?;
        let code = number.chars().try_fold(0, |code, c| Some(code * 16 + c.to_digit(16)?))?;
        self.0 = rest;
        Some(code)
    }

    /// Reads what follows a backslash. An escape that JavaScript does not know is its own letter.
    pub(super) fn escape(&mut self, in_set: bool) -> Result<Character, Refusal> {
        let before = *self;
        let letter = self.next().ok_or(Refusal::Invalid("it ends in a backslash"))?;
        let any_of = |ranges| Ok(Character::AnyOf(class::of(ranges, letter.is_ascii_uppercase())));
        Ok(Character::One(match letter {
            'd' | 'D' => return any_of(class::DIGITS),
            'w' | 'W' => return any_of(class::WORD),
            's' | 'S' => return any_of(class::SPACES),
            'b' => 0x08,
            't' => 0x09,
            'n' => 0x0a,
            'v' => 0x0b,
            'f' => 0x0c,
            'r' => 0x0d,
            'x' => self.hex(2).unwrap_or('x'.into()),
            'u' => self.utf16().unwrap_or('u'.into()),
            '0'..='7' => self.octal(u32::from(letter) - u32::from('0')),
            'c' => match self.next() {
                Some(c) if c.is_ascii_alphabetic() || in_set && matches!(c, '0'..='9' | '_') => {
                    u32::from(c) % 32
                }
                _ => {
                    *self = before;
                    '\\'.into()
                }
            },
            other => other.into(),
        }))
    }

    fn utf16(&mut self) -> Option<u32> {
        let first = self.hex(4)?;
        let mut ahead = *self;
        if (0xd800..0xdc00).contains(&first)
            && ahead.eat(r"\u")
            && let Some(second @ 0xdc00..0xe000) = ahead.hex(4)
        {
            *self = ahead;
            return Some(0x10000 + ((first - 0xd800) << 10) + (second - 0xdc00));
        }
        Some(first)
    }

    fn octal(&mut self, mut code: u32) -> u32 {
        for _ in 0..2 {
            let mut ahead = *self;
            match ahead.next().and_then(|c| c.to_digit(8)) {
                Some(digit) if code < 32 => (*self, code) = (ahead, code * 8 + digit),
                _ => break,
            }
        }
        code
    }

    /// Reads the members of a set, up to its `]`.
    pub(super) fn set(&mut self) -> Result<Class, Refusal> {
        let mut ranges = Vec::new();
        let mut add = |class: Class| ranges.extend_from_slice(class.ranges());
        while !self.eat("]") {
            let first = self.member()?;
            if self.0.starts_with("-]") || !self.eat("-") {
                add(first.into_class());
                continue;
            }
            match (first, self.member()?) {
                (Character::One(low), Character::One(high)) if low > high => {
                    return Err(Refusal::Invalid("a range is out of order"));
                }
                (Character::One(low), Character::One(high)) => add(class::between(low, high)),
                (first, last) => {
                    [first, Character::One('-'.into()), last]
                        .into_iter()
                        .for_each(|c| add(c.into_class()));
                }
            }
        }
        Ok(Class::new(ranges))
    }

    fn member(&mut self) -> Result<Character, Refusal> {
        match self.next().ok_or(Refusal::Invalid("a `[` is not closed"))? {
            '\\' => self.escape(true),
            plain => Ok(Character::One(plain.into())),
        }
    }
}
