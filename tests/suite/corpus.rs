//! Public graphs with known answers. These tests run when `TRIADIC_CORPUS` names the folder of graphs, with the
//! folder `expected` beside it. Otherwise they are reported as ignored.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io::Read;
use std::path::PathBuf;

use crate::brute::Graph;
use crate::harness::{LAYOUTS, Table, assert_close, folder, numbers};

pub fn corpus() -> PathBuf {
    let folder = std::env::var_os("TRIADIC_CORPUS").and_then(|folder| fs::canonicalize(folder).ok());
    let folder = folder.expect("TRIADIC_CORPUS names a folder");
    if folder.join("graphs").is_dir() { folder.join("graphs") } else { folder }
}

fn expected(name: &str) -> (String, Table) {
    let table = Table::parse(&fs::read_to_string(corpus().join("../expected").join(name)).unwrap());
    (corpus().display().to_string(), table)
}

#[test]
#[cfg_attr(not(has_corpus), ignore = "TRIADIC_CORPUS is not set")]
fn every_file_gives_its_figures_with_no_flags() {
    const KEYS: &str = "vertices edges triangles average_clustering transitivity";
    let ((graphs, summaries), folder) = (expected("summaries.tsv"), folder());
    for (row, file) in summaries.text("file").iter().enumerate() {
        let tables = LAYOUTS.map(|layout| {
            let finished = folder.run(&format!("clustering '{graphs}/{file}' {layout} -o table.tsv --json"));
            assert_eq!(finished.stderr, "", "{file}");
            assert_close(
                &numbers(&finished.json(), KEYS),
                &KEYS.split(' ').map(|key| summaries.numbers(key)[row]).collect::<Vec<_>>(),
            );
            folder.read("table.tsv")
        });
        assert!(tables[0] == tables[1] && tables[0] == tables[2], "{file}");
    }
}

#[test]
#[cfg_attr(not(has_corpus), ignore = "TRIADIC_CORPUS is not set")]
fn sampled_tables_are_the_same_on_every_layout() {
    let graphs = corpus();
    for file in [
        "facebook_combined.txt.gz",
        "email-Enron.txt.gz",
        "ca-AstroPh.txt.gz",
        "wiki-Vote.txt",
        "cnr-2000.edges.tsv.gz",
    ] {
        let job =
            |layout| format!("clustering '{}' --method sample --samples 10 -o - {layout}", graphs.join(file).display());
        let tables = LAYOUTS.map(|layout| folder().run(&job(layout)).ok().stdout);
        assert!(tables[0] == tables[1] && tables[0] == tables[2], "{file}");
    }
}

#[test]
#[cfg_attr(not(has_corpus), ignore = "TRIADIC_CORPUS is not set")]
fn weighted_tables_match_the_reference() {
    for (file, reference, measures, options) in [
        ("krogan2006_core.txt", "krogan2006_core.tsv", "clustering,onnela,barrat,zhang,probabilistic", ""),
        ("out.moreno_lesmis_lesmis", "lesmis-probabilities-by-log.tsv", "clustering,onnela,barrat,zhang", ""),
        ("out.moreno_lesmis_lesmis", "lesmis-probabilities-by-log.tsv", "probabilistic", "--normalize log"),
    ] {
        let (graphs, reference) = expected(reference);
        for layout in LAYOUTS {
            let table =
                folder().table(&format!("clustering '{graphs}/{file}' --measure {measures} {options} {layout}"));
            assert_eq!(table.text("vertex"), reference.text("vertex"));
            measures
                .split(',')
                .chain(["degree", "triangles"])
                .for_each(|column| assert_close(&table.numbers(column), &reference.numbers(column)));
        }
    }
}

#[test]
#[cfg_attr(not(has_corpus), ignore = "TRIADIC_CORPUS is not set")]
fn the_ldbc_examples_pass_the_graphalytics_rule() {
    let graphs = corpus();
    let parse = |text: &str| -> Vec<(String, f64)> {
        text.lines()
            .map(|line| line.split_once(' ').map(|(id, value)| (id.into(), value.parse().unwrap())).unwrap())
            .collect()
    };
    for (name, measure) in [("directed", "graphalytics"), ("undirected", "clustering")] {
        let stem = graphs.join(format!("ldbc/example-{name}")).display().to_string();
        let ours = parse(
            &folder()
                .run(&format!("clustering '{stem}.e' --measure {measure} --output-format graphalytics -o -"))
                .ok()
                .stdout,
        );
        let theirs = parse(&fs::read_to_string(format!("{stem}-LCC")).unwrap());
        assert_eq!(ours.len(), theirs.len());
        assert!(
            ours.iter()
                .zip(&theirs)
                .all(|(ours, theirs)| ours.0 == theirs.0 && (ours.1 - theirs.1).abs() <= 1e-4 * theirs.1)
        );
    }
}

#[test]
#[cfg_attr(not(has_corpus), ignore = "TRIADIC_CORPUS is not set")]
fn documents_give_their_figures() {
    let graphs = corpus();
    let run =
        |file: &str, flags: &str| folder().run(&format!("clustering '{}' {flags} --json", graphs.join(file).display()));
    // These are NetworkX's.
    for (file, figures) in [
        ("lesmiserables.gml", [77.0, 254.0, 467.0]),
        ("jazz.net", [198.0, 2742.0, 17899.0]),
        ("airlines.graphml", [235.0, 1297.0, 3688.0]),
    ] {
        for layout in LAYOUTS {
            let finished = run(file, layout);
            assert_eq!(
                (finished.stderr.clone(), numbers(&finished.json(), "vertices edges triangles")),
                (String::new(), figures.to_vec())
            );
        }
    }
    let weighted = |file| numbers(&run(file, "--measure onnela,barrat").json(), "average_onnela average_barrat");
    assert_close(&weighted("lesmiserables.gml"), &weighted("out.moreno_lesmis_lesmis"));
}

#[test]
#[cfg_attr(not(has_corpus), ignore = "TRIADIC_CORPUS is not set")]
fn a_window_over_college_messages_matches_recounts() {
    const WEEK: u64 = 604_800;
    let path = corpus().join("CollegeMsg.txt.gz");
    let mut text = String::new();
    flate2::read::GzDecoder::new(fs::File::open(&path).unwrap()).read_to_string(&mut text).unwrap();
    let messages: Vec<Vec<u64>> =
        text.lines().map(|line| line.split(' ').map(|field| field.parse().unwrap()).collect()).collect();
    let summaries = folder()
        .run(&format!("update --changes '{}' --temporal --window {WEEK} --json --threads 1", path.display()))
        .json_lines();
    let batches: Vec<_> = messages.chunk_by(|a, b| a[2] == b[2]).collect();
    assert_eq!(summaries.len(), 1 + batches.len());

    let (mut last_seen, mut vertices) = (BTreeMap::new(), BTreeSet::new());
    for (index, (batch, summary)) in batches.iter().zip(&summaries[1..]).enumerate() {
        last_seen.extend(batch.iter().map(|line| ((line[0], line[1]), line[2])));
        vertices.extend(batch.iter().flat_map(|line| [line[0], line[1]]));
        if index % 500 == 0 || index + 1 == batches.len() {
            last_seen.retain(|_, seen| *seen + WEEK > batch[0][2]);
            assert_eq!(summary["time"], batch[0][2]);
            crate::update::assert_matches(
                summary,
                &Graph::unweighted(last_seen.keys().copied().chain(vertices.iter().map(|v| (*v, *v)))),
            );
        }
    }
}
