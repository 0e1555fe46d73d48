//! The password goes into the `Authorization` header and the login, and nowhere else.

use std::{error::Error as _, iter};

use dbspec::{Error, ErrorKind, field, query};
use dbspec_testkit::{Fault, Logs, couchdb_url, unique_name, with_login};

use crate::{
    open,
    rig::{ITEMS, WELCOME, item, rigged},
};

const PASSWORD: &str = "correct-horse-battery";
/// `nobody:correct-horse-battery` in Base64.
const TOKEN: &str = "bm9ib2R5OmNvcnJlY3QtaG9yc2UtYmF0dGVyeQ==";

#[track_caller]
fn assert_clean(text: &str) {
    assert!(!text.contains(PASSWORD) && !text.contains(TOKEN), "{text}");
}

#[track_caller]
fn assert_clean_chain(error: &Error) {
    assert_clean(&format!("{error} {error:?}"));
    for cause in iter::successors(error.source(), |&cause| cause.source()) {
        assert_clean(&format!("{cause} {cause:?}"));
    }
}

rigged! {
    async fn no_error_trace_header_or_debug_output_holds_the_password(rig) {
        let logs = Logs::capture();
        let url = with_login(rig.proxy.url(), "nobody", PASSWORD);
        // The proxy answers everything, so the server never sees this login.
        rig.proxy.clear();
        rig.proxy.inject(Fault::http(200, WELCOME));
        let db = open(&url).await.unwrap();
        let items = db.collection(ITEMS).unwrap();
        assert_clean(&format!("{db:?} {items:?} {:?}", items.all(query! {})));

        let echo = format!("Authorization: Basic {TOKEN}");
        for fault in [
            Fault::LoseRequest,
            Fault::http(401, r#"{"error":"unauthorized"}"#),
            Fault::http(400, &format!("<p>{echo}</p>")),
            Fault::http(200, &format!("{echo:?}")),
            Fault::Answer(echo.clone().into_bytes()),
        ] {
            rig.proxy.inject(fault);
            assert_clean_chain(&open(&url).await.unwrap_err());
            assert_clean_chain(&items.set(item(0)).await.unwrap_err());
            assert_clean_chain(&items.get(field("id").eq("a")).await.unwrap_err());
        }
        rig.proxy.refuse().await;
        assert_clean_chain(&open(&url).await.unwrap_err());

        for request in rig.proxy.requests() {
            let (text, header) = (request.text(), format!("authorization: Basic {TOKEN}\r\n"));
            assert!(text.contains(&header), "{text}");
            if !text.starts_with("POST /_session ") {
                assert_clean(&text.replacen(&header, "", 1));
            }
        }
        logs.assert_free_of(PASSWORD);
        logs.assert_free_of(TOKEN);
    }
}

#[tokio::test]
#[ignore = "needs CouchDB"]
async fn a_wrong_password_is_denied() {
    // A made-up user, because CouchDB locks a real one out after a few failures.
    let url = with_login(&couchdb_url(), &unique_name("nobody"), PASSWORD);
    let error = open(&url).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Denied);
    assert_clean_chain(&error);
}
