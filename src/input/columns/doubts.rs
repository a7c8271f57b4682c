//! The evidence that a table has no two columns which are the ends by themselves.

use hashbrown::{HashMap, HashSet};

use super::names;
use super::profile::{Kind, Profile};
use super::table::Candidates;
use crate::base::message::{Message, message};
use crate::base::option;
use crate::input::account::{Account, Pair};
use crate::input::text::is_numeric;

/// The columns that are looked at.
const FIRST_COLUMNS: usize = 12;
/// A column with more values than this names no kinds of vertex.
const MOST_KINDS: usize = 32;
/// Fewer rows than this are the whole table.
const LONG_HEAD: usize = 500;
/// Words in the name of a column of kinds.
const KIND_WORDS: [&str; 7] = ["type", "kind", "label", "class", "table", "layer", "mode"];

/// Fails if the header names no ends, and the table is of a kind that is known to have none.
pub fn refuse_other_tables(table: &Candidates) -> Result<(), Message> {
    if !table.has_header || table.precedent.is_some() || names::telling_pair(&table.names).is_some() {
        return Ok(());
    }
    if let Some(column) = column_of_whole_edges(table) {
        return Err(message!(
            "both ends are in the one column {}, as in an edge table of Cytoscape; export the network as SIF or GraphML, or choose two columns with {}",
            table.shown(column),
            option::COLUMNS
        ));
    }
    if table.width > 2 && is_table_of_counts(table) {
        return Err(message!(
            "this may be a table of counts, with a row and a column for vertices, but it is no square matrix; pass {} {} if those are two kinds of vertex, write a row for each pair, or choose the ends with {}",
            option::TWO_MODE,
            option::FORMAT.is("matrix"),
            option::COLUMNS
        ));
    }
    Ok(())
}

/// Cytoscape calls an edge `source (interaction) target`.
fn column_of_whole_edges(table: &Candidates) -> Option<usize> {
    let is_edge = |name: &Vec<u8>| {
        let after_source = str::from_utf8(name).ok().and_then(|name| name.split_once(" ("));
        after_source.is_some_and(|(_, rest)| rest.contains(") "))
    };
    let has_edges =
        |column: &usize| table.profile(*column).rows() > 0 && table.profile(*column).examples.iter().all(is_edge);
    ["name", "shared name"].iter().filter_map(|name| names::find(&table.names, name)).find(has_edges)
}

/// Whether the cells are numbers, and either the columns are named as the rows are, or many cells are 0.
fn is_table_of_counts(table: &Candidates) -> bool {
    let (first, others) = (table.profile(0), 1..table.width.min(FIRST_COLUMNS));
    let is_count = |column: usize| matches!(table.profile(column).kind, Kind::Whole | Kind::Fraction | Kind::Empty);
    if first.rows() < 2 || !others.clone().all(is_count) {
        return false;
    }
    let has_labels = first.distinct() == first.rows() && !is_numeric(table.name(0).as_bytes());
    let names_in_rows = table.names[1..].iter().filter(|name| first.contains(name.as_bytes())).count();
    let is_sparse = |column: usize| 4 * table.profile(column).zeros >= table.profile(column).rows();
    let are_sparse = table.width > 3 && 2 * others.clone().filter(|column| is_sparse(*column)).count() > others.len();
    let has_no_ids = first.kind == Kind::Word && has_labels || is_sparse(0) && is_sparse(1);
    // pandas numbers both the rows and the columns of any frame that has no labels.
    let are_numbered = (0..).zip(&table.names[1..]).all(|(place, name)| *name == format!("{place}"));
    (has_labels && names_in_rows > 1 && (are_sparse || !are_numbered))
        || (are_sparse && has_no_ids && !table.weigh((1, 2)).is_convincing)
}

/// Warns if a second pair of columns says what kind of vertex each end is, and one id may stand for two of them.
pub fn question_qualifiers(table: &Candidates, ends: Pair, account: &mut Account) {
    if table.width < 4 {
        return;
    }
    let Some((kinds, ids)) = typed_layouts(table, ends).find(|(kinds, ids)| qualifies(table, *kinds, *ids)) else {
        return;
    };

    let is_plain =
        |name: &str| !name.is_empty() && name.chars().all(|letter| letter.is_alphanumeric() || "_.".contains(letter));
    let is_unique = |name: &str| table.names.iter().filter(|other| *other == name).count() == 1;
    let word = |column: usize| match table.name(column) {
        name if is_plain(name) && is_unique(name) => name.to_owned(),
        _ => (column + 1).to_string(),
    };
    let compound = option::COLUMNS.is(format!("{}+{},{}+{}", word(kinds.0), word(ids.0), word(kinds.1), word(ids.1)));
    account.suggest(compound.clone(), "each end as a kind and an id");
    account.warnings.push(message!(
        "{} seem to qualify the ends, but equal ids are read as one vertex whatever those say; pass {} to keep them apart, or {}",
        table.shown_pair(kinds), compound, table.flag(ends)
    ));
}

