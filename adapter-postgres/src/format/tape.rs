//! The form in which a row waits for its reader: each value is a tag, and then its bytes. Structs are
//! made straight from it. It is never stored.

use dbspec_core::{
    Date, Document, Error, ErrorKind, Result, Value,
    adapter::{Format, Token},
};

pub(super) const NULL: u8 = 0;
pub(super) const FALSE: u8 = 1;
pub(super) const TRUE: u8 = 2;
/// These three have 8 bytes.
pub(super) const INT: u8 = 3;
pub(super) const FLOAT: u8 = 4;
pub(super) const DATE: u8 = 5;
/// These three have a length, and then that many bytes. A field is a text and a value.
pub(super) const TEXT: u8 = 6;
pub(super) const ARRAY: u8 = 7;
pub(super) const OBJECT: u8 = 8;

/// The size of a tag with a length.
pub(super) const HEAD: usize = 5;

/// The name `id`.
pub(super) const ID: [u8; 7] = [TEXT, 2, 0, 0, 0, b'i', b'd'];

/// PostgreSQL sends no value of more than 1 GiB.
pub(super) fn head(tag: u8, len: usize) -> [u8; HEAD] {
    let [a, b, c, d] = (len as u32).to_le_bytes();
    [tag, a, b, c, d]
}

/// Its bytes are a document's fields.
pub(super) struct Tape;

impl Tape {
    fn value(&self, token: Token<'_>) -> Option<Value> {
        Some(match token {
            Token::Null => Value::Null,
            Token::Bool(flag) => flag.into(),
            Token::Int(int) => int.into(),
            Token::Float(float) => float.into(),
            Token::Text(text) => text.into(),
            Token::Date(date) => date.into(),
            Token::Array(mut rest) => {
                let mut items = Vec::new();
                while !rest.is_empty() {
                    items.push(self.value(self.element(&mut rest)?)?);
                }
                Value::Array(items)
            }
            Token::Object(fields) => self.object(Vec::new(), fields)?.into(),
            _ => return None,
        })
    }

    fn object<'a>(&self, mut all: Vec<(&'a str, Value)>, mut rest: &'a [u8]) -> Option<Document> {
        while !rest.is_empty() {
            let (name, token) = self.field(&mut rest)?;
            all.push((name, self.value(token)?));
        }
        Some(all.into_iter().collect())
    }
}

impl Format for Tape {
    fn document(&self, id: &str, bytes: &[u8]) -> Result<Document> {
        let document = self.object(vec![("id", id.into())], bytes);
        document.ok_or_else(|| Error::new(ErrorKind::Backend, "a row cannot be read"))
    }

    fn fields<'a>(&self, bytes: &'a [u8]) -> Option<&'a [u8]> {
        Some(bytes)
    }

    fn field<'a>(&self, rest: &mut &'a [u8]) -> Option<(&'a str, Token<'a>)> {
        let Token::Text(name) = self.element(rest)? else { return None };
        Some((name, self.element(rest)?))
    }

    #[inline]
    fn element<'a>(&self, rest: &mut &'a [u8]) -> Option<Token<'a>> {
        let sized = |rest: &mut &'a [u8]| {
            let len = u32::from_le_bytes(take(rest)?);
            rest.split_off(..len as usize)
        };
        Some(match *rest.split_off_first()? {
            NULL => Token::Null,
            FALSE => Token::Bool(false),
            TRUE => Token::Bool(true),
            INT => Token::Int(i64::from_le_bytes(take(rest)?)),
            FLOAT => Token::Float(f64::from_le_bytes(take(rest)?)),
            DATE => Token::Date(Date::from_millis(i64::from_le_bytes(take(rest)?)).ok()?),
            TEXT => Token::Text(str::from_utf8(sized(rest)?).ok()?),
            ARRAY => Token::Array(sized(rest)?),
            _ => Token::Object(sized(rest)?),
        })
    }
}

fn take<const N: usize>(rest: &mut &[u8]) -> Option<[u8; N]> {
    rest.split_off(..N)?.try_into().ok()
}
