//! `$regex`, on PCRE2 as in MongoDB.

use std::{fmt, sync::Arc};

use dbspec_core::adapter::quote;
use pcre2::bytes::{Regex, RegexBuilder};

use crate::{
    Result,
    mql::error::{invalid_query, too_large},
};

/// MongoDB's own.
const MAX_PATTERN_BYTES: usize = 32_764;

/// A pattern can only lower these. The heap is in KiB.
const LIMITS: &str = "(*LIMIT_MATCH=10000000)(*LIMIT_HEAP=65536)";

#[derive(Clone)]
pub(in crate::mql) struct Pattern {
    pub(super) source: String,
    pub(super) options: String,
    /// There is none if the pattern is `^` and plain text.
    compiled: Option<Arc<Regex>>,
}

impl Pattern {
    pub(super) fn new(source: &str, options: &str) -> Result<Self> {
        if source.len() > MAX_PATTERN_BYTES {
            return Err(too_large("a pattern", format_args!("{MAX_PATTERN_BYTES} bytes")));
        }
        if source.contains('\0') || !options.chars().all(|option| "imsxu".contains(option)) {
            return Err(invalid_query(
                "a pattern must not contain NUL, and its options are i, m, s, x and u",
            ));
        }
        let is_plain = |it: char| it.is_ascii_alphanumeric() || " -/:@_".contains(it);
        if options.is_empty() && source.strip_prefix('^').is_some_and(|it| it.chars().all(is_plain))
        {
            return Ok(Self { source: source.into(), options: String::new(), compiled: None });
        }
        let has = |option| options.contains(option);
        let mut builder = RegexBuilder::new();
        builder
            .utf(true)
            .caseless(has('i'))
            .multi_line(has('m'))
            .dotall(has('s'))
            .extended(has('x'));
        let compiled = builder.build(&format!("{LIMITS}{source}")).map_err(|error| {
            let reason = error.to_string();
            let reason = reason.rsplit(": ").next().unwrap_or_default();
            invalid_query(format!("the pattern {} is invalid: {reason}", quote(source)))
        })?;
        // PCRE2 counts its steps anew at each place where it starts. Anchored, there is only one.
        let is_whole_referred_to =
            ["(?R", "(?0", "\\g<0", "\\g'0", "(*"].iter().any(|it| source.contains(it));
        let end_of_comment = if has('x') { "\n" } else { "" };
        let anchored = (repeats_a_group(source) && !is_whole_referred_to).then(|| {
            builder.build(&format!("{LIMITS}\\A(?s:.*?)(?:{source}\\E{end_of_comment})")).ok()
        });
        let compiled = Some(anchored.flatten().unwrap_or(compiled).into());
        Ok(Self { source: source.into(), options: options.into(), compiled })
    }

    pub(super) fn is_match(&self, text: &str) -> Result<bool> {
        let Some(compiled) = &self.compiled else { return Ok(text.starts_with(&self.source[1..])) };
        compiled.is_match(text.as_bytes()).map_err(|_| {
            too_large(
                &format!("the `$regex` {}", quote(&self.source)),
                "10,000,000 steps and 64 MiB",
            )
        })
    }

    /// At its limit, a MongoDB server says that there is no match.
    pub(super) fn may_run_long(&self) -> bool {
        repeats_a_group(&self.source)
    }

    /// What every match starts with.
    pub(super) fn prefix(&self) -> Option<String> {
        let is_plain = !self.options.contains(['i', 'm', 'x']) && !self.source.contains('|');
        let rest = self
            .source
            .strip_prefix('^')
            .or(self.source.strip_prefix("\\A"))
            .filter(|_| is_plain)?;
        let (mut prefix, mut characters) = (String::new(), rest.chars());
        loop {
            match characters.next() {
                Some('\\') => match characters.next().filter(char::is_ascii_punctuation) {
                    Some(escaped) => prefix.push(escaped),
                    // Some escapes are empty, so that a quantifier after one is of what came before.
                    None => break,
                },
                Some('*' | '?' | '{' | '(') => break,
                None | Some('^' | '$' | '.' | '[' | '+') => return Some(prefix),
                Some(literal) => prefix.push(literal),
            }
        }
        prefix.pop();
        Some(prefix)
    }
}

fn repeats_a_group(source: &str) -> bool {
    source
        .match_indices(')')
        .any(|(at, _)| source[at + 1..].trim_start().starts_with(['*', '+', '{']))
}

impl fmt::Debug for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "/{}/{}", self.source, self.options)
    }
}
