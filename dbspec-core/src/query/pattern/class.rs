//! Sets of characters as JavaScript defines them.

use std::{collections::BTreeMap, sync::LazyLock};

use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

pub(super) type Class = ClassUnicode;

pub(super) const DIGITS: &[(char, char)] = &[('0', '9')];
pub(super) const WORD: &[(char, char)] = &[('0', '9'), ('A', 'Z'), ('_', '_'), ('a', 'z')];
pub(super) const LINE_ENDS: &[(char, char)] =
    &[('\n', '\n'), ('\r', '\r'), ('\u{2028}', '\u{2029}')];
pub(super) const SPACES: &[(char, char)] = &[
    ('\t', '\r'),
    (' ', ' '),
    ('\u{a0}', '\u{a0}'),
    ('\u{1680}', '\u{1680}'),
    ('\u{2000}', '\u{200a}'),
    ('\u{2028}', '\u{2029}'),
    ('\u{202f}', '\u{202f}'),
    ('\u{205f}', '\u{205f}'),
    ('\u{3000}', '\u{3000}'),
    ('\u{feff}', '\u{feff}'),
];

pub(super) fn of(ranges: &[(char, char)], negated: bool) -> Class {
    let mut class = Class::new(ranges.iter().map(|&(low, high)| ClassUnicodeRange::new(low, high)));
    if negated {
        class.negate();
    }
    class
}

/// The characters between two code points. Surrogates are left out: no string holds one.
pub(super) fn between(low: u32, high: u32) -> Class {
    let low = char::from_u32(low).unwrap_or('\u{e000}');
    let high = char::from_u32(high).unwrap_or('\u{d7ff}');
    if low <= high { of(&[(low, high)], false) } else { Class::empty() }
}

/// Each character that has other cases, with all that share its upper case. JavaScript never folds
/// a character into several, nor from outside ASCII into it.
static CASES: LazyLock<BTreeMap<char, Vec<char>>> = LazyLock::new(|| {
    let mut by_upper = BTreeMap::<char, Vec<char>>::new();
    // No plane above the first two has cases.
    for lower in '\0'..'\u{20000}' {
        let mut upper = lower.to_uppercase();
        if let (Some(upper), None) = (upper.next(), upper.next())
            && upper != lower
            && upper.is_ascii() == lower.is_ascii()
        {
            by_upper.entry(upper).or_insert_with(|| vec![upper]).push(lower);
        }
    }
    let members = |group: &Vec<char>| Vec::from_iter(group.iter().map(|&c| (c, group.clone())));
    by_upper.values().flat_map(members).collect()
});

pub(super) fn add_other_cases(class: &mut Class) {
    let cased = class.iter().flat_map(|range| CASES.range(range.start()..=range.end()));
    let others =
        Class::new(cased.flat_map(|(_, group)| group).map(|&c| ClassUnicodeRange::new(c, c)));
    class.union(&others);
}

pub(super) fn equal_ignoring_case(a: char, b: char) -> bool {
    a == b || CASES.get(&a).is_some_and(|group| group.contains(&b))
}

pub(super) fn contains(class: &Class, character: char) -> bool {
    let ranges = class.ranges();
    let candidate = ranges.get(ranges.partition_point(|range| range.end() < character));
    candidate.is_some_and(|range| range.start() <= character)
}
