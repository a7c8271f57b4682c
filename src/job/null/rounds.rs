//! Shares the draws among all threads of all processes.
//!
//! A *task* is one draw of one graph, and tasks are numbered by graph and then by draw. They are done in *rounds*. At the
//! start of each, those that are left are dealt to the processes in proportion to their speeds so far. A thread takes its
//! process's next task whenever it is free, until the time of the round is up. Rounds grow shorter as the work runs
//! out, so all processes finish at nearly the same time, however unequal they are.

use std::ops::Range;
use std::time::{Duration, Instant};

use crate::base::control::Control;
use crate::base::error::Result;
use crate::graph::Totals;
use crate::runtime::engine::{Context, WorkQueue};

/// Besides its edges and vertices, a draw takes as long as this many edges do.
const FIXED_COST: u64 = 1000;
/// The seconds of a round. The first is the shortest, since it only shows the speeds.
const SHORTEST_ROUND: f64 = 0.05;
const LONGEST_ROUND: f64 = 4.0;
/// A round is this share of the time that all the remaining work should take.
const SHARE_OF_REST: f64 = 0.7;
/// At the end of a round, threads wait for the last draws. So it is long enough for this many of the longest.
const LEAST_DRAWS_A_ROUND: f64 = 8.0;

pub type Tasks = Vec<Range<u64>>;

pub struct Rounds<'a> {
    graphs: &'a [Totals],
    draws: u64,
    /// The threads of each process that have the memory for a draw.
    threads: usize,
    /// In ascending order.
    pub left: Tasks,
    /// The cost of the tasks that each process has done, and the seconds that it took.
    efforts: Vec<(f64, f64)>,
}

/// One thread's part in a round.
pub struct Round {
    /// Those of this process.
    tasks: Tasks,
    queue: WorkQueue,
    control: Control,
    started: Instant,
    /// It takes effect once the thread has done a task.
    deadline: Instant,
    has_taken: bool,
}

impl<'a> Rounds<'a> {
    pub fn new(context: &Context, graphs: &'a [Totals], draws: u64, threads: usize, left: Tasks) -> Self {
        Rounds { graphs, draws, threads, left, efforts: vec![(0.0, 0.0); context.layout.processes] }
    }

    /// Some tasks in runs that are each of one graph, with the cost of one task of that run.
    fn by_graph<'b>(&'b self, tasks: &'b Tasks) -> impl Iterator<Item = (Range<u64>, f64)> + 'b {
        tasks.iter().flat_map(move |tasks| {
            (tasks.start / self.draws..tasks.end.div_ceil(self.draws)).map(move |graph| {
                let Totals { vertices, edges, .. } = self.graphs[graph as usize];
                let run = tasks.start.max(graph * self.draws)..tasks.end.min((graph + 1) * self.draws);
                (run, (FIXED_COST + vertices + edges) as f64)
            })
        })
    }

    fn cost(&self, tasks: &Tasks) -> f64 {
        self.by_graph(tasks).map(|(run, cost)| (run.end - run.start) as f64 * cost).sum()
    }

    /// The cost that each process gets through in a second. One that has done nothing yet is taken for an average one.
    fn speeds(&self) -> Option<Vec<f64>> {
        let (cost, seconds) = self.efforts.iter().fold((0.0, 0.0), |sum, effort| (sum.0 + effort.0, sum.1 + effort.1));
        let speed = |own: &(f64, f64)| if own.0 > 0.0 { own.0 / own.1 } else { cost / seconds };
        (cost > 0.0).then(|| self.efforts.iter().map(speed).collect())
    }

    /// The tasks whose middles fall within a `span` of the cost of all that are left.
    fn within(&self, span: Range<f64>) -> Tasks {
        let (mut tasks, mut cost_before) = (Tasks::new(), 0.0);
        for (run, cost) in self.by_graph(&self.left) {
            let task_at =
                |point: f64| run.end.min(run.start.saturating_add(((point - cost_before) / cost).round() as u64));
            append(&mut tasks, task_at(span.start)..task_at(span.end));
            cost_before += (run.end - run.start) as f64 * cost;
        }
        tasks
    }

