//! `triadic save`, and saved graphs as the input of other jobs.

use std::fs;
use std::path::Path;

use rand::RngExt;
use serde_json::Value;

use crate::brute;
use crate::harness::{Folder, Table, allowed_peak, assert_close, folder, of_each};

const LAYOUTS: [&str; 5] = [
    "--threads 1",
    "--threads 3",
    "--processes 2 --threads 2",
    "--processes 3 --threads 1",
    "--processes 5 --threads 1",
];
const MANIFEST: &str = "triadic-graph.json";

/// Each job, with whether it needs weights, directions, and weights that are not negative.
const JOBS: [(&str, bool, bool, bool); 21] = [
    ("clustering", false, false, false),
    ("clustering --method sample --samples 3 --seed 5", false, false, false),
    ("clustering --random-weights --measure onnela,barrat,probabilistic --seed 2", false, false, false),
    ("clustering --random-weights --measure barrat --method sample --samples 2", false, false, false),
    ("clustering --random-weights --measure fagiolo_weighted,graphalytics", false, true, false),
    ("clustering --measure fagiolo,graphalytics", false, true, false),
    ("clustering --measure onnela,barrat,zhang --normalize log", true, false, true),
    ("clustering --measure onnela,barrat --method sample --samples 4", true, false, true),
    ("clustering --measure onnela_signed,costantini", true, false, false),
    ("clustering --measure fagiolo_weighted,fagiolo --threshold 0.3", true, true, false),
    ("clustering --measure probabilistic,costantini --normalize max --threshold 0.3", true, false, false),
    ("clustering --method sample --samples 2 --threshold 0.6", true, false, false),
    ("triangles --min-degree 2", false, false, false),
    ("triangles --per edge", false, false, false),
    ("triangles --per triangle", false, false, false),
    ("triangles --method colorful --colors 2 --trials 2", false, false, false),
    ("triangles --method wedge --samples 50", false, false, false),
    ("census", false, true, false),
    ("census --threshold 0.3", true, true, false),
    ("census --signed --threshold 0", true, false, false),
    ("update --changes changes --batch 4", false, false, false),
];

/// The figures and the table of a job.
fn result(folder: &Folder, job: &str) -> (Value, String) {
    let has_table = !job.contains("wedge");
    let mut summary = folder.json(&format!("{job} {}", if has_table { "-o t.tsv" } else { "" }));
    summary.as_object_mut().unwrap().retain(|key, _| !["run", "input", "warnings"].contains(&&**key));
    (summary, if has_table { folder.read("t.tsv") } else { "none\n".into() })
}

#[track_caller]
fn assert_same_figures(actual: &Value, expected: &Value) {
    match (actual, expected) {
        (Value::Object(actual), Value::Object(expected)) => {
            assert!(actual.keys().eq(expected.keys()), "{actual:?} should be {expected:?}");
            actual.values().zip(expected.values()).for_each(|(actual, expected)| assert_same_figures(actual, expected));
        }
        (Value::Array(actual), Value::Array(expected)) if actual.len() == expected.len() => {
            actual.iter().zip(expected).for_each(|(actual, expected)| assert_same_figures(actual, expected));
        }
        _ if expected.is_f64() => assert_close(&[actual.as_f64().unwrap()], &[expected.as_f64().unwrap()]),
        _ => assert_eq!(actual, expected),
    }
}

/// Only weighted values may differ at all.
#[track_caller]
fn assert_same_result(folder: &Folder, from_saved: &str, from_source: &str) {
    println!("{from_saved}");
    let ((figures, table), (expected_figures, expected_table)) =
        (result(folder, from_saved), result(folder, from_source));
    assert_same_figures(&figures, &expected_figures);
    if !from_saved.contains("--measure") {
        return assert!(table == expected_table);
    }
    let (actual, expected) = (Table::parse(&table), Table::parse(&expected_table));
    assert_eq!(actual.text("vertex"), expected.text("vertex"));
    for column in expected_table.lines().next().unwrap().split('\t').skip(1) {
        assert_close(&actual.numbers(column), &expected.numbers(column));
    }
}

