//! The fast path for lines of two plain ids. It accepts nothing that the general parser would read otherwise, and
//! stops at the first line that is anything else or is near the end of the block.

use std::ops::Range;

use super::dialect::{BLANKS, next_line};
use super::scanner::{self, Pair, Scanner};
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
    starts_comment: [bool; 256],
}

impl<'a> Quick<'a> {
    /// The ends are the first two columns, and the weight, if one is wanted, the third.
    pub fn new(syntax: &'a Syntax, source_name: Option<&'a [u8]>, widest: usize, wants: Wants) -> Self {
        let separator = syntax.dialect.separator;
        let separators = [separator, if separator == BLANKS { b'\t' } else { separator }];
        let mut starts_comment = [false; 256];
        syntax.dialect.comments.iter().for_each(|byte| starts_comment[usize::from(*byte)] = true);
        Quick { syntax, source_name, widest, wants, separators, starts_comment }
    }

    /// Reads lines from `at`, and returns the start of the first that it leaves.
    pub fn lines(&self, text: &[u8], at: usize, out: &mut Edges) -> usize {
        #[cfg(target_arch = "x86_64")]
        if let Some(scanner) = scanner::Avx2::detect() {
            // SAFETY: `scanner` proves both.
            return unsafe { self.lines_with_avx2(scanner, text, at, out) };
        }
        self.lines_with(scanner::Portable, text, at, out)
    }

    #[inline(always)]
    fn separates(&self, byte: u8) -> bool {
        (byte == self.separators[0]) | (byte == self.separators[1])
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2,bmi1")]
    fn lines_with_avx2(&self, scanner: scanner::Avx2, text: &[u8], at: usize, out: &mut Edges) -> usize {
        self.lines_with(scanner, text, at, out)
    }

    #[inline(always)]
    fn lines_with(&self, scanner: impl Scanner, text: &[u8], at: usize, out: &mut Edges) -> usize {
        match out.ends.numbers_mut() {
            Some(ends) => self.lines_of_numbers(scanner, text, at, ends, &mut out.weights),
            None if self.syntax.vertices.is_none() => self.lines_of_words(scanner, text, at, out),
            None => at,
        }
    }

    #[inline(always)]
    fn lines_of_numbers(
        &self,
        scanner: impl Scanner,
        text: &[u8],
        mut at: usize,
        ends: &mut Vec<u64>,
        weights: &mut Vec<f64>,
    ) -> usize {
        // Locals stay in registers, where the fields would be read again after every store.
        let (declared, mut read) = (self.syntax.vertices.clone(), std::mem::take(ends));
        while let Some(window) = text[at..].first_chunk()
            && let Some((numbers, end)) = self.numbers(scanner, window)
            && declared
                .as_ref()
                .is_none_or(|ranges| ranges.iter().zip(&numbers).all(|(range, number)| range.contains(number)))
            && let Some(next) = self.rest(text, at + end, weights)
        {
            read.extend_from_slice(&numbers);
            at = if self.wants.weights { foreseen(scanner, window, at, next) } else { next };
        }
        *ends = read;
        at
    }

    /// The two ids at the start of `window`, and where they end. A space may follow their separator.
    #[inline(always)]
    fn numbers(&self, scanner: impl Scanner, window: &[u8; 64]) -> Option<([u64; 2], usize)> {
        if let Some(Pair { numbers, gap, end }) = scanner.short_pair(window.first_chunk()?) {
            return self.separates(window[gap]).then_some((numbers, end));
        }
        let (source, gap) = scanner.number(window.first_chunk()?)?;
        let start = if window[gap + 1] == b' ' { gap + 2 } else { gap + 1 };
        let (target, length) = scanner.number(window[start..].first_chunk()?)?;
        self.separates(window[gap]).then_some(([source, target], start + length))
    }

    #[inline(always)]
    fn lines_of_words(&self, scanner: impl Scanner, text: &[u8], mut at: usize, out: &mut Edges) -> usize {
        let mut read = std::mem::take(&mut out.ends);
        while let Some(source) = self.word(scanner, text, at)
            && self.separates(text[source.end])
            && let Some(target) = self.word(scanner, text, source.end + 1)
            && self.source_name != Some(&text[source.clone()])
            && let Some(next) = self.rest(text, target.end, &mut out.weights)
        {
            for word in [source, target] {
                match text[word.start..].first_chunk::<32>().filter(|window| word.len() <= window.len()) {
                    Some(window) => read.push_start_of(window, word.len()),
                    None => read.push(Id::Text(&text[word])),
                }
            }
            at = next;
        }
        out.ends = read;
        at
    }

    /// Where the plain id at `at` is, unless it starts as a comment does.
    #[inline(always)]
    fn word(&self, scanner: impl Scanner, text: &[u8], at: usize) -> Option<Range<usize>> {
        let (rest, separator) = (&text[at..], self.separators[0]);
        let length = match scanner.word_length(rest.first_chunk()?, separator) {
            Some(length) => length,
            None => tokens::word(rest, separator)?.len(),
        };
        (!self.starts_comment[usize::from(rest[0])]).then_some(at..at + length)
    }

    /// Reads what follows the ids, and returns where the next line starts.
    #[inline(always)]
    fn rest(&self, text: &[u8], mut end: usize, weights: &mut Vec<f64>) -> Option<usize> {
        if text[end] == b'\n' && !self.wants.weights {
            return Some(end + 1);
        }
        let (mut fields, mut weight) = (2, None);
        if self.wants.weights {
            let field = self.separates(text[end]).then(|| &text[end + 1..])?;
            let usual = field.first_chunk().and_then(tokens::decimal);
            let (value, length) = usual.or_else(|| fast_float2::parse_partial(field).ok())?;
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

/// The same as `next`, for the line in the `window` at `at`. The line feed gives it long before the fields do, so the
/// processor can start on that line while it still parses this one.
#[inline(always)]
fn foreseen(scanner: impl Scanner, window: &[u8; 64], at: usize, next: usize) -> usize {
    match window.first_chunk().and_then(|start| scanner.line_feed(start)) {
        Some(feed) if at + feed + 1 == next => at + feed + 1,
        // The compiler must not see that both arms are equal.
        _ => std::hint::black_box(next),
    }
}
