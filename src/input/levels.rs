//! The thresholds or densities at which a graph is counted. A job at several such *levels* is a *sweep*.

use clap::{Arg, ArgMatches};

use crate::base::message::OptionName;
use crate::base::option::{DENSITY, THRESHOLD};

pub(super) const MOST_LEVELS: usize = 1000;

/// Which edges of a graph are kept.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Level {
    /// Those whose absolute weight is above this.
    Threshold(f64),
    /// The strongest, until this share of all pairs of vertices is joined.
    Density(f64),
}

impl Level {
    pub fn value(self) -> f64 {
        let (Level::Threshold(value) | Level::Density(value)) = self;
        value
    }

    pub fn option(self) -> OptionName<'static> {
        if matches!(self, Level::Threshold(_)) { THRESHOLD } else { DENSITY }
    }
}

impl std::fmt::Display for Level {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{} {}", self.option().0, self.value())
    }
}

/// The levels as they were given. Each list ascends.
#[derive(Clone, Debug, Default)]
pub(super) struct GivenLevels {
    /// They hold for as long as the input's own threshold is the first of them.
    pub thresholds: Option<Vec<f64>>,
    pub densities: Option<Vec<f64>>,
}

/// Each value once. Adding 0 makes −0 the same level as 0.
pub(super) fn ascending(levels: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut levels: Vec<f64> = levels.into_iter().map(|level| level + 0.0).collect();
    levels.sort_by(f64::total_cmp);
    levels.dedup();
    levels
}

/// Numbers and ranges, with commas between them.
fn parse(text: &str) -> Result<Vec<f64>, String> {
    let malformed = || "give a number, a list such as 0.1,0.2, or a range such as 0.1:0.5:0.1".to_owned();
    let mut levels = Vec::new();
    for item in text.split(',') {
        let numbers: Result<Vec<f64>, _> = item.split(':').map(|number| number.trim().parse()).collect();
        match numbers.map_err(|_| malformed())?[..] {
            [level] => levels.push(level),
            [first, last, step] => levels.extend(range(first, last, step)?),
            _ => return Err(malformed()),
        }
    }
    Ok(ascending(levels))
}

/// The least of the levels in a text, which is what [`Input::threshold`](super::Input::threshold) holds.
pub(super) fn parse_least(text: &str) -> Result<f64, String> {
    parse(text).map(|levels| levels[0])
}

/// The steps are taken in decimal, so that each level is the number that a user would have written for it.
fn range(first: f64, last: f64, step: f64) -> Result<Vec<f64>, String> {
    if !(step > 0.0 && first <= last) {
        return Err("this range is empty; write FIRST:LAST:STEP, with a step above 0 and the least level first".into());
    }
    let decimals = [first, last, step].map(|number| number.to_string());
    let split = |decimal: &str| decimal.split_once('.').map_or(0, |(_, fraction)| fraction.len());
    let places = decimals.iter().map(|decimal| split(decimal)).max().unwrap_or(0);
    let scaled = |decimal: String| {
        let digits = decimal.replace('.', "") + &"0".repeat(places - split(&decimal));
        digits.parse::<i64>().map(i128::from).map_err(|_| "a range takes at most 18 digits; list the levels".to_owned())
    };
    let [first, last, step] = decimals.map(scaled);
    let (first, last, step) = (first?, last?, step?);
    let steps = (last - first) / step;
    if steps >= MOST_LEVELS as i128 {
        return Err(format!("this range has over {MOST_LEVELS} levels; take a longer step"));
    }
    Ok((0..=steps).filter_map(|index| format!("{}e-{places}", first + index * step).parse().ok()).collect())
}

impl clap::FromArgMatches for GivenLevels {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut levels = GivenLevels::default();
        levels.update_from_arg_matches(matches).map(|()| levels)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        let given = |option: OptionName| parse(matches.get_raw(option.0)?.next_back()?.to_str()?).ok();
        self.thresholds = given(THRESHOLD).or(self.thresholds.take());
        self.densities = given(DENSITY).or(self.densities.take());
        Ok(())
    }
}

impl clap::Args for GivenLevels {
    fn augment_args(command: clap::Command) -> clap::Command {
        let help = "Keep the strongest edges of each graph, until it has this density. \
                    A list D,D,… or a range FIRST:LAST:STEP makes a sweep";
        command.arg(Arg::new(DENSITY.0).long(DENSITY.0).value_name("D").value_parser(parse).help(help))
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        GivenLevels::augment_args(command)
    }
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn a_range_has_both_ends_and_takes_decimal_steps() {
        assert_eq!(parse("0.1:0.8:0.1").unwrap(), [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8]);
        assert_eq!(parse("1e-3:0.0035:1e-3").unwrap(), [0.001, 0.002, 0.003]);
        assert_eq!(parse("20, 0:10:5,5,-0").unwrap(), [0.0, 5.0, 10.0, 20.0]);
        assert_eq!(parse("2:2:1").unwrap(), [2.0]);
        for bad in ["", "1,", "1:2", "2:1:1", "1:2:0", "1:2:-1", "0:1:1e-9", "0:inf:1", "nan:1:1", "0:1e300:1e299"] {
            assert!(parse(bad).is_err(), "{bad}");
        }
    }
}
