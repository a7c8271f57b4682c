//! The signed and the weighted directed measures, and the weighted transitivities, against their matrix definitions.

use std::collections::BTreeMap;

use proptest::prelude::*;
use triadic::Measure::{Barrat, Costantini, Fagiolo, FagioloWeighted, Onnela, OnnelaSigned, Zhang};
use triadic::{Clustering, Input, Measure, Merge, Normalize};

use crate::brute::{Graph, Line};
use crate::exact::with_core;
use crate::harness::{LAYOUTS, Table, folder, job, numbers, seeded};

const SIGNED: [(Measure, &str); 3] =
    [(OnnelaSigned, "onnela_signed"), (Costantini, "costantini"), (FagioloWeighted, "fagiolo_weighted")];

/// The merged weight of each arc, without loops.
fn merged(arcs: impl Iterator<Item = Line>, merge: Merge) -> BTreeMap<(u64, u64), f64> {
    let mut all = BTreeMap::<_, Vec<f64>>::new();
    arcs.filter(|(u, v, _)| u != v).for_each(|(u, v, weight)| all.entry((u, v)).or_default().push(weight));
    let one = |weights: Vec<f64>| {
        let sizes = weights.iter().map(|weight| weight.abs());
        let signed = |size: f64| if weights.contains(&size) { size } else { -size };
        match merge {
            Merge::Max => signed(sizes.fold(0.0, f64::max)),
            Merge::Min => signed(sizes.fold(f64::MAX, f64::min)),
            _ => weights.iter().sum(),
        }
    };
    all.into_iter().map(|(arc, weights)| (arc, one(weights))).collect()
}

/// The numerator and the denominator at each vertex.
fn fractions(lines: &[Line], measure: Measure, merge: Merge, is_scaled: bool) -> Vec<[f64; 2]> {
    let reversed = lines.iter().map(|&(u, v, weight)| (v, u, weight)).filter(|_| measure != FagioloWeighted);
    let (arcs, graph) = (merged(lines.iter().copied().chain(reversed), merge), Graph::new(lines, Merge::Max));
    let top = arcs.values().fold(0.0, |top: f64, weight| top.max(weight.abs()));
    let scaled = |weight: &f64| {
        if !is_scaled {
            *weight
        } else if top == 0.0 {
            1.0
        } else {
            weight / top
        }
    };
    let w = |u, v| arcs.get(&(u, v)).map_or(0.0, scaled);
    let s = |u, v| w(u, v).cbrt() + w(v, u).cbrt();
    let at_vertex = |(&v, near): (&u64, &BTreeMap<u64, f64>)| {
        let sum = |term: &dyn Fn(u64, u64) -> f64| graph.closed(v).map(|(a, b)| term(a, b)).sum::<f64>();
        let over_pairs = |term: &dyn Fn(u64, u64) -> f64| {
            near.keys().flat_map(|a| near.range(a + 1..).map(|(b, _)| term(*a, *b))).sum::<f64>()
        };
        match measure {
            Onnela | OnnelaSigned => [sum(&|a, b| (w(v, a) * w(v, b) * w(a, b)).cbrt()), over_pairs(&|_, _| 1.0)],
            Zhang | Costantini => {
                [sum(&|a, b| w(v, a) * w(v, b) * w(a, b)), over_pairs(&|a, b| (w(v, a) * w(v, b)).abs())]
            }
            Barrat => [sum(&|a, b| w(v, a) + w(v, b)), over_pairs(&|a, b| w(v, a) + w(v, b))],
            _ => {
                let ways = |a: &u64| f64::from(arcs.contains_key(&(v, *a))) + f64::from(arcs.contains_key(&(*a, v)));
                let (all, mutual) =
                    (near.keys().map(ways).sum::<f64>(), near.keys().filter(|a| ways(a) == 2.0).count());
                [2.0 * sum(&|a, b| s(v, a) * s(a, b) * s(b, v)), 2.0 * (all * (all - 1.0) - 2.0 * mutual as f64)]
            }
        }
    };
    graph.neighbours.iter().map(at_vertex).collect()
}

/// Terms of both signs cancel, so the error is judged absolutely.
#[track_caller]
fn check(values: &[f64], transitivity: Option<f64>, fractions: &[[f64; 2]]) {
    let is_near = |actual: f64, expected: f64| (actual - expected).abs() <= 1e-11 * expected.abs().max(1.0);
    assert_eq!(values.len(), fractions.len());
    for (value, [numerator, denominator]) in values.iter().zip(fractions) {
        let expected = if *denominator == 0.0 { 0.0 } else { numerator / denominator };
        assert!(is_near(*value, expected), "{value} should be {expected}");
    }
    let [numerator, denominator] = [0, 1].map(|part| fractions.iter().map(|fraction| fraction[part]).sum::<f64>());
    assert_eq!(transitivity.is_some(), denominator > 0.0);
    assert!(transitivity.is_none_or(|value| is_near(value, numerator / denominator)), "{transitivity:?}");
}

