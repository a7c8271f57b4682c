//! Chooses the two ends of a table. Names that are sure beat position, and position stands only until the contents
//! speak for other columns.

use super::evidence::{Evidence, objection};
use super::kinds;
use super::names::{self, NamedPair};
use super::table::Candidates;
use crate::base::message::{Message, message};
use crate::base::option;
use crate::input::account::{Account, Basis, Pair};

/// Other columns are worth a warning if their score is this much higher, and are taken if it is the second much higher.
const DOUBT: f64 = 6.5;
const CERTAINTY: f64 = 14.0;
/// The ends are sought among this many columns, unless their names show them.
const MOST_COMPARED: usize = 12;
/// Unknown names above fewer rows than this are always worth a warning.
const ENOUGH_ROWS: usize = 20;

/// Unless it `may_move` them, it keeps the presumed ends and only warns. An error is the problem in words.
pub fn find(table: &Candidates, may_move: bool, account: &mut Account) -> Result<(Pair, Basis), Message> {
    let named = table.named_pairs();
    let eligible = eligible_columns(table);
    let first_two = (eligible[0], eligible[1]);
    let leads = |pair: &&NamedPair| pair.ends.0.min(pair.ends.1) <= eligible[usize::from(is_row_id(table))];
    let sure: Vec<&NamedPair> = named.iter().filter(|pair| pair.sure).collect();
    let is_usual = |pair: &NamedPair| leads(&pair) && names::is_source(table.name(pair.ends.0));

    if let Some(pair) = sure.first().filter(|first| sure.len() == 1 || is_usual(first)) {
        if !leads(pair) && table.precedent.is_none() {
            question_names(table, pair.ends, first_two, account);
        }
        return Ok((pair.ends, Basis::Names));
    }
    if let Some(ends) = table.precedent.filter(|_| table.has_header) {
        return Ok((ends, if named.iter().any(|pair| pair.ends == ends) { Basis::Names } else { Basis::Contents }));
    }
    let leading = named.iter().find(leads).filter(|_| sure.is_empty()).map(|pair| pair.ends);
    if leading.is_none()
        && let Some(ends) = best_named(table, &named, first_two, account)?
    {
        return Ok((ends, Basis::Names));
    }
    let presumed = table.precedent.or(leading).unwrap_or(first_two);
    let warnings = account.warnings.len();
    let ends = by_contents(table, presumed, &eligible, may_move, account);
    let is_unexplained = table.has_header && leading.is_none() && !names::is_numbered(&table.names, ends.0);
    if is_unexplained && eligible.len() > 2 && account.warnings.len() == warnings {
        let is_evident = table.profile(ends.0).rows() >= ENOUGH_ROWS && table.weigh(ends).is_convincing;
        if !is_evident || !account.alternatives.is_empty() {
            warn_of_choice(table, ends, account);
        }
    }
    Ok((ends, if leading == Some(ends) { Basis::Names } else { Basis::Contents }))
}

/// The sides of a two-mode graph need share no ids, so only the names and the order of the columns can tell.
pub fn of_two_modes(table: &Candidates, account: &mut Account) -> (Pair, Basis) {
    let eligible = eligible_columns(table);
    let are_two_kinds = |(source, target): &Pair| kinds::differ(table.name(*source), table.name(*target));
    let mut pairs =
        eligible.iter().enumerate().flat_map(|(at, source)| eligible[at + 1..].iter().map(|target| (*source, *target)));
    let is_id = |column: usize| table.profile(column).rows() == 0 || table.profile(column).could_be_ids();
    let first_two = table.precedent.unwrap_or((eligible[0], eligible[1]));
    let (ends, basis, is_in_doubt) = if let Some(pair) = table.named_pairs().iter().find(|pair| pair.sure) {
        // Beside a person and a company, `from` and `to` may be years.
        (pair.ends, Basis::Names, pair.ends != first_two && are_two_kinds(&first_two))
    } else if let Some(ends) = pairs.find(are_two_kinds) {
        // A column that is passed over may be a kind of vertex whose name is not known.
        let mut passed_over = eligible.iter().copied().filter(|column| *column < ends.1 && *column != ends.0);
        (ends, Basis::Names, passed_over.any(|column| is_id(column) && !table.profile(column).counts_rows()))
    } else {
        let are_odd = !is_id(first_two.0) || !is_id(first_two.1) || table.profile(first_two.0).counts_rows();
        (first_two, Basis::Contents, eligible.len() > 2 && are_odd)
    };
    if is_in_doubt {
        warn_of_choice(table, ends, account);
    }
    (ends, basis)
}

fn warn_of_choice(table: &Candidates, ends: Pair, account: &mut Account) {
    let taken = table.shown_pair(ends);
    account.warnings.push(message!("{} are taken as the ends; choose others with {}", taken, option::COLUMNS));
}

/// The columns that no name rules out. There are always two or more.
fn eligible_columns(table: &Candidates) -> Vec<usize> {
    let is_free = |column: &usize| table.group != Some(*column);
    let is_eligible =
        |column: &usize| is_free(column) && (!table.has_header || !names::is_attribute(table.name(*column)));
    let mut eligible: Vec<usize> = (0..table.width).filter(is_eligible).collect();
    if eligible.len() < 2 {
        eligible.splice(..0, (table.width..table.names.len()).filter(is_eligible));
    }
    if eligible.len() < 2 {
        let first = usize::from(table.width > 2 && table.name(0).is_empty());
        return (first..).filter(is_free).take(2).collect();
    }
    eligible.truncate(MOST_COMPARED);
    eligible
}

fn is_row_id(table: &Candidates) -> bool {
    names::plain(table.name(0)) == "id"
}

