//! Which files make the graph, where a log or an archive has the say.

use crate::harness::{Finished, LAYOUTS, Running, folder, numbers};

const TABLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/inputs/tables");

fn run(arguments: &str) -> Finished {
    Running(folder().command(&format!("clustering {arguments} --json")).current_dir(TABLES).spawn().unwrap()).finish()
}

fn figures(finished: Finished) -> Vec<f64> {
    assert_eq!(finished.stderr, "");
    numbers(&finished.json(), "vertices edges triangles")
}

#[test]
fn only_the_files_that_count_are_read() {
    for (input, expected) in [
        ("d_karate", [34.0, 78.0, 45.0]),
        ("d_pos --columns 2,3", [4.0, 6.0, 4.0]),
        ("d_pos/day=7 --columns 2,3", [4.0, 6.0, 4.0]),
        ("d_part/day=7", [3.0, 3.0, 1.0]),
        ("d_part//day=7//", [3.0, 3.0, 1.0]),
        ("spark_sink", [3.0, 3.0, 1.0]),
        ("spark_sink/part-1.parquet", [3.0, 3.0, 1.0]),
        ("dbio", [40.0, 110.0, 82.0]),
        ("updated.tar", [3.0, 3.0, 1.0]),
        ("symlink.tar", [3.0, 3.0, 1.0]),
        ("dot.zip/edges.txt", [3.0, 3.0, 1.0]),
        ("npy.zip/edges.txt", [3.0, 3.0, 1.0]),
    ] {
        for layout in [LAYOUTS[0], LAYOUTS[2]] {
            assert_eq!(figures(run(&format!("{input} {layout}"))), expected, "{input}");
        }
    }
}

#[test]
fn what_cannot_be_read_rightly_is_refused_with_its_cause() {
    run("d_evolve --measure onnela").fails(1, &["d_evolve", "`weight` is null"]);
    run("iceberg/data").fails(1, &["iceberg", "Iceberg"]);
    run("iceberg/data/part-0.parquet").fails(1, &["Iceberg"]);
    run("cut_in_padding.tar").fails(1, &["cut_in_padding.tar", "cut short"]);
    run("npy.zip").fails(1, &["NumPy"]);
    run("spark_sink/part-0.parquet").fails(1, &["part-0.parquet", "lists no file here"]);
    run("dbio/part-00000-tid-111-aa-1-c000.snappy.parquet").fails(1, &["lists no file here"]);
}

#[test]
fn a_checkpoint_knows_the_path_within_an_archive() {
    let folder = folder();
    let job = |year| format!("clustering {TABLES}/years.zip/{year}/edges.txt --checkpoint ck");
    let mut failing = folder.command(&(job(2019) + " -o -"));
    Running(failing.stdout(std::fs::File::create("/dev/full").unwrap()).spawn().unwrap()).finish().fails(1, &["space"]);
    assert!(folder.list("ck").iter().any(|name| name.ends_with("manifest")));
    let summary = folder.json(&job(2020));
    assert_eq!(numbers(&summary, "vertices triangles"), [4.0, 0.0]);
    assert_eq!(summary["run"]["resumed"], false);
}

#[test]
fn the_partitions_of_a_table_keep_its_columns_however_they_are_reached() {
    let partitions = std::fs::read_dir(format!("{TABLES}/d_karate")).unwrap().map(|entry| entry.unwrap().path());
    let (folder, mut names) = (folder(), String::new());
    std::fs::create_dir(folder.path("farm")).unwrap();
    for partition in partitions.filter(|path| !path.ends_with("_delta_log")) {
        std::os::unix::fs::symlink(&partition, folder.path("farm").join(partition.file_name().unwrap())).unwrap();
        names += &format!(" {}", partition.display());
    }
    for input in ["farm", &names] {
        assert_eq!(
            numbers(&folder.json(&format!("clustering {input} --columns 1,2")), "edges triangles"),
            [78.0, 45.0]
        );
    }
}

