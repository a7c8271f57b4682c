//! Files as people have them. Unless a test says otherwise, each holds a triangle with a tail.

use std::io::Write;

use crate::harness::{LAYOUTS, assert_close, folder, gzip, numbers};

#[track_caller]
fn reads_as_paw(name: &str, content: impl AsRef<[u8]>, flags: &str) -> String {
    let finished = folder().write(name, &content).run(&format!("clustering {name} {flags} --json"));
    let (warnings, shown) = (finished.stderr.clone(), String::from_utf8_lossy(content.as_ref()).into_owned());
    assert_eq!(finished.status, Some(0), "{shown:?}: {warnings}");
    assert_eq!(numbers(&finished.json(), "vertices edges triangles"), [4.0, 4.0, 1.0], "{shown:?}");
    warnings
}

#[test]
fn dialects_are_detected_without_a_warning() {
    for content in [
        "1\t2\n2  3\n 1 \t3 \n\n3 4",
        "1,2\r2,3\r1,3\r3,4\r",
        "1, 2\n2, 3\n1, 3\n,\n3, 4\n",
        "1|2|x\n2|3|y z\n1|3|\n3|4|w\n",
        "1;2;0,5\n2;3;1,5\n1;3;2\n3;4;0,25\n",
        "a b 0,5\nb c 1,5\na c 2,5\nc d 0,25\n",
        "Smith, J\tDoe, K\nDoe, K\tRoe, L\nSmith, J\tRoe, L\nRoe, L\tPoe, M\n",
        "\"New York\" Boston\nBoston Albany\n\"New York\" Albany\nAlbany Troy\n",
        "\"1\",\"2\"\n\"2\",\"3\"\n\"1\",\"3\"\n\"3\",\"4\"\n",
        "source,target\na,b\nb,c\na,c\nc,d\n",
        "Weight,TARGET,Label,Source\n1,2,x,1\n1,3,x,2\n1,3,x,1\n1,4,x,3\n",
        "Friends of mine\nExported 2020-01-01, by me\n\nFrom,To,Since\na,b,1\nb,c,2\na,c,3\nc,d,4\n",
        "Friends;;\n;;\nsource;target;weight\n1;2;1\n2;3;1\n1;3;1\n3;4;1\n",
        "sep=;\nsrc;dst\n1;2\n2;3\n1;3\n3;4\n",
        "Who knows whom\n1 2\n2 3\n1 3\n3 4\n",
        "u v\n1 2\n2 3\n1 3\n3 4\n",
        "protein1 protein2 combined_score\nP1 P2 900\nP2 P3 800\nP1 P3 700\nP3 P4 600\n",
        ",source,target\n0,7,8\n1,8,9\n2,7,9\n3,9,10\n",
        ",0,1\n0,7,8\n1,8,9\n2,7,9\n3,9,10\n",
        "\"from\" \"to\"\n\"1\" 7 8\n\"2\" 8 9\n\"3\" 7 9\n\"4\" 9 10\n",
        "source,target\na,b\nb,c\n\u{feff}source,target\na,c\nc,d\n",
        "node1 node2\nnode2 node3\nnode1 node3\nnode3 node4\n",
        "a b\nb c\na c\nc d\n",
        "a b\nb c\na c\nc 2\n",
        "1,2.0\n2,3.0\n1,3.0\n3,4.0\n",
        "when,u,v\n2020-01-01,a,b\n2020-01-02,b,c\n2020-01-02,a,c\n2020-01-04,c,d\n",
        "Person.id|Person.id|since\n1|2|5\n2|3|5\n1|3|5\n3|4|5\n",
        "_c0,_c1,_c2\n1,2,5\n2,3,5\n1,3,5\n3,4,5\n",
        "(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}\n(0, 0) (1, 1) {}\n(1, 1) (2, 1) {}\n",
        "1 2 5 100\n2 3 1 200\n1 3 7 300\n3 4 2 400\n",
        "a b\nb c\n#a d\na c\nc d\n",
        "from to\nto be\nfrom be\nbe or\n",
        "1 2 {}\n2 3 {'weight': 2.0, 'kind': 'x y'}\n1 3 {}\n3 4 {}\n",
        "1 2 # first\n2 3\n1 3\n3 4 # the last one\n",
        "1: 2 3\n2: 3\n3: 4\n",
        "a: b, c\nb: c\nc: d\n",
        "node1,node2,start,end\n1,2,2000,2001\n2,3,2000,2005\n1,3,2002,2003\n3,4,2002,2003\n",
        "u,v,start_lat,end_lat\n1,2,7,8\n2,3,7,8\n1,3,7,8\n3,4,7,8\n",
        "\"from\" \"to\"\n\"2\" 7 8\n\"5\" 8 9\n\"6\" 7 9\n\"11\" 9 10\n",
        "# id,source,target\n1,7,8\n2,8,9\n3,7,9\n4,9,10\n",
        "0,1\na,b\nb,c\na,c\nc,d\n",
        "From Node To Node Weight\n1 2 1\n2 3 1\n1 3 1\n3 4 1\n",
        "a b {'weight': 2, 'c': 1}\nb c {'weight': 2, 'c': 1}\na c {'weight': 2, 'c': 1}\nc d {'weight': 2, 'c': 1}\n",
        "% sym unweighted\n% 4 4 4\n1,2\n2,3\n1,3\n3,4\n",
        "%%MatrixMarket matrix coordinate real general\n% note\n4 4 4\n1 2 -1\n2 3 0\n1 3 .5\n3 4 1\n",
        "%%MatrixMarket matrix coordinate pattern symmetric\n% 4 4 4\n2 1\n3 2\n3 1\n4 3\n",
        "c note\np edge 4 4\ne 1 2\ne 2 3\ne 1 3\ne 3 4\n",
        "% sym unweighted\n% 4 4 4\n1 2\n2 3\n1 3\n3 4\n",
    ] {
        assert_eq!(reads_as_paw("g", content, ""), "", "{content:?}");
    }
    reads_as_paw("g.graph", "4 4 10\n9 2 3\n9 1 3\n% note\n9 1 2 4\n9 3\n", "");
    reads_as_paw("g.graph", "1 2\n2 3\n1 3\n3 4\n", "");
    reads_as_paw("g.adj", "1\t2,3\n2\t3\n3\t4\n", "");
    reads_as_paw("g.adjlist", "# NetworkX\n1 2 3\n2 3\n3 4\n4\n", "");
}

