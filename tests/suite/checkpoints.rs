//! Jobs that are killed, and resume. A debug build can be held in a phase through `TRIADIC_TEST_PAUSE`.

use std::fs;

use rand::{RngExt, SeedableRng};
use rustix::process::Signal;
use serde_json::Value;

use crate::harness::{Finished, Folder, Running, Table, allowed_peak, assert_close, folder, planned, wait_until};

/// With no time between checkpoints, one is written after every piece.
const EAGER: &str = "--checkpoint ck --checkpoint-every 0";
const EXACT: &str = "clustering g";
const LAYOUTS: [&str; 5] = [
    "--threads 1",
    "--threads 3",
    "--processes 2 --threads 2",
    "--processes 3 --threads 1",
    "--processes 9 --threads 1",
];

fn prepared() -> Folder {
    let folder = folder();
    folder.run("generate rmat,scale=12,weights -o g").ok();
    folder
}

/// Starts a process that waits at each start of the phase.
fn start_held(folder: &Folder, job: &str, phase: &str) -> Running {
    Running(folder.command(job).env("TRIADIC_TEST_PAUSE", format!("{phase}:paused")).spawn().unwrap())
}

/// Lets a held process go on until it has started the phase this many `times`. Returns false if it ended before.
fn reaches(folder: &Folder, running: &mut Running, times: usize) -> bool {
    for time in 1..=times {
        wait_until(|| folder.path("paused").exists() || running.0.try_wait().unwrap().is_some());
        if time < times && fs::remove_file(folder.path("paused")).is_err() {
            return false;
        }
    }
    folder.path("paused").exists()
}

/// Runs a process for each of `jobs`, and kills the `victim` when it starts the phase for a given time.
fn kill(folder: &Folder, jobs: &[String], victim: usize, (phase, time): (&str, usize)) -> bool {
    folder.hosts(jobs.len());
    let start = |(rank, job)| {
        let job = format!("{job} --hosts hosts --rank {rank} -o t.tsv");
        if rank == victim { start_held(folder, &job, phase) } else { folder.start(&job) }
    };
    let mut running: Vec<_> = jobs.iter().enumerate().map(start).collect();
    let is_killed = reaches(folder, &mut running[victim], time);
    drop(running.remove(victim));
    for finished in running.into_iter().map(Running::finish).filter(|_| is_killed) {
        assert!(finished.stderr.contains(&format!("error: lost rank {victim}")), "{finished:?}");
    }
    let _ = fs::remove_file(folder.path("paused"));
    is_killed
}

/// Leaves the graph and two generations of sums.
fn kill_in_mid_count(folder: &Folder, job: &str) {
    assert!(kill(folder, &vec![format!("{job} {EAGER} --threads 1"); 2], 1, ("count", 4)));
}

#[track_caller]
fn assert_same_table(actual: &str, expected: &str) {
    let columns = expected.lines().next().unwrap().split('\t');
    if !["onnela", "barrat", "probabilistic"].iter().any(|name| expected.contains(name)) {
        return assert!(actual == expected);
    }
    let (actual, expected) = (Table::parse(actual), Table::parse(expected));
    columns.for_each(|column| assert_close(&actual.numbers(column), &expected.numbers(column)));
}

/// Runs the job to its end, checks its table and that nothing is left, and returns its summary and what it said.
#[track_caller]
fn resume(folder: &Folder, job: &str, layout: &str, expected: &str) -> (Value, String) {
    let finished = folder.run(&format!("{job} --checkpoint ck {layout} -o t.tsv --json"));
    let (said, summary) = (finished.stderr.clone(), finished.json());
    assert_same_table(&folder.read("t.tsv"), expected);
    assert_eq!(folder.list("ck"), [""; 0]);
    assert_eq!(summary["run"]["resumed"] == true, said.contains("note: resumed"), "{said}");
    (summary, said)
}

