//! Job files, the ready jobs, and the help.

use crate::harness::{folder, numbers};

fn ready(name: &str) -> String {
    format!("run '{}/jobs/{name}.toml'", env!("CARGO_MANIFEST_DIR"))
}

#[test]
fn every_ready_job_runs() {
    let folder = folder();
    assert!(folder.json(&ready("quickstart"))["triangles"].as_u64().unwrap() > 0);
    assert!(folder.json(&ready("weighted-sampling"))["intervals"]["average_onnela"].is_array());
    assert!(folder.json(&ready("colorful-triangles"))["intervals"]["triangles"].is_array());
    folder.run(&ready("friendster")).fails(1, &["com-friendster.ungraph.txt.gz"]);
    assert_eq!(folder.json(&format!("{} gen:kronecker,scale=8", ready("friendster")))["vertices"], 256);
    assert_eq!(std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/jobs")).unwrap().count(), 4);
}

#[test]
fn flags_override_the_file() {
    let folder = folder();
    folder.lines("g", "1 2 1; 2 3 1; 1 3 1").lines("h", "1 2 1");
    folder.write("job.toml", "input = ['g']\nmeasure = ['onnela', 'barrat']\nmethod = 'sample'\nepsilon = 0.1\nmin_degree = 1\nheader = false\nprocesses = 2\n");
    assert_eq!(numbers(&folder.json("run job.toml"), "samples average_barrat"), [185.0, 1.0]);
    let summary = folder.json("run job.toml h --measure onnela --samples 7");
    assert_eq!((numbers(&summary, "samples edges"), summary.get("average_barrat")), (vec![7.0, 1.0], None));
    folder.write("job.toml", "command = 'stream'\ninput = 'g'\nmethod = 'reservoir'\nrepeats = true\n");
    assert_eq!(
        [folder.json("run job.toml")["edges_seen"].clone(), folder.json("run job.toml h")["edges_seen"].clone()],
        [3, 1]
    );
    assert!(folder.json("run job.toml birthday").get("vertices").is_none());
    assert!(folder.json(&format!("{} g --method exact", ready("weighted-sampling")))["triangles"].is_u64());
}

#[test]
fn a_mistake_names_its_line_and_the_right_key() {
    for (line, words) in [
        ("sampels = 5", "did you mean `samples`"),
        ("method = 'sampled'", "exact, sample"),
        ("memory = 'lots'", "512M"),
        ("json = 1", "true or false"),
        ("command = 'count'", "triangles"),
        ("seed = ", "TOML"),
    ] {
        folder()
            .write("job.toml", format!("input = 'g'\n{line}\n"))
            .run("run job.toml")
            .fails(2, &["job.toml, line 2", words]);
    }
}

#[test]
fn the_errors_of_a_job_file_name_keys_and_leave_the_text_of_the_input_alone() {
    let folder = folder();
    folder.lines("g", "1 2 0.5; 2 3 --columns").write("job.toml", "input = 'g'\nmeasure = 'onnela'\n");
    for layout in ["", "--processes 2"] {
        folder.run(&format!("run job.toml {layout}")).fails(1, &["`--columns` is not a number", "with `columns`"]);
    }
    folder.write("job.toml", "input = 'g'\nsamples = 5\n");
    folder.run("run job.toml").fails(2, &["`at-least` need `method = \"sample\"`"]);
    folder.write("job.toml", "command = 'save'\ninput = 'gen:rmat,scale=5'\ndirected = true\noutput = 'g.triadic'\n");
    folder.run("run job.toml").ok();
    assert!(
        folder.write("job.toml", "command = 'census'\ninput = 'g.triadic'\n").json("run job.toml")["triads"]
            .is_object()
    );
}

#[test]
fn every_option_that_a_message_can_name_is_a_flag() {
    let folder = folder();
    let commands = ["clustering", "triangles", "save", "stream", "update", "generate", "compare", "rank"];
    let help = commands.map(|command| folder.run(&format!("{command} --help")).ok().stdout).concat();
    let names: Vec<&str> = include_str!("../../src/base/option.rs").split('"').skip(1).step_by(2).collect();
    assert!(names.len() > 50);
    for name in names {
        assert!([" ", "\n", "["].iter().any(|after| help.contains(&format!(" --{name}{after}"))), "{name}");
    }
}

#[test]
fn every_command_has_an_example_and_completes() {
    let folder = folder();
    let script = folder.run("completions bash").ok().stdout;
    for command in [
        "clustering",
        "triangles",
        "census",
        "save",
        "stream",
        "update",
        "generate",
        "run",
        "launch",
        "compare",
        "rank",
        "report",
        "completions",
    ] {
        assert!(
            folder.run(&format!("{command} --help")).ok().stdout.contains(&format!("\n  triadic {command} ")),
            "{command}"
        );
        assert!(script.contains(command));
    }
    assert_eq!(folder.run("--version").ok().stdout, format!("triadic {}\n", env!("CARGO_PKG_VERSION")));
}