#[test]
fn a_likely_reading_is_taken_with_a_warning_that_names_the_flag() {
    for (content, flag) in [
        ("user friend\n1 2\n2 3\n1 3\n3 4\n", "--header=no"),
        ("boss,worker,hours\na,b,1\nb,c,1\na,c,1\nc,d,1\n", "--columns"),
        ("1 2\n2 3\n1 3\n3 x\n", "--ids"),
        ("a b\nb 1\na 1\n1 2\n", "--ids"),
        ("x 1\n1 2\n2 3\n1 3\n", "--ids"),
        ("Exported by X, 2020\nsource,target\na,b\nb,c\na,c\nc,d\n", "--header=no"),
        ("My network\na,b\nb,c\na,c\nc,d\n", "--header=no"),
        ("node1 node2 kind\na b x\nb c x\na c x\nc NA x\n", "--missing"),
        ("ann bob\nbob cy\nann cy\ncy Ann\n", "--ids text"),
        ("ann,bob\nbob,cy\nann,cy\ncy,\"ann \"\n", "padding"),
        ("a b\nb c\n#x c\na c\nc d\n", "--comments"),
        ("1 2 5\n1 3\n2 3\n3 4\n", "--format"),
        ("# Nodes: 9 Edges: 9\n1 2\n2 3\n1 3\n3 4\n", "cut short"),
    ] {
        assert!(reads_as_paw("g", content, "").contains(flag), "{content:?}");
    }
    assert!(reads_as_paw("g", b"\xc2\xe8 b\nb c\n\xc2\xe8 c\nc d\n", "").contains("iconv"));
    let finished = folder().lines("g.csv", "boss,worker; a,b; b,c; a,c").run("clustering g.csv").ok();
    assert!(finished.stderr.contains("--header"));
}

