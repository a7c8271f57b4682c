//! Folders and archives. Zip files and Delta checkpoints as their own tools write them are in `tests/interop`.

use serde_json::json;

use crate::harness::{Folder, LAYOUTS, folder, gzip, numbers};

fn tar(members: impl IntoIterator<Item = (String, String)>) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, text) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(text.len() as u64);
        builder.append_data(&mut header, name, text.as_bytes()).unwrap();
    }
    builder.into_inner().unwrap()
}

#[test]
fn the_parts_of_a_tar_file_make_one_graph() {
    let deep = "folder-with-a-long-name/".repeat(6);
    let edges =
        |part: u32| (1000 * part..1000 * (part + 1)).map(|u| format!("{u} {}\n{u} {}\n", u + 1, u + 2)).collect();
    let parts = (0..30).map(|part| (format!("{deep}part-{part:05}.txt"), edges(part)));
    let archive = tar(parts.chain([("README".into(), "Some words.".into())]));
    let folder = folder();
    folder.write("g.tar", &archive).write("g.tgz", gzip(&archive));
    for (name, layout) in ["g.tar", "g.tgz"].iter().flat_map(|name| LAYOUTS.map(|layout| (name, layout))) {
        assert_eq!(
            numbers(&folder.json(&format!("clustering {name} {layout}")), "edges triangles"),
            [60_000.0, 29_999.0]
        );
    }
    folder.run("clustering g.tar -o g.tar --output-format tsv").fails(2, &["never overwritten"]);
    folder.pipe("clustering -", &archive).fails(1, &["archive", "pipe"]);
    let packed = gzip(&archive);
    folder.write("g.tgz", &packed[..packed.len() - 6]).run("clustering g.tgz").fails(1, &["g.tgz", "cut short"]);
    folder.write("g.tar", &archive[..20_000]).run("clustering g.tar").fails(1, &["g.tar", "cut short"]);
}

#[test]
fn an_archive_of_unlike_files_needs_a_member_named() {
    let folder = folder();
    folder.write("g.tar", tar([("d/friends.txt".into(), "1 2\n2 3\n".into()), ("d/foes.txt".into(), "1 3\n".into())]));
    folder.run("clustering g.tar").fails(1, &["friends.txt, foes.txt", "g.tar/d/friends.txt"]);
    assert_eq!(folder.json("clustering g.tar/d/friends.txt")["edges"], 2);
    assert_eq!(folder.json("clustering g.tar/d/friends.txt g.tar/d/foes.txt")["triangles"], 1);
    folder.run("clustering g.tar/d/nobody.txt").fails(1, &["d/foes.txt"]);
    folder.write("many.tar", tar((0..10_001).map(|part| (format!("part-{part}"), String::new()))));
    folder.run("clustering many.tar").fails(1, &["limit of 10,000 members"]);
}

#[test]
fn the_names_of_folders_give_columns_to_text_too() {
    let folder = folder();
    for (source, targets) in [("a%20b", "c,1; d,2"), ("c", "d,4")] {
        folder.lines(&format!("named/src={source}/part-0.csv"), &format!("dst,weight; {targets}"));
        folder.lines(&format!("bare/src={source}/part-0.csv"), targets);
    }
    for input in ["named", "named/src=a%20b named/src=c", "bare --columns src,1"] {
        let table = folder.table(&format!("clustering {input} --measure onnela"));
        assert_eq!(table.text("vertex"), ["a b", "c", "d"]);
        crate::harness::assert_close(&table.numbers("onnela"), &[0.5; 3]);
    }
    folder.run("clustering bare").fails(1, &["--columns src,1"]);
    // A folder above the input is only a folder.
    folder.lines("source=web/g.csv", "user,target; 1,2; 2,3; 3,1");
    assert_eq!(folder.json("clustering source=web/g.csv")["triangles"], 1);
}

#[test]
fn parts_follow_the_largest_and_a_stranger_is_pointed_out() {
    let folder = folder();
    let contacts =
        (0..200).map(|at| format!("{} {} {}\n", 28_800 + at / 2 * 20, at % 20, (at % 20 + 1 + at / 20) % 20));
    folder.lines("t/part-0", "99000 30 31").write("t/part-1", contacts.collect::<String>());
    let finished = folder.run("clustering t --json");
    assert!(finished.stderr.contains("--columns 2,3"));
    assert_eq!(finished.json()["vertices"], 22);
    folder.lines("g/a.csv", "source,target; 1,2").lines("g/b.csv", "person,age; 1,40; 2,41");
    assert!(folder.run("clustering g").ok().stderr.contains("side file"));
}

/// The log of a copy of `tests/inputs/delta`, with one more commit.
fn delta_with(action: serde_json::Value, version: u32) -> Folder {
    let (folder, table) = (folder(), std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/inputs/delta"));
    for inner in ["", "_delta_log"] {
        for file in std::fs::read_dir(table.join(inner)).unwrap().flatten().filter(|file| file.path().is_file()) {
            folder.write(&format!("d/{inner}/{}", file.file_name().display()), std::fs::read(file.path()).unwrap());
        }
    }
    folder.write(&format!("d/_delta_log/{version:020}.json"), action.to_string());
    folder
}

#[test]
fn a_delta_table_with_features_that_are_not_read_is_refused_by_name() {
    let live = "part-00000-0cfbbd34-4c4f-41fa-932c-d5d81e0d778c-c000.snappy.parquet";
    for (action, version, words) in [
        (json!({"protocol": {"minReaderVersion": 3, "readerFeatures": ["futureThing"]}}), 2, "futureThing"),
        (json!({"metaData": {"configuration": {"delta.columnMapping.mode": "name"}}}), 2, "columnMapping"),
        (json!({"add": {"path": live, "deletionVector": {"pathOrInlineDv": "x"}}}), 2, "deletionVectors"),
        (json!({"add": {"path": "gone.parquet"}}), 2, "gone.parquet"),
        (json!({"commitInfo": {}}), 3, "lacks commit 2"),
    ] {
        delta_with(action, version).run("clustering d").fails(1, &[words]);
    }
    assert_eq!(delta_with(json!({"remove": {"path": live}}), 2).json("clustering d")["edges"], 0);
    folder().write("i/metadata/v1.metadata.json", "{}").run("clustering i").fails(1, &["Iceberg"]);
}
