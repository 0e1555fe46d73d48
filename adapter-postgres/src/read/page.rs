//! The rows of one statement, in bounded memory.

use std::collections::VecDeque;

use dbspec_core::{
    Error, ErrorKind, Result,
    adapter::{Filter, Row, may_hold_long_numbers, quote},
};

use tokio_postgres::{Column, types::Type};

use crate::{
    catalog::Target,
    format::{
        COLUMNS, Decoder, Raw,
        text::{escape, unescape},
    },
    server::{Effect, Session, column},
    sql::{Conditions, Json, Parameters, Statement},
};

pub(crate) const PAGE_ROWS: usize = 1024;
const PAGE_BYTES: usize = 4 << 20;

/// Each write of a row changes this: its transaction, or else its place. The row is called `owner`.
pub(crate) const REVISION: &str = "owner.xmin::text || owner.ctid::text";

/// What a write needs to know of the row that it replaces.
pub(crate) struct Version {
    pub(crate) revision: String,
    /// Its JSON, if reading may have rounded a number that another program wrote.
    pub(crate) with_long_numbers: Option<String>,
}

pub(crate) struct Fetched {
    pub(crate) row: Row,
    pub(crate) version: Option<Box<Version>>,
}

#[derive(Default)]
pub(crate) struct Page {
    pub(crate) rows: Vec<Fetched>,
    /// The ids of the rows that follow.
    pub(super) later: VecDeque<String>,
    pub(super) is_in_doubt: bool,
    bytes: usize,
    decoder: Decoder,
}

impl Page {
    /// After the columns of a document, a row may have its revision, or else whether it is in doubt.
    pub(super) async fn of(session: &Session, statement: &Statement) -> Result<Self> {
        Ok(session.fold(statement, Effect::Reads, Self::take).await?.0)
    }

    fn take(&mut self, row: tokio_postgres::Row) -> Result<()> {
        let last = row.columns().get(4).map(Column::type_);
        self.is_in_doubt |= last == Some(&Type::BOOL) && column(&row, 4)?;
        if self.rows.len() >= PAGE_ROWS || self.bytes >= PAGE_BYTES {
            self.later.push_back(id_in(&row, 0)?);
            return Ok(());
        }
        let raw = raw(&row)?;
        let revision = (last == Some(&Type::TEXT)).then(|| column(&row, 4)).transpose()?;
        let version = revision.map(|revision| {
            let with_long_numbers =
                may_hold_long_numbers(raw.doc.as_bytes()).then(|| raw.doc.into());
            Box::new(Version { revision, with_long_numbers })
        });
        self.bytes += raw.doc.len();
        self.rows.push(Fetched { row: self.decoder.row(raw)?, version });
        Ok(())
    }

    /// How many rows the next page should ask for, so that few come in vain.
    pub(super) fn next_size(&self) -> usize {
        (PAGE_BYTES.saturating_mul(self.rows.len()) / self.bytes.max(1)).clamp(1, PAGE_ROWS)
    }

    /// The first id whose row found no room.
    pub(crate) fn first_left(&self) -> Option<&str> {
        self.later.front().map(String::as_str)
    }

    pub(super) fn keep_matches(&mut self, filter: &Filter) -> Result<()> {
        for Fetched { row, version } in std::mem::take(&mut self.rows) {
            let document = row.into_document()?;
            if filter.matches(&document)? {
                self.rows.push(Fetched { row: document.into(), version });
            }
        }
        Ok(())
    }
}

/// The document in the first columns of a row.
pub(crate) fn raw(row: &tokio_postgres::Row) -> Result<Raw<'_>> {
    let (Json(doc), layout) = (column(row, 1)?, column::<Option<Json<&str>>>(row, 3)?);
    Ok(Raw {
        id: column(row, 0)?,
        doc,
        field_order: column(row, 2)?,
        layout: layout.map(|it| it.0),
    })
}

pub(crate) fn id_in(row: &tokio_postgres::Row, position: usize) -> Result<String> {
    let stored = column(row, position)?;
    unescape(stored).map(String::from).ok_or_else(|| {
        Error::new(ErrorKind::Backend, format!("the id {} has a stray U+0001", quote(stored)))
    })
}

pub(super) async fn by_id(target: &Target, id: &str, with_revision: bool) -> Result<Page> {
    let statement = Statement::new(|parameters| {
        let (head, id) = (head(with_revision), parameters.text(&escape(id)));
        format!("{head} FROM {} owner WHERE id = {id}", target.table.name)
    });
    Page::of(&target.session, &statement).await
}

/// The documents with these ids, in that order, as far as they match. Also gives the size of the next page.
pub(crate) async fn by_ids(
    target: &Target,
    ids: &[&str],
    filter: &Filter,
    with_revisions: bool,
) -> Result<(Page, usize)> {
    let parameters = Parameters::default();
    let ids = parameters.unseen(Vec::from_iter(ids.iter().map(|id| escape(id).into_owned())));
    let (condition, is_exact) = Conditions::new(target.session.schema(), &parameters).of(filter)?;
    let text = format!(
        "SELECT found.* FROM unnest({ids}) WITH ORDINALITY AS wanted (wanted, place), \
         LATERAL ({} FROM {} owner WHERE id = wanted AND coalesce({condition}, false) OFFSET 0) found ORDER BY place",
        head(with_revisions),
        target.table.name,
    );
    let mut page = Page::of(&target.session, &parameters.of(text)).await?;
    let next_size = if page.rows.is_empty() { PAGE_ROWS } else { page.next_size() };
    if !is_exact {
        page.keep_matches(filter)?;
    }
    Ok((page, next_size))
}

pub(super) fn head(with_revisions: bool) -> String {
    match with_revisions {
        true => format!("SELECT {COLUMNS}, {REVISION} AS revision"),
        false => format!("SELECT {COLUMNS}"),
    }
}
