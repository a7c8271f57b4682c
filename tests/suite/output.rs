//! What is written, and what is left when writing fails.

use std::io::Read;
use std::process::Command;

use crate::harness::{BINARY, Finished, Running, folder};

const PAW: &str = "1 2; 2 3; 1 3; 3 4";

#[test]
fn the_table_has_its_columns_and_the_shortest_floats() {
    let folder = folder();
    let finished = folder.lines("g", PAW).run("clustering g -o - --json").ok();
    assert_eq!(
        finished.stdout,
        "vertex\tdegree\ttriangles\tclustering\n1\t2\t1\t1.0\n2\t2\t1\t1.0\n3\t3\t1\t0.3333333333333333\n4\t1\t0\t0.0\n"
    );
    assert!(finished.stderr.starts_with("{\"vertices\":4,"));
    assert!(
        folder
            .run("clustering g -o - --method sample")
            .ok()
            .stdout
            .starts_with("vertex\tdegree\tclustering\tclustering_low\tclustering_high\n")
    );
    assert!(folder.run("clustering g -o - --output-format graphalytics").ok().stdout.starts_with("1 1.0\n2 1.0\n"));
}

#[test]
fn rows_are_restricted_and_the_summary_is_not() {
    let folder = folder();
    folder.lines("g", PAW).lines("only", "4; 1; 99; x");
    assert_eq!(folder.table("clustering g --only only --processes 2").text("vertex"), ["1", "4"]);
    assert_eq!(folder.table("triangles g --only only --min-degree 2").text("vertex"), ["1"]);
    assert_eq!(folder.json("clustering g --min-degree 3 -o t.tsv")["vertices"], 4);
}

#[test]
fn a_formula_stays_text_in_csv_unless_raw() {
    let folder = folder();
    folder.lines("g", "=1+1 @a; @a -5; -5 '=b");
    let ids = |flags: &str| {
        folder.run(&format!("clustering g -o t.csv {flags}")).ok();
        folder.read("t.csv").lines().skip(1).map(|line| line.split(',').next().unwrap().to_owned()).collect::<Vec<_>>()
    };
    assert_eq!(ids("--raw-ids"), ["'=b", "-5", "=1+1", "@a"]);
    assert_eq!(ids(""), ["''=b", "-5", "'=1+1", "'@a"]);
    folder.run("clustering g -o t.tsv").ok();
    folder.run("compare t.tsv t.csv --tolerance 0").ok();
}

#[test]
fn awkward_ids_survive_a_round_trip_in_every_format() {
    let folder = folder();
    folder.write(
        "g.csv",
        "source,target\n\"a\tb\",\"say \"\"hi\"\"\"\n\"say \"\"hi\"\"\",\" two\nlines,\"\n\" two\nlines,\",\"a\tb\"\n",
    );
    let original = folder.run("clustering g.csv -o -").ok().stdout;
    for name in ["e.tsv", "e.csv", "e.parquet", "e.tsv.gz", "e.csv.zst", "e/", "e.parquet.d/ --output-format parquet"] {
        folder.run(&format!("triangles g.csv --per edge --threads 3 -o {name}")).ok();
        assert_eq!(
            folder.run(&format!("clustering {} -o -", name.split(' ').next().unwrap())).ok().stdout,
            original,
            "{name}"
        );
    }
}

#[test]
fn a_folder_gets_one_part_a_worker_and_loses_its_earlier_ones() {
    let folder = folder();
    folder.write("out/notes.txt", "mine").run("clustering gen:rmat,scale=8 -o out/ --threads 5").ok();
    folder.run("clustering gen:rmat,scale=8 -o out/ --processes 3 --threads 1").ok();
    assert_eq!(folder.list("out"), ["_SUCCESS", "notes.txt", "part-00000.tsv", "part-00001.tsv", "part-00002.tsv"]);
    let rows = |text: String| text.split_once('\n').unwrap().1.to_owned();
    let parts: String = (0..3).map(|part| rows(folder.read(&format!("out/part-0000{part}.tsv")))).collect();
    assert_eq!(parts, rows(folder.run("clustering gen:rmat,scale=8 -o -").ok().stdout));
}

