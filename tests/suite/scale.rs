//! Many processes, many threads and skewed ids. Nothing here measures time.

use std::fmt::Write;

use crate::harness::{Table, allowed_peak, assert_close, folder, numbers, of_each};

/// Its lists are long, and its hubs make a dense core.
const DENSE: &str = "gen:rmat,scale=13,edge-factor=64,weights";

/// The tables of unweighted jobs are the same bytes. Weighted sums may differ in their rounding.
#[track_caller]
fn assert_same_table(job: &str, actual: &str, expected: &str) {
    let header = expected.lines().next().unwrap();
    assert!(expected.lines().count() > 1 && actual.lines().next() == Some(header), "{job}");
    if !job.contains("--measure") {
        return assert!(actual == expected, "{job}: the tables differ");
    }
    let (actual, expected) = (Table::parse(actual), Table::parse(expected));
    header.split('\t').for_each(|column| assert_close(&actual.numbers(column), &expected.numbers(column)));
}

#[test]
fn the_messages_follow_the_bytes_sent() {
    let folder = folder();
    folder.lines("tiny", "1 2; 2 3; 3 1");
    let graph = "gen:rmat,scale=16,weights";
    for (job, processes, threads) in [
        ("clustering tiny".into(), 16, 1),
        (format!("clustering {graph}"), 16, 1),
        (format!("clustering {graph}"), 3, 3),
        (format!("clustering {graph} --ids text"), 11, 1),
        (format!("clustering {graph} --measure barrat"), 11, 1),
        (format!("clustering {graph} --method sample"), 11, 1),
        (format!("triangles {graph} --method colorful"), 11, 1),
        (format!("triangles {graph} --per edge"), 11, 1),
    ] {
        let summary = folder.json(&format!("{job} -o t.tsv --processes {processes} --threads {threads}"));
        let [messages, bytes] = ["messages_sent", "bytes_sent"].map(|key| of_each(&summary, key).iter().sum::<u64>());
        let workers = processes * threads;
        let allowed = bytes / 4096 + 50 * workers * (workers - 1) / 2;
        assert!(messages > 0 && messages <= allowed, "{job}: {messages} messages for {bytes} bytes");
        assert_same_table(&job, &folder.read("t.tsv"), &folder.run(&format!("{job} -o - --threads 1")).ok().stdout);
    }
}

#[test]
fn what_a_process_sends_falls_as_processes_are_added() {
    let folder = folder();
    for options in ["", "--measure barrat", "--method sample"] {
        // On a smaller graph, most of the traffic would be the core, which every process is sent whole.
        let job = format!("clustering gen:rmat,scale=15,edge-factor=64,weights {options}");
        let alone = folder.json(&format!("{job} --threads 1"));
        let keys = if options.contains("barrat") {
            "edges triangles average_barrat"
        } else {
            "edges triangles average_clustering"
        };
        let [few, many] = [4, 16].map(|processes| {
            let summary = folder.json(&format!("{job} --processes {processes} --threads 1"));
            assert_close(&numbers(&summary, keys), &numbers(&alone, keys));
            of_each(&summary, "bytes_sent").into_iter().max().unwrap()
        });
        assert!(many < few * 4 / 5, "{options}: {few} bytes on 4 processes and {many} on 16");
    }
}

#[test]
fn an_outlying_id_or_a_stride_leaves_every_worker_its_share() {
    let folder = folder();
    let edges = folder.run("generate social,scale=14 -o -").ok().stdout;
    let strided: String = edges
        .split_inclusive(['\t', '\n'])
        .map(|id| {
            let (number, end) = id.split_at(id.len() - 1);
            format!("{}{end}", number.parse::<u64>().unwrap() * 8)
        })
        .collect();
    folder.write("outlier", edges + "0\t250000\n").write("strided", strided);
    for (input, layout) in [("outlier", "--threads 4"), ("outlier", "--processes 4"), ("strided", "--processes 4")] {
        let summary = folder.json(&format!("clustering {input} --threads 1 {layout} -o parts/"));
        let parts = [0, 1, 2, 3].map(|part| folder.read(&format!("parts/part-0000{part}.tsv")));
        let alone = folder.run(&format!("clustering {input} --threads 1 -o -")).ok().stdout;
        assert!(parts.iter().flat_map(|part| part.lines().skip(1)).eq(alone.lines().skip(1)), "{input} {layout}");
        let rows = parts.iter().map(|part| part.lines().count() as u64);
        for shares in [rows.collect(), of_each(&summary, "bytes_sent")] {
            let (most, all) = (*shares.iter().max().unwrap(), shares.iter().sum::<u64>());
            assert!(most as f64 <= 1.2 * all as f64 / shares.len() as f64, "{input} {layout}: {shares:?}");
        }
    }
}

