//! The data layer of a blogging site: `model.rs` is what is stored, and `store.rs` what is done.
//!
//! `cargo run --example blog` walks through it in memory, or on the empty database of `DBSPEC_URL`.
//! `cargo test --example blog` tests it, with its races.

mod model;
mod store;
#[cfg(test)]
mod tests;

use store::Blog;

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let url = std::env::var("DBSPEC_URL").unwrap_or("memory://".into());
    let blog = Blog::open(dbspec::open(&url).await?).await?;

    let ada = blog.sign_up("ada@example.com", "ada").await?.id;
    let bob = blog.sign_up("bob@example.com", "bob").await?.id;
    blog.edit_profile(ada, "Ada", "Poetical science").await?;
    blog.follow(bob, ada).await?;

    let id = blog.draft(ada, "Notes on the Engine", "It weaves patterns.", &["math"]).await?.id;
    blog.tag(ada, &id, "history").await?;
    blog.publish(ada, &id).await?;
    blog.set_favourite(bob, &id, true).await?;
    blog.comment(bob, &id, "Splendid!").await?;

    println!("Bob's feed: {:#}", serde_json::json!(blog.feed(bob, None).await?));
    println!("{:?}", blog.popular_tags(10).await?);
    println!(
        "{:?}",
        blog.comments(&blog.article("notes-on-the-engine").await?.id, None).await?.items
    );

    blog.unfollow(bob, ada).await?;
    blog.delete_article(ada, &id).await?;
    println!("{} left about math", blog.tagged("math", None).await?.items.len());
    Ok(())
}