/// The columns that could have the kinds, each with those of their ids. The kinds may have been taken for the `ends`.
fn typed_layouts(table: &Candidates, ends: Pair) -> impl Iterator<Item = (Pair, Pair)> {
    let shifted = move |by: isize| ends.0.checked_add_signed(by).zip(ends.1.checked_add_signed(by));
    let named_pairs = table.named_pairs();
    let is_named = named_pairs.iter().any(|pair| pair.sure && pair.ends == ends);
    let named = named_pairs.into_iter().map(|pair| pair.ends);
    let beside_ends = named.chain([-1, 1].into_iter().filter_map(shifted)).map(move |kinds| (kinds, ends));
    let has_more_ids = |(kinds, ids): &(Pair, Pair)| table.weigh(*ids).vertices > 2 * table.weigh(*kinds).vertices;
    let alternating = [((0, 2), (1, 3)), ((1, 3), (0, 2))].into_iter().filter(move |_| ends.0.max(ends.1) < 4);
    let are_apart = |(kinds, ids): &(Pair, Pair)| {
        let columns: HashSet<usize> = HashSet::from([kinds.0, kinds.1, ids.0, ids.1]);
        columns.len() == 4 && columns.iter().all(|column| *column < table.width && table.group != Some(*column))
    };
    beside_ends.chain(alternating.filter(move |_| !is_named).filter(has_more_ids)).filter(are_apart)
}

fn qualifies(table: &Candidates, kinds: Pair, ids: Pair) -> bool {
    let has_word = |column: usize, word: &str| names::plain(table.name(column)).contains(word);
    let is_named = |column: usize| KIND_WORDS.iter().any(|word| has_word(column, word));
    let has_kinds = |column: usize| {
        let profile = table.profile(column);
        let has_few =
            profile.distinct() <= MOST_KINDS && (is_named(column) || 2 * profile.distinct() <= profile.rows());
        has_few && (profile.kind == Kind::Word || (profile.kind == Kind::Whole && is_named(column)))
    };
    let are_named_alike = KIND_WORDS.iter().any(|word| has_word(kinds.0, word) && has_word(kinds.1, word));
    let are_paired = table.named_pairs().iter().any(|pair| pair.ends == kinds);
    let are_alike = || are_named_alike || are_paired || table.weigh(kinds).shares_ids;
    if !has_kinds(kinds.0) || !has_kinds(kinds.1) || !are_alike() {
        return false;
    }
    let sides = [(kinds.0, ids.0), (kinds.1, ids.1)].map(|(kind, id)| (table.profile(kind), table.profile(id)));
    let vertices: HashSet<(&u64, &u64)> =
        sides.iter().flat_map(|(kinds, ids)| kinds.values.iter().zip(&ids.values)).collect();
    let (rows, distinct_ids) = (sides[0].1.rows(), table.weigh(ids).vertices);
    if vertices.len() > distinct_ids {
        return true;
    }
    // No two ids clash here, but these may be the first rows of many. A table that is sorted by kind starts with only
    // one, and in the head of a large graph few ids recur at all, so that only their ranges show that they will clash.
    let may_be_sorted = are_paired && sides.iter().all(|(kinds, ids)| kinds.distinct() == 1 && ids.kind == Kind::Whole);
    let may_clash = may_be_sorted || (2 * distinct_ids > rows && have_overlapping_ranges(sides));
    rows >= LONG_HEAD && is_named(kinds.0) && may_clash
}

/// Whether the ids are numbers, and those of two kinds lie among each other. Each side has its kinds and its ids.
fn have_overlapping_ranges(sides: [(&Profile, &Profile); 2]) -> bool {
    let mut ranges = HashMap::<u64, (i128, i128)>::new();
    for (kinds, ids) in sides.into_iter().filter(|(_, ids)| ids.numbers.len() == ids.rows()) {
        for (kind, id) in kinds.values.iter().zip(&ids.numbers) {
            let (least, most) = ranges.entry(*kind).or_insert((*id, *id));
            (*least, *most) = (*id.min(least), *id.max(most));
        }
    }
    let mut ranges: Vec<_> = ranges.into_values().collect();
    ranges.sort_unstable();
    ranges.array_windows().any(|[first, second]| second.0 <= first.1)
}
