//! The commands. Their own options are the library's option structs, so each flag is defined once.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Parser;
use triadic::{
    Census, Checkpoint, Clustering, Compare, Edges, Generate, Input, Output, Rank, Report, Resources, Save, Squares,
    Stream, Triangles, Update,
};

use super::cluster_options::ClusterOptions;
use super::withheld::Withheld;

/// Triangle counts and clustering coefficients of large graphs, on one machine or a cluster
#[derive(Parser)]
#[command(name = "triadic", version, args_override_self = true, max_term_width = 110)]
#[command(after_help = "Example:\n  triadic clustering gen:social,scale=18 -o clustering.tsv")]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(clap::Subcommand)]
#[expect(clippy::large_enum_variant, reason = "a process has one command")]
pub enum Command {
    /// Clustering coefficients of every vertex, exact or sampled
    #[command(after_help = "Examples:\n  triadic clustering edges.txt.gz -o clustering.tsv\n  \
                            triadic clustering gen:social,weights --measure onnela,barrat --method sample")]
    Clustering {
        #[command(flatten)]
        options: Clustering,
        #[command(flatten)]
        input: Input,
        #[command(flatten)]
        output: Output,
        #[command(flatten)]
        common: Common,
    },
    /// Triangles in all, at each vertex or on each edge, or their list
    #[command(after_help = "Examples:\n  triadic triangles edges.csv --per edge -o support.csv\n  \
                            triadic triangles gen:rmat --method colorful --colors 4")]
    Triangles {
        #[command(flatten)]
        options: Triangles,
        #[command(flatten)]
        input: Input,
        #[command(flatten)]
        output: Output,
        #[command(flatten)]
        common: Common,
    },
    /// The 16 kinds of directed triad, or the four kinds of signed triangle
    #[command(after_help = "Examples:\n  triadic census follows.txt -o kinds.tsv\n  \
                            triadic census trust.csv --signed")]
    Census {
        #[command(flatten)]
        options: Census,
        #[command(flatten)]
        input: Input,
        #[command(flatten)]
        output: Output,
        #[command(flatten)]
        common: Common,
    },
    /// Cycles of four at each vertex or on each edge, and the coefficients of two-mode networks
    #[command(after_help = "Examples:\n  triadic squares ratings.csv --two-mode --measure latapy -o squares.tsv\n  \
                            triadic squares gen:social --per edge -o edges.tsv")]
    Squares {
        #[command(flatten)]
        options: Squares,
        #[command(flatten)]
        input: Input,
        #[command(flatten)]
        output: Output,
        #[command(flatten)]
        common: Common,
    },
    /// The edges that the other jobs count, after merging and any projection, threshold or density
    #[command(after_help = "Example:\n  triadic edges matrix.csv --density 0.1 --weights -o strongest.tsv")]
    Edges {
        #[command(flatten)]
        options: Edges,
        #[command(flatten)]
        input: Input,
        #[command(flatten)]
        output: Output,
        #[command(flatten)]
        common: Common,
    },
    /// Load a graph once and save it, so that later jobs start at once
    #[command(after_help = "Example:\n  triadic save edges.txt.gz --weights -o graph.triadic\n  \
                            triadic clustering graph.triadic --measure onnela")]
    Save {
        #[command(flatten)]
        options: Save,
        #[command(flatten)]
        input: Input,
        #[command(flatten)]
        common: Common,
    },
    /// Estimates from one pass over a file or an endless pipe, in a fixed budget
    #[command(after_help = "Example:\n  triadic stream reservoir gen:kronecker --budget 100000 --every 250000")]
    Stream {
        #[command(flatten)]
        options: Stream,
        #[command(flatten)]
        input: Input,
        #[command(flatten)]
        output: Output,
        #[command(flatten)]
        common: Common,
    },
    /// Exact results after each batch of insertions and deletions, without recounting
    #[command(after_help = "Examples:\n  triadic update edges.txt --changes changes.txt -o final.tsv\n  \
                            triadic update --changes messages.txt --temporal --window 604800")]
    Update {
        #[command(flatten)]
        options: Update,
        #[command(flatten)]
        input: Input,
        #[command(flatten)]
        output: Output,
        #[command(flatten)]
        common: Common,
    },
    /// Show how an input would be read, and why, without counting
    #[command(after_help = "Example:\n  triadic inspect contacts.dat --columns 2,3")]
    Inspect {
        #[command(flatten)]
        input: Input,
        /// Print it as one JSON object
        #[arg(long)]
        json: bool,
    },
    /// Write a synthetic graph
    #[command(after_help = "Examples:\n  triadic generate social,scale=18,weights -o social.tsv\n  \
                            triadic generate kronecker,scale=16 --answers -o answers.tsv")]
    Generate {
        #[command(flatten)]
        options: Generate,
        #[command(flatten)]
        output: Output,
        #[command(flatten)]
        common: Common,
    },
    /// Run the job that a TOML file describes
    #[command(after_help = "Example:\n  triadic run jobs/quickstart.toml --threads 4")]
    Run(Run),
    /// Start a job on every host of a cluster, over ssh
    #[command(after_help = "Example:\n  triadic launch --hosts hosts.txt --copy -- clustering edges.txt -o table.tsv")]
    Launch(Launch),
    /// Judge a table of estimates against an exact one, or validate one table by another
    #[command(after_help = "Example:\n  triadic compare exact.tsv sampled.tsv --min-degree 10 --plot scatter.svg")]
    Compare {
        #[command(flatten)]
        options: Compare,
        /// Print the summary as one JSON object
        #[arg(long)]
        json: bool,
    },
    /// Precision at each position when labelled vertices are ranked by each measure
    #[command(
        after_help = "Example:\n  triadic rank table.tsv --labels labels.txt -o precision.tsv --plot precision.svg"
    )]
    Rank {
        #[command(flatten)]
        options: Rank,
        /// Print the summary as one JSON object
        #[arg(long)]
        json: bool,
    },
    /// Draw a table as one self-contained HTML page
    #[command(after_help = "Example:\n  triadic report clustering.tsv -o report.html")]
    Report(Report),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  triadic completions bash > ~/.local/share/bash-completion/completions/triadic")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// What the commands that are jobs have in common.
