//! One value of a summary.

use serde::{Serialize, Serializer};

use super::rows::Cell;
use crate::base::stats::Estimate;

/// Each under its key, in the order in which they are shown.
pub type Figures = Vec<(String, Figure)>;

#[derive(Clone, Debug)]
pub enum Figure {
    Count(u128),
    /// It is undefined unless it is finite.
    Real(f64),
    Estimate(Option<Estimate>),
    /// A number that names something and measures nothing, as a time or a seed does. It is shown as it is.
    Label(Option<serde_json::Number>),
    Text(String),
    Flag(bool),
    Group(Figures),
    /// A group whose members are numbered from 1. In JSON it is an array.
    List(Figures),
    /// A group whose members the summary also has at its top level, so that its text shows them only there.
    Repeated(Figures),
}

impl Figure {
    pub fn group<K: Into<String>, F: Into<Figure>>(members: impl IntoIterator<Item = (K, F)>) -> Figure {
        Figure::Group(members.into_iter().map(|(key, figure)| (key.into(), figure.into())).collect())
    }

    pub fn list(members: impl IntoIterator<Item = impl Into<Figure>>) -> Figure {
        Figure::List((1..).zip(members).map(|(number, figure)| (format!("{number}"), figure.into())).collect())
    }

    pub(super) fn value(&self) -> Option<f64> {
        let value = match self {
            Figure::Count(count) => *count as f64,
            Figure::Real(value) => *value,
            Figure::Estimate(estimate) => estimate.as_ref()?.value,
            Figure::Label(number) => number.as_ref()?.as_f64()?,
            _ => return None,
        };
        value.is_finite().then_some(value)
    }

    pub(super) fn member(&self, key: &str) -> Option<&Figure> {
        let (Figure::Group(members) | Figure::List(members)) = self else { return None };
        members.iter().find(|(name, _)| name == key).map(|(_, member)| member)
    }

    pub(super) fn add_values(&self, key: String, values: &mut Vec<(String, f64)>) {
        match self {
            Figure::Group(members) | Figure::List(members) => {
                members.iter().for_each(|(inner, member)| member.add_values(format!("{key}_{inner}"), values))
            }
            _ => values.push((key, self.value().unwrap_or(f64::NAN))),
        }
    }

    pub(super) fn add_columns(
        &self,
        key: &str,
        fits_63_bits: &dyn Fn(u128) -> bool,
        columns: &mut Vec<(String, Cell)>,
    ) {
        match self {
            Figure::Count(count) => columns.push((key.into(), Cell::WideCount { fits_63_bits: fits_63_bits(*count) })),
            Figure::Estimate(_) => {
                columns.extend(["", "_low", "_high"].map(|suffix| (format!("{key}{suffix}"), Cell::Real)))
            }
            Figure::Group(members) | Figure::List(members) => members
                .iter()
                .for_each(|(inner, member)| member.add_columns(&format!("{key}_{inner}"), fits_63_bits, columns)),
            _ => columns.push((key.into(), Cell::Real)),
        }
    }

    /// Those of [its columns](Self::add_columns). What is undefined is NaN.
    pub(super) fn add_cells(&self, cells: &mut Vec<f64>) {
        let (value, (low, high)) = (self.value().unwrap_or(f64::NAN), self.interval().unwrap_or((f64::NAN, f64::NAN)));
        match self {
            Figure::Count(count) => cells.extend(Cell::split(*count)),
            Figure::Estimate(_) => cells.extend([value, low, high]),
            Figure::Group(members) | Figure::List(members) => {
                members.iter().for_each(|(_, member)| member.add_cells(cells))
            }
            _ => cells.push(value),
        }
    }

    pub(super) fn count(&self) -> Option<u128> {
        match self {
            Figure::Count(count) => Some(*count),
            Figure::Label(number) => number.as_ref()?.as_u128(),
            _ => None,
        }
    }

    pub(super) fn interval(&self) -> Option<(f64, f64)> {
        match self {
            Figure::Estimate(Some(estimate)) if estimate.value.is_finite() => Some((estimate.low, estimate.high)),
            _ => None,
        }
    }
}

/// What is undefined is `null`. An estimate is its value alone.
impl Serialize for Figure {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Figure::Count(count) => count.serialize(serializer),
            Figure::Real(_) | Figure::Estimate(_) => self.value().serialize(serializer),
            Figure::Label(number) => number.serialize(serializer),
            Figure::Text(text) => text.serialize(serializer),
            Figure::Flag(flag) => flag.serialize(serializer),
            Figure::List(members) => serializer.collect_seq(members.iter().map(|(_, figure)| figure)),
            Figure::Group(members) | Figure::Repeated(members) => {
                serializer.collect_map(members.iter().map(|(key, figure)| (key, figure)))
            }
        }
    }
}

macro_rules! figure_from {
    ($($type:ty => $make:expr),+ $(,)?) => {
        $(impl From<$type> for Figure {
            fn from(value: $type) -> Self {
                $make(value)
            }
        })+
    };
}

figure_from! {
    u128 => Figure::Count,
    u64 => |count: u64| Figure::Count(count.into()),
    usize => |count: usize| Figure::Count(count as u128),
    f64 => Figure::Real,
    Option<f64> => |value: Option<f64>| Figure::Real(value.unwrap_or(f64::NAN)),
    Estimate => |estimate| Figure::Estimate(Some(estimate)),
    Option<Estimate> => Figure::Estimate,
    &str => |text: &str| Figure::Text(text.into()),
    bool => Figure::Flag,
}
