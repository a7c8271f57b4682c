//! `triadic census`, against a brute force over all triples.

use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;
use triadic::{Census, Input, Merge};

use crate::brute::{Line, ends, text};
use crate::harness::{LAYOUTS, Table, folder, job, seeded};

/// One triad of each kind, as arcs among a, b and c. These are the pictures of Holland and Leinhardt.
const PICTURES: [(&str, &str); 16] = [
    ("003", ""),
    ("012", "ab"),
    ("102", "ab ba"),
    ("021D", "ba bc"),
    ("021U", "ab cb"),
    ("021C", "ab bc"),
    ("111D", "ac ca bc"),
    ("111U", "ac ca cb"),
    ("030T", "ab cb ac"),
    ("030C", "ba cb ac"),
    ("201", "ab ba ac ca"),
    ("120D", "bc ba ac ca"),
    ("120U", "ab cb ac ca"),
    ("120C", "ab bc ac ca"),
    ("210", "ab bc cb ac ca"),
    ("300", "ab ba bc cb ac ca"),
];
const CLOSED: [&str; 7] = ["030T", "030C", "120D", "120U", "120C", "210", "300"];
const SIGNS: [&str; 4] = ["ppp", "ppn", "pnn", "nnn"];

/// The kind whose picture these vertices match in some order.
fn triad(arcs: &BTreeSet<(u64, u64)>, [x, y, z]: [u64; 3]) -> Option<&'static str> {
    let matches = |picture: &str, order: [u64; 3]| {
        let named = ['a', 'b', 'c'].into_iter().zip(order);
        let mut pairs = named.clone().flat_map(|from| named.clone().map(move |to| (from, to)));
        pairs.all(|(from, to)| {
            from == to || arcs.contains(&(from.1, to.1)) == picture.split(' ').any(|arc| arc.chars().eq([from.0, to.0]))
        })
    };
    let orders = [[x, y, z], [x, z, y], [y, x, z], [y, z, x], [z, x, y], [z, y, x]];
    PICTURES.iter().find(|(_, picture)| orders.iter().any(|order| matches(picture, *order))).map(|kind| kind.0)
}

/// For each kind, its triples that have each vertex.
fn tally(lines: &[Line], kind: impl Fn([u64; 3]) -> Option<&'static str>) -> impl Fn(&str) -> Vec<f64> {
    let ids = Vec::from_iter(BTreeSet::from_iter(lines.iter().flat_map(|line| [line.0, line.1])));
    let mut at = BTreeMap::<&str, Vec<f64>>::new();
    for (x, y) in (0..ids.len()).flat_map(|x| (0..x).map(move |y| (x, y))) {
        for (z, name) in (0..y).filter_map(|z| Some((z, kind([ids[x], ids[y], ids[z]])?))) {
            [x, y, z].iter().for_each(|corner| at.entry(name).or_insert_with(|| vec![0.0; ids.len()])[*corner] += 1.0);
        }
    }
    move |name| at.get(name).cloned().unwrap_or(vec![0.0; ids.len()])
}

fn in_all(at_vertices: Vec<f64>) -> u128 {
    at_vertices.iter().sum::<f64>() as u128 / 3
}

fn lines() -> impl Strategy<Value = Vec<Line>> {
    let weight = prop::sample::select(vec![-8.0, -2.5, -0.125, 0.375, 1.0, 8.0]);
    (1..16u64).prop_flat_map(move |vertices| prop::collection::vec((0..vertices, 0..vertices, weight.clone()), 0..120))
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn the_triads_agree_with_brute_force(lines in lines(), threads in 1..4usize, is_undirected: bool, has_threshold: bool) {
        let kept = lines.iter().filter(|line| !has_threshold || line.2.abs() > 1.0);
        let arcs = kept.flat_map(|&(u, v, _)| [(u, v), if is_undirected { (v, u) } else { (u, v) }]).collect();
        let expected = tally(&lines, |triple| triad(&arcs, triple));

        let mut input = Input::weighted_edges(lines.clone());
        input.threshold = has_threshold.then_some(1.0);
        let outcome = job(if is_undirected { input.undirected() } else { input }, threads).census(&Census::default())?;
        for (name, _) in PICTURES {
            prop_assert_eq!(outcome.summary.count_in("triads", name), Some(in_all(expected(name))), "{}", name);
        }
        let table = outcome.table.unwrap();
        prop_assert_eq!(table.columns(), [&["vertex", "degree"][..], &CLOSED].concat());
        for name in CLOSED {
            prop_assert_eq!(table.values(name), Some(expected(name)), "{}", name);
        }
    }

    #[test]
    fn the_signs_agree_with_brute_force(lines in lines(), threads in 1..4usize, is_summed: bool) {
        let weight = |u: u64, v: u64| {
            let of_edge = lines.iter().filter(|line| [(u, v), (v, u)].contains(&(line.0, line.1))).map(|line| line.2);
            let stronger = |a: f64, b: f64| if (a.abs(), a) > (b.abs(), b) { a } else { b };
            of_edge.reduce(|a, b| if is_summed { a + b } else { stronger(a, b) }).filter(|weight| *weight != 0.0)
        };
        let expected = tally(&lines, |[x, y, z]| {
            Some(SIGNS[[weight(x, y)?, weight(x, z)?, weight(y, z)?].iter().filter(|weight| **weight < 0.0).count()])
        });

        let (mut input, mut options) = (Input::weighted_edges(lines.clone()), Census::default());
        (options.signed, options.merge, input.threshold) = (true, is_summed.then_some(Merge::Sum), is_summed.then_some(0.0));
        let outcome = job(input, threads).census(&options)?;
        let counts = SIGNS.map(|name| in_all(expected(name)));
        prop_assert_eq!(SIGNS.map(|name| outcome.summary.count_in("signs", name)), counts.map(Some));
        let all: u128 = counts.iter().sum();
        prop_assert_eq!(outcome.summary.value("balance"), (all > 0).then(|| (counts[0] + counts[2]) as f64 / all as f64));
        for name in SIGNS {
            prop_assert_eq!(outcome.table.as_ref().unwrap().values(name), Some(expected(name)), "{}", name);
        }
    }
}

