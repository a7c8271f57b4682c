//! Numbers ids in the order in which they are first met, and counts their mentions.
//!
//! This is a hash table of our own because a batch of look-ups must prefetch its buckets, which hashbrown has no
//! way to ask for.

use crate::base::ids::{Id, IdKind, Ids};
use crate::base::prefetch;
use crate::memory::os;

const AHEAD: usize = 12;

#[derive(Clone, Copy, bytemuck::Zeroable)]
struct Bucket {
    hash: u64,
    /// The id's number plus 1, or 0 in an empty bucket.
    tag: u32,
    mentions: u32,
}

pub struct Interner {
    ids: Ids,
    buckets: Vec<Bucket>,
    hashes: Vec<u64>,
}

impl Interner {
    pub fn new(kind: IdKind) -> Self {
        Interner { ids: Ids::new(kind), buckets: os::zeroed(16), hashes: Vec::new() }
    }

    pub fn ids(&self) -> &Ids {
        &self.ids
    }

    pub fn heap_bytes(&self) -> usize {
        self.ids.heap_bytes() + size_of_val(&self.buckets[..])
    }

    /// Calls `each` with the number of every id in turn.
    #[inline]
    pub fn extend<'a>(&mut self, ids: impl Iterator<Item = Id<'a>> + Clone, mut each: impl FnMut(u32)) {
        let mut hashes = std::mem::take(&mut self.hashes);
        hashes.clear();
        hashes.extend(ids.clone().map(Id::hash));
        for (index, id) in ids.enumerate() {
            prefetch(&self.buckets, hashes.get(index + AHEAD).map_or(0, |hash| self.home(*hash)));
            each(self.mention(id, hashes[index]));
        }
        self.hashes = hashes;
    }

    pub fn insert(&mut self, id: Id) -> u32 {
        self.mention(id, id.hash())
    }

    pub fn number(&self, id: Id) -> Option<u32> {
        self.buckets[self.find(id, id.hash())].tag.checked_sub(1)
    }

    /// The ids, and the mentions of each modulo 2^32.
    pub fn finish(self) -> (Ids, Vec<u32>) {
        let mut mentions = vec![0; self.ids.len()];
        self.buckets
            .iter()
            .filter(|bucket| bucket.tag != 0)
            .for_each(|bucket| mentions[bucket.tag as usize - 1] = bucket.mentions);
        (self.ids, mentions)
    }

    /// The low bits, since the high ones choose the worker.
    #[inline]
    fn home(&self, hash: u64) -> usize {
        hash as usize & (self.buckets.len() - 1)
    }

    /// The bucket that holds the id, or the empty one where it belongs. Numbers never share a hash.
    #[inline]
    fn find(&self, id: Id, hash: u64) -> usize {
        let mut at = self.home(hash);
        loop {
            let Bucket { hash: stored, tag, .. } = self.buckets[at];
            if tag == 0 || (stored == hash && (matches!(id, Id::Number(_)) || self.ids.get(tag as usize - 1) == id)) {
                return at;
            }
            at = self.home(at as u64 + 1);
        }
    }

    #[inline]
    fn mention(&mut self, id: Id, hash: u64) -> u32 {
        let at = self.find(id, hash);
        let bucket = &mut self.buckets[at];
        bucket.mentions = bucket.mentions.wrapping_add(1);
        if bucket.tag != 0 {
            return bucket.tag - 1;
        }
        self.ids.push(id);
        (bucket.hash, bucket.tag) = (hash, self.ids.len() as u32);
        if 8 * self.ids.len() > 5 * self.buckets.len() {
            self.grow();
        }
        self.ids.len() as u32 - 1
    }

    #[cold]
    fn grow(&mut self) {
        let larger = os::zeroed(2 * self.buckets.len());
        for bucket in std::mem::replace(&mut self.buckets, larger).into_iter().filter(|bucket| bucket.tag != 0) {
            let mut at = self.home(bucket.hash);
            while self.buckets[at].tag != 0 {
                at = self.home(at as u64 + 1);
            }
            self.buckets[at] = bucket;
        }
    }
}
