//! Reads one file in sequence and in byte ranges, and insists that both agree. The tests and the fuzzer share this.

use std::path::Path;
use std::sync::Arc;

use clap::ValueEnum;

use super::edges::{Edges, Wants};
use super::listing::Listing;
use super::options::{Format, Input};
use super::part::Setting;
use super::reading::{Cursor, Reading, Remedy};
use super::source::Source;
use crate::base::error::Result;
use crate::base::message::Message;
use crate::base::watch::Watch;
use crate::runtime::memory::Memory;

/// Each edge with its weight, sign and time, as text.
type Lines = Vec<String>;

pub fn read_both_ways(path: &Path, options: &Input, wants: Wants, range_bytes: u64) -> Result<Lines> {
    // Declared vertices are not what is being tested, and there may be billions.
    const MOST_DECLARED: u64 = 1 << 16;
    let memory = Arc::new(Memory::new(1 << 30, std::env::temp_dir(), 1, 1));
    let setting = Setting { is_first: true, watch: Watch::default(), memory };
    let source = Arc::new(Source::open(&Listing::new(&Input::path(path))?, options, wants, &setting)?);
    if source.declared_vertices() > MOST_DECLARED {
        return Ok(Vec::new());
    }
    let in_sequence = read(&source, None).expect("a sequence needs no second try");
    if let Some(in_ranges) = read(&source, Some(range_bytes)) {
        assert_eq!(in_ranges, in_sequence, "in ranges of {range_bytes} bytes");
    }
    in_sequence
}

/// `None` if the reader asks to go again in sequence.
fn read(source: &Arc<Source>, range_bytes: Option<u64>) -> Option<Result<Lines>> {
    let (reading, mut cursor) = (Reading::with_ranges(source, 0, 1, range_bytes), Cursor::default());
    let (mut chunk, mut lines) = (Edges::new(source.findings.ids.unwrap_or_default()), Vec::new());
    loop {
        match reading.next(&mut cursor, &mut chunk) {
            Ok(true) if source.wants.weights && chunk.weights.len() != chunk.len() => panic!("an edge has no weight"),
            Ok(true) => lines.extend((0..chunk.len()).map(|edge| {
                let (source, target) = chunk.get(edge);
                format!(
                    "{source}|{target}|{:?}{:?}{:?}",
                    chunk.weights.get(edge),
                    chunk.deletions.get(edge),
                    chunk.times.get(edge)
                )
            })),
            Ok(false) => return Some(source.check(&cursor.totals).map(|_| lines)),
            Err(failure) => return (failure.remedy != Some(Remedy::InSequence)).then_some(Err(failure.error)),
        }
    }
}

/// The first three bytes choose the options, and the rest is the file. A `target` that is a format's name fixes the
/// format, and `delta` makes the file the log of a table. Returns whether it was read as a graph.
pub fn fuzz(target: &str, data: &[u8]) -> bool {
    const EXTENSIONS: [&str; 8] = ["", "", ".v", ".sif", ".lgl", ".tgf", ".adj", ".graph"];
    let Some(([choice, flags, range_bytes], text)) = data.split_first_chunk() else { return false };
    let flag = |bit: u8| flags >> bit & 1 == 1;
    let (format, formats) = (Format::from_str(target, false).ok(), Format::value_variants());
    let options = Input {
        format: format.or(formats.get(usize::from(*choice)).copied()),
        header: flag(3).then_some(true),
        columns: if flag(5) && flag(3) { vec!["b".into(), "3".into()] } else { Vec::new() },
        skip_lines: (flag(5) && !flag(3)).then_some(1),
        missing: if flag(7) { vec!["NA".into(), String::new()] } else { Vec::new() },
        ..Input::default()
    };
    let wants = Wants {
        weights: flag(0),
        signs: flag(1) && !flag(0),
        times: flag(2) && !flag(0),
        lists: flag(4),
        directions: flag(4),
        ..Wants::default()
    };
    if target == "delta" {
        let table = tempfile::tempdir().expect("a scratch folder");
        let name = if text.starts_with(b"PAR1") { "0.checkpoint.parquet" } else { "0.json" };
        let log = table.path().join("_delta_log");
        std::fs::create_dir(&log).and_then(|()| std::fs::write(log.join(name), text)).expect("room for the input");
        return Listing::new(&Input::path(table.path())).is_ok();
    }
    let extension = EXTENSIONS[usize::from(*choice) % EXTENSIONS.len()];
    let file = tempfile::Builder::new().suffix(extension).tempfile().expect("a scratch file");
    std::fs::write(&file, text).expect("room for the input");
    if target == "readers" {
        let _ = super::labels::read(file.path());
        let _ = super::results::read(file.path(), &mut Ignore);
    }
    read_both_ways(file.path(), &options, wants, 1 + u64::from(*range_bytes)).is_ok()
}

