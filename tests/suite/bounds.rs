//! Inputs whose listing, groups, names or repeats outweigh their graph, under a memory bound.
//!
//! A job stays within its bound, or stops within it and asks for one that is enough.
#![cfg(target_os = "linux")]

use std::process::{Command, Stdio};

use serde_json::Value;

use crate::harness::{BINARY, Finished, Folder, Running, Table, allowed_peak, assert_close, folder, numbers};

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|at| line(at) + "\n").collect()
}

#[track_caller]
fn run_within(folder: &Folder, job: &str, megabytes: u64) -> Finished {
    let (peak, finished) = folder.watched(&format!("{job} --memory {megabytes}M --scratch scratch"));
    assert!(peak << 20 < allowed_peak(megabytes), "{job}: {peak}M under {megabytes}M");
    finished
}

/// The job has to be refused with these `words`, and then to run within the bound that it has asked for.
#[track_caller]
fn run_on_second_try(folder: &Folder, job: &str, megabytes: u64, words: &[&str]) -> Value {
    let refused = run_within(folder, job, megabytes);
    refused.fails(1, words);
    let needed = refused.stderr.split("needs at least ").nth(1).unwrap().split("M;").next().unwrap();
    run_within(folder, job, needed.parse().unwrap()).json()
}

#[test]
fn a_bound_below_that_of_any_job_asks_for_one_that_a_small_graph_fits_in() {
    let folder = folder();
    folder.lines("g.txt", "1 2; 2 3; 3 1");
    assert_eq!(run_on_second_try(&folder, "clustering g.txt", 30, &["any job"])["triangles"], 1);
}

#[test]
fn the_listing_of_many_files_counts() {
    let folder = folder();
    (0..50_000).for_each(|file| _ = folder.write(&format!("g/{file}.txt"), "1 2\n2 3\n3 1\n3 4\n"));
    let summary = run_on_second_try(&folder, "clustering g --by file --threads 2", 60, &["50,000 files"]);
    assert_eq!(summary["triangles"], 50_000);
}

#[test]
fn a_long_name_of_a_group_is_not_held_for_every_line_or_row() {
    let (folder, path) = (folder(), vec!["d".repeat(199); 10].join("/"));
    let ring = |at: usize| format!("{} {}", at % 50_000, (at + 1 + at / 50_000 % 2) % 50_000);
    folder.write(&format!("g/{path}/ring.txt"), lines(2_000_000, ring));
    let summary = run_within(&folder, "clustering g --by file --threads 4 -o t.tsv.zst", 100).json();
    assert_eq!(numbers(&summary, "vertices triangles"), [50_000.0; 2]);
}

#[test]
fn long_names_that_hardly_differ_are_different_groups() {
    let folder = folder();
    let names: Vec<String> = (1..40).flat_map(|length| ["a", "b"].map(|end| "x".repeat(length) + end)).collect();
    let row = |at: usize| format!("{},{},{}", at / names.len(), (at / names.len() + 1) % 3, names[at % names.len()]);
    folder.write("g.csv", "source,target,name\n".to_owned() + &lines(3 * names.len(), row));
    let mut sorted = names.clone();
    sorted.sort();
    for layout in ["--threads 2", "--processes 2 --threads 2"] {
        folder.run(&format!("triangles g.csv --by name --groups groups.tsv {layout}")).ok();
        let groups = Table::parse(&folder.read("groups.tsv"));
        assert_eq!((groups.text("group"), groups.numbers("triangles")), (&sorted[..], vec![1.0; names.len()]));
    }
}

#[test]
fn a_million_groups_are_refused_within_the_bound() {
    let folder = folder();
    folder.write("g.csv", "source,target,name\n".to_owned() + &lines(1_000_000, |group| format!("1,2,{group}")));
    let summary = run_on_second_try(&folder, "clustering g.csv --by name --threads 2", 227, &["groups"]);
    assert_eq!(summary["edges"], 1_000_000);
}

#[test]
fn more_threads_need_no_more_for_each_group() {
    let folder = folder();
    let arc = |at: usize| format!("{},{},{}", at % 3, (at + 1) % 3, at / 3);
    folder.write("g.csv", "source,target,name\n".to_owned() + &lines(300_000, arc));
    for threads in [1, 2, 16] {
        let summary = run_within(&folder, &format!("census g.csv --by name --threads {threads}"), 130).json();
        assert_eq!(summary["vertices"], 300_000);
    }
}

#[test]
fn one_edge_may_be_repeated_ten_million_times() {
    let folder = folder();
    folder.write("g.txt", "1 2\n".repeat(10_000_000) + "2 3\n3 1\n3 3\n");
    let summary = run_within(&folder, "clustering g.txt --threads 2", 200).json();
    assert_eq!(numbers(&summary, "edges wedges triangles duplicates_merged"), [3.0, 3.0, 1.0, 9_999_999.0]);
}

