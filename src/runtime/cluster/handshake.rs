//! What two processes say before they trust a connection.
//!
//! Each sends a magic number and whether it has a key. With keys they run Noise `NNpsk0`, which authenticates
//! both and gives fresh session keys. Then each sends a [`Hello`].

use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use snow::StatelessTransportState;

use super::{Cluster, Link};
use crate::base::message::{Filling, Message, OptionName, message};

/// The version, and a digest of the source.
pub const BUILD: &str = env!("TRIADIC_BUILD");

const MAGIC: &[u8; 8] = b"TRIADIC1";
const PATTERN: &str = "Noise_NNpsk0_25519_AESGCM_SHA256";
/// An ephemeral public key and a tag.
const NOISE_MESSAGE_BYTES: usize = 48;
/// It starts the names in an [`Identity`] that are those of options. Other versions write them in the same way.
const OPTION_MARK: &str = "--";

/// Everything that the processes of a job must agree on, as (what it is, its value).
#[derive(Clone, Default, Debug, Serialize, Deserialize)]
pub struct Identity(Vec<(String, String)>);

impl Identity {
    pub fn add(&mut self, name: impl Into<String>, value: impl ToString) {
        self.0.push((name.into(), value.to_string()));
    }

    pub fn add_option(&mut self, option: OptionName, value: impl ToString) {
        self.add(format!("{OPTION_MARK}{}", option.0), value);
    }

    pub fn followed_by(mut self, other: Identity) -> Identity {
        self.0.extend(other.0);
        self
    }

    /// The first difference, in words. `us` and `them` say where each holds, as "on rank 0" does.
    pub fn difference(&self, theirs: &Identity, us: &str, them: &str) -> Option<Message> {
        let value = |identity: &Identity, name: &str| {
            identity.0.iter().find(|(key, _)| key == name).map_or("not given".to_owned(), |(_, value)| value.clone())
        };
        self.0.iter().chain(&theirs.0).find_map(|(name, _)| {
            let (here, there) = (value(self, name), value(theirs, name));
            let name = name.strip_prefix(OPTION_MARK).map_or(name.into(), |option| OptionName(option).to_message());
            (here != there).then(|| message!("{} is {} {} but {} {}", name, there, them, here, us))
        })
    }
}

/// The defaults let another version's greeting be read far enough to name the difference.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Hello {
    /// The sender's place in the list of hosts.
    #[serde(rename = "rank")]
    pub process: usize,
    pub identity: Identity,
    /// The most threads that the sender has memory for.
    #[serde(default)]
    pub threads: usize,
    /// The sender's `--timeout`, which says how often it needs a heartbeat.
    #[serde(default)]
    pub timeout: Duration,
}

pub(super) enum Refusal {
    /// The other end runs Triadic with another key, or only one end has a key.
    Key(&'static str),
    /// The other end did not complete the handshake.
    Broken(io::Error),
}

impl From<io::Error> for Refusal {
    fn from(cause: io::Error) -> Self {
        Refusal::Broken(cause)
    }
}

impl From<snow::Error> for Refusal {
    fn from(cause: snow::Error) -> Self {
        Refusal::Broken(io::Error::other(cause))
    }
}

pub(super) fn shake(
    mut socket: TcpStream,
    dialled: bool,
    cluster: &Cluster,
    hello: &Hello,
    patience: Duration,
) -> Result<(Link, Hello), Refusal> {
    socket.set_nonblocking(false)?;
    socket.set_nodelay(true)?;
    socket.set_read_timeout(Some(patience))?;
    socket.set_write_timeout(Some(patience))?;

    let mut theirs = [0; MAGIC.len() + 1];
    socket.write_all(&[&MAGIC[..], &[u8::from(cluster.key.is_some())]].concat())?;
    socket.read_exact(&mut theirs)?;
    if !theirs.starts_with(MAGIC) {
        return Err(io::Error::other("what listens there is not Triadic").into());
    }
    let cipher = match (&cluster.key, theirs[MAGIC.len()] != 0) {
        (None, false) => None,
        (None, true) => return Err(Refusal::Key("has a key and this process has none")),
        (Some(_), false) => return Err(Refusal::Key("has no key")),
        (Some(key), true) => Some(authenticate(&mut socket, key, dialled)?).filter(|_| cluster.listener.is_none()),
    };
    let link = Link::new(socket, cipher)?;
    let answer = link.swap(&serde_json::to_vec(hello).map_err(io::Error::other)?)?;
    Ok((link, serde_json::from_slice(&answer).map_err(io::Error::other)?))
}

fn authenticate(socket: &mut TcpStream, key: &[u8], dialled: bool) -> Result<StatelessTransportState, Refusal> {
    let secret = blake3::derive_key("triadic cluster key", key);
    let builder = snow::Builder::new(PATTERN.parse()?).prologue(MAGIC)?.psk(0, &secret)?;
    let mut noise = if dialled { builder.build_initiator()? } else { builder.build_responder()? };
    let mut message = [0; 2 * NOISE_MESSAGE_BYTES];
    while !noise.is_handshake_finished() {
        if noise.is_my_turn() {
            let length = noise.write_message(&[], &mut message)?;
            socket.write_all(&message[..length])?;
            continue;
        }
        socket.read_exact(&mut message[..NOISE_MESSAGE_BYTES])?;
        if noise.read_message(&message[..NOISE_MESSAGE_BYTES], &mut []).is_err() {
            // An answer that cannot be valid tells the dialler that retrying is pointless.
            let _ = socket.write_all(&[0xff; NOISE_MESSAGE_BYTES]);
            return Err(Refusal::Key("has a different key"));
        }
    }
    Ok(noise.into_stateless_transport_mode()?)
}
