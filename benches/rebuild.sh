#!/usr/bin/env bash
# Times the release rebuild of a user's crate after an edit to one problem.
# Usage: benches/rebuild.sh [MAIN.rs], which defaults to the tutorial's program.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
source=${1:-$root/examples/smoother.rs}
crate=$root/target/rebuild
mkdir -p "$crate/src"
cp "$root/Cargo.lock" "$crate/"
cat >"$crate/Cargo.toml" <<MANIFEST
[package]
name = "rebuild"
version = "0.1.0"
edition = "2024"

[dependencies]
inexact-sgp = { path = "$root/sgp" }

[workspace]
MANIFEST

TIMEFORMAT='%1R s'
for weight in 2 3 4 5; do
  awk -v weight="$weight" '!done && sub(/minimize /, "minimize " weight " * ") { done = 1 } 1' "$source" >"$crate/src/main.rs"
  [[ $weight == 2 ]] && printf 'first build: ' || printf 'after an edit: '
  time cargo build --release --quiet --manifest-path "$crate/Cargo.toml"
done
