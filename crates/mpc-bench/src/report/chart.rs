//! SVG charts: traffic and time by row, and error across the input range.

use super::results::{Line, MIB, Report, mib, seconds};
use crate::values::FRAC;

const WIDTH: f64 = 760.0;
const SERIES: [(&str, &str); 3] =
    [("published", "#9aa0a6"), ("paper", "#d9822b"), ("fast", "#1f6fb5")];

impl Report<'_> {
    pub(super) fn charts(&self) -> Vec<(&'static str, String)> {
        let lines = self.lines();
        let traffic = |line: &Line<'_>| [line.published[0], mib(line.paper), mib(line.fast)];
        let time = |line: &Line<'_>| [line.published[1], seconds(line.paper), seconds(line.fast)];
        let mut charts = vec![
            ("traffic.svg", bars("Traffic in MiB, both directions (log scale)", &lines, traffic)),
            (
                "time.svg",
                bars(&format!("Seconds on the link {} (log scale)", self.name), &lines, time),
            ),
            ("error.svg", errors(&lines)),
        ];
        charts.extend(layers(&lines).map(|chart| ("layers.svg", chart)));
        charts
    }
}

fn bars(
    title: &str,
    lines: &[Line<'_>],
    figures: impl Fn(&Line<'_>) -> [Option<f64>; 3],
) -> String {
    const BAR: f64 = 10.0;
    let left = 200.0;
    let right = WIDTH - 50.0;
    let top = 60.0;
    let pitch = 3.0 * BAR + 8.0;
    let logs = || lines.iter().flat_map(&figures).flatten().map(f64::log10);
    let least = (logs().fold(0.0, f64::min) - 0.05).floor();
    let most = logs().fold(0.0, f64::max).ceil();
    let x = |log: f64| left + (log - least) / (most - least) * (right - left);
    let bottom = top + pitch * lines.len() as f64;

    let mut body = String::new();
    for decade in least as i32..=most as i32 {
        let at = x(decade.into());
        body += &(rule([at, top - 4.0], [at, bottom])
            + &text([at, bottom + 14.0], "middle", 11, &10f64.powi(decade).to_string()));
    }
    for (number, line) in lines.iter().enumerate() {
        let y = top + pitch * number as f64;
        body += &text([left - 8.0, y + 1.9 * BAR], "end", 12, &line.row.id());
        for (series, value) in figures(line).into_iter().enumerate() {
            let Some(value) = value else { continue };
            let y = y + BAR * series as f64;
            let end = x(value.log10());
            let digits = (2.0 - value.log10().floor()).max(0.0) as usize;
            body += &rectangle([left, y], [end - left, BAR - 1.0], SERIES[series].1);
            body += &text([end + 4.0, y + BAR - 2.0], "start", 9, &format!("{value:.digits$}"));
        }
    }
    document(title, &SERIES, bottom + 26.0, &body)
}

/// Each kind of layer's part of the traffic and of the time, for the rows that have several.
fn layers(lines: &[Line<'_>]) -> Option<String> {
    const BAR: f64 = 12.0;
    let series = [("traffic", SERIES[2].1), ("time", SERIES[1].1)];
    let (left, room) = (200.0, WIDTH - 300.0);
    let (mut body, mut y) = (String::new(), 60.0);
    for measurement in lines.iter().filter_map(|line| line.fast).filter(|m| !m.parts.is_empty()) {
        body += &text([12.0, y + BAR], "start", 13, &measurement.case.id);
        y += 2.0 * BAR;
        for part in &measurement.parts {
            body += &text([left - 8.0, y + 1.3 * BAR], "end", 12, &part.kind);
            let figures = [
                (
                    part.bytes as f64 / measurement.bytes() as f64,
                    format!("{:.1} MiB", part.bytes as f64 / MIB),
                ),
                (part.seconds / measurement.seconds, format!("{:.2} s", part.seconds)),
            ];
            for ((share, figure), (_, colour)) in figures.into_iter().zip(series) {
                body += &rectangle([left, y], [share * room, BAR - 1.0], colour);
                body += &text([left + share * room + 4.0, y + BAR - 3.0], "start", 10, &figure);
                y += BAR;
            }
            y += 8.0;
        }
    }
    (!body.is_empty()).then(|| document("Traffic and time by kind of layer", &series, y, &body))
}

/// One panel for each row that has errors.
fn errors(lines: &[Line<'_>]) -> String {
    let panel = [WIDTH / 3.0, 150.0];
    let size = [panel[0] - 60.0, 96.0];
    let peak = |line: &Line<'_>| {
        line.paper.iter().chain(&line.fast).map(|m| m.errors.max).fold(0.0, f64::max)
    };
    let varies = |line: &Line<'_>| line.row.sampled.start() < line.row.sampled.end();
    let lines: Vec<_> = lines.iter().filter(|line| varies(line) && peak(line) > 0.0).collect();

    let mut body = String::new();
    for (number, line) in lines.iter().enumerate() {
        let left = panel[0] * (number % 3) as f64 + 36.0;
        let bottom = panel[1] * (number / 3) as f64 + 76.0 + size[1];
        let most = peak(line).ceil().max(1.0);
        let y = |error: f64| bottom - error / most * size[1];
        body += &text([left, bottom - size[1] - 8.0], "start", 12, &line.row.id());
        for error in [0.0, 1.0, most] {
            body += &(rule([left, y(error)], [left + size[0], y(error)])
                + &text([left - 5.0, y(error) + 3.0], "end", 10, &error.to_string()));
        }
        for (at, anchor, end) in [
            (left, "start", line.row.sampled.start()),
            (left + size[0], "end", line.row.sampled.end()),
        ] {
            body += &text(
                [at, bottom + 13.0],
                anchor,
                10,
                &format!("{:.0}", *end as f64 / f64::from(1 << FRAC)),
            );
        }
        for (measurement, (_, colour)) in [line.paper, line.fast].into_iter().zip(&SERIES[1..]) {
            let bins = measurement.map_or(&[][..], |m| &m.errors.by_input);
            let point = |(bin, &error)| {
                format!(
                    "{:.1},{:.1} ",
                    left + (bin as f64 + 0.5) / bins.len() as f64 * size[0],
                    y(error)
                )
            };
            let points: String = bins.iter().enumerate().map(point).collect();
            body += &format!(
                r#"<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="1.3"/>"#
            );
        }
    }
    document(
        "Greatest error in ULP, across the input range",
        &SERIES[1..],
        56.0 + panel[1] * lines.len().div_ceil(3) as f64,
        &body,
    )
}

fn document(title: &str, series: &[(&str, &str)], height: f64, body: &str) -> String {
    let key = |(number, (name, colour)): (usize, &(&str, &str))| {
        let x = 12.0 + 95.0 * number as f64;
        rectangle([x, 33.0], [10.0, 10.0], colour) + &text([x + 15.0, 42.0], "start", 12, name)
    };
    let head =
        rectangle([0.0, 0.0], [WIDTH, height], "white") + &text([12.0, 22.0], "start", 15, title);
    let legend: String = series.iter().enumerate().map(key).collect();
    format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" font-family="sans-serif">{head}{legend}{body}</svg>"#
    ) + "\n"
}

fn text([x, y]: [f64; 2], anchor: &str, size: u32, content: &str) -> String {
    let content = content.replace('&', "&amp;").replace('<', "&lt;");
    format!(
        "<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\" font-size=\"{size}\">{content}</text>\n"
    )
}

fn rectangle([x, y]: [f64; 2], [width, height]: [f64; 2], colour: &str) -> String {
    format!(
        r#"<rect x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}" fill="{colour}"/>"#
    )
}

fn rule([x1, y1]: [f64; 2], [x2, y2]: [f64; 2]) -> String {
    format!(r##"<line x1="{x1:.1}" y1="{y1:.1}" x2="{x2:.1}" y2="{y2:.1}" stroke="#dddddd"/>"##)
}
