//! `$regex`: JavaScript's patterns, with a bound on the work.
//!
//! Most run in linear time on `regex-automata`. Those with look-around or back-references run on
//! the backtracker here, because no crate has both JavaScript's meaning and a limit on its steps.

mod backtrack;
mod class;
mod escape;
mod node;
mod parse;
mod program;

use std::{fmt, sync::Arc};

use regex_automata::meta::Regex;

use crate::{Error, ErrorKind, Result, error::quote, warning::Warning};
use escape::Refusal;
use node::Node;
use parse::Flags;
use program::Program;

/// Parsing and compiling take memory in proportion to the pattern, with a large factor.
const MAX_PATTERN_BYTES: usize = 256 << 10;

/// A valid `$regex` with its options, compiled. Cheap to clone.
///
/// ```
/// # use dbspec_core::{adapter::{Filter, Predicate}, field};
/// let filter = Filter::of_computed(field("name").regex_with("love", "i"), None)?;
/// let Filter::Field(_, Predicate::Regex(pattern)) = filter else { panic!("one test") };
/// assert!(pattern.is_match("Ada Lovelace")?);
/// # Ok::<(), dbspec_core::Error>(())
/// ```
#[derive(Clone)]
pub struct Pattern(Arc<Compiled>);

struct Compiled {
    source: String,
    prefix: String,
    engine: Engine,
}

enum Engine {
    /// It asks only for its prefix.
    Prefix,
    Linear(Regex),
    Backtracking(Program),
}

impl Engine {
    fn new(node: Node, groups: usize) -> Self {
        // Large counts make too large an automaton, and are only counters to the backtracker.
        let config = Regex::config().nfa_size_limit(Some(1 << 20));
        let linear = node
            .to_hir()
            .and_then(|hir| Regex::builder().configure(config).build_from_hir(&hir).ok());
        linear.map_or_else(|| Self::Backtracking(Program::new(node, groups)), Self::Linear)
    }
}

impl Pattern {
    /// Gives `None` for an invalid pattern, which must match nothing.
    pub(super) fn compile(source: &str, options: &str) -> Result<Option<Self>> {
        let flags = Flags::parse(options).ok_or_else(|| {
            let message = format!("`$options` takes i, m, s, g and u, not {}", quote(options));
            Error::invalid_query(message)
        })?;
        if source.len() > MAX_PATTERN_BYTES {
            return Err(too_large(source, "a pattern's size, 256 KiB"));
        }
        let (node, groups) = match parse::parse(source, flags) {
            Ok(parsed) => parsed,
            Err(Refusal::TooDeep) => {
                return Err(too_large(source, "a pattern's nesting, 64 levels"));
            }
            Err(Refusal::Invalid(reason)) => {
                static INVALID: Warning = Warning::new();
                let message = format!("a `$regex` is invalid, so it matches nothing: {reason}");
                INVALID.each_time(reason, message);
                return Ok(None);
            }
        };
        let (prefix, is_all) = node.prefix();
        let engine = if is_all { Engine::Prefix } else { Engine::new(node, groups) };
        Ok(Some(Self(Arc::new(Compiled { source: source.into(), prefix, engine }))))
    }

    /// Whether the pattern is found in the text.
    ///
    /// ```
    /// # use dbspec_core::{adapter::{Filter, Predicate}, field};
    /// let filter = Filter::of_computed(field("zip").regex(r"\d{4}$"), None)?;
    /// let Filter::Field(_, Predicate::Regex(pattern)) = filter else { panic!("one test") };
    /// assert!(pattern.is_match("NO-0150")? && !pattern.is_match("0150 Oslo")?);
    /// # Ok::<(), dbspec_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// `TooLarge` if it backtracks past its limit.
    pub fn is_match(&self, text: &str) -> Result<bool> {
        match &self.0.engine {
            Engine::Prefix => Ok(text.starts_with(self.prefix())),
            Engine::Linear(regex) => Ok(regex.is_match(text)),
            Engine::Backtracking(program) => backtrack::search(program, text).map_err(|_| {
                too_large(
                    &self.0.source,
                    "backtracking, which a repeated repetition or a missing `^` makes long",
                )
            }),
        }
    }

    /// What every matching string starts with.
    pub(super) fn prefix(&self) -> &str {
        &self.0.prefix
    }

    /// Whether every string that starts so matches.
    pub(super) fn is_prefix(&self) -> bool {
        matches!(self.0.engine, Engine::Prefix)
    }
}

impl fmt::Debug for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Pattern").field(&self.0.source).finish()
    }
}

fn too_large(source: &str, limit: &str) -> Error {
    Error::new(
        ErrorKind::TooLarge,
        format!("the pattern {} is past the limit on {limit}", quote(source)),
    )
}
