//! Finds the source, target, weight, sign and time among the columns of a table, by name where it has names.

use crate::input::text::Columns;
use crate::input::{Input, Wants};

/// Names for the two ends. They count at the start or end of a longer name too, as in `FromNodeId`.
const ENDS: [(&str, &str); 18] = [
    ("source", "target"),
    ("source", "destination"),
    ("source", "dest"),
    ("source", "sink"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("src", "trg"),
    ("src", "target"),
    ("from", "to"),
    ("origin", "destination"),
    ("origin", "dest"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("start", "end"),
    ("head", "tail"),
    ("citing", "cited"),
    ("follower", "followee"),
];
/// Endings that pair two columns with the same stem, as in `node1, node2`, and letters that do so alone.
const SUFFIXES: [(&str, &str); 5] = [("1", "2"), ("a", "b"), ("u", "v"), ("i", "j"), ("x", "y")];
const STEMS: [&str; 12] =
    ["node", "nodeid", "vertex", "id", "user", "userid", "protein", "gene", "name", "person", "author", "interactor"];
const WEIGHTS: [&str; 11] = [
    "weight",
    "weights",
    "edgeweight",
    "w",
    "wt",
    "probability",
    "prob",
    "value",
    "score",
    "combinedscore",
    "strength",
];
const SIGNS: [&str; 6] = ["sign", "change", "diff", "delta", "op", "weight"];
const TIMES: [&str; 7] = ["time", "timestamp", "ts", "t", "date", "unixtime", "datetime"];

/// A name in lower case, without punctuation.
pub fn plain(name: &str) -> String {
    name.chars().filter(|character| character.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// Two columns whose names make a pair.
#[derive(Clone, Copy)]
struct Pair {
    ends: (usize, usize),
    /// The names are seldom ids, so they show that their row is a header.
    telling: bool,
    /// They are seldom anything but the ends. `start, end` and `valid_from, valid_to` may be times.
    sure: bool,
}

fn pairs(names: &[String]) -> Vec<Pair> {
    const WIDEST: usize = 200;
    let names: Vec<String> = names.iter().take(WIDEST).map(|name| plain(name)).collect();
    let mut pairs = Vec::<Pair>::new();
    for (source, name) in names.iter().enumerate() {
        for (&(first, second), is_word) in
            ENDS.iter().zip([true; ENDS.len()]).chain(SUFFIXES.iter().zip([false; SUFFIXES.len()]))
        {
            let before = name.strip_prefix(first).filter(|_| is_word).map(|stem| (stem, format!("{second}{stem}")));
            let after = name.strip_suffix(first).map(|stem| (stem, format!("{stem}{second}")));
            for (stem, partner) in before.into_iter().chain(after).filter(|(stem, _)| !TIMES.contains(stem)) {
                let Some(target) = names.iter().position(|name| *name == partner) else { continue };
                let telling = STEMS.contains(&stem) || (is_word && stem.is_empty());
                if pairs.iter().all(|pair| pair.ends != (source, target)) {
                    pairs.push(Pair { ends: (source, target), telling, sure: telling && name != "start" });
                }
            }
        }
    }
    pairs
}

/// The first two columns whose names show that their row is a header.
pub fn telling_pair(names: &[String]) -> Option<(usize, usize)> {
    pairs(names).iter().find(|pair| pair.telling).map(|pair| pair.ends)
}

/// Whether any two names make a pair, as `u, v` do.
pub fn has_pair(names: &[String]) -> bool {
    !pairs(names).is_empty()
}

/// The ends under a header.
fn ends(names: &[String], warnings: &mut Vec<String>) -> Result<(usize, usize), String> {
    let (pairs, name) = (pairs(names), |column: usize| names.get(column).map(|name| plain(name)).unwrap_or_default());
    // pandas and R write the row number first, under an empty name.
    let first = usize::from(names.len() > 2 && ["", "unnamed0", "index"].contains(&&*name(0)));
    let leads = |pair: &&Pair| pair.ends.0.min(pair.ends.1) <= first.max(usize::from(name(0) == "id"));
    let sure: Vec<&Pair> = pairs.iter().filter(|pair| pair.sure).collect();
    let is_usual = |pair: &Pair| leads(&pair) && ENDS.iter().any(|ends| ends.0 == name(pair.ends.0));
    match (&sure[..], pairs.iter().find(leads)) {
        ([only], _) => Ok(only.ends),
        ([first, ..], _) if is_usual(first) => Ok(first.ends),
        ([], Some(leading)) => Ok(leading.ends),
        ([], None) if pairs.is_empty() && name(first + 1) != "weight" => {
            if let [source, target, _, ..] = &names[first..] {
                warnings.push(format!("`{source}` and `{target}` are taken as the ends; choose others with --columns"));
            }
            Ok((first, first + 1))
        }
        _ => Err(format!("it is not clear which of {} are the ends; name them with --columns", listed(names))),
    }
}

/// The names among `--columns`.
pub fn named(options: &Input) -> impl Iterator<Item = &String> {
    options.columns.iter().filter(|column| column.parse::<usize>().is_err())
}

pub fn find(names: &[String], wanted: &str) -> Option<usize> {
    let exactly = names.iter().position(|name| name == wanted);
    exactly.or_else(|| names.iter().position(|name| plain(name) == plain(wanted)))
}

/// Chooses among `width` columns. An error is the problem in words.
pub fn choose(
    names: Option<&[String]>,
    width: usize,
    options: &Input,
    wants: Wants,
    warnings: &mut Vec<String>,
) -> Result<Columns, String> {
    let given = options.columns.iter().map(|column| resolve(column, names)).collect::<Result<Vec<_>, _>>()?;
    let (source, target) = match (&given[..], names) {
        (&[source, target, ..], _) if source != target => (source, target),
        ([_, ..], _) => return Err("--columns takes two different columns or more, such as --columns 1,2".into()),
        ([], None) => (0, 1),
        ([], Some(names)) => ends(names, warnings)?,
    };
    let mut given = given.into_iter().skip(2);
    let by_name = |known: &[&str]| {
        known.iter().find_map(|wanted| find(names?, wanted).filter(|column| ![source, target].contains(column)))
    };
    let next = source.max(target) + 1;
    let mut columns = Columns { source, target, ..Columns::default() };
    if wants.weights {
        columns.weight =
            Some(given.next().or_else(|| by_name(&WEIGHTS)).map_or_else(|| only_other(names, columns), Ok)?);
    }
    if wants.signs {
        columns.sign =
            given.next().or_else(|| by_name(&SIGNS)).or(Some(next).filter(|_| by_name(&TIMES) != Some(next)));
    }
    if wants.times {
        // KONECT and SNAP put the time fourth when there is a sign or a weight.
        let usual = next + usize::from(wants.signs || width > next + 1);
        columns.time = given.next().or_else(|| by_name(&TIMES)).or(Some(usual));
    }
    Ok(columns)
}

/// The weight when no name says which it is: the column after the ends, or the only other one that has a name.
fn only_other(names: Option<&[String]>, ends: Columns) -> Result<usize, String> {
    let Some(names) = names else { return Ok(ends.source.max(ends.target) + 1) };
    let others = (0..names.len()).filter(|column| ![ends.source, ends.target].contains(column));
    let mut others = others.filter(|column| !["", "id", "indexlevel0"].contains(&&*plain(&names[*column])));
    match (others.next(), others.next()) {
        (Some(only), None) if !TIMES.contains(&&*plain(&names[only])) => Ok(only),
        _ => Err(format!(
            "no column is named weight among {}; choose it with --columns, or pass --random-weights",
            listed(names)
        )),
    }
}

fn resolve(column: &str, names: Option<&[String]>) -> Result<usize, String> {
    match (column.parse::<usize>(), names) {
        (Ok(0), _) => Err("--columns counts from 1; the first two are --columns 1,2".into()),
        (Ok(position), _) => Ok(position.min(u32::MAX as usize) - 1),
        (Err(_), Some(names)) => find(names, column)
            .ok_or_else(|| format!("there is no column `{column}` among {}; correct --columns", listed(names))),
        (Err(_), None) => Err(format!("no header names a column `{column}`; give --columns positions, such as 1,2")),
    }
}

fn listed(names: &[String]) -> String {
    names.iter().take(12).map(|name| crate::base::error::quote(name.as_bytes())).collect::<Vec<_>>().join(", ")
}
