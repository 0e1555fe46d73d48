//! JavaScript's lenient pattern syntax (ECMA-262, annex B) into the engine's.
//!
//! Everything whose meaning differs between the two is spelled out as a set of characters or a
//! look-around, so the result depends on none of the engine's flags or defaults.

use super::{
    class::{self, Class},
    escape::{Character, Rest},
};

const MAX_NESTING: usize = 64;

/// Matches the empty string and, unlike nothing at all, can be repeated.
const EMPTY: &str = "a{0}";
const WORD: &str = "[0-9A-Z_a-z]";
const WITHIN_LINE: &str = r"[^\n\r\x{2028}\x{2029}]";

pub(super) enum Refusal {
    Invalid(&'static str),
    TooDeep,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Flags {
    ignore_case: bool,
    multiline: bool,
    dot_all: bool,
}

impl Flags {
    pub(super) fn parse(options: &str) -> Option<Self> {
        options.chars().all(|c| "imsgu".contains(c)).then(|| Self::default().with(options, true))
    }

    fn with(mut self, letters: &str, on: bool) -> Self {
        for letter in letters.chars() {
            match letter {
                'i' => self.ignore_case = on,
                'm' => self.multiline = on,
                's' => self.dot_all = on,
                _ => {}
            }
        }
        self
    }
}

pub(super) struct Translation {
    pub(super) pattern: String,
    /// What every match starts with, if the pattern is anchored.
    pub(super) prefix: String,
}

pub(super) fn translate(source: &str, mut flags: Flags) -> Result<Translation, Refusal> {
    let mut rest = Rest(source);
    let mut ahead = rest;
    if ahead.eat("(?")
        && let letters @ [_, ..] = ahead.take_while(is_flag).as_bytes()
        && ahead.eat(")")
    {
        (rest, flags) = (ahead, flags.with(&source[2..2 + letters.len()], true));
    }
    // What `\1` and `\k` mean depends on the groups of the whole pattern, so a first pass finds them.
    let groups = Translator::run(rest, flags, None)?.groups;
    let translator = Translator::run(rest, flags, Some(&groups))?;
    let anchored = !(flags.ignore_case || flags.multiline || translator.has_alternatives);
    let prefix = if anchored { literal_prefix(rest) } else { String::new() };
    Ok(Translation { pattern: translator.out, prefix })
}

/// `\b`. The engine's own would take every letter of Unicode for part of a word.
pub(super) fn word_boundary() -> String {
    format!("(?:(?<={WORD})(?!{WORD})|(?<!{WORD})(?={WORD}))")
}

fn is_flag(letter: char) -> bool {
    matches!(letter, 'i' | 'm' | 's')
}

fn literal_prefix(mut rest: Rest<'_>) -> String {
    if !rest.eat("^") {
        return String::new();
    }
    let mut prefix = rest.take_while(|c| !r"\^$.*+?()[]{}|".contains(c)).to_owned();
    if rest.0.starts_with(['*', '?', '{']) {
        prefix.pop();
    }
    prefix
}

struct Group<'a> {
    name: Option<&'a str>,
    closed: bool,
}

struct Translator<'a, 'g> {
    rest: Rest<'a>,
    out: String,
    groups: Vec<Group<'a>>,
    all_groups: Option<&'g [Group<'a>]>,
    has_alternatives: bool,
}

enum Term {
    Repeatable,
    /// Repeating one changes nothing, unless it may be left out.
    LookAhead,
    Assertion,
}

