//! Updates against a recount after every batch.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader, Write};

use proptest::prelude::*;
use serde_json::Value;

use crate::brute::{self, Graph};
use crate::harness::{assert_close, folder, numbers, seeded};

#[track_caller]
pub fn assert_matches(summary: &Value, graph: &Graph) {
    for key in ["vertices", "edges", "wedges", "triangles", "transitivity", "average_clustering"] {
        let expected = Some(graph.figure(key)).filter(|figure| figure.is_finite());
        assert_close(summary[key].as_f64().as_slice(), expected.as_slice());
    }
}

proptest! {
    #![proptest_config(seeded(90))]

    /// With so few vertices, most batches change two or three edges of one triangle.
    #[test]
    fn every_batch_matches_a_recount(
        start in prop::collection::vec((0..7u64, 0..7u64), 0..20),
        batches in prop::collection::vec(
            prop::collection::vec((0..8u64, 0..8u64, prop::bool::weighted(0.4)), 1..14),
            1..12,
        ),
        layout in prop::sample::select(vec!["--threads 1", "--threads 3", "--processes 3 --threads 1"]),
    ) {
        let folder = folder();
        let lines = batches.iter().enumerate().flat_map(|(time, batch)| {
            batch.iter().map(move |(u, v, deletion)| format!("{u} {v} {:+} {time}\n", if *deletion { -1 } else { 1 }))
        });
        folder.write("g", brute::text(&start)).write("changes", lines.collect::<String>());
        let job = format!("update g --header=no --changes changes --json -o final.tsv {layout}");
        let summaries = folder.run(&job).json_lines();
        prop_assert_eq!(summaries.len(), 1 + batches.len());

        // A loop stands for a vertex that has been seen.
        let mut edges: BTreeSet<_> = start.iter().flat_map(|&(u, v)| [(u.min(v), u.max(v)), (u, u), (v, v)]).collect();
        assert_matches(&summaries[0], &Graph::unweighted(edges.clone()));
        for (batch, summary) in batches.iter().zip(&summaries[1..]) {
            for &(u, v, deletion) in batch {
                if deletion { edges.remove(&(u.min(v), u.max(v))) } else { edges.insert((u.min(v), u.max(v))) };
                edges.extend([(u, u), (v, v)]);
            }
            assert_matches(summary, &Graph::unweighted(edges.clone()));
        }
        folder.write("whole", brute::text(&edges.into_iter().collect::<Vec<_>>()));
        prop_assert_eq!(folder.read("final.tsv"), folder.run("clustering whole --header=no -o -").ok().stdout);
    }
}

#[test]
fn a_large_batch_at_a_new_hub_matches_the_batch_job() {
    let folder = folder();
    folder.run("generate social,scale=15 -o g").ok();
    folder.write("hub", (0..30_000).map(|leaf| format!("99999 {leaf}\n")).collect::<String>());
    folder.run("update g --changes hub --batch 20000 --threads 3 -o final.tsv").ok();
    assert!(folder.read("final.tsv") == folder.run("clustering g hub -o -").ok().stdout);
}

#[test]
fn changes_with_no_effect_are_counted_and_the_last_line_wins() {
    let folder = folder();
    folder.lines("g", "a b; b c").lines("changes", "a b; x y -1; a c -1; c a +1; b c; c b -1; b c +1; z z");
    let summary = folder.json("update g --changes changes");
    let keys = "time vertices triangles inserted deleted duplicates_merged absent_deletions self_loops_dropped";
    assert_eq!(numbers(&summary, keys), [1.0, 6.0, 1.0, 1.0, 0.0, 2.0, 1.0, 1.0]);
}

#[test]
fn an_edge_expires_a_window_after_it_was_last_seen() {
    let folder = folder();
    folder.lines("changes", "1 2 0.1; 2 3 0.1; 1 3 0.2; 2 1 0.3; 4 5 0.4; 4 5 0.6");
    let summaries = folder.run("update --changes changes --temporal --window 0.3 --json").json_lines();
    let figures: Vec<_> = summaries[1..].iter().map(|summary| numbers(summary, "time edges triangles")).collect();
    assert_eq!(figures, [[0.1, 2.0, 0.0], [0.2, 3.0, 1.0], [0.3, 3.0, 1.0], [0.4, 3.0, 0.0], [0.6, 1.0, 0.0]]);
}

#[test]
fn deltas_hold_the_rows_that_changed() {
    let folder = folder();
    folder.lines("g", "1 2; 2 3; 7 8").lines("changes", "1 3 1 10; 1 3 1 20; 9 7 -1 30");
    folder.run("update g --changes changes --deltas d.csv --processes 2").ok();
    assert_eq!(
        folder.read("d.csv"),
        "time,vertex,degree,triangles,clustering\n10,1,2,1,1.0\n10,2,2,1,1.0\n10,3,2,1,1.0\n30,9,0,0,0.0\n"
    );
}

#[test]
fn a_bad_change_names_its_line_and_leaves_no_table() {
    let folder = folder();
    for (changes, words) in [
        ("1 2 1 5; # note; 2 3 1 4", ["line 3:", "backwards"]),
        ("1 2 1 5; 2 3 1", ["line 2:", "time"]),
        ("1 2 1700000000", ["line 1:", "--temporal"]),
    ] {
        let finished = folder.lines("changes", changes).run("update --changes changes -o t.tsv --processes 2");
        assert!(finished.status == Some(1) && words.iter().all(|word| finished.stderr.contains(word)), "{finished:?}");
        assert_eq!(folder.list("."), ["changes"]);
    }
    folder
        .lines("changes", "1 2 +1 5; 1 2 -1 6")
        .run("update --changes changes --temporal")
        .fails(1, &["line 2:", "--temporal"]);
}

#[test]
fn a_pipe_is_answered_batch_by_batch() {
    let folder = folder();
    let mut running = folder.start("update --changes - --batch 1 --json --threads 2");
    let (mut stdin, mut lines) =
        (running.0.stdin.take().unwrap(), BufReader::new(running.0.stdout.take().unwrap()).lines());
    for (change, expected) in [
        ("", [0.0, 0.0]),
        ("a b\n", [1.0, 0.0]),
        ("b c\n", [2.0, 0.0]),
        ("c a +1\n", [3.0, 1.0]),
        ("a b -1\n", [2.0, 0.0]),
    ] {
        stdin.write_all(change.as_bytes()).unwrap();
        assert_eq!(
            numbers(&serde_json::from_str(&lines.next().unwrap().unwrap()).unwrap(), "edges triangles"),
            expected
        );
    }
    drop(stdin);
    running.finish().ok();
}
