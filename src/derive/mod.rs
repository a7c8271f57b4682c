//! Makes one graph from another.
//!
//! A loaded graph is a value: a [`Graph`](crate::graph::Graph) and its oriented lists. Each step here takes such lists
//! and makes new ones, so a job may load once and count many graphs.
//!
//! | step | what it does |
//! |---|---|
//! | [`filter`] | drops some entries of the lists |
//! | [`Sieve`] | applies a threshold, gives each edge the payload that a job needs, and notes the weights |
//! | [`count_degrees`], [`describe_groups`] | work out again what follows from the edges |
//! | [`with_values_of_ends`] | gives each edge a payload that depends on both of its ends |
//! | [`make_symmetric`] | puts each edge in the list of its other end too |
//! | [`project`] | joins the vertices of one side of a two-mode graph |
//! | [`Variants`] | puts those together, to make the graph at each threshold or density of a job |
//! | [`null`] | makes random graphs with the same degrees or the same edges |

mod degrees;
mod density;
mod lists;
pub mod null;
mod projection;
mod select;
mod sieve;
mod symmetric;
mod variants;

pub use degrees::{count_degrees, describe_groups, totals_of};
pub use lists::{ShardSize, filter, rebuild, with_values_of_ends};
pub use projection::{Projected, plan_of_two_modes, project};
pub use sieve::{Sieve, Sifted};
pub use symmetric::make_symmetric;
pub use variants::{Variant, Variants, recast};
