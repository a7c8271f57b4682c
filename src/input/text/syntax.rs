//! How the fields of a file are split, and read as ids. An error is the problem in words.

use std::ops::RangeInclusive;

use super::dialect::Dialect;
use super::values::{Mark, utf8, whole_number};
use crate::base::error::quote;
use crate::base::ids::{Id, IdKind, Ids};
use crate::base::message::{Message, message};
use crate::base::option;
use crate::input::sides::Side;

const LONGEST_ID: usize = 1 << 16;

/// What R, pandas, databases and spreadsheets write for a missing value. The last five are also words or signs.
pub const MISSING_MARKS: [&str; 12] =
    ["NA", "NaN", "N/A", "#N/A", "<NA>", "NULL", "\\N", "nan", "null", "None", "-", "?"];

#[derive(Clone, Debug)]
pub struct Syntax {
    pub dialect: Dialect,
    /// The vertices that the file declares as sources, and as targets. No id lies outside them.
    pub vertices: Option<[RangeInclusive<u64>; 2]>,
    pub mark: Mark,
}

impl Syntax {
    /// The id is that of a source or of a target, by its `side`.
    #[inline]
    pub(super) fn push_id(&self, token: &[u8], side: Side, ids: &mut Ids) -> Result<(), Message> {
        match self.vertices {
            Some(_) => self.declared_id(token, side).map(|id| ids.push(Id::Number(id))),
            None => push_id(token, ids),
        }
    }

    #[inline]
    pub(super) fn push_edge(&self, source: &[u8], target: &[u8], ends: &mut Ids) -> Result<(), Message> {
        self.push_id(source, Side::First, ends).and_then(|()| self.push_id(target, Side::Second, ends))
    }

    pub(super) fn declared_id(&self, token: &[u8], side: Side) -> Result<u64, Message> {
        let range = self.vertices.as_ref().map_or(0..=u64::MAX, |of_sides| of_sides[side as usize].clone());
        let id = str::from_utf8(token).ok().and_then(|token| token.parse().ok());
        id.filter(|id| range.contains(id)).ok_or_else(|| {
            let (first, last) = range.into_inner();
            message!(
                "{} is not among the declared vertices {} to {}; correct it or the size line",
                quote(token),
                first,
                last
            )
        })
    }
}

#[inline]
pub fn push_id(token: &[u8], ids: &mut Ids) -> Result<(), Message> {
    match ids.kind() {
        _ if token.is_empty() => return Err("an id is empty; fill it in, or remove the line".into()),
        IdKind::Number => ids.push(Id::Number(whole_number(token).ok_or_else(|| not_a_number(token))?)),
        _ if token.len() > LONGEST_ID => {
            return Err(message!(
                "an id is longer than the limit of {} bytes; check {}",
                LONGEST_ID,
                option::DELIMITER
            ));
        }
        _ if token.iter().all(|byte| (1..0x80).contains(byte)) => ids.push(Id::Text(token)),
        _ if token.contains(&0) => return Err("an id holds a zero byte, so the file is damaged; replace it".into()),
        _ => ids.push(Id::Text(utf8(token).as_bytes())),
    }
    Ok(())
}

#[cold]
fn not_a_number(token: &[u8]) -> Message {
    let remedy = match MISSING_MARKS.iter().find(|mark| mark.as_bytes() == token) {
        Some(mark) => {
            message!("pass {} if it stands for no vertex, or {}", option::MISSING.is_text(mark), option::IDS.is("text"))
        }
        None => message!("correct it, or pass {}", option::IDS.is("text")),
    };
    message!("the id {} is not a plain number like those before it; {}", quote(token), remedy)
}
