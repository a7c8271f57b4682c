//! Finds the account and the credentials of Azure Storage as Azure's own tools do.
//!
//! The crate reads variables of its own, and asks for an identity on a rented machine. This adds the names that the `az`
//! command gives to those variables, its connection string, and its sign-on.

use object_store::ClientConfigKey;
use object_store::azure::{AzureConfigKey as Key, MicrosoftAzureBuilder};

use super::aws::variable;
use super::failures::failed;
use crate::runtime::storage::bucket::Answer;
use crate::runtime::storage::url::Url;

pub const KEY_VARIABLES: &str = "AZURE_STORAGE_KEY or AZURE_STORAGE_CONNECTION_STRING";

pub fn builder(url: &Url, is_anonymous: bool) -> Answer<MicrosoftAzureBuilder> {
    let connection = variable("AZURE_STORAGE_CONNECTION_STRING").unwrap_or_default();
    let part = |wanted: &str| {
        let mut parts = connection.split(';').filter_map(|part| part.split_once('='));
        parts.find(|(name, _)| name.trim().eq_ignore_ascii_case(wanted)).map(|(_, value)| value.trim().to_owned())
    };
    let in_other_cloud = part("AccountName").zip(part("EndpointSuffix"));
    let in_other_cloud = in_other_cloud.map(|(account, suffix)| format!("https://{account}.blob.{suffix}"));
    let defaults = [
        (Key::AccountName, part("AccountName").or_else(|| variable("AZURE_STORAGE_ACCOUNT"))),
        (Key::AccessKey, part("AccountKey").or_else(|| variable("AZURE_STORAGE_KEY"))),
        (Key::SasKey, part("SharedAccessSignature")),
        (Key::Endpoint, part("BlobEndpoint").or(in_other_cloud).or_else(|| variable("AZURE_STORAGE_SERVICE_ENDPOINT"))),
    ];
    let mut builder = MicrosoftAzureBuilder::from_env().with_url(format!("{}://{}", url.scheme, url.authority));
    builder = builder.with_skip_signature(is_anonymous).with_config(Key::Client(ClientConfigKey::AllowHttp), "true");
    for (key, default) in defaults {
        if let Some(default) = default.filter(|_| builder.get_config_value(&key).is_none()) {
            builder = builder.with_config(key, default);
        }
    }
    if part("UseDevelopmentStorage").is_some_and(|value| value == "true") {
        return Ok(builder.with_use_emulator(true));
    }

    let is_set = |key: &Key| builder.get_config_value(key).is_some();
    if !is_set(&Key::AccountName) && !url.authority.contains('@') && variable("AZURE_STORAGE_USE_EMULATOR").is_none() {
        return Err(failed("no storage account is named; set AZURE_STORAGE_ACCOUNT"));
    }
    // The crate prefers any keys that it was given to a sign-on, and a sign-on to the machine's identity.
    let sign_on = std::env::home_dir().map(|home| home.join(".azure/azureProfile.json"));
    Ok(if sign_on.is_some_and(|file| file.exists()) { builder.with_use_azure_cli(true) } else { builder })
}
