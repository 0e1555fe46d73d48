//! Aggregation expressions: a tree, its parser, and a table of operators.

mod arithmetic;
mod array;
mod calendar;
mod date;
mod logic;
mod parse;
mod sum;
mod text;
mod tree;
mod zone;

pub(super) use parse::{bind_variables, check_names, check_variable_name, parse};
pub(super) use sum::Sum;
pub(super) use tree::{Budget, Evaluator, Expression};
