//! Gives each distinct id a *code*, in one table that all threads of a process read and add to at once.
//!
//! It is a hash table with open addressing, whose buckets are atomic words: a [`Key`] and a *tag*. Looking an id up
//! writes nothing, so the bucket of a hub stays in every core's cache. A new id claims an empty tag, writes its key, and
//! then sets the tag to its code. Threads take codes in small blocks, and the table grows before a block could crowd it.
//! So which code an id gets is a matter of chance, and a few codes stay unused.

use std::ops::Range;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{PoisonError, RwLock};

use super::interner::buckets_for;
use super::key::{Key, Salt, is_crowded};
use crate::base::ids::{Id, IdKind, Ids};
use crate::base::{CACHE_LINE, prefetch};
use crate::runtime::memory::os;

/// The ids whose buckets are fetched together.
const BATCH: usize = 32;
const CODES_A_BLOCK: usize = 64;
const TEXT_WORDS_A_BLOCK: usize = 1 << 10;
const FIRST_BUCKETS: usize = 1 << 10;

/// Any other tag has the code plus 1 in its low half, and in its high half where a long text is.
const EMPTY: u64 = 0;
const CLAIMED: u64 = u64::MAX;

pub struct Codebook {
    kind: IdKind,
    salt: Salt,
    /// It is locked for writing only to grow.
    table: RwLock<CodeTable>,
    /// What has been handed out in blocks.
    codes: AtomicUsize,
    text_words: AtomicUsize,
    /// Of all distinct ids.
    text_bytes: AtomicUsize,
}

struct CodeTable {
    buckets: usize,
    /// Those of the buckets, from the first that starts a cache line.
    words: Vec<AtomicU64>,
    /// The texts that are too long for a key, each padded to whole words.
    texts: Vec<AtomicU64>,
}

/// What one thread has left of its blocks.
#[derive(Default)]
pub struct Stock {
    codes: Range<usize>,
    text_words: Range<usize>,
    text_bytes: usize,
}

/// There are more codes, or more long texts, than a tag can number.
#[derive(Debug)]
pub struct Overflow;

/// The next id is new, and the stock lacks a code or this many words for it.
struct Shortage(usize);

impl Codebook {
    pub fn new(kind: IdKind) -> Self {
        let table =
            CodeTable { buckets: FIRST_BUCKETS, words: CodeTable::zeros(kind, FIRST_BUCKETS), texts: Vec::new() };
        let [codes, text_words, text_bytes] = Default::default();
        Codebook { kind, salt: Salt::new(), table: RwLock::new(table), codes, text_words, text_bytes }
    }

    /// Every code is below this.
    pub fn codes(&self) -> usize {
        self.codes.load(Relaxed)
    }

    /// What the ids would take as a [column](Ids).
    pub fn id_bytes(&self) -> u64 {
        (8 * self.codes() + self.text_bytes.load(Relaxed)) as u64
    }

    /// The most that it will take before many more ids have come: while it grows, or while its ids are taken out.
    pub fn peak_bytes(&self) -> u64 {
        let table = self.table.read().unwrap_or_else(PoisonError::into_inner);
        let [buckets, texts] = [&table.words, &table.texts].map(|words| size_of_val(&words[..]) as u64);
        peak_bytes(self.codes() as u64, self.id_bytes(), table.buckets as u64, buckets, texts)
    }

    /// The most that [`peak_bytes`](Self::peak_bytes) will say on the way to this many `ids`. They take `id_bytes` as a
    /// column, and `apart_bytes` is the sum of [`bytes_apart`](Self::bytes_apart) over them.
    pub fn peak_bytes_for(kind: IdKind, ids: u64, id_bytes: u64, apart_bytes: u64) -> u64 {
        let (buckets, texts) = (buckets_for(ids), apart_bytes * 5 / 4);
        let bucket_bytes = buckets * 8 * CodeTable::words_of_bucket(kind) as u64;
        let at_last_doubling = bucket_bytes * 3 / 2 + 2 * texts;
        peak_bytes(ids, id_bytes, buckets, bucket_bytes, texts).max(at_last_doubling)
    }

