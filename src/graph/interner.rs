//! Numbers ids in the order in which they are first met, and counts their mentions.
//!
//! This is a hash table of our own because a batch of look-ups must prefetch its buckets, which hashbrown has no
//! way to ask for. A bucket holds the id itself unless it is a long text, so a look-up misses the cache once.

use crate::base::hash::{below, mix};
use crate::base::ids::{Id, IdKind, Ids};
use crate::base::prefetch;
use crate::memory::os;

/// The ids whose buckets are fetched together.
const GROUP: usize = 64;
/// The longest text that fits in a key beside its length.
const SHORT: usize = 23;

pub struct Interner {
    ids: Ids,
    /// Only the table for the kind of the ids is used.
    numbers: Table<1>,
    texts: Table<3>,
    /// The number of interners among which the ids are split.
    interners: usize,
}

impl Interner {
    pub fn new(kind: IdKind) -> Self {
        Interner::one_of(1, kind)
    }

    /// One of several among which the ids are split evenly. Their tables together grow in the steps that a single
    /// one's would, so the memory that the ids need does not depend on how many there are.
    pub fn one_of(interners: usize, kind: IdKind) -> Self {
        let mut buckets = (1usize << 16).div_ceil(interners);
        while buckets >= 256 && buckets.is_multiple_of(2) {
            buckets /= 2;
        }
        let buckets = |used: IdKind| if used == kind { buckets } else { 1 };
        let (numbers, texts) = (Table::new(buckets(IdKind::Number)), Table::new(buckets(IdKind::Text)));
        Interner { ids: Ids::new(kind), numbers, texts, interners }
    }

    pub fn ids(&self) -> &Ids {
        &self.ids
    }

    pub fn heap_bytes(&self) -> usize {
        self.ids.heap_bytes() + size_of_val(&self.numbers.buckets[..]) + size_of_val(&self.texts.buckets[..])
    }

    /// What a second, larger table adds, if `more` ids may bring that about.
    pub fn growth_bytes(&self, more: usize) -> usize {
        let buckets = self.numbers.buckets.len().max(self.texts.buckets.len());
        if is_crowded(self.ids.len() + more, buckets) { 2 * (self.heap_bytes() - self.ids.heap_bytes()) } else { 0 }
    }

    /// Calls `each` with the number of every id in turn.
    #[inline]
    pub fn extend<'a>(&mut self, ids: impl Iterator<Item = Id<'a>>, each: impl FnMut(u32)) {
        match self.ids.kind() {
            IdKind::Number => self.numbers.extend(&mut self.ids, ids, each),
            IdKind::Text => self.texts.extend(&mut self.ids, ids, each),
        }
    }

    pub fn insert(&mut self, id: Id) -> u32 {
        match self.ids.kind() {
            IdKind::Number => self.numbers.mention(&mut self.ids, id, Key::of(id)),
            IdKind::Text => self.texts.mention(&mut self.ids, id, Key::of(id)),
        }
    }

    pub fn number(&self, id: Id) -> Option<u32> {
        let tag = match self.ids.kind() {
            IdKind::Number => self.numbers.buckets[self.numbers.find(&self.ids, id, Key::of(id))].tag,
            IdKind::Text => self.texts.buckets[self.texts.find(&self.ids, id, Key::of(id))].tag,
        };
        tag.checked_sub(1)
    }

    pub fn into_ids(self) -> Ids {
        self.ids
    }

    /// The ids, and the mentions of each modulo 2^32. It leaves the table as it was at first.
    pub fn take(&mut self) -> (Ids, Vec<u32>) {
        let mut mentions = vec![0; self.ids.len()];
        let numbers = self.numbers.buckets.iter().map(|bucket| (bucket.tag, bucket.mentions));
        let all = numbers.chain(self.texts.buckets.iter().map(|bucket| (bucket.tag, bucket.mentions)));
        all.filter(|(tag, _)| *tag != 0).for_each(|(tag, count)| mentions[tag as usize - 1] = count);
        let empty = Interner::one_of(self.interners, self.ids.kind());
        (std::mem::replace(self, empty).ids, mentions)
    }
}

/// Whether a table with so many ids must grow.
fn is_crowded(ids: usize, buckets: usize) -> bool {
    8 * ids > 5 * buckets
}

/// A number, a short text with its length, or the hash of a long text.
#[derive(Clone, Copy, bytemuck::Zeroable)]
struct Key<const WORDS: usize>([u64; WORDS]);