/// Writes `g`, its isolated vertices `v`, and `changes`. It has loops, and repeats in both directions.
fn write_random_graph(folder: &Folder, seed: u64, has_text_ids: bool, has_negatives: bool) {
    let mut random = brute::random(seed);
    // The largest have several blocks.
    let (vertices, lines) = [(3, 4), (12, 90), (60, 500), (6000, 70_000)][seed as usize % 4];
    let name =
        |vertex: u64| if has_text_ids { format!("v{vertex}é") } else { (vertex * (1 + seed % 3 * 977)).to_string() };
    let mut line = |third: fn(f64) -> String| {
        let [u, v] = [0, 1].map(|_| (random.random::<f64>().powi(2) * vertices as f64) as u64);
        let sign = if has_negatives && random.random_bool(0.4) { -1.0 } else { 1.0 };
        format!("{} {} {}\n", name(u), name(v), third(sign * f64::from(random.random_range(1..=64)) / 64.0))
    };
    folder.write("g", (0..lines).map(|_| line(|weight| weight.to_string())).collect::<String>());
    let change = |weight: f64| if weight.abs() > 0.4 { "+1" } else { "-1" }.into();
    folder.write("changes", (0..10).map(|_| line(change)).collect::<String>());
    folder.write("v", (vertices..vertices + 3).map(|vertex| name(vertex) + "\n").collect::<String>());
}

fn every_job_from_a_saved_graph_gives_what_its_source_does(seeds: std::ops::Range<u64>) {
    for seed in seeds {
        let (folder, mut random) = (folder(), brute::random(!seed));
        let [has_text_ids, has_negatives] = [0.5, 0.5].map(|chance| random.random_bool(chance));
        let (has_weights, has_directions) =
            [(true, true), (true, false), (false, true), (true, true), (false, false)][seed as usize % 5];
        write_random_graph(&folder, seed, has_text_ids, has_negatives);
        let merge = format!("--merge {}", ["max", "sum", "min", "mean"][random.random_range(0..4)]);
        let source = "g --vertices v --format edges --header=no";
        let weights = if has_weights { format!("--weights {merge}") } else { String::new() };
        let kept = format!("{weights} {}", if has_directions { "--directed" } else { "" });
        let saved_on = random.random_range(0..LAYOUTS.len());
        folder.run(&format!("save {source} {kept} -o g.triadic {}", LAYOUTS[saved_on])).ok();

        for (job, needs_weights, needs_directions, needs_positives) in JOBS {
            let layout = LAYOUTS[(saved_on + random.random_range(1..LAYOUTS.len())) % LAYOUTS.len()];
            let from_saved = format!("{job} g.triadic {layout}");
            if needs_weights && !has_weights {
                folder.run(&from_saved).fails(1, &["g.triadic", "--weights"]);
            } else if needs_directions && !has_directions {
                folder.run(&from_saved).fails(1, &["g.triadic", "--directed"]);
            } else if needs_positives && has_negatives && seed % 4 > 0 {
                folder.run(&from_saved).fails(1, &["g.triadic", "negative"]);
            } else if !(needs_positives && has_negatives) {
                let merge = if needs_weights { &merge } else { "" };
                assert_same_result(&folder, &from_saved, &format!("{job} {source} {merge}"));
            }
        }
    }
}

#[test]
fn random_graphs_are_saved_on_one_layout_and_run_on_another() {
    every_job_from_a_saved_graph_gives_what_its_source_does(0..6);
}

#[test]
fn more_random_graphs_are_saved_on_one_layout_and_run_on_another() {
    every_job_from_a_saved_graph_gives_what_its_source_does(6..12);
}

