use std::fmt;

/// A place in the input. Everything counts from 1, and the column in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::transfer::import) enum Position {
    Text {
        line: u64,
        column: u64,
    },
    /// In an input that has no lines.
    #[cfg(feature = "mongodump")]
    Document(u64),
}

impl Position {
    pub fn line(line: u64) -> Self {
        Self::Text { line, column: 1 }
    }

    /// Where `text` ends, if it starts here.
    pub fn after(mut self, text: &[u8]) -> Self {
        match &mut self {
            Self::Text { line, column } => {
                let lines = text.iter().filter(|byte| **byte == b'\n').count() as u64;
                if lines == 0 {
                    *column += text.len() as u64;
                } else {
                    *line += lines;
                    *column = 1 + text.iter().rev().take_while(|it| **it != b'\n').count() as u64;
                }
            }
            #[cfg(feature = "mongodump")]
            Self::Document(_) => {}
        }
        self
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text { line, column: 1 } => write!(f, "line {line}"),
            Self::Text { line, column } => write!(f, "line {line}, column {column}"),
            #[cfg(feature = "mongodump")]
            Self::Document(number) => write!(f, "document {number}"),
        }
    }
}
