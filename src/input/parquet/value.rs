//! One cell of a Parquet table, as an id, a weight or a time. An error is the problem in words.

use std::borrow::Cow;

use crate::base::ids::{Id, Ids};
use crate::base::message::{Message, message};
use crate::base::option;
use crate::input::edges::TICKS;
use crate::input::text::{parse_time, push_id};

pub enum Value<'a> {
    Null,
    Whole(i128),
    Real(f64),
    /// UTF-8. A decimal with a fraction is here too, so that none of its digits is lost.
    Text(Cow<'a, [u8]>),
}

impl Value<'_> {
    pub fn decimal(unscaled: i128, scale: u32) -> Self {
        let unit = 10i128.pow(scale);
        if unscaled % unit == 0 {
            return Value::Whole(unscaled / unit);
        }
        let (sign, size) = (if unscaled < 0 { "-" } else { "" }, unscaled.unsigned_abs());
        let text = format!("{sign}{}.{:0digits$}", size / unit as u128, size % unit as u128, digits = scale as usize);
        Value::Text(text.trim_end_matches('0').as_bytes().to_vec().into())
    }

    /// As a text file would have it. A null is empty.
    pub fn spelled(&self) -> Cow<'_, [u8]> {
        match self {
            Value::Null => Cow::Borrowed(&[]),
            Value::Whole(number) => number.to_string().into_bytes().into(),
            Value::Real(number) => number.to_string().into_bytes().into(),
            Value::Text(text) => Cow::Borrowed(text),
        }
    }

    /// Whether it is a number that no numeric id can be.
    pub fn needs_text(&self) -> bool {
        matches!(self, Value::Whole(number) if u64::try_from(*number).is_err())
    }

    #[inline]
    pub fn push_id(&self, ids: &mut Ids) -> Result<(), Message> {
        const EXACT_FLOATS: f64 = (1u64 << 53) as f64;
        match *self {
            Value::Whole(number) if !self.needs_text() => ids.push(Id::Number(number as u64)),
            Value::Real(number) if (0.0..EXACT_FLOATS).contains(&number) && number.fract() == 0.0 => {
                ids.push(Id::Number(number as u64))
            }
            Value::Real(number) => return Err(message!("{} is no id; store ids as integers or text", number)),
            _ => push_id(&self.spelled(), ids)?,
        }
        Ok(())
    }

    /// NaN if it is no number.
    #[inline]
    pub fn number(&self) -> f64 {
        match self {
            Value::Null => f64::NAN,
            Value::Whole(number) => i64::try_from(*number).map_or_else(|_| *number as f64, |small| small as f64),
            Value::Real(number) => *number,
            Value::Text(text) => fast_float2::parse(text).unwrap_or(f64::NAN),
        }
    }

    pub fn time(&self) -> Result<i128, Message> {
        let ticks =
            if let Value::Whole(number) = self { number.checked_mul(TICKS) } else { parse_time(&self.spelled()) };
        ticks.ok_or_else(|| message!("the time is not a number; choose its column with {}", option::COLUMNS))
    }
}
