//! Starts the workers of this process, and sees to it that a failure anywhere ends them all.

use std::mem::ManuallyDrop;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use timely::WorkerConfig;
use timely::communication::allocator::zero_copy::initialize::CommsGuard;
use timely::communication::{Allocator, WorkerGuards, initialize_from};
use timely::worker::Worker;

use super::context::{Context, Process};
use super::cost::Recorder;
use super::layout::Layout;
use super::network::allocators;
use crate::base::alarm::Alarm;
use crate::base::control::Control;
use crate::base::error::{Error, Result};
use crate::runtime::cluster::{self, Cluster, Identity, Link, Mesh};
use crate::runtime::memory::Memory;

pub struct Setup {
    pub threads: usize,
    pub memory: u64,
    pub scratch: PathBuf,
    pub cluster: Option<Cluster>,
    pub identity: Identity,
    pub control: Control,
    pub alarm: Alarm,
    /// The job watches for cancellation itself on process 0, and ends early with a result.
    pub ends_on_cancel: bool,
}

/// The bytes of the tables of a graph with some tens of thousands of vertices.
const SMALL_TABLES: u64 = 1 << 20;

/// How often the job's [`Control`] is checked for cancellation.
const POLL: Duration = Duration::from_millis(50);
/// The longest that a failed job waits for its peers to take note, and again for its own workers to stop.
const GRACE: Duration = Duration::from_secs(1);
/// The time that a cancelled job gets to write a checkpoint. With the graces, it stops within 20 seconds.
const TIME_TO_SAVE: Duration = Duration::from_secs(16);

/// The time that a job which has published gets to sum itself up, after a failure elsewhere.
const TIME_TO_CONCLUDE: Duration = Duration::from_secs(10);

/// Runs `job` on every worker of this process, and returns what its first one returned.
pub fn execute<T: Send + 'static>(
    setup: Setup,
    job: impl Fn(&mut Context) -> Result<T> + Send + Sync + 'static,
) -> Result<T> {
    let (started, alarm) = (Instant::now(), setup.alarm.clone());
    let (process, processes) = setup.cluster.as_ref().map_or((0, 1), |cluster| (cluster.rank, cluster.hosts.len()));
    let memory_with = |threads| Memory::new(setup.memory, setup.scratch.clone(), threads, processes);
    if memory_with(1).check_tables(0, "").is_err() {
        // The bound that is asked for has to leave room for a small input too.
        memory_with(1).check_tables(SMALL_TABLES, "any job")?;
    }
    // A thread for which there could never be memory is not started.
    let mut mesh = Mesh::alone(memory_with(setup.threads).working_threads(), &alarm);
    if let Some(cluster) = setup.cluster.as_ref().filter(|_| processes > 1) {
        setup.control.begin("connect", "", 0);
        mesh = cluster::connect(cluster, setup.identity.clone(), mesh.threads, &alarm, &setup.control)?;
    }
    let (threads, memory) = (mesh.threads, Arc::new(memory_with(mesh.threads)));
    let links: Vec<Link> = mesh.links.iter().flatten().cloned().collect();
    let (builders, network) = allocators(mesh.links, process, threads)?;
    let has_published = Arc::new(AtomicBool::new(false));
    let common = Arc::new(Process {
        alarm: alarm.clone(),
        control: setup.control.clone(),
        memory,
        recorder: Recorder::new(started, links.clone()),
        shared: Mutex::default(),
        has_published: Arc::clone(&has_published),
    });

    let (results, finished) = mpsc::channel();
    let workers = initialize_from(builders, Box::new(()), move |allocator| {
        let layout = Layout { process, processes, thread: allocator.index() % threads, threads };
        work(allocator, layout, Arc::clone(&common), &job, |result| {
            let _ = results.send(Some(result).filter(|_| layout.thread == 0));
        });
    });
    if workers.is_err() {
        alarm.raise(Error::out_of_threads("a worker cannot start"));
    }

    let (mut result, mut cancelled_at) = (None, None);
    while alarm.check().is_ok() {
        match finished.recv_timeout(POLL) {
            Ok(value) => result = result.or(value),
            Err(mpsc::RecvTimeoutError::Disconnected) => break,
            Err(mpsc::RecvTimeoutError::Timeout) => {}
        }
        if setup.control.is_cancelled() && !(setup.ends_on_cancel && process == 0) {
            let waited = cancelled_at.get_or_insert_with(Instant::now).elapsed();
            if !setup.control.is_saving() || waited > TIME_TO_SAVE {
                alarm.raise(Error::Interrupted);
            }
        }
    }
    let grace = setup.cluster.map_or(GRACE, |cluster| GRACE.min(cluster.timeout / 10));
    if has_published.load(SeqCst) && result.is_none() {
        result = std::iter::from_fn(|| finished.recv_timeout(TIME_TO_CONCLUDE).ok()).flatten().next();
    }
    let no_result = || Error::Internal("a worker gave no result".into());
    let outcome = alarm.check().and_then(|()| result.take().ok_or_else(no_result));
    // Cancelling breaks off a wait for a pipe, which looks like damaged input.
    let is_cancelled = |error: &Error| setup.control.is_cancelled() && matches!(error, Error::Input { .. });
    let outcome = outcome.map_err(|error| if is_cancelled(&error) { Error::Interrupted } else { error });
    match &outcome {
        Ok(_) => hang_up(network, &links, &alarm),
        Err(cause) => {
            Link::abort_all(&links, &mesh.inquest, cause, grace);
            let verdict = mesh.inquest.verdict(cause.clone());
            let ended = std::iter::repeat_with(|| finished.recv_timeout(grace)).find_map(Result::err);
            links.iter().for_each(Link::release);
            if let Ok(workers) = workers {
                release(workers, ended == Some(mpsc::RecvTimeoutError::Disconnected));
            }
            // Dropping this would panic at how the network threads ended.
            std::mem::forget(network);
            // A result that has been published stands, whatever has become of the other processes since.
            return result.filter(|_| has_published.load(SeqCst)).ok_or(verdict);
        }
    }
    outcome
}