impl<const WORDS: usize> Key<WORDS> {
    #[inline(always)]
    fn of(id: Id) -> Self {
        let words = match id {
            Id::Number(number) => [number, 0, 0],
            Id::Text(text) if text.len() > SHORT => [id.hash(), 0, u64::MAX],
            Id::Text(text) => {
                // Words that overlap, so that no copy has a variable length.
                let word = |at: usize| text[at..].first_chunk().map_or(0, |bytes| u64::from_le_bytes(*bytes));
                let length = text.len() as u64;
                match text.len() {
                    ..8 => [text.iter().fold(0, |word, byte| word << 8 | u64::from(*byte)), 0, length],
                    end @ ..=16 => [word(0), word(end - 8), length],
                    end => [word(0), word(8), word(end - 8) & !0xff | length],
                }
            }
        };
        Key(std::array::from_fn(|at| words[at]))
    }

    /// The first of `buckets` to look in. It is unrelated to [`Id::hash`], which has chosen the worker.
    #[inline(always)]
    fn home(self, buckets: usize) -> usize {
        let fold = |hash: u64, word: &u64| (hash.rotate_left(29) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        below(mix(self.0.iter().fold(1, fold)), buckets as u64) as usize
    }
}

#[derive(Clone, Copy, bytemuck::Zeroable)]
struct Bucket<const WORDS: usize> {
    key: Key<WORDS>,
    /// The id's number plus 1, or 0 in an empty bucket.
    tag: u32,
    mentions: u32,
}

struct Table<const WORDS: usize> {
    buckets: Vec<Bucket<WORDS>>,
}

impl<const WORDS: usize> Table<WORDS> {
    fn new(buckets: usize) -> Self {
        Table { buckets: os::zeroed(buckets) }
    }

    #[inline(always)]
    fn after(&self, bucket: usize) -> usize {
        if bucket + 1 == self.buckets.len() { 0 } else { bucket + 1 }
    }

    #[inline]
    fn extend<'a>(&mut self, names: &mut Ids, mut ids: impl Iterator<Item = Id<'a>>, mut each: impl FnMut(u32)) {
        let mut group = Vec::with_capacity(GROUP);
        loop {
            for id in ids.by_ref().take(GROUP) {
                let key = Key::of(id);
                let home = key.home(self.buckets.len());
                // A bucket may straddle two lines, and a search may go on to the next.
                prefetch(&self.buckets, home);
                prefetch(&self.buckets, home + 2);
                group.push((id, key));
            }
            if group.is_empty() {
                return;
            }
            group.drain(..).for_each(|(id, key)| each(self.mention(names, id, key)));
        }
    }

    /// The bucket that holds the id, or the empty one where it belongs.
    #[inline(always)]
    fn find(&self, names: &Ids, id: Id, key: Key<WORDS>) -> usize {
        let whole = !matches!(id, Id::Text(text) if text.len() > SHORT);
        let mut at = key.home(self.buckets.len());
        loop {
            let bucket = &self.buckets[at];
            let same = (0..WORDS).fold(0, |difference, word| difference | (bucket.key.0[word] ^ key.0[word])) == 0;
            if bucket.tag == 0 || (same && (whole || names.get(bucket.tag as usize - 1) == id)) {
                return at;
            }
            at = self.after(at);
        }
    }

    #[inline(always)]
    fn mention(&mut self, names: &mut Ids, id: Id, key: Key<WORDS>) -> u32 {
        let at = self.find(names, id, key);
        let bucket = &mut self.buckets[at];
        bucket.mentions = bucket.mentions.wrapping_add(1);
        if bucket.tag != 0 {
            return bucket.tag - 1;
        }
        names.push(id);
        (bucket.key, bucket.tag) = (key, names.len() as u32);
        if is_crowded(names.len(), self.buckets.len()) {
            self.grow();
        }
        names.len() as u32 - 1
    }

    #[cold]
    fn grow(&mut self) {
        let larger = os::zeroed(2 * self.buckets.len());
        for bucket in std::mem::replace(&mut self.buckets, larger).into_iter().filter(|bucket| bucket.tag != 0) {
            let mut at = bucket.key.home(self.buckets.len());
            while self.buckets[at].tag != 0 {
                at = self.after(at);
            }
            self.buckets[at] = bucket;
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::base::seeded(100))]

        /// Long runs of one letter make texts that differ in a single byte, at every length and place.
        #[test]
        fn texts_get_the_same_number_only_if_equal(texts in prop::collection::vec("a{0,26}b?a{0,9}", 1..400)) {
            let (mut interner, mut numbers) = (Interner::new(IdKind::Text), Vec::new());
            interner.extend(texts.iter().map(|text| Id::Text(text.as_bytes())), |number| numbers.push(number));
            let (ids, mentions) = interner.take();
            for (text, number) in texts.iter().zip(numbers) {
                prop_assert_eq!(ids.get(number as usize), Id::Text(text.as_bytes()));
                let expected = texts.iter().filter(|other| *other == text).count();
                prop_assert_eq!(mentions[number as usize] as usize, expected);
            }
        }
    }
}