fn undisturbed(folder: &Folder, job: &str) -> String {
    folder.run(&format!("{job} -o -")).ok().stdout
}

fn survives_a_kill_in_every_phase(job: &str, counting: &str, seed: u64) {
    let (folder, mut random) = (prepared(), rand::rngs::Xoshiro256PlusPlus::seed_from_u64(seed));
    let expected = undisturbed(&folder, job);
    let loading = [("load", 1), ("rank", 1), ("build", 1), ("checkpoint", 1), ("sync", 1)];
    let weighing = job.contains("barrat") && counting == "count";
    let saves = !job.contains("--per");
    let mut later = vec![(if weighing { "weigh" } else { counting }, 1), ("write", 1)];
    later.extend(
        [counting, "checkpoint", "sync"].map(|phase| (phase, random.random_range(4..7))).iter().filter(|_| saves),
    );
    for (index, moment) in loading.iter().chain(&later).enumerate() {
        let (processes, threads) = (random.random_range(1..4), random.random_range(1..3));
        let jobs = vec![format!("{job} {EAGER} --threads {threads}"); processes];
        assert!(kill(&folder, &jobs, random.random_range(0..processes), *moment), "{moment:?}");
        let same = format!("--processes {processes} --threads {threads}");
        let layout = if (index as u64 + seed).is_multiple_of(2) { &same } else { LAYOUTS[random.random_range(0..5)] };

        let (summary, said) = resume(&folder, job, layout, &expected);
        let is_loaded = !loading.contains(moment);
        assert_eq!(summary["run"]["resumed"], is_loaded, "{moment:?}: {said}");
        assert_eq!(summary["run"]["phases"].get("load").is_none(), is_loaded);
        assert!(moment.1 == 1 || said.contains("the count so far"), "{moment:?}: {said}");
    }
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build obeys TRIADIC_TEST_PAUSE")]
fn an_exact_job_survives_a_kill_in_every_phase() {
    survives_a_kill_in_every_phase(EXACT, "count", 1);
    survives_a_kill_in_every_phase("triangles g --ids text", "count", 2);
    survives_a_kill_in_every_phase("triangles g --per edge", "count", 3);
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build obeys TRIADIC_TEST_PAUSE")]
fn a_weighted_job_survives_a_kill_in_every_phase() {
    survives_a_kill_in_every_phase("clustering g --measure barrat,zhang,onnela", "count", 4);
    survives_a_kill_in_every_phase("clustering g --measure barrat,probabilistic", "count", 5);
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build obeys TRIADIC_TEST_PAUSE")]
fn a_census_and_a_job_on_a_saved_graph_survive_a_kill_in_every_phase() {
    survives_a_kill_in_every_phase("census g", "count", 9);
    survives_a_kill_in_every_phase("census g --signed", "count", 10);

    let folder = prepared();
    folder.run("save g --directed -o g.triadic").ok();
    kill_in_mid_count(&folder, "census g.triadic");
    assert!(resume(&folder, "census g.triadic", LAYOUTS[3], &undisturbed(&folder, "census g")).1.contains("so far"));
    kill_in_mid_count(&folder, "census g.triadic");
    folder.run("save gen:rmat,scale=12,seed=2 --directed -o g.triadic").ok();
    let (_, said) = resume(&folder, "census g.triadic", "", &undisturbed(&folder, "census g.triadic"));
    assert!(said.contains("another job or input"), "{said}");
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build obeys TRIADIC_TEST_PAUSE")]
fn an_estimate_survives_a_kill_in_every_phase() {
    survives_a_kill_in_every_phase("clustering g --method sample --samples 30", "sample", 6);
    survives_a_kill_in_every_phase("clustering g --method sample --samples 9 --measure onnela,barrat", "sample", 7);
    survives_a_kill_in_every_phase("triangles g --method colorful --colors 2 --trials 7", "count", 8);
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build obeys TRIADIC_TEST_PAUSE")]
fn a_job_in_several_passes_survives_one_kill_after_another() {
    let folder = folder();
    for (job, counting) in [("", "count"), ("--method sample --samples 4 --measure clustering,barrat", "sample")] {
        let job = format!("clustering gen:social,scale=17,edge-factor=40,weights {job}");
        let (expected, mut kills) = (undisturbed(&folder, &job), 0);
        assert!(planned(&folder.json(&format!("{job} --threads 1 --memory 44M")), "passes") > 1, "{job}");
        for (processes, memory, times) in [(1, "44M", 25), (2, "62M", 9), (1, "1G", 4), (1, "44M", 12)] {
            let jobs = vec![format!("{job} {EAGER} --threads 1 --memory {memory}"); processes];
            kills += usize::from(kill(&folder, &jobs, 0, (counting, times)));
        }
        assert!(kill(&folder, &[format!("{job} {EAGER}")], 0, ("restore", 2)) && kills == 4);
        let (summary, said) = resume(&folder, &job, "--threads 2 --memory 64M", &expected);
        assert!(said.contains("the count so far"), "{said}");
        assert!(summary["run"]["processes"][0]["peak_memory_bytes"].as_u64().unwrap() < allowed_peak(64), "{summary}");
    }
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build obeys TRIADIC_TEST_PAUSE")]
fn a_count_goes_on_with_another_strategy() {
    let folder = folder();
    folder.run("generate rmat,scale=14,weights -o g").ok();
    for (job, time) in [(EXACT, 6), (EXACT, 24), ("clustering g --measure barrat", 6)] {
        let expected = undisturbed(&folder, job);
        for (before, after, processes) in
            [("100:one", "0:several", 11), ("0:one", "100:one", 3), ("70:one", "30:one", 5)]
        {
            let killed = format!("{job} {EAGER} --threads 1 TRIADIC_TEST_STRATEGY={before}");
            assert!(kill(&folder, &vec![killed; 2], 1, ("count", time)), "{job} {before}");
            let layout = format!("--processes {processes} --threads 1 TRIADIC_TEST_STRATEGY={after}");
            let (summary, said) = resume(&folder, job, &layout, &expected);
            assert!(said.contains("the count so far"), "{said}");
            assert_eq!(summary["run"]["plan"]["copied"].as_u64().unwrap() > 0, after != "0:several", "{summary}");
        }
    }
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build obeys TRIADIC_TEST_PAUSE")]
fn hosts_with_folders_of_their_own_resume_together() {
    let folder = prepared();
    let expected = undisturbed(&folder, EXACT);
    let jobs = [0, 1].map(|rank| format!("{EXACT} --threads 1 --checkpoint ck{rank} --checkpoint-every 0"));
    assert!(kill(&folder, &jobs, 0, ("count", 4)));
    let start = |rank: usize| folder.start(&format!("{} --hosts hosts --rank {rank} -o t.tsv", jobs[rank]));
    let [first, _] = [0, 1].map(start).map(|running| running.finish().ok());
    assert!(first.stderr.contains("the count so far") && first.stderr.contains("of their own"), "{first:?}");
    assert!(folder.read("t.tsv") == expected && folder.list("ck0").is_empty() && folder.list("ck1").is_empty());

    assert!(kill(&folder, &jobs, 0, ("count", 4)));
    fs::rename(folder.path("ck0"), folder.path("ck")).unwrap();
    let (summary, said) = resume(&folder, EXACT, "", &expected);
    assert!(summary["run"]["resumed"] == false && said.contains("on another host"), "{said}");
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build obeys TRIADIC_TEST_PAUSE")]
fn a_damaged_file_is_never_used() {
    let (folder, mut random) = (prepared(), rand::rngs::Xoshiro256PlusPlus::seed_from_u64(1));
    let expected = undisturbed(&folder, EXACT);
    kill_in_mid_count(&folder, EXACT);
    let files: Vec<_> =
        folder.list("ck").into_iter().map(|name| (fs::read(folder.path("ck").join(&name)).unwrap(), name)).collect();
    for kind in ["graph-manifest", "lists-1", "directory-0", "sums-manifest", "sums-1"] {
        let (content, name) = files.iter().rfind(|(_, name)| name.ends_with(kind)).unwrap();
        let flipped = |at: usize| [&content[..at], &[content[at] ^ 4], &content[at + 1..]].concat();
        let damaged = [
            Some(content[..content.len() / 2].to_vec()),
            Some(Vec::new()),
            Some(flipped(3)),
            Some(flipped(random.random_range(0..content.len()))),
            None,
        ];
        for damaged in damaged {
            files.iter().for_each(|(content, name)| _ = folder.write(&format!("ck/{name}"), content));
            fs::remove_file(folder.path("ck").join(name)).unwrap();
            damaged.iter().for_each(|content| _ = folder.write(&format!("ck/{name}"), content));

            let (summary, said) = resume(&folder, EXACT, LAYOUTS[random.random_range(0..4)], &expected);
            assert_eq!(said.matches("set aside, because").count(), 1, "{kind}: {said}");
            assert!(summary["warnings"][0].as_str().unwrap().contains("set aside"));
            assert_eq!(said.contains("the count so far"), kind.starts_with("sums"), "{kind}: {said}");
        }
    }
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build obeys TRIADIC_TEST_PAUSE")]
fn a_checkpoint_of_another_job_or_input_is_never_used() {
    let folder = prepared();
    let change_in_place = || _ = folder.write("g", folder.read("g").replacen("1\t", "2\t", 1));
    let touch = || fs::File::open(folder.path("g")).unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
    let changes: [(&str, &dyn Fn(), &str); 5] = [
        ("clustering g --seed 2", &|| {}, "--seed"),
        ("clustering g --measure fagiolo", &|| {}, "--measure"),
        ("triangles g", &|| {}, "the command"),
        (EXACT, &change_in_place, "the content of input g"),
        (EXACT, &touch, "the modification time"),
    ];
    for (job, change, words) in changes {
        kill_in_mid_count(&folder, EXACT);
        change();
        let (summary, said) = resume(&folder, job, "", &undisturbed(&folder, job));
        assert!(summary["run"]["resumed"] == false && said.contains(words), "{said}");
    }
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build obeys TRIADIC_TEST_PAUSE")]
fn a_resumed_job_has_the_same_summary_and_leaves_other_files() {
    let folder = prepared();
    let others = ["notes", "triadic-000001-notes", "triadic-1-2-sums-3"];
    others.iter().for_each(|name| _ = folder.write(&format!("ck/{name}"), "mine"));
    kill_in_mid_count(&folder, EXACT);
    folder.write("job.toml", "input = 'g'\ncheckpoint = 'ck'\ncheckpoint_every = 30\n");
    let [mut resumed, mut plain] = [folder.json("run job.toml"), folder.json(EXACT)];
    assert_eq!([resumed["run"].take()["resumed"].take(), plain["run"].take()["resumed"].take()], [true, false]);
    assert_eq!((resumed, folder.list("ck")), (plain, others.map(String::from).to_vec()));
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build obeys TRIADIC_TEST_PAUSE")]
fn a_running_job_keeps_a_second_out_and_a_dead_one_does_not() {
    let (folder, job) = (prepared(), format!("{EXACT} --checkpoint ck --threads 1"));
    let mut first = start_held(&folder, &job, "count");
    assert!(reaches(&folder, &mut first, 1));
    folder.run(&format!("{job} --processes 2")).fails(1, &["another job", "--checkpoint"]);
    drop(first);
    assert_eq!(folder.json(&job)["run"]["resumed"], true);

    // Whichever of these has the lock is frozen, and the other gives the job up.
    for frozen in [0, 1] {
        fs::remove_file(folder.path("paused")).unwrap();
        folder.hosts(2);
        let job_of = |rank| format!("{job} --hosts hosts --rank {rank} --timeout 2 --connect-timeout 60");
        let (mut held, other) = (start_held(&folder, &job_of(frozen), "count"), folder.start(&job_of(1 - frozen)));
        assert!(reaches(&folder, &mut held, 1));
        held.signal(Signal::STOP);
        other.finish().fails(1, &["frozen"]);
        assert_eq!(folder.json(&job)["run"]["resumed"], true);
    }
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build obeys TRIADIC_TEST_PAUSE")]
fn a_full_disk_is_a_warning() {
    let folder = prepared();
    let expected = undisturbed(&folder, EXACT);
    // A limit on the size of files fails their writing as a full disk does, and spares the pipe of the table.
    let limited = |blocks: u32| -> Finished {
        let script = format!("ulimit -f {blocks}; exec \"$0\" {EXACT} {EAGER} --processes 2 -o -");
        let mut command = std::process::Command::new("sh");
        command.args(["-c", &script, crate::harness::BINARY]).current_dir(folder.path("."));
        Running(command.stdout(std::process::Stdio::piped()).stderr(std::process::Stdio::piped()).spawn().unwrap())
            .finish()
    };
    for (blocks, has_checkpoint) in [(0, false), (2, false), (2, true)] {
        if has_checkpoint {
            kill_in_mid_count(&folder, EXACT);
        }
        let finished = limited(blocks).ok();
        assert_eq!(finished.stderr.matches("warning: cannot write a checkpoint").count(), 1, "{}", finished.stderr);
        assert_eq!(finished.stderr.contains("note: resumed"), has_checkpoint);
        assert!(finished.stdout == expected && folder.list("ck").is_empty());
    }
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build obeys TRIADIC_TEST_PAUSE")]
fn sigterm_saves_the_count_so_far() {
    let folder = prepared();
    let expected = undisturbed(&folder, EXACT);
    for layout in ["--threads 2", "--processes 3 --threads 1"] {
        // Every process is held, and only the first gets the signal.
        let mut running = start_held(&folder, &format!("{EXACT} --checkpoint ck {layout} -o u.tsv"), "sync");
        assert!(reaches(&folder, &mut running, 1));
        running.signal(Signal::TERM);
        wait_until(|| {
            let _ = fs::remove_file(folder.path("paused"));
            running.0.try_wait().unwrap().is_some()
        });
        running.finish().fails(1, &["interrupted"]);
        assert!(!folder.path("u.tsv").exists());
        assert_eq!(resume(&folder, EXACT, "", &expected).0["run"]["resumed"], true);
    }

    let job = "clustering gen:rmat,scale=14 --method sample --samples 60000";
    let running = folder.start(&format!("{job} --checkpoint ck --threads 1"));
    wait_until(|| folder.list("ck").iter().any(|name| name.ends_with("graph-manifest")));
    std::thread::sleep(std::time::Duration::from_millis(50));
    running.signal(Signal::TERM);
    running.finish().fails(1, &["interrupted"]);
    assert!(resume(&folder, job, "", &undisturbed(&folder, job)).1.contains("the count so far"));
}

#[test]
fn what_cannot_be_resumed_is_refused() {
    let folder = folder();
    folder.lines("parts/g", "1 2").write("file", "");
    folder.pipe("clustering - --checkpoint ck", b"1 2\n").fails(2, &["pipe", "--checkpoint"]);
    folder.run("triangles parts --checkpoint parts/ck").fails(2, &["within an input"]);
    folder.run("triangles parts --checkpoint-every 5").fails(2, &["needs --checkpoint"]);
    folder.run("triangles parts --checkpoint ck --checkpoint-every=-1").fails(2, &["seconds"]);
    folder.run("triangles parts --checkpoint file").fails(1, &["file", "another path"]);
    assert_eq!(folder.json("triangles file --checkpoint ck")["vertices"], 0);
}
