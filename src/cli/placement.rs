//! Where this process stands in a job: alone, among local processes, or in a cluster.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use triadic::{Cluster, Error, Job, Result};

use super::local::{self, Children};
use super::orders::Orders;
use super::process::Role;
use super::scheduler;

#[derive(clap::Args)]
#[command(next_help_heading = "Cluster", about = None, long_about = None)]
pub struct Placement {
    /// Start N local processes that talk over loopback TCP
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=256))]
    #[arg(conflicts_with_all = ["hosts", "rank", "local_input"])]
    processes: Option<u16>,
    /// Be one process of a cluster, whose host:port are the lines of FILE [default: from Slurm]
    #[arg(long, value_name = "FILE")]
    hosts: Option<PathBuf>,
    /// This process's line in the hosts file, from 0 [default: from Slurm, Open MPI or Kubernetes]
    #[arg(long, value_name = "I")]
    rank: Option<usize>,
    /// A secret that all processes share, to authenticate and encrypt
    #[arg(long, value_name = "FILE")]
    key_file: Option<PathBuf>,
    /// Allow addresses other than loopback with no key
    #[arg(long)]
    trusted_network: bool,
    /// Each host has input files of its own, and together they make the graph
    #[arg(long)]
    local_input: bool,
    /// The time within which a lost peer ends the job
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = seconds)]
    timeout: Duration,
    /// The time within which all processes must start [default: the timeout]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    connect_timeout: Option<Duration>,
    /// Under Slurm, the port of the first task on each node
    #[arg(long, default_value_t = 7400)]
    port: u16,
}

fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().filter(|seconds| (0.1..=1e7).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("give a number of seconds, 0.1 or more".into())
}

impl Placement {
    /// Gives the job its cluster, starting the other processes if they are local.
    pub fn apply(&self, job: &mut Job, arguments: &[OsString], role: Role) -> Result<Children> {
        let mut children = Children::default();
        job.cluster = match (role, self.processes.map(usize::from)) {
            (Role::Launched, _) => Some(Orders::receive(&job.control)?.cluster()),
            (Role::Child, _) => Some(local::join(job)?),
            (Role::Direct, Some(1)) => None,
            (Role::Direct, Some(processes)) => Some(children.start(processes, job, arguments)?),
            (Role::Direct, None) => self.cluster()?,
        };
        if let Some(cluster) = &mut job.cluster {
            (cluster.timeout, cluster.connect_timeout) = (self.timeout, self.connect_timeout.unwrap_or(self.timeout));
            (cluster.trusted_network, cluster.local_input) = (self.trusted_network, self.local_input);
        }
        Ok(children)
    }

    /// Whether the flags already say where the job runs.
    pub fn is_placed(&self) -> bool {
        self.processes.is_some() || self.hosts.is_some() || self.rank.is_some() || self.key_file.is_some()
    }

    fn cluster(&self) -> Result<Option<Cluster>> {
        let variable = |name: &str| std::env::var(name).ok();
        let hosts = match &self.hosts {
            Some(path) => Some(read_hosts(path)?.into_iter().map(|host| host.address).collect()),
            None => scheduler::hosts(&variable, self.port).map_err(Error::Usage)?,
        };
        let mut cluster = match (hosts, self.rank.or_else(|| scheduler::rank(&variable))) {
            (Some(hosts), Some(rank)) => Cluster::new(hosts, rank),
            (Some(_), None) => {
                return Err(Error::Usage("--hosts needs --rank; or start every process with `triadic launch`".into()));
            }
            (None, _) if self.rank.is_some() || scheduler::is_one_of_several(&variable) => {
                return Err(Error::Usage(
                    "this process has a rank but no --hosts; give them, or pass --processes 1 to run alone".into(),
                ));
            }
            (None, _) => return Ok(None),
        };
        cluster.key = self.key_file.as_deref().map(read_key).transpose()?;
        Ok(Some(cluster))
    }
}

pub fn unreadable(path: &Path, cause: &std::io::Error) -> Error {
    Error::Io(format!("cannot read {}: {cause}", path.display()))
}

/// A final line end is no part of the key, since editors and secret stores add and remove it.
fn read_key(path: &Path) -> Result<Vec<u8>> {
    use std::io::Read;
    let mut key = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(1 << 16).read_to_end(&mut key))
        .map_err(|cause| unreadable(path, &cause))?;
    while key.pop_if(|byte| b"\r\n".contains(byte)).is_some() {}
    Ok(key)
}

pub struct Host {
    /// `host:port`.
    pub address: String,
    /// What ssh is given: the second word of the line, or else the host.
    pub login: String,
}

pub fn read_hosts(path: &Path) -> Result<Vec<Host>> {
    let text = std::fs::read_to_string(path).map_err(|cause| unreadable(path, &cause))?;
    let lines = (1..).zip(text.trim_start_matches('\u{feff}').lines());
    let hosts = lines.filter_map(|(number, line)| {
        let words: Vec<&str> = line.split('#').next()?.split_whitespace().collect();
        let parts = words
            .first()?
            .rsplit_once(':')
            .filter(|(host, port)| !host.is_empty() && port.parse::<u16>().is_ok_and(|port| port > 0));
        let login = parts.map(|(host, _)| words.get(1).copied().unwrap_or(host.trim_matches(['[', ']'])));
        Some(match login.filter(|login| words.len() <= 2 && !login.starts_with('-')) {
            Some(login) => Ok(Host { address: words[0].into(), login: login.into() }),
            None => {
                Err(Error::Usage(format!("{}, line {number}: write host:port, such as node1:7400", path.display())))
            }
        })
    });
    let hosts: Vec<Host> = hosts.collect::<Result<_>>()?;
    if hosts.is_empty() {
        return Err(Error::Usage(format!("{} lists no hosts; write host:port on each line", path.display())));
    }
    Ok(hosts)
}