struct Ignore;

impl super::results::Visitor for Ignore {
    fn columns(&mut self, _: &[String]) -> Result<(), Message> {
        Ok(())
    }

    fn row(&mut self, _: crate::base::ids::Id, _: &[f64]) -> Result<(), Message> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::base::ids::IdKind;

    const IDS: [&str; 4] = ["[1-9][0-9]{0,18}", "[a-c]{1,30}", "[ab,;\t \"#é]{1,6}", "[ab,\"\r\n]{1,6}"];

    fn check(text: &[u8], options: &Input, wants: Wants, range_bytes: u64) -> Result<Lines> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, text).unwrap();
        read_both_ways(file.path(), options, wants, range_bytes)
    }

    fn field(id: &str, always: bool) -> String {
        if always || !id.chars().all(char::is_alphanumeric) {
            format!("\"{}\"", id.replace('"', "\"\""))
        } else {
            id.into()
        }
    }

    proptest! {
           #![proptest_config(crate::base::seeded(400))]

           #[test]
           fn any_split_reads_the_edges_that_were_written(
               id in prop::sample::select(&IDS[..])
                   .prop_flat_map(|id| prop::collection::vec((id, id, 0..1000u32, any::<bool>(), 0..8u8), 1..40)),
               separator in prop::sample::select(b" \t,;|".to_vec()),
    padding in " ?",
               end in prop::sample::select(vec!["\n", "\r\n", "\r"]),
               weights: bool,
               range_bytes in prop_oneof![1..12u64, 12..400u64],
           ) {
               let (mut text, mut expected, between) = (String::new(), Vec::new(), char::from(separator));
               for (u, v, weight, quoted, filler) in &id {
                   let weight = f64::from(*weight) / 8.0;
                   text += &format!("{}{between}{padding}{}{between}{weight}{end}", field(u, *quoted), field(v, false));
                   text += &match filler {
                       0 => end.to_owned(),
                       1 => format!("# it's a \"comment{end}"),
                       _ => String::new(),
                   };
                   expected.push(format!("{u}|{v}|{:?}NoneNone", weights.then_some(weight)));
               }
               let numeric = id[0].0.starts_with(|first: char| first.is_ascii_digit());
               let options = Input {
                   delimiter: Some(separator),
                   header: Some(false),
                   format: Some(Format::Edges),
                   comments: Some("#".into()),
                   ids: Some(if numeric { IdKind::Number } else { IdKind::Text }),
                   ..Input::default()
               };
               let wants = Wants { weights, ..Wants::default() };
               prop_assert_eq!(check(text.as_bytes(), &options, wants, range_bytes), Ok(expected));
           }

           #[test]
           fn any_split_of_damaged_text_gives_the_same_edges_or_the_same_error(
               text in "([0-9]{1,3}[ ,][0-9]{1,3}\n){0,12}[0-9a ,\"#\t\r\n.-]{0,60}",
               weights: bool,
               range_bytes in 1..50u64,
           ) {
               let _ = check(text.as_bytes(), &Input::default(), Wants { weights, ..Wants::default() }, range_bytes);
           }
       }

    #[test]
    fn the_fuzzing_seeds_are_read_or_refused() {
        let Ok(seeds) = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/fuzz/seeds")) else { return };
        let read = |seed: std::fs::DirEntry| {
            let name = seed.file_name().into_string().unwrap();
            fuzz(name.split('.').next().unwrap(), &std::fs::read(seed.path()).unwrap())
        };
        let outcomes: Vec<bool> = seeds.flatten().map(read).collect();
        assert!(outcomes.contains(&true) && outcomes.contains(&false));
    }
}