#[test]
fn an_ambiguous_file_is_refused_until_a_flag_settles_it() {
    for (content, flag, settled) in [
        ("4 4\n1 2\n2 3\n1 3\n3 4\n", "--skip-lines 1", "--skip-lines 1"),
        ("4 4 4\n1 2 1\n2 3 1\n1 3 1\n3 4 1\n", "--skip-lines 1", "--skip-lines 1"),
        ("1 2 3\n2 3\n3 4\n4\n", "--format adjacency", "--format adjacency"),
        ("4 4\n2 3\n1 3\n1 2 4\n3\n", "--format metis", "--format metis"),
        ("4\n1 2\n2 3\n1 3\n3 4\n", "--skip-lines", "--skip-lines 1"),
        ("a #b\n#b c\na c\nc d\n", "--comments", "--comments ''"),
        ("a \"b\n\"b c\na c\nc d\n", "--no-quotes", "--no-quotes"),
        ("\t2,\n1,2\n2,3\n1,3\n3,4\n", "--skip-lines", "--skip-lines 1"),
        ("boss,worker,valid_from,valid_to\na,b,1,2\nb,c,1,2\na,c,1,2\nc,d,1,2\n", "--columns", "--columns 1,2"),
        ("from to\n1 7 8\n2 8 9\n3 7 9\n4 9 10\n", "--columns 2,3", "--columns 2,3"),
        ("source,target\n#a,b\nb,c\n#a,c\nc,d\n", "--comments", "--comments ''"),
        ("1,2\n2,x\n1,x\nx,1.0\n", "--ids text", "--ids text"),
        ("a,b\nb,c\na,c\nc,d\nd,\n", "--missing", "--missing="),
        ("a:b\nb:c\na:c\nc:d\n", "--delimiter", "--delimiter :"),
    ] {
        folder().write("g", content).run("clustering g").fails(1, &["g, line ", flag]);
        reads_as_paw("g", content, settled);
    }
}

#[test]
fn columns_are_chosen_by_name_or_position() {
    let content = "when,boss,hours,worker\n9,a,1,b\n9,b,1,c\n9,a,1,c\n9,c,1,d\n";
    reads_as_paw("g", content, "--columns BOSS,worker");
    reads_as_paw("g", content, "--columns 2,4 --header");
    reads_as_paw("g", format!("#{content}"), "--columns boss,worker,hours --measure barrat");
    folder().write("g", content).run("clustering g --columns boss,nobody").fails(1, &["nobody", "`worker`"]);
    folder().lines("g", "from,to,time; 1,2,3").run("clustering g --measure onnela").fails(1, &["--columns"]);
}

#[test]
fn weights_are_read_in_every_spelling() {
    for content in [
        "1;2;0,1\n1;3;0,2\n2;3;0,4\n1;4;0,8\n",
        "1,2,\"0,1\"\n1,3,\"0,2\"\n2,3,\"0,4\"\n1,4,\"0,8\"\n",
        "1 2 {'weight': 1.0}\n1 3 {'kind': 'x', 'weight': 2}\n2 3 {'weight': np.float64(4.0)}\n1 4 {'weight': 8e0}\n",
        "time,Weight,source,target\n7,1,1,2\n7,2,1,3\n7,4,2,3\n7,8,1,4\n",
        "1\t2\t1,000.0\n1\t3\t2,000.0\n2\t3\t4,000.0\n1\t4\t8,000.0\n",
        "p sp 4 4\na 1 2 1\na 1 3 2\na 2 3 4\na 1 4 8\n",
    ] {
        assert_close(
            &folder().write("g", content).table("clustering g --measure zhang").numbers("zhang")[..1],
            &[1.0 / 26.0],
        );
    }
    let folder = folder();
    folder
        .lines("g", "1 2 500; 1 3 1,000; 2 3 2,000; 1 4 4,000")
        .run("clustering g --measure zhang")
        .fails(1, &["line 2", "--decimal"]);
    assert_close(&folder.table("clustering g --measure zhang --decimal point").numbers("zhang")[..1], &[1.0 / 26.0]);
}