#[test]
fn an_input_is_never_overwritten() {
    let folder = folder();
    folder.lines("g", PAW).lines("v", "5").lines("parts/part-00000.tsv", PAW);
    std::os::unix::fs::symlink("g", folder.path("link")).unwrap();
    for job in [
        "clustering g -o ./g",
        "clustering g -o link",
        "clustering g --vertices v -o v",
        "clustering g --report g",
        "clustering parts -o parts/",
        "update --changes g --deltas g",
        "update --changes g --only v --deltas v",
        "report g -o g",
    ] {
        folder.run(job).fails(2, &["never overwritten"]);
    }
    assert_eq!(folder.read("g").lines().count(), 4);
}

#[test]
fn an_unwritable_path_is_found_before_the_input_is_read() {
    // Standard input stays open, so reading it would never end.
    folder().start("clustering - -o missing/t.tsv").finish().fails(1, &["missing/t.tsv", "folder"]);
}

#[test]
fn a_write_that_fails_leaves_the_earlier_result() {
    let folder = folder();
    for name in ["t.tsv", "t.parquet"] {
        let mut limited = Command::new("sh");
        limited.args(["-c", "ulimit -f 8; exec \"$@\"", "sh", BINARY, "clustering", "gen:rmat,scale=12", "-o", name]);
        let output = limited.current_dir(folder.write(name, "earlier").path(".")).output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Finished { status: output.status.code(), stdout, stderr }.fails(1, &["cannot write", name]);
        assert_eq!(folder.read(name), "earlier");
    }
    assert_eq!(folder.list("."), ["t.parquet", "t.tsv"]);
    if cfg!(target_os = "linux") {
        folder.run("clustering gen:rmat,scale=8 -o /dev/full").fails(1, &["/dev/full", "free some space"]);
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let folder = folder();
    for job in [
        "clustering gen:rmat,scale=15 -o - --processes 2",
        "generate rmat,scale=28 -o -",
        "stream reservoir gen:kronecker,scale=24 --every 10",
    ] {
        let mut running: Running = folder.start(job);
        running.0.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
        assert_eq!(running.finish().ok().stderr, "", "{job}");
    }
}

#[test]
fn a_file_is_still_written_whole_after_stdout_closes() {
    let folder = folder();
    for job in [
        "stream reservoir gen:kronecker,scale=12 --every 10",
        "update --changes gen:rmat,scale=10 --batch 50 --deltas -",
    ] {
        folder.run(&format!("{job} -o whole.tsv")).ok();
        let mut running = folder.start(&format!("{job} -o t.tsv"));
        drop(running.0.stdout.take());
        running.finish().ok();
        assert!(folder.read("t.tsv") == folder.read("whole.tsv"), "{job}");
    }
}

#[test]
fn contradictory_options_are_bad_usage() {
    let folder = folder();
    folder.lines("g", PAW);
    for (job, word) in [
        ("clustering", "INPUT"),
        ("clustering g --samples 5", "--method sample"),
        ("clustering g --method sample --samples 0", "--samples"),
        ("clustering g --method sample --epsilon 2", "--epsilon"),
        ("clustering g --method sample --measure zhang", "--method exact"),
        ("clustering g --threads 0", "--threads"),
        ("clustering g -o t.xlsx", ".csv"),
        ("clustering gen:rmat,scal=3", "scale"),
        ("triangles g --method colorful --per edge", "--method exact"),
        ("triangles g --method colorful --colors 0", "--colors"),
        ("stream birthday g --deletions", "reservoir"),
        ("stream reservoir g --budget 1", "--budget"),
        ("generate rmat", "-o"),
    ] {
        folder.run(job).fails(2, &[word]);
    }
}

#[test]
fn every_summary_has_the_version_and_the_seed() {
    let folder = folder();
    folder.lines("edges", "1 2; 2 3; 1 3").run("clustering edges -o table.tsv").ok();
    for job in [
        "clustering edges",
        "triangles edges --method wedge",
        "stream reservoir edges --every 1",
        "update --changes edges --batch 1",
        "generate rmat,scale=4 -o graph.txt",
    ] {
        for summary in folder.run(&format!("{job} --seed 7 --json")).json_lines() {
            assert_eq!(
                (&summary["version"], &summary["seed"]),
                (&env!("CARGO_PKG_VERSION").into(), &7.into()),
                "{job}"
            );
        }
    }
    let summary = folder.json("compare table.tsv table.tsv");
    assert!(summary["version"].is_string() && summary.get("seed").is_some());
}
