use dbspec_core::{
    Index, Plan, Result,
    adapter::{Find, Progress},
};

use super::{
    WinningPlan,
    command::{Read, Route},
};
use crate::{
    codec::decode_object,
    error::is_collated_view,
    index, index_name,
    server::{Member, Server},
};

/// The command that a read starts with, and the index that the server's planner picks for it.
pub(crate) async fn explain(
    server: &Server,
    collection: &str,
    find: &Find,
    indexes: &[Index],
) -> Result<Plan> {
    let read = Read::new(server, collection, find, Member::Preferred)?;
    let Some(step) = read.first_step(indexes).await? else {
        return of_one_command(server, collection, find).await;
    };
    let first = of_one_command(server, collection, &step).await?;
    let mut plan = Plan::new(first.native, find, Progress::unpaged(true, true));
    (plan.index, plan.notes) = (first.index, first.notes);
    plan.notes.push(
        "rows that tie with the last of these are then read apart, in the order asked for".into(),
    );
    Ok(plan)
}

async fn of_one_command(server: &Server, collection: &str, find: &Find) -> Result<Plan> {
    let read = Read::new(server, collection, find, Member::Preferred)?;
    let route = match read.route() {
        Route::Window if !read.may_trust_native_order().await.unwrap_or(true) => {
            Route::ComputedSort
        }
        route => route,
    };
    let command = match route {
        Route::OneId | Route::Unsorted => read.unsorted(),
        Route::ById if read.skips_natively() => read.native_sort(None, find.skip, find.limit)?,
        Route::ById | Route::Window => read.looking_ahead(None)?,
        Route::ComputedSort => read.computed_sort()?,
        Route::AsWritten => read.as_written()?.0,
    };
    let progress = match route {
        Route::Unsorted => Progress::unpaged(read.is_exact(), false),
        Route::OneId | Route::Window if find.skip > 0 => Progress::unpaged(true, true),
        _ if read.is_exact() => Progress::COMPLETE,
        _ => Progress::unpaged(false, true),
    };
    let mut plan = Plan::new(decode_object(&command, 0)?.to_string(), find, progress);
    plan.notes.extend(note(route).map(String::from));

    let chosen = match WinningPlan::of(server, command, Member::Preferred).await {
        Err(error) if is_collated_view(&error) => {
            let native = decode_object(&read.everything(), 0)?.to_string();
            return Ok(Plan::new(native, find, Progress::unpaged(false, false)));
        }
        chosen => chosen?,
    };
    for name in chosen.texts("indexName").into_iter().filter(|name| *name != "_id_") {
        match index_name::parse(name) {
            Some(index) if plan.index.is_none() => {
                plan.notes.extend(partial_use(name, &index).map(String::from));
                let mut listed = index::list(server, collection).await?.into_iter();
                plan.index = listed.find(|it| it.plain() == index.plain()).or(Some(index));
            }
            _ => plan.notes.push(format!("the server uses the index named {name}")),
        }
    }
    Ok(plan)
}

fn note(route: Route) -> Option<&'static str> {
    match route {
        Route::ById => Some(
            "if the collection has both strings and ObjectIds as `_id`, each kind is read on its \
             own and the two are merged",
        ),
        Route::Window => Some(
            "the rows are checked as they arrive: if a sorted field holds an array or an object, \
             the server sorts again, by computed keys and without an index",
        ),
        Route::ComputedSort => Some("the sort is by computed keys, which no index serves"),
        Route::OneId | Route::AsWritten | Route::Unsorted => None,
    }
}

fn partial_use(name: &str, index: &Index) -> Option<&'static str> {
    (!index_name::is_whole(name) && index.key_paths().len() > 1).then_some(
        "only the index's first field is indexed. Creating it again makes it whole, unless a \
         document has arrays in two of its fields",
    )
}
