//! Two-mode graphs: how they are read, and the evidence of them.

use std::path::Path;

use rand::RngExt;
use serde_json::json;

use crate::brute;
use crate::corpus::corpus;
use crate::harness::{LAYOUTS, Table, folder, numbers};

/// Rows 1 to 3 and columns 1 to 4, of which the last has no edge. It has one square.
const SAME_GRAPH: [(&str, &str, &str); 19] = [
    ("g.txt", "1 1; 1 2; 2 1; 2 2; 2 2; 3 3; - 4", "--two-mode --missing -"),
    (
        "g.csv",
        "rating,movie,user; 5,1,1; 4,2,1; 3,1,2; 1,2,2; 2,3,3; 0,4,",
        "--two-mode --columns user,movie --missing ''",
    ),
    ("out.g", "% bip unweighted; % 5 3 4; 1 1; 1 2; 2 1; 2 2; 3 3", ""),
    ("out.d", "% bip dynamic; % 7 3 4; 1 1 1 1; 1 2 1 1; 2 1 1 1; 2 2 1 1; 3 3 1 1; 3 4 1 2; 3 4 -1 3", ""),
    ("g.mtx", "%%MatrixMarket matrix coordinate pattern general; 3 4 5; 1 1; 1 2; 2 1; 2 2; 3 3", ""),
    ("a.mtx", "%%MatrixMarket matrix array real general; 3 4; 1; 1; 0; 1; 1; 0; 0; 0; 1; 0; 0; 0", ""),
    ("r.csv", r#""","w","x","y","z"; "a",1,2,0,0; "b",3,1,0,0; "c",0,0,1,0"#, ""),
    ("ends.csv", ",w,x,y,z,; a,1,2,0,0,; b,3,1,0,0,; c,0,0,1,0,", ""),
    ("gaps.csv", ",w,x,y,z; a,1,2,0,0; b,3,1,0,0; ,,,,; c,0,0,1,0; ,,,,", ""),
    ("ids.csv", "id,w,x,y,z; 2,3,1,0,0; 1,1,2,0,0; 3,0,0,1,0", "--two-mode --format matrix"),
    ("high.csv", "site,w,x,y,z; 17,3,1,0,0; 5,1,2,0,0; 99,0,0,1,0", "--two-mode --format matrix"),
    ("years.csv", "site,2002,2001,2003,2004; a,1,2,0,0; b,3,1,0,0; c,0,0,1,0", "--two-mode --format matrix"),
    ("r.txt", "E1 E2 E3 E4; a 1 1 0 0; b 1 1 0 0; c 0 0 1 0", ""),
    ("p.csv", "plant,bee,fly,moth,wasp; a,1,2,0,0; b,3,1,0,0; c,0,0,1,0", ""),
    ("n.csv", ",1,2,3,4; 1,1,2,0,0; 2,3,1,0,0; 3,0,0,1,0", "--two-mode --format matrix"),
    ("bare", "1 2 0 0; 3 1 0 0; 0 0 1 0", "--two-mode --format matrix"),
    ("head.tsv", "w\tx\ty\tz; 1\t2\t0\t0; 3\t1\t0\t0; 0\t0\t1\t0", "--two-mode --format matrix"),
    ("g.net", "*Vertices 7 3; *Edges; 1 4; 5 1; 2 4; 2 5; 6 3", "--two-mode"),
    ("m.net", "*Vertices 7 3; *Matrix; 1 1 0 0; 1 1 0 0; 0 0 1 0", "--two-mode"),
];

#[test]
fn every_form_gives_the_same_graph() {
    let folder = folder();
    for (turn, (name, lines, flags)) in SAME_GRAPH.into_iter().enumerate() {
        let job = format!("squares {name} {flags} {}", LAYOUTS[turn % LAYOUTS.len()]);
        let summary = folder.lines(name, lines).json(&format!("{job} -o t.tsv"));
        assert_eq!(numbers(&summary, "edges squares self_loops_dropped"), [5.0, 1.0, 0.0], "{name}");
        assert!(summary["side_vertices"] == json!([3, 4]) && summary.get("warnings").is_none(), "{summary}");
        assert!(folder.read("t.tsv").starts_with("side\tvertex\tdegree\tsquares\t"));
        let table = Table::parse(&folder.read("t.tsv"));
        assert_eq!(table.numbers("side"), [1.0, 1.0, 1.0, 2.0, 2.0, 2.0, 2.0]);
        assert_eq!(table.numbers("degree"), [2.0, 2.0, 1.0, 2.0, 2.0, 1.0, 0.0], "{name}");
    }
    folder.lines("g.adj", "1 1 2; 2 1 2; 3").lines("index", "1 1 2 2 2; 1 2 1 2 3");
    assert_eq!(folder.json("squares g.adj --two-mode")["side_vertices"], json!([3, 2]));
    assert_eq!(folder.json("squares index --format edge-index --two-mode")["side_vertices"], json!([2, 3]));
}

#[test]
fn the_sums_of_a_table_get_a_warning() {
    for (lines, label) in
        [(",x,y,z; a,1,0,2; b,1,1,0; Total,2,1,2", "`Total`"), (",x,y,All; a,1,0,1; b,1,1,2", "`All`")]
    {
        assert!(folder().lines("m.csv", lines).run("squares m.csv").ok().stderr.contains(label));
    }
}

#[test]
fn a_choice_that_may_be_wrong_gets_a_warning() {
    for (lines, flags, words) in [
        ("scientist,paper_id,venue_id; ann,1,7; ann,2,7; bob,1,7; bob,2,7", "--two-mode", "--columns"),
        ("person,company,from,to; ann,x,1990,1995; ann,y,1995,2001; bob,x,1990,2001", "--two-mode", "--columns"),
        (",to_a,to_b,to_c; from_a,0,1,1; from_b,0,0,1; from_c,1,0,0", "", "the same names"),
    ] {
        assert!(
            folder().lines("g.csv", lines).run(&format!("squares g.csv {flags}")).ok().stderr.contains(words),
            "{lines}"
        );
    }
}

#[test]
fn ids_of_any_kind_keep_their_sides_and_their_order() {
    let (folder, greatest) = (folder(), u64::MAX.to_string());
    for [low, high] in [["9", "10"], ["9", "9000000000000"], ["9", &greatest], ["10", "9x"]] {
        folder.lines("g", &format!("{high} {low}; {low} {low}; {high} {high}"));
        for layout in LAYOUTS {
            let edges = folder.run(&format!("edges g --two-mode --header=no -o - {layout}")).ok().stdout;
            assert_eq!(edges, format!("source\ttarget\n{low}\t{low}\n{high}\t{low}\n{high}\t{high}\n"));
        }
    }
    folder.pipe("squares - --two-mode", format!("1 {greatest}\n").as_bytes()).fails(1, &["2^63", "--ids text"]);
}

#[test]
fn a_line_with_equal_ids_is_an_edge_whose_weight_counts() {
    let folder = folder();
    folder.lines("g", "1 2 3; 1 1 x").lines("out.g", "% bip posweighted; 1 2 3; 1 1 x");
    folder.lines("m.csv", ",x,y,z; a,inf,0,1; b,0,1,1");
    for (job, line) in [("g --two-mode", "line 2"), ("out.g", "line 3"), ("m.csv", "line 2")] {
        folder.run(&format!("edges {job} --weights -o -")).fails(1, &[line]);
    }
    folder.lines("w", "1 1 4; 1 2 3; 2 1 2; 2 2 1; 3 1 0.5");
    assert_eq!(folder.table("edges w --two-mode --density 0.5 --weights").numbers("weight"), [4.0, 3.0, 2.0]);
}

#[test]
fn a_matrix_whose_labels_were_changed_still_has_one_mode() {
    let folder = folder();
    let rows = "0,1,1,0; 1,0,1,0; 1,1,0,1; 0,0,1,0";
    let matrix = |header: &str, names: [&str; 4]| {
        header.to_owned()
            + &rows.split("; ").zip(names).map(|(row, name)| format!("; {name},{row}")).collect::<String>()
    };
    for (header, names, warns) in [
        (",X1,X2,X3,X4", ["1", "2", "3", "4"], false),
        (",a.b,c.d,e.f,g.h", ["a b", "c d", "e f", "g h"], false),
        (",V1,V2,V3,V4", ["a", "b", "c", "d"], false),
        (",An,Bo,Cy,Di", ["Anna", "Bob", "Cyril", "Dina"], true),
    ] {
        let summary = folder.lines("m.csv", &matrix(header, names)).json("clustering m.csv");
        assert_eq!(numbers(&summary, "vertices triangles"), [4.0, 1.0]);
        assert_eq!(summary["warnings"].to_string().contains("--two-mode"), warns, "{summary}");
    }
}

#[test]
fn the_files_that_people_bring_are_read_rightly_or_name_the_flag() {
    let inputs = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/inputs/two-mode");
    for (name, flags, figures) in [
        ("ratings.csv", "--two-mode", [73.0, 220.0, 0.0]),
        ("ratings.data", "--two-mode", [92.0, 260.0, 0.0]),
        ("visits.txt", "--two-mode --format matrix", [31.0, 56.0, 0.0]),
        ("tiny_web.csv", "", [6.0, 7.0, 0.0]),
    ] {
        let job = format!("clustering '{}'", inputs.join(name).display());
        assert!(flags.is_empty() || folder().run(&job).stderr.contains("--two-mode"), "{name}");
        let summary = folder().json(&format!("{job} {flags}"));
        assert_eq!(numbers(&summary, "vertices edges triangles average_clustering_side2")[..3], figures);
        let [warning] = &summary["warnings"].as_array().unwrap()[..] else { panic!("{summary}") };
        assert!(["no triangles", "`squares`", "--project"].iter().all(|word| warning.to_string().contains(word)));
    }
}

#[test]
fn a_header_that_names_two_kinds_gets_a_warning() {
    let folder = folder();
    for (header, warns) in [
        ("userId,movieId", true),
        ("author_id,paper_id", true),
        ("Plant,Pollinator", true),
        ("uid,iid", true),
        ("user_id,friend_id", false),
        ("employee,director", false),
        ("source,target", false),
        ("gene,protein", false),
    ] {
        folder.lines("g.csv", &format!("{header}; 1,2; 2,3; 3,1"));
        for flags in ["", "--columns 1,2", "--two-mode=no"] {
            let said = folder.run(&format!("triangles g.csv {flags}")).ok().stderr;
            assert_eq!(said.contains("--two-mode"), warns && flags != "--two-mode=no", "{header} {flags}");
        }
    }
}

#[test]
fn separate_numberings_get_a_warning_and_directed_graphs_get_none() {
    let (folder, mut warned) = (folder(), 0);
    let warns = |pairs: &[(u64, u64)]| {
        folder.write("g", pairs.iter().map(|(source, target)| format!("{source} {target}\n")).collect::<String>());
        folder.run("triangles g --columns 1,2").ok().stderr.contains("--two-mode")
    };
    for seed in 0..24 {
        let (mut random, [users, items]) =
            (brute::random(seed), [[40, 70], [900, 1600], [3000, 400]][seed as usize % 3]);
        let mut popular = |count: u64| 1 + (random.random::<f64>().powi(1 + seed as i32 % 2) * count as f64) as u64;
        let ratings: Vec<_> = (0..8 * users.max(items)).map(|_| (popular(users), popular(items))).collect();
        warned += u32::from(warns(&ratings));

        // The same lines without loops are a graph whose sinks or sources are numbered last, and the others have one range.
        let arcs: Vec<_> = ratings.iter().copied().filter(|(source, target)| source != target).collect();
        let in_order: Vec<_> = ratings.iter().map(|&(first, second)| (first.min(second), first.max(second))).collect();
        let with_loops: Vec<_> = ratings.iter().map(|_| (popular(users), popular(users))).collect();
        let all_loops: Vec<_> = arcs.iter().copied().chain((1..=users).map(|vertex| (vertex, vertex))).collect();
        assert!([arcs, in_order, with_loops].iter().all(|graph| !warns(graph)), "{seed}");
        assert!(users < 100 || !warns(&all_loops), "{seed}");
    }
    assert!(warned >= 23, "{warned}");
}

#[test]
#[cfg_attr(not(has_corpus), ignore = "TRIADIC_CORPUS is not set")]
fn of_the_public_graphs_only_the_ratings_seem_to_have_two_modes() {
    for file in std::fs::read_dir(corpus()).unwrap().map(|entry| entry.unwrap().path()) {
        let said = folder().run(&format!("triangles '{}'", file.display())).stderr;
        assert_eq!(said.contains("--two-mode"), file.ends_with("movielens-ratings.csv.gz"), "{said}");
    }
}

#[test]
fn a_saved_graph_keeps_its_sides_and_may_be_a_projection() {
    let folder = folder();
    folder.run("generate rmat,scale=8,weights -o g").ok();
    folder.run("save g --two-mode --weights -o two.triadic --processes 2").ok();
    for job in
        ["squares --measure latapy", "edges --weights --threshold 0.5", "clustering --project 2 --measure barrat"]
    {
        let table = |input: &str| folder.run(&format!("{job} {input} --threads 1 -o -")).ok().stdout;
        assert_eq!(table("two.triadic"), table("g --two-mode"));
    }
    let projection = "--project 1 --project-weight jaccard --threshold 0.1";
    folder.run(&format!("save g {projection} --weights -o one.triadic")).ok();
    let edges = |input: &str| folder.run(&format!("edges {input} --weights -o -")).ok().stdout;
    assert_eq!(edges("one.triadic"), edges(&format!("g {projection}")));
    folder.run("squares one.triadic --two-mode").fails(2, &["one mode", "--two-mode"]);
    folder.run("update two.triadic --changes g").fails(1, &["two modes"]);
}

#[test]
fn the_tools_on_tables_keep_the_sides_apart() {
    let folder = folder();
    for table in ["t.tsv", "t.parquet"] {
        folder.run(&format!("squares gen:rmat,scale=7 --two-mode --null 3 -o {table} --report r.html")).ok();
    }
    assert!(folder.read("r.html").contains("<h3>square_clustering</h3>"));
    folder.run("compare t.tsv t.parquet --tolerance 1e-9").ok();
    folder.run("report t.parquet -o r.html").ok();
    assert!(folder.read("r.html").contains("<td>2:"));
}

#[test]
fn what_cannot_have_two_modes_says_so() {
    let folder = folder();
    folder.lines("g", "1 2 1; 2 3 2").lines("ids", "1; 2").lines("out.g", "% bip unweighted; 1 1");
    folder.lines("s.mtx", "%%MatrixMarket matrix coordinate pattern symmetric; 2 2 1; 2 1");
    folder.lines("r.mtx", "%%MatrixMarket matrix coordinate pattern general; 2 3 1; 3 1");
    folder.lines("g.gml", "graph [ node [ id 1 ] ]").lines("bare", "1 0 1 0 1; 0 1 1 0 0; 1 1 0 0 1");
    for (job, status, words) in [
        ("stream reservoir g --two-mode", 2, ["stream", "--two-mode"]),
        ("update g --changes g --project 1", 2, ["update", "--project"]),
        ("stream reservoir out.g", 1, ["out.g", "two modes"]),
        ("squares g out.g", 1, ["out.g", "--two-mode"]),
        ("squares g --two-mode --vertices ids", 1, ["ids", "side"]),
        ("squares s.mtx --two-mode", 1, ["s.mtx", "side"]),
        ("squares r.mtx", 1, ["line 3", "1 to 2"]),
        ("squares g.gml --two-mode", 1, ["GML", "--two-mode"]),
        ("squares bare --format matrix", 1, ["3 rows and 5 columns", "--two-mode"]),
        ("squares g --measure latapy", 2, ["latapy", "--two-mode"]),
        ("squares g --per triangle", 2, ["--per", "edge"]),
        ("squares g --project-weight newman", 2, ["--project-weight", "--project"]),
        ("clustering g --project 1 --measure onnela --merge sum", 2, ["--merge", "--project"]),
        ("clustering g --project 1 --measure onnela --random-weights", 2, ["--random-weights", "--project"]),
        ("census g --two-mode --null 3 --null-model mutual", 2, ["two-mode", "mutual"]),
        ("edges g --project 1 --weights --null 3 --null-model weights", 2, ["--project", "--null-model"]),
    ] {
        folder.run(job).fails(status, &words);
    }
}