    /// What a text of this length takes outside its bucket.
    pub fn bytes_apart(length: u64) -> u64 {
        if length < size_of::<Key<3>>() as u64 { 0 } else { length.next_multiple_of(8) }
    }

    /// Replaces `codes` with that of each of the `ids`.
    pub fn code(&self, ids: &Ids, stock: &mut Stock, codes: &mut Vec<u32>) -> Result<(), Overflow> {
        codes.clear();
        loop {
            let table = self.table.read().unwrap_or_else(PoisonError::into_inner);
            let coded = match self.kind {
                IdKind::Number => table.code::<1, 2>(self.salt, ids, stock, codes),
                IdKind::Text => table.code::<3, 4>(self.salt, ids, stock, codes),
            };
            drop(table);
            let Err(Shortage(words)) = coded else { break };
            self.restock(stock, words)?;
        }
        self.text_bytes.fetch_add(std::mem::take(&mut stock.text_bytes), Relaxed);
        Ok(())
    }

    fn restock(&self, stock: &mut Stock, words: usize) -> Result<(), Overflow> {
        let take = |counter: &AtomicUsize, length: usize| {
            let start = counter.fetch_add(length, Relaxed);
            if start + length < u32::MAX as usize { Ok(start..start + length) } else { Err(Overflow) }
        };
        if stock.codes.is_empty() {
            stock.codes = take(&self.codes, CODES_A_BLOCK)?;
        }
        if stock.text_words.len() < words {
            stock.text_words = take(&self.text_words, words.max(TEXT_WORDS_A_BLOCK))?;
        }
        let table = self.table.read().unwrap_or_else(PoisonError::into_inner);
        if is_crowded(stock.codes.end, table.buckets) || table.texts.len() < stock.text_words.end {
            drop(table);
            self.grow(stock);
        }
        Ok(())
    }

    #[cold]
    fn grow(&self, stock: &Stock) {
        let mut table = self.table.write().unwrap_or_else(PoisonError::into_inner);
        while is_crowded(stock.codes.end, table.buckets) {
            match self.kind {
                IdKind::Number => table.double::<1, 2>(self.kind, self.salt),
                IdKind::Text => table.double::<3, 4>(self.kind, self.salt),
            }
        }
        if table.texts.len() < stock.text_words.end {
            table.texts.resize_with(stock.text_words.end * 5 / 4, AtomicU64::default);
        }
    }

    /// The ids in one share of the table and their codes, once no thread adds to it. `share` picks from so many buckets.
    pub fn entries(&self, share: impl FnOnce(usize) -> Range<usize>) -> (Ids, Vec<u32>) {
        let table = self.table.read().unwrap_or_else(PoisonError::into_inner);
        match self.kind {
            IdKind::Number => table.entries::<1, 2>(self.kind, share(table.buckets)),
            IdKind::Text => table.entries::<3, 4>(self.kind, share(table.buckets)),
        }
    }
}

/// That of a table with this many `codes` and `buckets`.
fn peak_bytes(codes: u64, id_bytes: u64, buckets: u64, bucket_bytes: u64, text_bytes: u64) -> u64 {
    let growing = if 2 * codes > buckets { 2 * bucket_bytes } else { 0 };
    bucket_bytes + 2 * text_bytes + growing.max(id_bytes + 12 * codes)
}

/// A key has `K` words, and a bucket has `W`, of which the last is the tag.
impl CodeTable {
    fn words_of_bucket(kind: IdKind) -> usize {
        if kind == IdKind::Number { 2 } else { 4 }
    }

    fn zeros(kind: IdKind, buckets: usize) -> Vec<AtomicU64> {
        os::zeroed(buckets * CodeTable::words_of_bucket(kind) + CACHE_LINE / 8)
    }

    #[inline(always)]
    fn buckets<const W: usize>(&self) -> &[[AtomicU64; W]] {
        let first = self.words.as_ptr().addr().wrapping_neg() % CACHE_LINE / 8;
        &self.words[first..].as_chunks().0[..self.buckets]
    }