pub struct JobOptions<'a> {
    pub input: Option<&'a Input>,
    pub output: Option<&'a Output>,
    pub checkpoint: Option<&'a Checkpoint>,
    pub common: &'a Common,
}

impl Command {
    /// `None` if it is not a job.
    pub fn job(&self) -> Option<JobOptions<'_>> {
        let (input, output, checkpoint, common) = match self {
            Command::Clustering { options: Clustering { checkpoint, .. }, input, output, common }
            | Command::Triangles { options: Triangles { checkpoint, .. }, input, output, common }
            | Command::Squares { options: Squares { checkpoint, .. }, input, output, common }
            | Command::Census { options: Census { checkpoint, .. }, input, output, common } => {
                (Some(input), Some(output), Some(checkpoint), common)
            }
            Command::Edges { input, output, common, .. }
            | Command::Stream { input, output, common, .. }
            | Command::Update { input, output, common, .. } => (Some(input), Some(output), None, common),
            Command::Save { input, common, .. } => (Some(input), None, None, common),
            Command::Generate { output, common, .. } => (None, Some(output), None, common),
            _ => return None,
        };
        Some(JobOptions { input, output, checkpoint, common })
    }

    /// Every path that a job reads.
    pub fn reads(&self) -> impl Iterator<Item = &PathBuf> {
        let (input, output) = self.job().map_or((None, None), |job| (job.input, job.output));
        let only = output.and_then(|output| output.only.as_ref());
        let changes = if let Command::Update { options, .. } = self { Some(&options.changes) } else { None };
        input.into_iter().chain(changes).flat_map(|input| input.paths.iter().chain(&input.vertices)).chain(only)
    }
}

#[derive(clap::Args)]
pub struct Run {
    /// Has `command`, `input`, and any of that command's flags as keys
    #[arg(value_name = "JOB.toml")]
    pub file: PathBuf,
    /// Flags and inputs that override the file's
    #[arg(value_name = "FLAGS", trailing_var_arg = true, allow_hyphen_values = true)]
    pub overrides: Vec<OsString>,
}

#[derive(clap::Args)]
pub struct Launch {
    /// One process for each line: host:port, then optionally what to give ssh, such as user@host
    #[arg(long, value_name = "FILE")]
    pub hosts: PathBuf,
    /// The command that reaches a host. It is given the host and then one shell command
    #[arg(long, value_name = "COMMAND", default_value = "ssh -o BatchMode=yes -o ConnectTimeout=20 -o RequestTTY=no")]
    pub ssh: String,
    /// Copy this binary to ~/.cache/triadic on each host, and run that
    #[arg(long, conflicts_with = "binary")]
    pub copy: bool,
    /// Where the binary is on the hosts [default: where it is here, or else on their PATH]
    #[arg(long, value_name = "PATH")]
    pub binary: Option<String>,
    /// Run the job again, up to N times, if it loses a process. With --checkpoint it resumes, if need be
    /// without the hosts that are gone
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub retries: u32,
    /// The job, as it would follow `triadic`. It runs in the folder of this name, on hosts that have one
    #[arg(last = true, required = true, value_name = "COMMAND")]
    pub command: Vec<OsString>,
}

/// The options of every job.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub struct Common {
    /// Print the summary as one JSON object; stream and update print one a line
    #[arg(long, help_heading = "Output")]
    pub json: bool,
    /// Show no progress bars
    #[arg(long, short, help_heading = "Output")]
    pub quiet: bool,
    /// Fixes every random choice
    #[arg(long, value_name = "N", default_value_t = 1, help_heading = "Options")]
    pub seed: u64,
    /// Exit with this status, and not with 1, if the input is bad, so that a scheduler can tell not to try again
    #[arg(long, value_name = "STATUS", help_heading = "Options", value_parser = clap::value_parser!(u8).range(1..=74))]
    pub bad_input_status: Option<u8>,
    #[command(flatten)]
    pub resources: Resources,
    #[command(flatten)]
    pub cluster: ClusterOptions,
}

impl Cli {
    /// A complaint quotes the argument at fault, so it is made of the arguments without their secrets.
    pub fn parse_or_exit(arguments: &[std::ffi::OsString]) -> Self {
        let discreet = |complaint| Cli::try_parse_from(Withheld::from(arguments).0).err().unwrap_or(complaint);
        Cli::try_parse_from(arguments).unwrap_or_else(|complaint| discreet(complaint).exit())
    }
}

/// A warning for each flag of levels that is given twice, since its user may expect a sweep.
pub fn repeated_levels(arguments: &[OsString]) -> impl Iterator<Item = String> {
    let is_repeated = |flag: &&str| {
        let words = arguments.iter().map(|word| word.to_string_lossy()).take_while(|word| word != "--");
        words.filter(|word| word.split('=').next() == Some(flag)).count() > 1
    };
    let warning =
        |flag| format!("{flag} is given more than once, and only the last counts; for a sweep, write {flag} 0.1,0.2");
    ["--threshold", "--density"].into_iter().filter(is_repeated).map(warning)
}
