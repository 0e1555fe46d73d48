//! `$lookup`, as far as it needs no reads.

use std::{collections::BTreeMap, ops::ControlFlow};

use dbspec_core::engine::Collation;

use crate::{
    Document, Result, Value,
    crud::input::{object, string},
    mql::{
        context::{Binding, Context},
        error::{Naming, invalid_query, unsupported},
        expression::{self, Budget, Evaluator, Expression, check_names, check_variable_name},
        filter::{Match, Parser, collect, walk},
        path::{self, ID, Names, Reads},
        value::{Fields, Key, object_id, with_hex_id},
    },
};

#[derive(Debug)]
pub(super) struct Lookup {
    pub(super) from: String,
    pub(super) target: Names,
    /// The local path and the foreign one.
    join: Option<(Names, Names)>,
    variables: Vec<(String, Expression)>,
    /// It is parsed for each document, whose variables are then constants that an index can serve.
    pub(super) pipeline: Option<Value>,
    context: Context,
}

impl Lookup {
    pub(super) fn parse(written: &Value, context: &Context) -> Result<Self> {
        let written = object(written)?;
        check_names(written, &["from", "as", "localField", "foreignField", "let", "pipeline"], 2)?;
        if written["from"].as_object().is_some() {
            return Err(unsupported("a `from` in another database"));
        }
        let path =
            |name| written.get(name).map(|it| path::parse(string(it)?)).transpose().naming(name);
        let (pipeline, variables) = (written.get("pipeline").cloned(), written.get("let"));
        let join = match (path("localField")?, path("foreignField")?, &pipeline) {
            (Some(local), Some(foreign), _) if pipeline.is_some() || variables.is_none() => {
                Some((local, foreign))
            }
            (None, None, Some(_)) => None,
            _ => {
                return Err(invalid_query(
                    "it needs `localField` and `foreignField`, or `pipeline`, which `let` goes with",
                ));
            }
        };
        let variable = |(name, value): (&str, &Value)| {
            check_variable_name(name)
                .and_then(|()| Ok((name.to_owned(), expression::parse(value, context)?)))
        };
        let variables =
            variables.map(object).transpose().naming("let")?.into_iter().flat_map(Document::iter);
        let variables = variables.map(variable).collect::<Result<_>>().naming("let")?;
        context.keep_from_server();
        // Its pipeline is to see the same time.
        context.now();
        let mut context = context.clone();
        context.is_of_stored = true;
        let (from, target) =
            (string(&written["from"]).naming("from")?.into(), path("as")?.unwrap_or_default());
        Ok(Self { from, target, join, variables, pipeline, context })
    }

    pub(super) fn add_reads(&self, reads: &mut Reads) {
        reads.add(&self.target);
        self.join.iter().for_each(|(local, _)| reads.add(local));
        self.variables.iter().for_each(|(_, expression)| expression.add_reads(reads));
    }

    /// Whether every document gets the same.
    pub(super) fn is_constant(&self) -> bool {
        self.join.is_none() && self.variables.is_empty()
    }

    /// That of its pipeline for a document or, without one, for a check.
    pub(super) fn context_for(&self, document: Option<&Document>) -> Result<Context> {
        let (mut context, budget) = (self.context.clone(), Budget::default());
        for (name, expression) in &self.variables {
            let evaluator =
                document.map(|it| Evaluator::new(Fields::Object(it), self.collation(), &budget));
            let value = evaluator.map(|it| it.owned(expression)).transpose()?;
            context.variables.push((name.clone(), value.map_or(Binding::Unknown, Binding::Known)));
        }
        Ok(context)
    }

    /// Takes what any of these documents joins.
    pub(super) fn filter_for(&self, documents: &[Document]) -> Result<Match> {
        let Some((_, foreign)) = &self.join else { return Ok(Match::And(Vec::new())) };
        let values = Vec::from_iter(documents.iter().flat_map(|document| self.wanted_by(document)));
        Parser::of_documents(&self.context).among(foreign.clone(), &values)
    }

    /// The positions of the documents that want each value.
    pub(super) fn wanters(&self, documents: &[Document]) -> BTreeMap<Key, Vec<usize>> {
        let mut wanters = BTreeMap::<_, Vec<_>>::new();
        for (position, document) in documents.iter().enumerate() {
            for value in self.wanted_by(document) {
                wanters.entry(Key::new(value, self.collation())).or_default().push(position);
            }
        }
        wanters
    }

    /// The positions of the documents that join a foreign one, each once.
    pub(super) fn joiners(
        &self,
        foreign: &Document,
        wanters: &BTreeMap<Key, Vec<usize>>,
    ) -> Vec<usize> {
        let mut positions = Vec::new();
        if let Some((first, rest)) = self.join.as_ref().and_then(|(_, names)| names.split_first()) {
            let _ = walk(foreign.get(first), rest, true, &mut |value, _| {
                let key = Key::new(value.cloned().unwrap_or_default(), self.collation());
                positions.extend(wanters.get(&key).into_iter().flatten());
                ControlFlow::<()>::Continue(())
            });
        }
        positions.sort_unstable();
        positions.dedup();
        positions
    }

    /// The local values, or null if there are none. An `_id` on either side is also an ObjectId.
    fn wanted_by(&self, document: &Document) -> Vec<Value> {
        let Some((local, foreign)) = &self.join else { return Vec::new() };
        let mut values = Vec::new();
        collect(document.get(&local[0]), &local[1..], &mut values);
        if *local == [ID] || self.context.has_met_id() {
            values.extend(Vec::from_iter(values.iter().filter_map(with_hex_id)));
        }
        for value in values.iter_mut().filter(|_| *foreign == [ID]) {
            if let Some(digits) = object_id(value) {
                *value = digits.into();
            }
        }
        if values.is_empty() { vec![Value::Null] } else { values }
    }

    fn collation(&self) -> Option<&Collation> {
        self.context.collation.as_ref()
    }
}
