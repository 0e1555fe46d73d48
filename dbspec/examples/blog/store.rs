//! Every read and write of the site. Nothing here knows the backend.

use chrono::Utc;
use dbspec::{
    Asc, Capability, Changed, Collection, CollectionExt, Database, Delete, Desc, ErrorKind, Index,
    Page, Query, by_id,
    crud::{Group, Pipeline},
    new_id,
};
use futures_util::TryStreamExt;
use uuid::Uuid;

use crate::model::{
    Article, Comment, Error, Favourite, Follow, PopularTag, Profile, Result, State, User, UserId,
};

const PAGE: u64 = 20;

#[derive(Clone)]
pub struct Blog {
    db: Database,
    users: Collection<User>,
    follows: Collection<Follow>,
    articles: Collection<Article>,
    favourites: Collection<Favourite>,
    comments: Collection<Comment>,
}

impl Blog {
    pub async fn open(db: Database) -> Result<Self> {
        let db = db.require([Capability::Unique, Capability::Transactions])?;
        let blog = Self {
            users: db.collection_of("users")?,
            follows: db.collection_of("follows")?,
            articles: db.collection_of("articles")?,
            favourites: db.collection_of("favourites")?,
            comments: db.collection_of("comments")?,
            db,
        };
        let Self { users, follows, articles, favourites, comments, .. } = &blog;
        users.create_index(Index::new([User::EMAIL]).unique()).await?;
        users.create_index(Index::new([User::NAME]).unique()).await?;
        follows.create_index(Index::new([Follow::FOLLOWER, Follow::AUTHOR]).unique()).await?;
        articles.create_index(Index::new([Article::SLUG]).unique()).await?;
        articles.create_index([Article::CREATED_AT]).await?;
        articles.create_index([Article::TAGS.each().path(), Article::CREATED_AT.path()]).await?;
        let once_each = Index::new([Favourite::ARTICLE.path(), Favourite::USER.path()]).unique();
        favourites.create_index(once_each).await?;
        comments.create_index([Comment::ARTICLE.path(), Comment::CREATED_AT.path()]).await?;
        Ok(blog)
    }

    pub async fn sign_up(&self, email: &str, name: &str) -> Result<User> {
        let (id, email) = (UserId(Uuid::now_v7()), email.to_lowercase());
        let user = User { id, email, name: name.into(), profile: Profile::default() };
        self.users.set(&user).await.map_err(taken)?;
        Ok(user)
    }

    pub async fn user(&self, id: UserId) -> Result<User> {
        self.users.get(by_id(id)).await?.ok_or(Error::NotFound("user"))
    }

    pub async fn edit_profile(&self, id: UserId, name: &str, bio: &str) -> Result {
        let edit = User::NAME.set(name).and(User::PROFILE.at(Profile::BIO).set(bio));
        found("user", self.users.update(by_id(id), edit).await.map_err(taken)?)
    }

    pub async fn follow(&self, follower: UserId, author: UserId) -> Result {
        self.user(author).await?;
        match self.follows.set(Follow { follower, author }).await {
            Err(error) if error.kind() != ErrorKind::Duplicate => Err(error.into()),
            _ => Ok(()),
        }
    }

    pub async fn unfollow(&self, follower: UserId, author: UserId) -> Result {
        let pair = Follow::FOLLOWER.eq(follower).and(Follow::AUTHOR.eq(author));
        self.follows.set((pair, Delete)).await?;
        Ok(())
    }

    pub async fn draft(
        &self,
        author: UserId,
        title: &str,
        body: &str,
        tags: &[&str],
    ) -> Result<Article> {
        let words = title.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
        let article = Article {
            id: new_id(),
            slug: Vec::from_iter(words).join("-").to_lowercase(),
            author,
            title: title.into(),
            body: body.into(),
            tags: tags.iter().map(|&tag| tag.into()).collect(),
            state: State::Draft,
            created_at: Utc::now(),
            favourite_count: 0,
            comment_count: 0,
        };
        self.articles.set(&article).await.map_err(taken)?;
        Ok(article)
    }

    pub async fn publish(&self, author: UserId, id: &str) -> Result {
        let publish = Article::STATE.set(State::Published);
        found("article", self.articles.update(own(author, id), publish).await?)
    }

    pub async fn tag(&self, author: UserId, id: &str, tag: &str) -> Result {
        found(
            "article",
            self.articles.update(own(author, id), Article::TAGS.add_to_set(tag)).await?,
        )
    }

