//! Operations in which all workers take part. Every method here is collective.
//!
//! Small values travel up a tree to the leader and down again, which takes two messages for each worker. A message
//! costs far less than the wait for it, so the tree is wide: up to 16 workers are one step from the leader, and up to
//! 256 are two. Every subtree is a run of consecutive workers, so values are combined in worker order.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use bincode::Options;
use bytemuck::Pod;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::context::Context;
use super::cost::Run;
use super::layout::Layout;
use super::mailbox::out_of_step;
use crate::base::columns::Columns;
use crate::base::error::{Error, Result};
use crate::base::lock;

/// A small value that can pass between workers.
pub trait Value: Serialize + DeserializeOwned {}

impl<T: Serialize + DeserializeOwned> Value for T {}

/// The bits of one digit of a worker's number. Its parent has the same number, less the last digit that is not 0.
const DIGIT_BITS: u32 = 4;

fn parent(layout: Layout) -> Option<usize> {
    let worker = layout.worker();
    (worker > 0).then(|| worker - worker % (1 << ((worker.trailing_zeros() / DIGIT_BITS + 1) * DIGIT_BITS)))
}

/// In ascending order.
fn children(layout: Layout) -> Vec<usize> {
    let worker = layout.worker();
    let steps = (0..worker.trailing_zeros() / DIGIT_BITS).map(|digit| 1 << (digit * DIGIT_BITS));
    let subtrees = steps.flat_map(|step: usize| (1..1 << DIGIT_BITS).map(move |digit| worker + digit * step));
    subtrees.take_while(|child| *child < layout.workers()).collect()
}

impl Context {
    fn send_value(&mut self, to: usize, value: &impl Serialize) -> Result<()> {
        self.send(to, bincode::options().serialize(value).map_err(garbled)?);
        Ok(())
    }

    fn receive_value<T: Value>(&mut self, from: usize) -> Result<T> {
        bincode::options().deserialize(&self.receive::<Vec<u8>>(from)?).map_err(garbled)
    }

    /// The values of all workers, combined in worker order. Only the leader is given it.
    pub fn reduce_at_leader<T: Value>(&mut self, own: T, mut combine: impl FnMut(T, T) -> T) -> Result<Option<T>> {
        let mut subtree = own;
        for child in children(self.layout) {
            subtree = combine(subtree, self.receive_value(child)?);
        }
        let Some(parent) = parent(self.layout) else { return Ok(Some(subtree)) };
        self.send_value(parent, &subtree)?;
        Ok(None)
    }

    /// The leader's value. What the others pass is ignored.
    pub fn broadcast<T: Value>(&mut self, own: T) -> Result<T> {
        let value = match parent(self.layout) {
            Some(parent) => self.receive_value(parent)?,
            None => own,
        };
        for child in children(self.layout).into_iter().rev() {
            self.send_value(child, &value)?;
        }
        Ok(value)
    }

    /// The values of all workers, combined in worker order.
    pub fn reduce<T: Value>(&mut self, own: T, combine: impl FnMut(T, T) -> T) -> Result<T> {
        let at_leader = self.reduce_at_leader(own, combine)?;
        self.broadcast(at_leader)?.ok_or_else(|| Error::Internal("the leader has no result".into()))
    }

    /// The values of the workers before this one, combined, and those of all workers. The default value is neutral.
    pub fn scan<T: Value + Default>(&mut self, own: T, add: impl Fn(&T, &T) -> T) -> Result<(T, T)> {
        let (mut subtree, mut before_children) = (own, Vec::new());
        for child in children(self.layout) {
            let with_child = add(&subtree, &self.receive_value(child)?);
            before_children.push((child, std::mem::replace(&mut subtree, with_child)));
        }
        let (before, all) = match parent(self.layout) {
            Some(parent) => {
                self.send_value(parent, &subtree)?;
                self.receive_value(parent)?
            }
            None => (T::default(), subtree),
        };
        for (child, within_subtree) in before_children {
            self.send_value(child, &(add(&before, &within_subtree), &all))?;
        }
        Ok((before, all))
    }

