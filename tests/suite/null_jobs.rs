//! Null models in whole jobs: with groups and sweeps, on any layout, after a kill, and within a bound.

use std::fs;

use rustix::process::Signal;
use serde_json::Value;

use crate::groups::{LAYOUTS, write_groups};
use crate::harness::{Folder, Table, allowed_peak, assert_close, folder, of_each, wait_until};

#[track_caller]
fn assert_same_lines(actual: &str, expected: &str) {
    assert_eq!(actual.lines().count(), expected.lines().count());
    for (actual, expected) in actual.split(['\t', '\n']).zip(expected.split(['\t', '\n'])).filter(|(a, b)| a != b) {
        assert_close(&[actual.parse().unwrap()], &[expected.parse().unwrap()]);
    }
}

/// The table and the figures of the groups, and then those of the union.
fn results(folder: &Folder, job: &str) -> (String, Value) {
    let summary = folder.json(&format!("{job} -o t.tsv --groups g.tsv"));
    let of_levels = summary["levels"].as_array().unwrap().iter().filter_map(|level| level["null"].as_object());
    let entries = of_levels.flat_map(|null| null.values()).flat_map(|entry| entry.as_object().unwrap().values());
    (
        folder.read("t.tsv") + &folder.read("g.tsv") + &entries.map(|value| format!("{value}\n")).collect::<String>(),
        summary,
    )
}

#[test]
fn the_results_are_the_same_on_every_layout() {
    let folder = folder();
    write_groups(&folder, 3, true);
    for job in [
        "clustering all.csv --by day --measure onnela,probabilistic --density 0.1,0.3",
        "census all.csv --by day --null-model mutual --threshold 0.1,0.3",
        "triangles all.csv --columns source,target,weight --threshold 0,0.5 --min-degree 2",
        "edges all.csv --by day --weights --directed --density 0.1,0.3",
    ] {
        let all = LAYOUTS.map(|layout| results(&folder, &format!("{job} --null 12 {layout}")).0);
        all.iter().for_each(|results| assert_same_lines(results, &all[0]));
        assert!(results(&folder, &format!("{job} --null 12 --seed 2")).0 != all[0]);
    }
}

#[test]
fn a_draw_depends_only_on_the_seed_the_group_the_level_and_its_number() {
    let folder = folder();
    for (name, seed) in [("all/a", 1), ("all/b", 2), ("all/c", 2), ("one/b", 2)] {
        folder.write(name, folder.run(&format!("generate rmat,scale=6,weights --seed {seed} -o -")).ok().stdout);
    }
    let all = folder.run("edges all --by file --weights --threshold 0.1,0.2 --null 5 --processes 2 -o -").ok().stdout;
    assert!(all.starts_with("draw\tgroup\tlevel\tsource\ttarget\tweight\n"));
    let sections: Vec<Vec<&str>> = all.lines().skip(1).map(|line| line.split('\t').take(3).collect()).collect();
    assert!(sections.is_sorted());
    let rows = |table: &str, prefix: &str| -> Vec<String> {
        table.lines().filter_map(|line| line.strip_prefix(prefix)).map(String::from).collect()
    };
    let one = folder.run("edges one --by file --weights --threshold 0.2 --null 3 -o -").ok().stdout;
    assert!(!rows(&one, "2\tb\t").is_empty() && rows(&one, "2\tb\t") == rows(&all, "2\tb\t0.2\t"));
    assert!(rows(&all, "2\tb\t0.2\t") != rows(&all, "2\tc\t0.2\t"));
}

