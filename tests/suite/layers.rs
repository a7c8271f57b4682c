//! Imports run one way: between the top folders of `src`, and between the files and subfolders of every folder.
//!
//! The tests read the source as tokens. They follow each path through any re-exports to the file that defines its
//! item, and leave out what is marked `#[cfg(test)]`.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// The top folders of the library. Each imports only those before it.
const LAYERS: [&str; 11] =
    ["base", "runtime", "input", "graph", "derive", "load", "count", "output", "job", "analyses", "results"];

/// A `mod.rs` stands above its files, so one of those that names an item defined there closes a circle. These are the
/// exceptions: each folder with such items.
const SHARED_BY_PARENTS: &[(&str, &str)] = &[
    ("analyses/triangles", "Per"),
    ("count/one_pass", "Copies"),
    ("count/schedule", "Progress ProgressKeeper"),
    ("input/archive", "Archive Member Storage is_tar is_zip"),
    ("input/generate", "Model"),
    ("job", "Job Outcome require"),
    ("load/saved", "Inventory"),
    ("results", "create"),
];

/// The node of a folder's own `mod.rs`, among those of its files and subfolders.
const PARENT: &str = "mod.rs";

/// The words of a path from the root of the crate.
type Route = Vec<String>;

/// The length of the token, comment or blank that starts the text.
fn token_length(text: &str) -> usize {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let past = |end: &str, from: usize| text[from..].find(end).map_or(text.len(), |at| from + at + end.len());
    let raw = text.strip_prefix('b').unwrap_or(text).strip_prefix('r');
    let mut chars = text.chars();
    match (chars.next().unwrap(), chars.next(), chars.next()) {
        ('/', Some('/'), _) => past("\n", 2),
        ('/', Some('*'), _) => past("*/", 2),
        (':', Some(':'), _) => 2,
        ('\'', Some('\\'), _) => past("'", 3),
        ('\'', Some(quoted), Some('\'')) => 2 + quoted.len_utf8(),
        ('"', ..) => {
            let mut at = 1;
            while text.as_bytes()[at] != b'"' {
                at += 1 + usize::from(text.as_bytes()[at] == b'\\');
            }
            at + 1
        }
        _ if raw.is_some_and(|rest| rest.trim_start_matches('#').starts_with('"')) => {
            let start = past("\"", 0);
            past(&format!("\"{}", "#".repeat(text[..start].matches('#').count())), start)
        }
        (first, ..) if is_word(first) => text.find(|c| !is_word(c)).unwrap_or(text.len()),
        (first, ..) => first.len_utf8(),
    }
}

/// The length of the item that starts the tokens.
fn item_length(tokens: &[&str]) -> usize {
    let mut depth = 0;
    let is_last = |token: &&str| {
        depth += i32::from(matches!(*token, "{" | "(" | "[")) - i32::from(matches!(*token, "}" | ")" | "]"));
        depth == 0 && matches!(*token, "}" | ";")
    };
    tokens.iter().position(is_last).map_or(tokens.len(), |at| at + 1)
}

/// The code, without its comments and its tests. A string is one token.
fn tokens(mut text: &str) -> Vec<&str> {
    const FOR_TESTS: [&str; 7] = ["#", "[", "cfg", "(", "test", ")", "]"];
    let mut tokens = Vec::new();
    while !text.is_empty() {
        let token;
        (token, text) = text.split_at(token_length(text));
        if !(token.trim().is_empty() || token.starts_with("//") || token.starts_with("/*")) {
            tokens.push(token);
        }
    }
    while let Some(at) = tokens.windows(FOR_TESTS.len()).position(|window| window == FOR_TESTS) {
        tokens.drain(at..at + item_length(&tokens[at..]));
    }
    tokens
}