#[test]
fn a_star_of_two_million_leaves_runs_on_48_threads_in_a_gigabyte() {
    let (folder, mut star) = (folder(), String::from("1 2 0.5\n"));
    (1..=2_000_000).for_each(|leaf| writeln!(star, "0 {leaf} 0.5").unwrap());
    folder.write("star", star);
    // Two leaves have a coefficient of 1, and that of the hub is too small to show in a mean. A leaf's triangle has
    // a chance of 1/8.
    let mean = 2.0 / 2_000_001.0;
    for (job, keys, expected) in [
        ("clustering --method sample", "average_clustering", &[mean][..]),
        ("clustering --method sample --measure barrat", "average_barrat", &[mean]),
        // Several colours are likely to miss the one triangle, and a single colour cannot.
        ("triangles --method colorful", "edges", &[2_000_001.0]),
        ("triangles --method colorful --colors 1", "triangles", &[1.0]),
        (
            "clustering --measure onnela,barrat,zhang,probabilistic",
            "triangles average_onnela average_barrat average_zhang average_probabilistic",
            &[1.0, mean, mean, mean, mean / 8.0],
        ),
    ] {
        let summary = folder.json(&format!("{job} star --threads 48 --memory 1G"));
        assert_eq!(summary["wedges"], 1_999_999_000_002u64, "{job}");
        assert_close(&numbers(&summary, keys), expected);
        assert!(of_each(&summary, "peak_memory_bytes")[0] < 1 << 30, "{job}: {summary}");
    }
}

#[test]
fn a_job_that_fits_on_one_thread_fits_on_many() {
    let folder = folder();
    folder.run("generate social,scale=20,edge-factor=2,weights -o g").ok();
    for (job, megabytes) in [("clustering", 48), ("clustering --measure barrat", 64), ("clustering --ids text", 128)] {
        folder.run(&format!("{job} g --memory {megabytes}M --threads 1 -o one.tsv")).ok();
        let summary = folder.json(&format!("{job} g --memory {megabytes}M --threads 64 -o many.tsv"));
        assert!(of_each(&summary, "peak_memory_bytes")[0] < allowed_peak(megabytes), "{job}: {summary}");
        assert_same_table(job, &folder.read("many.tsv"), &folder.read("one.tsv"));
    }
}

#[test]
fn more_than_eight_threads_count_the_same_degrees() {
    let folder = folder();
    let [few, many] = [2, 12].map(|threads| folder.run(&format!("clustering {DENSE} -o - --threads {threads}")).ok());
    assert!(few.stdout == many.stdout);
}

/// Near ids keep their order among the ranks, and others do not.
#[test]
fn the_order_of_the_ids_does_not_change_the_counts() {
    const VERTICES: u64 = 300_007;
    let (folder, mut near, mut far) = (folder(), String::new(), String::new());
    let scatter = |id: u64| id * 150_001 % VERTICES;
    let band = (0..VERTICES - 5).flat_map(|u| [1, 2, 3 + u % 3].map(|step| (u, u + step)));
    for (u, v) in band.chain((8..2000).map(|leaf| (7, leaf))) {
        writeln!(near, "{u} {v}").unwrap();
        writeln!(far, "{} {}", scatter(u), scatter(v)).unwrap();
    }
    folder.write("near", near).write("far", far);
    let (near, far) = (folder.table("clustering near --threads 2"), folder.table("clustering far --threads 2"));
    let far: std::collections::HashMap<_, _> = far.text("vertex").iter().zip(far.text("triangles")).collect();
    for (id, triangles) in near.text("vertex").iter().zip(near.text("triangles")) {
        assert_eq!(far[&scatter(id.parse().unwrap()).to_string()], triangles);
    }
    let sampled = ["--threads 1", "--processes 3 --threads 2"]
        .map(|layout| folder.run(&format!("clustering near --method sample --samples 3 -o - {layout}")).ok().stdout);
    assert!(sampled[0] == sampled[1]);
}
