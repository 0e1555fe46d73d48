//! What the cells of one column have in common.

use std::{fmt, ops::Range};

use super::{
    date::DateFormats,
    number::{self, Decimal},
};
use crate::{adapter::quote, transfer::import::summary::ColumnType};

/// A spreadsheet's numbers for the days from 1990 to 2039. Being equally long, they compare as text.
const RECENT_SERIALS: Range<&str> = "32874".."51136";

/// A way to read a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reading {
    Text,
    Json,
    Boolean,
    Number(Decimal),
    /// In the format at this place among the [`DateFormats`].
    Date(usize),
}

impl Reading {
    pub(super) fn kind(self) -> ColumnType {
        match self {
            Self::Text => ColumnType::Text,
            Self::Json => ColumnType::Json,
            Self::Boolean => ColumnType::Boolean,
            Self::Number(_) => ColumnType::Number,
            Self::Date(_) => ColumnType::Date,
        }
    }
}

/// A cell that a message quotes.
#[derive(Clone)]
pub(super) struct Witness {
    pub(super) line: u64,
    pub(super) quoted: String,
}

impl fmt::Display for Witness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} on line {}", self.quoted, self.line)
    }
}

pub(super) struct Evidence {
    pub(super) name: String,
    /// The type that the caller gave it, or that its being an id does.
    pub(super) given: Option<ColumnType>,
    /// The readings that have fitted every cell so far.
    pub(super) readings: Vec<Reading>,
    pub(super) filled: u64,
    /// The cells that a person would take for numbers, dates or booleans.
    valuelike: u64,
    /// The cell that the last reading did not fit.
    pub(super) spoiler: Option<Witness>,
    /// The first cell on which two readings disagreed.
    pub(super) disputed: Option<Witness>,
    /// The first fitting cells that have a comma, and a point or a space.
    pub(super) with_comma: Option<Witness>,
    pub(super) with_point: Option<Witness>,
    /// Whether all cells start with five digits, as the serial numbers of this century's days do.
    are_serials: bool,
    /// Whether those digits are always among [`RECENT_SERIALS`].
    are_recent: bool,
    pub(super) lacks_zone: bool,
    pub(super) is_cut: bool,
}

impl Evidence {
    pub(super) fn new(
        name: String,
        given: Option<ColumnType>,
        decimal: Option<Decimal>,
        dates: &DateFormats,
    ) -> Self {
        let decimals = [Decimal::Point, Decimal::Comma]
            .into_iter()
            .filter(|it| decimal.is_none_or(|given| given == *it));
        let readings = decimals
            .map(Reading::Number)
            .chain([Reading::Boolean])
            .chain((0..dates.len()).map(Reading::Date));
        Self {
            name,
            given,
            readings: readings
                .filter(|reading| given.is_none_or(|given| given == reading.kind()))
                .collect(),
            filled: 0,
            valuelike: 0,
            spoiler: None,
            disputed: None,
            with_comma: None,
            with_point: None,
            are_serials: true,
            are_recent: true,
            lacks_zone: false,
            is_cut: false,
        }
    }

    pub(super) fn punctuated(&self) -> Option<&Witness> {
        self.with_comma.as_ref().or(self.with_point.as_ref())
    }

    /// Whether its numbers may be dates that a spreadsheet has saved without their format.
    pub(super) fn may_be_serials(&self) -> bool {
        const WORDS: [&str; 9] =
            ["date", "datum", "day", "born", "birth", "time", "created", "updated", "due"];
        let name = self.name.to_lowercase();
        let is_likely = self.are_recent || WORDS.iter().any(|word| name.contains(word));
        self.given.is_none() && self.are_serials && is_likely
    }

    /// Whether it is text for the sake of a few cells, or of the way its values are written.
    pub(super) fn is_nearly_typed(&self) -> bool {
        self.given.is_none() && self.filled > 0 && 2 * self.valuelike >= self.filled
    }

    pub(super) fn see(&mut self, cell: &str, line: u64, dates: &DateFormats) {
        self.filled += 1;
        let cell = cell.trim();
        let witness = || Witness { line, quoted: quote(cell) };
        let (mut fits, mut first, mut is_disputed) = (0_u32, None, false);
        for (position, reading) in self.readings.iter().enumerate() {
            let value = match *reading {
                Reading::Number(decimal) if self.given.is_some() => {
                    number::parse_any(cell, decimal)
                }
                Reading::Number(decimal) => number::parse(cell, decimal),
                Reading::Boolean => number::boolean(cell).map(Into::into),
                Reading::Date(format) => dates.read(cell, format).map(|moment| {
                    self.lacks_zone |= moment.lacks_zone;
                    self.is_cut |= moment.is_cut;
                    moment.date.into()
                }),
                Reading::Text | Reading::Json => None,
            };
            let Some(value) = value else { continue };
            fits |= 1 << position;
            match &first {
                None => first = Some(value),
                Some(first) => is_disputed |= *first != value,
            }
        }
        self.valuelike += u64::from(fits != 0 || is_valuelike(cell));
        if fits == 0 {
            // With a given type, such a cell loses its row, and says nothing of the others.
            if self.given.is_none() && !self.readings.is_empty() {
                self.readings.clear();
                self.spoiler = Some(witness());
            }
            return;
        }
        if fits.count_ones() as usize != self.readings.len() {
            let mut positions = 0..;
            self.readings
                .retain(|_| positions.next().is_some_and(|position| fits & (1 << position) != 0));
        }
        self.are_serials &= cell.bytes().take_while(u8::is_ascii_digit).count() == 5;
        self.are_recent &= cell.get(..5).is_some_and(|digits| RECENT_SERIALS.contains(&digits));
        if is_disputed {
            self.disputed.get_or_insert_with(witness);
        }
        if self.with_comma.is_none() && cell.contains(',') {
            self.with_comma = Some(witness());
        }
        if self.with_point.is_none() && cell.contains(['.', ' ']) {
            self.with_point = Some(witness());
        }
    }
}

/// Such as `$12`, `(3.5)`, `12 kg` or `1/2/24`.
fn is_valuelike(cell: &str) -> bool {
    let mut start = cell.chars().take(3).take_while(|c| !c.is_alphabetic());
    cell.len() < 40
        && (number::boolean(cell).is_some()
            || start.any(char::is_numeric)
                && cell.chars().filter(|c| c.is_alphabetic()).count() < 4)
}
