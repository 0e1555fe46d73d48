//! `$regex`: JavaScript's patterns, run by an engine whose backtracking is bounded.

mod class;
mod escape;
mod translate;

use std::{fmt, sync::Arc};

use fancy_regex::{CompileError, ParseError, Regex, RegexBuilder};
use regex_automata::meta;

use crate::{Error, ErrorKind, Result, error::quote};
use translate::{Flags, Refusal};

/// Enough to try every position of the longest string, and spent in a fraction of a second.
const BACKTRACK_LIMIT: usize = 10_000_000;

/// Translating and compiling take memory in proportion to the pattern, with a large factor.
const MAX_PATTERN_BYTES: usize = 256 << 10;

/// A valid `$regex` with its options, compiled. Cheap to clone.
#[derive(Clone)]
pub struct Pattern(Arc<Compiled>);

struct Compiled {
    source: String,
    prefix: String,
    regex: Regex,
    /// The same pattern in linear time, where only a `\b` made `regex` backtrack.
    linear: Option<meta::Regex>,
}

impl Pattern {
    /// Gives `None` for a pattern that matches nothing, as an invalid one must.
    pub(super) fn compile(source: &str, options: &str) -> Result<Option<Self>> {
        let refuse =
            |kind, reason| Error::new(kind, format!("the pattern {} {reason}", quote(source)));
        let too_complex =
            || refuse(ErrorKind::TooLarge, "is past the limit on a pattern's size or nesting");
        let flags = Flags::parse(options).ok_or_else(|| {
            let message = format!("`$options` takes i, m, s, g and u, not {}", quote(options));
            Error::invalid_query(message)
        })?;
        if source.len() > MAX_PATTERN_BYTES {
            return Err(too_complex());
        }
        let translation = match translate::translate(source, flags) {
            Ok(translation) => translation,
            Err(Refusal::TooDeep) => return Err(too_complex()),
            Err(Refusal::Invalid(reason)) => {
                tracing::warn!(reason, "a `$regex` is invalid, so it matches nothing");
                return Ok(None);
            }
        };
        let regex = match RegexBuilder::new(&translation.pattern)
            .backtrack_limit(BACKTRACK_LIMIT)
            .build()
        {
            Ok(regex) => regex,
            Err(fancy_regex::Error::ParseError(_, ParseError::RecursionExceeded)) => {
                return Err(too_complex());
            }
            Err(fancy_regex::Error::CompileError(error)) => match *error {
                CompileError::PatternCanNeverMatch => return Ok(None),
                CompileError::InnerError(_) | CompileError::PatternTooComplex => {
                    return Err(too_complex());
                }
                _ => return Err(refuse(ErrorKind::Unsupported, "has too involved a look-behind")),
            },
            Err(error) => {
                return Err(refuse(ErrorKind::Unsupported, "cannot be run").with_source(error));
            }
        };
        Ok(Some(Self(Arc::new(Compiled {
            source: source.into(),
            prefix: translation.prefix,
            regex,
            linear: linear(&translation.pattern),
        }))))
    }

    /// Whether the pattern is found in the text.
    ///
    /// # Errors
    /// `TooLarge` if it backtracks past its limit.
    pub fn is_match(&self, text: &str) -> Result<bool> {
        if let Some(linear) = &self.0.linear {
            return Ok(linear.is_match(text));
        }
        self.0.regex.is_match(text).map_err(|_| {
            let source = quote(&self.0.source);
            let message = format!(
                "the pattern {source} is past the limit of {BACKTRACK_LIMIT} backtracking steps; \
                 avoid repeating a repetition"
            );
            Error::new(ErrorKind::TooLarge, message)
        })
    }

    /// What every matching string starts with.
    pub(super) fn prefix(&self) -> &str {
        &self.0.prefix
    }
}

/// Any other look-around, or a back-reference, does not compile here.
fn linear(pattern: &str) -> Option<meta::Regex> {
    let native = pattern.replace(&translate::word_boundary(), r"(?-u:\b)");
    if native == pattern { None } else { meta::Regex::new(&native).ok() }
}

impl fmt::Debug for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Pattern").field(&self.0.source).finish()
    }
}
