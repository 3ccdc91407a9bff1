//! What a run prints and writes.

mod chart;
mod json;
mod markdown;
mod results;
mod tables;
mod theory;

use std::io::Write;
use std::path::Path;

use anyhow::{Result, anyhow};

pub(crate) use self::results::Report;

impl Report<'_> {
    pub fn publish(&self, directory: &Path, json: Option<&Path>) -> Result<()> {
        let write = |path: &Path, text: &str| {
            std::fs::write(path, text)
                .map_err(|error| anyhow!("cannot write {}: {error}", path.display()))
        };
        let records = json::json(self)?;
        if let Some(path) = json {
            write(path, &records)?;
        }
        write(&directory.join("rows.json"), &records)?;

        let tables = [self.heading(), self.tables(), self.theory()?].concat();
        let mut markdown = tables.clone();
        for (file, svg) in self.charts() {
            write(&directory.join(file), &svg)?;
            markdown += &format!("![]({file})\n\n");
        }
        write(&directory.join("report.md"), &markdown)?;
        // A reader that has gone, such as `head`, is no failure.
        let _ = writeln!(
            std::io::stdout(),
            "{tables}The report and its charts are in {}",
            directory.display()
        );
        Ok(())
    }

    fn heading(&self) -> String {
        let [there, back] = self.link.rates.map(|rate| rate * 8e-6);
        let case = &self.measurements[0].case;
        format!(
            "# mpc2 on the link `{}`\n\nEmulator: {}. Measured: {there:.1} and {back:.1} Mbit/s, round trip {:.2} ms. Link setting: {}. Phase: {:?}. TLS: {}. Kernels: {:?}.\n\
             Published figures are those of Guo et al. on their hardware, scaled to the number of elements.\n\n",
            self.name,
            self.emulator,
            self.link.round_trip * 1e3,
            case.link,
            case.phase,
            if case.tls { "on" } else { "off" },
            mpc_funcs::ot::kernel::Level::current(),
        )
    }
}
