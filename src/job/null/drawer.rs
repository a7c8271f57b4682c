//! One thread's work on the draws: it makes each, and counts it with the job's own analysis or writes its edges.

use std::sync::Arc;

use super::mixing::PROBES;
use super::options::Draws;
use super::results::{Changing, Counted, OfVertices, Yield};
use super::statistics::Moments;
use crate::base::error::{Error, Result};
use crate::base::hash::keyed;
use crate::base::ids::{Id, Ids};
use crate::base::radix;
use crate::count::listing::Replica;
use crate::count::schedule::Schedule;
use crate::count::{exact, listing, squares};
use crate::derive::null::{EdgeArray, NullModel, Original, lists_of};
use crate::derive::{self, Projected, Variants};
use crate::graph::{Adjacency, Graph, Groups, Needs, Plan, Shard, Slot, Totals};
use crate::input::Level;
use crate::job::analysis::{Analysis, OfSides};
use crate::job::figures::figures_of;
use crate::job::vertices::Rows;
use crate::runtime::engine::Context;

/// The real graphs that draws are made from, as every thread has them.
#[derive(Clone)]
pub struct Originals {
    pub whole: Totals,
    pub groups: Option<Arc<Groups>>,
    pub starts: Arc<Vec<u32>>,
    pub edges: Arc<Replica>,
}

impl Originals {
    /// Those of each group, or of the one graph.
    pub fn totals(&self) -> &[Totals] {
        self.groups.as_ref().map_or(std::slice::from_ref(&self.whole), |groups| &groups.totals)
    }
}

/// The first ordinal of each group, and then the number of vertices. Collective.
pub fn starts_of(context: &mut Context, graph: &Graph) -> Result<Arc<Vec<u32>>> {
    context.share(|| {
        let mut starts: Vec<u32> =
            graph.totals_of_graphs().iter().map(|totals| totals.vertices as u32).chain([0]).collect();
        radix::counts_to_starts(&mut starts);
        Ok(starts)
    })
}

/// The variant whose draws are being made.
pub struct Subject {
    pub originals: Originals,
    pub level: Option<Level>,
    /// It is made of the seed and the level.
    pub key: u64,
    /// Those of the graph that is counted, which differ from those of the originals if it is their projection.
    pub starts: Arc<Vec<u32>>,
}

pub struct Drawer<'a, A: Analysis> {
    analysis: &'a A,
    plan: Plan,
    draws: Draws,
    changing: &'a Changing,
    subject: Subject,
    /// The graph in hand, with its number and the key of its draws.
    in_hand: Option<(usize, u64, Arc<Original>)>,
    found: Yield<OfSides<A::Tally>>,
    /// About what that takes, beyond the cells of its first graph.
    found_bytes: usize,
}

impl<'a, A: Analysis> Drawer<'a, A> {
    pub fn new(analysis: &'a A, plan: Plan, draws: Draws, changing: &'a Changing, subject: Subject) -> Self {
        Drawer { analysis, plan, draws, changing, subject, in_hand: None, found: Yield::default(), found_bytes: 0 }
    }

    /// Whether it holds as much for the leader as it may.
    pub fn is_full(&self) -> bool {
        self.found_bytes > 2 << 20
    }

    pub fn take_found(&mut self) -> Yield<OfSides<A::Tally>> {
        self.found_bytes = 0;
        std::mem::take(&mut self.found)
    }

    /// A graph, and the key of its draws. That depends on the name of its group, and not on the other groups.
    fn original(&mut self, number: usize) -> Result<(u64, Arc<Original>)> {
        if let Some((_, key, original)) = self.in_hand.as_ref().filter(|(in_hand, ..)| *in_hand == number) {
            return Ok((*key, Arc::clone(original)));
        }
        self.in_hand = None;
        let (Subject { originals, key, .. }, recipe) = (&self.subject, self.draws.recipe);
        let name = originals.groups.as_ref().map(|groups| groups.names.get(number).to_string());
        let key = name.map_or(*key, |name| keyed(*key, Id::Text(name.as_bytes()).hash()));
        let ordinals = originals.starts[number]..originals.starts[number + 1];
        let edges = originals.edges.edges_of(ordinals, recipe.is_weighted)?;
        let original = Arc::new(Original::new(recipe, originals.totals()[number], edges));
        self.in_hand = Some((number, key, Arc::clone(&original)));
        Ok((key, original))
    }

    /// Makes the draw of a task, and notes how well its chain has mixed.
    fn make(&mut self, alone: &mut Context, task: u64) -> Result<(Arc<Original>, EdgeArray)> {
        let (key, original) = self.original((task / self.draws.count) as usize)?;
        let (number, alarm, mixing) = (task % self.draws.count, alone.alarm(), &mut self.found.mixing);
        let mut draw = original.start_draw(keyed(key, number));
        if number < PROBES as u64 && self.draws.recipe.model != NullModel::Weights {
            for (point, trials) in [original.trials() / 2, original.trials()].into_iter().enumerate() {
                draw.advance_to(trials, &alarm)?;
                mixing.probes[number as usize][point] += cycles_of(alone, &original, &draw.snapshot(), self.plan)?;
            }
        }
        draw.advance_to(original.trials(), &alarm)?;
        mixing.stuck_graphs += u64::from(number == 0 && draw.is_stuck());
        let edges = draw.finish();
        Ok((original, edges))
    }

