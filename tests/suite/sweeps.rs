//! Sweeps, against a job at each level alone.

use std::collections::BTreeMap;
use std::fs;
use std::ops::Range;

use serde_json::Value;
use triadic::{Input, Triangles};

use crate::groups::{LAYOUTS, assert_same_cell, columns_of, write_groups};
use crate::harness::{Folder, Table, allowed_peak, folder, job, of_each, wait_until};

const JOBS: [&str; 13] = [
    "clustering",
    "clustering --measure onnela,barrat,zhang,probabilistic",
    "clustering --measure onnela,zhang --normalize log --merge sum",
    "clustering --measure onnela_signed,costantini,fagiolo_weighted --merge sum",
    "clustering --measure clustering,onnela,fagiolo --merge mean",
    "clustering --measure onnela,barrat --method sample --samples 20",
    "triangles --min-degree 3 --only only",
    "triangles --per edge",
    "triangles --per triangle",
    "triangles --method colorful --colors 2",
    "census --merge sum",
    "census --signed",
    "edges --weights --directed --merge sum",
];

/// What a job at each of the `levels` gives, put together as a sweep should give it.
struct Expected {
    table: Vec<String>,
    figures: Vec<String>,
    summaries: Vec<BTreeMap<String, String>>,
}

/// The lines of the tables of all levels as one, by group and then by level. `groups` are the names in order.
fn interleaved(tables: &[(&str, String)], groups: Option<&[String]>) -> Vec<String> {
    let with_level = |line: &str, level: &str| match groups {
        Some(_) => line.replacen('\t', &format!("\t{level}\t"), 1),
        None => format!("{level}\t{line}"),
    };
    let mut lines: Vec<String> =
        tables.iter().flat_map(|(level, table)| table.lines().skip(1).map(|line| with_level(line, level))).collect();
    if let Some(groups) = groups {
        let places: BTreeMap<&str, usize> = groups.iter().map(String::as_str).zip(0..).collect();
        lines.sort_by_cached_key(|line| places[line.split('\t').next().unwrap()]);
    }
    lines.insert(0, with_level(tables[0].1.lines().next().unwrap(), "level"));
    lines
}

impl Expected {
    /// The job ends with the flag of its levels.
    fn of(folder: &Folder, job: &str, levels: &str, groups: Option<&[String]>) -> Self {
        let (mut tables, mut figures, mut summaries) = (Vec::new(), Vec::new(), Vec::new());
        for level in levels.split(',') {
            let of_groups = if groups.is_some() { "--groups g.tsv" } else { "" };
            let mut summary = folder.json(&format!("{job} {level} --threads 1 -o t.tsv {of_groups}"));
            summary["level"] = level.parse::<f64>().unwrap().into();
            summaries.push(columns_of(&summary));
            tables.push((level, folder.read("t.tsv")));
            figures.extend(groups.map(|_| (level, folder.read("g.tsv"))));
        }
        let figures = if groups.is_some() { interleaved(&figures, groups) } else { Vec::new() };
        Expected { table: interleaved(&tables, groups), figures, summaries }
    }

    /// Runs the sweep, and returns its summary.
    #[track_caller]
    fn check(&self, folder: &Folder, sweep: &str, output: &str) -> Value {
        println!("{sweep} -o {output}");
        let summary = folder.json(&format!("{sweep} -o {output} --groups g.tsv"));
        let table = match output.ends_with('/') {
            true => {
                let parts = folder.list(output).into_iter().filter(|name| name.starts_with("part-"));
                let parts: Vec<String> = parts.map(|name| folder.read(&format!("{output}{name}"))).collect();
                let rows = parts[1..].iter().map(|part| part.split_once('\n').unwrap().1);
                parts[0].clone() + &rows.collect::<String>()
            }
            false => folder.read(output),
        };
        assert_same_lines(&table, &self.table);

        let levels = summary["levels"].as_array().unwrap();
        assert!(levels.len() == self.summaries.len() && summary.get("edges").is_none());
        for (actual, expected) in levels.iter().map(columns_of).zip(&self.summaries) {
            assert!(actual.keys().eq(expected.keys()), "{actual:?} should be {expected:?}");
            actual.values().zip(expected.values()).for_each(|(actual, expected)| assert_same_cell(actual, expected));
        }
        if self.figures.is_empty() {
            let figures = Table::parse(&folder.read("g.tsv"));
            for (row, expected) in self.summaries.iter().enumerate() {
                expected.iter().for_each(|(key, expected)| assert_same_cell(&figures.text(key)[row], expected));
            }
        } else {
            assert_same_lines(&folder.read("g.tsv"), &self.figures);
        }
        summary
    }
}

