//! The length of a window, with or without a unit.

use crate::base::message::{Message, message};
use crate::base::option;
use crate::input::{TICKS, TimeUnit, parse_time};

/// Each with its nanoseconds. Those that end in another come first.
const UNITS: [(&str, i128); 8] = [
    ("ns", 1),
    ("us", 1_000),
    ("ms", 1_000_000),
    ("s", SECOND),
    ("m", 60 * SECOND),
    ("h", 3_600 * SECOND),
    ("d", 86_400 * SECOND),
    ("w", 604_800 * SECOND),
];
const FORM: &str = "must be a time above 0, such as 3600, 90s, 15m, 1h or 7d";
const SECOND: i128 = 1_000_000_000;

#[derive(Clone, Copy)]
pub enum Window {
    /// Ticks of whatever unit the times have.
    Plain(i128),
    Nanoseconds(i128),
}

impl Window {
    /// An error is the problem in words.
    pub fn parse(text: &str) -> Result<Window, Message> {
        let with_unit = UNITS.iter().find_map(|(unit, length)| Some((text.strip_suffix(unit)?, *length)));
        let window = match with_unit {
            None => parse_time(text.as_bytes()).map(Window::Plain),
            Some((number, unit)) => parse_time(number.as_bytes())
                .and_then(|ticks| ticks.checked_mul(unit))
                .map(|it| Window::Nanoseconds(it / TICKS)),
        };
        window
            .filter(|window| matches!(window, Window::Plain(1..) | Window::Nanoseconds(1..)))
            .ok_or_else(|| message!("{} {}", option::WINDOW, FORM))
    }

    /// The text, if it is a window.
    pub fn checked(text: &str) -> Result<String, String> {
        Window::parse(text).map(|_| text.into()).map_err(|_| format!("it {FORM}"))
    }

    /// Its length among times of this unit. Times that have none are taken to be seconds.
    pub fn ticks(self, unit: Option<TimeUnit>) -> i128 {
        match self {
            Window::Plain(ticks) => ticks,
            Window::Nanoseconds(length) => (length * TICKS / unit.map_or(SECOND, TimeUnit::nanoseconds)).max(1),
        }
    }

    pub fn warning(self, unit: Option<TimeUnit>) -> Option<Message> {
        let unit = unit.filter(|_| matches!(self, Window::Plain(_)))?.name();
        Some(message!(
            "{} has no unit, so it counts {}, as the column of times does; give one, as in 90s or 7d",
            option::WINDOW,
            unit
        ))
    }
}