    /// Returns once every worker has called it, with their earlier writes to shared tables visible.
    pub fn barrier(&mut self) -> Result<()> {
        self.reduce((), |(), ()| ())
    }

    /// The same for the threads of this process alone, so it waits for no link.
    pub fn barrier_of_process(&mut self) -> Result<()> {
        let first = self.layout.process * self.layout.threads;
        if self.layout.thread > 0 {
            self.send_value(first, &())?;
            return self.receive_value(first);
        }
        let others = first + 1..first + self.layout.threads;
        others.clone().try_for_each(|worker| self.receive_value::<()>(worker))?;
        others.into_iter().try_for_each(|worker| self.send_value(worker, &()))
    }

    pub fn sum_of_all(&mut self, own: u64) -> Result<u64> {
        self.reduce(own, |a, b| a + b)
    }

    /// The sum of a value that the threads of each process have in common.
    pub fn sum_of_processes(&mut self, common: u64) -> Result<u64> {
        self.sum_of_all(if self.layout.thread == 0 { common } else { 0 })
    }

    pub fn min_of_all<T: Value + Ord>(&mut self, own: T) -> Result<T> {
        self.reduce(own, Ord::min)
    }

    pub fn max_of_all<T: Value + Ord>(&mut self, own: T) -> Result<T> {
        self.reduce(own, Ord::max)
    }

    /// Whether it holds on any worker.
    pub fn holds_anywhere(&mut self, condition: bool) -> Result<bool> {
        self.max_of_all(condition)
    }

    /// Every worker's value, in worker order.
    pub fn gather<T: Value>(&mut self, own: T) -> Result<Vec<T>> {
        self.reduce(vec![own], concatenate)
    }

    /// The same, but only the leader is given any.
    pub fn gather_at_leader<T: Value>(&mut self, own: T) -> Result<Vec<T>> {
        Ok(self.reduce_at_leader(vec![own], concatenate)?.unwrap_or_default())
    }

