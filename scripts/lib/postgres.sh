# Finds PostgreSQL's server programs, which most systems keep off the PATH. Sourced after install.sh.

postgres_bin() {
  local dir
  for dir in $(pg_config --bindir 2>/dev/null) $(ls -dr /usr/lib/postgresql/*/bin 2>/dev/null) "$(dirname "$(command -v initdb || echo /)")"; do
    if [ -x "$dir/initdb" ]; then
      echo "$dir"
      return
    fi
  done
  return 1
}

ensure_postgres() {
  postgres_bin >/dev/null || apt_install PostgreSQL postgresql
}
