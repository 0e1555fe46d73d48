//! Changes that the server makes by itself, on the documents where it makes them exactly.

use dbspec_core::{
    Direction, Document, Result,
    adapter::{Applied, Attempt, Edit, Find, Modify, Mutation, Operator, Sort},
};
use mongodb::bson::{self, Bson, RawArrayBuf, RawDocumentBuf, raw::cstr, rawdoc};

use super::{
    batch::within_limit,
    by_query::{leave_to_core, takes_one_at_most, update},
    operators::Operators,
    put,
    reply::{check_write_concern, garbled},
};
use crate::{
    codec::{decode_document, key, stored_path, user_name},
    error::{Effect, malformed},
    filter::{Branches, Selector, UNORDERED_TYPES, failing_at, has_type},
    read::{IdKind, MAX_SORT_KEYS, has_match, is_native, native_order, simple_collation},
    server::{Member, Server},
};

pub(crate) struct NativeChange<'a> {
    server: &'a Server,
    collection: &'a str,
    modify: &'a Modify,
    selector: RawDocumentBuf,
    /// `None` for a delete.
    operators: Option<Operators>,
}

impl<'a> NativeChange<'a> {
    /// `None` if the server can make it on no document.
    pub(crate) fn new(
        server: &'a Server,
        collection: &'a str,
        modify: &'a Modify,
    ) -> Result<Option<Self>> {
        let Some(unharmed) = modify.needs_no_check().map(Selector::exact).transpose()?.flatten()
        else {
            return Ok(None);
        };
        let operators = match modify.mutation() {
            Mutation::Patch(patch) if let Some(mut operators) = Operators::of(patch)? => {
                operators
                    .misfits
                    .extend((!unharmed.is_empty()).then(|| rawdoc! { "$nor": [unharmed] }));
                Some(operators)
            }
            Mutation::Custom(rewrite) if let Some((update, filters)) = rewrite.in_mongodb() => {
                Some(Operators::as_written(update, filters)?)
            }
            Mutation::Delete if modify.is_of_first() => None,
            _ => return Ok(None),
        };
        let selector = Selector::exact(&modify.find().filter)?;
        Ok(selector.map(|selector| Self { server, collection, modify, selector, operators }))
    }

    /// The top-level fields that it changes, each with whether it may put an array there.
    pub(crate) fn fields(&self) -> Vec<(&'a str, bool)> {
        let patch = match self.modify.mutation() {
            Mutation::Patch(patch) => patch,
            Mutation::Custom(rewrite) => {
                return rewrite.in_mongodb().map_or(Vec::new(), |it| fields_of(it.0));
            }
            _ => return Vec::new(),
        };
        let makes_array = |operator: &Operator| match operator {
            Operator::Set(value) => value.is_container(),
            other => matches!(other, Operator::Push(_) | Operator::AddToSet(_)),
        };
        patch
            .steps()
            .iter()
            .filter_map(|(path, it)| Some((path.field()?, makes_array(it))))
            .collect()
    }

    pub(crate) async fn run(self) -> Result<Attempt<Applied>> {
        if let Some(document) = self.replacement_to_upsert() {
            return put::counted(self.server, self.collection, document).await;
        }
        let (Find { filter, sort, .. }, needs_document) =
            (self.modify.find(), self.modify.needs_document());
        let is_mongodbs_first = self.modify.is_of_first() && sort.leaves_ties() && is_native(sort);
        let takes_any = takes_one_at_most(filter) || (is_mongodbs_first && sort.paths().is_empty());
        // Without a match, the document may only have been a misfit.
        let is_answer = |applied: &Applied| applied.matched > 0 || self.misfits().next().is_none();
        let applied = match (takes_any, &self.operators) {
            (true, Some(operators)) if !needs_document => {
                self.update(self.if_it_fits(), operators, Effect::Atomic).await?.filter(is_answer)
            }
            (true, _) => self.find_and_modify(self.if_it_fits(), None).await?.filter(is_answer),
            (false, Some(operators)) if !self.modify.is_of_first() => {
                self.update_all(operators).await?
            }
            (false, _) if is_mongodbs_first && self.misfits().next().is_none() => {
                self.find_and_modify(self.selector.clone(), Some(sort)).await?
            }
            (false, _) => self.change_first().await?,
        };
        Ok(applied.map_or(Attempt::Declined, Attempt::Done))
    }

    /// The document, if it is to be stored whether or not its id is taken.
    fn replacement_to_upsert(&self) -> Option<Document> {
        let Mutation::Custom(rewrite) = self.modify.mutation() else { return None };
        // Without its `_id`, the server would count it otherwise.
        let has_id = rewrite.in_mongodb()?.0.contains_key("_id");
        (has_id && !self.modify.needs_document()).then(|| self.modify.to_create())?
    }

    fn misfits(&self) -> impl Iterator<Item = RawDocumentBuf> {
        self.operators.iter().flat_map(|operators| operators.misfits.iter().cloned())
    }

    /// The selector, which then matches no misfit.
    fn if_it_fits(&self) -> RawDocumentBuf {
        let (mut query, misfits) = (self.selector.clone(), RawArrayBuf::from_iter(self.misfits()));
        if !misfits.is_empty() {
            query = rawdoc! { "$and": [query], "$nor": misfits };
        }
        query
    }