/// Takes a path from the front of the tokens, and takes its groups in braces apart. Each route comes with the name
/// that a `use` would give it.
fn take_path(tokens: &mut &[&str], mut route: Route, found: &mut Vec<(String, Route)>) {
    loop {
        match *tokens.split_off_first().unwrap() {
            "{" => {
                while tokens[0] != "}" {
                    take_path(tokens, route.clone(), found);
                    *tokens = tokens.strip_prefix(&[","]).unwrap_or(tokens);
                }
                *tokens = &tokens[1..];
                return;
            }
            "crate" => route.clear(),
            "super" => drop(route.pop()),
            "self" => {}
            word => route.push(word.into()),
        }
        match **tokens {
            ["::", next, ..] if next != "<" => *tokens = &tokens[1..],
            ["as", name, ..] => {
                *tokens = &tokens[2..];
                return found.push((name.into(), route));
            }
            _ => return found.push((route.last().cloned().unwrap_or_default(), route)),
        }
    }
}

/// What one file takes from the rest of the crate.
#[derive(Default)]
struct Imports {
    routes: Vec<Route>,
    /// The names that a `use` brings in at the top of the file, and that other files can reach through it.
    names: BTreeMap<String, Route>,
}

/// The text of each file, by its path in `src`.
struct Source(BTreeMap<String, String>);

