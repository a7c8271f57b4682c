//! What the names in a header say about their columns.

use crate::base::error::quote;
use crate::input::account::Pair;

/// Names for the two ends. They count at the start or end of a longer name too, as in `FromNodeId`.
const ENDS: [(&str, &str); 19] = [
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
    ("payer", "payee"),
    ("start", "end"),
    ("head", "tail"),
    ("citing", "cited"),
    ("follower", "followee"),
];
/// Endings that pair two columns with the same stem, as in `node1, node2`, and letters that do so alone.
const SUFFIXES: [(&str, &str); 5] = [("1", "2"), ("a", "b"), ("u", "v"), ("i", "j"), ("x", "y")];
const STEMS: [&str; 12] =
    ["node", "nodeid", "vertex", "id", "user", "userid", "protein", "gene", "name", "person", "author", "interactor"];
pub const WEIGHTS: [&str; 11] = [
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
pub const SIGNS: [&str; 6] = ["sign", "change", "diff", "delta", "op", "weight"];
pub const TIMES: [&str; 7] = ["time", "timestamp", "ts", "t", "date", "unixtime", "datetime"];

/// A name in lower case, without punctuation.
pub fn plain(name: &str) -> String {
    name.chars().filter(|character| character.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// Two columns whose names make a pair.
#[derive(Clone, Copy)]
pub struct NamedPair {
    pub ends: Pair,
    /// The names are seldom ids, so they show that their row is a header.
    telling: bool,
    /// They are seldom anything but the ends. `start, end` and `valid_from, valid_to` may be times.
    pub sure: bool,
}

pub fn pairs(names: &[String]) -> Vec<NamedPair> {
    const WIDEST: usize = 200;
    let names: Vec<String> = names.iter().take(WIDEST).map(|name| plain(name)).collect();
    let mut pairs = Vec::<NamedPair>::new();
    for (source, name) in names.iter().enumerate() {
        for (partner, telling) in partners(name) {
            let is_partner = |target: &usize| names[*target] == partner && (*target > source || partner != *name);
            let Some(target) = (0..names.len()).find(is_partner) else { continue };
            let is_numbering = !telling && is_numbered(&names, source);
            if !is_numbering && pairs.iter().all(|pair| pair.ends != (source, target)) {
                pairs.push(NamedPair { ends: (source, target), telling, sure: telling && name != "start" });
            }
        }
    }
    pairs
}

/// The names that a target could have beside a source of this name, and whether the two would be telling.
fn partners(name: &str) -> Vec<(String, bool)> {
    let mut partners = Vec::new();
    let kinds = ENDS.iter().map(|ends| (ends, true)).chain(SUFFIXES.iter().map(|ends| (ends, false)));
    for (&(first, second), is_word) in kinds {
        let before = name.strip_prefix(first).filter(|_| is_word).map(|stem| (stem, format!("{second}{stem}")));
        let after = name.strip_suffix(first).map(|stem| (stem, format!("{stem}{second}")));
        for (stem, partner) in before.into_iter().chain(after).filter(|(stem, _)| !TIMES.contains(stem)) {
            partners.push((partner, STEMS.contains(&stem) || (is_word && stem.is_empty())));
        }
    }
    // LDBC writes `Person1Id|Person2Id`, or `Person.id` twice, which pandas turns into `Person.id.1`.
    if let Some((before, after)) = name.split_once('1') {
        partners.push((format!("{before}2{after}"), STEMS.contains(&before) && after == "id"));
    }
    if name.ends_with("id") {
        partners.extend([(name.to_owned(), false), (format!("{name}1"), false)]);
    }
    partners
}

/// Whether a column is one of three or more that are only numbered, as R's `V1, V2, V3` and Spark's `_c0, _c1, _c2` are.
pub fn is_numbered(names: &[String], column: usize) -> bool {
    let stem = |name: &String| plain(name).strip_suffix(|last: char| last.is_ascii_digit()).map(str::to_owned);
    let own = names.get(column).and_then(stem);
    own.is_some() && names.iter().take(200).filter(|name| stem(name) == own).count() > 2
}

/// The first two columns whose names show that their row is a header.
pub fn telling_pair(names: &[String]) -> Option<Pair> {
    pairs(names).iter().find(|pair| pair.telling).map(|pair| pair.ends)
}

/// Whether any two names make a pair, as `u, v` do, or only number their columns.
pub fn has_pair(names: &[String]) -> bool {
    !pairs(names).is_empty() || is_numbered(names, 1)
}

/// Whether it is one of the usual names for a source, such as `src`.
pub fn is_source(name: &str) -> bool {
    ENDS.iter().any(|ends| ends.0 == plain(name))
}

pub fn is_end(name: &str) -> bool {
    is_source(name) || ENDS.iter().any(|ends| ends.1 == plain(name))
}

/// Whether it is a word that headers use for an end, or for any vertex.
pub fn is_header_word(name: &str) -> bool {
    let name = plain(name);
    is_end(&name) || STEMS.iter().any(|stem| name.strip_suffix("id").unwrap_or(&name) == *stem || name == *stem)
}

/// Whether it is a name such as `id`, `user_id` or `siteId`.
pub fn is_id(name: &str) -> bool {
    plain(name) == "id" || ["_id", " id", ".id", "Id", "ID"].iter().any(|ending| name.ends_with(ending))
}

/// Whether it is what pandas and R call the column that labels the rows.
pub fn is_row_number(name: &str) -> bool {
    ["", "unnamed0", "index", "indexlevel0"].contains(&&*plain(name))
}

/// Whether the name rules a column out as an end.
pub fn is_attribute(name: &str) -> bool {
    let name = plain(name);

    let is_time = ["date", "time", "timestamp"].iter().any(|ending| name.ends_with(ending)) && name != "candidate";
    is_row_number(&name) || is_time || (name.len() > 1 && WEIGHTS.contains(&&*name))
}

/// The two id spaces of a Neo4j header such as `:START_ID(Buyer),:END_ID(Shop)`, if they differ.
pub fn id_spaces<'a>(source: &'a str, target: &'a str) -> Option<[&'a str; 2]> {
    let space = |name: &'a str, tag: &str| Some(name.split_once(tag)?.1.trim_matches(['(', ')']));
    let spaces = [space(source, ":START_ID")?, space(target, ":END_ID")?];
    (spaces[0] != spaces[1]).then_some(spaces)
}

pub fn find(names: &[String], wanted: &str) -> Option<usize> {
    let exactly = names.iter().position(|name| name == wanted);
    exactly.or_else(|| names.iter().position(|name| plain(name) == plain(wanted)))
}

pub fn listed(names: &[String]) -> String {
    names.iter().take(12).map(|name| quote(name.as_bytes())).collect::<Vec<_>>().join(", ")
}

/// The same for what may be several columns, such as `type+id`. Those that are given by position are left out.
pub fn find_parts(names: &[String], wanted: &str) -> Option<Vec<usize>> {
    let parts = wanted.split('+').filter(|part| part.parse::<usize>().is_err());
    parts.map(|part| find(names, part)).collect::<Option<_>>().or_else(|| Some(vec![find(names, wanted)?]))
}
