//! All that an analysis writes: its table, the table of its figures, and its report.

use super::Outcome;
use super::filter::Filter;
use super::groups::FigureTable;
use super::sections::Sections;
use super::session::Session;
use super::vertices::Rows;
use crate::base::error::Result;
use crate::input::{Findings, Level};
use crate::output::report::{self, Curves};
use crate::output::{Destination, Schema, Summary};
use crate::runtime::engine::Context;
use crate::runtime::storage::Draft;

/// The files. They are opened before any work, so that a bad path is found at once.
pub struct Files {
    table: Destination,
    filter: Filter,
    /// `None` unless the job has groups or is a sweep.
    figures: Option<Destination>,
    /// `None` unless there is a report, and it is of figures alone. Only the leader has its file.
    report: Option<Option<Draft>>,
}

pub struct Outputs {
    pub rows: Rows,
    pub figures: FigureTable,
    for_figures: Option<Destination>,
    report: Option<Draft>,
    /// The section of the report on a null model.
    pub beside_draws: String,
}

impl Files {
    /// A report is of the vertices if the table `has_coefficients` of one graph. Collective.
    pub fn open(context: &mut Context, session: &Session, has_coefficients: bool) -> Result<Self> {
        let ((mut table, filter), input) = (session.open_output(context)?, &session.job.input);
        let has_sections = input.is_grouped() || input.is_sweep();
        let report = if has_sections || !has_coefficients { table.take_report() } else { None };
        let open = || Destination::open(context, &session.job.output.of_groups(), &session.writing);
        Ok(Files { table, filter, figures: has_sections.then(open).transpose()?, report })
    }

    pub fn wants_rows(&self) -> bool {
        self.table.is_wanted()
    }

    /// Whether the figures of each group are used.
    pub fn wants_figures(&self) -> bool {
        self.figures.as_ref().is_some_and(Destination::is_wanted) || self.report.is_some()
    }

    /// Starts a table with this schema. Its rows are those of this many `draws` of each graph, if that is given.
    pub fn begin(
        self,
        context: &Context,
        sections: &Sections,
        levels: &[Level],
        schema: Schema,
        draws: Option<u64>,
        is_two_mode: bool,
    ) -> Result<Outputs> {
        let values = levels.iter().map(|level| level.value()).collect();
        let curves = (self.report.is_some() && levels.len() > 1)
            .then(|| Curves::new(levels[0].option().0, values, sections.groups()));
        let of_rows = sections.of_rows(draws, is_two_mode && schema.ids.len() == 1);
        Ok(Outputs {
            rows: Rows::of_sections(context, self.table, of_rows.lead(schema), self.filter, &of_rows)?,
            figures: FigureTable::new(
                context,
                sections,
                self.figures.as_ref().is_some_and(Destination::is_wanted),
                curves,
            ),
            for_figures: self.figures,
            report: self.report.flatten(),
            beside_draws: String::new(),
        })
    }
}

impl Outputs {
    /// Collective.
    pub fn publish(
        self,
        context: &mut Context,
        session: &Session,
        findings: Findings,
        summary: Summary,
    ) -> Result<Outcome> {
        let Outputs { mut rows, figures, for_figures, report, beside_draws } = self;
        rows.flush(context)?;
        if let Some(mut report) = report {
            let page = match &figures.curves {
                Some(curves) => curves.page(&session.listing.title())?,
                None => report::page_of_draws(&session.listing.title(), session.job.input.is_grouped(), &beside_draws),
            };
            report.put(page.as_bytes())?;
            rows.writer.attach_report(report);
        }
        rows.writer.beside_draws = beside_draws;
        let figures = for_figures.map(|destination| figures.into_writer(context, destination)).transpose()?;
        session.close(context, findings, rows, figures, summary)
    }
}