    pub async fn article(&self, slug: &str) -> Result<Article> {
        self.articles.get(Article::SLUG.eq(slug)).await?.ok_or(Error::NotFound("article"))
    }

    /// The newest articles by those whom the reader follows.
    pub async fn feed(&self, reader: UserId, cursor: Option<&str>) -> Result<Page<Article>> {
        let follows = self.follows.all(Follow::FOLLOWER.eq(reader)).stream();
        let authors: Vec<_> = follows.map_ok(|follow| follow.author).try_collect().await?;
        self.newest(Article::AUTHOR.is_in(authors), cursor).await
    }

    pub async fn tagged(&self, tag: &str, cursor: Option<&str>) -> Result<Page<Article>> {
        self.newest(Article::TAGS.contains(tag), cursor).await
    }

    async fn newest(&self, query: Query, cursor: Option<&str>) -> Result<Page<Article>> {
        let published = self.articles.all(query.and(Article::STATE.eq(State::Published)));
        Ok(published.sort(Article::CREATED_AT, Desc).page(PAGE, cursor).await?)
    }

    pub async fn popular_tags(&self, n: u64) -> Result<Vec<PopularTag>> {
        let pipeline = Pipeline::new()
            .filter(Article::STATE.eq(State::Published))
            .unwind(Article::TAGS)
            .group(Group::by(Article::TAGS).count("articles"))
            .sort([("articles", Desc), ("id", Asc)])
            .limit(n);
        Ok(self.articles.crud().aggregate(pipeline).typed().to_vec().await?)
    }

    /// Saying the same twice changes nothing.
    pub async fn set_favourite(&self, user: UserId, article: &str, is_favourite: bool) -> Result {
        let change = self.db.transaction(async |tx| {
            let favourites = tx.join(&self.favourites)?;
            let theirs = Favourite::ARTICLE.eq(article).and(Favourite::USER.eq(user));
            if is_favourite == favourites.get(&theirs).await?.is_some() {
                return Ok(());
            }
            let count = Article::FAVOURITE_COUNT.inc(if is_favourite { 1 } else { -1 });
            found("article", tx.join(&self.articles)?.update(by_id(article), count).await?)?;
            match is_favourite {
                true => favourites.set(Favourite { article: article.into(), user }).await?,
                false => favourites.set((theirs, Delete)).await?,
            };
            Ok(())
        });
        change.await
    }

    pub async fn comment(&self, author: UserId, article: &str, body: &str) -> Result<Comment> {
        let (id, created_at) = (new_id(), Utc::now());
        let comment =
            Comment { id, article: article.into(), author, body: body.into(), created_at };
        let add = self.db.transaction(async |tx| -> Result {
            // Writing the article also makes this clash with a transaction that deletes it.
            let count = Article::COMMENT_COUNT.inc(1);
            found("article", tx.join(&self.articles)?.update(by_id(article), count).await?)?;
            tx.join(&self.comments)?.set(&comment).await?;
            Ok(())
        });
        add.await.map(|()| comment)
    }

    pub async fn comments(&self, article: &str, cursor: Option<&str>) -> Result<Page<Comment>> {
        let thread = self.comments.all(Comment::ARTICLE.eq(article));
        Ok(thread.sort(Comment::CREATED_AT, Asc).page(PAGE, cursor).await?)
    }

    /// Takes its comments and favourites along.
    pub async fn delete_article(&self, author: UserId, id: &str) -> Result {
        let delete = self.db.transaction(async |tx| {
            found("article", tx.join(&self.articles)?.set((own(author, id), Delete)).await?)?;
            tx.join(&self.comments)?.set((Comment::ARTICLE.eq(id), Delete)).await?;
            tx.join(&self.favourites)?.set((Favourite::ARTICLE.eq(id), Delete)).await?;
            Ok(())
        });
        delete.await
    }
}

/// To anyone but its author, an article that is to be changed is not there.
fn own(author: UserId, id: &str) -> Query {
    by_id(id).and(Article::AUTHOR.eq(author))
}

fn found(what: &'static str, changed: Changed) -> Result {
    if changed.n == 0 { Err(Error::NotFound(what)) } else { Ok(()) }
}

/// Says which value a unique index refused.
fn taken(error: dbspec::Error) -> Error {
    let broken = error.index().map(Index::paths).unwrap_or_default();
    [
        (User::EMAIL.path(), "e-mail address"),
        (User::NAME.path(), "name"),
        (Article::SLUG.path(), "slug"),
    ]
    .into_iter()
    .find(|(path, _)| broken.contains(path))
    .map_or(Error::Database(error), |(_, what)| Error::Taken(what))
}
