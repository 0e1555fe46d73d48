use dbspec_testkit::{Fault, Mongod, Proxy, ReplicaSet, with_login};
use mongodb::Client;
use mongodb::bson::doc;

#[tokio::test]
#[ignore = "needs DBSPEC_TEST_MONGOD"]
async fn own_mongod_demands_a_login_and_works_through_the_proxy() {
    let server = Mongod::with_auth("root", "sesame").await;
    let stranger =
        Client::with_uri_str(with_login(&server.url("app"), "root", "no")).await.unwrap();
    assert!(stranger.list_database_names().await.is_err());

    let proxy = Proxy::start(&server.url("app")).await;
    let client = Client::with_uri_str(proxy.url()).await.unwrap();
    let things = client.database("app").collection("things");
    proxy.inject(Fault::LoseReply.on("insert"));
    assert!(things.insert_one(doc! {}).await.is_err());
    assert_eq!(things.count_documents(doc! {}).await.unwrap(), 1);
}

#[tokio::test]
#[ignore = "needs DBSPEC_TEST_MONGOD"]
async fn own_mongod_replica_set_elects_another_primary() {
    let mut set = ReplicaSet::start(3).await;
    let first = set.primary().await;
    let address = first.address();
    first.kill();
    assert_ne!(set.primary().await.address(), address);
}