    /// What is counted of a draw: the draw itself, or its projection at the level in hand.
    fn graph_of(&self, alone: &mut Context, original: &Original, edges: EdgeArray) -> Result<(Graph, Arc<Shard>)> {
        let Some(projection) = self.draws.projection else { return lists_of(alone, original, &edges, self.plan) };
        let levels = self.subject.level.as_slice();
        let plan = Plan {
            threshold: if let [Level::Threshold(threshold)] = *levels { Some(threshold) } else { None },
            ..self.plan
        };
        let of_level = Variants::plan_of_loading(plan, levels);
        let (two_modes, lists) = lists_of(alone, original, &edges, derive::plan_of_two_modes(of_level, 1))?;
        drop(edges);
        let Projected { graph, lists, .. } = derive::project(alone, &two_modes, &lists, projection, of_level)?;
        let variant = Variants::new(alone, plan, levels, graph, lists, true)?.next(alone)?;
        variant
            .map(|variant| (variant.graph, variant.lists))
            .ok_or_else(|| Error::Internal("a level has no graph".into()))
    }

    /// Makes a draw, and adds its figures and its cells to what has been found.
    pub fn count(&mut self, alone: &mut Context, task: u64) -> Result<()> {
        const BYTES_OF_DRAW: usize = 512;
        let (original, edges) = self.make(alone, task)?;
        let (graph, lists) = self.graph_of(alone, &original, edges)?;
        let Some(sums) = self.analysis.count(alone, &graph, lists, Schedule::default())?.sums else { return Ok(()) };

        let (number, columns) = ((task / self.draws.count) as usize, self.changing.columns());
        let mut of_vertices = self.found.of_vertices.pop_if(|last| last.graph == number).unwrap_or_else(|| {
            let moments = vec![Moments::default(); graph.directory.len() * columns];
            self.found_bytes += if self.found.of_vertices.is_empty() { 0 } else { size_of_val(&moments[..]) };
            OfVertices { graph: number, first_ordinal: self.subject.starts[number] as usize, draws: 0, moments }
        });
        let (mut tally, mut row, sides) = (OfSides::<A::Tally>::default(), Vec::new(), graph.sides(alone)?);
        graph.directory.for_each_part(alone, &sums, |part, of_part| {
            for (vertex, sums) in part.zip(of_part.chunks_exact(sums.width)) {
                let degree = graph.directory.degrees[vertex];
                row.clear();
                row.push(f64::from(degree));
                let side = sides.get(vertex).map_or(0, |side| *side as usize);
                self.analysis.add_vertex(degree.into(), sums, &mut tally[side], &mut row);
                let moments = &mut of_vertices.moments[vertex * columns..];
                self.changing.cells(&row).zip(moments).for_each(|(cell, moments)| moments.add(of_vertices.draws, cell));
            }
            Ok(())
        })?;
        of_vertices.draws += 1;
        self.found.of_vertices.push(of_vertices);

        let summary = self.changing.has_groups.then(|| figures_of(self.analysis, graph.totals, &tally)).transpose()?;
        let figures = summary.map_or(Vec::new(), |summary| self.changing.figures(&summary));
        self.found.counted.push(Counted { task, totals: graph.totals, tally, figures });
        self.found_bytes += BYTES_OF_DRAW;
        Ok(())
    }

    /// Makes a draw at the level with this number, and writes its edges in order. `ids` are those of all ordinals.
    pub fn write(&mut self, alone: &mut Context, task: u64, level: usize, ids: &Ids, rows: &mut Rows) -> Result<()> {
        let ((original, mut edges), Needs { payload, wants, .. }) = (self.make(alone, task)?, self.plan.needs);
        if self.draws.projection.is_some() {
            let (graph, lists) = self.graph_of(alone, &original, edges)?;
            let records = listing::of_graph(alone, &lists, payload, wants.directions, |weight| weight)?;
            edges = Replica::new(alone, &graph, records)?.edges_of(0..graph.totals.vertices as u32, wants.weights)?;
        }
        let EdgeArray { mut pairs, weights } = edges;
        if !wants.directions {
            pairs.iter_mut().for_each(|pair| pair.sort_unstable());
        }
        let mut in_order: Vec<_> = pairs.into_iter().zip(0u32..).collect();
        in_order.sort_unstable();
        let (graph, draw) = ((task / self.draws.count) as usize, task % self.draws.count);
        let first = self.subject.starts[graph];
        in_order.into_iter().try_for_each(|(pair, place)| {
            let ends = pair.into_iter().map(|end| ids.get((first + end) as usize));
            rows.write_of_draw(draw, graph, level, ends, weights.get(place as usize).map_or(&[], std::slice::from_ref))
        })
    }
}

/// The triangles of a draw, or its squares if it has two modes.
fn cycles_of(alone: &mut Context, original: &Original, edges: &EdgeArray, plan: Plan) -> Result<u64> {
    let is_two_mode = original.first_side.is_some();
    let adjacency = if is_two_mode { Adjacency::Symmetric } else { Adjacency::Oriented };
    let (graph, lists) =
        lists_of(alone, original, edges, Plan { needs: Needs { adjacency, ..Needs::default() }, ..plan })?;
    let (corners, each) = match is_two_mode {
        true => (squares::at_vertices(alone, &lists, false, Schedule::default())?, 4),
        false => (exact::count(alone, &lists, Schedule::default())?, 3),
    };
    Ok((0..graph.directory.len() as u32).map(|slot| corners.get(Slot(slot), 0)).sum::<u64>() / each)
}
