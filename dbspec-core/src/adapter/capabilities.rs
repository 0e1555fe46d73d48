/// What an adapter understands beyond top-level fields. The core does the rest for it, or refuses.
///
/// ```
/// # use dbspec_core::adapter::Capabilities;
/// assert!(!Capabilities::default().paths);
/// assert!(Capabilities::default().with_paths().paths);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Capabilities {
    /// It goes by [`Sort::paths`](super::Sort::paths) and [`Index::paths`](crate::Index::paths).
    /// Without this, the core sorts by a nested field itself, and an index on one is `Unsupported`.
    pub paths: bool,
}

impl Capabilities {
    /// With [`paths`](Self::paths).
    #[must_use]
    pub fn with_paths(self) -> Self {
        Self { paths: true }
    }
}
