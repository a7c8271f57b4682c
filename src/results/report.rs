//! A report from a table of any size, in one pass and fixed memory.

use std::path::PathBuf;

use crate::base::error::Result;
use crate::base::ids::Id;
use crate::base::message::{Message, message};
use crate::base::option;
use crate::base::public;
use crate::input::results::{self, Visitor};
use crate::output::report::{Profile, page};

/// Draws a table of vertices as one self-contained HTML page.
#[derive(Clone, Debug, clap::Args)]
#[command(about = None, long_about = None)]
#[non_exhaustive]
pub struct Report {
    /// What a job wrote with -o: a file, a folder of parts, or `-`
    pub table: PathBuf,
    /// The page
    #[arg(short, long, value_name = "FILE.html")]
    pub output: PathBuf,
    /// The heading [default: the table's name]
    #[arg(long)]
    pub title: Option<String>,
}

impl Report {
    /// A report on `table`, to be written to `output`.
    pub fn new(table: impl Into<PathBuf>, output: impl Into<PathBuf>) -> Self {
        Report { table: table.into(), output: output.into(), title: None }
    }

    /// Writes the page.
    pub fn run(&self) -> public::Result<()> {
        self.write().map_err(public::Error::with_flags)
    }

    fn write(&self) -> Result<()> {
        let (mut draft, mut profile) = (super::create(&self.output, &[&self.table])?, Profile::new(&[]));
        results::read(&self.table, &mut profile)?;
        let name = self.table.file_name().unwrap_or_default().to_string_lossy();
        draft.put(page(&profile, self.title.as_deref().unwrap_or(&name), "")?.as_bytes())?;
        draft.publish()
    }
}

impl Visitor for Profile {
    fn columns(&mut self, names: &[String]) -> Result<(), Message> {
        let names: Vec<&str> = names.iter().map(String::as_str).collect();
        *self = Profile::new(&names);
        names
            .contains(&"degree")
            .then_some(())
            .ok_or(message!("the table has no `degree` column; give what a job wrote with {}", option::OUTPUT))
    }

    fn row(&mut self, id: Id, cells: &[f64]) -> Result<(), Message> {
        self.add(id, cells);
        Ok(())
    }
}
