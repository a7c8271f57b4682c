//! Formats with one edge a line: edge lists, CSV, and the bodies of Matrix Market, DIMACS and KONECT.

use std::borrow::Cow;

use super::dialect::{BLANKS, Dialect, Fault, Field, line_end};
use super::quick::Quick;
use super::syntax::Syntax;
use super::values::{Mark, parse_time, utf8, weight_attribute};
use crate::base::error::quote;
use crate::base::message::{Message, message};
use crate::base::option;
use crate::input::edges::{Edges, LineCounts, NO_TIME, Wants};
use crate::input::roles::{Columns, compound_id, is_among};
use crate::input::sides::Side;

pub fn marked_ids() -> Message {
    message!(
        "an id or a group starts with a comment character, so lines that start with one may be edges; \
         pass {} if they are, or {} if they are not",
        option::COMMENTS.is_text(""),
        option::COMMENTS.is_text("#%")
    )
}

#[derive(Clone, Debug)]
pub struct TableGrammar {
    pub columns: Columns,
    /// A line with more fields is an error, since the extra ones may be the rest of an id or a lost edge.
    pub widest: usize,
    /// The header's names for the two ends. Joined files repeat the header.
    pub header: Option<[Vec<u8>; 2]>,
    /// The first field says what a line is, as in DIMACS.
    pub tagged: bool,
    /// A bare target that starts as a comment does is an error, since sources like it would be lost.
    pub doubts_comments: bool,
    /// The weight of a line that has none, if the format has a rule for that.
    pub default_weight: Option<f64>,
    /// What stands for no vertex.
    pub missing: Vec<String>,
    /// The columns that come from the names of folders, each with its one value.
    pub constants: Vec<(usize, String)>,
}

impl TableGrammar {
    pub fn new(columns: Columns) -> Self {
        TableGrammar {
            columns,
            widest: usize::MAX,
            header: None,
            tagged: false,
            doubts_comments: false,
            default_weight: None,
            missing: Vec::new(),
            constants: Vec::new(),
        }
    }

    /// The value of a column in a row that has these `own` fields.
    #[inline]
    fn field<'a>(&'a self, column: usize, own: impl Fn(usize) -> Option<Cow<'a, [u8]>>) -> Option<Cow<'a, [u8]>> {
        match self.constants.iter().find(|(constant, _)| *constant == column) {
            Some((_, value)) => Some(Cow::Borrowed(value.as_bytes())),
            None => own(column),
        }
    }

