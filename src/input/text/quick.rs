//! The fast path for lines of two plain ids. It accepts nothing that the general parser would read otherwise, and
//! stops at the first line that is anything else or is near the end of the block.

use super::dialect::{BLANKS, next_line};
use super::digits::{self, Digits, Pair};
use super::syntax::Syntax;
use super::tokens;
use crate::base::ids::Id;
use crate::input::edges::{Edges, Wants};

pub struct Quick<'a> {
    syntax: &'a Syntax,
    /// The header's name for the source, and the most fields that a line may have.
    source_name: Option<&'a [u8]>,
    widest: usize,
    wants: Wants,
    separators: [u8; 2],
}

impl<'a> Quick<'a> {
    /// The ends are the first two columns, and the weight, if one is wanted, the third.
    pub fn new(syntax: &'a Syntax, source_name: Option<&'a [u8]>, widest: usize, wants: Wants) -> Self {
        let separator = syntax.dialect.separator;
        let separators = [separator, if separator == BLANKS { b'\t' } else { separator }];
        Quick { syntax, source_name, widest, wants, separators }
    }

    /// Reads lines from `at`, and returns the start of the first that it leaves.
    pub fn lines(&self, text: &[u8], mut at: usize, out: &mut Edges) -> usize {
        if let Some(ends) = out.ends.numbers_mut() {
            #[cfg(target_arch = "x86_64")]
            if let Some(digits) = digits::Avx2::detect() {
                // SAFETY: `digits` proves both.
                return unsafe { self.lines_of_numbers_with_avx2(digits, text, at, ends, &mut out.weights) };
            }
            at = self.lines_of_numbers(digits::Portable, text, at, ends, &mut out.weights);
        } else if self.syntax.vertices.is_none() {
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

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2,bmi1")]
    fn lines_of_numbers_with_avx2(
        &self,
        digits: digits::Avx2,
        text: &[u8],
        at: usize,
        ends: &mut Vec<u64>,
        weights: &mut Vec<f64>,
    ) -> usize {
        self.lines_of_numbers(digits, text, at, ends, weights)
    }

    #[inline(always)]
    fn lines_of_numbers(
        &self,
        digits: impl Digits,
        text: &[u8],
        mut at: usize,
        ends: &mut Vec<u64>,
        weights: &mut Vec<f64>,
    ) -> usize {
        // Locals stay in registers, where the fields would be read again after every store.
        let (declared, mut read) = (self.syntax.vertices.clone(), std::mem::take(ends));
        while let Some(window) = text[at..].first_chunk()
            && let Some(Pair { numbers, gap, end }) = digits.pair(window)
            && self.separates(window[gap])
            && declared.as_ref().is_none_or(|range| numbers.iter().all(|number| range.contains(number)))
            && let Some(next) = self.rest(text, at + end, weights)
        {
            read.extend_from_slice(&numbers);
            at = next;
        }
        *ends = read;
        at
    }

    #[inline(always)]
    fn words<'t>(&self, text: &'t [u8], at: usize) -> Option<([&'t [u8]; 2], usize)> {
        let source = tokens::word(&text[at..], self.separators[0])?;
        let after = at + source.len() + 1;
        let target = tokens::word(&text[after..], self.separators[0])?;
        let is_header = self.source_name == Some(source);
        let is_comment =
            self.syntax.dialect.comments.iter().any(|comment| *comment == source[0] || *comment == target[0]);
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
        (matches!(text[end], b'\n' | b'\r') && fields <= self.widest).then(|| {
            weights.extend(weight);
            next_line(text, end)
        })
    }
}