#[test]
fn each_group_and_the_union_are_set_beside_their_own_draws() {
    let folder = folder();
    let names = write_groups(&folder, 3, false);
    let draws = folder.table("edges all.csv --by day --null 6");
    let mut lines = "graph,source,target\n".to_owned();
    for row in 0..draws.text("draw").len() {
        let [draw, group, source, target] =
            ["draw", "group", "source", "target"].map(|column| &draws.text(column)[row]);
        lines += &format!("{group}/{draw},{source},{target}\n");
    }
    folder.write("draws.csv", lines).run("triangles draws.csv --by graph --groups counted.tsv").ok();
    let counted = Table::parse(&folder.read("counted.tsv")).numbers("triangles");
    assert_eq!(counted.len(), 6 * names.len());

    let summary = folder.json("triangles all.csv --by day --null 6 --groups g.tsv --processes 3 --threads 1");
    let means: Vec<f64> = counted.chunks(6).map(|of_group| of_group.iter().sum::<f64>() / 6.0).collect();
    assert_close(&Table::parse(&folder.read("g.tsv")).numbers("null_triangles_mean"), &means);
    let unions: Vec<f64> = (0..6).map(|draw| counted.iter().skip(draw).step_by(6).sum()).collect();
    let mean: f64 = means.iter().sum();
    let sd = (unions.iter().map(|union| (union - mean).powi(2)).sum::<f64>() / 5.0).sqrt();
    assert_close(&["mean", "sd"].map(|key| summary["null"]["triangles"][key].as_f64().unwrap()), &[mean, sd]);
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build can be held between two rounds")]
fn the_draws_resume_after_a_kill_or_a_signal() {
    let folder = folder();
    folder.run("generate rmat,scale=9,weights -o g").ok();
    let job = "clustering g --measure onnela --threshold 0.1,0.4 --null 6";
    let expected = results(&folder, job).0;
    // With no time between checkpoints, a round has one draw for each thread.
    for (turn, (round, is_killed)) in [(3, true), (9, true), (2, false)].into_iter().enumerate() {
        let every = if is_killed { 0 } else { 1000 };
        let mut running = folder.start(&format!(
            "TRIADIC_TEST_PAUSE=draw:paused {job} --checkpoint ck --checkpoint-every {every} --threads 1"
        ));
        for time in 1..=if is_killed { round } else { 1 } {
            wait_until(|| folder.path("paused").exists());
            if is_killed && time < round {
                fs::remove_file(folder.path("paused")).unwrap();
            }
        }
        if is_killed {
            drop(running);
            fs::remove_file(folder.path("paused")).unwrap();
        } else {
            running.signal(Signal::INT);
            wait_until(|| {
                let _ = fs::remove_file(folder.path("paused"));
                running.0.try_wait().unwrap().is_some()
            });
            running.finish().fails(1, &["interrupted"]);
        }
        assert!(folder.list("ck").iter().any(|name| name.ends_with("draws-manifest")));
        if turn == 1 {
            let newest = folder.list("ck").into_iter().rfind(|name| name.ends_with("draws-0")).unwrap();
            folder.write(&format!("ck/{newest}"), "damaged");
        }
        let (resumed, summary) = results(&folder, &format!("{job} --checkpoint ck {}", LAYOUTS[turn + 1]));
        assert_same_lines(&resumed, &expected);
        assert!(summary["run"]["resumed"] == true && folder.list("ck").is_empty());
        assert_eq!(summary["warnings"].to_string().contains("damaged"), turn == 1);
    }
}

#[test]
fn a_long_chain_ends_on_a_signal() {
    let folder = folder();
    let running = folder.start("triangles gen:rmat,scale=8 --null 2 --switches 1000000000000 -o t.tsv");
    std::thread::sleep(std::time::Duration::from_secs(1));
    running.signal(Signal::INT);
    running.finish().fails(1, &["interrupted"]);
    assert!(folder.list(".").is_empty());
}

#[test]
fn a_graph_that_does_not_fit_one_process_asks_for_a_bound_that_is_enough() {
    let folder = folder();
    let job = "clustering gen:social,scale=14,weights --measure onnela --null 4 --switches 2 --threads 4 -o t.tsv";
    let refused = folder.run(&format!("{job} --memory 60M"));
    refused.fails(1, &["random graphs", "one process", "--memory"]);
    let asked =
        refused.stderr.split("at least ").nth(1).unwrap().split('M').next().unwrap().parse::<f64>().unwrap().ceil()
            as u64;
    let summary = folder.json(&format!("{job} --memory {asked}M"));
    assert!(of_each(&summary, "peak_memory_bytes")[0] <= allowed_peak(asked), "{summary}");
}

#[test]
fn a_complete_graph_cannot_be_switched_and_what_divides_by_0_is_undefined() {
    let folder = folder();
    let pairs = (0..8).flat_map(|u| (0..u).map(move |v| format!("{u} {v} {}\n", 1 + u * v)));
    folder.write("complete", pairs.collect::<String>()).lines("star", "0 1; 0 2; 0 3");
    let summary = folder.json("clustering complete --null 5 -o t.parquet");
    assert!(summary["warnings"][0].as_str().unwrap().contains("--null-model weights"), "{summary}");
    let expected =
        serde_json::json!({"mean": 56.0, "sd": 0.0, "ratio": 1.0, "z": null, "p_greater": 1.0, "p_less": 1.0});
    assert_eq!(summary["null"]["triangles"], expected);
    assert!(folder.json("triangles star --null 1")["null"]["triangles"]["ratio"].is_null());
    assert!(folder.write("empty", "").json("triangles empty --null 3")["null"]["transitivity"]["mean"].is_null());

    let summary = folder.json("clustering complete --measure clustering,onnela --null 5 --null-model weights -o t.tsv");
    let keys: Vec<&String> = summary["null"].as_object().unwrap().keys().collect();
    assert_eq!(keys, ["average_onnela", "average_onnela_degree2", "transitivity_onnela"]);
    assert!(summary.get("warnings").is_none());
    assert!(folder.read("t.tsv").starts_with("vertex\tdegree\ttriangles\tclustering\tonnela\tonnela_null\tonnela_z\n"));

    // The tools on tables pass over the columns that may be undefined.
    folder.run("clustering complete --null 5 -o u.tsv").ok();
    assert!(Table::parse(&folder.read("u.tsv")).numbers("clustering_z").iter().all(|z| z.is_nan()));
    folder.run("compare t.parquet u.tsv").ok();
    folder.run("report u.tsv -o r.html").ok();
}

#[test]
fn every_report_sets_the_figures_beside_their_draws() {
    let folder = folder();
    write_groups(&folder, 3, false);
    for (job, words) in [
        ("clustering gen:rmat,scale=7", ["Beside random graphs", "<h3>average_clustering</h3>", "Degree distribution"]),
        ("census gen:rmat,scale=7", ["Beside random graphs", "<h3>triads_030T</h3>", "9 draws"]),
        ("triangles all.csv --by day", ["Beside random graphs", "<h3>triangles</h3>", "all groups together"]),
        ("triangles all.csv --by day --density 0.1,0.2", ["random graphs", "<h3>null_triangles_ratio</h3>", "median"]),
    ] {
        folder.run(&format!("{job} --null 9 --report r.html --processes 2")).ok();
        let page = folder.read("r.html");
        assert!(words.iter().all(|word| page.contains(word)) && !page.contains("clustering_z"), "{job}");
    }
}

#[test]
fn a_method_that_cannot_take_a_null_model_says_so() {
    let folder = folder();
    folder.lines("g", "1 2 1; 2 3 2; 1 3 3");
    for (job, words) in [
        ("clustering g --null 5 --method sample", ["--null", "--method exact"]),
        ("triangles g --null 5 --method colorful", ["--null", "--method exact"]),
        ("triangles g --null 5 --per edge", ["--null", "--per vertex"]),
        ("triangles g --null 0", ["--null", "from 1"]),
        ("triangles g --null 5 --switches 0", ["--switches", "1 or more"]),
        ("triangles g --switches 5", ["--switches", "need --null"]),
        ("triangles g --null 5 --null-model mutual", ["mutual", "directions"]),
        ("census g --null 5 --null-model weights", ["weights", "another model"]),
        ("edges g --weights --null 5 --null-model weights --switches 3", ["weights", "--switches"]),
        ("clustering g --null 5 --output-format graphalytics -o t", ["--null", "graphalytics"]),
    ] {
        folder.run(job).fails(2, &words);
    }
    for job in ["save g -o g.triadic", "stream reservoir g", "update g --changes g"] {
        let finished = folder.run(&format!("{job} --null 5"));
        assert!(finished.status == Some(2) && finished.stderr.contains("--null"), "{finished:?}");
    }
}
