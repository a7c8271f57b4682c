//! The fast path for lines of two plain ids. It accepts nothing that the general parser would read otherwise, and
//! stops at the first line that is anything else or is near the end of the block.

use super::{BLANKS, Grammar, Table, next_line, tokens};
use crate::base::ids::Id;
use crate::input::{Edges, Wants};

pub struct Quick<'a> {
    grammar: &'a Grammar,
    table: &'a Table,
    wants: Wants,
    separators: [u8; 2],
}

impl<'a> Quick<'a> {
    /// The ends are the first two columns, and the weight, if one is wanted, the third.
    pub fn new(grammar: &'a Grammar, table: &'a Table, wants: Wants) -> Self {
        let separator = grammar.dialect.separator;
        Quick { grammar, table, wants, separators: [separator, if separator == BLANKS { b'\t' } else { separator }] }
    }

    /// Reads lines from `at`, and returns the start of the first that it leaves.
    pub fn lines(&self, text: &[u8], mut at: usize, out: &mut Edges) -> usize {
        if let Some(ends) = out.ends.numbers_mut() {
            let (least, most) = self.grammar.vertices.clone().map_or((0, u64::MAX), |range| range.into_inner());
            while let Some((pair, end)) =
                self.numbers(text, at).filter(|([u, v], _)| (*u.min(v) >= least) & (*u.max(v) <= most))
                && let Some(next) = self.rest(text, end, &mut out.weights)
            {
                ends.extend_from_slice(&pair);
                at = next;
            }
        } else if self.grammar.vertices.is_none() {
            while let Some((pair, end)) = self.words(text, at)
                && let Some(next) = self.rest(text, end, &mut out.weights)
            {
                out.ends.push(Id::Text(pair[0]));
                out.ends.push(Id::Text(pair[1]));
                at = next;
            }
        }
        at
    }

    #[inline(always)]
    fn separates(&self, byte: u8) -> bool {
        (byte == self.separators[0]) | (byte == self.separators[1])
    }

    #[inline(always)]
    fn numbers(&self, text: &[u8], at: usize) -> Option<([u64; 2], usize)> {
        let window: &[u8; 32] = text[at..].first_chunk()?;
        let (source, gap) = tokens::number(window.first_chunk()?)?;
        let (target, length) = tokens::number(window[gap + 1..].first_chunk()?)?;
        self.separates(window[gap]).then_some(([source, target], at + gap + 1 + length))
    }

    #[inline(always)]
    fn words<'t>(&self, text: &'t [u8], at: usize) -> Option<([&'t [u8]; 2], usize)> {
        let source = tokens::word(&text[at..], self.separators[0])?;
        let after = at + source.len() + 1;
        let target = tokens::word(&text[after..], self.separators[0])?;
        let is_header = self.table.header.as_ref().is_some_and(|header| header[0] == source);
        let is_comment =
            self.grammar.dialect.comments.iter().any(|comment| *comment == source[0] || *comment == target[0]);
        (self.separates(text[after - 1]) && !is_header && !is_comment)
            .then_some(([source, target], after + target.len()))
    }

    /// Reads what follows the ids, and returns where the next line starts.
    #[inline(always)]
    fn rest(&self, text: &[u8], mut end: usize, weights: &mut Vec<f64>) -> Option<usize> {
        if text[end] == b'\n' && !self.wants.weights {
            return Some(end + 1);
        }
        let (mut fields, mut weight) = (2, None);
        if self.wants.weights {
            let (value, length) =
                fast_float2::parse_partial(&text[end + 1..]).ok().filter(|_| self.separates(text[end]))?;
            (fields, end, weight) = (3, end + 1 + length, Some(self.wants.check_weight(value).ok()?));
        }
        if self.separates(*text.get(end)?) {
            while !matches!(*text.get(end)?, b'\n' | b'\r' | b'"') {
                fields += usize::from(self.separates(text[end]));
                end += 1;
            }
        }
        (matches!(text[end], b'\n' | b'\r') && fields <= self.table.widest).then(|| {
            weights.extend(weight);
            next_line(text, end)
        })
    }
}