#[track_caller]
fn assert_same_lines(actual: &str, expected: &[String]) {
    assert_eq!(actual.lines().count(), expected.len());
    for (actual, expected) in actual.lines().zip(expected).filter(|(actual, expected)| actual != expected) {
        assert_eq!(actual.split('\t').count(), expected.split('\t').count());
        actual.split('\t').zip(expected.split('\t')).for_each(|(actual, expected)| assert_same_cell(actual, expected));
    }
}

fn each_level_is_as_if_alone(seeds: Range<u64>) {
    for seed in seeds {
        let (folder, job, turn) = (folder(), JOBS[seed as usize % JOBS.len()], seed as usize / JOBS.len());
        let names = write_groups(&folder, seed, true);
        let (input, groups) = match turn % 2 {
            0 => ("all.csv --by day", Some(&names[..])),
            _ => ("all.csv --columns source,target,weight", None),
        };
        let (flag, levels, written) = match turn / 2 % 2 {
            0 => ("--threshold", "0.0,0.25,0.5,0.75,5.0", "5,0:0.75:0.25"),
            _ => ("--density", "0.001,0.1,0.3,0.5,1.0", "0.1:0.5:0.2,1,1e-3"),
        };
        let job = format!("{job} {input} {flag}");
        let expected = Expected::of(&folder, &job, levels, groups);
        for (turn, output) in ["t.tsv", "parts/"].into_iter().enumerate() {
            let layout = LAYOUTS[(seed as usize + 2 * turn) % LAYOUTS.len()];
            expected.check(&folder, &format!("{job} {written} {layout}"), output);
        }
    }
}

#[test]
fn each_threshold_is_as_if_alone() {
    each_level_is_as_if_alone(0..26);
}

#[test]
fn each_density_is_as_if_alone() {
    each_level_is_as_if_alone(26..52);
}

#[test]
fn each_of_many_groups_has_its_own_cut() {
    let (folder, names): (_, Vec<String>) = (folder(), (0..5000).map(|group| group.to_string()).collect());
    let pairs = [(1, 2), (1, 3), (1, 4), (2, 3), (2, 4), (3, 4)];
    let weight = |group: usize, pair: usize| 1 + (group / 3usize.pow(pair as u32)) % 3;
    let line = |group, pair: usize| format!("{group},{},{},{}\n", pairs[pair].0, pairs[pair].1, weight(group, pair));
    let lines: String = (0..5000).flat_map(|group| (0..6).map(move |pair| line(group, pair))).collect();
    folder.write("all.csv", format!("day,source,target,weight\n{lines}"));

    let mut expected = "group\tlevel\tsource\ttarget\n".to_owned();
    for (group, (level, kept)) in (0..5000).flat_map(|group| [(group, (0.3, 2)), (group, (0.5, 3))]) {
        let mut strongest: Vec<usize> = (0..6).collect();
        strongest.sort_by_key(|pair| 3 - weight(group, *pair));
        strongest[..kept].sort();
        expected.extend(
            strongest[..kept].iter().map(|pair| format!("{group}\t{level}\t{}\t{}\n", pairs[*pair].0, pairs[*pair].1)),
        );
    }
    for layout in &LAYOUTS[1..3] {
        assert!(folder.run(&format!("edges all.csv --by day --density 0.3,0.5 {layout} -o -")).ok().stdout == expected);
    }
    let job = "clustering all.csv --by day --measure onnela --threshold";
    Expected::of(&folder, job, "0.0,1.0", Some(&names)).check(&folder, &format!("{job} 0,1 {}", LAYOUTS[2]), "t.tsv");
}

