//! The login. CouchDB hashes a password for each request that brings no session cookie.
//!
//! A request brings both. The server looks at the cookie first, and one that has expired, or that
//! another node does not know, would alone make the request an anonymous one without a word.

use std::{
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use reqwest::{
    RequestBuilder,
    header::{COOKIE, HeaderMap, HeaderValue, SET_COOKIE},
};
use serde_json::json;
use tokio::time::Instant;

/// Half of a cookie's usual life. CouchDB renews by itself one that is in use.
const RENEWAL: Duration = Duration::from_secs(300);

/// Not `Debug`, for the password's sake.
pub(super) struct Session {
    user: String,
    password: String,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    cookie: Option<HeaderValue>,
    /// When a cookie last came, or was asked for.
    renewed: Option<Instant>,
}

impl Session {
    pub(super) fn new((user, password): (String, String)) -> Self {
        Self { user, password, state: Mutex::default() }
    }

    pub(super) fn sign(&self, request: RequestBuilder) -> RequestBuilder {
        let request = request.basic_auth(&self.user, Some(&self.password));
        self.lock().cookie.iter().fold(request, |request, cookie| request.header(COOKIE, cookie))
    }

    /// Keeps the cookie that a reply brings.
    pub(super) fn note(&self, reply: &HeaderMap) {
        let pairs =
            reply.get_all(SET_COOKIE).iter().filter_map(|it| it.to_str().ok()?.split(';').next());
        let mut ours =
            pairs.filter(|it| it.strip_prefix("AuthSession=").is_some_and(|it| !it.is_empty()));
        if let Some(Ok(mut cookie)) = ours.next().map(HeaderValue::from_str) {
            cookie.set_sensitive(true);
            *self.lock() = State { cookie: Some(cookie), renewed: Some(Instant::now()) };
        }
    }

    /// The body of a login, for the one caller that finds it time for another.
    pub(super) fn login_if_due(&self) -> Option<Vec<u8>> {
        let mut state = self.lock();
        if state.renewed.is_some_and(|at| at.elapsed() < RENEWAL) {
            return None;
        }
        state.renewed = Some(Instant::now());
        Some(json!({ "name": self.user, "password": self.password }).to_string().into_bytes())
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
