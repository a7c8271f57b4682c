//! What the operating system knows about memory and disks, and the hints that it takes.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use bytemuck::Zeroable;
use rustix::process::{Resource, getrlimit};
use rustix::time::ClockId;

/// The memory that each of several `processes` can expect to get.
pub fn share_of(processes: usize) -> u64 {
    (available() / processes as u64).min(allowed())
}

/// What the machine has available, or the limit of this process's cgroup.
fn available() -> u64 {
    const UNKNOWN_MACHINE: u64 = 8 << 30;
    let machine = kilobytes("/proc/meminfo", "MemAvailable:").unwrap_or(UNKNOWN_MACHINE);
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    cgroup_limit(&groups, Path::new("/sys/fs/cgroup")).map_or(machine, |limit| limit.min(machine))
}

/// The memory that `ulimit -v` and `ulimit -d` leave this process. They count room that is reserved and never touched,
/// such as that of stacks and of growing vectors, so only half of what is left is counted on.
pub fn allowed() -> u64 {
    let left_by = |(resource, label): (Resource, &str)| {
        Some(getrlimit(resource).current?.saturating_sub(kilobytes("/proc/self/status", label).unwrap_or(0)) / 2)
    };
    [(Resource::As, "VmSize:"), (Resource::Data, "VmData:")].into_iter().filter_map(left_by).min().unwrap_or(u64::MAX)
}

/// Whether those limits leave room for one block of this many bytes now.
pub fn may_allocate(bytes: u64) -> bool {
    bytes / 2 <= allowed()
}

/// The least limit of the process's cgroup and of those above it, in version 1 or 2.
fn cgroup_limit(groups: &str, root: &Path) -> Option<u64> {
    let limits = groups.lines().filter_map(|line| {
        let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
        let (mount, file) = match controllers {
            "" => (root.to_owned(), "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => (root.join("memory"), "memory.limit_in_bytes"),
            _ => return None,
        };
        let read = |group: &Path| fs::read_to_string(mount.join(group).join(file)).ok()?.trim().parse::<u64>().ok();
        Path::new(path.trim_start_matches('/')).ancestors().filter_map(read).min()
    });
    limits.min()
}

fn kilobytes(file: &str, label: &str) -> Option<u64> {
    let text = fs::read_to_string(file).ok()?;
    let value = text.lines().find_map(|line| line.strip_prefix(label))?;
    Some(value.trim().trim_end_matches("kB").trim().parse::<u64>().ok()? << 10)
}

/// The most resident memory that this process has had, in bytes.
pub fn peak() -> Option<u64> {
    kilobytes("/proc/self/status", "VmHWM:")
}

/// The CPU time of all threads of this process.
pub fn cpu_seconds() -> f64 {
    seconds(ClockId::ProcessCPUTime)
}

/// The CPU time of the calling thread.
pub fn thread_cpu_seconds() -> f64 {
    seconds(ClockId::ThreadCPUTime)
}

fn seconds(clock: ClockId) -> f64 {
    let time = rustix::time::clock_gettime(clock);
    time.tv_sec as f64 + time.tv_nsec as f64 * 1e-9
}

pub fn free_space(folder: &Path) -> Option<u64> {
    rustix::fs::statvfs(folder).ok().map(|disk| disk.f_bavail * disk.f_frsize)
}

/// Gives back a part of a scratch file. Where that cannot be done, the part goes when the file does.
pub fn free_blocks(file: &File, start: u64, length: u64) {
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{FallocateFlags, fallocate};
        let _ = fallocate(file, FallocateFlags::PUNCH_HOLE | FallocateFlags::KEEP_SIZE, start, length);
    }
    #[cfg(not(target_os = "linux"))]
    let _ = (file, start, length);
}

/// Starts writing a file's changed pages to its disk, and does not wait for that.
pub fn start_writing_back(file: &File) {
    #[cfg(target_os = "linux")]
    // SAFETY: the call takes no pointer, and the descriptor is open for as long as `file` is borrowed.
    unsafe {
        libc::sync_file_range(std::os::fd::AsRawFd::as_raw_fd(file), 0, 0, libc::SYNC_FILE_RANGE_WRITE);
    }
    let _ = file;
}