    /// Appends the codes of those `ids` that have none yet.
    #[inline(always)]
    fn code<const K: usize, const W: usize>(
        &self,
        salt: Salt,
        ids: &Ids,
        stock: &mut Stock,
        codes: &mut Vec<u32>,
    ) -> Result<(), Shortage> {
        let (buckets, first, mut ahead) = (self.buckets::<W>(), codes.len(), [(Key([0; K]), 0); BATCH]);
        // Each id is looked up one batch after its bucket was asked for.
        for index in first..ids.len() + BATCH {
            if index >= first + BATCH {
                let (key, home) = ahead[index % BATCH];
                codes.push(self.find_or_add(buckets, home, key, || ids.get(index - BATCH), stock)?);
            }
            if index < ids.len() {
                let key = Key::<K>::at(ids, index, salt);
                let home = key.home(salt, buckets.len());
                prefetch(buckets, home);
                // A search often goes on to the next bucket, which may be in the next line.
                prefetch(buckets, home + 1);
                ahead[index % BATCH] = (key, home);
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn find_or_add<'a, const K: usize, const W: usize>(
        &self,
        buckets: &[[AtomicU64; W]],
        mut at: usize,
        key: Key<K>,
        id: impl Fn() -> Id<'a>,
        stock: &mut Stock,
    ) -> Result<u32, Shortage> {
        loop {
            let bucket = &buckets[at];
            match bucket[K].load(Acquire) {
                EMPTY => self.add(bucket, key, id(), stock)?,
                CLAIMED => std::thread::yield_now(),
                tag if key.is_same_as(key_in(bucket)) && (key.long_length().is_none() || self.has_text(tag, id())) => {
                    return Ok(tag as u32 - 1);
                }
                _ => at = (at + 1) & (buckets.len() - 1),
            }
        }
    }

    /// Fills an empty bucket, unless another thread is quicker.
    #[inline(never)]
    fn add<const K: usize>(
        &self,
        bucket: &[AtomicU64],
        key: Key<K>,
        id: Id,
        stock: &mut Stock,
    ) -> Result<(), Shortage> {
        let words = key.long_length().unwrap_or(0).div_ceil(8);
        if stock.codes.is_empty() || stock.text_words.len() < words {
            return Err(Shortage(words));
        }
        if bucket[K].compare_exchange(EMPTY, CLAIMED, Relaxed, Relaxed).is_err() {
            return Ok(());
        }
        let (code, place) = (stock.codes.start, stock.text_words.start);
        (stock.codes.start, stock.text_words.start) = (code + 1, place + words);
        if let Id::Text(text) = id {
            stock.text_bytes += text.len();
            self.texts[place..place + words]
                .iter()
                .zip(words_of(text))
                .for_each(|(cell, word)| cell.store(word, Relaxed));
        }
        bucket.iter().zip(key.0).for_each(|(cell, word)| cell.store(word, Relaxed));
        bucket[K].store((place as u64) << 32 | (code as u64 + 1), Release);
        Ok(())
    }

    /// The words from the start of the long text of a tag on.
    fn text_of(&self, tag: u64) -> impl Iterator<Item = u64> {
        self.texts[(tag >> 32) as usize..].iter().map(|word| word.load(Relaxed))
    }

    fn has_text(&self, tag: u64, id: Id) -> bool {
        matches!(id, Id::Text(text) if words_of(text).zip(self.text_of(tag)).all(|(own, kept)| own == kept))
    }

    fn double<const K: usize, const W: usize>(&mut self, kind: IdKind, salt: Salt) {
        let larger = CodeTable {
            buckets: 2 * self.buckets,
            words: CodeTable::zeros(kind, 2 * self.buckets),
            texts: std::mem::take(&mut self.texts),
        };
        let buckets = larger.buckets::<W>();
        for bucket in self.buckets::<W>().iter().filter(|bucket| bucket[K].load(Relaxed) != EMPTY) {
            let mut at = key_in::<K>(bucket).home(salt, buckets.len());
            while buckets[at][K].load(Relaxed) != EMPTY {
                at = (at + 1) & (buckets.len() - 1);
            }
            buckets[at].iter().zip(bucket).for_each(|(cell, word)| cell.store(word.load(Relaxed), Relaxed));
        }
        *self = larger;
    }

    fn entries<const K: usize, const W: usize>(&self, kind: IdKind, share: Range<usize>) -> (Ids, Vec<u32>) {
        let filled = || self.buckets::<W>()[share.clone()].iter().filter(|bucket| bucket[K].load(Relaxed) != EMPTY);
        let count = filled().count();
        let (mut ids, mut codes, mut text) = (Ids::with_capacity(kind, count), Vec::with_capacity(count), Vec::new());
        for bucket in filled() {
            let (key, tag) = (key_in::<K>(bucket), bucket[K].load(Relaxed));
            codes.push(tag as u32 - 1);
            let Some(length) = key.long_length() else {
                key.push_to(&mut ids);
                continue;
            };
            text.clear();
            text.extend(self.text_of(tag).flat_map(u64::to_le_bytes).take(length));
            ids.push(Id::Text(&text));
        }
        (ids, codes)
    }
}

#[inline(always)]
fn key_in<const K: usize>(bucket: &[AtomicU64]) -> Key<K> {
    Key(std::array::from_fn(|word| bucket[word].load(Relaxed)))
}

/// The last is padded with zeros.
fn words_of(text: &[u8]) -> impl Iterator<Item = u64> {
    let (whole, rest) = text.as_chunks();
    let last = (!rest.is_empty()).then(|| rest.iter().rfold(0, |word, byte| word << 8 | u64::from(*byte)));
    whole.iter().map(|bytes| u64::from_le_bytes(*bytes)).chain(last)
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use proptest::prelude::*;

    use super::*;

    /// Three threads code the same ids, each from another start.
    fn check(ids: &Ids) {
        let book = Codebook::new(ids.kind());
        let code_from = |start: usize| {
            let (mut turned, mut codes) = (Ids::new(ids.kind()), Vec::new());
            turned.extend(ids.iter().skip(start).chain(ids.iter().take(start)));
            book.code(&turned, &mut Stock::default(), &mut codes).unwrap();
            codes.rotate_right(start);
            codes
        };
        let starts = [0, 0, ids.len() / 2];
        let codes = std::thread::scope(|scope| {
            starts.map(|start| scope.spawn(move || code_from(start))).map(|thread| thread.join().unwrap())
        });
        assert!(codes[0] == codes[1] && codes[0] == codes[2]);
        let (distinct, of_distinct) = book.entries(|buckets| 0..buckets);
        assert_eq!(distinct.len(), ids.iter().collect::<std::collections::BTreeSet<_>>().len());
        let id_of: HashMap<u32, Id> = of_distinct.into_iter().zip(distinct.iter()).collect();
        assert!(ids.iter().zip(&codes[0]).all(|(id, code)| id_of[code] == id && (*code as usize) < book.codes()));
    }

    proptest! {
        #![proptest_config(crate::base::seeded(30))]

        /// Long runs of one letter make texts that differ in a single byte, at every length and place.
        #[test]
        fn texts_get_the_same_code_only_if_equal(texts in prop::collection::vec("a{0,26}[b-h\\x00]{1,2}a{0,9}", 1..4000)) {
            let mut ids = Ids::new(IdKind::Text);
            ids.extend(texts.iter().map(|text| Id::Text(text.as_bytes())));
            check(&ids);
        }

        #[test]
        fn so_do_numbers(numbers in prop::collection::vec((0..3000u64, 0..64u32), 1..20_000)) {
            let mut ids = Ids::new(IdKind::Number);
            ids.extend(numbers.iter().map(|(number, shift)| Id::Number(number << shift)).chain([Id::Number(u64::MAX)]));
            check(&ids);
        }
    }
}
