//! Every way to bring wedges to their closing edges gives the same tables. A debug build can be made to take each,
//! through `TRIADIC_TEST_STRATEGY`, and the summary says which ran.

use crate::harness::{Folder, Table, allowed_peak, assert_close, folder, of_each, planned};

/// Its lists are long, and its hubs make a dense core.
const DENSE: &str = "gen:rmat,scale=13,edge-factor=64,weights";

/// Each with its layout, whether it copies any lists, and the columns of its grid.
const STRATEGIES: [(&str, &str, bool, u64); 7] = [
    ("100:one", "--processes 2 --threads 1", true, 0),
    ("100:one", "--processes 5 --threads 3", true, 0),
    ("40:one", "--processes 3 --threads 2", true, 1),
    ("0:one", "--processes 7 --threads 1", false, 1),
    ("0:several", "--processes 11 --threads 1", false, 2),
    ("0:several", "--processes 9 --threads 2", false, 2),
    ("40:several", "--processes 13 --threads 1", true, 2),
];

/// Calls `check` with the job's table under each strategy.
fn under_every_strategy(folder: &Folder, job: &str, check: impl Fn(&str)) {
    for (strategy, layout, copies, columns) in STRATEGIES {
        let summary = folder.json(&format!("{job} -o t.tsv {layout} TRIADIC_TEST_STRATEGY={strategy}"));
        assert_eq!(
            (planned(&summary, "copied") > 0, planned(&summary, "columns")),
            (copies, columns),
            "{job} {layout}"
        );
        check(&folder.read("t.tsv"));
    }
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build obeys TRIADIC_TEST_STRATEGY")]
fn every_strategy_gives_the_same_counts() {
    let folder = folder();
    for job in [
        format!("clustering {DENSE}"),
        format!("triangles {DENSE} --per edge"),
        format!("triangles {DENSE} --method colorful --colors 2"),
        "triangles gen:social,scale=13 --per triangle".into(),
    ] {
        let alone = folder.run(&format!("{job} -o - --threads 1")).ok().stdout;
        under_every_strategy(&folder, &job, |table| assert!(table == alone, "{job}"));
    }
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build obeys TRIADIC_TEST_STRATEGY")]
fn every_strategy_gives_the_same_weighted_values() {
    let folder = folder();
    for measures in ["onnela,barrat,zhang", "probabilistic,graphalytics"] {
        let job = format!("clustering {DENSE} --measure {measures}");
        let alone = folder.table(&format!("{job} --threads 1"));
        under_every_strategy(&folder, &job, |table| {
            let table = Table::parse(table);
            assert_eq!(table.text("triangles"), alone.text("triangles"));
            measures.split(',').for_each(|measure| assert_close(&table.numbers(measure), &alone.numbers(measure)));
        });
    }
}

#[test]
fn lists_in_demand_are_copied_and_those_of_a_sparse_graph_are_not() {
    let folder = folder();
    let skewed = folder.json("clustering gen:rmat,scale=17 --processes 4 --threads 1");
    assert!(planned(&skewed, "core") > 0 && planned(&skewed, "copied") > 0, "{skewed}");
    assert!(planned(&skewed, "passes") > 1, "{skewed}");
    let sparse = folder.json("clustering gen:rmat,scale=17,edge-factor=1 --processes 13 --threads 1");
    assert!(planned(&sparse, "copied") < sparse["vertices"].as_u64().unwrap() / 10, "{sparse}");
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build obeys TRIADIC_TEST_STRATEGY")]
fn a_grid_of_several_columns_spills_and_so_do_lists_that_are_copied() {
    let folder = folder();
    let job = "clustering gen:social,scale=18,edge-factor=32,weights --measure onnela,barrat";
    let free = folder.table(job);
    for (strategy, processes, megabytes) in [("0:several", 11, 58), ("30:one", 3, 68)] {
        let layout = format!("--processes {processes} --threads 1 --memory {megabytes}M --scratch scratch");
        let summary = folder.json(&format!("{job} -o t.tsv {layout} TRIADIC_TEST_STRATEGY={strategy}"));
        assert_eq!([planned(&summary, "columns") > 1, planned(&summary, "copied") == 0], [processes == 11; 2]);
        assert!(planned(&summary, "passes") > 1, "{summary}");
        assert!(of_each(&summary, "bytes_spilled").iter().all(|bytes| *bytes > 0), "{summary}");
        assert!(
            of_each(&summary, "peak_memory_bytes").iter().all(|bytes| *bytes < allowed_peak(megabytes)),
            "{summary}"
        );

        let bound = Table::parse(&folder.read("t.tsv"));
        assert_eq!(bound.text("triangles"), free.text("triangles"));
        ["onnela", "barrat"].iter().for_each(|measure| assert_close(&bound.numbers(measure), &free.numbers(measure)));
    }
}
