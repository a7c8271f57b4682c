//! Sizes and counts as people write them.

/// Reads `512M`, `16G`, `1.5GiB` or a plain number of bytes. The multiples are binary.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let digits = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let shift = match text[digits.len()..].to_ascii_uppercase().as_str() {
        "" | "B" => Some(0),
        "K" | "KB" | "KIB" => Some(10),
        "M" | "MB" | "MIB" => Some(20),
        "G" | "GB" | "GIB" => Some(30),
        "T" | "TB" | "TIB" => Some(40),
        _ => None,
    };
    match (digits.trim().parse::<f64>(), shift) {
        (Ok(number), Some(shift)) if number > 0.0 && number.is_finite() => Ok((number * (1u64 << shift) as f64) as u64),
        _ => Err("write a size such as 512M or 16G".into()),
    }
}

/// Writes a size in the form that [`parse_size`] reads, rounded up.
pub fn size(bytes: u64) -> String {
    match bytes.div_ceil(1 << 20) {
        _ if bytes < 1 << 20 => format!("{}K", bytes.div_ceil(1 << 10)),
        megabytes if megabytes < 10_000 => format!("{megabytes}M"),
        megabytes => format!("{}G", megabytes.div_ceil(1024)),
    }
}

/// Writes a count with commas between the thousands.
pub fn count(number: impl ToString) -> String {
    let digits = number.to_string();
    let mut text = String::new();
    for (index, digit) in digits.chars().enumerate() {
        if index > 0 && (digits.len() - index).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_written_size_reads_back_no_smaller() {
        for bytes in [1, 1 << 20, (1 << 20) + 1, 400_000_000, 17_000_000_000] {
            assert!(parse_size(&size(bytes)).unwrap() >= bytes);
        }
        assert_eq!(parse_size("1.5GiB"), Ok(3 << 29));
        assert!(parse_size("lots").is_err() && parse_size("-1G").is_err() && parse_size("4X").is_err());
        assert_eq!(count(1_234_567), "1,234,567");
    }
}
