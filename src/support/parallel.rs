//! Blocks made on rayon in any order and consumed in order, so that no result depends on the
//! number of threads.

use crate::support::control::Control;
use crate::support::error::{Error, Result};
use std::collections::BTreeMap;
use std::ops::{ControlFlow, Range};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError, mpsc};
use std::thread;

/// Most memory that blocks in flight may hold, unless a single one is larger.
const IN_FLIGHT_BYTES: usize = 512 << 20;

/// How far making may run ahead of consuming, so that one slow block does not idle the others.
const BLOCKS_IN_FLIGHT_PER_THREAD: u64 = 6;

/// A range of rows, cut into blocks.
#[derive(Clone)]
pub struct Blocks {
    pub rows: Range<u64>,
    pub rows_per_block: u64,
    pub bytes_per_block: usize,
}

impl Blocks {
    fn count(&self) -> u64 {
        (self.rows.end - self.rows.start).div_ceil(self.rows_per_block)
    }

    fn block(&self, index: u64) -> Range<u64> {
        let first = self.rows.start + index * self.rows_per_block;
        first..(first + self.rows_per_block).min(self.rows.end)
    }
}

struct Queue<B> {
    next_to_make: u64,
    next_to_consume: u64,
    /// Blocks that wait for their turn, by index. So does an error, which makes the one that is
    /// reported the same for any number of threads.
    ready: BTreeMap<u64, Result<B>>,
    /// Buffers that have been consumed, to be filled again.
    spare: Vec<B>,
    /// Set to end the work early.
    outcome: Option<Result<()>>,
}

struct Shared<B> {
    queue: Mutex<Queue<B>>,
    changed: Condvar,
}

impl<B> Shared<B> {
    fn new() -> Self {
        let queue = Queue {
            next_to_make: 0,
            next_to_consume: 0,
            ready: BTreeMap::new(),
            spare: vec![],
            outcome: None,
        };
        Self {
            queue: Mutex::new(queue),
            changed: Condvar::new(),
        }
    }

    fn lock(&self) -> MutexGuard<'_, Queue<B>> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Lets go of the queue until another worker has consumed a block.
    fn wait<'a>(&self, queue: MutexGuard<'a, Queue<B>>) -> MutexGuard<'a, Queue<B>> {
        self.changed
            .wait(queue)
            .unwrap_or_else(PoisonError::into_inner)
    }
}

/// Releases the other workers if this one panics, as a user's receiver may.
struct StopOnPanic<'a, B>(&'a Shared<B>);

impl<B> Drop for StopOnPanic<'_, B> {
    fn drop(&mut self) {
        if thread::panicking() {
            let Self(shared) = self;
            shared.lock().outcome = Some(Err(Error::interrupted()));
            shared.changed.notify_all();
        }
    }
}

