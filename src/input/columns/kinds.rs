//! The kinds of vertex that the names in a header stand for.

use super::names::plain;

/// The words for each kind. All people are one kind, since a `user` may follow an `author` in an ordinary graph.
const KINDS: [&str; 24] = [
    "user customer client buyer shopper visitor reader listener viewer reviewer rater member person people author actor \
     actress director inventor developer contributor editor employee student patient voter legislator senator player \
     woman participant respondent u",
    "item product asin sku article paper publication book isbn doc document patent work i",
    "movie film anime video show episode",
    "song track album artist",
    "game app",
    "event meeting session match",
    "group club community forum subreddit committee board team",
    "company firm organisation organization institution affiliation business shop store merchant restaurant hotel",
    "course class exam",
    "repo repository project",
    "post thread question tweet",
    "tag hashtag keyword term word topic category genre skill",
    "place venue location site habitat plot",
    "order basket invoice transaction",
    "bill rollcall",
    "recipe",
    "ingredient",
    "plant flower host",
    "pollinator insect parasite herbivore frugivore",
    "species taxon otu",
    "gene protein",
    "disease disorder phenotype symptom",
    "drug compound chemical metabolite",
    "pathway reaction",
];

fn kind_of(name: &str) -> Option<usize> {
    let name = plain(name);
    let unmarked = ["", "id", "ids", "name", "no", "number", "idx", "index", "key", "code", "title", "s"]
        .into_iter()
        .filter_map(|ending| name.strip_suffix(ending))
        .chain(name.strip_prefix("id"));
    // One letter is a word only in `uid` and `iid`.
    let mut stems = unmarked.filter(|stem| stem.len() > 1 || (name.len() == 3 && name.ends_with("id")));
    stems.find_map(|stem| KINDS.iter().position(|words| words.split_whitespace().any(|word| word == stem)))
}

/// Whether the two names are words for different kinds of vertex, as `userId` and `movieId` are.
pub fn differ(source: &str, target: &str) -> bool {
    kind_of(source).zip(kind_of(target)).is_some_and(|(first, second)| first != second)
}

/// Whether any column and the next are named for different kinds.
pub fn has_pair(names: &[String]) -> bool {
    names.array_windows().any(|[source, target]| differ(source, target))
}