impl Source {
    fn read() -> Self {
        fn walk(root: &Path, folder: &Path, files: &mut BTreeMap<String, String>) {
            for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
                if path.is_dir() {
                    walk(root, &path, files);
                } else if path.extension().is_some_and(|end| end == "rs") && !path.ends_with("tests.rs") {
                    let name = path.strip_prefix(root).unwrap().to_str().unwrap().replace('\\', "/");
                    files.insert(name, fs::read_to_string(&path).unwrap());
                }
            }
        }
        let (root, mut files) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), BTreeMap::new());
        walk(&root, &root, &mut files);
        Source(files)
    }

    fn module_of(file: &str) -> Route {
        let words = file.trim_end_matches(".rs").split('/');
        words.filter(|word| *word != "mod" && file != "lib.rs").map(String::from).collect()
    }

    fn has_module(&self, route: &[String]) -> bool {
        [".rs", "/mod.rs"].iter().any(|end| self.0.contains_key(&(route.join("/") + end)))
    }

    fn imports_of(&self, file: &str) -> Imports {
        let (all, mut imports) = (tokens(&self.0[file]), Imports::default());
        // An inner module adds a word to `here`, until the depth of braces is back where it began.
        let (mut rest, mut here, mut inner, mut depth) = (&all[..], Self::module_of(file), Vec::new(), 0);
        // A path can also start from a module that a `use` has brought in.
        let mut known = BTreeMap::<String, Route>::new();
        while let [first, after @ ..] = rest {
            let before = all[..all.len() - rest.len()].last().copied().unwrap_or_default();
            let is_ours = || {
                matches!(*first, "crate" | "super" | "self")
                    || self.has_module(&[&here[..], &[(*first).into()]].concat())
            };
            // The path in `pub(in path)` imports nothing.
            let is_visibility = before == "in" && all[all.len() - rest.len() - 2] == "(";
            let is_path = matches!(after, ["::", next, ..] if *next != "<") && before != "::" && !is_visibility;
            if is_path && (known.contains_key(*first) || is_ours()) {
                let (start, mut found) = (known.get(*first).cloned(), Vec::new());
                rest = if start.is_some() { &after[1..] } else { rest };
                take_path(&mut rest, start.unwrap_or_else(|| here.clone()), &mut found);
                imports.routes.extend(found.iter().map(|(_, route)| route.clone()));
                known.extend(found.iter().filter(|(_, route)| before == "use" && self.has_module(route)).cloned());
                imports.names.extend(found.into_iter().filter(|_| before == "use" && depth == 0));
                continue;
            }
            match *rest {
                ["mod", name, "{", ..] => {
                    here.push(name.into());
                    inner.push(depth);
                }
                ["{", ..] => depth += 1,
                ["}", ..] => {
                    depth -= 1;
                    if inner.pop_if(|start| *start == depth).is_some() {
                        here.pop();
                    }
                }
                _ => {}
            }
            rest = after;
        }
        imports
    }

    /// Each module with an item that it names, as the module that defines it and its name there.
    fn uses(&self) -> BTreeSet<(Route, Route, String)> {
        let files = self.0.keys().filter(|file| *file != "main.rs");
        let modules: BTreeMap<_, _> = files.map(|file| (Self::module_of(file), self.imports_of(file))).collect();
        let mut uses = BTreeSet::new();
        for (user, imports) in &modules {
            for mut route in imports.routes.iter().cloned() {
                loop {
                    let length = (0..=route.len()).rfind(|length| modules.contains_key(&route[..*length])).unwrap();
                    let (module, item) = (route[..length].to_vec(), route.get(length).cloned().unwrap_or_default());
                    let origin = modules[&module].names.get(&item).filter(|origin| !route.starts_with(origin));
                    // What a `mod.rs` passes on from its own files belongs to those. A detour through any other file
                    // is an import of that file too.
                    if origin.is_none_or(|origin| !origin.starts_with(&module)) {
                        uses.insert((user.clone(), module, item));
                    }
                    let Some(origin) = origin else { break };
                    route = [origin, &route[length + 1..]].concat();
                }
            }
        }
        uses
    }

    fn faults_of_layers(&self) -> BTreeSet<String> {
        let place = |name: &str| LAYERS.iter().position(|layer| *layer == name);
        let tops = self.0.keys().map(|file| file.split('/').next().unwrap());
        let strays = tops.filter(|top| place(top).is_none() && !["cli", "lib.rs", "main.rs"].contains(top));
        let mut faults: BTreeSet<_> = strays.map(|top| format!("{top} is not among the layers")).collect();
        for (user, module, item) in self.uses() {
            let (Some(own), other) = (user.first(), module.first().unwrap_or(&item)) else { continue };
            if own != other && place(own).zip(place(other)).is_none_or(|(own, other)| other > own) {
                faults.insert(format!("{} imports {other}", user.join("/")));
            }
        }
        faults
    }

    /// The imports that are part of a circle, in every folder. `shared` is as [`SHARED_BY_PARENTS`].
    fn circles(&self, shared: &[(&str, &str)]) -> BTreeSet<String> {
        let mut unused: BTreeSet<_> =
            shared.iter().flat_map(|(folder, items)| items.split(' ').map(move |item| (*folder, item))).collect();
        let allowed = unused.clone();
        let mut folders: BTreeMap<String, BTreeMap<(&str, &str), BTreeSet<&str>>> = BTreeMap::new();
        let uses = self.uses();
        for (user, module, item) in &uses {
            let depth = user.iter().zip(module).take_while(|(one, other)| one == other).count();
            let folder = user[..depth].join("/");
            let [from, to] = [user, module].map(|route| route.get(depth).map_or(PARENT, String::as_str));
            if to == PARENT && from != PARENT && allowed.contains(&(&folder, item)) {
                unused.retain(|entry| *entry != (&folder, item));
            } else if depth > 0 && from != to && !(to == PARENT && item.is_empty()) {
                folders.entry(folder).or_default().entry((from, to)).or_default().insert(item);
            }
        }
        let mut faults: BTreeSet<_> =
            unused.iter().map(|(folder, item)| format!("{folder}: {item} needs no exception")).collect();
        for (folder, edges) in &folders {
            for ((from, to), items) in edges.iter().filter(|((from, _), _)| *from != PARENT) {
                let (mut reached, mut pending) = (BTreeSet::new(), vec![*to]);
                while let Some(node) = pending.pop() {
                    let onward = edges.keys().filter(|(start, _)| *start == node && node != PARENT);
                    pending.extend(onward.map(|(_, end)| *end).filter(|end| reached.insert(*end)));
                }
                if *to == PARENT || reached.contains(from) {
                    faults.insert(format!("{folder}: {from} imports {items:?} from {to}"));
                }
            }
        }
        faults
    }
}

#[track_caller]
fn assert_none(faults: BTreeSet<String>) {
    assert!(faults.is_empty(), "\n{}", Vec::from_iter(faults).join("\n"));
}