/// Makes a rename durable. A folder that may be written but not read, or whose file system cannot sync one, is left
/// to the system.
pub fn sync_folder(folder: &Path) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match File::open(folder).and_then(|folder| folder.sync_all()) {
        Err(cause) if matches!(cause.kind(), InvalidInput | PermissionDenied | Unsupported) => Ok(()),
        outcome => outcome,
    }
}

const HUGE_PAGE: usize = 2 << 20;
/// Room for what the allocator adds to a large block.
pub const BLOCK_OVERHEAD: usize = 64;

/// A zeroed vector on huge pages, which spare most page faults and TLB misses in large tables.
pub fn zeroed<T: Zeroable>(length: usize) -> Vec<T> {
    let mut vector = bytemuck::zeroed_vec(filling_huge_pages::<T>(length));
    prefer_huge_pages(&vector);
    vector.truncate(length);
    vector
}

/// An empty vector on huge pages.
pub fn with_capacity<T>(capacity: usize) -> Vec<T> {
    let vector = Vec::with_capacity(filling_huge_pages::<T>(capacity));
    prefer_huge_pages(&vector);
    vector
}

/// Room for this many items, all of which will be written at once. Asking for their pages together is cheaper than
/// faulting each in.
pub fn about_to_fill<T>(capacity: usize) -> Vec<T> {
    let vector = with_capacity(capacity);
    #[cfg(target_os = "linux")]
    if capacity * size_of::<T>() >= 1 << 16 {
        const MADV_POPULATE_WRITE: i32 = 23;
        advise(&vector, capacity * size_of::<T>(), MADV_POPULATE_WRITE);
    }
    vector
}

/// Linux starts a block on a huge page only if it is a whole number of them long. Otherwise both of its ends are on
/// small pages. So a capacity is raised to that, if it adds little.
fn filling_huge_pages<T>(capacity: usize) -> usize {
    let bytes = (capacity * size_of::<T>() + BLOCK_OVERHEAD).next_multiple_of(HUGE_PAGE) - BLOCK_OVERHEAD;
    Some(bytes / size_of::<T>().max(1)).filter(|raised| *raised <= capacity + capacity / 8).unwrap_or(capacity)
}

fn prefer_huge_pages<T>(vector: &Vec<T>) {
    let bytes = vector.capacity() * size_of::<T>();
    #[cfg(target_os = "linux")]
    if bytes + BLOCK_OVERHEAD >= HUGE_PAGE {
        advise(vector, bytes, libc::MADV_HUGEPAGE);
        // The allocator has written its header to a small page, which would leave 511 more to be faulted in beside it.
        const MADV_COLLAPSE: i32 = 25;
        if vector.as_ptr().addr() % HUGE_PAGE <= BLOCK_OVERHEAD {
            advise(vector, HUGE_PAGE - BLOCK_OVERHEAD, MADV_COLLAPSE);
        }
    }
    let _ = bytes;
}

/// Tells the system how to back the first `bytes` of a vector's capacity. An older kernel may reject the advice.
#[cfg(target_os = "linux")]
fn advise<T>(vector: &[T], bytes: usize, advice: i32) {
    let offset = vector.as_ptr().addr() % rustix::param::page_size();
    let page = vector.as_ptr().cast::<u8>().wrapping_sub(offset).cast_mut();
    // SAFETY: the range is mapped, since it is the pages of a live allocation, and each advice that is given here
    // changes how they are backed, never what they hold.
    unsafe { libc::madvise(page.cast(), offset + bytes, advice) };
}

/// Returns freed heap memory to the system, so that the next phase does not come on top of the last one.
pub fn release() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `malloc_trim` is thread-safe and touches only memory that is free.
    unsafe {
        libc::malloc_trim(0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_enclosing_cgroup_sets_the_limit() {
        let root = tempfile::tempdir().unwrap();
        fs::create_dir_all(root.path().join("job/step")).unwrap();
        fs::write(root.path().join("job/memory.max"), "1000\n").unwrap();
        fs::write(root.path().join("job/step/memory.max"), "max\n").unwrap();
        assert_eq!(cgroup_limit("0::/job/step\n", root.path()), Some(1000));
        assert_eq!(cgroup_limit("0::/other\n", root.path()), None);

        fs::create_dir(root.path().join("memory")).unwrap();
        fs::write(root.path().join("memory/memory.limit_in_bytes"), "500\n").unwrap();
        assert_eq!(cgroup_limit("3:cpu:/a\n4:memory:/docker/b\n", root.path()), Some(500));
    }
}
