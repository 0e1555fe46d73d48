#[cfg(feature = "csv")]
use super::csv::Csv;
use super::identity::Ids;
use crate::transfer::store::Mode;

/// What the caller has said about an import.
#[derive(Clone, Debug, Default)]
pub(super) struct Settings {
    pub(super) mode: Mode,
    pub(super) ids: Ids,
    pub(super) path: Option<String>,
    pub(super) encoding: Option<String>,
    pub(super) repairs: bool,
    pub(super) skips_bad_lines: bool,
    #[cfg(feature = "csv")]
    pub(super) csv: Csv,
}

impl Settings {
    /// That says that the input is CSV, whatever it looks like.
    pub(super) fn has_separator(&self) -> bool {
        cfg_select! {
            feature = "csv" => self.csv.separator.is_some(),
            _ => false,
        }
    }

    pub(super) fn has_csv_options(&self) -> bool {
        cfg_select! {
            feature = "csv" => self.csv != Csv::new(),
            _ => false,
        }
    }
}
