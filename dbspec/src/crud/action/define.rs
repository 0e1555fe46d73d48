//! What all actions share: their options, and running when awaited.

use dbspec_core::engine::Engine;

use crate::crud::options::Options;

/// An operation on a collection, but for its input.
#[derive(Debug)]
pub(crate) struct Call {
    pub(crate) engine: Engine,
    pub(crate) operation: &'static str,
    pub(crate) options: Options,
}

/// Defines an action with the methods of the options listed. Awaiting it calls its `run`, through
/// `read` or `write` of [`perform`](super::perform).
macro_rules! action {
    (
        $(#[$doc:meta])* $perform:ident $name:ident $(<$t:ident>)? ($input:ty) -> $output:ty;
        $($option:ident),*
    ) => {
        $(#[$doc])*
        #[must_use = "nothing happens until this is awaited"]
        pub struct $name $(<$t = $crate::Document>)? {
            pub(crate) call: $crate::crud::action::Call, input: $input, documents: std::marker::PhantomData<fn() -> ($($t,)?)>,
        }

        impl $(<$t>)? $name $(<$t>)? {
            pub(crate) fn new(call: $crate::crud::action::Call, input: $input) -> Self {
                Self { call, input, documents: std::marker::PhantomData }
            }

            $($crate::crud::action::define::option!($name $option);)*

            /// Takes [options](crate::crud::action#options-by-name) under the names that MongoDB gives
            /// them. Each is honoured, is a hint that cannot change the answer, or makes the
            /// operation fail with `Unsupported` or `InvalidQuery`.
            ///
            #[doc = $crate::crud::action::examples::example!($name options)]
            pub fn options(mut self, options: $crate::Document) -> Self {
                let allowed = [$($crate::crud::options::Honoured::$option),*];
                self.call.options.read(&options, &allowed);
                self
            }
        }

        impl $(<$t: serde::de::DeserializeOwned + 'static>)? IntoFuture for $name $(<$t>)? {
            type Output = $output;
            type IntoFuture = futures_util::future::BoxFuture<'static, $output>;

            fn into_future(self) -> Self::IntoFuture {
                let span = self.call.engine.span(self.call.operation);
                let (engine, checked) = (self.call.engine.clone(), self.call.options.check());
                let run = $crate::crud::action::perform::$perform(engine, checked, || self.run());
                Box::pin(tracing::Instrument::instrument(run, span))
            }
        }

        impl $(<$t>)? std::fmt::Debug for $name $(<$t>)? {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_tuple(stringify!($name)).field(&self.call).field(&self.input).finish()
            }
        }
    };
}

macro_rules! option {
    ($name:ident Sort) => {
        /// Sorts by a field or a path, after those given before. Ties break by `id`, in the last
        /// direction.
        ///
        #[doc = $crate::crud::action::examples::example!($name sort)]
        pub fn sort(mut self, field: impl $crate::ToPath, direction: $crate::Direction) -> Self {
            self.call.options.sort(field, direction);
            self
        }
    };
    ($name:ident Projection) => {
        /// Returns this field. Once any is included, only those and `id` come back.
        ///
        #[doc = $crate::crud::action::examples::example!($name include)]
        pub fn include(mut self, field: impl $crate::ToPath) -> Self {
            self.call.options.project(field, true);
            self
        }

        /// Leaves this field out, even `id`.
        ///
        #[doc = $crate::crud::action::examples::example!($name exclude)]
        pub fn exclude(mut self, field: impl $crate::ToPath) -> Self {
            self.call.options.project(field, false);
            self
        }
    };
    ($name:ident Skip) => {
        /// Leaves out the first `n` matches.
        ///
        #[doc = $crate::crud::action::examples::example!($name skip)]
        pub fn skip(mut self, n: u64) -> Self {
            self.call.options.skip = n;
            self
        }
    };
    ($name:ident Limit) => {
        /// Takes at most `n` matches. As in MongoDB, 0 is no limit.
        ///
        #[doc = $crate::crud::action::examples::example!($name limit)]
        pub fn limit(mut self, n: u64) -> Self {
            self.call.options.set_limit(n);
            self
        }
    };
    ($name:ident Collation) => {
        /// Compares strings by a [collation](crate::crud::action#collations). Without the feature
        /// `collation`, the operation then fails with `Unsupported`.
        ///
        #[doc = $crate::crud::action::examples::example!($name collation)]
        pub fn collation(self, collation: $crate::Document) -> Self {
            self.options($crate::doc! { "collation": collation })
        }
    };
    ($name:ident MaxTime) => {
        /// Stops waiting once the operation has worked this long. A read then fails with
        /// `Unavailable`, and a write with `OutcomeUnknown`. Zero means no limit.
        ///
        #[doc = $crate::crud::action::examples::example!($name max_time)]
        pub fn max_time(mut self, time: std::time::Duration) -> Self {
            self.call.options.set_max_time(time);
            self
        }
    };
    ($name:ident Upsert) => {
        /// Creates a document if none matches. If its `id` belongs to one that does not match, the
        /// error is `Conflict`.
        ///
        #[doc = $crate::crud::action::examples::example!($name upsert)]
        pub fn upsert(mut self, upsert: bool) -> Self {
            self.call.options.upsert = upsert;
            self
        }
    };
    ($name:ident Ordered) => {
        /// Says whether to stop at the first failure, which is the default, or to go on with the rest.
        ///
        #[doc = $crate::crud::action::examples::example!($name ordered)]
        pub fn ordered(mut self, ordered: bool) -> Self {
            self.call.options.unordered = !ordered;
            self
        }
    };
    ($name:ident ReturnDocument) => {
        /// Chooses the version that comes back. By default it is the one before the change.
        ///
        #[doc = $crate::crud::action::examples::example!($name return_document)]
        pub fn return_document(mut self, version: $crate::crud::ReturnDocument) -> Self {
            self.call.options.return_document = version;
            self
        }
    };
}

pub(super) use {action, option};