    /// The value of every thread of this process, in no order.
    pub fn pool<T: Send + Sync + 'static>(&mut self, own: T) -> Result<Arc<Vec<T>>> {
        self.pool_into(own, Ok)
    }

    /// One value for all threads of this process, made from the value of each.
    pub fn pool_into<T: Send + 'static, U: Send + Sync + 'static>(
        &mut self,
        own: T,
        make: impl FnOnce(Vec<T>) -> Result<U>,
    ) -> Result<Arc<U>> {
        let values = self.share(|| Ok(Mutex::new(Vec::new())))?;
        lock(&values).push(own);
        self.barrier_of_process()?;
        self.share(|| make(std::mem::take(&mut *lock(&values))))
    }

    /// One value for all threads of each process, made from the values of all workers, in worker order. Only one thread
    /// of a process is sent those, so they may be large.
    pub fn gather_into<T: Value, U: Send + Sync + 'static>(
        &mut self,
        own: &T,
        make: impl FnOnce(Vec<T>) -> Result<U>,
    ) -> Result<Arc<U>> {
        let (layout, encoded) = (self.layout, bincode::options().serialize(own).map_err(garbled)?);
        (0..layout.processes).for_each(|process| self.send(process * layout.threads, encoded.clone()));
        let senders = if layout.thread == 0 { 0..layout.workers() } else { 0..0 };
        let received: Vec<Vec<u8>> = senders.map(|worker| self.receive(worker)).collect::<Result<_>>()?;
        self.pool_into(received, |received| {
            let decode = |bytes: Vec<u8>| bincode::options().deserialize(&bytes).map_err(garbled);
            make(received.into_iter().flatten().map(decode).collect::<Result<_>>()?)
        })
    }

    /// The threads of each process that there is memory for. All processes agree on the number, so a thread that rests
    /// is sent no work.
    pub fn working_threads(&mut self) -> Result<usize> {
        self.agree_on_threads(self.process.memory.working_threads())
    }

    /// The same, for a step in which a thread may hold an indivisible item of `item_bytes`. It fails if not even one
    /// can. `what` completes "too small for".
    pub fn working_threads_holding(&mut self, item_bytes: u64, what: &str) -> Result<usize> {
        let here = self.process.memory.threads_holding(item_bytes, what)?;
        self.agree_on_threads(here)
    }

    /// The same for an item that more machines would not divide, so that an error has another `remedy`.
    pub fn working_threads_alone(&mut self, item_bytes: u64, what: &str, remedy: &str) -> Result<usize> {
        let here = self.process.memory.threads_holding_or(item_bytes, what, remedy)?;
        self.agree_on_threads(here)
    }

    fn agree_on_threads(&mut self, here: usize) -> Result<usize> {
        if self.layout.threads == 1 { Ok(here) } else { self.min_of_all(here) }
    }

    /// The leader's message for this worker. The leader passes one for each worker, and the others pass none.
    pub fn scatter<M: Columns>(&mut self, messages: Vec<M>) -> Result<M> {
        for (worker, message) in messages.into_iter().enumerate() {
            self.send(worker, message);
        }
        self.receive(0)
    }

    /// Gives the leader the messages of all workers, in worker order. It asks one worker at a time for the next few,
    /// so little is in flight.
    pub fn collect_at_leader<M: Columns>(
        &mut self,
        mut own: impl Iterator<Item = Result<M>>,
        mut consume: impl FnMut(M) -> Result<()>,
    ) -> Result<()> {
        const AHEAD: usize = 2;
        if !self.layout.is_leader() {
            loop {
                let message = own.next().transpose()?;
                self.receive_value::<()>(0)?;
                self.send_value(0, &message.is_some())?;
                let Some(message) = message else { break };
                self.send(0, message);
            }
            return (1..AHEAD).try_for_each(|_| self.receive_value::<()>(0));
        }
        own.try_for_each(|message| consume(message?))?;
        for worker in 1..self.layout.workers() {
            (0..AHEAD).try_for_each(|_| self.send_value(worker, &()))?;
            while self.receive_value(worker)? {
                let message = self.receive(worker)?;
                self.send_value(worker, &())?;
                consume(message)?;
            }
        }
        Ok(())
    }

    /// The same for one value of each worker, which may be large.
    pub fn collect_values<T: Value>(&mut self, own: T, mut consume: impl FnMut(T)) -> Result<()> {
        if self.layout.is_leader() {
            consume(own);
            return self.collect_at_leader(std::iter::empty(), |bytes: Vec<u8>| {
                bincode::options().deserialize(&bytes).map(&mut consume).map_err(garbled)
            });
        }
        let encoded = bincode::options().serialize(&own).map_err(garbled);
        drop(own);
        self.collect_at_leader(std::iter::once(encoded), |_| Ok(()))
    }

    /// Sends one message to each worker, and returns the one from each.
    pub fn all_to_all<M: Columns>(&mut self, messages: Vec<M>) -> Result<Vec<M>> {
        let workers: Vec<usize> = (0..self.layout.workers()).collect();
        self.swap_with(&workers, messages)
    }

    /// Sends one question to each worker, and returns the answer of each.
    pub fn ask_workers<Q: Columns, A: Columns>(
        &mut self,
        questions: Vec<Q>,
        answer: impl FnMut(Q) -> Result<A>,
    ) -> Result<Vec<A>> {
        let answers = self.all_to_all(questions)?.into_iter().map(answer).collect::<Result<_>>()?;
        self.all_to_all(answers)
    }

    /// For each of `keys`, the `width` values that its process has for it, in the order of the keys. Each key comes
    /// with the number of that process, where `answer` gives the values for a batch of keys.
    pub fn look_up<K: Pod + Send + Sync, V: Pod + Send + Sync>(
        &mut self,
        keys: impl ExactSizeIterator<Item = (usize, K)>,
        width: usize,
        answer: impl FnMut(Vec<K>) -> Vec<V>,
    ) -> Result<Vec<V>> {
        let (layout, mut asked) = (self.layout, Vec::with_capacity(keys.len()));
        let usual = keys.len() / layout.processes * 9 / 8;
        let mut questions: Vec<Vec<K>> = (0..layout.processes).map(|_| Vec::with_capacity(usual)).collect();
        for (process, key) in keys {
            questions[process].push(key);
            asked.push(process as u32);
        }
        let fellows: Vec<usize> = (0..layout.processes).map(|process| layout.worker_on(process)).collect();
        let answers = self.swap_with(&fellows, questions)?.into_iter().map(answer).collect();
        let answers: Vec<Vec<V>> = self.swap_with(&fellows, answers)?;

        let mut answers: Vec<_> = answers.iter().map(|values| values.iter()).collect();
        let mut values = Vec::with_capacity(asked.len() * width);
        for process in asked {
            for _ in 0..width {
                values.push(*answers[process as usize].next().ok_or_else(|| out_of_step(()))?);
            }
        }
        Ok(values)
    }

    fn swap_with<M: Columns>(&mut self, workers: &[usize], messages: Vec<M>) -> Result<Vec<M>> {
        for (worker, message) in workers.iter().zip(messages) {
            self.send(*worker, message);
        }
        workers.iter().map(|worker| self.receive(*worker)).collect()
    }

    /// The items that a worker should put in one round of [`all_to_all`](Self::all_to_all) or of questions: enough
    /// for messages of a good size, if they fit in memory at `item_bytes` each.
    pub fn round_length(&self, item_bytes: usize) -> usize {
        let wanted = (1 << 14) * self.layout.processes;
        const LEAST_BYTES: usize = 1 << 18;
        wanted.min((self.process.memory.work_of_every_thread() / 2).max(LEAST_BYTES) / item_bytes).max(1)
    }

    /// Cuts `items` into parts that each make one such round. Some are empty, so that all workers have equally many.
    pub fn rounds(
        &mut self,
        items: Range<usize>,
        item_bytes: usize,
    ) -> Result<impl Iterator<Item = Range<usize>> + use<>> {
        let length = self.round_length(item_bytes);
        let rounds = self.max_of_all(items.len().div_ceil(length))?;
        let start = move |round: usize| items.end.min(items.start + round * length);
        Ok((0..rounds).map(move |round| start(round)..start(round + 1)))
    }

    /// Checks that all that was sent has been received. Nothing is published before this.
    pub fn reconcile(&mut self) -> Result<()> {
        let own = (self.post.bytes_sent.get(), self.post.bytes_received.get());
        let (sent, received) = self.reduce(own, |a, b| (a.0 + b.0, a.1 + b.1))?;
        if sent != received {
            return Err(Error::Internal(format!("the workers sent {sent} bytes but received {received}")));
        }
        Ok(())
    }

    /// What the job has cost so far.
    pub fn cost(&mut self) -> Result<Run> {
        let own = (self.layout.thread == 0).then(|| self.process.recorder.cost(&self.process.memory));
        let own = Vec::from_iter(own);
        let processes = self.unless_published(|context| context.reduce(own.clone(), concatenate))?.unwrap_or(own);
        Ok(self.process.recorder.run(self.layout.threads, processes))
    }
}

fn concatenate<T>(mut first: Vec<T>, second: Vec<T>) -> Vec<T> {
    first.extend(second);
    first
}

fn garbled(cause: bincode::Error) -> Error {
    Error::Internal(format!("a message between workers is garbled: {cause}"))
}