/// `from` and `to` may be the dates of an edge whose ends have names of their own.
fn question_names(table: &Candidates, named: Pair, first_two: Pair, account: &mut Account) {
    if overlap(named, first_two) || table.weigh(named).is_convincing || !table.weigh(first_two).is_convincing {
        return;
    }
    let (taken, other) = (table.shown_pair(named), table.shown_pair(first_two));
    account.suggest(table.flag(first_two), format!("{other} as the ends"));
    account.warnings.push(message!(
        "{} are taken as the ends for their names, but {} look more like edges; pass {} or {}",
        taken,
        other,
        table.flag(named),
        table.flag(first_two)
    ));
}

fn overlap(a: Pair, b: Pair) -> bool {
    [a.0, a.1].iter().any(|column| [b.0, b.1].contains(column))
}

/// Of the pairs that the header names, the one that holds the graph. `None` if the first two columns do instead.
fn best_named(
    table: &Candidates,
    named: &[NamedPair],
    first_two: Pair,
    account: &mut Account,
) -> Result<Option<Pair>, Message> {
    let weighed: Vec<(Pair, Evidence)> =
        named.iter().take(MOST_COMPARED).map(|pair| (pair.ends, table.weigh(pair.ends))).collect();
    // A column of ids has a value for every vertex, where symbols and other databases' numbers have gaps and clashes.
    let merit = |(ends, evidence): &&(Pair, Evidence)| {
        let is_id = names::plain(table.name(ends.0)).contains("id");
        (evidence.is_convincing, evidence.vertices, is_id, std::cmp::Reverse(*ends))
    };
    let Some(&(best, evidence)) = weighed.iter().max_by_key(merit) else { return Ok(None) };
    let is_apart = named.iter().all(|pair| !overlap(pair.ends, first_two));
    if is_apart && table.weigh(first_two).is_convincing {
        let listed = names::listed(&table.names);
        return Err(message!("it is not clear which of {} are the ends; name them with {}", listed, option::COLUMNS));
    }
    if is_apart && !evidence.is_convincing && !evidence.shares_ids {
        return Ok(None);
    }
    let others =
        || weighed.iter().filter(|(ends, other)| *ends != best && other.is_convincing == evidence.is_convincing);
    others()
        .for_each(|(ends, _)| account.suggest(table.flag(*ends), format!("{} as the ends", table.shown_pair(*ends))));
    let is_by_id = names::plain(table.name(best.0)).contains("id");
    let has_rival = others().any(|(_, other)| other.vertices != evidence.vertices && !is_by_id);
    if has_rival || !evidence.is_convincing {
        warn_of_choice(table, best, account);
    }
    Ok(Some(best))
}

fn by_contents(table: &Candidates, presumed: Pair, eligible: &[usize], may_move: bool, account: &mut Account) -> Pair {
    if eligible.len() == 2 {
        return presumed;
    }
    let pairs = eligible.iter().flat_map(|source| eligible.iter().map(move |target| (*source, *target)));
    let may_be_ends = |(source, target): &Pair| {
        source < target && (*source, *target) != presumed && table.profile(*source).kind == table.profile(*target).kind
    };
    let mut rivals: Vec<(Pair, Evidence)> = pairs.filter(may_be_ends).map(|ends| (ends, table.weigh(ends))).collect();
    rivals.retain(|(_, evidence)| evidence.is_plausible);
    rivals.sort_by(|a, b| b.1.score.total_cmp(&a.1.score));
    let Some(&(rival, evidence)) = rivals.first() else { return presumed };

    let margin = evidence.score - table.weigh(presumed).score;
    // Every column that would be left out needs a reason of its own, since a bipartite graph shares no ids either.
    let left_out = [presumed.0, presumed.1].into_iter().filter(|column| ![rival.0, rival.1].contains(column));
    let objections: Vec<(usize, Option<String>)> =
        left_out.map(|column| (column, objection(table.profile(column), table.profile(rival.0)))).collect();
    let is_explained = overlap(presumed, rival) || objections.iter().all(|(_, objection)| objection.is_some());
    let is_moved = may_move && evidence.is_convincing && is_explained && margin >= CERTAINTY;
    let (taken, other) = if is_moved { (rival, presumed) } else { (presumed, rival) };

    let likely = rivals.iter().map(|(ends, _)| *ends).filter(|ends| *ends != taken).chain(is_moved.then_some(presumed));
    let likely = likely.filter(|ends| *ends == presumed || table.weigh(*ends).is_convincing || margin >= DOUBT);
    likely.for_each(|ends| account.suggest(table.flag(ends), format!("{} as the ends", table.shown_pair(ends))));
    if margin >= if table.precedent.is_some() { CERTAINTY } else { DOUBT } {
        let (column, objection) = objections.into_iter().next().unwrap_or_default();
        let objection = objection.unwrap_or("does not draw on the same ids".into());
        let cause = message!("{} {}", table.shown(column), objection);
        let reading = match is_moved {
            true => message!("{}, so {} are taken as the ends", cause, table.shown_pair(taken)),
            false => {
                let (taken, other) = (table.shown_pair(taken), table.shown_pair(other));
                message!("{} are taken as the ends, but {}, and {} look more like edges", taken, cause, other)
            }
        };
        let may_be_lists = !table.has_header && table.profile(0).distinct() == table.profile(0).rows();
        let lists = if may_be_lists {
            message!(", or {} if each row is a vertex and its neighbours", option::FORMAT.is("adjacency"))
        } else {
            Message::default()
        };
        account.warnings.push(message!(
            "{}; pass {} or {} to settle it{}",
            reading,
            table.flag(rival),
            table.flag(presumed),
            lists
        ));
    }
    taken
}
