//! A statement with its parameters, whose types are given so that the server need not be asked.

use std::{cell::RefCell, error::Error};

use bytes::{BufMut, BytesMut};
use tokio_postgres::types::{FromSql, IsNull, ToSql, Type, accepts, to_sql_checked};

type Failure = Box<dyn Error + Send + Sync>;

/// The first byte of `jsonb` and of `jsonpath` on the wire, where the rest is text.
const JSONB_VERSION: u8 = 1;

#[derive(Default)]
pub(crate) struct Statement {
    pub(crate) text: String,
    pub(crate) types: Vec<Type>,
    pub(crate) values: Vec<Box<dyn ToSql + Send + Sync>>,
}

impl Statement {
    /// `write` gives the text, and adds the parameters on its way.
    pub(crate) fn new(write: impl FnOnce(&Parameters) -> String) -> Self {
        let parameters = Parameters::default();
        let text = write(&parameters);
        parameters.of(text)
    }
}

/// Those of a statement that is being written.
#[derive(Default)]
pub(crate) struct Parameters(RefCell<Statement>);

impl Parameters {
    /// Gives the text that stands for the value.
    pub(crate) fn add<P: Parameter>(&self, value: P) -> String {
        let mut all = self.0.borrow_mut();
        all.types.push(P::TYPE);
        all.values.push(Box::new(value));
        format!("${}", all.values.len())
    }

    pub(crate) fn text(&self, text: &str) -> String {
        self.add(text.to_owned())
    }

    /// A value that PostgreSQL is not to plan by. The core has chosen the index, and the one plan
    /// that is left should be made once.
    pub(crate) fn unseen<P: Parameter>(&self, value: P) -> String {
        format!("(SELECT {})", self.add(value))
    }

    pub(crate) fn len(&self) -> usize {
        self.0.borrow().values.len()
    }

    pub(crate) fn of(self, text: String) -> Statement {
        Statement { text, ..self.0.into_inner() }
    }
}

pub(crate) trait Parameter: ToSql + Send + Sync + 'static {
    const TYPE: Type;
}

macro_rules! parameters {
    ($($rust:ty => $one:ident, $many:ident;)+) => {$(
        impl Parameter for $rust { const TYPE: Type = Type::$one; }
        impl Parameter for Option<$rust> { const TYPE: Type = Type::$one; }
        impl Parameter for Vec<$rust> { const TYPE: Type = Type::$many; }
        impl Parameter for Vec<Option<$rust>> { const TYPE: Type = Type::$many; }
    )+};
}

parameters! {
    String => TEXT, TEXT_ARRAY;
    Json<String> => JSONB, JSONB_ARRAY;
    JsonPath => JSONPATH, JSONPATH_ARRAY;
    i64 => INT8, INT8_ARRAY;
}

/// `jsonb`, as its text.
#[derive(Debug)]
pub(crate) struct Json<T>(pub(crate) T);

/// `jsonpath`, as its text.
#[derive(Debug)]
pub(crate) struct JsonPath(pub(crate) String);

macro_rules! send_as_text {
    ($($rust:ty),+) => {$(
        impl ToSql for $rust {
            fn to_sql(&self, _: &Type, out: &mut BytesMut) -> Result<IsNull, Failure> {
                out.put_u8(JSONB_VERSION);
                out.put_slice(self.0.as_bytes());
                Ok(IsNull::No)
            }

            accepts!(JSONB, JSONPATH);
            to_sql_checked!();
        }
    )+};
}

send_as_text!(Json<String>, JsonPath);

impl<'a> FromSql<'a> for Json<&'a str> {
    fn from_sql(_: &Type, bytes: &'a [u8]) -> Result<Self, Failure> {
        let text = bytes.strip_prefix(&[JSONB_VERSION]).ok_or("an unknown version of jsonb")?;
        Ok(Self(str::from_utf8(text)?))
    }

    accepts!(JSONB);
}
