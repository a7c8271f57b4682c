//! Tells a URL from a path, and takes it apart. Nothing here goes to the network.

use std::path::Path;

use crate::base::error::{Error, Result};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Service {
    S3,
    Google,
    Azure,
    Web,
}

/// Spark's names for a service are here too.
const SCHEMES: [(&str, Service); 9] = [
    ("s3", Service::S3),
    ("s3a", Service::S3),
    ("s3n", Service::S3),
    ("gs", Service::Google),
    ("az", Service::Azure),
    ("abfs", Service::Azure),
    ("abfss", Service::Azure),
    ("https", Service::Web),
    ("http", Service::Web),
];

#[derive(Clone)]
pub struct Url {
    pub service: Service,
    pub scheme: String,
    /// The bucket, or the host. A web server's may start with a user and a password.
    pub authority: String,
    /// It has no slash at either end. In a store it is the key as it is, so a space or a `%` stands for itself.
    pub key: String,
    /// That of a web address, with its question mark. It may be a signature.
    pub query: String,
}

fn split_scheme(path: &Path) -> Option<(&str, &str)> {
    let is_scheme = |scheme: &str| {
        scheme.starts_with(|first: char| first.is_ascii_alphabetic())
            && scheme.chars().all(|letter| letter.is_ascii_alphanumeric() || "+-.".contains(letter))
    };
    path.to_str()?.split_once("://").filter(|(scheme, _)| is_scheme(scheme))
}

pub fn is_url(path: &Path) -> bool {
    split_scheme(path).is_some()
}

/// Whether an output at `path` is a folder.
pub fn is_folder(path: &Path) -> bool {
    let text = path.as_os_str().as_encoded_bytes();
    match split_scheme(path) {
        Some((_, rest)) => text.ends_with(b"/") || text.ends_with(b".triadic") || !rest.contains('/'),
        None => text.ends_with(b"/") || path.is_dir(),
    }
}

/// The path as a message may show it.
pub fn shown(path: &Path) -> String {
    match Url::parse(path) {
        Ok(Some(url)) => url.to_string(),
        Ok(None) => path.display().to_string(),
        Err(_) => "the URL".into(),
    }
}

impl Url {
    /// `None` for a path.
    pub fn parse(path: &Path) -> Result<Option<Url>> {
        let Some((scheme, rest)) = split_scheme(path) else { return Ok(None) };
        let scheme = scheme.to_ascii_lowercase();
        let Some((_, service)) = SCHEMES.into_iter().find(|(known, _)| *known == scheme) else {
            let remedy = "give a path, or a URL that starts with s3://, gs://, az:// or https://";
            return Err(Error::usage(format!("{scheme}:// is neither read nor written; {remedy}")));
        };
        let (rest, query) = rest.split_at(rest.find('?').unwrap_or(rest.len()));
        if service != Service::Web && query.contains('=') {
            let remedy = "give credentials in the environment, or a signed URL that starts with https://";
            return Err(Error::usage(format!("a {scheme}:// URL takes no query; {remedy}")));
        }
        let (authority, key) = rest.split_once('/').unwrap_or((rest, ""));
        let (key, query) =
            if service == Service::Web { (key.to_owned(), query) } else { (format!("{key}{query}"), "") };
        if authority.is_empty() || (service != Service::Web && authority.contains(':')) {
            let remedy = format!("write it as {scheme}://NAME/PATH, and give any credentials in the environment");
            return Err(Error::usage(format!("a {scheme}:// URL names no bucket or host; {remedy}")));
        }
        // A password with a slash in it would otherwise be taken for a part of the path, and shown.
        let port = authority.rsplit(['@', ']']).next().and_then(|host| host.split_once(':'));
        if port.is_some_and(|(_, port)| port.parse::<u16>().is_err()) {
            return Err(Error::usage(format!("a {scheme}:// URL has a bad port; in a password, write a slash as %2F")));
        }
        let key = key.trim_matches('/').into();
        Ok(Some(Url { service, scheme, authority: authority.into(), key, query: query.into() }))
    }

    pub fn with_key(&self, key: String) -> Url {
        Url { key, ..self.clone() }
    }

    pub fn is_in_store(&self) -> bool {
        self.service != Service::Web
    }

    /// What tells its place from every other.
    pub fn place(&self) -> (Service, &str, &str, &str) {
        (self.service, &self.authority, &self.key, &self.query)
    }
}

/// It leaves out a password and a query.
impl std::fmt::Display for Url {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let host = self.authority.rsplit('@').next().filter(|_| self.service == Service::Web);
        let slash = if self.key.is_empty() { "" } else { "/" };
        write!(out, "{}://{}{slash}{}", self.scheme, host.unwrap_or(&self.authority), self.key)
    }
}