fn lines(least: i32) -> impl Strategy<Value = Vec<Line>> {
    let line = (0..14u64, 0..14u64, least..=8).prop_map(|(u, v, weight)| (u, v, f64::from(weight) / 4.0));
    prop::collection::vec(line, 0..150)
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn signed_measures_agree_with_their_definitions(
        lines in lines(-8),
        threads in 1..5usize,
        merge in prop::sample::select(vec![Merge::Max, Merge::Min, Merge::Sum]),
        is_scaled: bool,
        measures in prop::sample::subsequence(SIGNED.to_vec(), 1..=3),
        beside in prop::sample::subsequence(vec![Measure::Clustering, Fagiolo], 0..=2),
    ) {
        let mut options = Clustering::default();
        options.measures = beside.iter().copied().chain(measures.iter().map(|each| each.0)).collect();
        (options.merge, options.normalize) = (merge, (!is_scaled).then_some(Normalize::None));
        let outcome = job(Input::weighted_edges(lines.clone()), threads).clustering(&options).unwrap();
        let table = outcome.table.unwrap();
        for (measure, name) in measures {
            let transitivity = outcome.summary.value(&format!("transitivity_{name}"));
            check(&table.values(name).unwrap(), transitivity, &fractions(&lines, measure, merge, is_scaled));
        }
        if let Some(values) = table.values("fagiolo") {
            crate::harness::assert_close(&values, &Graph::new(&lines, merge).values(Fagiolo, None));
        }
    }

    #[test]
    fn unsigned_measures_and_their_transitivities_are_the_same_beside_a_signed_one(lines in lines(1), is_beside: bool) {
        let unsigned = [(Onnela, "onnela"), (Barrat, "barrat"), (Zhang, "zhang")];
        let mut options = Clustering::default();
        options.measures = unsigned.iter().map(|each| each.0).chain(is_beside.then_some(FagioloWeighted)).collect();
        options.measures.push(Measure::Probabilistic);
        options.normalize = Some(Normalize::Max);
        let outcome = job(Input::weighted_edges(lines.clone()), 2).clustering(&options).unwrap();
        let table = outcome.table.unwrap();
        for (measure, name) in unsigned {
            let transitivity = outcome.summary.value(&format!("transitivity_{name}"));
            check(&table.values(name).unwrap(), transitivity, &fractions(&lines, measure, Merge::Max, true));
        }
        let expected = Graph::new(&lines, Merge::Max).values(Measure::Probabilistic, options.normalize);
        crate::harness::assert_close(&table.values("probabilistic").unwrap(), &expected);
    }
}

#[test]
fn a_dense_signed_graph_agrees_with_the_definitions_on_every_layout_and_from_a_checkpoint_folder() {
    let both_ways =
        |(at, (u, v, weight)): (usize, Line)| [(u, v, weight - 0.4), (v, u, 0.7 - weight)].into_iter().take(1 + at % 2);
    let (lines, folder): (Vec<Line>, _) =
        (with_core(290, 400, 90).into_iter().enumerate().flat_map(both_ways).collect(), folder());
    folder.write("g", lines.iter().map(|(u, v, weight)| format!("{u} {v} {weight}\n")).collect::<String>());
    let expected = SIGNED.map(|(measure, _)| fractions(&lines, measure, Merge::Max, true));
    for layout in LAYOUTS.into_iter().chain(["--checkpoint saved"]) {
        let summary =
            folder.json(&format!("clustering g --measure onnela_signed,costantini,fagiolo_weighted {layout} -o t"));
        assert!(crate::harness::planned(&summary, "core") > 0, "{summary}");
        let table = Table::parse(&folder.read("t"));
        for ((_, name), expected) in SIGNED.iter().zip(&expected) {
            check(&table.numbers(name), Some(numbers(&summary, &format!("transitivity_{name}"))[0]), expected);
        }
    }
}

#[test]
fn a_threshold_keeps_the_signs_and_an_undirected_graph_has_both_arcs() {
    let lines = [(0, 1, -0.5), (1, 2, 0.5), (0, 2, 0.5), (2, 3, 0.1), (1, 3, 0.5)];
    let mut input = Input::weighted_edges(lines).with_vertices(5).undirected();
    input.threshold = Some(0.2);
    let mut options = Clustering::default();
    options.measures = SIGNED.map(|each| each.0).to_vec();
    let table = job(input, 2).clustering(&options).unwrap().table.unwrap();
    for (_, name) in SIGNED {
        crate::harness::assert_close(&table.values(name).unwrap(), &[-1.0, -1.0 / 3.0, -1.0, 0.0, 0.0]);
    }
}

#[test]
fn a_negative_weight_is_refused_by_the_other_measures_and_mappings() {
    let folder = folder();
    folder.lines("g", "1 2 0.5; 2 3 -1; 1 3 1");
    folder.run("clustering g --measure onnela,costantini").fails(1, &["line 2", "onnela_signed", "fagiolo_weighted"]);
    folder.run("clustering g --measure costantini --normalize log").fails(1, &["negative", "--normalize max"]);
    folder.run("clustering g --measure onnela_signed --method sample").fails(2, &["cannot be sampled"]);
    folder.run("clustering g --measure costantini -o t --report r.html").ok();
    assert_eq!(folder.json("compare t t --measure costantini")["recall"], 1.0);
}