#[test]
fn encodings_give_the_same_ids() {
    let text = "café,b\r\nb,c\r\ncafé,c\r\nc,d\r\n";
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let marked = format!("\u{feff}{text}");
    for content in [
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        text.chars().map(|c| c as u8).collect(),
    ] {
        assert_eq!(folder().write("g", content).table("clustering g").text("vertex"), ["b", "c", "café", "d"]);
    }
}

#[test]
fn compression_is_known_by_its_first_bytes_in_files_and_pipes() {
    let halves = [&b"1 2\n2 3\n1"[..], b" 3\n3 4\n"];
    let bzip2 = |bytes: &[u8]| {
        let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
        encoder.write_all(bytes).unwrap();
        encoder.finish().unwrap()
    };
    let xz = |half| liblzma::encode_all(half, 1).unwrap();
    for members in
        [halves.map(xz), halves.map(gzip), halves.map(|half| zstd::encode_all(half, 1).unwrap()), halves.map(bzip2)]
    {
        let content = members.concat();
        reads_as_paw("g.txt", &content, "");
        assert_eq!(folder().pipe("clustering - --json --processes 2", &content).json()["triangles"], 1);
        folder().write("g", &content[..content.len() - 5]).run("clustering g").fails(1, &["g", "cut short"]);
    }
}

#[test]
fn a_folder_of_parts_has_a_header_in_each() {
    let folder = folder();
    folder
        .lines("g/part-0.csv", "src,dst; 1,2; 2,3")
        .write("g/part-1.csv.gz", gzip(b"dst,src\n3,1\nx,3\n"))
        .lines("g/part-2.csv", "src,dst");
    folder.write("g/_SUCCESS", "").write("g/.part-0.csv.crc", "crc\0\0").lines("g/_temporary/0", "5 6");
    for layout in LAYOUTS {
        assert_eq!(folder.table(&format!("clustering g {layout}")).text("vertex"), ["1", "2", "3", "x"]);
    }
    assert!(folder.run("clustering g").ok().stdout.contains("line 1 taken as a header: `src,dst`"));
    folder
        .lines("split/xaa", "id,source,target; 1,10,20")
        .lines("split/xab", "2,20,30")
        .lines("split/README", "Two parts.");
    folder.run("clustering split").fails(1, &["xab", "--columns"]);
    assert_eq!(folder.json("clustering split --columns 2,3")["vertices"], 3);
}

#[test]
fn a_line_end_in_quotes_far_into_a_file_is_part_of_the_id() {
    let id = format!("\"{}\"", "x,y\n".repeat(10_000));
    let text: String = (0..20).map(|at| format!("a{at},b\n").repeat(4000) + &format!("{id},a{at}\nb,{id}\n")).collect();
    let folder = folder();
    folder.write("g.csv", text);
    for layout in LAYOUTS {
        assert_eq!(numbers(&folder.json(&format!("clustering g.csv {layout}")), "vertices triangles"), [22.0, 20.0]);
    }
}

