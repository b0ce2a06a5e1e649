# Selects a Rust toolchain that can build for the browser, installing one if need be.
# Sourced after install.sh.

wasm_target=wasm32-unknown-unknown
debian_sysroot="$cache_dir/debian-rust"

has_wasm_target() {
  local libs
  libs=$(rustc --print target-libdir --target "$wasm_target" 2>/dev/null) &&
    compgen -G "$libs/libstd-*.rlib" >/dev/null
}

# Debian's compiler lives in /usr/bin, behind rustup's proxies on most PATHs.
use_debian_rust() {
  mkdir -p "$debian_sysroot/bin"
  local tool
  for tool in cargo cargo-clippy cargo-fmt clippy-driver rustc rustdoc rustfmt; do
    ln -sf "/usr/bin/$tool" "$debian_sysroot/bin/$tool"
  done
  export PATH="$debian_sysroot/bin:$PATH"
  # Cargo looks for `cargo-clippy` and `cargo-fmt` in its own home first, unless that is on PATH.
  export PATH="$PATH:${CARGO_HOME:-$HOME/.cargo}/bin"
}

# Debian ships a current compiler but no WASM standard library for it, so build one from source.
install_debian_rust() {
  apt_install "a Rust toolchain" rustc-web cargo-web rust-web-src rust-web-llvm rust-web-clippy rustfmt-web
  # rust-lld is a link to a versioned linker, which the packages above only recommend.
  [ -e /usr/bin/rust-lld ] || apt_install "the WASM linker" "$(readlink /usr/bin/rust-lld)"
  use_debian_rust
  has_wasm_target && return
  say "Building Rust's standard library for $wasm_target (once, about a minute)"
  local work libs
  work=$(mktemp -d)
  libs=$(rustc --print target-libdir --target "$wasm_target")
  (
    cd "$work" &&
      cargo init --quiet --lib --vcs none --name placeholder &&
      CARGO_TARGET_DIR=target RUSTC_BOOTSTRAP=1 RUSTFLAGS=-Cembed-bitcode=yes \
        cargo build --quiet --release -Zbuild-std=std,panic_abort --target "$wasm_target"
  )
  as_root mkdir -p "$libs"
  as_root find "$work/target/$wasm_target/release/deps" \( -name '*.rlib' -o -name '*.rmeta' \) \
    ! -name 'libplaceholder*' -exec cp {} "$libs" \;
  rm -rf "$work"
}

ensure_rust() {
  have cc || apt_install "a C compiler" build-essential
  has_wasm_target && return
  if [ -x /usr/bin/rustc ] && (use_debian_rust && has_wasm_target); then
    use_debian_rust
    return
  fi
  if have rustup; then
    say "Adding the $wasm_target target with rustup"
    local limit=()
    have timeout && limit=(timeout 90)
    "${limit[@]}" rustup target add "$wasm_target" && return
    say "rustup could not download it; using Debian's packages instead"
  fi
  have apt-get || fail "Install Rust from https://rustup.rs, run 'rustup target add $wasm_target', then run this again."
  install_debian_rust
}

ensure_rust_linters() {
  cargo clippy --version >/dev/null 2>&1 && cargo fmt --version >/dev/null 2>&1 && return
  have rustup || fail "clippy or rustfmt is missing. Install both for your Rust toolchain, then run this again."
  say "Adding clippy and rustfmt with rustup"
  rustup component add clippy rustfmt
}
