# Installs what the browser tests need. Sourced after install.sh, from the project's root.

ensure_node() {
  have npm || apt_install "Node.js" nodejs npm
  [ "$(node -p 'parseInt(process.versions.node)')" -ge 20 ] ||
    fail "The browser tests need Node.js 20 or later. Install it from https://nodejs.org, then run this again."
}

ensure_node_packages() {
  ensure_node
  if [ end2end/package-lock.json -nt end2end/node_modules/.package-lock.json ]; then
    say "Installing the browser tests' packages with npm"
    npm --prefix end2end ci --no-audit --no-fund
  fi
}

ensure_end2end() {
  ensure_node_packages
  if have chromium; then
    return
  elif grep -qs '^ID=debian' /etc/os-release; then
    apt_install Chromium chromium fonts-dejavu-core
  else
    say "Installing Playwright's Chromium"
    (cd end2end && npx playwright install --with-deps chromium)
  fi
}

ensure_python_tools() {
  if [ end2end/requirements.txt -nt end2end/.venv/installed ]; then
    python3 -c 'import ensurepip' 2>/dev/null || apt_install Python python3 python3-venv
    say "Installing Schemathesis, scim2-tester and openapi-python-client with pip"
    python3 -m venv end2end/.venv
    end2end/.venv/bin/pip install --quiet --disable-pip-version-check --requirement end2end/requirements.txt
    touch end2end/.venv/installed
  fi
}
