//! Text that stays text in a spreadsheet.

use std::borrow::Cow;

/// Text that a spreadsheet will not run as a formula: an apostrophe goes before a leading `=`, `+`,
/// `-`, `@`, tab or line break, unless the text is a plain number.
pub fn spreadsheet_safe(text: &str) -> Cow<'_, str> {
    let is_formula = text.starts_with(['\t', '\r', '\n'])
        || text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    if is_formula && !text.parse::<f64>().is_ok_and(f64::is_finite) {
        Cow::Owned(format!("'{text}"))
    } else {
        Cow::Borrowed(text)
    }
}
