//! A place in a history. Transactions commit in no order that a number could tell, so it is a snapshot:
//! what was committed then has been given.

use std::fmt;

#[derive(Clone, PartialEq, Eq)]
pub(super) struct Snapshot {
    /// No transaction from this one on had ended.
    pub(super) end: i64,
    /// Nor had these earlier ones, which are in order.
    pub(super) running: Vec<i64>,
}

impl Snapshot {
    /// From the text of a `pg_snapshot`.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let (end, running) = text.split_once(':')?.1.split_once(':')?;
        let running =
            running.split_terminator(',').map(|xid| xid.parse().ok()).collect::<Option<_>>()?;
        Some(Self { end: end.parse().ok()?, running })
    }

    /// The first transaction that had not ended.
    pub(super) fn start(&self) -> i64 {
        self.running.first().copied().unwrap_or(self.end)
    }
}

impl fmt::Display for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let running = Vec::from_iter(self.running.iter().map(i64::to_string));
        write!(f, ":{}:{}", self.end, running.join(","))
    }
}

/// A row of a history: its transaction, and its number.
pub(super) type Place = (i64, i64);

#[derive(Clone)]
pub(super) struct Position {
    /// Which history it is in.
    pub(super) stamp: String,
    pub(super) given: Snapshot,
    /// A later snapshot, whose further rows have been given up to this one.
    pub(super) partly: Option<(Snapshot, Place)>,
}

impl Position {
    pub(super) fn parse(text: &str) -> Option<Self> {
        let (stamp, given, partly) = match Vec::from_iter(text.split(' '))[..] {
            [stamp, given] => (stamp, given, None),
            [stamp, given, later, xid, seq] => (
                stamp,
                given,
                Some((Snapshot::parse(later)?, (xid.parse().ok()?, seq.parse().ok()?))),
            ),
            _ => return None,
        };
        Some(Self { stamp: stamp.into(), given: Snapshot::parse(given)?, partly })
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.stamp, self.given)?;
        self.partly.iter().try_for_each(|(later, (xid, seq))| write!(f, " {later} {xid} {seq}"))
    }
}
