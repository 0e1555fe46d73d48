//! A spreadsheet runs a cell that starts like a formula. An export puts an apostrophe before such
//! text, and an import takes it off again.

/// Text that has apostrophes there already gets one more, so that it too comes back as it was.
pub(super) fn needs_guard(text: &str) -> bool {
    let text = text.trim_start_matches('\'');
    text.starts_with(['\t', '\r'])
        || text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
}

pub(super) fn unguarded(cell: &str) -> Option<&str> {
    cell.strip_prefix('\'').filter(|text| needs_guard(text))
}
