//! `sqlx::migrate!` cannot tell cargo that a new file is an input.

fn main() {
    println!("cargo::rerun-if-changed=migrations");
}