#[test]
fn a_sweep_spills_within_its_bound() {
    let folder = folder();
    folder.run("generate social,scale=16,weights -o g").ok();
    for (job, levels, layout, bound) in [
        ("clustering g --measure onnela,probabilistic --threshold", "0.1,0.5,0.9", "--threads 2", 48),
        ("triangles g --per edge --threshold", "0.2,0.4", "--threads 2", 40),
        ("census g --density", "0.0001,0.0002", "--processes 2 --threads 1", 60),
    ] {
        let sweep = format!("{job} {levels} {layout} --memory {bound}M");
        let summary = Expected::of(&folder, job, levels, None).check(&folder, &sweep, "t.tsv");
        assert!(of_each(&summary, "bytes_spilled").iter().all(|bytes| *bytes > 0), "{summary}");
        assert!(of_each(&summary, "peak_memory_bytes").iter().all(|peak| *peak <= allowed_peak(bound)), "{summary}");
    }
}

#[test]
fn a_saved_graph_is_swept_as_its_source_is() {
    let folder = folder();
    folder.run("generate rmat,scale=8,weights -o g").ok();
    folder.run("save g --weights --directed -o g.triadic").ok();
    for (job, flag) in [("clustering --measure barrat", "--threshold"), ("census", "--density")] {
        let expected = Expected::of(&folder, &format!("{job} g {flag}"), "0.02,0.04", None);
        expected.check(&folder, &format!("{job} g.triadic {flag} 0.02,0.04 --processes 2"), "t.tsv");
    }
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build can be held between two levels")]
fn a_sweep_resumes_after_a_kill_between_two_levels() {
    let folder = folder();
    let names = write_groups(&folder, 3, true);
    for (turn, job) in JOBS.iter().enumerate().filter(|(_, job)| !job.contains("--per") && !job.contains("edges")) {
        let job = format!("{job} all.csv --by day {}", ["--threshold", "--density"][turn % 2]);
        let (expected, finished_levels) = (Expected::of(&folder, &job, "0.1,0.2,0.3", Some(&names)), 1 + turn / 2 % 2);
        let sweep = format!("{job} 0.1:0.3:0.1 --checkpoint ck");
        // The second run is killed before it has restored as many levels as the first had finished.
        for times in [finished_levels, 1] {
            let running = folder.start(&format!("TRIADIC_TEST_PAUSE=level:paused {sweep} --threads 2 -o u.tsv"));
            for time in 1..=times {
                wait_until(|| folder.path("paused").exists());
                if time < times {
                    fs::remove_file(folder.path("paused")).unwrap();
                }
            }
            drop(running);
            fs::remove_file(folder.path("paused")).unwrap();
        }
        assert!(!folder.path("u.tsv").exists());
        assert_eq!(folder.list("ck").iter().filter(|name| name.ends_with("sums-manifest")).count(), finished_levels);

        let other_levels = folder.path("other");
        fs::create_dir(&other_levels).unwrap();
        for name in folder.list("ck") {
            fs::copy(folder.path("ck").join(&name), other_levels.join(&name)).unwrap();
        }
        let said = folder.run(&format!("{job} 0.1,0.25 --checkpoint other")).ok().stderr;
        assert!(said.contains("set aside") && !said.contains("resumed"), "{said}");
        fs::remove_dir_all(other_levels).unwrap();

        let summary = expected.check(&folder, &format!("{sweep} {}", LAYOUTS[turn % LAYOUTS.len()]), "t.tsv");
        assert!(summary["run"]["resumed"] == true && folder.list("ck").is_empty());
    }
}

#[test]
fn the_library_has_the_levels_in_its_tables_and_its_summary() {
    let edges = [(1, 2, 3.0), (2, 3, 2.0), (1, 3, -2.0), (3, 4, 1.0)];
    let mut job = job(Input::weighted_edges(edges).with_thresholds([2.0, 0.0, 2.0]), 2);
    let outcome = job.triangles(&Triangles::default()).unwrap();
    let (table, figures) = (outcome.table.unwrap(), outcome.groups.unwrap());
    assert_eq!(table.columns(), ["level", "vertex", "degree", "triangles"]);
    assert_eq!(table.values("level").unwrap(), [0.0, 0.0, 0.0, 0.0, 2.0, 2.0, 2.0, 2.0]);
    assert_eq!(table.counts("degree").unwrap(), [2, 2, 3, 1, 1, 1, 0, 0]);
    assert_eq!((figures.len(), figures.counts("edges").unwrap()), (2, vec![4, 1]));
    let levels: Vec<_> =
        outcome.summary.levels().iter().map(|level| (level.value("level"), level.count("triangles"))).collect();
    assert_eq!(levels, [(Some(0.0), Some(1)), (Some(2.0), Some(0))]);

    job.input.threshold = Some(1.0);
    let summary = job.triangles(&Triangles::default()).unwrap().summary;
    assert_eq!((summary.levels().len(), summary.count("edges")), (0, Some(3)));
    for input in [job.input.clone().with_thresholds([]), Input::weighted_edges(edges).with_densities([])] {
        job.input = input;
        assert!(matches!(job.triangles(&Triangles::default()), Err(triadic::Error::Usage(_))));
    }
}

#[test]
fn the_report_plots_each_figure_with_its_spread() {
    let folder = folder();
    write_groups(&folder, 3, false);
    for (job, figure, bands) in [
        ("clustering all.csv --by day --measure onnela", "average_onnela", 2),
        ("census all.csv --by day", "triads_030T", 2),
        ("triangles gen:social,scale=5,weights --method wedge --samples 5", "transitivity", 1),
        ("triangles gen:social,scale=5,weights", "triangles", 0),
    ] {
        folder.run(&format!("{job} --density 0.2:0.8:0.2 --report r.html --processes 2")).ok();
        let page = folder.read("r.html");
        let plot = page.split(&format!("<h3>{figure}</h3>")).nth(1).unwrap().split("</figure>").next().unwrap();
        assert_eq!((plot.matches("<polygon").count(), plot.matches("<circle").count()), (bands, 4), "{job}");
        assert!(plot.contains("density"));
    }
}

#[test]
fn job_files_take_lists_and_a_flag_that_is_repeated_takes_the_last() {
    let folder = folder();
    folder.lines("g", "1 2 1; 2 3 2; 1 3 3").lines("job.toml", "input = 'g'; threshold = [0, 1.5]");
    assert_eq!(folder.json("run job.toml")["levels"][1]["edges"], 2);
    let overridden = folder.json("run job.toml --density 0.3");
    assert!(overridden["edges"] == 1 && overridden.get("warnings").is_none());
    let finished = folder.run("triangles g --threshold 0 --threshold=2 --json");
    assert!(finished.stderr.contains("warning: --threshold is given more than once"), "{finished:?}");
    assert_eq!(finished.json()["edges"], 1);
}

#[test]
fn levels_that_cannot_be_counted_are_refused() {
    let folder = folder();
    folder.lines("g", "1 2 1; 2 3 2; 1 3 3");
    for density in ["0", "1.5", "-0.1", "nan", "0:0.5:0.1"] {
        folder.run(&format!("clustering g --density={density}")).fails(2, &["--density", "at most 1"]);
    }
    for range in ["0.5:0.1:0.1", "0.1:0.5:0"] {
        let finished = folder.run(&format!("clustering g --threshold {range}"));
        assert!(finished.status == Some(2) && finished.stderr.contains("range is empty"), "{finished:?}");
    }
    folder.run("clustering g --threshold=-1,2").fails(2, &["--threshold", "0 or more"]);
    folder.run("clustering g --density 0.5 --threshold 1").fails(2, &["--density", "--threshold"]);
    folder.run("clustering g --density 0.5 --random-weights").fails(2, &["--density", "--random-weights"]);
    folder.run("clustering g --threshold 1,2 --output-format graphalytics -o t").fails(2, &["levels"]);
    folder.run("clustering g --density 0.5 --groups t.tsv").fails(2, &["--groups", "sweep"]);
    for command in ["save g -o g.triadic", "stream reservoir g", "update g --changes g"] {
        folder.run(&format!("{command} --density 0.5")).fails(2, &["--density"]);
        folder.run(&format!("{command} --threshold 1,2")).fails(2, &["list", "--threshold"]);
    }
    folder.run("clustering g --threshold 1,2 -o t.tsv").ok();
    folder.run("report t.tsv -o r.html").fails(1, &["t.tsv", "sweep"]);
}

#[test]
fn a_matrix_that_is_symmetric_but_for_rounding_loses_whole_edges() {
    let folder = folder();
    folder.lines("m.csv", "1,0.9,0.5,0.1; 0.9,1,0.3,0.2; 0.5000000000000001,0.3,1,0.4; 0.1,0.2,0.4,1");
    let arcs = folder.run("edges m.csv --directed --density 0.25 -o -").ok().stdout;
    assert_eq!(arcs, "source\ttarget\n0\t1\n0\t2\n1\t0\n2\t0\n");
}
