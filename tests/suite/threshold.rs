//! `--threshold`, against the same job on the edges that a plain filter keeps.

use std::collections::BTreeMap;

use proptest::prelude::*;
use triadic::{Clustering, Input, Measure, Merge};

use crate::harness::{LAYOUTS, assert_close, folder, job, numbers, seeded};

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn it_applies_to_the_merged_weight(
        lines in prop::collection::vec((0..14u64, 0..14u64, -8..=8i32), 0..150),
        merge in prop::sample::select(vec![Merge::Max, Merge::Min, Merge::Sum]),
        threshold in 0..6,
        measure in prop::sample::select(vec![Measure::Clustering, Measure::Onnela, Measure::Barrat]),
    ) {
        let mut merged = BTreeMap::<_, Vec<i32>>::new();
        lines.iter().filter(|(u, v, _)| u != v).for_each(|(u, v, w)| merged.entry((*u.min(v), *u.max(v))).or_default().push(*w));
        let weight = |weights: &Vec<i32>| match merge {
            Merge::Max => *weights.iter().max_by_key(|w| (w.abs(), **w)).unwrap(),
            Merge::Min => *weights.iter().min_by_key(|w| (w.abs(), -**w)).unwrap(),
            _ => weights.iter().sum(),
        };
        let kept: Vec<_> = merged.iter().map(|(ends, all)| (*ends, weight(all))).filter(|(_, w)| w.abs() > threshold).collect();
        let vertices = lines.iter().flat_map(|(u, v, _)| [(*u, *u, 1.0), (*v, *v, 1.0)]);
        let filtered = Input::weighted_edges(kept.iter().map(|((u, v), w)| (*u, *v, f64::from(w.abs()))).chain(vertices));
        let mut whole = Input::weighted_edges(lines.iter().map(|(u, v, w)| (*u, *v, f64::from(*w))));
        whole.threshold = Some(threshold.into());

        let mut options = Clustering::default();
        (options.measures, options.merge) = (vec![measure], merge);
        let [ours, expected] = [whole, filtered].map(|input| job(input, 2).clustering(&options).unwrap());
        for column in ["degree", "triangles", &format!("{measure:?}").to_lowercase()] {
            let [ours, expected] = [&ours, &expected].map(|outcome| outcome.table.as_ref().unwrap().values(column).unwrap());
            assert_close(&ours, &expected);
        }
        prop_assert_eq!(ours.summary.count("threshold_dropped"), Some((merged.len() - kept.len()) as u64));
        prop_assert_eq!(ours.summary.count("negative_edges_kept"), Some(kept.iter().filter(|(_, w)| *w < 0).count() as u64));
    }
}

#[test]
fn every_job_takes_it_on_any_layout() {
    let folder = folder();
    folder.lines("g", "1 2 -0.6; 1 3 0.5; 2 3 -0.4; 3 4 0.3; 1 4 0.2; 2 4 -0.1; 4 5 0").lines("none", "");
    for layout in LAYOUTS {
        for job in [
            "clustering g",
            "clustering g --method sample",
            "clustering g --checkpoint c",
            "triangles g --per edge -o t.tsv",
            "triangles g --method wedge",
            "stream reservoir g",
            "update g --changes none",
        ] {
            let summary = folder.run(&format!("{job} --threshold 0.2 {layout} --json")).json_lines().remove(0);
            assert_eq!(numbers(&summary, "triangles threshold_dropped negative_edges_kept"), [1.0, 3.0, 2.0], "{job}");
        }
    }
    folder.run("clustering g --threshold=-1").fails(2, &["--threshold"]);
    folder.lines("g", "1 2").run("clustering g --threshold 0").fails(1, &["line 1", "no weight"]);
}

#[test]
fn each_direction_passes_by_itself() {
    let folder = folder();
    folder
        .lines("arcs", "1 2; 2 1; 1 3; 2 3; 4 1")
        .lines("melted", "1 2 1; 2 1 -1; 1 3 1; 3 1 0; 2 3 1; 3 2 0; 4 1 1; 1 4 0");
    let fagiolo = |input: &str| folder.table(&format!("clustering {input} --measure fagiolo")).numbers("fagiolo");
    assert_close(&fagiolo("melted --threshold 0 --processes 2"), &fagiolo("arcs"));
}
