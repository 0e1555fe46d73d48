//! Redirects, sessions, and users who are no admins.

use dbspec::{ErrorKind, field, query, transfer};
use dbspec_adapter_couch::{CouchAdapter, couch_rs::http::Method};
use dbspec_testkit::{Fault, couchdb_url, with_database, with_login};
use serde_json::{Value as Json, json};

use crate::{
    open,
    rig::{ITEMS, item, rigged},
};

fn redirect(status: u16, to: &str) -> Fault {
    let head = format!("Location: {to}\r\nContent-Length: 0\r\nConnection: close");
    Fault::Answer(format!("HTTP/1.1 {status} Moved\r\n{head}\r\n\r\n").into_bytes())
}

rigged! {
    async fn a_redirect_is_followed_only_if_it_keeps_the_request(rig) {
        rig.fill(3).await;
        let path = format!("/{}${ITEMS}/_all_docs", rig.prefix);
        rig.proxy.inject(redirect(308, &path).times(1));
        assert_eq!(rig.items.count(query! {}).await.unwrap(), 3);

        let elsewhere = format!("http://localhost:{}", rig.proxy.address().port());
        for (status, origin) in [(301, ""), (302, ""), (307, &*elsewhere)] {
            rig.proxy.inject(redirect(status, &format!("{origin}{path}")).times(2));
            for error in [rig.items.count(query! {}).await.err(), rig.items.set(item(3)).await.err()] {
                let error = error.unwrap();
                assert!(error.kind() == ErrorKind::Backend && error.to_string().contains("redirect to http://"), "{error}");
            }
        }
    }

    async fn a_session_spares_the_server_the_password_and_may_expire(rig) {
        rig.items.count(query! {}).await.unwrap();
        let last = rig.proxy.requests().pop().unwrap().text().into_owned();
        let cookie = last.lines().find_map(|line| line.strip_prefix("cookie: ")).unwrap();
        // The driver's client sends the password too.
        let session = rig.other.data::<CouchAdapter>().unwrap().req(Method::GET, "/_session", None);
        let session: Json = session.header("cookie", cookie).send().await.unwrap().json().await.unwrap();
        assert_eq!(session["info"]["authenticated"], "cookie");

        // `admin:00000001:` and a wrong signature, in Base64.
        let stale = "Set-Cookie: AuthSession=YWRtaW46MDAwMDAwMDE6eHg; Path=/\r\nContent-Length: 2";
        rig.proxy.inject(Fault::Answer(format!("HTTP/1.1 200 OK\r\n{stale}\r\nConnection: close\r\n\r\n[]").into()).times(1));
        rig.db.list_collections(query! {}).names().await.unwrap();
        rig.items.set(item(0)).await.unwrap();
        assert!(rig.proxy.count("AuthSession=YWRtaW46MDAwMDAwMDE6eHg") > 0);
    }

    async fn a_member_copies_a_named_collection(rig) {
        let (user, target) = (&rig.prefix, format!("{}-copy", rig.prefix));
        let admin = rig.other.data::<CouchAdapter>().unwrap();
        // It fails if the database is there.
        admin.req(Method::PUT, "/_users", None).send().await.unwrap();
        let account = format!("/_users/org.couchdb.user:{user}");
        let made = json!({ "name": user, "password": "sesame", "roles": [], "type": "user" });
        let rev = rig.raw_at(Method::PUT, &account, made).await["rev"].take();
        rig.fill(3).await;
        rig.raw_at(Method::PUT, &format!("/{target}${ITEMS}"), Json::Null).await;
        let as_member = async |prefix: &str| {
            let members = json!({ "members": { "names": [user] } });
            rig.raw_at(Method::PUT, &format!("/{prefix}${ITEMS}/_security"), members).await;
            open(&with_login(&with_database(&couchdb_url(), prefix), user, "sesame")).await.unwrap()
        };
        let (source, same, other) = (as_member(user).await, as_member(user).await, as_member(&target).await);

        let copy = async |target| transfer::copy(&source, target).collections([ITEMS]).await;
        let outcomes = [copy(&other).await, copy(&other).await, copy(&same).await];
        let copied = other.collection(ITEMS).unwrap().count(field("n").exists(true)).await;
        rig.raw_at(Method::DELETE, &format!("/{target}${ITEMS}"), Json::Null).await;
        rig.raw_at(Method::PUT, &account, json!({ "_rev": rev, "_deleted": true })).await;

        let outcomes = outcomes.map(|it| it.map(|it| (it[0].documents, it[0].only_in_target)).map_err(|it| it.kind()));
        assert_eq!(outcomes, [Ok((3, 0)); 3]);
        // A member cannot tell that the last copy was onto itself, which wrote nothing.
        let stored = rig.raw(Method::GET, "/i00000", Json::Null).await;
        assert!(stored["_rev"].as_str().unwrap().starts_with("1-"));
        assert_eq!((copied.unwrap(), rig.items.count(query! {}).await.unwrap()), (3, 3));
        assert_eq!(rig.items.get(field("n").eq(0)).await.unwrap(), Some(item(0)));
    }
}