    /// The source and the target of such a row. One that it lacks is empty.
    #[inline]
    pub fn ends<'a>(&'a self, own: impl Fn(usize) -> Option<Cow<'a, [u8]>>) -> [Cow<'a, [u8]>; 2] {
        let part = |column| self.field(column, &own).unwrap_or_default();
        match self.columns.is_compound() {
            true => self.columns.ends().map(|columns| compound_id(columns.map(part), &self.missing)),
            false => [self.columns.source, self.columns.target].map(part),
        }
    }

    pub(super) fn parse(
        &self,
        syntax: &Syntax,
        text: &[u8],
        wants: Wants,
        out: &mut Edges,
    ) -> Result<LineCounts, Fault> {
        let plain = Columns { source: 0, target: 1, weight: wants.weights.then_some(2), ..Columns::default() };
        // A point may be a separator of thousands, and the parser of floats would read through a `-` or a `.`.
        let plain_weights =
            matches!(syntax.mark, Mark::Point | Mark::Either) && !b".+-".contains(&syntax.dialect.separator);
        let plain_ids = !syntax.dialect.tuples && self.missing.iter().all(String::is_empty);
        let is_in_line = self.constants.iter().all(|(column, _)| *column > plain.weight.unwrap_or(1));
        let source_name = self.header.as_ref().map(|[source, _]| &source[..]);
        let quick = (self.columns == plain && is_in_line && plain_ids && (plain_weights || !wants.weights))
            .then(|| Quick::new(syntax, source_name, self.widest, wants));
        let (before, mut at, mut fields) = (out.len(), 0, Vec::new());
        while at < text.len() {
            at = quick.as_ref().map_or(at, |quick| quick.lines(text, at, out));
            let next = syntax.dialect.split(text, at, &mut fields)?;
            if !fields.is_empty() {
                self.record(syntax, text, &fields, wants, out).map_err(|problem| Fault::new(at, problem))?;
            } else if self.may_start_with_group(syntax, &text[at..next]) {
                return Err(Fault::new(at, marked_ids()));
            }
            at = next;
        }
        Ok(LineCounts { entries: (out.len() - before) as u64, ..LineCounts::default() })
    }

    /// Whether a comment may be the edge of a group with a name such as `#general`.
    fn may_start_with_group(&self, syntax: &Syntax, comment: &[u8]) -> bool {
        if !self.doubts_comments || self.columns.group != Some(0) {
            return false;
        }
        let is_mark = |byte: &u8| syntax.dialect.comments.contains(byte);
        let is_name = matches!(comment, [first, second, ..] if is_mark(first) && !second.is_ascii_whitespace());
        let mut fields = Vec::new();
        let is_split = Dialect::new(syntax.dialect.separator, false, b"").split(comment, 0, &mut fields).is_ok();
        is_name && is_split && fields.len() > self.columns.source.max(self.columns.target)
    }

    fn record(
        &self,
        syntax: &Syntax,
        text: &[u8],
        fields: &[Field],
        wants: Wants,
        out: &mut Edges,
    ) -> Result<(), Message> {
        let own = |column: usize| fields.get(column).map(|field| field.of(text));
        let field = |column: usize| self.field(column, own);
        let whole = || quote(&text[fields[0].start..line_end(text, fields[0].start)]);
        if self.tagged {
            match &*fields[0].of(text) {
                b"a" | b"e" => {}
                b"n" => return Ok(()),
                _ => return Err(message!("{} is no DIMACS `a`, `e`, `n` or `c` line; correct or remove it", whole())),
            }
        }
        let [source, target] = self.ends(own);
        if self.header.as_ref().is_some_and(|[first, second]| **first == *source && **second == *target) {
            return Ok(());
        }
        if let Some(column) = self.columns.group {
            out.enter_group(utf8(&field(column).unwrap_or_default()).as_bytes())?;
        }
        let is_missing = |id: &[u8]| is_among(&self.missing, id);
        if is_missing(&source) || is_missing(&target) {
            let mut present = [source, target].into_iter().zip(Side::BOTH).filter(|(id, _)| !is_missing(id));
            return present.try_for_each(|(id, side)| out.declare(side, |ids| syntax.push_id(&id, side, ids)));
        }
        if source.is_empty() || target.is_empty() {
            let separator = syntax.dialect.separator;
            let has_empty_field =
                separator != BLANKS && text[fields[0].start..line_end(text, fields[0].start)].contains(&separator);
            let remedy = match has_empty_field {
                true => {
                    message!(
                        "if an empty field means that the other end is a vertex with no edge, pass {}; \
                         otherwise correct the line, or set {}",
                        option::MISSING.is_text(""),
                        option::SKIP_LINES
                    )
                }
                false => {
                    message!(
                        "correct the line, or set {}, {}, {}, \
                          or {} if it is a vertex with no edge",
                        option::DELIMITER,
                        option::SKIP_LINES,
                        option::FORMAT,
                        option::MISSING.is_text("")
                    )
                }
            };
            return Err(message!("{} lacks a source or a target; {}", whole(), remedy));
        }
        if fields.len() > self.widest {
            return Err(message!(
                "{} has {} fields where the lines before it have {}; correct or quote it, \
                 or pass {} to ignore extra fields, or {}",
                whole(),
                fields.len(),
                self.widest,
                option::FORMAT.is("edges"),
                option::FORMAT.is("adjacency")
            ));
        }
        syntax.push_edge(&source, &target, &mut out.ends)?;
        let is_marked = target.first().is_some_and(|byte| syntax.dialect.comments.contains(byte));
        let is_bare = |field: &Field| !text[..field.start].ends_with(b"\"");
        if self.doubts_comments && is_marked && fields.get(self.columns.target).is_some_and(is_bare) {
            return Err(marked_ids());
        }
        if let Some(column) = self.columns.weight {
            let token = field(column);
            let token = match token.as_deref() {
                Some([b'{', ..]) if column < fields.len() => {
                    weight_attribute(&text[fields[column].start..line_end(text, fields[column].start)])
                }
                token => token.filter(|token| !token.is_empty()),
            };
            let lacking = || {
                message!(
                    "{} has no weight; add it, choose its column with {}, or {}",
                    whole(),
                    option::COLUMNS,
                    wants.without_weights()
                )
            };
            let weight =
                token.map_or_else(|| self.default_weight.ok_or_else(lacking), |token| syntax.mark.number(token));
            out.push_weight(wants, weight)?;
        }
        if wants.signs {
            let sign = self.columns.sign.and_then(field).map_or(Some(1.0), |token| match &*token {
                b"+" | b"" => Some(1.0),
                b"-" => Some(-1.0),
                token => fast_float2::parse(token).ok(),
            });
            out.deletions.push(wants.check_sign(sign)?);
        }
        if wants.times {
            out.times.push(match self.columns.time.and_then(field) {
                None if wants.signs => NO_TIME,
                token => token.and_then(|token| parse_time(&token)).ok_or_else(|| {
                    message!(
                        "{} has no time that is a number; correct it, or choose its column with {}",
                        whole(),
                        option::COLUMNS
                    )
                })?,
            });
        }
        Ok(())
    }
}
