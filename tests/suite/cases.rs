//! Small inputs of the kinds that have broken other tools.

use serde_json::json;

use crate::harness::{LAYOUTS, assert_close, folder, gzip, numbers};

#[test]
fn a_declared_vertex_counts_in_the_average() {
    let folder = folder();
    folder.lines("g", "1 2; 2 3; 1 3; 3 4; 4 5").lines("v", "6");
    assert_close(
        &folder.table("clustering g --vertices v").numbers("clustering"),
        &[1.0, 1.0, 1.0 / 3.0, 0.0, 0.0, 0.0],
    );
    let figures = numbers(
        &folder.json("clustering g --vertices v"),
        "average_clustering average_clustering_degree2 transitivity",
    );
    assert_close(&figures, &[7.0 / 18.0, 7.0 / 12.0, 0.5]);
}

#[test]
fn with_no_wedges_the_transitivity_is_null() {
    let folder = folder();
    folder.lines("g", "1 2; 3 4").write("empty", "");
    let jobs = [
        "clustering",
        "clustering --method sample",
        "triangles --method colorful",
        "triangles --method wedge",
        "stream reservoir",
        "stream birthday",
    ];
    for (job, file) in jobs.iter().flat_map(|job| [(job, "g"), (job, "empty"), (job, "empty --processes 2")]) {
        let summary = folder.json(&format!("{job} {file}"));
        assert_eq!(
            (summary["triangles"].as_f64(), summary.get("transitivity")),
            (Some(0.0), Some(&json!(null))),
            "{job} {file}"
        );
    }
    assert_eq!(
        folder.run("clustering empty --measure probabilistic -o -").ok().stdout,
        "vertex\tdegree\ttriangles\tprobabilistic\n"
    );
}

#[test]
fn a_loop_is_dropped_and_its_vertex_stays() {
    let folder = folder();
    folder.lines("g", "1 2; 2 3; 3 1; 1 1; 4 4");
    assert_eq!(folder.table("clustering g").numbers("clustering"), [1.0, 1.0, 1.0, 0.0]);
    assert_eq!(numbers(&folder.json("clustering g"), "vertices self_loops_dropped"), [4.0, 2.0]);
}

#[test]
fn repeated_edges_merge_within_and_across_files() {
    let folder = folder();
    folder.lines("g", "1 2; 2 1; 1 2; 2 3; 3 2; 3 1; 3 4").lines("a", "1 2; 2 1; 2 3").lines("b", "1 2; 3 2; 3 1; 3 4");
    for input in ["g", "a b", "a b --processes 2"] {
        let summary = folder.json(&format!("clustering {input}"));
        assert_eq!(numbers(&summary, "edges triangles transitivity duplicates_merged"), [4.0, 1.0, 0.6, 3.0]);
    }
}

#[test]
fn directed_measures_read_lines_as_arcs() {
    let table =
        folder().lines("g", "1 2; 2 1; 1 3; 2 3; 4 1").table("clustering g --measure fagiolo,graphalytics,clustering");
    assert_close(
        &["fagiolo", "graphalytics", "clustering"].map(|measure| table.numbers(measure)[0]),
        &[0.2, 1.0 / 6.0, 1.0 / 3.0],
    );
}

#[test]
fn a_hub_has_a_tiny_coefficient_not_zero() {
    let folder = folder();
    folder.write("g", (1..=200_000).map(|leaf| format!("0 {leaf}\n")).collect::<String>() + "1 2\n");
    assert_eq!(folder.json("clustering g --memory 100M --threads 2")["wedges"], 19_999_900_002u64);
    assert_eq!(folder.table("clustering g").numbers("clustering")[0], 1.0 / 19_999_900_000.0);
}

#[test]
fn a_complete_graph_overflows_32_bits_in_little_memory() {
    let folder = folder();
    folder.write("g", (0..3000).flat_map(|u| (0..u).map(move |v| format!("{u} {v}\n"))).collect::<String>());
    for layout in ["--threads 2", "--processes 2 --threads 1"] {
        let summary = folder.json(&format!("triangles g {layout}"));
        assert_eq!(summary["triangles"], 4_495_501_000u64);
        assert!(summary["run"]["processes"][0]["peak_memory_bytes"].as_u64().unwrap_or(0) < 200 << 20);
    }
}

#[test]
fn weighted_measures_match_hand_calculation() {
    let folder = folder();
    let table = folder.lines("g", "1 2 10; 1 3 20; 2 3 40; 1 4 80").table("clustering g --measure onnela,barrat,zhang");
    assert_close(&table.numbers("onnela")[..3], &[1.0 / 12.0, 0.25, 0.25]);
    assert_close(&table.numbers("barrat")[..3], &[3.0 / 22.0, 1.0, 1.0]);
    assert_close(&table.numbers("zhang")[..3], &[1.0 / 26.0, 0.25, 0.125]);
    let table = folder.lines("g", "1 2 0.5; 1 3 0.5; 2 3 0.5; 1 4 0.5").table("clustering g --measure probabilistic");
    assert_close(&table.numbers("probabilistic")[..1], &[1.0 / 12.0]);
}

#[test]
fn the_weight_of_a_loop_is_not_the_maximum() {
    assert_eq!(
        folder().lines("g", "1 2 1; 1 3 1; 2 3 1; 1 1 8").table("clustering g --measure onnela").numbers("onnela"),
        [1.0; 3]
    );
}

