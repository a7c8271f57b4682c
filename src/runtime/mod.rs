//! What every step of a job runs on: its [`memory`] bound, the links of its [`cluster`], the [`engine`] that moves data
//! between its workers, and the [`storage`] that has its files. None of them knows what a graph is.

pub mod cluster;
pub mod engine;
pub mod memory;
pub mod storage;
