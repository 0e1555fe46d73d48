//! Each test runs on every backend that has unique indexes and transactions, in a database of its own.

use dbspec::{Database, ErrorKind, Query};
use tokio::task::JoinSet;

use crate::{
    model::{Error, PopularTag, Result, UserId},
    store::Blog,
};

const RACERS: usize = 12;

macro_rules! on_each_backend {
    ($($test:ident,)+) => {$(
        mod $test {
            #[tokio::test(flavor = "multi_thread")]
            async fn memory() {
                super::on("memory://", super::$test).await;
            }

            #[cfg(feature = "sqlite")]
            #[tokio::test(flavor = "multi_thread")]
            async fn sqlite() {
                let folder = tempfile::tempdir().unwrap();
                super::on(&format!("sqlite://{}/blog.db", folder.path().display()), super::$test).await;
            }

            #[cfg(feature = "postgres")]
            #[tokio::test(flavor = "multi_thread")]
            #[ignore = "needs a server"]
            async fn postgres() {
                use dbspec_testkit::{postgres_url, unique_name, with_database};
                super::on(&with_database(&postgres_url(), &unique_name("blog")), super::$test).await;
            }

            #[cfg(feature = "mongodb")]
            #[tokio::test(flavor = "multi_thread")]
            #[ignore = "needs a server"]
            async fn mongodb() {
                use dbspec_testkit::{mongodb_url, unique_name, with_database};
                super::on(&with_database(&mongodb_url(), &unique_name("blog")), super::$test).await;
            }
        }
    )+};
}

on_each_backend! {
    an_address_and_a_name_each_belong_to_one_user,
    editing_what_is_not_there_creates_nothing,
    the_feed_pages_through_what_followed_authors_published,
    popular_tags_count_published_articles,
    one_of_racing_sign_ups_and_of_racing_slugs_wins,
    racing_favourites_count_once_each,
    no_comment_outlives_its_article,
}

async fn on(url: &str, test: impl AsyncFn(Blog, &Database) -> Result) {
    let db = dbspec::open(url).await.unwrap();
    let outcome = test(Blog::open(db.clone()).await.unwrap(), &db).await;
    for name in db.list_collections(Query::all()).names().await.unwrap() {
        db.drop_collection(&name).await.unwrap();
    }
    outcome.unwrap();
}

async fn user(blog: &Blog, name: &str) -> Result<UserId> {
    Ok(blog.sign_up(&format!("{name}@example.com"), name).await?.id)
}

async fn published(blog: &Blog, author: UserId, title: &str, tags: &[&str]) -> Result<String> {
    let id = blog.draft(author, title, "", tags).await?.id;
    blog.publish(author, &id).await.map(|()| id)
}

async fn stored(db: &Database, collection: &str) -> Result<u64> {
    Ok(db.collection(collection)?.count(Query::all()).await?)
}

async fn race<T, F>(blog: &Blog, racer: impl Fn(Blog, usize) -> F) -> Vec<T>
where
    T: Send + 'static,
    F: Future<Output = T> + Send + 'static,
{
    JoinSet::from_iter((0..RACERS).map(|n| racer(blog.clone(), n))).join_all().await
}

async fn an_address_and_a_name_each_belong_to_one_user(blog: Blog, _: &Database) -> Result {
    let (_, bob) = (user(&blog, "ada").await?, user(&blog, "bob").await?);
    let same_address = blog.sign_up("ADA@example.com", "other").await;
    assert!(matches!(same_address, Err(Error::Taken("e-mail address"))));
    assert!(matches!(blog.sign_up("other@example.com", "ada").await, Err(Error::Taken("name"))));
    assert!(matches!(blog.edit_profile(bob, "ada", "Lost").await, Err(Error::Taken("name"))));
    assert_eq!(blog.user(bob).await?.profile.bio, "");

    blog.edit_profile(bob, "robert", "Kept").await?;
    let bob = blog.user(bob).await?;
    assert_eq!((&*bob.name, &*bob.profile.bio), ("robert", "Kept"));
    Ok(())
}

async fn editing_what_is_not_there_creates_nothing(blog: Blog, db: &Database) -> Result {
    let (ada, bob) = (user(&blog, "ada").await?, user(&blog, "bob").await?);
    let (hers, nobody) = (published(&blog, ada, "Hers", &[]).await?, UserId(uuid::Uuid::nil()));
    for outcome in [
        blog.edit_profile(nobody, "ghost", "").await,
        blog.follow(ada, nobody).await,
        blog.publish(ada, "none").await,
        blog.tag(bob, &hers, "his").await,
        blog.set_favourite(bob, "none", true).await,
        blog.comment(bob, "none", "Hello?").await.map(drop),
        blog.delete_article(bob, &hers).await,
    ] {
        assert!(matches!(outcome, Err(Error::NotFound(_))), "{outcome:?}");
    }
    for (collection, n) in
        [("users", 2), ("follows", 0), ("articles", 1), ("favourites", 0), ("comments", 0)]
    {
        assert_eq!(stored(db, collection).await?, n, "{collection}");
    }
    Ok(())
}

