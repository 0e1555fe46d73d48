use std::fmt;

/// A promise that only some backends can keep. See [`Database::require`](crate::Database::require).
///
/// ```
/// # use dbspec_core::Capability;
/// assert_eq!(Capability::Unique.as_str(), "unique");
/// assert_eq!(Capability::Unique.to_string(), "unique indexes");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Capability {
    /// [Unique indexes](crate::Index::unique).
    Unique,
    /// [Transactions](crate::Database::transaction).
    Transactions,
    /// [A feed of changes](crate::Collection::watch), and so live queries.
    Changes,
}

impl Capability {
    /// All that this release knows.
    pub const ALL: &[Self] = &[Self::Unique, Self::Transactions, Self::Changes];

    /// Its name in URLs and in the JSON Lines protocol.
    ///
    /// ```
    /// # use dbspec_core::Capability;
    /// assert_eq!(Capability::Transactions.as_str(), "transactions");
    /// ```
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Unique => "unique",
            Self::Transactions => "transactions",
            Self::Changes => "changes",
        }
    }
}

impl fmt::Display for Capability {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Unique => "unique indexes",
            Self::Transactions => "transactions",
            Self::Changes => "change feeds",
        })
    }
}
