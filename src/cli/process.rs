//! What only a whole program may set: the allocator, the panic hook, and signal handlers.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::flag;
use triadic::{Control, Error, Result};

/// Set by the process that starts this one.
pub const CHILD: &str = "TRIADIC_CHILD";
pub const LAUNCHED: &str = "TRIADIC_LAUNCHED";

/// The statuses by which a process tells `launch` that the fault was not its own. One that is stopped from outside
/// counts as lost. Otherwise both are 1.
pub const PEER_LOST: u8 = 75;
pub const PEER_FAILED: u8 = 76;

/// Who started this process. One that Triadic started reads its assignment from standard input.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Direct,
    /// By `--processes`.
    Child,
    /// By `launch`.
    Launched,
}

impl Role {
    pub fn from_environment() -> Self {
        match (std::env::var_os(CHILD), std::env::var_os(LAUNCHED)) {
            (Some(_), _) => Role::Child,
            (None, Some(_)) => Role::Launched,
            (None, None) => Role::Direct,
        }
    }

    pub fn is_child(self) -> bool {
        self == Role::Child
    }

    pub fn is_launched(self) -> bool {
        self == Role::Launched
    }
}

/// The system's allocator, except that running out of memory ends the process with an error, and not with an abort.
struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

// SAFETY: every call goes to the system's allocator as it is, and returns what that returns or not at all.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        granted(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        granted(unsafe { System.realloc(block, layout, bytes) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the same contract.
        unsafe { System.dealloc(block, layout) }
    }
}

#[inline]
fn granted(block: *mut u8) -> *mut u8 {
    if block.is_null() { out_of_memory() } else { block }
}

/// Nothing here may allocate. If several threads come, the first speaks and the others wait for the end.
#[cold]
fn out_of_memory() -> ! {
    const LINE: &str = "error: this process has run out of memory; \
                        raise any limit that `ulimit` has set, or use a machine with more\n";
    static IS_SAID: AtomicBool = AtomicBool::new(false);
    while IS_SAID.swap(true, Ordering::SeqCst) {
        thread::sleep(std::time::Duration::from_secs(1));
    }
    // SAFETY: the bytes are those of a constant, and `_exit` runs no further code of this program.
    unsafe {
        libc::write(libc::STDERR_FILENO, LINE.as_ptr().cast(), LINE.len());
        libc::_exit(1)
    }
}

pub fn prepare() {
    // By default glibc stops returning large blocks to the system once it has seen one freed, which would break
    // --memory. Fixing the thresholds keeps large blocks mapped apart and lets small ones be reused.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `mallopt` only sets parameters of the allocator, and no other thread exists yet.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 2 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 8 << 20);
        // Each further heap takes 64 MiB of addresses, which `ulimit -v` counts although they are unused.
        if rustix::process::getrlimit(rustix::process::Resource::As).current.is_some() {
            libc::mallopt(libc::M_ARENA_MAX, 1);
        }
    }
    // The library turns a panic into an error, which is then printed once. RUST_BACKTRACE=full shows more.
    if std::env::var_os("RUST_BACKTRACE").is_none_or(|level| level != "full") {
        std::panic::set_hook(Box::new(|_| {}));
    }
}

pub fn start_thread<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<JoinHandle<T>> {
    thread::Builder::new().spawn(work).map_err(out_of_threads)
}

pub fn out_of_threads(cause: io::Error) -> Error {
    let remedy = "raise `ulimit -u` or the container's limit on tasks";
    Error::Resources(format!("this process has run out of threads ({cause}); {remedy}"))
}

/// The error for what the system would not do. The `remedy` is given unless a limit is the cause.
pub fn refused(what: &str, cause: &io::Error, remedy: &str) -> Error {
    match cause.raw_os_error() {
        Some(libc::EMFILE | libc::ENFILE) => {
            Error::Resources(format!("{what}: this process has run out of file descriptors; raise `ulimit -n`"))
        }
        Some(libc::EAGAIN) => {
            Error::Resources(format!("{what}: the system allows no more processes or threads; raise `ulimit -u`"))
        }
        _ => Error::Io(format!("{what}: {cause}; {remedy}")),
    }
}

/// The first signal asks the job to stop. A second Ctrl-C ends the process at once.
pub fn cancel_on_signals(control: &Control) -> Result<()> {
    let register = || {
        flag::register_conditional_shutdown(SIGINT, 1, control.cancel_flag())?;
        // With a handler, passing a limit on file size is an error from `write` and not a sudden death.
        flag::register(SIGXFSZ, Arc::new(AtomicBool::new(false)))?;
        let signals = [SIGINT, SIGTERM].into_iter().chain((!is_ignored(SIGHUP)).then_some(SIGHUP));
        signals.into_iter().try_for_each(|signal| flag::register(signal, control.cancel_flag()).map(drop))
    };
    register().map_err(|cause| Error::Io(format!("cannot handle signals: {cause}")))
}

/// As `nohup` arranges. Where that cannot be told, the signal is left alone.
fn is_ignored(signal: i32) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    mask.is_none_or(|mask| mask >> (signal - 1) & 1 == 1)
}