#[test]
fn a_layer_imports_only_those_before_it() {
    let source = Source::read();
    assert!(LAYERS.iter().all(|layer| source.has_module(&[(*layer).into()])));
    assert_none(source.faults_of_layers());
}

#[test]
fn no_files_of_any_folder_import_each_other_in_a_circle() {
    assert_none(Source::read().circles(SHARED_BY_PARENTS));
}

/// The compiler keeps `cli` to the public API, as long as it is a crate of its own that shares no file with the library.
#[test]
fn the_command_sees_only_the_public_api() {
    let source = Source::read();
    let declared = |file: &str| -> Vec<&str> {
        tokens(&source.0[file]).windows(2).filter(|pair| pair[0] == "mod").map(|pair| pair[1]).collect()
    };
    assert_eq!(declared("main.rs"), ["cli"]);
    assert!(!declared("lib.rs").contains(&"cli"));
    for (file, text) in &source.0 {
        let borrows = |three: &[&str]| matches!(three, ["#", "[", "path"] | ["include", "!", _]);
        assert!(!tokens(text).windows(3).any(borrows), "{file} takes code from another place");
    }
}

#[test]
fn no_message_of_the_library_spells_a_flag() {
    for (file, text) in Source::read().0.iter().filter(|(file, _)| !file.starts_with("cli/")) {
        // The one statement that is exempt has the arguments of another program.
        let tokens = tokens(text);
        for token in tokens.split(|token| *token == ";").filter(|statement| !statement.contains(&"\"aws\"")).flatten() {
            let has_flag = token.split("--").skip(1).any(|rest| rest.starts_with(|c: char| c.is_ascii_lowercase()));
            assert!(!has_flag, "{file}: {token}");
        }
    }
}

/// A tree with no fault, in which some files are replaced or added.
fn planted(files: &[(&str, &str)]) -> Source {
    let sound = [
        ("lib.rs", "pub use job::Job;"),
        ("job/mod.rs", "pub struct Job;"),
        ("count/mod.rs", "pub struct Shared;"),
        ("count/exact.rs", "use super::kernel::Sweeper;"),
        ("count/kernel/mod.rs", "pub use sweep::Sweeper;"),
        ("count/kernel/sweep.rs", "use super::marks::Marks;"),
        ("count/kernel/marks.rs", ""),
    ];
    Source(sound.iter().chain(files).map(|(file, text)| ((*file).into(), (*text).into())).collect())
}

#[test]
fn a_fault_is_found_however_it_is_written() {
    let with = |text| planted(&[("count/kernel/marks.rs", text)]);
    for text in [
        "use super::sweep::Sweeper;",
        "use super::Sweeper as Other;",
        "use crate::count::{\n    kernel::{\n        self,\n        sweep::*,\n    },\n};",
        "fn f() { crate::count::kernel::Sweeper::<u8>::new(); }",
        "mod inner { use super::super::sweep; }",
        "mod inner {} use super::sweep;",
        "#[cfg(test)]\nfn f() { '{'; }\nconst A: [&str; 2] = [\"\\\"//\", r#\"\"\"#]; use super::sweep;",
        "use super::super::exact::Count;",
        "use crate::count::Shared;",
        "use crate::count; fn f() { count::exact::count(); }",
    ] {
        assert!(!with(text).circles(&[]).is_empty(), "{text}");
    }
    for text in ["use crate::job::Job;", "use crate::{\n    Job,\n};", "use super::super::super::job;"] {
        assert!(!with(text).faults_of_layers().is_empty(), "{text}");
    }
    assert!(!planted(&[("new/mod.rs", "")]).faults_of_layers().is_empty());
    assert!(!planted(&[]).circles(&[("count", "Shared")]).is_empty());

    let harmless =
        with("// crate::job\nconst A: &str = \"super::sweep\";\n#[cfg(test)]\nmod tests { use crate::Job; }");
    assert_none(&harmless.circles(&[]) | &harmless.faults_of_layers());
    assert_none(with("use crate::count::Shared;").circles(&[("count", "Shared")]));
}
