//! Says why a request failed, in words of our own.
//!
//! The crates' errors quote the URL of the request and the body of the answer, and either may hold a signature or a key.
//! So only the status, the service's code for the error, and the system's reason for a failed connection are taken.

use std::error::Error;

use crate::base::message::message;
use crate::base::option;
use crate::runtime::storage::bucket::Trouble;

pub fn of_store(error: object_store::Error) -> Trouble {
    use object_store::Error::{AlreadyExists, InvalidPath, NotImplemented, NotSupported, Precondition};
    let text = error.to_string();
    let after = |lead: &str| text.split_once(lead).map(|(_, rest)| rest);
    let status = after("status code: ").and_then(|rest| rest.get(..3)?.parse().ok());
    let code = after("<Code>").and_then(|rest| rest.split_once('<')).map(|(code, _)| code);
    let code = code.filter(|code| code.len() < 60 && code.bytes().all(|letter| letter.is_ascii_alphabetic()));
    match (&error, status, code) {
        (.., Some("NoSuchBucket" | "ContainerNotFound")) => {
            failed("there is no such bucket; create it, or correct the URL")
        }
        (Precondition { .. } | AlreadyExists { .. }, ..) => Trouble::Changed,
        (NotImplemented { .. } | NotSupported { .. }, ..) | (_, Some(501), _) => Trouble::Unsupported,
        (InvalidPath { .. }, ..) => failed("a key has an empty, `.` or `..` part, or a control character; rename it"),
        (_, Some(status), _) => of_status(status, code, "check the credentials, and what they may do there"),
        _ if text.contains("redirect without LOCATION") => failed("the bucket is in another region; set AWS_REGION"),
        _ => of_connection(&error),
    }
}

/// `if_refused` is the remedy for a lack of permission.
pub fn of_status(status: u16, code: Option<&str>, if_refused: &str) -> Trouble {
    let answer = code.map_or(status.to_string(), |code| format!("{status}, {code}"));
    match status {
        404 | 410 => Trouble::Missing,
        401 | 403 => Trouble::Refused(message!("access is refused ({}); {}", answer, if_refused)),
        _ if is_passing(status) => failed(&format!("the server keeps failing ({answer}); run the job again later")),
        _ => failed(&format!("the server refuses the request ({answer}); check the URL, the endpoint and the region")),
    }
}

/// Whether an answer began well, and its body then failed to arrive.
pub fn is_broken_off(error: &object_store::Error) -> bool {
    let mut causes = std::iter::successors(Some(error as &dyn Error), |error| (*error).source());
    causes.any(|cause| cause.downcast_ref::<reqwest::Error>().is_some_and(|cause| cause.is_body() || cause.is_decode()))
}

/// Whether the same request may succeed later.
pub fn is_passing(status: u16) -> bool {
    matches!(status, 408 | 429 | 500..)
}

pub fn of_connection(error: &(dyn Error + 'static)) -> Trouble {
    let deepest = std::iter::successors(Some(error), |error| (*error).source()).last().unwrap_or(error).to_string();
    let is_safe = !deepest.contains(['?', '=', '<', '\n']) && !deepest.contains("://");
    let cause = if is_safe { &deepest } else { "its answer is not understood" };
    failed(&format!("the request failed ({cause}); check the address and the network, and run the job again"))
}

pub fn failed(text: &str) -> Trouble {
    Trouble::Failed(text.into())
}

/// `variables` are those that give the keys.
pub fn no_credentials(variables: &str) -> Trouble {
    let remedy = message!("set {}, or pass {} to read a public bucket", variables, option::ANONYMOUS);
    Trouble::Failed(message!("no credentials were found, or they were not accepted; {}", remedy))
}
