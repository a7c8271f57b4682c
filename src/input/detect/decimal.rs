//! Chooses the decimal mark.

use super::head::Head;
use crate::input::options::Decimal;
use crate::input::text::Mark;

/// The mark of these values, which are fields of a file that `separator` splits.
pub fn mark<'a>(head: &Head, values: impl Iterator<Item = &'a [u8]> + Clone, separator: u8) -> Mark {
    let has = |mark: u8| values.clone().any(|value| value.contains(&mark));
    let sure_comma = |value: &[u8]| {
        value.iter().rfind(|byte| b".,".contains(byte)) == Some(&b',') && !Mark::could_be_thousands(value, b',')
    };
    match head.options.decimal {
        Some(Decimal::Point) => Mark::Point,
        Some(Decimal::Comma) => Mark::Comma,
        None if values.clone().any(|value| value.starts_with(b"{")) => Mark::Either,
        None if values.clone().any(sure_comma) || (separator == b';' && has(b',') && !has(b'.')) => Mark::LikelyComma,
        None => Mark::Either,
    }
}
