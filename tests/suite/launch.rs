//! `launch`, with a script in the place of ssh. scripts/namespaces.sh tries it with the real one.

use rustix::process::{Pid, Signal, test_kill_process};

use crate::harness::{Folder, folder, wait_until};

/// Like sshd, it runs the command in another shell, which outlives the client. Each call leaves its arguments and
/// the id of its process. If the file `fail` exists, the third call removes it and dies.
const SSH: &str = r#"shift
echo "$@" >> arguments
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
