//! `compare`, `rank` and `report`. tests/interop checks them against SciPy and in a browser.

use rand::RngExt;

use crate::brute;
use crate::harness::{Table, assert_close, folder, numbers};

#[test]
fn compare_gives_the_figures_worked_by_hand() {
    let folder = folder();
    folder.lines("exact.csv", "vertex,degree,clustering; a,5,0.5; b,5,0.25; c,5,0; d,5,1; e,1,0");
    folder.lines(
        "estimate.csv",
        "vertex,degree,clustering,clustering_low,clustering_high; c,5,0.25,0.1,0.4; a,5,0.75,0.4,1; b,5,0.25,0.2,0.3",
    );
    let summary = folder.json("compare exact.csv estimate.csv --min-degree 2 --plot plot.svg");
    let correlation = 0.75f64.sqrt();
    assert_close(
        &numbers(&summary, "recall mean_relative_error largest_error coverage pearson spearman"),
        &[0.75, 0.25, 0.25, 2.0 / 3.0, correlation, correlation],
    );
    assert_eq!(folder.read("plot.svg").matches("<circle").count(), 3);
}

#[test]
fn a_tolerance_sets_the_exit_status() {
    let folder = folder();
    let job = "clustering gen:social,scale=10";
    for output in ["-o exact.parquet", "-o parts/", "-o sampled.tsv.gz --method sample", "-o some.csv --min-degree 9"] {
        folder.run(&format!("{job} {output}")).ok();
    }
    for (other, tolerance, status) in
        [("parts", 0.0, 0), ("sampled.tsv.gz", 0.3, 0), ("sampled.tsv.gz", 0.001, 1), ("some.csv", 0.3, 1)]
    {
        assert_eq!(
            folder.run(&format!("compare exact.parquet {other} --tolerance {tolerance}")).status,
            Some(status),
            "{other}"
        );
    }
    folder.run("compare exact.parquet some.csv --tolerance 0 --min-degree 9").ok();
    folder.lines("a.csv", "vertex,degree,clustering; 1,2,1").lines("b.csv", "vertex,degree,clustering; 1,3,1");
    assert!(folder.run("compare a.csv b.csv --tolerance 0.1").stderr.contains("degree of `1`"));
}

#[test]
fn a_bad_table_names_its_line() {
    let folder = folder();
    folder.lines("edges", "1 2").run("report edges -o r.html").fails(1, &["edges", "-o"]);
    folder.lines("t.csv", "vertex,degree; 1,2; 2,x").run("report t.csv -o r.html").fails(1, &["t.csv, line 3"]);
    folder
        .lines("t.csv", "vertex,degree; 1,2; 1,2")
        .run("compare t.csv t.csv")
        .fails(1, &["t.csv, line 3", "two rows"]);
    assert!(!folder.path("r.html").exists());
}

#[test]
fn precision_within_a_tie_is_its_mean_over_all_orders() {
    let folder = folder();
    folder.lines("t.csv", "vertex,degree,clustering; a,3,0.9; b,3,0.5; c,3,0.5; d,3,0.1; e,1,1; f,3,1");
    folder.lines("labels", "host label; a good; b bad; c good; d bad; e bad; f undecided");
    let table = folder.table("rank t.csv --labels labels --positive good --min-degree 2");
    assert_close(&table.numbers("clustering"), &[1.0, 0.75, 2.0 / 3.0, 0.5]);
    folder.run("rank t.csv --labels labels").fails(1, &["--positive"]);
}

/// The graph is generated and its labels are planted: ordinary vertices form groups with strong ties, and spam
/// vertices form groups just as dense with weak ones. So only a weighted measure can tell them apart.
#[test]
fn a_weighted_measure_finds_planted_labels() {
    let (folder, mut random) = (folder(), brute::random(1));
    let is_spam = |vertex: u64| (vertex / 10).is_multiple_of(2);
    let pairs = (0..600).flat_map(|u| (u / 10 * 10..u).map(move |v| (u, v))).filter(|_| random.random_bool(0.7));
    folder.write(
        "g",
        pairs.map(|(u, v)| format!("{u} {v} {}\n", if is_spam(u) { 0.1 } else { 0.9 })).collect::<String>(),
    );
    folder.write(
        "labels",
        (0..600).map(|v| format!("{v} {}\n", if is_spam(v) { "spam" } else { "nonspam" })).collect::<String>(),
    );
    folder.run("clustering g --measure clustering,onnela -o t.tsv").ok();
    let summary = folder.json("rank t.tsv --labels labels -o precision.tsv --plot precision.svg");
    let table = Table::parse(&folder.read("precision.tsv"));
    assert!(table.numbers("onnela")[249] == 1.0 && table.numbers("clustering")[249] < 0.7);
    assert_eq!((table.numbers("onnela")[599], summary["base_rate"].as_f64()), (0.5, Some(0.5)));
    assert!(folder.read("precision.svg").contains("onnela"));
}

#[test]
fn a_report_from_a_job_is_the_report_from_its_table() {
    let folder = folder();
    let summary = folder
        .json("clustering gen:rmat,scale=11 --measure clustering,fagiolo -o t.tsv --report job.html --processes 3");
    folder.run("report t.tsv -o table.html --title gen:rmat,scale=11").ok();
    let page = folder.read("job.html");
    assert!(page == folder.read("table.html"));
    assert_eq!(page.matches("<svg").count(), 5);
    assert!(page.contains(&format!("{:.4}", summary["transitivity"].as_f64().unwrap())));
}

#[test]
fn a_report_takes_an_empty_table_and_escapes_ids() {
    let folder = folder();
    folder.write("empty", "").run("clustering empty --report empty.html").ok();
    folder.lines("g", "<script> b; b c; <script> c").run("triangles g --report r.html").ok();
    assert!(folder.read("r.html").contains("&lt;script&gt;") && !folder.read("r.html").contains("<script"));
}
