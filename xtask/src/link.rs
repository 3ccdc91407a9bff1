//! The links that can be emulated.

use std::time::Duration;

use anyhow::{Context, Result};

/// A rate that holds in each direction, and a delay each way.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shape {
    pub bits_per_second: f64,
    pub delay: Duration,
}

impl Shape {
    /// `lan`, `wan`, `RATE,RTT`, or `none` for plain loopback.
    pub fn parse(link: &str) -> Result<Option<Self>> {
        let text = match link {
            "none" => return Ok(None),
            "lan" => "1gbit,0.8ms",
            "wan" => "100mbit,80ms",
            other => &other.to_lowercase(),
        };
        let shape = text.split_once(',').and_then(|(rate, round_trip)| {
            let rate = rate.trim_end_matches("/s").trim_end_matches("bit").trim_end_matches("bps");
            let rate = quantity(rate, &[("k", 1e3), ("m", 1e6), ("g", 1e9)])
                .filter(|rate| (1e5..=1e12).contains(rate))?;
            let round_trip = quantity(round_trip, &[("us", 1e-6), ("ms", 1e-3), ("s", 1.0)])
                .filter(|time| (0.0..=10.0).contains(time))?;
            Some(Self { bits_per_second: rate, delay: Duration::from_secs_f64(round_trip / 2.0) })
        });
        let advice = "give lan, wan, none, or a rate from 100kbit and a round trip up to 10s, such as 500mbit,20ms";
        shape.map(Some).with_context(|| format!("`{link}` is not a link: {advice}"))
    }

    /// How long `bytes` take to leave.
    pub fn time_for(self, bytes: usize) -> Duration {
        Duration::from_secs_f64(8.0 * bytes as f64 / self.bits_per_second)
    }

    /// The bytes under way in a round trip.
    pub fn bandwidth_delay(self) -> u64 {
        (self.bits_per_second * self.delay.as_secs_f64() / 4.0) as u64
    }
}

fn quantity(text: &str, units: &[(&str, f64)]) -> Option<f64> {
    units.iter().find_map(|(unit, scale)| {
        Some(text.trim().strip_suffix(unit)?.trim().parse::<f64>().ok()? * scale)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn links_are_read_with_their_units() {
        let wan = Shape { bits_per_second: 1e8, delay: Duration::from_millis(40) };
        for text in ["wan", "100mbit,80ms", "0.1Gbit/s, 0.08s", "100M,80000us", "100Mbps,80ms"] {
            assert_eq!(Shape::parse(text).unwrap(), Some(wan), "{text}");
        }
        assert_eq!(wan.bandwidth_delay(), 1_000_000);
        assert_eq!(Shape::parse("none").unwrap(), None);
        for text in ["", "100,80", "0mbit,1ms", "1gbit", "1gbit,-1ms", "nanmbit,1ms", "1gbit,1e99s"]
        {
            assert!(
                Shape::parse(text).unwrap_err().to_string().contains("is not a link"),
                "{text}"
            );
        }
    }
}
