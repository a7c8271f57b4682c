//! A bucket of Amazon S3, Google Cloud Storage or Azure, or of a store that speaks one of their protocols.

use std::collections::VecDeque;
use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::{StreamExt, TryStreamExt};
use object_store::gcp::{GoogleCloudStorageBuilder, GoogleConfigKey};
use object_store::path::Path;
use object_store::{
    BackoffConfig, CredentialProvider, GetOptions, MultipartUpload, ObjectMeta, ObjectStore, ObjectStoreExt, PutMode,
    PutPayload, RetryConfig, UpdateVersion,
};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::failures::{failed, is_broken_off, no_credentials, of_store};
use super::runtime::{FIRST_PAUSE, LONGEST_PAUSE, RETRIES, RETRY_TIME, Runtime};
use super::{aws, azure};
use crate::base::watch::Watch;
use crate::runtime::storage::bucket::{Answer, Bucket, Keys, LastCheck, Listed, Transfer, Trouble, Version};
use crate::runtime::storage::url::{Service, Url};

/// S3 takes no smaller part of an upload, and at most 10,000.
const LEAST_PART_BYTES: u64 = 5 << 20;
const MOST_PARTS: u64 = 10_000;
/// Off a rented machine, nothing answers at the address of the metadata service.
const TIME_FOR_CREDENTIALS: Duration = Duration::from_secs(15);

pub struct Store {
    runtime: Arc<Runtime>,
    client: Arc<dyn ObjectStore>,
    /// A permit for each part of any upload that may be in memory.
    parts_in_memory: Arc<Semaphore>,
}

fn path_of(key: &str) -> Answer<Path> {
    Path::parse(key).map_err(|cause| of_store(cause.into()))
}

/// Azure quotes a tag in a header, but not in a listing.
fn listed(object: ObjectMeta) -> Listed {
    let tag = object.e_tag.map(|tag| format!("\"{}\"", tag.trim_matches('"')));
    Listed { key: object.location.into(), bytes: object.size, tag, download: None }
}

impl Store {
    pub fn connect(runtime: Arc<Runtime>, url: &Url, transfer: &Transfer) -> Answer<Self> {
        let backoff = BackoffConfig { init_backoff: FIRST_PAUSE, max_backoff: LONGEST_PAUSE, base: 3.0 };
        let retry = RetryConfig { backoff, max_retries: RETRIES, retry_timeout: RETRY_TIME };
        // The crate's own words may quote a malformed key.
        let unusable =
            |prefix: &str| failed(&format!("its settings are incomplete or malformed; check the {prefix} variables"));
        let client: Arc<dyn ObjectStore> = match url.service {
            Service::S3 => {
                let builder = aws::builder(&url.authority, transfer.is_anonymous)?.with_retry(retry);
                let client = builder.build().map_err(|_| unusable("AWS_"))?;
                find_credentials(&runtime, client.credentials(), transfer, aws::KEY_VARIABLES)?;
                Arc::new(client)
            }
            Service::Azure => {
                let builder = azure::builder(url, transfer.is_anonymous)?.with_retry(retry);
                let client = builder.build().map_err(|_| unusable("AZURE_STORAGE_"))?;
                find_credentials(&runtime, client.credentials(), transfer, azure::KEY_VARIABLES)?;
                Arc::new(client)
            }
            _ => {
                let builder = GoogleCloudStorageBuilder::from_env().with_bucket_name(&url.authority).with_retry(retry);
                let builder =
                    builder.with_config(GoogleConfigKey::Client(object_store::ClientConfigKey::AllowHttp), "true");
                let client =
                    builder.with_skip_signature(transfer.is_anonymous).build().map_err(|_| unusable("GOOGLE_"))?;
                find_credentials(&runtime, client.credentials(), transfer, "GOOGLE_APPLICATION_CREDENTIALS")?;
                Arc::new(client)
            }
        };
        let parts = (transfer.buffer_bytes / LEAST_PART_BYTES).max(1) as usize;
        Ok(Store { runtime, client, parts_in_memory: Arc::new(Semaphore::new(parts)) })
    }

