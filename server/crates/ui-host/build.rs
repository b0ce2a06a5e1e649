//! Builds the browser client and lists it, with the styles and static files, for the binary to embed.

use std::{
    env,
    fmt::Write as _,
    fs,
    io::Write as _,
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context, Result, bail, ensure};
use flate2::{Compression, write::GzEncoder};
use sha2::{Digest, Sha256};

const PROJECT: &str = "../../..";
const TARGET: &str = "wasm32-unknown-unknown";

fn main() -> Result<()> {
    for input in ["app", "src", "style", "public", "Cargo.toml", "Cargo.lock"] {
        println!("cargo::rerun-if-changed={PROJECT}/{input}");
    }
    let out = PathBuf::from(env::var("OUT_DIR")?);
    // OUT_DIR is TARGET/PROFILE/build/PACKAGE/out. Cargo's own PROFILE would call every optimised profile "release".
    let profile_dir = out.ancestors().nth(3).context("OUT_DIR is not in a target directory")?;
    let profile = match env::var("PROFILE")?.as_str() {
        "release" if profile_dir.ends_with("light") => "client-light",
        "release" => "client-release",
        _ => "client-dev",
    };
    // The outer cargo holds a lock on its own target directory.
    let mut files = bind(&compile_client(&profile_dir.with_file_name("client"), profile)?)?;
    files.push(("style.css".into(), read_folder("style")?.into_iter().flat_map(|(_, css)| css).collect()));
    files.extend(read_folder("public")?);
    embed(&out, &files, profile == "client-release")
}

fn compile_client(target_dir: &Path, profile: &str) -> Result<PathBuf> {
    let libraries = Command::new(env::var("RUSTC")?).args(["--print", "target-libdir", "--target", TARGET]).output()?;
    if !Path::new(String::from_utf8(libraries.stdout)?.trim()).exists() {
        bail!("Orgtree's admin UI is built for the browser. Run `rustup target add {TARGET}`, then try again.");
    }
    let status = Command::new(env::var("CARGO")?)
        .args(["rustc", "--locked", "--package", "orgtree-app", "--lib", "--crate-type", "cdylib"])
        .args(["--features", "hydrate", "--target", TARGET, "--profile", profile, "--target-dir"])
        .arg(target_dir)
        .env_remove("CARGO_ENCODED_RUSTFLAGS")
        .env_remove("RUSTFLAGS")
        .env_remove("RUSTC_WORKSPACE_WRAPPER")
        .status()?;
    ensure!(status.success(), "the browser client did not compile");
    Ok(target_dir.join(TARGET).join(profile).join("orgtree_app.wasm"))
}

/// The module and the JavaScript that loads it.
fn bind(wasm: &Path) -> Result<Vec<(String, Vec<u8>)>> {
    let mut bindgen = wasm_bindgen_cli_support::Bindgen::new();
    bindgen.input_path(wasm).web(true)?.out_name("client").remove_name_section(true).remove_producers_section(true);
    let mut output = bindgen.generate_output()?;
    Ok(vec![("client.js".into(), output.js().into()), ("client.wasm".into(), output.wasm_mut().emit_wasm())])
}

fn read_folder(folder: &str) -> Result<Vec<(String, Vec<u8>)>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(Path::new(PROJECT).join(folder))? {
        let entry = entry?;
        files.push((entry.file_name().to_string_lossy().into_owned(), fs::read(entry.path())?));
    }
    files.sort();
    Ok(files)
}

fn embed(out: &Path, files: &[(String, Vec<u8>)], release: bool) -> Result<()> {
    let digest = files.iter().fold(Sha256::new(), |digest, (_, bytes)| digest.chain_update(bytes)).finalize();
    let version: String = digest.iter().take(8).map(|byte| format!("{byte:02x}")).collect();
    let mut code = format!("pub const BASE: &str = \"/assets/{version}\";\nconst FILES: &[File] = &[\n");
    for (name, bytes) in files {
        let mut gzip = GzEncoder::new(Vec::new(), if release { Compression::best() } else { Compression::fast() });
        gzip.write_all(bytes)?;
        let mut brotli = brotli::CompressorWriter::new(Vec::new(), 4096, if release { 11 } else { 0 }, 22);
        brotli.write_all(bytes)?;
        write!(code, "File {{ name: {name:?}")?;
        for (field, content) in [("plain", bytes), ("gzip", &gzip.finish()?), ("brotli", &brotli.into_inner())] {
            let file = out.join(format!("{name}.{field}"));
            fs::write(&file, content)?;
            write!(code, ", {field}: include_bytes!({file:?})")?;
        }
        code += " },\n";
    }
    Ok(fs::write(out.join("assets.rs"), code + "];\n")?)
}
