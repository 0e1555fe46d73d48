//! Gives each column its one type, once all cells have been seen. What one column leaves open, the
//! others may settle, since a file is written in one locale.

use super::{
    date::DateFormats,
    evidence::{Evidence, Reading, Witness},
    number::Decimal,
};
use crate::{
    Error, Result,
    adapter::quote,
    transfer::{
        import::{input::Position, summary::ColumnType},
        invalid,
    },
};

pub(super) struct Typing<'a> {
    pub(super) columns: &'a [Evidence],
    pub(super) dates: &'a DateFormats,
    pub(super) separator: u8,
    pub(super) decimal: Option<Decimal>,
    pub(super) date_format: Option<&'a str>,
    pub(super) id_field: Option<&'a str>,
}

impl Typing<'_> {
    pub(super) fn settle(&self, notes: &mut Vec<String>) -> Result<Vec<Reading>> {
        let decimal = self.decimal.map_or_else(|| self.find_decimal(notes), Ok)?;
        let readings = self.columns.iter().map(|column| self.reading(column, decimal));
        let readings = readings.collect::<Result<Vec<_>>>()?;
        self.remark_on(&readings, notes);
        Ok(readings)
    }

    fn find_decimal(&self, notes: &mut Vec<String>) -> Result<Decimal> {
        let only = |decimal| {
            self.columns.iter().filter(move |it| it.readings == [Reading::Number(decimal)])
        };
        let point = only(Decimal::Point).find_map(|it| Some((it, it.punctuated()?)));
        // Without a comma, `10.100.200.250` is more likely an address.
        let comma = only(Decimal::Comma).find_map(|it| Some((it, it.with_comma.as_ref()?)));
        let is_open = |column: &&Evidence| {
            matches!(column.readings[..], [Reading::Number(_), Reading::Number(_)])
        };
        let mut open =
            self.columns.iter().filter(is_open).filter_map(|it| Some((it, it.disputed.as_ref()?)));
        let choose = "choose with `--decimal .` or `--decimal ,`";
        let unsettled = |(column, cell)| {
            Err(ambiguous(
                column,
                cell,
                &format!("may have a decimal mark or a separator of thousands; {choose}"),
            ))
        };
        // Where a comma is the decimal mark, spreadsheets separate cells with semicolons. Without
        // those, `"1,2"` may be a list, which is too little to overrule another column.
        let has_semicolons = self.separator == b';';
        match (point, comma) {
            (Some((other, point)), Some((column, comma))) => {
                let problem = format!(
                    "has a decimal comma, unlike {point} in column {}; {choose}",
                    quote(&other.name)
                );
                Err(ambiguous(column, comma, &problem))
            }
            (Some(_), None) => Ok(Decimal::Point),
            (None, Some(_))
                if !has_semicolons
                    && let Some(open) = open.clone().find(|(it, _)| it.with_point.is_some()) =>
            {
                unsettled(open)
            }
            (None, Some((_, comma))) => {
                notes.push(format!(
                    "numbers were read with a decimal comma, as in {comma} (see `--decimal`)"
                ));
                Ok(Decimal::Comma)
            }
            (None, None)
                if let Some(open) =
                    open.clone().find(|(it, _)| has_semicolons || it.with_comma.is_some()) =>
            {
                unsettled(open)
            }
            (None, None) => {
                notes.extend(open.next().filter(|_| self.separator != b',').map(|(_, cell)| {
                    format!("the point in {cell} was read as a decimal point (see `--decimal`)")
                }));
                Ok(Decimal::Point)
            }
        }
    }

    fn reading(&self, column: &Evidence, decimal: Decimal) -> Result<Reading> {
        let number = Reading::Number(decimal);
        let is_of_integers = column.readings.contains(&number) && column.punctuated().is_none();
        Ok(match (column.given, &column.readings[..]) {
            (Some(ColumnType::Json), _) => Reading::Json,
            (Some(ColumnType::Number), _) => number,
            (None, _) if column.filled == 0 => Reading::Text,
            (None, _) if self.id_field == Some(&column.name) && !is_of_integers => Reading::Text,
            (_, [Reading::Boolean]) => Reading::Boolean,
            (_, [Reading::Date(_), ..]) => self.date_reading(column)?,
            (_, readings) if readings.contains(&number) => number,
            _ => Reading::Text,
        })
    }

    fn date_reading(&self, column: &Evidence) -> Result<Reading> {
        let ([_, _, ..], Some(cell)) = (&column.readings[..], &column.disputed) else {
            return Ok(column.readings[0]);
        };
        let is_proven =
            |reading: &&Reading| self.columns.iter().any(|other| other.readings == [**reading]);
        if let [proven] = Vec::from_iter(column.readings.iter().filter(is_proven))[..] {
            return Ok(*proven);
        }
        let flags = Vec::from_iter(column.readings.iter().filter_map(|reading| match reading {
            Reading::Date(format) => Some(format!("`--date-format {}`", self.dates.name(*format))),
            _ => None,
        }));
        let problem =
            format!("may have the day or the month first; choose with {}", flags.join(" or "));
        Err(ambiguous(column, cell, &problem))
    }

    fn remark_on(&self, readings: &[Reading], notes: &mut Vec<String>) {
        let (mut nearly_typed, mut grouped) = (Vec::new(), Vec::new());
        for (column, reading) in self.columns.iter().zip(readings) {
            let name = quote(&column.name);
            match reading {
                Reading::Text if column.is_nearly_typed() => {
                    let cause = column.spoiler.as_ref().or(column.punctuated());
                    nearly_typed.extend(cause.map(|cell| format!("{name} because of {cell}")));
                }
                Reading::Number(_) if column.may_be_serials() => notes.push(format!(
                    "the numbers in column {name} may be a spreadsheet's dates; \
                     `--date-format serial` with `--column-type NAME=date` converts them"
                )),
                Reading::Number(decimal) => {
                    let cell = if *decimal == Decimal::Point {
                        &column.with_comma
                    } else {
                        &column.with_point
                    };
                    grouped.extend(cell.as_ref().map(|cell| format!("{name} as in {cell}")));
                }
                Reading::Date(format) => {
                    let remarks = [
                        (*format > 0, format!("dates were read as {}", self.dates.name(*format))),
                        (column.lacks_zone, "times without a zone were taken as UTC".into()),
                        (column.is_cut, "times were cut to the millisecond".into()),
                    ];
                    let remarks = remarks.into_iter().filter(|(applies, _)| *applies);
                    notes.extend(remarks.map(|(_, remark)| format!("in column {name}, {remark}")));
                }
                _ => {}
            }
        }
        if !grouped.is_empty() {
            notes.push(format!(
                "read with separators of thousands: {} (see `--column-type`)",
                grouped.join(", ")
            ));
        }
        if !nearly_typed.is_empty() {
            notes.push(format!(
                "kept as text: {} (see `--column-type`, `--missing`, `--date-format` and \
                 `--skip-line`)",
                nearly_typed.join(", ")
            ));
        }
        let has_dates = readings.iter().any(|reading| matches!(reading, Reading::Date(_)));
        notes.extend(self.date_format.filter(|_| !has_dates).map(|format| {
            format!(
                "no column was read as {format}; one of mere digits also needs \
                 `--column-type NAME=date`"
            )
        }));
    }
}

fn ambiguous(column: &Evidence, cell: &Witness, problem: &str) -> Error {
    let name = quote(&column.name);
    let message = format!(
        "{} in column {name} {problem}, or keep the column as text with `--column-type`",
        cell.quoted
    );
    invalid(message).context(Position::line(cell.line))
}
