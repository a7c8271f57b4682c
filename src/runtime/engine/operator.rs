//! The two kinds of step in a dataflow. Neither knows of timestamps, buffering or back-pressure: each only turns what
//! it is given into messages, and says which process or worker they are for.

use std::marker::PhantomData;

use super::layout::Layout;
use super::outbox::Outbox;
use crate::base::columns::Columns;
use crate::base::error::Result;

/// Whether a [`Source`] should be called again.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub enum Supply {
    More,
    Exhausted,
}

/// The first step of a dataflow.
pub trait Source {
    type Output: Columns;

    /// Does a few milliseconds of work at most. It is not called while too much of its output is in flight.
    fn produce(&mut self, outbox: &mut Outbox<Self::Output>) -> Result<Supply>;
}

/// A step between two exchanges.
pub trait Operator: 'static {
    type Input: Columns;
    type Output: Columns;

    /// Handles one message, which the worker `from` sent.
    fn receive(&mut self, from: usize, message: Self::Input, outbox: &mut Outbox<Self::Output>) -> Result<()>;

    /// Called once, when no worker will send it anything more, unless it was sent nothing at all.
    fn finish(&mut self, _outbox: &mut Outbox<Self::Output>) -> Result<()> {
        Ok(())
    }
}

/// A source that hands all that `source` makes to `operator`, on the worker that made it, with no exchange between them.
pub fn in_place<S: Source, O: Operator<Input = S::Output>>(
    layout: Layout,
    mut source: S,
    mut operator: O,
) -> impl Source<Output = O::Output> {
    let mut made = Outbox::new(layout);
    source_of(move |outbox| {
        let supply = source.produce(&mut made)?;
        let messages = if supply == Supply::More { made.take_some() } else { made.take_all() };
        for (_, message) in messages {
            operator.receive(layout.worker(), message, outbox)?;
        }
        if supply == Supply::Exhausted {
            operator.finish(outbox)?;
        }
        Ok(supply)
    })
}

/// A source made of one function.
pub fn source_of<M: Columns>(produce: impl FnMut(&mut Outbox<M>) -> Result<Supply>) -> impl Source<Output = M> {
    struct Function<F, M>(F, PhantomData<M>);

    impl<M: Columns, F: FnMut(&mut Outbox<M>) -> Result<Supply>> Source for Function<F, M> {
        type Output = M;

        fn produce(&mut self, outbox: &mut Outbox<M>) -> Result<Supply> {
            (self.0)(outbox)
        }
    }
    Function(produce, PhantomData)
}

/// A source that puts each of `items`, which are small, into a message.
pub fn source_of_each<T, M: Columns>(
    items: impl IntoIterator<Item = T>,
    mut send: impl FnMut(T, &mut Outbox<M>),
) -> impl Source<Output = M> {
    const ITEMS_A_CALL: usize = 1 << 12;
    let mut items = items.into_iter();
    source_of(move |outbox| {
        for _ in 0..ITEMS_A_CALL {
            let Some(item) = items.next() else { return Ok(Supply::Exhausted) };
            send(item, outbox);
        }
        Ok(Supply::More)
    })
}

impl<S: Source> Source for &mut S {
    type Output = S::Output;

    fn produce(&mut self, outbox: &mut Outbox<S::Output>) -> Result<Supply> {
        S::produce(self, outbox)
    }
}
