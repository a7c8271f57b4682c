//! The vertices of a document. Each has an *index*, by which the edges are kept until its name is known.

use std::ops::Range;

use hashbrown::HashTable;

use super::scanner::{Parsed, Trouble, integer};
use crate::base::error::quote;
use crate::base::ids::{Id, IdKind, Ids, plain_number};
use crate::base::message::Message;
use crate::base::units::count;
use crate::input::edges::check_vertex_count;
use crate::input::text::{push_id, utf8};

/// Distinct texts, each with the index of its first appearance.
struct Names {
    texts: Ids,
    indexes: HashTable<u32>,
}

impl Default for Names {
    fn default() -> Self {
        Names { texts: Ids::new(IdKind::Text), indexes: HashTable::new() }
    }
}

impl Names {
    fn find(&self, id: Id) -> Option<u32> {
        self.indexes.find(id.hash(), |index| self.texts.get(*index as usize) == id).copied()
    }

    /// The index of the name, and whether it is new.
    fn intern(&mut self, name: &[u8]) -> Parsed<(u32, bool)> {
        let name = utf8(name);
        let id = Id::Text(name.as_bytes());
        if let Some(index) = self.find(id) {
            return Ok((index, false));
        }
        let Names { texts, indexes } = self;
        let index = check_vertex_count(texts.len() as u64 + 1)? - 1;
        push_id(name.as_bytes(), texts)?;
        indexes.insert_unique(id.hash(), index, |index| texts.get(*index as usize).hash());
        Ok((index, true))
    }
}

/// The attributes that may name a vertex. The first that names all of them apart is used.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Label {
    Label,
    Name,
}

impl Label {
    pub fn called(attribute: &[u8]) -> Option<Label> {
        let known = [(&b"label"[..], Label::Label), (b"name", Label::Name)];
        known.iter().find(|(name, _)| attribute.eq_ignore_ascii_case(name)).map(|(_, label)| *label)
    }
}

/// The values of one kind of label.
#[derive(Default)]
struct Labels {
    names: Names,
    /// The vertex that has each of the names.
    vertices: Vec<u32>,
    has_twins: bool,
}

#[derive(Default)]
pub struct Vertices {
    /// The ids, if the file numbers its vertices.
    numbers: Option<Range<u64>>,
    ids: Names,
    /// For each id, the line that first mentions it, or 0 once it is declared.
    mentioned_at: Vec<u64>,
    labels: [Labels; 2],
}

/// What the vertices are called in the results.
pub enum Naming {
    Numbers(Range<u64>),
    Listed(Ids),
}

impl Vertices {
    pub fn len(&self) -> u64 {
        self.numbers.as_ref().map_or(self.ids.texts.len() as u64, |numbers| numbers.end - numbers.start)
    }

    /// About the memory that they take, with room for the tables to double.
    pub fn bytes(&self) -> u64 {
        let all = [&self.ids, &self.labels[0].names, &self.labels[1].names];
        all.iter().map(|names| 2 * (names.texts.heap_bytes() + 16 * names.texts.len()) as u64).sum()
    }

    /// Declares `count` vertices, whose ids are the numbers from `first` on.
    pub fn number(&mut self, first: u64, count: u64) -> Parsed {
        self.numbers = Some(first..first + u64::from(check_vertex_count(count)?));
        Ok(())
    }

    pub fn declare(&mut self, id: &[u8]) -> Parsed<u32> {
        let (index, is_new) = self.ids.intern(id)?;
        self.mentioned_at.extend(is_new.then_some(u64::MAX));
        if std::mem::take(&mut self.mentioned_at[index as usize]) == 0 {
            return Err(format!("the vertex {} is declared twice; give each its own id", quote(id)).into());
        }
        Ok(index)
    }

    /// The ids that have been declared or mentioned, in that order.
    pub fn ids(&self) -> &Ids {
        &self.ids.texts
    }

    pub fn find(&self, id: &[u8]) -> Option<u32> {
        self.ids.find(Id::Text(utf8(id).as_bytes()))
    }