#[test]
fn a_sink_follows_its_compact_file_and_misses_no_part() {
    let folder = folder();
    let batch = |parts: &[&str]| {
        let action = |part| format!("\n{{\"path\":\"s3a://b/my%20sink/{part}\",\"action\":\"add\"}}");
        parts.iter().map(action).fold("v1".to_owned(), |text, line| text + &line)
    };
    folder
        .lines("s/day=1/part-a.csv", "1,2; 2,3")
        .lines("s/day=2/part-a.csv", "1,3")
        .lines("s/day=2/part-b.csv", "7,8");
    folder.write("s/_spark_metadata/9.compact", batch(&["day=1/part-a.csv"]));
    folder.write("s/_spark_metadata/10", batch(&["day=2/part-a.csv"]));
    assert_eq!(numbers(&folder.json("clustering s"), "edges triangles"), [3.0, 1.0]);
    assert_eq!(folder.json("clustering s/day=2")["edges"], 1);
    folder.write("s/_spark_metadata/12", batch(&[])).run("clustering s").fails(1, &["batch 11 is missing"]);
    folder
        .write("s/_spark_metadata/11", batch(&["part-c.csv"]))
        .run("clustering s")
        .fails(1, &["part-c.csv", "not there"]);
}

#[test]
fn a_part_that_databricks_has_removed_is_not_read() {
    let folder = folder();
    folder
        .lines("d/part-0-tid-1-a.csv", "7,8")
        .lines("d/part-0-tid-2-b.csv", "1,2; 2,3")
        .lines("d/part-0-tid-3-c.csv", "1,3");
    folder.write("d/_committed_2", r#"{"added":["part-0-tid-2-b.csv"],"removed":["part-0-tid-1-a.csv"]}"#);
    assert_eq!(numbers(&folder.json("clustering d"), "edges triangles"), [3.0, 1.0]);
    folder.write("d/_committed_2", "{\"added").run("clustering d").fails(1, &["_committed_2", "damaged"]);
}

#[test]
fn links_in_a_tar_file_lead_where_tar_would_have_them() {
    let archive = |links: &[(tar::EntryType, &str, &str)]| {
        let mut builder = tar::Builder::new(Vec::new());
        for (name, text) in [("g/part-0.txt", "1 2\n"), (".old/part-1.txt", "2 3\n"), (".blob", "1 3\n")] {
            let mut header = tar::Header::new_gnu();
            header.set_size(text.len() as u64);
            builder.append_data(&mut header, name, text.as_bytes()).unwrap();
        }
        for (kind, name, target) in links {
            let mut header = tar::Header::new_gnu();
            header.set_size(0);
            header.set_entry_type(*kind);
            builder.append_link(&mut header, name, target).unwrap();
        }
        builder.into_inner().unwrap()
    };
    let (folder, hard, soft) = (folder(), tar::EntryType::Link, tar::EntryType::Symlink);
    let whole =
        archive(&[(hard, "g/part-2.txt", "./.blob"), (soft, "g/more", "../.old"), (soft, "README", "/nowhere")]);
    assert_eq!(folder.write("g.tar", &whole).json("clustering g.tar")["triangles"], 1);
    let strays = [(soft, "g/latest", "part-0.txt"), (soft, "g/self", "."), (soft, "COPYING", "/usr/share/licence")];
    assert_eq!(folder.write("g.tar", archive(&strays)).json("clustering g.tar")["duplicates_merged"], 0);
    for target in ["../../outside", "part-2.txt"] {
        folder.write("g.tar", archive(&[(soft, "g/part-2.txt", target)]));
        folder.run("clustering g.tar").fails(1, &["g/part-2.txt", "is a link"]);
    }
    for length in (512..whole.len() - 512).step_by(256) {
        folder.write("g.tar", &whole[..length]).run("clustering g.tar").fails(1, &["cut short"]);
    }
}
