//! One process of three fails in a chosen phase. A debug build can be held there through `TRIADIC_TEST_PAUSE`.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use rustix::process::Signal;

use crate::harness::{Folder, Running, folder, wait_until};

const PHASES: [&str; 3] = ["load", "count", "write"];
const JOB: &str = "clustering gen:rmat,scale=12";

/// Starts three processes, and returns once rank 2 waits at the start of the phase. It reads the hosts in `own`.
fn held_in(folder: &Folder, job: &str, phase: &str, own: &str) -> [Running; 3] {
    folder.write("out/t.tsv", "earlier");
    let running = [0, 1, 2].map(|rank| {
        let mut command = folder.command(&format!(
            "{job} --threads 2 --timeout 4 --connect-timeout 60 --rank {rank} --hosts {}",
            if rank == 2 { own } else { "hosts" }
        ));
        Running(command.envs((rank == 2).then(|| ("TRIADIC_TEST_PAUSE", format!("{phase}:paused")))).spawn().unwrap())
    });
    wait_until(|| folder.path("paused").exists());
    running
}

/// Applies the fault in each phase, and expects the others to name the rank and the cause, and to publish nothing.
fn in_every_phase(cause: &str, fault: impl Fn(&Folder, &Running) + Sync) {
    let jobs = PHASES.map(|phase| (format!("{JOB} -o out/t.tsv"), phase));
    let more = [
        (format!("{JOB} -o out/"), "write"),
        ("update gen:rmat,scale=8 --changes gen:rmat,scale=9 -o out/t.tsv --deltas -".into(), "update"),
    ];
    for (job, phase) in jobs.into_iter().chain(more) {
        let folder = folder();
        folder.hosts(3);
        let [first, second, victim] = held_in(&folder, &job, phase, "hosts");
        fault(&folder, &victim);
        for finished in [first, second].map(Running::finish) {
            let error = finished.stderr.lines().filter(|line| line.starts_with("error")).collect::<Vec<_>>();
            assert!(
                finished.status == Some(1)
                    && matches!(error[..], [line] if line.contains("rank 2") && line.contains(cause)),
                "{phase}: {finished:?}"
            );
        }
        assert_eq!((folder.list("out"), folder.read("out/t.tsv")), (vec!["t.tsv".into()], "earlier".into()));
    }
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build obeys TRIADIC_TEST_PAUSE")]
fn a_killed_peer_fails_the_job() {
    in_every_phase("died", |_, victim| victim.signal(Signal::KILL));
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build obeys TRIADIC_TEST_PAUSE")]
fn a_frozen_peer_fails_the_job() {
    in_every_phase("frozen", |_, victim| victim.signal(Signal::STOP));
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build obeys TRIADIC_TEST_PAUSE")]
fn a_worker_that_panics_fails_the_job() {
    in_every_phase("panicked", |folder, _| _ = folder.write("paused", "panic"));
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build obeys TRIADIC_TEST_PAUSE")]
fn an_interrupted_peer_fails_the_job() {
    in_every_phase("interrupted", |_, victim| victim.signal(Signal::INT));
}

/// Forwards one connection to `port`. Once `cut`, it swallows everything and closes nothing.
fn relay(port: u16, cut: &Arc<AtomicBool>) -> String {
    let (listener, cut) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::clone(cut));
    let address = listener.local_addr().unwrap().to_string();
    std::thread::spawn(move || {
        let (near, mut far) = (listener.accept().unwrap().0, None);
        wait_until(|| TcpStream::connect(("127.0.0.1", port)).map(|socket| far = Some(socket)).is_ok());
        let (far, cut) = (&far.unwrap(), &cut);
        std::thread::scope(|scope| {
            for (mut from, mut to) in [(&near, far), (far, &near)] {
                scope.spawn(move || {
                    let mut buffer = [0; 1 << 14];
                    while let Ok(length @ 1..) = from.read(&mut buffer) {
                        let _ = to.write_all(&buffer[..if cut.load(SeqCst) { 0 } else { length }]);
                    }
                });
            }
        });
    });
    address
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build obeys TRIADIC_TEST_PAUSE")]
fn a_peer_that_is_cut_off_fails_the_job() {
    for phase in PHASES {
        let (folder, cut) = (folder(), Arc::default());
        let ports = folder.hosts(3);
        folder.write(
            "relayed",
            format!("{}\n{}\n127.0.0.1:{}\n", relay(ports[0], &cut), relay(ports[1], &cut), ports[2]),
        );
        let running = held_in(&folder, &format!("{JOB} -o out/t.tsv"), phase, "relayed");
        cut.store(true, SeqCst);
        std::fs::remove_file(folder.path("paused")).unwrap();
        let [first, second, victim] = running.map(Running::finish);
        [first, second].iter().for_each(|finished| finished.fails(1, &["rank 2", "cut off"]));
        victim.fails(1, &["rank 2", "cut off from all"]);
        assert_eq!(folder.read("out/t.tsv"), "earlier");
    }
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build obeys TRIADIC_TEST_PAUSE")]
fn a_process_that_wakes_up_names_itself_as_the_others_did() {
    let folder = folder();
    folder.hosts(3);
    let [first, second, victim] = held_in(&folder, JOB, "count", "hosts");
    victim.signal(Signal::STOP);
    [first, second].map(Running::finish).iter().for_each(|finished| finished.fails(1, &["lost rank 2"]));
    victim.signal(Signal::CONT);
    victim.finish().fails(1, &["lost rank 2"]);
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build obeys TRIADIC_TEST_PAUSE")]
fn a_long_computation_is_no_failure() {
    let folder = folder();
    folder.hosts(3);
    let running = held_in(&folder, &format!("{JOB} -o out/t.tsv"), "count", "hosts");
    std::thread::sleep(Duration::from_secs(6));
    std::fs::remove_file(folder.path("paused")).unwrap();
    running.into_iter().for_each(|running| _ = running.finish().ok());
    assert!(folder.read("out/t.tsv") == folder.run(&format!("{JOB} -o -")).ok().stdout);
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build obeys TRIADIC_TEST_PAUSE")]
fn a_panic_among_threads_is_one_line() {
    let folder = folder();
    let running = Running(
        folder.command(&format!("{JOB} --threads 3")).env("TRIADIC_TEST_PAUSE", "count:paused").spawn().unwrap(),
    );
    wait_until(|| folder.path("paused").exists());
    folder.write("paused", "panic");
    running.finish().fails(1, &["worker 0 panicked"]);
}