    /// The index of a vertex that an edge on this line names.
    #[inline]
    pub fn mention(&mut self, id: &[u8], line: u64) -> Parsed<u32> {
        let Some(numbers) = &self.numbers else {
            let (index, is_new) = self.ids.intern(id)?;
            self.mentioned_at.extend(is_new.then_some(line.max(1)));
            return Ok(index);
        };
        let number = plain_number(id).map_or_else(|| integer(id, "number of a vertex"), Ok)?;
        if !numbers.contains(&number) {
            let (count, first) = (count(self.len()), numbers.start);
            let problem = format!("{number} is not among the {count} declared vertices, numbered from {first}");
            return Err(format!("{problem}; correct it or the size line").into());
        }
        Ok((number - numbers.start) as u32)
    }

    pub fn label(&mut self, vertex: u32, kind: Label, text: &[u8]) {
        let labels = &mut self.labels[kind as usize];
        if labels.has_twins || labels.vertices.last() == Some(&vertex) {
            return;
        }
        // A label that could not be an id, such as an empty one, leaves its vertex without.
        match labels.names.intern(text) {
            Ok((_, true)) => labels.vertices.push(vertex),
            Ok((_, false)) => *labels = Labels { has_twins: true, ..Labels::default() },
            Err(_) => {}
        }
    }

    /// Their names, and a note on where those come from.
    pub fn finish(self) -> Parsed<(Naming, Option<&'static str>)> {
        let undeclared = self.mentioned_at.iter().position(|line| *line > 0).filter(|_| self.mentioned_at.contains(&0));
        if let Some(index) = undeclared {
            let id = quote(self.ids.texts.get(index).to_string().as_bytes());
            let problem =
                format!("an edge names the vertex {id}, which is never declared; declare it, or correct the edge");
            return Err(Trouble::At(self.mentioned_at[index], problem.into()));
        }
        let has_labels = self.labels.iter().any(|labels| labels.has_twins || !labels.vertices.is_empty());
        if let Some(labels) = self.labels.iter().find_map(|labels| labels.in_order(self.len())) {
            return Ok((Naming::listed(labels), Some("the ids are its labels")));
        }
        let note = has_labels.then_some("its labels repeat or are missing, so the ids are its own");
        Ok((self.numbers.map_or_else(|| Naming::listed(self.ids.texts), Naming::Numbers), note))
    }
}

impl Labels {
    /// The label of each vertex, if all have one.
    fn in_order(&self, vertices: u64) -> Option<Ids> {
        if self.vertices.len() as u64 != vertices || vertices == 0 {
            return None;
        }
        let mut label_of = vec![None; self.vertices.len()];
        (0u32..).zip(&self.vertices).for_each(|(label, vertex)| label_of[*vertex as usize] = Some(label));
        let mut ordered = Ids::new(IdKind::Text);
        for label in label_of {
            ordered.push(self.names.texts.get(label? as usize));
        }
        Some(ordered)
    }
}

impl Naming {
    /// As in an edge list, the ids are numbers if all of them are plain ones.
    fn listed(texts: Ids) -> Self {
        Naming::Listed(texts.narrowed())
    }

    /// That of the first `count` vertices, and that of the rest.
    pub fn split_at(self, count: u64) -> [Naming; 2] {
        match &self {
            Naming::Numbers(all) => [all.start..all.start + count, all.start + count..all.end].map(Naming::Numbers),
            Naming::Listed(all) => [0..count as usize, count as usize..all.len()].map(|indexes| {
                let mut ids = Ids::new(all.kind());
                ids.extend(indexes.map(|index| all.get(index)));
                Naming::Listed(ids)
            }),
        }
    }

    pub fn len(&self) -> u64 {
        match self {
            Naming::Numbers(numbers) => numbers.end - numbers.start,
            Naming::Listed(ids) => ids.len() as u64,
        }
    }

    #[inline]
    pub fn push(&self, vertex: u32, out: &mut Ids) -> Result<(), Message> {
        let id = match self {
            Naming::Numbers(numbers) => Id::Number(numbers.start + u64::from(vertex)),
            Naming::Listed(ids) => ids.get(vertex as usize),
        };
        match (id, out.kind()) {
            (Id::Text(text), IdKind::Number) => push_id(text, out)?,
            _ => out.push(id),
        }
        Ok(())
    }
}