/// Calls `make` for each block, on buffers that are reused, and `consume` in row order.
///
/// Whichever worker finishes the next block consumes it while the others go on making theirs, so
/// writing overlaps computing without an extra thread. The pool belongs to the call: rayon's
/// global one would not survive a `fork`.
pub fn in_order<W: Default, B: Default + Send>(
    blocks: &Blocks,
    control: &Control,
    make: impl Fn(&mut W, Range<u64>, &mut B) -> Result<()> + Sync,
    consume: impl FnMut(&B) -> Result<ControlFlow<()>> + Send,
) -> Result<()> {
    let block_count = blocks.count();
    let blocks_that_fit = (IN_FLIGHT_BYTES / blocks.bytes_per_block.max(1)).max(1) as u64;
    let wanted_threads = control.thread_count()? as u64;
    let threads = wanted_threads
        .min(blocks_that_fit)
        .clamp(1, block_count.max(1));
    let most_in_flight = (threads * BLOCKS_IN_FLIGHT_PER_THREAD).min(blocks_that_fit);
    let consume = Mutex::new(consume);
    let shared = Shared::new();

    // A worker holds the queue only between jobs, never while it makes or consumes.
    let work = || {
        let _guard = StopOnPanic(&shared);
        let mut workspace = W::default();
        let mut queue = shared.lock();
        while queue.outcome.is_none() {
            let turn = queue.next_to_consume;
            if let Some(made) = queue.ready.remove(&turn) {
                // Consume the block whose turn it is.
                drop(queue);
                let consumed = made.and_then(|block| {
                    let mut consume = consume.lock().unwrap_or_else(PoisonError::into_inner);
                    let flow = consume(&block)?;
                    Ok((flow, block))
                });
                queue = shared.lock();
                queue.next_to_consume += 1;
                match consumed {
                    Ok((ControlFlow::Continue(()), block)) => queue.spare.push(block),
                    Ok((ControlFlow::Break(()), _)) => queue.outcome = Some(Ok(())),
                    Err(error) => queue.outcome = Some(Err(error)),
                }
                // Even with nobody to wake, that would be a system call.
                if threads > 1 {
                    shared.changed.notify_all();
                }
            } else if queue.next_to_make == block_count {
                // The workers that are still busy will consume what is left.
                break;
            } else if queue.next_to_make < turn + most_in_flight {
                // Make the next block.
                let index = queue.next_to_make;
                queue.next_to_make += 1;
                let mut block = queue.spare.pop().unwrap_or_default();
                drop(queue);
                let made = control.check().and_then(|()| {
                    make(&mut workspace, blocks.block(index), &mut block)?;
                    Ok(block)
                });
                queue = shared.lock();
                queue.ready.insert(index, made);
            } else {
                queue = shared.wait(queue);
            }
        }
    };

    run_on_each_thread(threads as usize, work)?;
    shared.lock().outcome.take().unwrap_or(Ok(()))
}

fn run_on_each_thread(threads: usize, work: impl Fn() + Sync) -> Result<()> {
    if threads == 1 {
        work();
        return Ok(());
    }
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .map_err(|cause| Error::system(format!("cannot start {threads} threads: {cause}")))?;
    pool.broadcast(|_| work());
    Ok(())
}

/// `function` of each item, in parallel and in order.
pub fn map<T: Sync, R: Clone + Send>(
    items: &[T],
    control: &Control,
    function: impl Fn(&T) -> R + Sync,
) -> Result<Vec<R>> {
    let mut results = Vec::with_capacity(items.len());
    let blocks = Blocks {
        rows: 0..items.len() as u64,
        rows_per_block: 8,
        bytes_per_block: 0,
    };
    let make = |_workspace: &mut (), rows: Range<u64>, block: &mut Vec<R>| {
        *block = rows.map(|index| function(&items[index as usize])).collect();
        Ok(())
    };
    in_order(&blocks, control, make, |block| {
        results.extend_from_slice(block);
        Ok(ControlFlow::Continue(()))
    })?;
    Ok(results)
}

/// Runs `produce`, which hands blocks to `consume` through the function that it is given. That
/// swaps each for one to fill next.
///
/// `consume` has a thread of its own, so its failure shows a few blocks later.
pub fn pipeline<B: Default + Send>(
    mut consume: impl FnMut(&B) -> Result<()> + Send,
    produce: impl FnOnce(&mut dyn FnMut(&mut B) -> Result<()>) -> Result<()>,
) -> Result<()> {
    /// Enough that the slower side never has to wait.
    const WAITING_BLOCKS: usize = 3;

    let (to_consumer, filled) = mpsc::sync_channel(WAITING_BLOCKS);
    let (to_producer, spent) = mpsc::channel();
    let consume_all = move || {
        for block in filled {
            consume(&block)?;
            // The producer may have no more use for it.
            let _ = to_producer.send(block);
        }
        Ok(())
    };
    thread::scope(|scope| {
        let consumer = thread::Builder::new()
            .spawn_scoped(scope, consume_all)
            .map_err(|cause| Error::system(format!("cannot start a thread: {cause}")))?;
        let produced = produce(&mut |block| {
            let full = std::mem::replace(block, spent.try_recv().unwrap_or_default());
            // This fails only after the consumer has, whose error is then the one reported.
            to_consumer.send(full).map_err(|_| Error::interrupted())
        });
        drop(to_consumer);
        let consumed: Result<()> = consumer
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        consumed.and(produced)
    })
}
