//! Comparisons, conditions and types.

use std::cmp::Ordering;

use super::tree::{ANY, Arguments, Found, give, operators};
use crate::{
    Result,
    mql::{
        error::invalid_document,
        value::{TYPES, compare_found, type_number},
    },
};

operators! {
    "$eq" List(2, 2) => |it| give(order(it)?.is_eq()),
    "$ne" List(2, 2) => |it| give(order(it)?.is_ne()),
    "$gt" List(2, 2) => |it| give(order(it)?.is_gt()),
    "$gte" List(2, 2) => |it| give(order(it)?.is_ge()),
    "$lt" List(2, 2) => |it| give(order(it)?.is_lt()),
    "$lte" List(2, 2) => |it| give(order(it)?.is_le()),
    "$cmp" List(2, 2) => |it| give(order(it)? as i64),
    "$and" List(0, ANY) => |it| give(!any_is(it, false)?),
    "$or" List(0, ANY) => |it| give(any_is(it, true)?),
    "$not" List(1, 1) => |it| give(!it.is_true(0)?),
    "$cond" Named(&["if", "then", "else"], 3) => |it| it.get(if it.is_true(0)? { 1 } else { 2 }),
    "$ifNull" List(2, ANY) => if_null,
    "$switch" List(1, ANY) => switch,
    "$type" List(1, 1) => type_name,
}

fn order(arguments: Arguments<'_>) -> Result<Ordering> {
    let (a, b) = (arguments.get(0)?, arguments.get(1)?);
    Ok(compare_found(a.as_deref(), b.as_deref(), arguments.evaluator.collation))
}

fn any_is(arguments: Arguments<'_>, verdict: bool) -> Result<bool> {
    for position in 0..arguments.len() {
        if arguments.is_true(position)? == verdict {
            return Ok(true);
        }
    }
    Ok(false)
}

fn if_null(arguments: Arguments<'_>) -> Result<Found<'_>> {
    let last = arguments.len() - 1;
    for position in 0..last {
        if let found @ Some(_) = arguments.present(position)? {
            return Ok(found);
        }
    }
    arguments.get(last)
}

fn switch(arguments: Arguments<'_>) -> Result<Found<'_>> {
    let default = arguments.len() - 1;
    for case in (0..default).step_by(2) {
        if arguments.is_true(case)? {
            return arguments.get(case + 1);
        }
    }
    match arguments.has(default) {
        true => arguments.get(default),
        false => Err(invalid_document("no branch matches, and there is no `default`")),
    }
}

fn type_name(arguments: Arguments<'_>) -> Result<Found<'_>> {
    let number = arguments.get(0)?.as_deref().map(type_number);
    give(TYPES.iter().find(|it| Some(it.1) == number).map_or("missing", |it| it.0))
}
