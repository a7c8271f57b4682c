//! Inputs with very long parts under `--memory`, and the limits that the system sets.
#![cfg(target_os = "linux")]

use std::io::{BufRead, BufReader, Read};
use std::process::{Command, Stdio};
use std::sync::Arc;

use parquet::basic::Compression;
use parquet::data_type::{ByteArray, ByteArrayType};
use parquet::file::properties::{WriterProperties, WriterPropertiesBuilder};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use crate::harness::{BINARY, Finished, Folder, Running, allowed_peak, folder, gzip};

fn clique(vertices: usize) -> Vec<[usize; 2]> {
    (0..vertices).flat_map(|v| (0..v).map(move |u| [u, v])).collect()
}

fn long_id(vertex: usize, bytes: usize) -> String {
    format!("{vertex:x<bytes$}")
}

#[track_caller]
fn run_within(folder: &Folder, job: &str, megabytes: u64) -> Finished {
    let (peak, finished) = folder.watched(&format!("{job} --memory {megabytes}M --scratch scratch"));
    assert!(peak << 20 < allowed_peak(megabytes), "{job}: {peak}M");
    finished
}

/// The job has to be refused under 64M, and to keep to the bound that it then asks for. Returns its triangles.
#[track_caller]
fn run_when_given_its_need(folder: &Folder, job: &str, words: &[&str]) -> u64 {
    let refused = run_within(folder, job, 64);
    refused.fails(1, words);
    let needed = refused.stderr.split("at least ").nth(1).unwrap().split(';').next().unwrap();
    let (number, unit) = needed.split_at(needed.len() - 1);
    let megabytes = number.parse::<f64>().unwrap() * if unit == "G" { 1024.0 } else { 1.0 };
    run_within(folder, job, megabytes.ceil() as u64).json()["triangles"].as_u64().unwrap()
}

#[test]
fn listings_with_long_ids_stay_within_the_bound() {
    for (vertices, bytes, layout) in
        [(80, 3000, "--threads 2"), (60, 60_000, "--threads 2"), (40, 3000, "--processes 2")]
    {
        let (folder, edges) = (folder(), clique(vertices));
        let line = |[u, v]: &[usize; 2]| format!("{} {}\n", long_id(*u, bytes), long_id(*v, bytes));
        folder.write("g.txt", edges.iter().map(line).collect::<String>());
        // The rows take gigabytes, but hardly differ.
        let summary = run_within(&folder, &format!("triangles g.txt --per triangle -o t.tsv.zst {layout}"), 64).json();
        assert_eq!(summary["triangles"], edges.len() * (vertices - 2) / 3);
        assert_lists_a_clique(&folder, "t.tsv.zst", (0..vertices).map(|vertex| long_id(vertex, bytes)).collect());
    }
}

/// The table must have each triple of the ids once, in order. It is read a row at a time.
fn assert_lists_a_clique(folder: &Folder, table: &str, mut ids: Vec<String>) {
    let mut rows = BufReader::new(zstd::Decoder::new(std::fs::File::open(folder.path(table)).unwrap()).unwrap());
    let mut row = Vec::new();
    let mut is_next = |cells: [&str; 3]| {
        let expected = cells.join("\t") + "\n";
        row.resize(expected.len(), 0);
        rows.read_exact(&mut row).is_ok() && row == expected.as_bytes()
    };
    assert!(is_next(["a", "b", "c"]), "the header is wrong");
    ids.sort();
    for a in 0..ids.len() {
        for b in a + 1..ids.len() {
            for c in b + 1..ids.len() {
                assert!(is_next([&ids[a], &ids[b], &ids[c]]), "the row of the ids at {a}, {b} and {c} is wrong");
            }
        }
    }
    assert!(rows.fill_buf().unwrap().is_empty(), "there are rows after the last triangle");
}

#[test]
fn a_long_line_is_refused_unless_there_is_room_for_it() {
    let folder = folder();
    let hub = |neighbours: usize| (1..=neighbours).fold("0".to_owned(), |line, v| line + " " + &v.to_string()) + "\n";
    let short = "1 2\n".repeat(20_000);
    folder.write("huge.adj", hub(10_000_000)).write("late.adj", short.clone() + &hub(1_000_000));
    run_within(&folder, "clustering huge.adj --format adjacency", 64)
        .fails(1, &["line 1 of huge.adj", "needs at least"]);
    folder.write("first.adj", hub(1_000_000) + &short).write("late.adj.gz", gzip(folder.read("late.adj").as_bytes()));
    for (name, line) in [("first.adj", 1), ("late.adj", 20_001), ("late.adj.gz", 20_001)] {
        let job = format!("clustering {name} --format adjacency --threads 2");
        assert_eq!(run_when_given_its_need(&folder, &job, &[&format!("line {line} of {name}"), "--memory"]), 1);
    }
}