    /// The crate repeats a request that fails, but not one whose answer is broken off. Any request here may be repeated.
    fn run<T: Send + 'static, Request>(
        &self,
        url: &Url,
        watch: &Watch,
        request: impl Fn(Arc<dyn ObjectStore>, Path) -> Request,
    ) -> Answer<T>
    where
        Request: Future<Output = object_store::Result<T>> + Send + 'static,
    {
        let attempt = || {
            let request = request(Arc::clone(&self.client), path_of(&url.key)?);
            self.runtime.run(watch, async move { Ok(request.await) })
        };
        let (mut answer, started) = (attempt()?, Instant::now());
        for _ in 0..RETRIES {
            if answer.as_ref().is_err_and(is_broken_off) && started.elapsed() < RETRY_TIME {
                answer = attempt()?;
            }
        }
        answer.map_err(of_store)
    }

    /// Waits until there is memory for a part of an upload, and reads it.
    fn read_part(&self, content: &File, range: Range<u64>, watch: &Watch) -> Answer<(Vec<u8>, OwnedSemaphorePermit)> {
        let permits = Arc::clone(&self.parts_in_memory);
        let permit =
            self.runtime.run(watch, async move { permits.acquire_owned().await.map_err(|_| Trouble::Unsupported) })?;
        let mut part = vec![0; (range.end - range.start) as usize];
        content.read_exact_at(&mut part, range.start).map_err(|cause| Trouble::Failed(cause.into()))?;
        Ok((part, permit))
    }

    fn send_parts(&self, upload: &mut dyn MultipartUpload, content: &File, bytes: u64, watch: &Watch) -> Answer<()> {
        const MOST_UNCONFIRMED: usize = 32;
        let (part_bytes, mut sent) = (LEAST_PART_BYTES.max(bytes.div_ceil(MOST_PARTS)), VecDeque::new());
        for start in (0..bytes).step_by(part_bytes as usize) {
            watch.check().map_err(Trouble::Stopped)?;
            let (part, permit) = self.read_part(content, start..bytes.min(start + part_bytes), watch)?;
            let request = upload.put_part(part.into());
            sent.push_back(self.runtime.spawn(async move { request.await.map(|()| drop(permit)).map_err(of_store) }));
            if sent.len() > MOST_UNCONFIRMED {
                sent.pop_front().map_or(Ok(()), |oldest| oldest.wait(watch))?;
            }
        }
        sent.into_iter().try_for_each(|part| part.wait(watch))
    }
}

/// So that a lack of them is not taken for a failure of the store.
fn find_credentials<C: Send + Sync + 'static>(
    runtime: &Runtime,
    provider: &Arc<dyn CredentialProvider<Credential = C>>,
    transfer: &Transfer,
    variables: &'static str,
) -> Answer<()> {
    if transfer.is_anonymous {
        return Ok(());
    }
    let provider = Arc::clone(provider);
    runtime.run(&transfer.watch, async move {
        match tokio::time::timeout(TIME_FOR_CREDENTIALS, provider.get_credential()).await {
            Ok(Ok(_)) => Ok(()),
            _ => Err(no_credentials(variables)),
        }
    })
}

async fn fetch(client: Arc<dyn ObjectStore>, expected: Listed, range: Range<u64>) -> Answer<Vec<u8>> {
    let options = GetOptions::new().with_range(Some(range.clone())).with_if_match(expected.tag.clone());
    let answer = client.get_opts(&path_of(&expected.key)?, options).await.map_err(of_store)?;
    // Not every store honours the condition.
    let found = listed(answer.meta.clone());
    if found.bytes != expected.bytes || (expected.tag.is_some() && found.tag != expected.tag) {
        return Err(Trouble::Changed);
    }
    let (mut body, mut bytes) = (answer.into_stream(), Vec::with_capacity((range.end - range.start) as usize));
    while let Some(chunk) = body.try_next().await.map_err(of_store)? {
        bytes.extend_from_slice(&chunk);
    }
    if bytes.len() as u64 == range.end - range.start {
        Ok(bytes)
    } else {
        Err(failed("its answer was cut short; run the job again"))
    }
}

impl Bucket for Store {
    fn look_up(&self, url: &Url, transfer: &Transfer) -> Answer<Listed> {
        self.run(url, &transfer.watch, |client, path| async move { client.head(&path).await.map(listed) })
    }