    /// The next round, if any task is left. It ends by the time that a checkpoint is `due`. Collective.
    pub fn start(&self, context: &mut Context, due: Option<Instant>) -> Result<Option<Round>> {
        if self.left.is_empty() {
            return Ok(None);
        }
        let (cost, known_speeds, process) = (self.cost(&self.left), self.speeds(), context.layout.process);
        let speeds = known_speeds.clone().unwrap_or_else(|| vec![1.0; self.efforts.len()]);
        let all_speeds: f64 = speeds.iter().sum();
        let start_of = |process: usize| match process == speeds.len() {
            true => f64::INFINITY,
            false => cost * speeds[..process].iter().sum::<f64>() / all_speeds,
        };
        let tasks = self.within(start_of(process)..start_of(process + 1));

        let seconds = known_speeds.map_or(SHORTEST_ROUND, |speeds| {
            let greatest_cost = self.by_graph(&self.left).map(|(_, cost)| cost).fold(0.0, f64::max);
            let longest_draw = greatest_cost * (self.threads * speeds.len()) as f64 / all_speeds;
            (SHARE_OF_REST * cost / all_speeds)
                .clamp(SHORTEST_ROUND, LONGEST_ROUND)
                .max(LEAST_DRAWS_A_ROUND * longest_draw)
        });
        let all = self.graphs.len() as u64 * self.draws;
        context.show_progress("draw", "draws", all - count(&self.left), all);
        let started = Instant::now();
        let deadline = started + Duration::from_secs_f64(seconds);
        let queue = WorkQueue::shared(context, 0..count(&tasks) as usize, self.threads)?;
        let deadline = due.map_or(deadline, |due| due.min(deadline));
        Ok(Some(Round { tasks, queue, control: context.control(), started, deadline, has_taken: false }))
    }

    /// Learns which tasks are left, and how fast each process is. Collective.
    pub fn finish(&mut self, context: &mut Context, round: Round) -> Result<()> {
        context.barrier_of_process()?;
        let own = (context.layout.thread == 0).then(|| {
            let left = without_first(&round.tasks, round.queue.remaining().start as u64);
            (self.cost(&round.tasks) - self.cost(&left), round.started.elapsed().as_secs_f64(), left)
        });
        self.left.clear();
        for (effort, (cost, seconds, left)) in self.efforts.iter_mut().zip(context.gather(own)?.into_iter().flatten()) {
            *effort = (effort.0 + cost, effort.1 + if cost > 0.0 { seconds } else { 0.0 });
            left.into_iter().for_each(|run| append(&mut self.left, run));
        }
        Ok(())
    }
}

impl Round {
    /// The thread's next task, now that it has done the last. One that `is_full` of results takes no more in this round.
    pub fn take(&mut self, is_full: bool) -> Option<u64> {
        if std::mem::replace(&mut self.has_taken, true) {
            self.control.advance(1);
            if is_full || Instant::now() >= self.deadline || self.control.is_cancelled() {
                return None;
            }
        }
        without_first(&self.tasks, self.queue.take()? as u64).first().map(|run| run.start)
    }
}

fn count(tasks: &Tasks) -> u64 {
    tasks.iter().map(|run| run.end - run.start).sum()
}

fn append(tasks: &mut Tasks, run: Range<u64>) {
    match tasks.last_mut() {
        _ if run.is_empty() => {}
        Some(last) if last.end == run.start => last.end = run.end,
        _ => tasks.push(run),
    }
}

fn without_first(tasks: &Tasks, mut count: u64) -> Tasks {
    let mut rest = Tasks::new();
    for run in tasks {
        let passed = count.min(run.end - run.start);
        append(&mut rest, run.start + passed..run.end);
        count -= passed;
    }
    rest
}