#[test]
fn vertex_lists_may_be_tables() {
    let folder = folder();
    folder.lines("g.e", "1 2 0.5").lines("g.v", "1; 2; 3").lines("nodes.csv", "Label,Id; x,1; y,7; z,8");
    assert_eq!(folder.json("clustering g.e")["vertices"], 3);
    assert_eq!(folder.json("clustering g.v g.e --vertices nodes.csv")["vertices"], 5);
    for table in
        ["user,name; 1,Ann; 7,Bo", "id,label; 1,; 7,", r#""","x"; "3","1"; "4","7""#, ",0; 0,1; 1,7", "1 Ann Lee; 7 Bo"]
    {
        assert_eq!(
            folder.lines("g", "1 2").lines("v", table).table("clustering g --vertices v").text("vertex"),
            ["1", "2", "7"],
            "{table}"
        );
    }
}

#[test]
fn a_declared_size_must_match() {
    for (name, content, words) in [
        (
            "g.mtx",
            "%%MatrixMarket matrix coordinate pattern general; 3 3 3; 1 2; 2 3",
            "line 2: this declares 3 entries",
        ),
        ("g.mtx", "%%MatrixMarket matrix coordinate pattern general; 3 3 1; 1 4", "line 3: `4` is not among"),
        ("g.mtx", "%%MatrixMarket matrix coordinate pattern symmetric; 3 4 1; 1 2", "not square"),
        ("g.mtx", "%%MatrixMarket matrix array real general; 2 2; 5", "too few cells"),
        ("g.mtx", "%%MatrixMarket matrix coordinate pattern general; 9000000000 9000000000 1; 1 2", "limit"),
        ("g.graph", "3 1; 2; 1", "declares 3 vertices"),
        ("g.graph", "3 2; 2; 1; ", "declares 2 edges"),
        ("g.graph", "3 1; 2; 3; ", "both ends"),
        ("g.graph", "2 1; 2; 1; 1", "line 4: there are more rows"),
        ("g", "p sp 3 2; a 1 2 1", "line 1: this declares 2 entries"),
        ("g", "% sym unweighted; % 2 3 3; 1 2", "line 2: this declares 2 entries"),
        ("g", "% bip unweighted; % 2 3 3; 1 1", "line 2: this declares 2 entries"),
    ] {
        folder().lines(name, content).run(&format!("clustering {name} --processes 2")).fails(1, &[name, words]);
    }
}

#[test]
fn what_is_no_edge_list_is_refused_with_a_way_to_convert_it() {
    for (content, words) in [
        (&b"version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 12345\n"[..], "git lfs pull"),
        (b"<!DOCTYPE html>\n<html><body>Not found</body></html>\n", "web page"),
        (b"%PDF-1.7\n1 0 obj\n", "PDF"),
        (b"dl n=3\nformat=edgelist1\ndata:\n1 2\n", "UCINET"),
        (b"#cats #dogs\n", "--comments="),
        (b"0 1 1 0 1\n1 0 0 1 1\n1 1 0 0 0\n0 0 1 1 0\n", "square"),
        (b"digraph G {\n a -> b\n}\n", "DOT"),
        (b"{\"nodes\": [1, 2]}\n", "JSON"),
        (b"0,1,1\n1,0,1\n1,1,0\n", "adjacency matrix"),
        (b"Ann Lee E1 {}\nBo Kim E1 {}\n", "delimiter="),
        (b"(1, 2)\n(2, 3)\n", "brackets"),
        (b"nodedef>name VARCHAR\na\n", "GDF"),
        (b"PK\x03\x04\x14\0\0\0", "cut short"),
        (b"7z\xbc\xaf\x27\x1c\0", "7-Zip"),
        (b"\x93NUMPY\x01\0v\0", "binary"),
        (b"PAR1\x15\x04\x15", "Parquet"),
    ] {
        folder().write("g", content).run("clustering g").fails(1, &[words]);
    }
    folder().run("clustering missing.txt").fails(1, &["missing.txt"]);
}

#[test]
fn a_late_line_of_another_shape_is_an_error() {
    let folder = folder();
    let (numeric, text) = ("1 2\n".repeat(30_000), "a b\nb c\n".repeat(15_000));
    for content in
        [numeric.clone() + "3\n", numeric.clone() + "3 4 5 6\n", numeric + "03 4\n", text + "New York Boston\n"]
    {
        folder.write("g", content).run("clustering g").fails(1, &["g, line 30001:"]);
    }
}

#[test]
fn limits_are_refused_quickly() {
    let folder = folder();
    let endless = "7".repeat(40 << 20);
    folder.write("g", &endless).run("clustering g").fails(1, &["line 1:", "limit of 16M"]);
    let late = "1 2\n".repeat(30_000) + &endless;
    folder.write("g", &late).run("clustering g").fails(1, &["line 30001:", "limit of 16M"]);
    folder.pipe("clustering -", late.as_bytes()).fails(1, &["line 30001:", "limit of 16M"]);
    folder
        .write("g", format!("a {}\n", "b".repeat(70_000)))
        .run("clustering g")
        .fails(1, &["line 1:", "limit of 65536"]);
}

#[test]
fn spellings_of_a_number_merge_only_if_two_occur() {
    let folder = folder();
    assert_eq!(folder.lines("g", "1.0 2.0; 2.0 3.0").table("clustering g").text("vertex"), ["1.0", "2.0", "3.0"]);
    assert_eq!(folder.lines("g", "1 2; 2 1e+05").table("clustering g").text("vertex"), ["1", "1e+05", "2"]);
    // The head has no number in two spellings, so only the loaded graph shows it.
    let text: String = (0..20_000).map(|at| format!("{at},{}.0\n", at + 19_999)).collect();
    folder.write("g", &text);
    for layout in LAYOUTS {
        for job in ["clustering", "triangles --per edge"] {
            let finished = folder.run(&format!("{job} g {layout} --json -o t.parquet"));
            assert_eq!(finished.stderr, "");
            let summary = finished.json();
            assert_eq!((&summary["vertices"], &summary["input"]["ids"]), (&39_999.into(), &"number".into()));
        }
    }
    assert!(folder.pipe("clustering -", text.as_bytes()).ok().stderr.contains("--ids number to merge"));
    assert_eq!(folder.json("clustering g --ids text")["vertices"], 40_000);
}

#[test]
fn a_bipartite_graph_is_questioned_only_while_its_columns_are_a_guess() {
    let rows = (0..300).map(|at| format!("{} {} {}\n", at % 31, 100 + at % 37, 1 + at % 5)).collect::<String>();
    let folder = folder();
    folder.write("g", &rows).write("named", format!("source target rating\n{rows}"));
    for layout in LAYOUTS {
        assert!(folder.run(&format!("clustering g {layout}")).ok().stderr.contains("no id is in both"));
    }
    assert!(folder.run("stream reservoir g").ok().stderr.contains("--columns 1,2"));
    for quiet in ["g --columns 1,2", "named", "g --measure barrat"] {
        assert_eq!(folder.run(&format!("clustering {quiet}")).ok().stderr, "", "{quiet}");
    }
}

#[test]
fn namibia_is_no_missing_value() {
    assert_eq!(reads_as_paw("g", "from,to\nZA,BW\nBW,NA\nZA,NA\nNA,AO\n", ""), "");
}

#[test]
fn a_large_compressed_file_gives_the_same_table_or_the_same_error_on_any_number_of_threads() {
    let folder = folder();
    folder.run("generate rmat,scale=15 -o g").ok();
    let (text, expected) = (folder.read("g"), folder.run("triangles g -o -").ok().stdout);
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    for packed in [gzip(text.as_bytes()), encoder.finish().unwrap()] {
        assert!(packed.len() > 1 << 20, "it is too small to be worth several threads");
        let mut bad_checksum = packed.clone();
        bad_checksum[packed.len() - 2] ^= 1;
        folder.write("whole", &packed).write("cut", &packed[..packed.len() * 3 / 4]).write("bad", bad_checksum);
        for layout in ["--threads 5", "--threads 4 --processes 2"] {
            assert!(folder.run(&format!("triangles whole -o - {layout}")).ok().stdout == expected);
        }
        for file in ["cut", "bad"] {
            let [alone, together] = [1, 5].map(|threads| folder.run(&format!("triangles {file} --threads {threads}")));
            together.fails(1, &[file, "cut short or damaged"]);
            // A checksum is of no line in particular.
            assert!(file == "bad" || together.stderr.split(':').nth(1) == alone.stderr.split(':').nth(1));
        }
    }
}