async fn the_feed_pages_through_what_followed_authors_published(
    blog: Blog,
    _: &Database,
) -> Result {
    let [ada, bob, eve] =
        [user(&blog, "ada").await?, user(&blog, "bob").await?, user(&blog, "eve").await?];
    for author in [ada, ada, eve] {
        blog.follow(bob, author).await?;
    }
    blog.unfollow(bob, eve).await?;
    published(&blog, eve, "Not followed", &[]).await?;
    blog.draft(ada, "Not published", "", &[]).await?;
    let mut newest_first = Vec::new();
    for n in 0..45 {
        newest_first.insert(0, published(&blog, ada, &format!("Part {n}"), &[]).await?);
    }

    let (mut seen, mut cursor) = (Vec::new(), None);
    for length in [20, 20, 5] {
        let page = blog.feed(bob, cursor.as_deref()).await?;
        assert_eq!(page.items.len(), length);
        seen.extend(page.items.into_iter().map(|article| article.id));
        cursor = page.next;
        // With `skip`, this would push an article onto the next page as well.
        published(&blog, ada, &format!("Meanwhile {}", seen.len()), &[]).await?;
    }
    assert_eq!((seen, cursor), (newest_first, None));
    let forged = blog.feed(bob, Some("AAAAAAAA")).await;
    assert!(
        matches!(forged, Err(Error::Database(error)) if error.kind() == ErrorKind::InvalidQuery)
    );
    Ok(())
}

async fn popular_tags_count_published_articles(blog: Blog, _: &Database) -> Result {
    let ada = user(&blog, "ada").await?;
    let first = published(&blog, ada, "One", &["rust"]).await?;
    published(&blog, ada, "Two", &["rust", "web"]).await?;
    blog.draft(ada, "Three", "", &["web", "later"]).await?;
    for tag in ["db", "rust"] {
        blog.tag(ada, &first, tag).await?;
    }
    let expected =
        [("rust", 2), ("db", 1)].map(|(tag, articles)| PopularTag { tag: tag.into(), articles });
    assert_eq!(blog.popular_tags(2).await?, expected);
    assert_eq!(blog.tagged("web", None).await?.items.len(), 1);
    Ok(())
}

async fn one_of_racing_sign_ups_and_of_racing_slugs_wins(blog: Blog, _: &Database) -> Result {
    let sign_up =
        |blog: Blog, n| async move { blog.sign_up("ada@example.com", &format!("ada{n}")).await };
    let ada = only_winner(race(&blog, sign_up).await, "e-mail address").id;
    let draft = |blog: Blog, _| async move { blog.draft(ada, "Hello, world", "", &[]).await };
    let article = only_winner(race(&blog, draft).await, "slug");
    assert_eq!(blog.article("hello-world").await?.id, article.id);
    Ok(())
}

fn only_winner<T: std::fmt::Debug>(mut outcomes: Vec<Result<T>>, taken: &str) -> T {
    outcomes.retain(|outcome| !matches!(outcome, Err(Error::Taken(what)) if *what == taken));
    let [winner] = outcomes.try_into().unwrap();
    winner.unwrap()
}

async fn racing_favourites_count_once_each(blog: Blog, db: &Database) -> Result {
    let mut readers = Vec::new();
    for n in 0..RACERS / 3 {
        readers.push(user(&blog, &format!("reader{n}")).await?);
    }
    let id = published(&blog, readers[0], "Liked", &[]).await?;
    for (is_favourite, expected) in [(true, readers.len() as u64), (false, 0)] {
        let click = |blog: Blog, n: usize| {
            let (reader, id) = (readers[n % readers.len()], id.clone());
            async move { blog.set_favourite(reader, &id, is_favourite).await }
        };
        race(&blog, click).await.into_iter().collect::<Result>()?;
        let count = blog.article("liked").await?.favourite_count;
        assert_eq!((count, stored(db, "favourites").await?), (expected, expected));
    }
    Ok(())
}

async fn no_comment_outlives_its_article(blog: Blog, db: &Database) -> Result {
    let ada = user(&blog, "ada").await?;
    let kept = published(&blog, ada, "Kept", &[]).await?;
    blog.comment(ada, &kept, "Stays").await?;
    for deleter in [0, RACERS / 2, RACERS - 1] {
        let id = published(&blog, ada, "Doomed", &[]).await?;
        blog.comment(ada, &id, "First").await?;
        let act = |blog: Blog, n: usize| {
            let id = id.clone();
            async move {
                match n {
                    _ if n == deleter => blog.delete_article(ada, &id).await,
                    1 => blog.set_favourite(ada, &id, true).await,
                    _ => blog.comment(ada, &id, "Late?").await.map(drop),
                }
            }
        };
        for outcome in race(&blog, act).await {
            assert!(matches!(outcome, Ok(()) | Err(Error::NotFound(_))), "{outcome:?}");
        }
        assert_eq!((stored(db, "comments").await?, stored(db, "favourites").await?), (1, 0));
    }
    assert_eq!(blog.comments(&kept, None).await?.items[0].body, "Stays");
    Ok(())
}

#[cfg(feature = "couchdb")]
#[tokio::test]
#[ignore = "needs a server"]
async fn couchdb_is_refused_at_startup() {
    let opened = Blog::open(dbspec::open(&dbspec_testkit::couchdb_url()).await.unwrap()).await;
    assert!(
        matches!(opened, Err(Error::Database(error)) if error.kind() == ErrorKind::Unsupported)
    );
}
