//! Tests of the library and of the real binary. They are one program, which links once.

mod bounds;
mod brute;
mod cases;
mod census;
#[cfg(debug_assertions)]
mod checkpoints;
mod cluster;
mod compound;
mod corpus;
mod documents;
mod edges;
mod estimators;
mod evidence;
mod exact;
#[cfg(debug_assertions)]
mod faults;
mod folders;
mod formats;
mod groups;
mod hard;
mod harness;
mod inputs;
mod jobs;
mod launch;
mod layers;
mod limits;
mod lookalikes;
mod memory;
mod operators;
mod output;
#[cfg(debug_assertions)]
mod publishing;
mod results;
mod saved;
mod scale;
mod signed;
#[cfg(debug_assertions)]
mod snapshots;
mod strategies;
mod stream;
mod sweeps;
mod tables;
mod threshold;
mod traffic;
mod update;
