//! Tables as text.

/// A Markdown table that also lines up in a terminal. Columns with no figure are left out.
pub(super) fn table(title: &str, header: &[&str], rows: Vec<Vec<String>>) -> String {
    let widths = (0..header.len()).filter_map(|column| {
        let widest = rows
            .iter()
            .map(|row| row[column].chars().count())
            .max()
            .filter(|&widest| widest > 0)?;
        Some((column, widest.max(header[column].len()).max(2)))
    });
    let widths: Vec<_> = widths.collect();
    if widths.len() < 2 {
        return String::new();
    }
    let line = |cell: &dyn Fn(usize, usize) -> String| {
        let pad = |&(column, width): &(usize, usize)| match cell(column, width) {
            text if column == 0 => format!("| {text:width$} "),
            text => format!("| {text:>width$} "),
        };
        widths.iter().map(pad).collect::<String>() + "|\n"
    };
    let rule = line(&|column, width| "-".repeat(width - 1) + if column == 0 { "-" } else { ":" });
    let body: String = rows.iter().map(|row| line(&|column, _| row[column].clone())).collect();
    format!("## {title}\n\n{}{rule}{body}\n", line(&|column, _| header[column].into()))
}
