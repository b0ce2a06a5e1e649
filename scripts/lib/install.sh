# Installs system packages for the other scripts, saying so first. Sourced, not run.

say() { printf '==> %s\n' "$*" >&2; }

fail() {
  printf 'error: %s\n' "$*" >&2
  exit 1
}

have() { command -v "$1" >/dev/null 2>&1; }

# Where downloads and build products that outlive a checkout are kept.
cache_dir="${XDG_CACHE_HOME:-$HOME/.cache}/orgtree"

as_root() {
  if [ "$(id -u)" -eq 0 ]; then "$@"; else sudo "$@"; fi
}

# apt_install WHAT PACKAGE...
apt_install() {
  local what=$1
  shift
  if ! have apt-get || { [ "$(id -u)" -ne 0 ] && ! have sudo; }; then
    fail "$what is missing. Install it (on Debian: apt-get install $*), then run this again."
  fi
  say "Installing $what with apt: $*"
  as_root apt-get update -qq
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}
