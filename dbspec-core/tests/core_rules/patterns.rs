//! `$regex` against `regress`, an independent implementation of JavaScript's patterns.

use dbspec_core::{ErrorKind, Result, doc, field};
use dbspec_testkit::scale;
use fastrand::Rng;

#[rustfmt::skip]
const ATOMS: &[&str] = &[
    "a", "a", "a", "b", "b", "A", "k", "é", "É", "ſ", "1", "_", " ", "-", ".", ".", "]", "}", "{",
    r"\d", r"\D", r"\w", r"\W", r"\s", r"\S", r"\n", r"\r", r"\-", r"\.", r"\e",
    r"\x61", r"\x6", r"\u0041", r"\cJ", r"\0", r"\141",
    "[ab]", "[^a]", "[a-z]", "[^A-Z]", r"[\w-]", r"[\d-a]", r"[^\W]", r"[\b]", "[]", "[^]",
];
const BACK_REFERENCES: &[&str] = &[r"\1", r"\1", r"\1+", r"\2", r"\k<n>"];
const ASSERTIONS: &[&str] = &["^", "$", r"\b", r"\B"];
const GROUPS: &[&str] = &["(", "(", "(", "(?:", "(?:", "(?<n>", "(?=", "(?!", "(?<=", "(?<!"];
const QUANTIFIERS: &[&str] =
    &["*", "+", "?", "*?", "+?", "??", "{2}", "{0}", "{1,}", "{0,2}", "{1,2}?"];
const MISTAKES: &[&str] = &["(", ")", "[", "*", "{2,1}", "[b-a]", "(?", "(?<1>a)"];
const NESTING: u8 = 2;
const LETTERS: &str = "aaaabbbAkK\u{212a}éÉſs1_ -.{\n\r\u{2028}\u{a0}";

fn pick(rng: &mut Rng, among: &[&'static str]) -> &'static str {
    among[rng.usize(..among.len())]
}

fn pattern(rng: &mut Rng, depth: u8) -> String {
    let mut text = String::new();
    for _ in 0..rng.u8(..5) {
        match rng.u8(..100) {
            0 => text += pick(rng, MISTAKES),
            1..10 => text += "|",
            10..20 => text += pick(rng, ASSERTIONS),
            // Outside groups only: `regress` gets one wrong that is inside its own group.
            20..28 if depth == NESTING => text += pick(rng, BACK_REFERENCES),
            roll => {
                if roll < 50 && depth > 0 {
                    text += &format!("{}{})", pick(rng, GROUPS), pattern(rng, depth - 1));
                } else {
                    text += pick(rng, ATOMS);
                }
                if rng.u8(..3) == 0 {
                    text += pick(rng, QUANTIFIERS);
                }
            }
        }
    }
    text
}

fn subject(rng: &mut Rng) -> String {
    let letters = Vec::from_iter(LETTERS.chars());
    let among = if rng.bool() { &letters[..7] } else { &letters };
    (0..rng.u8(..6)).map(|_| among[rng.usize(..among.len())]).collect()
}

fn matches(pattern: &str, options: &str, text: &str) -> Result<bool> {
    field("v").regex_with(pattern, options).matches(&doc! { "v": text })
}

#[test]
fn a_character_is_a_code_point() {
    for pattern in ["^.$", "^[^a]$", "^😀{1}$", "^[😀-😎]$", r"^\uD83D\uDE00$", r"^\S$"] {
        assert!(matches(pattern, "", "😀").unwrap(), "{pattern}");
    }
    assert!(!matches(r"\uD83D", "", "😀").unwrap());
}

#[test]
fn endless_backtracking_is_too_large() {
    let refusal = matches(r"^(a*)*(a*)*\1\2b", "", &"a".repeat(60)).unwrap_err();
    assert_eq!(refusal.kind(), ErrorKind::TooLarge);
}

#[test]
fn a_look_ahead_that_rereads_the_text_is_too_large() {
    let text = "lorem ipsum ".repeat(10_000) + "z";
    assert_eq!(matches("(?=.*z)x", "", &text).unwrap_err().kind(), ErrorKind::TooLarge);
    assert!(matches("^(?=.*z)l", "", &text).unwrap());
}

#[test]
fn captures_are_as_in_javascript() {
    for (pattern, text, expected) in [
        (r"^(?:(a)|(b))*\1$", "ab", true),
        (r"^(?:(a)|(b))*\1$", "aba", false),
        (r"^(a*)*b\1$", "aab", false),
        (r"(?=(a+))a*b\1$", "baaabaa", true),
        (r"^(?=(a+))a*b\1$", "aaaba", false),
        (r"(?<=\1(ab))c", "ababc", true),
        (r"(?<=\1(ab))c", "xabc", false),
        (r"^(a\1)\2(b)$", "ab", true),
        (r"^(?:a{1000}){1000}|^b", "b", true),
    ] {
        assert_eq!(matches(pattern, "", text).unwrap(), expected, "{pattern} on {text}");
    }
}

#[test]
fn a_word_boundary_alone_never_meets_the_limit() {
    let text = "lorem ipsum ".repeat(20_000);
    assert!(!matches(r"\bl.*z\b", "", &text).unwrap());
    assert!(matches(r"^(\w+\b ?)+$", "", &text).unwrap());
}

#[test]
fn random_patterns_match_as_in_javascript() {
    let mut rng = Rng::with_seed(1);
    let (mut compared, mut found) = (0, 0);
    let patterns = scale(3000, 30_000);
    for _ in 0..patterns {
        let (pattern, options) =
            (pattern(&mut rng, NESTING), pick(&mut rng, &["", "", "i", "m", "s"]));
        let query = field("v").regex_with(&pattern, options);
        let reference = regress::Regex::with_flags(&pattern, options).ok();
        for text in std::iter::repeat_with(|| subject(&mut rng)).take(12) {
            if is_disputed(&pattern, options, &text) {
                continue;
            }
            let expected = reference.as_ref().is_some_and(|regex| regex.find(&text).is_some());
            let matched = query.matches(&doc! { "v": &text }).ok();
            assert_eq!(matched, Some(expected), "/{pattern}/{options} on {text:?}");
            (compared, found) = (compared + 1, found + usize::from(expected));
        }
    }
    assert!(compared > patterns * 10 && found > compared / 4, "{found} of {compared} matched");
}

/// Where `regress` departs from ECMAScript 2024: it folds `ſ` and the Kelvin sign into ASCII, and it
/// lets two groups have one name.
fn is_disputed(pattern: &str, options: &str, text: &str) -> bool {
    let folds_into_ascii = |text: &str| text.contains(['ſ', '\u{212a}']) || text.contains(r"[^\W]");
    options == "i" && (folds_into_ascii(pattern) || folds_into_ascii(text))
        || pattern.matches("(?<n>").count() > 1
}

#[test]
fn case_never_folds_into_ascii() {
    for (pattern, text) in [("s", "ſ"), ("ſ", "S"), ("[a-z]", "\u{212a}"), (r"\w", "\u{212a}")] {
        assert!(!matches(pattern, "i", text).unwrap(), "{pattern} on {text}");
    }
}
