//! The HTML report: one page with no scripts and no links, drawn from a [`Profile`] of fixed size, or from the
//! [`Curves`] of a sweep.

mod histogram;
mod null;
mod page;
mod profile;
mod sweep;

pub use null::{beside_draws, page_of_draws};
pub use page::page;
pub use profile::Profile;
pub use sweep::Curves;