#[test]
fn each_picture_is_one_triad_of_its_kind() {
    let folder = folder();
    for (name, picture) in PICTURES {
        let arcs: String = picture.split_terminator(' ').map(|arc| format!("{} {}\n", &arc[..1], &arc[1..])).collect();
        let summary = folder.write("g", arcs).lines("v", "a; b; c").json("census g --vertices v --header=no");
        let triads = summary["triads"].as_object().unwrap();
        assert!(triads.keys().eq(PICTURES.map(|kind| kind.0)));
        assert!(triads.iter().all(|(kind, count)| *count == u64::from(kind == name)), "{name}: {summary}");
    }
}

#[test]
fn counts_past_64_bits_are_exact() {
    const VERTICES: u128 = 5_000_000;
    let empty = VERTICES * (VERTICES - 1) * (VERTICES - 2) / 6 - 3 * (VERTICES - 3) - 1;
    assert!(empty > u128::from(u64::MAX));
    let folder = folder();
    let size = format!("{VERTICES} {VERTICES} 3");
    folder.lines("g.mtx", &format!("%%MatrixMarket matrix coordinate pattern general; {size}; 1 2; 2 3; 3 1"));
    assert!(folder.run("census g.mtx --json").ok().stdout.contains(&format!("\"003\":{empty},")));
    assert!(folder.run("census g.mtx").ok().stdout.replace(',', "").contains(&empty.to_string()));

    let summary = triadic::Job::new(Input::path(folder.path("g.mtx"))).census(&Census::default()).unwrap().summary;
    assert_eq!(["003", "030C"].map(|name| summary.count_in("triads", name)), [Some(empty), Some(1)]);
}

#[test]
fn every_layout_gives_the_same_census_whose_triangles_are_those_of_the_plain_count() {
    check_layouts(&LAYOUTS.map(|layout| (layout, None)));
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build obeys TRIADIC_TEST_STRATEGY")]
fn every_strategy_gives_the_same_census() {
    check_layouts(&[
        ("--processes 3 --threads 2 TRIADIC_TEST_STRATEGY=100:one", Some(0)),
        ("--processes 11 --threads 1 TRIADIC_TEST_STRATEGY=0:several", Some(2)),
    ]);
}

/// A layout that forces a strategy comes with the columns of its grid.
fn check_layouts(layouts: &[(&str, Option<u64>)]) {
    let folder = folder();
    folder.run("generate rmat,scale=12,edge-factor=48,weights -o g").ok();
    let signed: String = folder.read("g").lines().enumerate().map(|(at, line)| negated_if(at % 3 == 0, line)).collect();
    let plain = folder.write("g", signed).table("triangles g");
    for (job, group, kinds) in [("census g", "triads", &CLOSED[..]), ("census g --signed", "signs", &SIGNS)] {
        let (alone, table) = (folder.json(&format!("{job} -o t.tsv")), folder.read("t.tsv"));
        let by_kind: Vec<Vec<f64>> = kinds.iter().map(|kind| Table::parse(&table).numbers(kind)).collect();
        let together: Vec<f64> = (0..by_kind[0].len()).map(|row| by_kind.iter().map(|kind| kind[row]).sum()).collect();
        assert!(together == plain.numbers("triangles") && kinds.iter().all(|kind| alone[group][kind] != 0));
        for (layout, columns) in layouts {
            let summary = folder.json(&format!("{job} -o t.tsv {layout}"));
            assert!(summary[group] == alone[group] && folder.read("t.tsv") == table, "{job} {layout}");
            assert!(columns.is_none_or(|columns| summary["run"]["plan"]["columns"] == columns), "{summary}");
        }
    }
}

fn negated_if(is_negated: bool, line: &str) -> String {
    let (ends, weight) = line.rsplit_once('\t').unwrap();
    format!("{ends}\t{}{weight}\n", if is_negated { "-" } else { "" })
}

#[test]
fn what_has_no_sign_or_no_direction_is_refused() {
    let folder = folder();
    folder.lines("zero", "1 2 1; 2 3 0; 3 1 -1").run("census zero --signed").fails(1, &["zero, line 2", "no sign"]);
    assert_eq!(folder.json("census zero --signed --threshold 0")["edges"], 2);
    folder
        .lines("cancels", "1 2 1; 2 1 -1")
        .run("census cancels --signed --merge sum")
        .fails(1, &["cancels", "no sign"]);
    folder.write("bare", text(&ends(&[(1, 2, 0.0)]))).run("census bare --signed").fails(1, &["bare", "weight"]);
    folder.lines("u.mtx", "%%MatrixMarket matrix coordinate pattern symmetric; 2 2 1; 2 1");
    folder.run("census u.mtx bare").fails(2, &["undirected", "one kind"]);
    folder.run("census bare --report r.html").fails(2, &["--report"]);
}