/// Joins the workers of a failed job, so that a program that lives on gets their stacks back. A worker may be stuck, as
/// in a read of a pipe, and then another thread waits for it.
fn release(workers: WorkerGuards<()>, have_ended: bool) {
    // If no thread can be started, they are forgotten and not waited for.
    let workers = ManuallyDrop::new(workers);
    let join = move || drop(ManuallyDrop::into_inner(workers).join());
    if have_ended {
        join();
    } else {
        let _ = thread::Builder::new().spawn(join);
    }
}

/// One worker's life. A failure is raised before the worker is dropped, since that closes its channels.
fn work<T>(
    allocator: Allocator,
    layout: Layout,
    process: Arc<Process>,
    job: &impl Fn(&mut Context) -> Result<T>,
    deliver: impl FnOnce(T),
) {
    let alarm = process.alarm.clone();
    // Waits here are long, and spinning first only takes the core from a thread that has work.
    let config = WorkerConfig::default().idle_spin(Duration::ZERO);
    let worker = Worker::new(config, allocator, Some(Instant::now()));
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        let mut context = Context::new(worker.clone(), layout, process);
        deliver(job(&mut context)?);
        context.finish()
    }));
    let outcome = outcome.unwrap_or_else(|panic| {
        let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(Error::Internal(format!("worker {} panicked: {}", layout.worker(), message.unwrap_or("no message"))))
    });
    outcome.unwrap_or_else(|error| alarm.raise(error));
}

/// Sends what is still queued and waits for the peers to do the same. The result stands whatever happens here.
fn hang_up(network: Option<CommsGuard>, links: &[Link], alarm: &Alarm) {
    let Some(network) = network else { return };
    let (closing, closed) = mpsc::channel::<()>();
    // If no thread can be started, the closure is dropped, and this one waits for the peers instead.
    let _ = thread::Builder::new().spawn(move || drop((network, closing)));
    while closed.recv_timeout(POLL) == Err(mpsc::RecvTimeoutError::Timeout) {
        if alarm.check().is_err() {
            return links.iter().for_each(Link::release);
        }
    }
}
