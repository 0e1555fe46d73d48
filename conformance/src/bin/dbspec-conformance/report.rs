use std::{collections::BTreeMap, fmt};

use dbspec_conformance::{Section, Settings, Test, Verdict};

pub(crate) struct Report {
    backend: &'static str,
    settings: Settings,
    sections: BTreeMap<Section, Counts>,
    total: Counts,
    /// The message of each, by name.
    failures: BTreeMap<String, String>,
    /// How many were skipped for each reason.
    skips: BTreeMap<String, usize>,
}

/// Passed, failed and skipped.
type Counts = [usize; 3];

impl Report {
    pub(crate) fn new(backend: &'static str, settings: Settings) -> Self {
        let (sections, total, failures, skips) = Default::default();
        Self { backend, settings, sections, total, failures, skips }
    }

    pub(crate) fn add(&mut self, test: &Test, verdict: Verdict) {
        let column = match verdict {
            Verdict::Passed => 0,
            Verdict::Failed(message) => {
                self.failures.insert(test.name().into(), message);
                1
            }
            Verdict::Skipped(reason) => {
                *self.skips.entry(reason).or_default() += 1;
                2
            }
            _ => 2,
        };
        self.sections.entry(test.section()).or_default()[column] += 1;
        self.total[column] += 1;
    }

    pub(crate) fn has_failures(&self) -> bool {
        !self.failures.is_empty()
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (name, message) in &self.failures {
            writeln!(f, "FAILED {name}\n{message}\n")?;
        }
        let Settings { seed, operations, .. } = self.settings;
        let (version, backend) = (dbspec::VERSION, self.backend);
        writeln!(f, "dbspec {version} on {backend} (--seed {seed} --operations {operations})\n")?;
        row(f, "section", ["passed", "failed", "skipped"])?;
        for (section, counts) in &self.sections {
            row(f, section, *counts)?;
        }
        row(f, "total", self.total)?;
        self.skips.iter().try_for_each(|(reason, n)| writeln!(f, "{n} skipped: {reason}"))
    }
}

fn row(
    f: &mut fmt::Formatter<'_>,
    title: impl fmt::Display,
    [passed, failed, skipped]: [impl fmt::Display; 3],
) -> fmt::Result {
    writeln!(f, "{title:<34}{passed:>8}{failed:>8}{skipped:>9}")
}
