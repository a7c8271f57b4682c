//! Finds the credentials, the region and the endpoint of S3 as AWS's own tools do.
//!
//! The crate reads the environment, and asks for a role's keys on a rented machine. This adds the profiles in
//! `~/.aws/credentials` and `~/.aws/config`, which come between those two.

use std::collections::HashMap;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::time::{Duration, Instant};

use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey as Key, AwsCredential};
use object_store::{ClientConfigKey, CredentialProvider};
use serde::Deserialize;
use tokio::sync::Mutex;

use super::failures::{failed, no_credentials};
use crate::runtime::storage::bucket::Answer;

pub const KEY_VARIABLES: &str = "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE";

type Settings = HashMap<String, String>;

pub fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

pub fn builder(bucket: &str, is_anonymous: bool) -> Answer<AmazonS3Builder> {
    let chosen = variable("AWS_PROFILE").or_else(|| variable("AWS_DEFAULT_PROFILE"));
    let name = chosen.as_deref().unwrap_or("default");
    let profile = read_profile(name);
    let mut builder = AmazonS3Builder::from_env().with_bucket_name(bucket).with_skip_signature(is_anonymous);
    builder = builder.with_config(Key::Client(ClientConfigKey::AllowHttp), "true");
    let setting = |name: &str| profile.as_ref().and_then(|profile| profile.get(name).cloned());
    let defaults = [
        (Key::Region, setting("region")),
        (Key::Endpoint, setting("endpoint_url")),
        (Key::MetadataEndpoint, variable("AWS_EC2_METADATA_SERVICE_ENDPOINT")),
    ];
    for (key, default) in defaults {
        if let Some(default) = default.filter(|_| builder.get_config_value(&key).is_none()) {
            builder = builder.with_config(key, default.trim_end_matches('/'));
        }
    }

    let is_set = |key: Key| builder.get_config_value(&key).is_some();
    if is_anonymous || is_set(Key::AccessKeyId) || is_set(Key::WebIdentityTokenFile) {
        return Ok(builder);
    }
    if chosen.is_some() && profile.is_none() {
        return Err(failed(&format!("there is no profile `{name}` in ~/.aws; correct AWS_PROFILE")));
    }
    if let Some(command) = profile.as_ref().and_then(|profile| command_for_keys(name, profile)) {
        return Ok(builder.with_credentials(Arc::new(FromCommand { command, last: Mutex::default() })));
    }
    if let Some((id, secret)) = setting("aws_access_key_id").zip(setting("aws_secret_access_key")) {
        builder = builder.with_access_key_id(id).with_secret_access_key(secret);
        return Ok(setting("aws_session_token").into_iter().fold(builder, AmazonS3Builder::with_token));
    }
    let is_in_container = is_set(Key::ContainerCredentialsRelativeUri) || is_set(Key::ContainerCredentialsFullUri);
    let may_ask_machine =
        !variable("AWS_EC2_METADATA_DISABLED").is_some_and(|value| value.eq_ignore_ascii_case("true"));
    if is_in_container || may_ask_machine { Ok(builder) } else { Err(no_credentials(KEY_VARIABLES)) }
}

/// The settings of both files together, or `None` if neither has the profile.
fn read_profile(name: &str) -> Option<Settings> {
    let read = |override_variable: &str, file: &str| {
        let usual = || std::env::home_dir().map(|home| home.join(".aws").join(file));
        std::fs::read_to_string(variable(override_variable).map(PathBuf::from).or_else(usual)?).ok()
    };
    let in_config = |text: String| section(&text, &format!("profile {name}")).or_else(|| section(&text, name));
    let config = read("AWS_CONFIG_FILE", "config").and_then(in_config);
    let credentials = read("AWS_SHARED_CREDENTIALS_FILE", "credentials").and_then(|text| section(&text, name));
    config.into_iter().chain(credentials).reduce(|earlier, later| earlier.into_iter().chain(later).collect())
}

/// The `name = value` lines under `[heading]`.
fn section(text: &str, heading: &str) -> Option<Settings> {
    let is_heading = |line: &str| {
        let inner = line.strip_prefix('[').and_then(|rest| rest.split_once(']'));
        inner.is_some_and(|(inner, _)| inner.split_whitespace().eq(heading.split_whitespace()))
    };
    let mut lines = text.lines().map(str::trim);
    lines.find(|line| is_heading(line))?;
    let settings = lines.take_while(|line| !line.starts_with('[')).filter(|line| !line.starts_with(['#', ';']));
    let pairs = settings.filter_map(|line| line.split_once('='));
    Some(pairs.map(|(name, value)| (name.trim().to_ascii_lowercase(), value.trim().to_owned())).collect())
}

/// A profile that signs on or assumes a role has no keys of its own. The `aws` command knows how to get them.
fn command_for_keys(name: &str, profile: &Settings) -> Option<Vec<String>> {
    if ["role_arn", "sso_session", "sso_start_url", "login_session"].iter().any(|key| profile.contains_key(*key)) {
        let words = ["aws", "configure", "export-credentials", "--format", "process", "--profile", name];
        return Some(words.map(String::from).into());
    }
    let own = profile.get("credential_process").filter(|_| !profile.contains_key("aws_access_key_id"));
    own.and_then(|command| shlex::split(command)).filter(|words| !words.is_empty())
}

/// Keys that a command prints as JSON. They expire, so it is asked again from time to time.
#[derive(Debug)]
struct FromCommand {
    command: Vec<String>,
    last: Mutex<Option<(Instant, Arc<AwsCredential>)>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Printed {
    access_key_id: String,
    secret_access_key: String,
    session_token: Option<String>,
}

#[async_trait::async_trait]
impl CredentialProvider for FromCommand {
    type Credential = AwsCredential;

    async fn get_credential(&self) -> object_store::Result<Arc<AwsCredential>> {
        const KEPT_FOR: Duration = Duration::from_secs(240);
        let mut last = self.last.lock().await;
        if let Some((_, keys)) = last.as_ref().filter(|(since, _)| since.elapsed() < KEPT_FOR) {
            return Ok(Arc::clone(keys));
        }
        let mut command = Command::new(&self.command[0]);
        command.args(&self.command[1..]).stdin(Stdio::null());
        let output = tokio::task::spawn_blocking(move || command.output()).await.ok().and_then(Result::ok);
        let printed = output
            .filter(|output| output.status.success())
            .and_then(|output| serde_json::from_slice(&output.stdout).ok());
        let Some(Printed { access_key_id, secret_access_key, session_token }) = printed else {
            return Err(object_store::Error::Generic {
                store: "S3",
                source: "the profile's command gave no keys".into(),
            });
        };
        let keys =
            Arc::new(AwsCredential { key_id: access_key_id, secret_key: secret_access_key, token: session_token });
        *last = Some((Instant::now(), Arc::clone(&keys)));
        Ok(keys)
    }
}