impl<'a, 'g> Translator<'a, 'g> {
    fn run(
        rest: Rest<'a>,
        flags: Flags,
        all_groups: Option<&'g [Group<'a>]>,
    ) -> Result<Self, Refusal> {
        let mut this = Self {
            rest,
            out: String::new(),
            groups: Vec::new(),
            all_groups,
            has_alternatives: false,
        };
        this.alternatives(flags, 0)?;
        if this.rest.0.is_empty() {
            Ok(this)
        } else {
            Err(Refusal::Invalid("a `)` closes nothing"))
        }
    }

    fn alternatives(&mut self, flags: Flags, depth: usize) -> Result<(), Refusal> {
        if depth > MAX_NESTING {
            return Err(Refusal::TooDeep);
        }
        while !self.rest.0.is_empty() && !self.rest.0.starts_with(')') {
            if self.rest.eat("|") {
                self.has_alternatives |= depth == 0;
                self.out.push('|');
                continue;
            }
            if self.quantifier()?.is_some() {
                return Err(Refusal::Invalid("there is nothing to repeat"));
            }
            let start = self.out.len();
            match (self.term(flags, depth)?, self.quantifier()?) {
                (_, None) | (Term::LookAhead, Some((1.., _))) => {}
                (Term::Assertion, Some(_)) => {
                    return Err(Refusal::Invalid("an assertion is repeated"));
                }
                (Term::LookAhead, Some(_)) => {
                    self.surround(start, "(?:", &format!("{EMPTY}){{0}}"))
                }
                (Term::Repeatable, Some((_, quantifier))) => {
                    // The engine will not repeat a group that holds only an assertion, or nothing.
                    if self.out[start..].starts_with("(?") {
                        self.surround(start, "(?:", &format!("{EMPTY})"));
                    }
                    self.out += &quantifier;
                }
            }
        }
        Ok(())
    }

    fn surround(&mut self, start: usize, before: &str, after: &str) {
        self.out.insert_str(start, before);
        self.out += after;
    }

    /// The least count and the engine's spelling. A `{` that starts no quantifier is a character.
    fn quantifier(&mut self) -> Result<Option<(u32, String)>, Refusal> {
        let mut ahead = self.rest;
        let (min, max) = match ahead.next() {
            Some('*') => (0, None),
            Some('+') => (1, None),
            Some('?') => (0, Some(1)),
            Some('{') => {
                let Some(min) = ahead.decimal() else { return Ok(None) };
                let max = if ahead.eat(",") { ahead.decimal() } else { Some(min) };
                if !ahead.eat("}") {
                    return Ok(None);
                }
                (min, max)
            }
            _ => return Ok(None),
        };
        if max.is_some_and(|max| max < min) {
            return Err(Refusal::Invalid("a repetition's counts are out of order"));
        }
        let lazy = if ahead.eat("?") { "?" } else { "" };
        self.rest = ahead;
        let max = max.map(|max| max.to_string()).unwrap_or_default();
        Ok(Some((min, format!("{{{min},{max}}}{lazy}"))))
    }

    fn term(&mut self, flags: Flags, depth: usize) -> Result<Term, Refusal> {
        if let Some(assertion) = self.assertion(flags) {
            self.out += &assertion;
            return Ok(Term::Assertion);
        }
        match self.rest.next() {
            Some('(') => return self.group(flags, depth),
            Some('.') => {
                let excluded = if flags.dot_all { &[] } else { class::LINE_ENDS };
                class::write(&class::of(excluded, true), &mut self.out);
            }
            Some('[') => {
                let negated = self.rest.eat("^");
                let members = self.rest.set()?;
                self.characters(members, negated, flags);
            }
            Some('\\') => match self.referenced_group()? {
                Some(index) => self.back_reference(index, flags),
                None => {
                    let escaped = self.rest.escape(false)?;
                    self.characters(escaped.into_class(), false, flags);
                }
            },
            Some(plain) => self.characters(Character::One(plain.into()).into_class(), false, flags),
            None => {}
        }
        Ok(Term::Repeatable)
    }

    fn assertion(&mut self, flags: Flags) -> Option<String> {
        Some(if self.rest.eat("^") {
            if flags.multiline { format!("(?<!{WITHIN_LINE})") } else { r"\A".into() }
        } else if self.rest.eat("$") {
            if flags.multiline { format!("(?!{WITHIN_LINE})") } else { r"\z".into() }
        } else if self.rest.eat(r"\b") {
            word_boundary()
        } else if self.rest.eat(r"\B") {
            format!("(?:(?<={WORD})(?={WORD})|(?<!{WORD})(?!{WORD}))")
        } else {
            return None;
        })
    }

    fn characters(&mut self, mut members: Class, negated: bool, flags: Flags) {
        if flags.ignore_case {
            class::add_other_cases(&mut members);
        }
        if negated {
            members.negate();
        }
        class::write(&members, &mut self.out);
    }

    fn group(&mut self, mut flags: Flags, depth: usize) -> Result<Term, Refusal> {
        let look_around = ["?=", "?!", "?<=", "?<!"].into_iter().find(|text| self.rest.eat(text));
        let index = self.groups.len();
        let mut captures = false;
        self.out.push('(');
        if let Some(opening) = look_around {
            self.out += opening;
        } else if self.rest.0.starts_with("?<") || !self.rest.eat("?") {
            let name = if self.rest.eat("?<") { Some(self.group_name()?) } else { None };
            if name.is_some() && self.groups.iter().any(|group| group.name == name) {
                return Err(Refusal::Invalid("two groups have one name"));
            }
            self.groups.push(Group { name, closed: false });
            captures = true;
        } else {
            flags = flags.with(self.rest.take_while(is_flag), true);
            if self.rest.eat("-") {
                flags = flags.with(self.rest.take_while(is_flag), false);
            }
            if !self.rest.eat(":") {
                return Err(Refusal::Invalid("a group is of no known kind"));
            }
            self.out += "?:";
        }
        self.alternatives(flags, depth + 1)?;
        if !self.rest.eat(")") {
            return Err(Refusal::Invalid("a `(` is not closed"));
        }
        self.out.push(')');
        if captures {
            self.groups[index].closed = true;
        }
        Ok(match look_around {
            Some("?=" | "?!") => Term::LookAhead,
            Some(_) => Term::Assertion,
            None => Term::Repeatable,
        })
    }

    fn group_name(&mut self) -> Result<&'a str, Refusal> {
        let name = self.rest.take_while(|c| c.is_alphanumeric() || c == '_' || c == '$');
        let valid = name.starts_with(|c: char| !c.is_ascii_digit()) && self.rest.eat(">");
        valid.then_some(name).ok_or(Refusal::Invalid("a group's name is malformed"))
    }

    /// Reads what follows a backslash, if it refers to a group.
    fn referenced_group(&mut self) -> Result<Option<usize>, Refusal> {
        let groups = self.all_groups.unwrap_or_default();
        if self.rest.0.starts_with('k') && groups.iter().any(|group| group.name.is_some()) {
            let name = if self.rest.eat("k<") { self.group_name()? } else { "" };
            let index = groups.iter().position(|group| group.name == Some(name));
            return index.map(Some).ok_or(Refusal::Invalid(r"`\k` names no group"));
        }
        let mut ahead = self.rest;
        let number = ahead.decimal().filter(|_| !self.rest.0.starts_with('0'));
        let index = number.map(|number| number as usize - 1).filter(|&index| index < groups.len());
        if index.is_some() {
            self.rest = ahead;
        }
        Ok(index)
    }

    /// In JavaScript a group that has not matched stands for the empty string.
    fn back_reference(&mut self, index: usize, flags: Flags) {
        let (number, case) = (index + 1, if flags.ignore_case { "i" } else { "" });
        self.out += &match self.groups.get(index) {
            Some(Group { closed: true, .. }) => {
                format!(r"(?({number})(?{case}:\{number})|{EMPTY})")
            }
            _ => format!("(?:{EMPTY})"),
        };
    }
}
