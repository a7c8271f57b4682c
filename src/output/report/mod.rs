//! The HTML report: one page with no scripts and no links, drawn from a [`Profile`] of fixed size.

mod histogram;
mod page;
mod profile;

pub use page::page;
pub use profile::Profile;