#[test]
fn a_long_id_with_many_neighbours_keeps_to_the_bound() {
    let (folder, hub) = (folder(), long_id(0, 4000));
    let leaves = |separator: &str| (1..30_000).map(|leaf| format!("{separator}v{leaf}")).collect::<String>();
    folder.write("g.lgl", format!("# {hub}{}\n# v1\nv2\n", leaves("\n")));
    assert_eq!(run_within(&folder, "triangles g.lgl", 64).json()["triangles"], 1);
    folder.write("g.sif", format!("{hub} pp{}\nv1 pp v2\n", leaves(" ")));
    assert_eq!(run_when_given_its_need(&folder, "triangles g.sif", &["the lists of g.sif"]), 1);
}

fn write_parquet(folder: &Folder, edges: &[[usize; 2]], id_bytes: usize, properties: WriterPropertiesBuilder) {
    let schema = "message edges { required binary src (STRING); required binary dst (STRING); }";
    let (schema, properties) = (parse_message_type(schema).unwrap(), properties.set_compression(Compression::SNAPPY));
    let file = std::fs::File::create(folder.path("g.parquet")).unwrap();
    let mut writer = SerializedFileWriter::new(file, Arc::new(schema), Arc::new(properties.build())).unwrap();
    let ids: Vec<ByteArray> =
        (0..=edges.last().unwrap()[1]).map(|v| long_id(v, id_bytes).into_bytes().into()).collect();
    let mut group = writer.next_row_group().unwrap();
    for end in 0..2 {
        let mut column = group.next_column().unwrap().unwrap();
        let values: Vec<ByteArray> = edges.iter().map(|edge| ids[edge[end]].clone()).collect();
        column.typed::<ByteArrayType>().write_batch(&values, None, None).unwrap();
        column.close().unwrap();
    }
    group.close().unwrap();
    writer.close().unwrap();
}

#[test]
fn parquet_with_long_ids_stays_within_the_bound() {
    for has_dictionary in [true, false] {
        let folder = folder();
        let properties = WriterProperties::builder().set_dictionary_enabled(has_dictionary).set_write_batch_size(64);
        write_parquet(&folder, &clique(300), 2000, properties);
        assert_eq!(run_within(&folder, "clustering g.parquet --threads 2", 64).json()["triangles"], 4_455_100);
    }
}

#[test]
fn a_huge_page_of_parquet_is_refused_unless_there_is_room_for_it() {
    let (folder, plain) = (folder(), WriterProperties::builder().set_dictionary_enabled(false));
    let one_page = plain.set_data_page_size_limit(1 << 30).set_data_page_row_count_limit(1 << 30);
    write_parquet(&folder, &clique(300), 1000, one_page);
    assert_eq!(run_when_given_its_need(&folder, "clustering g.parquet", &["a page of", "g.parquet"]), 4_455_100);
}

/// Runs a job after some commands of the shell.
fn run_after(folder: &Folder, commands: &str, job: &str) -> Finished {
    let mut shell = Command::new("bash");
    shell.args(["-c", &format!("{commands}; exec \"$0\" {job} --json"), BINARY]).current_dir(folder.path("."));
    Running(shell.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()).finish()
}

#[test]
fn the_default_bound_respects_ulimit() {
    let folder = folder();
    let job = "clustering gen:social,scale=18,edge-factor=96 --threads 2 --scratch scratch";
    let triangles = &folder.json(job)["triangles"];
    for limit in ["ulimit -v 240000", "ulimit -d 170000"] {
        let summary = run_after(&folder, limit, job).json();
        assert_eq!(summary["triangles"], *triangles);
        assert!(summary["run"]["processes"][0]["bytes_spilled"].as_u64().unwrap() > 0, "{limit}");
    }
}

#[test]
fn running_out_of_threads_is_said_at_once() {
    // The limit on processes does not bind root. So each thread asks for a gigabyte, and there is room for only a few.
    for threads in 0..10 {
        let limits = format!("export RUST_MIN_STACK={}; ulimit -v {}", 1 << 30, (threads << 20) + (900 << 10));
        for layout in ["--threads 12", "--threads 4 --processes 4"] {
            let job = format!("clustering gen:social,scale=8 --memory 2G --connect-timeout 1000 {layout}");
            run_after(&folder(), &limits, &job).fails(1, &["run out of threads"]);
        }
    }
}

#[test]
fn running_out_of_descriptors_is_said_at_once() {
    for descriptors in (8..36).step_by(3) {
        let job = "clustering gen:social,scale=8 --threads 1 --processes 10 --connect-timeout 1000";
        run_after(&folder(), &format!("ulimit -n {descriptors}"), job)
            .fails(1, &["run out of file descriptors", "ulimit -n"]);
    }
}
