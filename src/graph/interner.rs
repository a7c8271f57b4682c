//! Numbers ids in the order in which they are first met. It belongs to one thread.
//!
//! This is a hash table of our own because a batch of look-ups must prefetch its buckets, which hashbrown has no
//! way to ask for. A bucket holds the id itself unless it is a long text, so a look-up misses the cache once.

use super::key::{Key, Salt, is_crowded};
use crate::base::ids::{Id, IdKind, Ids};
use crate::base::prefetch;
use crate::runtime::memory::os;

/// The ids whose buckets are fetched together.
const GROUP: usize = 64;

/// The buckets that a table has once it holds this many ids.
pub(super) fn buckets_for(ids: u64) -> u64 {
    let buckets = ids.next_power_of_two();
    if is_crowded(ids as usize, buckets as usize) { 2 * buckets } else { buckets }
}

pub struct Interner {
    ids: Ids,
    /// Only the table for the kind of the ids is used.
    numbers: IdTable<1>,
    texts: IdTable<3>,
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
        let (numbers, texts) = (IdTable::new(buckets(IdKind::Number)), IdTable::new(buckets(IdKind::Text)));
        Interner { ids: Ids::new(kind), numbers, texts }
    }

    pub fn ids(&self) -> &Ids {
        &self.ids
    }

    pub fn heap_bytes(&self) -> usize {
        self.ids.heap_bytes() + size_of_val(&self.numbers.buckets[..]) + size_of_val(&self.texts.buckets[..])
    }

    /// What the table of one with this many ids takes, beside their column.
    pub fn table_bytes_for(kind: IdKind, ids: u64) -> u64 {
        let bucket = if kind == IdKind::Number { size_of::<Bucket<1>>() } else { size_of::<Bucket<3>>() };
        buckets_for(ids) * bucket as u64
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
            IdKind::Number => self.numbers.mention(&mut self.ids, id, Key::of(id, self.numbers.salt)),
            IdKind::Text => self.texts.mention(&mut self.ids, id, Key::of(id, self.texts.salt)),
        }
    }

    pub fn number(&self, id: Id) -> Option<u32> {
        let tag = match self.ids.kind() {
            IdKind::Number => {
                self.numbers.buckets[self.numbers.find(&self.ids, id, Key::of(id, self.numbers.salt))].tag
            }
            IdKind::Text => self.texts.buckets[self.texts.find(&self.ids, id, Key::of(id, self.texts.salt))].tag,
        };
        tag.checked_sub(1)
    }

    pub fn into_ids(self) -> Ids {
        self.ids
    }
}

#[derive(Clone, Copy, bytemuck::Zeroable)]
struct Bucket<const WORDS: usize> {
    key: Key<WORDS>,
    /// The id's number plus 1, or 0 in an empty bucket.
    tag: u32,
}

struct IdTable<const WORDS: usize> {
    buckets: Vec<Bucket<WORDS>>,
    salt: Salt,
}

impl<const WORDS: usize> IdTable<WORDS> {
    fn new(buckets: usize) -> Self {
        IdTable { buckets: os::zeroed(buckets), salt: Salt::new() }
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
                let key = Key::of(id, self.salt);
                let home = key.home(self.salt, self.buckets.len());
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
        let whole = key.long_length().is_none();
        let mut at = key.home(self.salt, self.buckets.len());
        loop {
            let bucket = &self.buckets[at];
            let same = bucket.key.is_same_as(key);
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
            let mut at = bucket.key.home(self.salt, self.buckets.len());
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
            let ids = interner.into_ids();
            for (text, number) in texts.iter().zip(numbers) {
                prop_assert_eq!(ids.get(number as usize), Id::Text(text.as_bytes()));
                prop_assert_eq!(ids.iter().filter(|id| *id == Id::Text(text.as_bytes())).count(), 1);
            }
        }
    }
}