    fn start_fetch(&self, _: &Url, listed: &Listed, range: Range<u64>, done: Box<dyn FnOnce(Answer<Vec<u8>>) + Send>) {
        let request = fetch(Arc::clone(&self.client), listed.clone(), range);
        self.runtime.detach(async move { done(request.await) });
    }

    fn list(&self, folder: &Url, is_deep: bool, transfer: &Transfer) -> Answer<Keys> {
        self.run(folder, &transfer.watch, |client, path| async move {
            if is_deep {
                return Ok(Keys {
                    objects: client.list(Some(&path)).map_ok(listed).try_collect().await?,
                    folders: Vec::new(),
                });
            }
            let found = client.list_with_delimiter(Some(&path)).await?;
            let folders = found.common_prefixes.into_iter().map(String::from).collect();
            Ok(Keys { objects: found.objects.into_iter().map(listed).collect(), folders })
        })
    }

    fn check_writing(&self, url: &Url, transfer: &Transfer) -> Answer<()> {
        // Azure starts an upload without a request.
        if url.service == Service::Azure {
            return self.list(url, false, transfer).map(drop);
        }
        self.run(url, &transfer.watch, |client, path| async move {
            let _ = client.put_multipart(&path).await?.abort().await;
            Ok(())
        })
    }

    fn upload(&self, url: &Url, content: &File, last_check: LastCheck, transfer: &Transfer) -> Answer<()> {
        let (bytes, watch) =
            (content.metadata().map_err(|cause| Trouble::Failed(cause.into()))?.len(), &transfer.watch);
        if bytes <= LEAST_PART_BYTES {
            let (whole, _permit) = self.read_part(content, 0..bytes, watch)?;
            last_check().map_err(Trouble::Stopped)?;
            let whole = PutPayload::from(whole);
            return self.run(url, watch, |client, path| {
                let whole = whole.clone();
                async move { client.put(&path, whole).await.map(drop) }
            });
        }
        let mut upload = self.run(url, watch, |client, path| async move { client.put_multipart(&path).await })?;
        let sent =
            self.send_parts(&mut *upload, content, bytes, watch).and_then(|()| last_check().map_err(Trouble::Stopped));
        let upload = Arc::new(tokio::sync::Mutex::new(upload));
        let own = Arc::clone(&upload);
        let complete = async move { own.lock().await.complete().await.map(drop).map_err(of_store) };
        sent.and_then(|()| self.runtime.run(watch, complete)).inspect_err(|_| {
            // This is not broken off, so that a job which has been stopped leaves no parts to be paid for.
            let _ =
                self.runtime.run(&Watch::default(), async move { upload.lock().await.abort().await.map_err(of_store) });
        })
    }

    fn get(&self, url: &Url, transfer: &Transfer) -> Answer<(Vec<u8>, Version)> {
        self.run(url, &transfer.watch, |client, path| async move {
            let answer = client.get(&path).await?;
            let version = Version { tag: answer.meta.e_tag.clone(), generation: answer.meta.version.clone() };
            Ok((answer.bytes().await?.into(), version))
        })
    }

    fn swap(&self, url: &Url, expected: Option<Version>, content: String, transfer: &Transfer) -> Answer<()> {
        let update = |Version { tag, generation }| PutMode::Update(UpdateVersion { e_tag: tag, version: generation });
        let mode = expected.map_or(PutMode::Create, update);
        self.run(url, &transfer.watch, |client, path| {
            let (content, mode) = (content.clone(), mode.clone());
            async move { client.put_opts(&path, content.into(), mode.into()).await.map(drop) }
        })
    }

    fn remove(&self, folder: &Url, keys: Vec<String>, transfer: &Transfer) -> Answer<()> {
        let paths = keys.iter().map(|key| path_of(key)).collect::<Answer<Vec<_>>>()?;
        self.run(folder, &transfer.watch, |client, _| {
            let mut removals = client.delete_stream(futures_util::stream::iter(paths.clone()).map(Ok).boxed());
            async move {
                while let Some(removal) = removals.next().await {
                    match removal {
                        Ok(_) | Err(object_store::Error::NotFound { .. }) => {}
                        Err(error) => return Err(error),
                    }
                }
                Ok(())
            }
        })
    }
}
