//! The processes of a job, and their addresses.

use std::net::{IpAddr, TcpListener};
use std::sync::Arc;
use std::time::Duration;

use crate::base::error::{Error, Result};
use crate::base::message::message;
use crate::base::option;

/// The place of this process among those that run a job together.
#[derive(Clone)]
#[non_exhaustive]
pub struct Cluster {
    /// The `host:port` of every process, in rank order.
    pub hosts: Vec<String>,
    /// The position of this process in `hosts`. Rank 0 writes a single output file.
    pub rank: usize,
    /// A secret of 16 bytes or more that all processes share. With it, they authenticate and encrypt.
    pub key: Option<Vec<u8>>,
    /// Allows addresses other than loopback without a key.
    pub trusted_network: bool,
    /// The time within which the loss of a peer ends the job.
    pub timeout: Duration,
    /// The time within which all processes must have started.
    pub connect_timeout: Duration,
    /// Whether each process has input files of its own, as opposed to the same ones as the others.
    pub local_input: bool,
    pub(super) listener: Option<Arc<TcpListener>>,
}

const LEAST_KEY_BYTES: usize = 16;

impl Cluster {
    /// Process `rank` of `hosts`, with no key and timeouts of 30 seconds.
    pub fn new(hosts: Vec<String>, rank: usize) -> Self {
        let timeout = Duration::from_secs(30);
        Cluster {
            hosts,
            rank,
            key: None,
            trusted_network: false,
            timeout,
            connect_timeout: timeout,
            local_input: false,
            listener: None,
        }
    }

    /// For a job on one machine: listens on a loopback socket that is already bound, so that its port can be a free
    /// one. A key then authenticates the peers, but the traffic, which never leaves the machine, is not encrypted.
    pub fn on_loopback(self, listener: TcpListener) -> Self {
        Cluster { listener: Some(Arc::new(listener)), ..self }
    }

    pub(crate) fn validate(&self) -> Result<()> {
        if self.rank >= self.hosts.len() {
            let (process, count) = (self.rank, self.hosts.len());
            return Err(Error::usage(message!(
                "{} is not among the {} hosts; ranks count from 0",
                option::RANK.is(process),
                count
            )));
        }
        if self.key.as_ref().is_some_and(|key| key.len() < LEAST_KEY_BYTES) {
            return Err(Error::usage(message!(
                "the key is shorter than {} bytes; make a {} with `head -c 32 /dev/urandom`",
                LEAST_KEY_BYTES,
                option::KEY_FILE
            )));
        }
        for (process, address) in self.hosts.iter().enumerate() {
            let Some((host, _)) = split(address) else {
                return Err(Error::usage(format!("the address `{address}` is not of the form host:port")));
            };
            if self.hosts[..process].contains(address) {
                return Err(Error::usage(format!("{address} is listed twice; give each process a port of its own")));
            }
            if (self.key.is_none() || self.listener.is_some()) && !self.trusted_network && !is_loopback(host) {
                return Err(Error::usage(message!(
                    "{} is not a loopback address, so anyone on the network could join or read this job; \
                     give every process the same {}, or pass {}",
                    address,
                    option::KEY_FILE,
                    option::TRUSTED_NETWORK
                )));
            }
        }
        Ok(())
    }

    /// The processes that are listed under this one's host, with itself. They share its memory.
    pub(crate) fn processes_on_this_host(&self) -> usize {
        let host = |address| split(address).map(|(host, _)| if is_loopback(host) { "localhost" } else { host });
        self.hosts.iter().filter(|address| host(address) == host(&self.hosts[self.rank])).count()
    }

    /// How messages refer to a process. Users know its number as its `--rank`.
    pub(super) fn name(&self, process: usize) -> String {
        format!("rank {process} ({})", self.hosts[process])
    }
}

impl std::fmt::Debug for Cluster {
    /// Leaves the key out.
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Cluster").field("hosts", &self.hosts).field("rank", &self.rank).finish_non_exhaustive()
    }
}

pub fn split(address: &str) -> Option<(&str, u16)> {
    let (host, port) = address.rsplit_once(':')?;
    let host = host.trim_start_matches('[').trim_end_matches(']');
    Some((host, port.parse().ok().filter(|port| *port > 0 && !host.is_empty())?))
}

/// Other names are not resolved: a host's own name often resolves to loopback on that host alone.
pub fn is_loopback(host: &str) -> bool {
    host == "localhost" || host.parse().is_ok_and(|address: IpAddr| address.is_loopback())
}
