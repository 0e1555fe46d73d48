use crate::{Capability, Error, ErrorKind};

const COUNT: usize = Capability::ALL.len();

/// What an adapter does beyond the four methods on top-level fields. The core does the rest for it,
/// or refuses.
///
/// ```
/// # use dbspec_core::{Capability, adapter::Capabilities};
/// let capabilities = Capabilities::default().with_paths().with(Capability::Unique);
/// assert!(capabilities.paths && capabilities.has(Capability::Unique));
///
/// let capabilities = capabilities.without(Capability::Transactions, "upgrade the server");
/// assert!(!capabilities.has(Capability::Transactions));
/// assert!(capabilities.with_expiry().with_unshared().expiry);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Capabilities {
    /// It goes by [`Sort::paths`](super::Sort::paths) and [`Index::paths`](crate::Index::paths).
    /// Without this, the core sorts by a nested field itself, and an index on one is `Unsupported`.
    pub paths: bool,
    /// It sorts by [`Sort::compare`](super::Sort::compare) where a sort
    /// [is spread](super::Sort::is_spread), and keeps [spread indexes](crate::Index::spread).
    /// Without this, the core does that sort, and such an index is `Unsupported`.
    pub spread: bool,
    /// It keeps [which indexes expire](super::Adapter::set_expiry). Without this, such an index is
    /// `Unsupported`.
    pub expiry: bool,
    /// No other handle can reach its data, so the core need not look for what others have set up.
    pub unshared: bool,
    offered: [bool; COUNT],
    advice: [Option<&'static str>; COUNT],
}

impl Capabilities {
    /// With [`paths`](Self::paths).
    #[must_use]
    pub fn with_paths(self) -> Self {
        Self { paths: true, ..self }
    }

    /// With [`spread`](Self::spread), and so with [`paths`](Self::paths).
    #[must_use]
    pub fn with_spread(self) -> Self {
        Self { spread: true, ..self.with_paths() }
    }

    /// With [`expiry`](Self::expiry).
    #[must_use]
    pub fn with_expiry(self) -> Self {
        Self { expiry: true, ..self }
    }

    /// With [`unshared`](Self::unshared).
    #[must_use]
    pub fn with_unshared(self) -> Self {
        Self { unshared: true, ..self }
    }

    /// With this one.
    #[must_use]
    pub fn with(mut self, capability: Capability) -> Self {
        self.offered[capability as usize] = true;
        self
    }

    /// Without this one, and with what its refusal is to advise in place of another backend.
    #[must_use]
    pub fn without(mut self, capability: Capability, advice: &'static str) -> Self {
        self.offered[capability as usize] = false;
        self.advice[capability as usize] = Some(advice);
        self
    }

    /// Whether it has this one.
    pub fn has(&self, capability: Capability) -> bool {
        self.offered[capability as usize]
    }

    pub(crate) fn refusal(&self, backend: &str, capability: Capability) -> Error {
        let advice = self.advice[capability as usize].unwrap_or(match capability {
            Capability::Unique => "use SQLite, PostgreSQL or MongoDB, or make the unique value the `id`",
            Capability::Transactions => {
                "use SQLite, PostgreSQL or a MongoDB replica set, or keep what changes together in one document"
            }
            Capability::Changes => "use SQLite, PostgreSQL, CouchDB or a MongoDB replica set",
        });
        let message = format!("this {backend} database has no {capability}; {advice}");
        Error::new(ErrorKind::Unsupported, message)
    }
}
