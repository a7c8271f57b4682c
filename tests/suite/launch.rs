//! `launch`, with a script in the place of ssh. scripts/ci/namespaces.sh tries it with the real one.

use rustix::process::{Pid, Signal, test_kill_process};

use crate::harness::{Folder, folder, wait_until};

/// Like sshd, it runs the command in another shell, which outlives the client. Each call leaves its arguments and
/// the id of its process. If the file `fail` exists, the third call removes it and dies. A host is out of
/// reach while there is a file `down-HOST`.
const SSH: &str = r#"[ -e "down-$1" ] && exit 255
shift
printf '%s\n' "$1" >> arguments
if [ "$(wc -l < arguments)" -ge 3 ] && rm fail 2>/dev/null; then exit 255; fi
exec 3<&0
HOME=$PWD/home sh -c "$1" <&3 &
echo $! >> pids
wait $!
"#;
const LAUNCH: &str = "launch --hosts hosts --ssh 'sh ssh'";

fn prepared() -> Folder {
    let folder = folder();
    folder.write("ssh", SSH).write("pids", "").lines("g", "1 2; 2 3; 1 3; 3 4").hosts(3);
    folder
}

fn assert_nothing_runs(folder: &Folder) {
    let is_gone = |pid: &str| {
        let is_zombie = std::fs::read_to_string(format!("/proc/{pid}/stat")).is_ok_and(|stat| stat.contains(") Z "));
        is_zombie || test_kill_process(Pid::from_raw(pid.parse().unwrap()).unwrap()).is_err()
    };
    wait_until(|| folder.read("pids").lines().all(is_gone));
}

#[test]
fn arguments_reach_the_hosts_as_text_and_the_key_does_not() {
    let folder = prepared();
    let name = "it's $(touch pwned); `touch pwned` \"*\".txt";
    folder.write(name, folder.read("g"));
    let finished = folder.run(&format!("{LAUNCH} -- clustering {} -o -", shlex::try_quote(name).unwrap()));
    assert_eq!(finished.ok().stdout, folder.run("clustering g -o -").ok().stdout);
    assert!(!folder.path("pwned").exists() && !folder.read("arguments").contains("key"));
}

#[test]
fn the_binary_can_be_copied_and_a_job_file_is_read_here() {
    let folder = prepared();
    folder.write("job.toml", "command = 'triangles'\ninput = 'g'\njson = true\n");
    assert_eq!(folder.run(&format!("{LAUNCH} --copy -- triadic run job.toml")).json()["triangles"], 1);
    assert_eq!(folder.list("home/.cache/triadic").len(), 1);
}

#[test]
fn errors_carry_their_host_and_bad_input_is_not_retried() {
    let folder = prepared();
    let finished = folder.lines("g", "1 2; 3").run(&format!("{LAUNCH} --retries 2 -- clustering g"));
    assert!(
        finished.status == Some(1)
            && finished.stderr.lines().all(|line| line.starts_with("[127.0.0.1:") && line.contains("g, line 2")),
        "{finished:?}"
    );
    assert_eq!(folder.read("arguments").lines().count(), 3);
    assert_nothing_runs(&folder);
}

#[test]
fn a_lost_process_fails_the_job_or_is_retried() {
    let folder = prepared();
    let finished = folder.write("fail", "").run(&format!("{LAUNCH} -- clustering g -o t.tsv"));
    assert!(
        finished.status == Some(1) && finished.stderr.contains("status 255") && !folder.path("t.tsv").exists(),
        "{finished:?}"
    );
    assert_nothing_runs(&folder);
    assert_eq!(
        folder.write("fail", "").run(&format!("{LAUNCH} --retries 1 -- clustering g --json")).json()["triangles"],
        1
    );
}

#[test]
fn a_job_that_reads_a_pipe_is_not_run_again() {
    let folder = prepared();
    folder.run(&format!("{LAUNCH} -- clustering g --only /dev/stdin")).fails(2, &["FIFO"]);
    let finished = folder.write("fail", "").run(&format!("{LAUNCH} --retries 1 -- update g --changes /dev/null"));
    assert_eq!((finished.status, folder.read("arguments").lines().count()), (Some(1), 3), "{finished:?}");
}

#[test]
fn nothing_outlives_the_launcher() {
    for signal in [Signal::INT, Signal::KILL] {
        let folder = prepared();
        let running =
            folder.start(&format!("{LAUNCH} -- clustering gen:rmat,scale=20,edge-factor=100 --threads 1 -o t.tsv"));
        wait_until(|| folder.read("pids").lines().count() == 3);
        running.signal(signal);
        assert_ne!(running.finish().status, Some(0));
        assert_nothing_runs(&folder);
        assert!(!folder.path("t.tsv").exists());
    }
}

/// The third host dies in mid-count, and stays away.
fn lose_a_host_for_good(folder: &Folder, ssh: &str, signal: Signal) -> crate::harness::Finished {
    let hosts: String =
        folder.read("hosts").lines().zip(["a", "b", "c"]).map(|(at, name)| format!("{at} {name}\n")).collect();
    let held = "[ $1 = c ] && export TRIADIC_TEST_PAUSE=count:$PWD/paused && SSH_OF_C=1\n";
    let noted = SSH.replace("wait $!", "[ $SSH_OF_C ] && echo $! > c\nwait $!");
    folder.write("hosts", hosts).write("ssh", [held, ssh, &noted].concat());
    let mut running = folder
        .start(&format!("{LAUNCH} --retries 1 -- clustering gen:rmat,scale=10 --checkpoint ck/dir -o t.tsv --json"));
    wait_until(|| folder.path("paused").exists() && folder.path("c").exists());
    // The launcher hears of the folders within a tenth of a second.
    std::thread::sleep(std::time::Duration::from_millis(500));
    folder.write("down-c", "");
    rustix::process::kill_process(Pid::from_raw(folder.read("c").trim().parse().unwrap()).unwrap(), signal).unwrap();
    wait_until(|| {
        let _ = std::fs::remove_file(folder.path("paused"));
        running.0.try_wait().unwrap().is_some()
    });
    running.finish()
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build obeys TRIADIC_TEST_PAUSE")]
fn a_retry_resumes_without_a_host_that_stays_away() {
    for signal in [Signal::KILL, Signal::TERM] {
        let folder = prepared();
        let finished = lose_a_host_for_good(&folder, "", signal);
        let address = folder.read("hosts").lines().nth(2).unwrap().replace(" c", "");
        assert!(finished.stderr.contains(&format!("dropped {address}")), "{finished:?}");
        assert!(finished.stderr.contains(&format!("rank 2 ({address})")), "{finished:?}");
        let run = &finished.json()["run"];
        assert!(run["resumed"] == true && run["processes"].as_array().unwrap().len() == 2);
        assert!(folder.read("t.tsv") == folder.run("clustering gen:rmat,scale=10 -o -").ok().stdout);
    }
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build obeys TRIADIC_TEST_PAUSE")]
fn a_host_that_has_its_own_checkpoint_is_not_dropped() {
    let folder = prepared();
    // This puts the host's name in the path of the checkpoint.
    let finished =
        lose_a_host_for_good(&folder, r#"set -- "$1" "$(printf %s "$2" | sed "s,ck/dir,ck/$1,")"; "#, Signal::KILL);
    assert!(finished.status == Some(1) && !finished.stderr.contains("dropped"), "{finished:?}");
    assert_eq!(folder.list("ck"), ["a", "b", "c"]);
}