/// The files in `tests/saved` are never written again. A later version of the format adds its own beside them.
#[test]
fn graphs_that_were_saved_in_each_version_still_open() {
    let (folder, kept) = (folder(), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/saved"));
    for (version, name, flags, job) in [
        (1, "simple", "", "triangles --per edge"),
        (1, "directed", "", "census"),
        (1, "counts", "--merge sum", "clustering --measure onnela,barrat"),
        (1, "signed", "", "clustering --measure costantini,fagiolo_weighted --threshold 0.1"),
        (2, "visits", "--two-mode", "squares --measure latapy --threshold 1"),
    ] {
        let (saved, source) =
            (kept.join(format!("version-{version}/{name}.triadic")), kept.join(format!("{name}.txt")));
        for layout in ["--threads 2", "--processes 2 --threads 1"] {
            let from_saved = format!("{job} '{}' {layout}", saved.display());
            assert_same_result(&folder, &from_saved, &format!("{job} '{}' {flags}", source.display()));
        }
    }
}

#[test]
fn a_graph_is_saved_and_read_within_a_bound_in_few_bytes() {
    let (folder, source) = (folder(), "gen:social,scale=18,edge-factor=24,weights");
    let within = |job: &str, megabytes: u64| {
        let summary = folder.json(&format!("{job} --memory {megabytes}M --scratch scratch"));
        assert!(of_each(&summary, "bytes_spilled").iter().all(|bytes| *bytes > 0), "{job}: {summary}");
        assert!(
            of_each(&summary, "peak_memory_bytes").iter().all(|bytes| *bytes < allowed_peak(megabytes)),
            "{job}: {summary}"
        );
        summary
    };
    let edges = within(&format!("save {source} -o simple.triadic --threads 2"), 56)["edges"].as_u64().unwrap();
    let bytes = |name: &String| folder.path("simple.triadic").join(name).metadata().unwrap().len();
    assert!(folder.list("simple.triadic").iter().map(bytes).sum::<u64>() < 3 * edges);
    within(&format!("save {source} --weights --directed -o g.triadic --processes 2 --threads 1"), 64);
    for (job, layout, megabytes) in [
        ("clustering", "--threads 2", 56),
        ("clustering --method sample --samples 5", "--processes 2 --threads 1", 60),
        ("clustering --method sample --samples 5 --measure barrat", "--threads 2", 96),
        ("census", "--threads 2", 80),
    ] {
        let summary = within(&format!("{job} g.triadic -o bound.tsv {layout}"), megabytes);
        assert!(job != "census" || summary["run"]["plan"]["passes"].as_u64().unwrap() > 1, "{summary}");
        assert!(folder.read("bound.tsv") == folder.run(&format!("{job} {source} -o -")).ok().stdout, "{job}");
    }
}

#[test]
fn a_newer_or_damaged_graph_is_refused_by_name() {
    let (folder, mut random) = (folder(), brute::random(1));
    folder.run("save gen:rmat,scale=13,weights --weights -o g.triadic --threads 2").ok();
    assert_eq!(folder.list("g.triadic").len(), 5);
    for name in folder.list("g.triadic") {
        let path = format!("g.triadic/{name}");
        let content = fs::read(folder.path(&path)).unwrap();
        let flipped = |at: usize| [&content[..at], &[content[at] ^ 4], &content[at + 1..]].concat();
        let flips = [3, content.len() - 1, random.random_range(40..content.len())].map(flipped);
        let others = [Vec::new(), content[..content.len() / 2].to_vec(), [&content[..], b"x"].concat()];
        for damaged in flips.into_iter().chain(others).map(Some).chain([None]) {
            fs::remove_file(folder.path(&path)).unwrap();
            damaged.iter().for_each(|content| _ = folder.write(&path, content));
            let layout = LAYOUTS[random.random_range(0..4)];
            folder
                .run(&format!("triangles g.triadic -o t.tsv {layout}"))
                .fails(1, &["g.triadic", &name, "save it again"]);
        }
        folder.write(&path, content);
    }
    assert!(!folder.path("t.tsv").exists());
    let manifest = folder.read(&format!("g.triadic/{MANIFEST}"));
    folder.write(&format!("g.triadic/{MANIFEST}"), manifest.replacen("\"version\":1", "\"version\":3", 1));
    folder.run("triangles g.triadic").fails(1, &["g.triadic", "newer", "version 3", "upgrade"]);
}

#[test]
fn what_a_saved_graph_cannot_do_is_refused() {
    let folder = folder();
    folder
        .lines("g", "1 2 1; 2 1 2; 2 3 1; 3 1 1")
        .run("save g --weights --merge sum -o in/g.triadic")
        .fails(1, &["folder"]);
    folder.write("in/other", "3 4\n").run("save g --weights --merge sum -o in/g.triadic/").ok();
    folder.lines("parts/a", "1 2").lines("mixed.net", "*Vertices 3; *Arcs; 2 3 2; *Edges; 1 2 2");
    for (job, status, words) in [
        ("clustering in/g.triadic --measure onnela --merge max", 1, "--merge max"),
        ("clustering in/g.triadic --columns 1,2", 2, "--columns"),
        ("clustering in/g.triadic --ids text", 2, "--ids"),
        ("clustering in/g.triadic --vertices g", 2, "--vertices"),
        ("clustering in/g.triadic g", 1, "only INPUT"),
        ("clustering in", 1, "only INPUT"),
        ("clustering in/g.triadic -o in/g.triadic", 2, "never overwritten"),
        ("stream reservoir in/g.triadic", 1, "saved graph"),
        ("save in/g.triadic -o in/g.triadic", 2, "never overwritten"),
        ("save in -o in/h.triadic", 1, "only INPUT"),
        ("save parts -o parts/h.triadic", 2, "within an input"),
        ("save parts -o h.triadic --weights", 1, "leave out --weights"),
        ("save mixed.net -o h.triadic --weights --directed --merge sum", 1, "both arcs and undirected edges"),
        ("save g -o g.tsv", 2, ".triadic"),
        ("save g -o h.triadic --threshold 1", 2, "later job"),
        ("save g -o h.triadic --merge sum", 2, "--weights"),
    ] {
        folder.run(job).fails(status, &[words]);
    }
    folder.run("clustering in/g.triadic --measure onnela --merge sum --ids number").ok();
    assert!(folder.run("inspect in/g.triadic").ok().stdout.contains("weights merged by sum"));
    folder.run("save in/g.triadic --weights -o again.triadic").ok();
    assert_same_result(
        &folder,
        "clustering again.triadic --measure barrat",
        "clustering g --measure barrat --merge sum",
    );
    folder.lines("changes", "a 1; a 2");
    assert_same_result(&folder, "update again.triadic --changes changes", "update g --changes changes");
    folder.write("mine.triadic/notes", "mine").run("save g -o mine.triadic").fails(2, &["notes", "another path"]);
}

#[test]
fn a_graph_without_edges_or_vertices_is_saved_too() {
    let folder = folder();
    for (lines, layout) in [("", LAYOUTS[2]), ("7 7\n", LAYOUTS[0])] {
        folder.write("g", lines).run(&format!("save g --directed -o g.triadic {layout}")).ok();
        for (job, layout) in [("census", LAYOUTS[1]), ("clustering --method sample", LAYOUTS[3])] {
            assert_same_result(&folder, &format!("{job} g.triadic {layout}"), &format!("{job} g"));
        }
    }
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build obeys TRIADIC_TEST_PAUSE")]
fn a_save_that_fails_or_is_killed_leaves_the_earlier_graph_or_none() {
    let folder = folder();
    folder.lines("old", "1 2").lines("bad", "1 2; 3");
    for has_earlier in [false, true] {
        for phase in ["build", "write", "publish"] {
            let held = folder
                .start(&format!("save gen:rmat,scale=10 -o g.triadic TRIADIC_TEST_PAUSE={phase}:paused --threads 1"));
            crate::harness::wait_until(|| folder.path("paused").exists());
            drop(held);
            fs::remove_file(folder.path("paused")).unwrap();
        }
        folder.run("save bad -o g.triadic").fails(1, &["bad"]);
        assert_eq!(folder.path("g.triadic").exists(), has_earlier);
        assert!(!has_earlier || folder.json("triangles g.triadic")["edges"] == 1);
        folder.run("save old -o g.triadic --threads 4").ok();
    }
    let before = folder.list(".");
    folder.run("save gen:rmat,scale=10 -o g.triadic --processes 3").ok();
    assert!(folder.list(".") == before && folder.json("triangles g.triadic")["edges"] != 1);
}

#[test]
fn hosts_with_folders_of_their_own_each_keep_a_part_and_read_it_together() {
    let folder = folder();
    folder.write("0/.keep", "").write("1/.keep", "").hosts(2);
    let on_both = |job: &str| {
        let start =
            |rank: &str| folder.start(&format!("{} --hosts hosts --rank {rank} --json", job.replace('#', rank)));
        ["0", "1"].map(start).map(|running| running.finish().ok()).into_iter().next().unwrap().json()
    };
    let saved = on_both("save gen:rmat,scale=13 -o ./#/g.triadic --threads 1");
    assert!(saved["warnings"][0].as_str().unwrap().contains("do not share"));
    assert_eq!(
        on_both("triangles ./#/g.triadic --threads 2")["triangles"],
        folder.json("triangles gen:rmat,scale=13")["triangles"]
    );
    folder.run("triangles 0/g.triadic").fails(1, &["on another host"]);
}