    async fn update(
        &self,
        query: RawDocumentBuf,
        operators: &Operators,
        effect: Effect,
    ) -> Result<Option<Applied>> {
        let mut statement = rawdoc! { "q": query, "u": operators.update.clone() };
        operators.add_filters_to(&mut statement);
        let reply = update(self.server, self.collection, statement, effect).await?;
        Ok(reply.map(|reply| Applied::counted(reply.n, reply.modified)))
    }

    /// Looks for a misfit first. A test in the update itself would pass over one in silence.
    async fn update_all(&self, operators: &Operators) -> Result<Option<Applied>> {
        let misfits = RawArrayBuf::from_iter(self.misfits());
        let is_safe = misfits.is_empty() || {
            let matching = rawdoc! { "$and": [self.selector.clone(), { "$or": misfits }] };
            !has_match(self.server, self.collection, matching, Member::Primary).await?
        };
        match is_safe {
            true => self.update(self.selector.clone(), operators, Effect::Several).await,
            false => Ok(None),
        }
    }

    /// The server's first match is dbspec's unless it has no order where it is sorted, or is null
    /// there and came by one of several [`Branches`], or an id of the other kind ties with it. Those
    /// are misfits too, and at a misfit the command fails.
    async fn change_first(&self) -> Result<Option<Applied>> {
        let sort = &self.modify.find().sort;
        // A failure would end a transaction.
        if self.server.is_in_transaction()
            || sort.is_nested()
            || sort.paths().len() > MAX_SORT_KEYS
            || sort.leaves_ties()
        {
            return Ok(None);
        }
        let mut misfits = Vec::from_iter(self.misfits());
        for (path, _) in sort.paths() {
            let Some(path) = stored_path(path) else { return Ok(None) };
            misfits.push(has_type(&path, &UNORDERED_TYPES)?);
            if Branches::of(&self.selector) != Branches::One {
                misfits.push(rawdoc! { key(&path)?: null });
            }
        }
        misfits.push(rawdoc! { "_id": { "$not": { "$type": ["string", "objectId"] } } });
        let (first_kind, later_kind) = match sort.id_direction() {
            Direction::Asc => (IdKind::Other, IdKind::ObjectId),
            Direction::Desc => (IdKind::ObjectId, IdKind::Other),
        };
        if has_match(self.server, self.collection, later_kind.selector(), Member::Primary).await? {
            misfits.push(first_kind.selector());
        }
        let query = rawdoc! { "$and": [self.selector.clone(), failing_at(misfits)] };
        self.find_and_modify(query, Some(sort)).await
    }

    /// `None` if the server refused it.
    async fn find_and_modify(
        &self,
        query: RawDocumentBuf,
        sort: Option<&Sort>,
    ) -> Result<Option<Applied>> {
        let mut command = rawdoc! { "findAndModify": self.collection, "query": query, "collation": simple_collation() };
        if let Some(sort) = sort {
            command.append(cstr!("sort"), native_order(sort)?);
        }
        match &self.operators {
            Some(operators) => {
                command.append(cstr!("update"), operators.update.as_raw_bson_ref());
                operators.add_filters_to(&mut command);
            }
            None => command.append(cstr!("remove"), true),
        }
        let Ok(command) = within_limit(command) else { return Ok(None) };
        let reply = match self.server.write_documents(command, Effect::Atomic).await {
            Err(error) => {
                return leave_to_core(self.server, self.collection, error).await.map(|()| None);
            }
            Ok(reply) => check_write_concern(&reply).map(|()| reply)?,
        };
        match reply.get("value") {
            Some(Bson::Null) => Ok(Some(None.into())),
            Some(Bson::Document(before)) => {
                self.replay(before).map(Some).map_err(|error| error.after_writing(1))
            }
            _ => Err(garbled()),
        }
    }

    /// What the server has made of the document that it gave.
    fn replay(&self, before: &bson::Document) -> Result<Applied> {
        let before = decode_document(&RawDocumentBuf::try_from(before).map_err(malformed)?)?;
        let mut modified = self.modify.edit(before)?;
        if let (Mutation::Patch(patch), Some(operators), Edit::Replace(after)) =
            (self.modify.mutation(), &self.operators, &mut modified.edit)
        {
            for (path, _) in patch.steps().iter().filter(|it| matches!(it.1, Operator::CurrentDate))
            {
                path.set(after, operators.now)?;
            }
        }
        Ok(Some(modified).into())
    }
}

/// [`NativeChange::fields`], for operators as MongoDB takes them.
fn fields_of(update: &Document) -> Vec<(&str, bool)> {
    let mut fields = Vec::new();
    for (operator, operands) in update.iter() {
        for (path, operand) in operands.as_object().into_iter().flat_map(Document::iter) {
            let target = operand.as_str().filter(|_| operator == "$rename");
            let makes_array =
                operand.is_container() || matches!(operator, "$push" | "$addToSet" | "$rename");
            let firsts = [path].into_iter().chain(target).filter_map(|it| it.split('.').next());
            fields.extend(firsts.map(|name| (user_name(name), makes_array)));
        }
    }
    fields
}
