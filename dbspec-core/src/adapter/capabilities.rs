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
    /// Claims [`paths`](Self::paths): the adapter sorts and indexes by nested fields.
    ///
    /// ```
    /// # use dbspec_core::adapter::Capabilities;
    /// assert!(Capabilities::default().with_paths().paths);
    /// ```
    #[must_use]
    pub fn with_paths(self) -> Self {
        Self { paths: true, ..self }
    }

    /// Claims [`spread`](Self::spread), and with it [`paths`](Self::paths).
    ///
    /// ```
    /// # use dbspec_core::adapter::Capabilities;
    /// let capabilities = Capabilities::default().with_spread();
    /// assert!(capabilities.spread && capabilities.paths);
    /// ```
    #[must_use]
    pub fn with_spread(self) -> Self {
        Self { spread: true, ..self.with_paths() }
    }

    /// Claims [`expiry`](Self::expiry): the adapter keeps which indexes expire.
    ///
    /// ```
    /// # use dbspec_core::adapter::Capabilities;
    /// assert!(Capabilities::default().with_expiry().expiry);
    /// ```
    #[must_use]
    pub fn with_expiry(self) -> Self {
        Self { expiry: true, ..self }
    }

    /// Claims [`unshared`](Self::unshared): no other handle can reach the adapter's data.
    ///
    /// ```
    /// # use dbspec_core::adapter::Capabilities;
    /// assert!(Capabilities::default().with_unshared().unshared);
    /// ```
    #[must_use]
    pub fn with_unshared(self) -> Self {
        Self { unshared: true, ..self }
    }

    /// Offers this capability to users.
    ///
    /// ```
    /// # use dbspec_core::{Capability, adapter::Capabilities};
    /// assert!(Capabilities::default().with(Capability::Changes).has(Capability::Changes));
    /// ```
    #[must_use]
    pub fn with(mut self, capability: Capability) -> Self {
        self.offered[capability as usize] = true;
        self
    }

    /// Does not offer this capability. The `Unsupported` error of an operation that needs it then
    /// gives `advice`, and not the usual advice to use another backend.
    ///
    /// ```
    /// # use dbspec_core::{Capability, adapter::Capabilities};
    /// let standalone = Capabilities::default().without(Capability::Changes, "run a replica set");
    /// assert!(!standalone.has(Capability::Changes));
    /// ```
    #[must_use]
    pub fn without(mut self, capability: Capability, advice: &'static str) -> Self {
        self.offered[capability as usize] = false;
        self.advice[capability as usize] = Some(advice);
        self
    }

    /// Whether this capability is offered.
    ///
    /// ```
    /// # use dbspec_core::{Capability, adapter::Capabilities};
    /// assert!(!Capabilities::default().has(Capability::Unique));
    /// ```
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
