//! A wrong name or a wrong type does not compile, and the message says which.

use std::{fs, path::Path, process::Command};

const MISTAKES: &str = include_str!("mistakes/lib.rs");

#[test]
fn each_mistake_has_its_own_message() {
    let (here, scratch) =
        (Path::new(env!("CARGO_MANIFEST_DIR")), Path::new(env!("CARGO_TARGET_TMPDIR")));
    let package = scratch.join("mistakes");
    fs::create_dir_all(package.join("src")).unwrap();
    let manifest = format!(
        "[workspace]\n[package]\nname = 'mistakes'\nedition = '2024'\n[dependencies]\nserde = '1'\n\
         dbspec-rs = {{ path = {here:?}, default-features = false, features = ['derive'] }}\n"
    );
    fs::write(package.join("Cargo.toml"), manifest).unwrap();
    fs::write(package.join("src/lib.rs"), MISTAKES).unwrap();
    fs::copy(here.join("../Cargo.lock"), package.join("Cargo.lock")).unwrap();

    let check =
        ["check", "--offline", "--message-format=short", "--color=never", "--target-dir=target"];
    let output = Command::new(env!("CARGO")).args(check).current_dir(package).output().unwrap();
    let messages = String::from_utf8_lossy(&output.stderr);
    for (number, line) in (1..).zip(MISTAKES.lines()) {
        let place = format!("src/lib.rs:{number}:");
        let mut errors =
            messages.lines().filter(|it| it.starts_with(&place) && it.contains(": error"));
        match line.split_once(" // ") {
            Some((_, words)) => assert!(errors.any(|it| it.contains(words)), "{line}\n{messages}"),
            None => assert_eq!(errors.next(), None),
        }
    }
}
