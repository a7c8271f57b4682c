//! Packs floats as [`numbers`], where that loses nothing. Each packer returns whether it could.

use hashbrown::HashMap;

use super::{Damaged, numbers};

/// A search for repeats is given up once the distinct values pass half of those seen by this many.
const PATIENCE: usize = 1024;

pub fn pack_whole(values: &[f64], out: &mut Vec<u8>) -> bool {
    /// Adding this leaves a whole number in the low bits, which is faster than a conversion that saturates.
    const SHIFT: f64 = (1u64 << 52) as f64;
    let as_number = |value: &f64| (value + SHIFT).to_bits() as u32;
    let is_whole = |value: &f64| f64::from(as_number(value)).to_bits() == value.to_bits();
    let are_whole = values.chunks(256).all(|values| values.iter().fold(true, |all, value| all & is_whole(value)));
    if are_whole {
        numbers::pack(&values.iter().map(as_number).collect::<Vec<u32>>(), out);
    }
    are_whole
}

pub fn unpack_whole(packed: &mut &[u8], values: &mut [f64]) -> Result<(), Damaged> {
    let mut whole = vec![0; values.len()];
    numbers::unpack(packed, &mut whole)?;
    values.iter_mut().zip(whole).for_each(|(value, number)| *value = f64::from(number));
    Ok(())
}

/// Writes the place of each value among the distinct ones, and then those.
pub fn pack_repeated(values: &[f64], out: &mut Vec<u8>) -> bool {
    let (mut place_of, mut distinct) = (HashMap::with_capacity(values.len().min(2 * PATIENCE)), Vec::new());
    let mut places = Vec::with_capacity(values.len());
    for value in values {
        let place = place_of.entry(value.to_bits()).or_insert_with(|| {
            distinct.push(value.to_le_bytes());
            distinct.len() as u32 - 1
        });
        places.push(*place);
        if distinct.len() > (places.len() / 2 + PATIENCE).min(u32::MAX as usize - 1) {
            return false;
        }
    }
    numbers::pack(&places, out);
    out.extend_from_slice(distinct.as_flattened());
    true
}

/// Takes all of `packed`.
pub fn unpack_repeated(packed: &mut &[u8], values: &mut [f64]) -> Result<(), Damaged> {
    let mut places = vec![0; values.len()];
    numbers::unpack(packed, &mut places)?;
    let (distinct, rest) = packed.as_chunks();
    for (value, place) in values.iter_mut().zip(places) {
        *value = f64::from_le_bytes(*distinct.get(place as usize).ok_or(Damaged)?);
    }
    *packed = rest;
    Ok(())
}
