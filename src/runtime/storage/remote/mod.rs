//! Object stores through the `object_store` crate, and web servers through the HTTP client beneath it.
//!
//! Their requests run on a small runtime of their own, which lives for as long as any location needs it. No text that a
//! service or those crates produce is passed on as it is, since it may quote a key or a signed URL: see [`failures`].

mod aws;
mod azure;
mod failures;
mod runtime;
mod store;
mod web;

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, Mutex, Weak};

use self::runtime::Runtime;
use self::store::Store;
use self::web::Web;
use super::bucket::{Answer, Bucket, Transfer};
use super::url::{Service, Url};
use crate::base::lock;

/// The service, the bucket, and whether it is read anonymously.
type Name = (Service, String, bool);

#[derive(Default)]
struct Connections {
    /// The threads of a runtime do not survive a fork, so a child must not use its parent's.
    process: u32,
    runtime: Weak<Runtime>,
    buckets: HashMap<Name, Weak<dyn Bucket>>,
}

static CONNECTIONS: LazyLock<Mutex<Connections>> = LazyLock::new(Mutex::default);

/// The URLs of one bucket share their client and their credentials.
pub fn connect(url: &Url, transfer: &Transfer) -> Answer<Arc<dyn Bucket>> {
    let mut known = lock(&CONNECTIONS);
    if known.process != std::process::id() {
        *known = Connections { process: std::process::id(), ..Connections::default() };
    }
    let name = match url.service {
        Service::Web => (Service::Web, String::new(), false),
        service => (service, url.authority.clone(), transfer.is_anonymous),
    };
    if let Some(bucket) = known.buckets.get(&name).and_then(Weak::upgrade) {
        return Ok(bucket);
    }
    // If the program that we are a part of has chosen a provider, that one stays.
    #[allow(deprecated, reason = "the provider that replaces it takes minutes to build, and needs CMake on some hosts")]
    let _ = rustls::crypto::ring::default_provider().install_default();
    let runtime = known.runtime.upgrade().map_or_else(|| Runtime::start(transfer.threads).map(Arc::new), Ok)?;
    known.runtime = Arc::downgrade(&runtime);
    let bucket: Arc<dyn Bucket> = match url.service {
        Service::Web => Arc::new(Web::new(runtime)?),
        _ => Arc::new(Store::connect(runtime, url, transfer)?),
    };
    known.buckets.insert(name, Arc::downgrade(&bucket));
    Ok(bucket)
}