/// Under the bound, the lines are too many to sort. Without it they are sorted, as the lines of any other graph are.
#[test]
fn repeats_merge_alike_whether_or_not_they_can_be_sorted() {
    let folder = folder();
    // The four vertices of each group have all arcs but one, and loops. The lines of an arc have many weights.
    let write = |name: &str, lowest: f64| {
        let row = |at: usize| {
            let (source, target, weight) = (at % 4, at / 4 % 4, lowest + (at % 17 * (1 + at % 4)) as f64 / 7.0);
            let source = if (source, target) == (0, 1) { 1 } else { source };
            format!("{source},{target},{weight},{}", usize::from(at.is_multiple_of(101)))
        };
        folder.write(name, "source,target,weight,name\n".to_owned() + &lines(600_000, row));
    };
    write("plain.csv", 0.5);
    write("signed.csv", -3.3);
    let merges = ["max", "min", "sum", "mean"].into_iter().flat_map(|merge| {
        [("plain", "onnela,barrat"), ("signed", "onnela_signed,fagiolo_weighted")]
            .map(|(file, measures)| format!("clustering {file}.csv --measure {measures} --merge {merge}"))
    });
    let others = [
        "clustering plain.csv --method sample --samples 3",
        "clustering signed.csv --threshold 0.5 --merge mean --by name",
        "census plain.csv --by name",
    ];
    for job in merges.chain(others.map(String::from)) {
        let table = |options: &str| folder.run(&format!("{job} -o - {options}")).ok().stdout;
        let cells = |table: String| -> Vec<f64> { table.split_whitespace().flat_map(str::parse).collect() };
        let sorted = cells(table("--threads 1"));
        assert_close(&cells(table("--threads 2 --memory 40M")), &sorted);
        if !job.contains("--merge m") {
            assert_close(&cells(table("--processes 2 --threads 1 --memory 48M")), &sorted);
        }
    }
}

#[test]
fn long_ids_ask_for_all_that_they_need_at_once() {
    let folder = folder();
    let url = |page: usize| format!("https://www.example.org/some/longer/path/to/page/{}.html", page % 500_000);
    folder.write("g.txt", lines(1_000_000, |at| format!("{} {}", url(at / 2), url(at / 2 + 1 + at % 2))));
    for layout in ["--threads 2", "--processes 2 --threads 2"] {
        let summary = run_on_second_try(&folder, &format!("clustering g.txt {layout}"), 60, &["vertices"]);
        assert_eq!(summary["triangles"], 500_000);
    }
}

#[test]
fn the_ids_of_only_count() {
    let folder = folder();
    folder.write("ids", lines(1_000_000, |id| id.to_string())).lines("g.txt", "1 2; 2 3; 3 1000000");
    run_on_second_try(&folder, "clustering g.txt --only ids -o t.tsv --threads 2", 60, &["1,000,000 ids"]);
    assert_eq!(Table::parse(&folder.read("t.tsv")).text("vertex"), ["1", "2", "3"]);
}

#[test]
fn a_million_rows_under_ulimit_succeed_or_give_one_clear_error() {
    let folder = folder();
    let rows = lines(1_000_000, |vertex| format!("{vertex}\t{}\t0.{}", vertex % 50, vertex % 97));
    folder.write("t.tsv", "vertex\tdegree\tclustering\n".to_owned() + &rows).lines("g.txt", "1 2; 2 3; 3 1");
    folder.write("ids", lines(1_000_000, |vertex| vertex.to_string()));
    for kilobytes in [150_000, 250_000] {
        for job in
            ["compare t.tsv t.tsv", "rank t.tsv --labels ids", "clustering g.txt --only ids -o o.tsv --threads 2"]
        {
            let mut shell = Command::new("bash");
            shell.args(["-c", &format!("ulimit -v {kilobytes}; exec \"$0\" {job} --json"), BINARY]);
            shell.current_dir(folder.path(".")).stdout(Stdio::piped()).stderr(Stdio::piped());
            let finished = Running(shell.spawn().unwrap()).finish();
            if finished.status != Some(0) {
                finished.fails(1, &["error: ", "memory", "ulimit"]);
            }
        }
    }
}

#[test]
fn each_of_many_lists_of_vertices_joins_its_own_groups() {
    let folder = folder();
    for day in 0..300 {
        folder.lines(&format!("g/d{day}-edges.csv"), "source,target; 1,2");
        folder.write(&format!("g/d{day}-nodes.csv"), "id\n".to_owned() + &lines(day + 3, |id| id.to_string()));
    }
    // A list with no edges of its stem belongs to those at or beneath its folder, and failing those, to all.
    folder.lines("g/w/a-edges.csv", "source,target; 1,2").lines("g/w/x/b-edges.csv", "source,target; 1,2");
    folder.lines("g/w/nodes.csv", "id; 7000; 7001").lines("g/z/nodes.csv", "id; 9000");
    folder.run("clustering g --by file --groups groups.tsv").ok();
    let groups = Table::parse(&folder.read("groups.tsv"));
    assert_eq!(groups.text("group").len(), 302);
    for (group, vertices) in groups.text("group").iter().zip(groups.numbers("vertices")) {
        let day = group.strip_prefix('d').map(|rest| rest.trim_end_matches("-edges.csv").parse::<f64>().unwrap());
        assert_eq!(vertices, day.map_or(5.0, |day| day + 4.0), "{group}");
    }
}
