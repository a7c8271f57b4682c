//! An output is one job's, and whole.

use std::process::Command;

use rustix::process::Signal;

use crate::harness::{BINARY, Folder, folder, wait_until};

/// Every row of its table is unlike every row of another seed's.
fn job(folder: &Folder, seed: u32) -> String {
    let edges: String = (0..400).map(|u| format!("{} {}\n", 1000 * seed + u, 1000 * seed + u + 1)).collect();
    folder.write(&format!("g{seed}"), edges);
    format!("clustering g{seed} -o out/")
}

/// The job whose table the folder has, or `None` if it is not marked complete.
fn owner(folder: &Folder) -> Option<u32> {
    let names = folder.list("out");
    names.iter().find(|name| *name == "_SUCCESS")?;
    let parts = names.iter().filter(|name| name.starts_with("part-")).map(|name| folder.read(&format!("out/{name}")));
    let seed_of = |row: &str| row.split('\t').next().unwrap().parse::<u32>().unwrap() / 1000;
    let seeds: Vec<u32> = parts.flat_map(|part| part.lines().skip(1).map(seed_of).collect::<Vec<_>>()).collect();
    assert_eq!(seeds, [seeds[0]; 401]);
    Some(seeds[0])
}

#[test]
fn of_two_jobs_that_race_one_has_the_whole_folder() {
    let folder = folder();
    let jobs = [job(&folder, 1) + " --threads 5", job(&folder, 2) + " --processes 2 --threads 2"];
    for _ in 0..20 {
        jobs.each_ref().map(|job| folder.start(job)).into_iter().for_each(|running| _ = running.finish().ok());
        assert!(owner(&folder).is_some());
        assert!(folder.list("out").iter().all(|name| !name.starts_with('.')));
    }
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build obeys TRIADIC_TEST_PAUSE")]
fn a_second_job_waits_for_one_that_is_publishing() {
    let folder = folder();
    let first = folder.start(&(job(&folder, 1) + " --threads 3 TRIADIC_TEST_PAUSE=seal:paused"));
    wait_until(|| folder.path("paused").exists());
    let mut second = folder.start(&(job(&folder, 2) + " --threads 2"));
    std::thread::sleep(std::time::Duration::from_millis(700));
    assert!(second.0.try_wait().unwrap().is_none() && owner(&folder).is_none());
    std::fs::remove_file(folder.path("paused")).unwrap();
    [first, second].into_iter().for_each(|running| _ = running.finish().ok());
    assert_eq!(owner(&folder), Some(2));
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build obeys TRIADIC_TEST_PAUSE")]
fn a_kill_while_publishing_leaves_the_old_result_or_no_mark() {
    for (phase, left) in [("publish", Some(1)), ("seal", None)] {
        let folder = folder();
        folder.run(&(job(&folder, 1) + " --threads 4")).ok();
        let running = folder.start(&format!("{} --threads 2 TRIADIC_TEST_PAUSE={phase}:paused", job(&folder, 2)));
        wait_until(|| folder.path("paused").exists());
        drop(running);
        assert_eq!(owner(&folder), left);
        folder.run(&(job(&folder, 3) + " --threads 3")).ok();
        assert_eq!(owner(&folder), Some(3));
    }
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build obeys TRIADIC_TEST_PAUSE")]
fn a_process_that_knows_of_the_result_succeeds_though_a_peer_is_lost() {
    let folder = folder();
    folder.hosts(2);
    let job = "clustering gen:rmat,scale=8 -o t.tsv --checkpoint ck --hosts hosts --timeout 4 --json";
    let first = folder.start(&format!("{job} --rank 0"));
    let second = folder.start(&format!("{job} --rank 1 TRIADIC_TEST_PAUSE=conclude:paused"));
    wait_until(|| folder.path("paused").exists() && folder.path("t.tsv").exists());
    second.signal(Signal::KILL);
    assert!(first.finish().json()["triangles"].as_u64().unwrap() > 0);
}

#[test]
fn a_full_disk_leaves_whole_batches_of_deltas() {
    let folder = folder();
    let script =
        "trap '' XFSZ; ulimit -f 9; exec \"$0\" update --changes gen:rmat,scale=9 --batch 50 --deltas d.tsv >/dev/null";
    let finished = Command::new("sh").args(["-c", script, BINARY]).current_dir(folder.path("")).output().unwrap();
    assert!(finished.status.code() == Some(1) && String::from_utf8_lossy(&finished.stderr).contains("d.tsv"));
    let deltas = folder.read("d.tsv");
    assert!(deltas.lines().count() > 20 && deltas.ends_with('\n'));
    assert!(deltas.lines().all(|row| row.split('\t').count() == 5));
}

#[test]
fn a_url_is_never_taken_for_a_path() {
    let folder = folder();
    let job = |more: &str| folder.run(&format!("clustering gen:rmat,scale=4 {more}"));
    job("-o hdfs://name/out/").fails(2, &["hdfs://", "s3://"]);
    job("ftp://host/g.txt").fails(2, &["ftp://"]);
    job("--scratch s3://bucket/scratch").fails(2, &["--scratch", "URL"]);
    assert!(folder.list("").is_empty());
}
