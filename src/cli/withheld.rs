//! Keeps signed URLs off the command lines of the processes that Triadic starts, where any user of a host could read
//! them. A stand-in takes the place of each such argument, and the arguments follow as the first line of standard input.

use std::ffi::OsString;
use std::io::{self, Write};

use triadic::{Error, Result};

const STAND_IN: &str = "(withheld URL)";

#[derive(Default)]
pub struct Withheld(Vec<String>);

impl Withheld {
    /// Returns the arguments as they may be seen, and what was taken out of them.
    pub fn from(arguments: &[OsString]) -> (Vec<OsString>, Withheld) {
        let is_secret = |word: &&str| word.split_once("://").is_some_and(|(_, rest)| rest.contains(['?', '@']));
        let (mut visible, mut withheld) = (Vec::new(), Withheld::default());
        for argument in arguments {
            let secret = argument.to_str().filter(is_secret);
            visible.push(secret.map_or(argument.clone(), |_| STAND_IN.into()));
            withheld.0.extend(secret.map(String::from));
        }
        (visible, withheld)
    }

    /// A process that is already gone is noticed elsewhere.
    pub fn send(&self, pipe: &mut impl Write) {
        if !self.0.is_empty() {
            let _ = pipe.write_all((serde_json::json!(self.0).to_string() + "\n").as_bytes());
        }
    }
}

/// The side of the process that was started.
pub fn restore(mut arguments: Vec<OsString>) -> Result<Vec<OsString>> {
    if arguments.iter().all(|argument| argument != STAND_IN) {
        return Ok(arguments);
    }
    let mut line = String::new();
    let secrets: Option<Vec<String>> =
        io::stdin().read_line(&mut line).ok().and_then(|_| serde_json::from_str(&line).ok());
    let lost = || Error::PeerLost("no URL came on standard input; the ssh command must pass it on".into());
    let stand_ins = arguments.iter_mut().filter(|argument| *argument == STAND_IN);
    stand_ins.zip(secrets.ok_or_else(lost)?).for_each(|(stand_in, secret)| *stand_in = secret.into());
    Ok(arguments)
}
