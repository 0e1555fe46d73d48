//! JavaScript's lenient pattern syntax (ECMA-262, annex B).

use std::{collections::HashMap, mem};

use super::{
    class::{self, Class},
    escape::{Character, Refusal, Rest},
    node::{Assertion, Count, Node},
};

const MAX_NESTING: usize = 64;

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

/// The pattern, and its number of capturing groups.
pub(super) fn parse(source: &str, mut flags: Flags) -> Result<(Node, usize), Refusal> {
    let mut rest = Rest(source);
    let mut ahead = rest;
    if ahead.eat("(?") {
        let letters = ahead.take_while(is_flag);
        if !letters.is_empty() && ahead.eat(")") {
            (rest, flags) = (ahead, flags.with(letters, true));
        }
    }
    // What `\1` and `\k` mean depends on the groups of the whole pattern, so a first pass finds them.
    let (_, groups) = Parser::run(rest, flags, &Groups::default())?;
    Parser::run(rest, flags, &groups).map(|(node, groups)| (node, groups.count))
}

fn is_flag(letter: char) -> bool {
    matches!(letter, 'i' | 'm' | 's')
}

#[derive(Default)]
struct Groups<'a> {
    count: usize,
    by_name: HashMap<&'a str, usize>,
}

struct Parser<'a, 'g> {
    rest: Rest<'a>,
    so_far: Groups<'a>,
    all: &'g Groups<'a>,
}

impl<'a, 'g> Parser<'a, 'g> {
    fn run(
        rest: Rest<'a>,
        flags: Flags,
        all: &'g Groups<'a>,
    ) -> Result<(Node, Groups<'a>), Refusal> {
        let mut this = Self { rest, so_far: Groups::default(), all };
        let node = this.alternatives(flags, 0)?;
        if !this.rest.0.is_empty() {
            return Err(Refusal::Invalid("a `)` closes nothing"));
        }
        Ok((node, this.so_far))
    }

    fn alternatives(&mut self, flags: Flags, depth: usize) -> Result<Node, Refusal> {
        if depth > MAX_NESTING {
            return Err(Refusal::TooDeep);
        }
        let (mut earlier, mut terms) = (Vec::new(), Vec::new());
        while !self.rest.0.is_empty() && !self.rest.0.starts_with(')') {
            if self.rest.eat("|") {
                earlier.push(Node::Sequence(mem::take(&mut terms)));
            } else {
                terms.push(self.term(flags, depth)?);
            }
        }
        if earlier.is_empty() {
            return Ok(Node::Sequence(terms));
        }
        earlier.push(Node::Sequence(terms));
        Ok(Node::Either(earlier))
    }

    fn term(&mut self, flags: Flags, depth: usize) -> Result<Node, Refusal> {
        if self.count()?.is_some() {
            return Err(Refusal::Invalid("there is nothing to repeat"));
        }
        let first_group = self.so_far.count;
        match (self.atom(flags, depth)?, self.count()?) {
            (atom, None) => Ok(atom),
            (Node::Assert(_) | Node::Look { behind: true, .. }, Some(_)) => {
                Err(Refusal::Invalid("an assertion is repeated"))
            }
            (atom, Some(count)) => Ok(Node::Repeat {
                count,
                groups: first_group..self.so_far.count,
                body: atom.into(),
            }),
        }
    }

    /// Reads a quantifier. A `{` that starts none is a character.
    fn count(&mut self) -> Result<Option<Count>, Refusal> {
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
        let lazy = ahead.eat("?");
        self.rest = ahead;
        Ok(Some(Count { min, max, lazy }))
    }

    fn atom(&mut self, flags: Flags, depth: usize) -> Result<Node, Refusal> {
        let set = |mut members: Class, negated: bool| {
            if flags.ignore_case {
                class::add_other_cases(&mut members);
            }
            if negated {
                members.negate();
            }
            Node::Set(members)
        };
        Ok(match self.rest.next() {
            Some('^') if flags.multiline => Node::Assert(Assertion::LineStart),
            Some('$') if flags.multiline => Node::Assert(Assertion::LineEnd),
            Some('^') => Node::Assert(Assertion::Start),
            Some('$') => Node::Assert(Assertion::End),
            Some('.') => {
                Node::Set(class::of(if flags.dot_all { &[] } else { class::LINE_ENDS }, true))
            }
            Some('(') => self.group(flags, depth)?,
            Some('[') => {
                let negated = self.rest.eat("^");
                set(self.rest.set()?, negated)
            }
            Some('\\') if self.rest.eat("b") => Node::Assert(Assertion::WordBoundary),
            Some('\\') if self.rest.eat("B") => Node::Assert(Assertion::NoWordBoundary),
            Some('\\') => match self.referenced_group()? {
                Some(group) => Node::BackReference { group, ignore_case: flags.ignore_case },
                None => set(self.rest.escape(false)?.into_class(), false),
            },
            Some(plain) => set(Character::One(plain.into()).into_class(), false),
            None => Node::Sequence(Vec::new()),
        })
    }

    fn group(&mut self, mut flags: Flags, depth: usize) -> Result<Node, Refusal> {
        let look = ["?=", "?!", "?<=", "?<!"].into_iter().find(|opening| self.rest.eat(opening));
        let mut capture = None;
        if look.is_none() && (self.rest.0.starts_with("?<") || !self.rest.0.starts_with('?')) {
            let group = *capture.insert(self.so_far.count);
            self.so_far.count += 1;
            let name = if self.rest.eat("?<") { Some(self.group_name()?) } else { None };
            if name.is_some_and(|name| self.so_far.by_name.insert(name, group).is_some()) {
                return Err(Refusal::Invalid("two groups have one name"));
            }
        } else if look.is_none() && self.rest.eat("?") {
            flags = flags.with(self.rest.take_while(is_flag), true);
            if self.rest.eat("-") {
                flags = flags.with(self.rest.take_while(is_flag), false);
            }
            if !self.rest.eat(":") {
                return Err(Refusal::Invalid("a group is of no known kind"));
            }
        }
        let body = self.alternatives(flags, depth + 1)?;
        if !self.rest.eat(")") {
            return Err(Refusal::Invalid("a `(` is not closed"));
        }
        Ok(match (look, capture) {
            (Some(opening), _) => Node::Look {
                behind: opening.contains('<'),
                negated: opening.ends_with('!'),
                body: body.into(),
            },
            (None, Some(group)) => Node::Capture(group, body.into()),
            (None, None) => body,
        })
    }

    fn group_name(&mut self) -> Result<&'a str, Refusal> {
        let name = self.rest.take_while(|c| c.is_alphanumeric() || c == '_' || c == '$');
        let valid = name.starts_with(|c: char| !c.is_ascii_digit()) && self.rest.eat(">");
        valid.then_some(name).ok_or(Refusal::Invalid("a group's name is malformed"))
    }

    /// Reads what follows a backslash, if it refers to a group.
    fn referenced_group(&mut self) -> Result<Option<usize>, Refusal> {
        if self.rest.0.starts_with('k') && !self.all.by_name.is_empty() {
            let name = if self.rest.eat("k<") { self.group_name()? } else { "" };
            let group = self.all.by_name.get(name).copied();
            return group.map(Some).ok_or(Refusal::Invalid(r"`\k` names no group"));
        }
        let mut ahead = self.rest;
        let number = ahead.decimal().filter(|_| !self.rest.0.starts_with('0'));
        let group =
            number.map(|number| number as usize - 1).filter(|&group| group < self.all.count);
        if group.is_some() {
            self.rest = ahead;
        }
        Ok(group)
    }
}
