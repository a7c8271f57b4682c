//! Files on a web server, which are only read.
//!
//! The address is used exactly as it was given, since a signature covers it. One request for the first byte shows whether
//! the server gives ranges. If it sends the whole file instead, that is kept in the scratch folder.

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::time::Instant;

use reqwest::header::{CONTENT_RANGE, ETAG, LAST_MODIFIED, RANGE};
use reqwest::{Client, Response, StatusCode};

use super::failures::{failed, is_passing, of_connection, of_status};
use super::runtime::{FIRST_PAUSE, LONGEST_PAUSE, REQUEST_TIME, RETRIES, RETRY_TIME, Runtime};
use crate::base::message::message;
use crate::base::option;
use crate::runtime::memory::scratch_file;
use crate::runtime::storage::bucket::{Answer, Bucket, Listed, Transfer, Trouble};
use crate::runtime::storage::url::Url;

pub struct Web {
    runtime: Arc<Runtime>,
    client: Client,
}

/// Why one attempt failed.
enum Setback {
    Passing(Trouble),
    Lasting(Trouble),
}

impl From<reqwest::Error> for Setback {
    fn from(cause: reqwest::Error) -> Self {
        let is_lasting = cause.is_builder() || cause.is_redirect();
        let trouble = of_connection(&cause.without_url());
        if is_lasting { Setback::Lasting(trouble) } else { Setback::Passing(trouble) }
    }
}

impl Web {
    pub fn new(runtime: Arc<Runtime>) -> Answer<Self> {
        let agent = concat!("triadic/", env!("CARGO_PKG_VERSION"));
        let client =
            Client::builder().user_agent(agent).connect_timeout(REQUEST_TIME).read_timeout(REQUEST_TIME).build();
        Ok(Web { runtime, client: client.map_err(|cause| of_connection(&cause))? })
    }
}

fn address(url: &Url) -> String {
    format!("{}://{}/{}{}", url.scheme, url.authority, url.key, url.query)
}

async fn with_retries<T, Attempt: Future<Output = Result<T, Setback>>>(attempt: impl Fn() -> Attempt) -> Answer<T> {
    let (mut first_failure, mut pause, mut retries) = (None, FIRST_PAUSE, 0);
    loop {
        match attempt().await {
            Ok(answer) => return Ok(answer),
            Err(Setback::Passing(_))
                if retries < RETRIES && first_failure.get_or_insert_with(Instant::now).elapsed() < RETRY_TIME => {}
            Err(Setback::Passing(trouble) | Setback::Lasting(trouble)) => return Err(trouble),
        }
        tokio::time::sleep(pause).await;
        (pause, retries) = (LONGEST_PAUSE.min(pause * 3 / 2), retries + 1);
    }
}

async fn get(client: &Client, address: &str, range: &Range<u64>) -> Result<Response, Setback> {
    let response = client.get(address).header(RANGE, format!("bytes={}-{}", range.start, range.end - 1)).send().await?;
    let status = response.status();
    if status.is_success() || status == StatusCode::RANGE_NOT_SATISFIABLE {
        return Ok(response);
    }
    let trouble = of_status(status.as_u16(), None, "if the URL is signed, check that it is whole and has not expired");
    Err(if is_passing(status.as_u16()) { Setback::Passing(trouble) } else { Setback::Lasting(trouble) })
}

fn header(response: &Response, name: reqwest::header::HeaderName) -> Option<&str> {
    response.headers().get(name)?.to_str().ok()
}

fn tag_of(response: &Response) -> Option<String> {
    header(response, ETAG).or(header(response, LAST_MODIFIED)).map(String::from)
}

/// Where the range of a partial answer starts, and the size of the whole file.
fn extent_of(response: &Response) -> Option<(u64, u64)> {
    let (range, bytes) = header(response, CONTENT_RANGE)?.strip_prefix("bytes ")?.split_once('/')?;
    Some((range.split_once('-')?.0.parse().ok()?, bytes.parse().ok()?))
}

async fn look_up(client: &Client, url: &Url, download: &Arc<File>) -> Result<Listed, Setback> {
    let mut response = get(client, &address(url), &(0..1)).await?;
    let mut listed = Listed { key: url.key.clone(), bytes: 0, tag: tag_of(&response), download: None };
    match (response.status(), extent_of(&response)) {
        (StatusCode::RANGE_NOT_SATISFIABLE, _) => return Ok(listed),
        (StatusCode::PARTIAL_CONTENT, Some((_, bytes))) => return Ok(Listed { bytes, ..listed }),
        (StatusCode::PARTIAL_CONTENT, None) => {
            return Err(Setback::Lasting(failed("it gives no size; download the file")));
        }
        _ => {}
    }
    while let Some(chunk) = response.chunk().await? {
        let no_room =
            |cause: std::io::Error| message!("it has to be downloaded ({}); choose another {}", cause, option::SCRATCH);
        download
            .write_all_at(&chunk, listed.bytes)
            .map_err(|cause| Setback::Lasting(Trouble::Failed(no_room(cause))))?;
        listed.bytes += chunk.len() as u64;
    }
    Ok(Listed { download: Some(Arc::clone(download)), ..listed })
}

async fn fetch(client: &Client, address: &str, expected: &Listed, range: &Range<u64>) -> Result<Vec<u8>, Setback> {
    let response = get(client, address, range).await?;
    let is_whole = response.status() == StatusCode::OK && *range == (0..expected.bytes);
    if tag_of(&response) != expected.tag || !(is_whole || extent_of(&response) == Some((range.start, expected.bytes))) {
        return Err(Setback::Lasting(Trouble::Changed));
    }
    match response.bytes().await? {
        bytes if bytes.len() as u64 == range.end - range.start => Ok(bytes.into()),
        _ => Err(Setback::Passing(failed("its answer was cut short; run the job again"))),
    }
}

impl Bucket for Web {
    fn look_up(&self, url: &Url, transfer: &Transfer) -> Answer<Listed> {
        let download = Arc::new(scratch_file(&transfer.scratch).map_err(Trouble::Stopped)?);
        let (client, url) = (self.client.clone(), url.clone());
        self.runtime.run(&transfer.watch, async move { with_retries(|| look_up(&client, &url, &download)).await })
    }

    fn start_fetch(
        &self,
        url: &Url,
        listed: &Listed,
        range: Range<u64>,
        done: Box<dyn FnOnce(Answer<Vec<u8>>) + Send>,
    ) {
        let (client, address, listed) = (self.client.clone(), address(url), listed.clone());
        self.runtime.detach(async move { done(with_retries(|| fetch(&client, &address, &listed, &range)).await) });
    }
}
