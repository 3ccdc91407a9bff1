//! Random tables in random dialects are read right, or refused with the flag that decides.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

use super::read_noting;

const NAMES: [&str; 5] = ["Größe", "body mass", "x1", "dose (mg)", "score 2"];
const TITLES: [&str; 6] =
    ["Results", "My data", "Results for 2024", "Trial 7, final", "# exported today", "Größen; roh"];
const LABELS: [[&str; 3]; 7] = [
    ["Ann", "Bo", "Zoë"],
    ["Week 1", "Week 2", "Week 10"],
    ["P001", "P002", "17B"],
    ["2024-01-31", "2024-02-29", "2024-03-01"],
    ["31.01.2024 10:30", "29.02.2024 11:00", "01.03.2024 09:15"],
    ["Lee, A", "Kim, B", "say \"hi\"; go"],
    ["Ann Lee", "Room 2", "Bo"],
];

#[derive(Clone, Debug)]
struct Table {
    /// In quarters.
    rows: Vec<Vec<i32>>,
    /// A column of text, and the position of the number that it stands before.
    labels: Option<([&'static str; 3], usize)>,
    header: Header,
    title: Option<&'static str>,
    by_name: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Header {
    None,
    Names,
    WithUnits,
    /// Over an index, with an empty cell.
    Pandas,
    /// Over quoted row names, with no cell.
    R,
}

#[derive(Clone, Debug)]
struct Dialect {
    delimiter: &'static str,
    mark: char,
    numbers: Numbers,
    quoting: Quoting,
    encoding: Encoding,
    line_end: &'static str,
}

#[derive(Clone, Copy, Debug)]
enum Numbers {
    Short,
    Padded,
    Grouped,
    Scientific,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Quoting {
    Needed,
    Text,
    All,
}

#[derive(Clone, Copy, Debug)]
enum Encoding {
    Utf8,
    MarkedUtf8,
    Utf16,
    Windows1252,
}

fn tables() -> impl Strategy<Value = Table> {
    let value = prop_oneof![-40..40, (-9..99).prop_map(|whole| 4 * whole), -39_999..39_999];
    let rows = (1..4usize).prop_flat_map(move |columns| vec(vec(value.clone(), columns), 1..6));
    let labels = proptest::option::of((select(&LABELS[..]), 0..4usize));
    let header =
        select(&[Header::None, Header::Names, Header::WithUnits, Header::Pandas, Header::R]);
    let title = proptest::option::weighted(0.3, select(&TITLES[..]));
    (rows, labels, header, title, any::<bool>()).prop_map(
        |(rows, labels, header, title, by_name)| {
            let labels = labels.map(|(labels, at)| (labels, at.min(rows[0].len())));
            Table { rows, labels, header, title, by_name: by_name && header != Header::None }
        },
    )
}

fn dialects() -> impl Strategy<Value = Dialect> {
    let choices = (
        select(&[",", ";", "\t", "|", " ", ", ", "   "]),
        select(&['.', ',']),
        select(&[Numbers::Short, Numbers::Padded, Numbers::Grouped, Numbers::Scientific]),
        select(&[Quoting::Needed, Quoting::Text, Quoting::All]),
        select(&[Encoding::Utf8, Encoding::MarkedUtf8, Encoding::Utf16, Encoding::Windows1252]),
        select(&["\n", "\r\n", "\r"]),
    );
    choices.prop_map(|(delimiter, mark, numbers, quoting, encoding, line_end)| Dialect {
        delimiter,
        mark,
        numbers,
        quoting,
        encoding,
        line_end,
    })
}

impl Dialect {
    fn number(&self, quarters: i32) -> String {
        let value = f64::from(quarters) / 4.0;
        let mut text = match self.numbers {
            Numbers::Short | Numbers::Grouped => value.to_string(),
            Numbers::Padded => format!("{value:.3}"),
            Numbers::Scientific => format!("{value:.6e}"),
        };
        if matches!(self.numbers, Numbers::Grouped)
            && !self.points_are_decimal()
            && value.abs() >= 1000.0
        {
            text.insert(1 + usize::from(value < 0.0), '_');
        }
        let group = if self.mark == '.' { "," } else { "." };
        let text = text.replace('.', &self.mark.to_string()).replace('_', group);
        self.cell(&text, self.quoting == Quoting::All)
    }

    /// Where commas part the cells, nobody groups thousands with points.
    fn points_are_decimal(&self) -> bool {
        self.mark == ',' && self.delimiter.starts_with(',')
    }

    fn text(&self, text: &str) -> String {
        self.cell(text, self.quoting != Quoting::Needed)
    }

    fn cell(&self, text: &str, quoted: bool) -> String {
        let needs_quotes = text.contains(&self.delimiter[..1])
            || text.contains('"')
            || text.is_empty() && self.delimiter.starts_with(' ');
        if quoted || needs_quotes {
            format!("\"{}\"", text.replace('"', "\"\""))
        } else {
            text.into()
        }
    }

    fn encode(&self, lines: &[String]) -> Vec<u8> {
        let text = lines.join(self.line_end) + self.line_end;
        let marked = format!("\u{feff}{text}");
        match self.encoding {
            Encoding::Utf8 => text.into(),
            Encoding::MarkedUtf8 => marked.into(),
            Encoding::Utf16 => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            Encoding::Windows1252 => text.chars().map(|c| c as u8).collect(),
        }
    }

    /// The flags that leave nothing to guess.
    fn flags(&self) -> [String; 2] {
        [format!("--delimiter={}", &self.delimiter[..1]), format!("--decimal={}", self.mark)]
    }
}

impl Table {
    fn write(&self, dialect: &Dialect) -> Vec<u8> {
        let line = |index: Option<String>, label: String, mut cells: Vec<String>| {
            if let Some((_, at)) = self.labels {
                cells.insert(at, label);
            }
            index.into_iter().chain(cells).collect::<Vec<_>>().join(dialect.delimiter)
        };
        let name = |text: &str| match self.header {
            Header::R => dialect.cell(text, true),
            _ => dialect.text(text),
        };
        let mut lines: Vec<_> = self.title.iter().map(|&title| title.into()).collect();
        if self.header != Header::None {
            let corner = (self.header == Header::Pandas).then(|| name(""));
            lines.push(line(
                corner,
                name("label"),
                self.names().iter().map(|text| name(text)).collect(),
            ));
        }
        if self.header == Header::WithUnits {
            lines.push(line(None, name(""), vec![name("kg"); self.names().len()]));
        }
        for (number, row) in self.rows.iter().enumerate() {
            let index = match self.header {
                Header::Pandas => Some(number.to_string()),
                Header::R => Some(format!("\"{}\"", number + 1)),
                _ => None,
            };
            let label = self.labels.map_or("", |(labels, _)| labels[number % 3]);
            let numbers = row.iter().map(|&quarters| dialect.number(quarters)).collect();
            lines.push(line(index, dialect.text(label), numbers));
        }
        dialect.encode(&lines)
    }

    fn names(&self) -> &[&str] {
        &NAMES[5 - self.rows[0].len() - self.rows.len() % 3..][..self.rows[0].len()]
    }

    /// `--columns`, where the numbers are asked for by name or have labels beside them.
    fn flags(&self) -> Option<String> {
        if self.by_name {
            return Some(format!("--columns={}", self.names().join(",").to_uppercase()));
        }
        self.labels.map(|_| self.positions())
    }

    fn positions(&self) -> String {
        let at = self.labels.map_or(usize::MAX, |(_, at)| at);
        let first = 1 + usize::from(matches!(self.header, Header::Pandas | Header::R));
        let position = |column: usize| (first + column + usize::from(column >= at)).to_string();
        let positions: Vec<_> = (0..self.rows[0].len()).map(position).collect();
        format!("--columns={}", positions.join(","))
    }

    fn values(&self) -> Vec<Vec<f64>> {
        let reals =
            |row: &Vec<i32>| row.iter().map(|&quarters| f64::from(quarters) / 4.0).collect();
        self.rows.iter().map(reals).collect()
    }
}

#[test]
fn a_table_in_any_dialect_is_read_right_or_refused_by_name() {
    const CASES: usize = 20_000;
    let mut runner = TestRunner::new(crate::seeded::config());
    let (cases, mut undecided) = ((tables(), dialects()), 0);
    for _ in 0..CASES {
        let (table, dialect) = cases.new_tree(&mut runner).unwrap().current();
        let file = table.write(&dialect);
        let read = |flags: Vec<String>| {
            read_noting(&file, &flags.iter().map(String::as_str).collect::<Vec<_>>())
        };
        let case = format!("{:?} {:?}", file.escape_ascii().to_string(), table.flags());
        let doubt = match read(Vec::from_iter(table.flags())) {
            Ok((rows, _)) if rows == table.values() => continue,
            // The same bytes are another table in another dialect, and the manual says which wins.
            Ok((_, notes)) if is_promised(&notes) => notes,
            Ok((rows, notes)) => panic!("{case} is misread as {rows:?}: {notes}"),
            Err(refusal) => refusal.to_string(),
        };
        undecided += 1;
        let blames_title = table.title.is_some() && doubt.contains("--skip");
        assert!(doubt.contains("give --") || blames_title, "{case}: {doubt}");

        let mut flags = dialect.flags().to_vec();
        flags.extend(table.title.map(|_| "--skip=1".into()));
        flags.push(table.flags().unwrap_or_else(|| table.positions()));
        let settled = read(flags).map(|(rows, _)| rows).map_err(|refusal| refusal.to_string());
        assert_eq!(settled, Ok(table.values()), "{case}");
    }
    assert!(undecided < CASES / 6, "{undecided} tables needed a flag");
}

/// `1,5` is two columns and `1.250` is less than 2, each with a note that names the flag.
fn is_promised(notes: &str) -> bool {
    notes.contains("if each line is one number, give --")
        || notes.contains("if they group thousands, give --")
}
