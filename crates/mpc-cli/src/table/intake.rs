//! Handing a file's numbers to a sink, with a record of those that change on the way.

use std::ops::Range;

use super::number::{Fate, Number, Sink};
use super::options::Options;
use crate::decimal::Decimal;
use crate::progress::counted;

/// A note lists no more than this many runs of lines.
const SPANS: usize = 20;

pub struct Intake {
    fill: Option<String>,
    /// What the file's places are: lines or rows.
    unit: &'static str,
    filled: Places,
    vanished: Places,
    masked: Places,
}

impl Intake {
    pub fn new(options: &Options, unit: &'static str) -> Self {
        let [filled, vanished, masked] = Default::default();
        Self { fill: options.fill.clone(), unit, filled, vanished, masked }
    }

    pub fn fills(&self) -> bool {
        self.fill.is_some()
    }

    /// Hands on the number at `place`, or the value of `--fill` if it is missing.
    pub fn pass(
        &mut self,
        number: Number<'_>,
        place: u64,
        sink: &mut dyn Sink,
    ) -> Result<(), String> {
        let fate = match (number, &self.fill) {
            (Number::Missing(cause), None) => {
                return Err(format!("{cause}; --fill VALUE fills missing cells"));
            }
            (Number::Missing(_), Some(fill)) => {
                self.filled.add(place);
                let fill =
                    Decimal::parse(fill).map_or(Number::Real(f64::NEG_INFINITY), Number::Decimal);
                sink.take(fill).map_err(|cause| format!("with --fill, {cause}"))?
            }
            _ => sink.take(number)?,
        };
        match fate {
            Fate::Kept => {}
            Fate::Masked => self.masked.add(place),
            Fate::Vanished => self.vanished.add(place),
        }
        Ok(())
    }

    pub fn notes(&self) -> Vec<String> {
        let tell = |places: &Places, noun: &str| {
            Some((counted(places.count(), noun), places.show(self.unit)?))
        };
        let notes = [
            tell(&self.filled, "missing cell")
                .map(|(cells, at)| format!("filled {cells}, in {at}")),
            tell(&self.masked, "value").map(|(values, at)| {
                format!(
                    "masked {values}, in {at}: only softmax, log-softmax and logsumexp take masks"
                )
            }),
            tell(&self.vanished, "value").map(|(values, at)| {
                format!("{values} rounded to 0, in {at}; raise --frac to keep small values")
            }),
        ];
        notes.into_iter().flatten().collect()
    }
}

/// How often something happened, and in which lines at first.
#[derive(Default)]
pub struct Places {
    count: u64,
    spans: Vec<Range<u64>>,
    more: bool,
}

impl Places {
    /// Once more, in a line that is not above any earlier one.
    pub fn add(&mut self, line: u64) {
        self.add_lines(line..line + 1);
    }

    /// Once in each of these lines.
    pub fn add_lines(&mut self, lines: Range<u64>) {
        self.count += lines.end - lines.start;
        let has_room = self.spans.len() < SPANS;
        match self.spans.last_mut() {
            _ if lines.is_empty() => {}
            Some(last) if lines.start <= last.end => last.end = lines.end,
            _ if has_room => self.spans.push(lines),
            _ => self.more = true,
        }
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    /// `line 2`, or `lines 2, 5 to 7 and more`. `None` if it never happened.
    pub fn show(&self, unit: &str) -> Option<String> {
        let show = |span: &Range<u64>| match span.end - 1 {
            last if last == span.start => last.to_string(),
            last => format!("{} to {last}", span.start),
        };
        let spans: Vec<_> = self.spans.iter().map(show).collect();
        let is_one = self.spans.last()?.end - self.spans[0].start == 1;
        let plural = if is_one { "" } else { "s" };
        let more = if self.more { " and more" } else { "" };
        Some(format!("{unit}{plural} {}{more}", spans.join(", ")))
    }
}