#[test]
fn barrat_survives_any_range_of_weights() {
    let table = folder()
        .lines("g", "1 2 1e-200; 1 3 1e-200; 2 3 1e-200; 4 5 1e308; 4 6 1e308; 5 6 1e308")
        .table("clustering g --measure barrat");
    assert_eq!(table.numbers("barrat"), [1.0; 6]);
}

#[test]
fn reversed_edges_merge_their_weights() {
    let folder = folder();
    folder.lines("g", "1 2 3; 2 1 1; 1 3 2; 2 3 2; 1 4 2");
    let first = |merge| folder.table(&format!("clustering g --measure barrat {merge}")).numbers("barrat")[0];
    assert_close(&[first(""), first("--merge sum")], &[5.0 / 14.0, 3.0 / 8.0]);
}

#[test]
fn a_bad_weight_is_an_error_only_under_a_weighted_measure() {
    let folder = folder();
    for (weight, line) in ["-1", "nan", "inf", "", "1e999"].into_iter().flat_map(|weight| [(weight, 1), (weight, 3)]) {
        let mut lines = ["1 2 1".to_owned(), "2 3 1".into(), "3 1 1".into()];
        lines[line - 1].replace_range(4.., weight);
        folder.lines("g", &lines.join("; "));
        folder.run("clustering g --measure onnela").fails(1, &[&format!("g, line {line}:"), "weight"]);
        assert_eq!(folder.json("clustering g")["triangles"], 1, "{lines:?}");
    }
    folder
        .lines("g", "1 2 1; 2 3 1.5")
        .run("clustering g --measure probabilistic")
        .fails(1, &["g, line 2:", "--normalize"]);
    folder
        .lines("g", "1 2 0.7; 2 1 0.7")
        .run("clustering g --measure probabilistic --merge sum")
        .fails(1, &["--normalize"]);
}

#[test]
fn ids_of_64_bits_come_out_unchanged_in_little_memory() {
    let folder = folder();
    folder.lines("g", "1 4294967297; 4294967297 18446744073709551615; 18446744073709551615 1");
    let table = folder.table("clustering g --memory 64M --threads 2");
    assert_eq!(table.text("vertex"), ["1", "4294967297", "18446744073709551615"]);
    assert_eq!(table.numbers("triangles"), [1.0; 3]);
}

#[test]
fn a_comment_starts_only_at_the_start_of_a_line() {
    assert_eq!(folder().lines("g", "x#1 x#2; x#2 x#3; x#3 x#1").json("clustering g")["triangles"], 1);
}

#[test]
fn quoted_ids_and_leading_zeros_are_kept() {
    let table = folder()
        .lines("g.csv", r#"red fox,"owl, grey"; "owl, grey",007; 007,red fox; 007,7"#)
        .table("clustering g.csv");
    assert_eq!(table.text("vertex"), ["007", "7", "owl, grey", "red fox"]);
    assert_eq!(table.numbers("triangles"), [1.0, 0.0, 1.0, 1.0]);
}

#[test]
fn a_windows_file_reads_as_the_clean_one() {
    let folder = folder();
    folder.lines("clean", "1 2; 2 3; 3 1").write("windows", "\u{feff}1 2\r\n2 3\r\n3 1");
    assert_eq!(folder.run("clustering windows -o -").ok().stdout, folder.run("clustering clean -o -").ok().stdout);
}

#[test]
fn a_late_fault_names_its_place_and_leaves_no_result() {
    let folder = folder();
    let good: String = (0..1_000_000).map(|u| format!("{u} {}\n", u + 1)).collect();
    let packed = gzip(good.as_bytes());
    folder.write("late", good.clone() + "2 x\n" + &good + "3 y\n").write("cut.gz", &packed[..packed.len() / 2]);
    for layout in LAYOUTS {
        folder
            .run(&format!("clustering late -o out.tsv {layout}"))
            .fails(1, &["late, line 1000001:", "`x`", "--ids text"]);
        folder.run(&format!("clustering cut.gz -o out.tsv {layout}")).fails(1, &["cut.gz, line ", "cut short"]);
        assert_eq!(folder.list("."), ["cut.gz", "late"]);
    }
}

#[test]
fn a_loose_matrix_market_banner_declares_its_vertices() {
    let folder = folder();
    folder.lines("g", "%MatrixMarket matrix coordinate pattern symmetric; 5 5 4; 2 1; 3 1; 3 2; 4 3");
    assert_close(&numbers(&folder.json("clustering g"), "vertices edges average_clustering"), &[5.0, 4.0, 7.0 / 15.0]);
}

#[test]
fn a_tiny_job_on_two_processes_exits_cleanly_200_times() {
    let folder = folder();
    folder.lines("g", "1 2; 2 3; 3 1");
    for _ in 0..200 {
        let finished = folder.run("clustering g --processes 2 --threads 2 --json");
        assert_eq!(finished.stderr, "");
        assert_eq!(finished.json()["triangles"], 1);
    }
}

#[test]
fn more_threads_than_cores_give_the_same_count() {
    let edges = (0..100_000).flat_map(|u| [(u, u + 1), (u, u + 2)]).filter(|(_, v)| *v < 100_000);
    let text = crate::brute::text(&edges.collect::<Vec<_>>());
    assert_eq!(folder().write("g", text).json("clustering g --threads 16")["triangles"], 99_998);
}
