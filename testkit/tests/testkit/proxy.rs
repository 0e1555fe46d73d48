use std::io::ErrorKind;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use dbspec_testkit::{Fault, Proxy};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

const REQUEST: &str = "POST / HTTP/1.1\r\nContent-Length: 5\r\n\r\nwrite";
const REPLY: &str = "0123456789";

/// A proxy before a server that answers once per connection, and the number of its answers.
async fn start() -> (Proxy, Arc<AtomicUsize>) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let proxy = Proxy::start(&format!("couchdb://{}/app", listener.local_addr().unwrap())).await;
    let served = Arc::new(AtomicUsize::new(0));
    let counter = served.clone();
    tokio::spawn(async move {
        while let Ok((mut client, _)) = listener.accept().await {
            if client.read_exact(&mut [0; REQUEST.len()]).await.is_ok() {
                counter.fetch_add(1, SeqCst);
                client.write_all(REPLY.as_bytes()).await.unwrap();
            }
        }
    });
    (proxy, served)
}

/// Sends the request in two pieces, split inside the word that rules look for.
async fn send(proxy: &Proxy) -> TcpStream {
    let mut stream = TcpStream::connect(proxy.address()).await.unwrap();
    let (head, tail) = REQUEST.split_at(REQUEST.len() - 2);
    stream.write_all(head.as_bytes()).await.unwrap();
    tokio::time::sleep(Duration::from_millis(5)).await;
    stream.write_all(tail.as_bytes()).await.unwrap();
    stream
}

async fn ask(proxy: &Proxy) -> String {
    let mut reply = String::new();
    send(proxy).await.read_to_string(&mut reply).await.unwrap();
    reply
}

#[tokio::test]
async fn each_fault_meets_only_the_requests_that_its_rule_picks() {
    for (fault, reply, reaches_server) in [
        (Fault::LoseRequest, "", false),
        (Fault::LoseReply, "", true),
        (Fault::CutAfter(4), "0123", true),
        (Fault::Answer(b"no".to_vec()), "no", false),
    ] {
        let (proxy, served) = start().await;
        proxy.inject(fault.clone().on("read"));
        assert_eq!(ask(&proxy).await, REPLY);
        proxy.inject(fault.on("write").after(1).times(1));
        assert_eq!(
            [ask(&proxy).await, ask(&proxy).await, ask(&proxy).await],
            [REPLY, reply, REPLY]
        );
        assert_eq!(served.load(SeqCst), 3 + usize::from(reaches_server));
        assert_eq!((proxy.count(REQUEST), proxy.faults()), (4, 1));
        assert_eq!(proxy.reply_bytes(), 3 * REPLY.len() + reply.len());
    }
}

#[tokio::test]
async fn a_stall_lasts_until_the_rule_changes() {
    let (proxy, _) = start().await;
    proxy.inject(Fault::StallAfter(2));
    let mut streams = [send(&proxy).await, send(&proxy).await];
    for stream in &mut streams {
        stream.read_exact(&mut [0; 2]).await.unwrap();
        assert!(tokio::time::timeout(Duration::from_millis(50), stream.read_u8()).await.is_err());
    }
    assert_eq!(proxy.peak_connections(), 2);
    proxy.pass();
    assert_eq!(streams[0].read_u8().await.unwrap_err().kind(), ErrorKind::UnexpectedEof);
}

#[tokio::test]
async fn a_refusing_proxy_comes_back_on_its_port() {
    let (proxy, _) = start().await;
    assert_eq!(ask(&proxy).await, REPLY);
    proxy.refuse().await;
    let refusal = TcpStream::connect(proxy.address()).await.unwrap_err();
    assert_eq!(refusal.kind(), ErrorKind::ConnectionRefused);
    proxy.pass();
    assert_eq!(ask(&proxy).await, REPLY);
}
