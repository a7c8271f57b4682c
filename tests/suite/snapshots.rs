//! An input is one snapshot, and all that is doubtful about it is said.

use std::io::Write;

use crate::harness::{Folder, LAYOUTS, Running, folder, gzip, wait_until};

#[test]
#[cfg_attr(not(debug_assertions), ignore = "only a debug build obeys TRIADIC_TEST_PAUSE")]
fn a_file_that_changes_before_it_is_read_to_its_end_is_an_error() {
    let changes: [fn(&Folder, &str); 4] = [
        |folder, part| {
            std::fs::rename(
                folder.write("new", std::fs::read(folder.path(part)).unwrap()).path("new"),
                folder.path(part),
            )
            .unwrap()
        },
        |folder, part| {
            std::fs::File::options().append(true).open(folder.path(part)).unwrap().write_all(b"5 6\n").unwrap()
        },
        |folder, part| _ = folder.write(part, ""),
        |folder, part| std::fs::remove_file(folder.path(part)).unwrap(),
    ];
    for (change, part) in
        changes.iter().flat_map(|change| ["g/part-1.txt", "g/part-2.txt.gz"].map(|part| (change, part)))
    {
        for layout in [LAYOUTS[0], LAYOUTS[2]] {
            let folder = folder();
            folder.lines("g/part-1.txt", "1 2; 2 3").write("g/part-2.txt.gz", gzip(b"1 3\n"));
            let running = folder.start(&format!("clustering g -o t.tsv {layout} TRIADIC_TEST_PAUSE=load:paused"));
            wait_until(|| folder.path("paused").exists());
            change(&folder, part);
            // Each process makes the file anew when it arrives.
            let mut running = running;
            wait_until(|| {
                std::fs::remove_file(folder.path("paused")).is_err() && running.0.try_wait().unwrap().is_some()
            });
            running.finish().fails(1, &[part, "changed or removed"]);
            assert!(!folder.path("t.tsv").exists());
        }
    }
}

#[test]
fn a_file_that_is_rewritten_while_it_is_open_is_an_error() {
    let folder = folder();
    let lines = |step: u32| (100_000..300_000).map(|u| format!("{u} {}\n", u + step)).collect::<String>();
    // The job is held in the middle of the file by the reader of its deltas.
    let mut running = folder.write("c", lines(1)).start("update --changes c --batch 20000 --deltas - --threads 1");
    std::io::Read::read_exact(running.0.stdout.as_mut().unwrap(), &mut [0; 1000]).unwrap();
    std::fs::File::options().write(true).open(folder.path("c")).unwrap().write_all(lines(2).as_bytes()).unwrap();
    let finished = running.finish();
    assert!(finished.status == Some(1) && finished.stderr.contains("c: it was changed"), "{}", finished.stderr);
}

const DOUBTFUL: &str = "p edge 3 4; e 1 2; e 2 3";

#[test]
fn a_ninth_warning_is_counted() {
    let folder = folder();
    (0..11).for_each(|part| _ = folder.lines(&format!("g/part-{part}.col"), DOUBTFUL));
    let summary = folder.json("clustering g");
    let warnings = summary["warnings"].as_array().unwrap();
    // One more says that the parts are laid over each other.
    assert!(warnings.len() == 9 && warnings[8].as_str().unwrap().contains("4 more warnings"), "{warnings:?}");
}

#[test]
fn a_warning_about_any_host_s_own_input_reaches_the_first() {
    let folder = folder();
    folder.lines("first.col", "p edge 3 1; e 1 3").lines("second.col", DOUBTFUL).hosts(2);
    for command in ["clustering", "save -o g.triadic"] {
        let start =
            |(rank, input)| folder.start(&format!("{command} {input} --local-input --hosts hosts --rank {rank}"));
        let [first, second] = [(0, "first.col"), (1, "second.col")].map(start).map(Running::finish);
        second.ok();
        assert!(first.ok().stderr.contains("warning: second.col: line 1"));
    }
}
