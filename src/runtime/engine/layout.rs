//! A worker's place in the job.

/// Every process has the same number of threads, each of which is a worker. Workers are numbered process by process.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub process: usize,
    pub processes: usize,
    pub thread: usize,
    pub threads: usize,
}

impl Layout {
    pub fn worker(self) -> usize {
        self.worker_on(self.process)
    }

    pub fn workers(self) -> usize {
        self.processes * self.threads
    }

    /// The worker that takes what this one sends to `process`: the one there with the same thread number.
    #[inline]
    pub fn worker_on(self, process: usize) -> usize {
        process * self.threads + self.thread
    }

    pub fn process_of(self, worker: usize) -> usize {
        worker / self.threads
    }

    /// Whether a message to `worker` crosses the network.
    pub fn is_remote(self, worker: usize) -> bool {
        self.process_of(worker) != self.process
    }

    /// This thread's part of `0..length`, when the threads of a process take equal parts.
    pub fn part_of(self, length: usize) -> std::ops::Range<usize> {
        length * self.thread / self.threads..length * (self.thread + 1) / self.threads
    }

    /// The leader, worker 0, reads pipes, writes a single output file, and is the root of the collective operations.
    pub fn is_leader(self) -> bool {
        self.worker() == 0
    }
}
