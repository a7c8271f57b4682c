//! Reads one field as a number, a weight or a time. An error is the problem in words.

use std::borrow::Cow;

use crate::base::error::quote;
use crate::base::ids::plain_number;
use crate::base::message::{Message, message};
use crate::base::option;
use crate::input::edges::TICKS;

/// What is known of the decimal mark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mark {
    /// A point or a comma. `1,234` is an error.
    Either,
    /// The head of the file has decimal commas. `1.234` is an error.
    LikelyComma,
    Point,
    Comma,
}

/// A token that is not UTF-8 is Windows-1252.
#[inline]
pub fn utf8(token: &[u8]) -> Cow<'_, str> {
    str::from_utf8(token).map_or_else(|_| encoding_rs::WINDOWS_1252.decode_without_bom_handling(token).0, Cow::Borrowed)
}

/// The value of a whole number, in plain form or as a float: pandas writes 2 as `2.0` in a column that had a gap, R
/// writes 100000 as `1e+05`, and NumPy writes every number with 18 decimals.
pub fn whole_number(token: &[u8]) -> Option<u64> {
    /// A greater float stands for several whole numbers.
    const EXACT_FLOATS: f64 = (1u64 << 53) as f64;
    plain_number(token).or_else(|| {
        let is_padded = matches!(token, [b'0', b'0'..=b'9', ..]);
        let is_float = token.first()?.is_ascii_digit() && token.iter().any(|byte| b".+".contains(byte));
        let value: f64 = fast_float2::parse(token).ok().filter(|_| is_float && !is_padded)?;
        let is_whole = value < EXACT_FLOATS && value.fract() == 0.0 && !Mark::could_be_thousands(token, b'.');
        is_whole.then_some(value as u64)
    })
}

/// Whether a token is some kind of number, plain or not.
pub fn is_numeric(token: &[u8]) -> bool {
    token.iter().any(u8::is_ascii_digit) && Mark::Point.number(token).or_else(|_| Mark::Comma.number(token)).is_ok()
}

impl Mark {
    /// Whether `token` could be a whole number with `separator` before its last three digits.
    pub fn could_be_thousands(token: &[u8], separator: u8) -> bool {
        let lead = token.len().wrapping_sub(4);
        (1..=3).contains(&lead)
            && token[0] != b'0'
            && token
                .iter()
                .enumerate()
                .all(|(at, byte)| if at == lead { *byte == separator } else { byte.is_ascii_digit() })
    }

    pub fn number(self, token: &[u8]) -> Result<f64, Message> {
        let doubtful = match self {
            Mark::Either => Mark::could_be_thousands(token, b','),
            Mark::LikelyComma => Mark::could_be_thousands(token, b'.'),
            Mark::Point | Mark::Comma => false,
        };
        if doubtful {
            return Err(message!(
                "the mark in {} may start decimals or separate thousands; pass {} or {}",
                quote(token),
                option::DECIMAL.is("comma"),
                option::DECIMAL.is("point")
            ));
        }
        let last_mark = token.iter().rfind(|byte| b".,".contains(byte)).copied();
        let decimal = match self {
            Mark::Point => b'.',
            Mark::Comma => b',',
            Mark::Either | Mark::LikelyComma => last_mark.unwrap_or(b'.'),
        };
        let value = if decimal == b'.' && !token.contains(&b',') {
            fast_float2::parse(token).ok()
        } else {
            without_groups(token, decimal).and_then(|plain| fast_float2::parse(plain).ok())
        };
        value.ok_or_else(|| {
            message!("{} is not a number; correct it, or choose the column with {}", quote(token), option::COLUMNS)
        })
    }
}

/// The token with a decimal point and no thousands separators, if those stand where they should.
fn without_groups(token: &[u8], decimal: u8) -> Option<Vec<u8>> {
    let (whole, fraction) = token.split_at(token.iter().position(|byte| *byte == decimal).unwrap_or(token.len()));
    let groups: Vec<&[u8]> = whole.split(|byte| b".,".contains(byte)).collect();
    let regular = groups.len() == 1 || (groups[0].len() <= 3 && groups[1..].iter().all(|group| group.len() == 3));
    regular.then(|| [&groups.concat(), &b"."[..fraction.len().min(1)], fraction.get(1..).unwrap_or_default()].concat())
}

/// The weight in the attributes that NetworkX writes, such as `{'weight': 2.0, 'colour': 'red'}`.
pub(super) fn weight_attribute(attributes: &[u8]) -> Option<&[u8]> {
    let keys = [&b"'weight':"[..], b"\"weight\":"];
    let value = keys.iter().find_map(|key| Some(&attributes[memchr::memmem::find(attributes, key)? + key.len()..]))?;
    let value = value.split(|byte| b",})".contains(byte)).next()?;
    // NumPy scalars are written as `np.float64(2.0)`.
    value.rsplit(|byte| *byte == b'(').next().map(<[u8]>::trim_ascii)
}

/// A time in [`TICKS`]. Digits past the ninth decimal are dropped.
pub fn parse_time(token: &[u8]) -> Option<i128> {
    const LATEST: f64 = 1e28;
    let text = str::from_utf8(token).ok()?;
    let rough = text.parse::<f64>().ok().filter(|time| time.abs() < LATEST)?;
    if text.contains(['e', 'E']) {
        return Some(rough.trunc() as i128 * TICKS + (rough.fract() * TICKS as f64).round() as i128);
    }
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    format!("{whole}{fraction:0<9.9}").parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mark_is_never_guessed() {
        assert_eq!(Mark::Either.number(b"0,125"), Ok(0.125));
        assert_eq!(Mark::Either.number(b"1.234,5"), Ok(1234.5));
        assert_eq!(Mark::Either.number(b"1,234.5"), Ok(1234.5));
        assert_eq!(Mark::Point.number(b"1,234"), Ok(1234.0));
        assert_eq!(Mark::Comma.number(b"1.234"), Ok(1234.0));
        assert!(Mark::Either.number(b"1,234").is_err() && Mark::LikelyComma.number(b"1.234").is_err());
        assert!(Mark::Point.number(b"0,5").is_err() && Mark::Either.number(b"1,2,3").is_err());
    }

    #[test]
    fn a_whole_number_has_many_spellings() {
        for spelling in ["200000", "200000.0", "2e+05", "2.000000000000000000e+05"] {
            assert_eq!(whole_number(spelling.as_bytes()), Some(200_000));
        }
        for other in ["2.5", "-2.0", "02", "02.0", "2e5", "2.000", "1.234567890123457e+18", "+2", ""] {
            assert_eq!(whole_number(other.as_bytes()), None, "{other}");
        }
    }

    #[test]
    fn times_are_exact() {
        assert_eq!(parse_time(b"1700000000123456789"), Some(1_700_000_000_123_456_789 * TICKS));
        assert_eq!(parse_time(b"-1.5"), Some(-3 * TICKS / 2));
        assert_eq!(parse_time(b"1.5e3"), Some(1500 * TICKS));
        assert_eq!(parse_time(b"inf").or(parse_time(b"nan")).or(parse_time(b"")), None);
    }
}
