//! Looks among text ids for two that are probably one vertex: they differ only in case, in padding, or in the way a
//! number is written.
//!
//! Each id has a *plain form*. The hashes of those meet at one worker, where a hash that comes twice shows such twins.

use crate::base::error::{Result, quote};
use crate::base::hash::below;
use crate::base::ids::{Id, Ids};
use crate::base::message::{Message, message};
use crate::base::option;
use crate::engine::{Context, Exchange, Outbox, source_of_each};
use crate::input::whole_number;

pub struct Twins {
    /// Every id is a whole number, so reading them as numbers merges the twins.
    pub are_numbers: bool,
    pub warning: Message,
}

#[derive(Clone, Copy)]
struct Rule {
    /// Among words, `007` is a name. Among numbers it is a padded 7.
    drops_zeros: bool,
}

impl Rule {
    /// `None` if the id is in its plain form.
    fn plain_form(self, id: &[u8]) -> Option<String> {
        let text = str::from_utf8(id).ok()?;
        let trimmed = text.trim();
        let padded_number = || trimmed.parse::<u64>().ok().filter(|_| self.drops_zeros);
        let plain = match whole_number(trimmed.as_bytes()).or_else(padded_number) {
            Some(number) => number.to_string(),
            None if has_usual_case(trimmed) => trimmed.to_lowercase(),
            None if trimmed.len() == text.len() => return None,
            None => trimmed.into(),
        };
        (plain != text).then_some(plain)
    }

    fn hash(self, id: &[u8]) -> u64 {
        Id::Text(self.plain_form(id).as_ref().map_or(id, String::as_bytes)).hash()
    }
}

/// Whether it is in capitals, or has them only at the starts of words. Where they are scattered, as in a random key,
/// or the id is very short, case is likely to be meant.
fn has_usual_case(id: &str) -> bool {
    let mut pairs = id.chars().zip(id.chars().skip(1));
    let has_inner_capital = pairs.any(|(before, letter)| before.is_alphanumeric() && letter.is_uppercase());
    id.len() > 2 && id.contains(char::is_uppercase) && !(has_inner_capital && id.contains(char::is_lowercase))
}

/// `ids` is this worker's run of the vertices. Collective.
pub fn find_twins(context: &mut Context, ids: &Ids) -> Result<Option<Twins>> {
    let texts = || ids.iter().filter_map(|id| if let Id::Text(text) = id { Some(text) } else { None });
    let count = |test: &dyn Fn(&[u8]) -> bool| texts().filter(|id| test(id)).count() as u64;
    let own =
        [ids.len() as u64, count(&|id| whole_number(id).is_some()), count(&|id| id.iter().all(u8::is_ascii_digit))];
    let [all, numbers, digits] = context.reduce(own, |a, b| [a[0] + b[0], a[1] + b[1], a[2] + b[2]])?;
    let rule = Rule { drops_zeros: 10 * digits >= 9 * all };
    if !context.holds_anywhere(texts().any(|id| rule.plain_form(id).is_some()))? {
        return Ok(None);
    }

    let (workers, mut hashes) = (context.layout.workers() as u64, Vec::new());
    let send = |hash: u64, outbox: &mut Outbox<Vec<u64>>| outbox.worker(below(hash, workers) as usize).push(hash);
    source_of_each(texts().map(|id| rule.hash(id)), send).exchange().sink(context, |received| {
        hashes.extend(received);
        Ok(())
    })?;
    hashes.sort_unstable();
    let repeated = hashes.windows(2).find(|pair| pair[0] == pair[1]).map(|pair| pair[0]);
    let Some(least) = context.reduce(repeated, |a, b| a.into_iter().chain(b).min())? else { return Ok(None) };

    let own: Vec<Vec<u8>> = texts().filter(|id| rule.hash(id) == least).take(2).map(<[u8]>::to_vec).collect();
    let twins = context.gather(own)?.concat();
    let [first, second, ..] = &twins[..] else { return Ok(None) };
    let remedy = match numbers == all {
        true => message!("pass {} to merge such ids", option::IDS.is("number")),
        false => "write each vertex in one way".into(),
    };
    let warning = message!(
        "the ids {} and {} are read as two vertices, but differ only in case, padding or the spelling of a number; \
         {}, or pass {} if they are two",
        quote(first),
        quote(second),
        remedy,
        option::IDS.is("text")
    );
    Ok(Some(Twins { are_numbers: numbers == all, warning }))
}
